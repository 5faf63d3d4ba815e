//! A parameter that is given once for all assets, or for each.

use pathfold_input::{Fields, FromValue, Place, Value};
use serde::Serialize;

use super::{Curve, Form};
use crate::{Error, Result};

/// One value for all assets, or one for each. Numbers, [`Curve`]s and lists of them convert to it.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct PerAsset(Given);

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
enum Given {
    All(Curve),
    Each(Vec<Curve>),
}

impl PerAsset {
    pub(crate) fn check(
        &self,
        field: &str,
        assets: usize,
        forms: &[Form],
        [low, high]: [f64; 2],
    ) -> Result<()> {
        if let Given::Each(curves) = &self.0 {
            check_length(field, curves.len(), assets)?;
        }
        self.curves().iter().try_for_each(|curve| curve.check(field, forms, low, high))
    }

    /// The curves as given: one, or one for each asset.
    pub(crate) fn curves(&self) -> &[Curve] {
        match &self.0 {
            Given::All(curve) => std::slice::from_ref(curve),
            Given::Each(curves) => curves,
        }
    }

    /// See [`Curve::rolled`].
    pub(crate) fn rolled(&self, time: f64) -> Self {
        match &self.0 {
            Given::All(curve) => curve.rolled(time).into(),
            Given::Each(curves) => {
                Vec::from_iter(curves.iter().map(|curve| curve.rolled(time))).into()
            }
        }
    }

    pub(crate) fn of(&self, asset: usize) -> &Curve {
        match &self.0 {
            Given::All(curve) => curve,
            Given::Each(curves) => &curves[asset],
        }
    }
}

impl Default for PerAsset {
    fn default() -> Self {
        0.0.into()
    }
}

impl From<f64> for PerAsset {
    fn from(value: f64) -> Self {
        Curve::from(value).into()
    }
}

impl From<Curve> for PerAsset {
    fn from(curve: Curve) -> Self {
        Self(Given::All(curve))
    }
}

impl<T: Into<Curve>> From<Vec<T>> for PerAsset {
    fn from(values: Vec<T>) -> Self {
        Self(Given::Each(values.into_iter().map(Into::into).collect()))
    }
}

impl<T: Into<Curve>, const N: usize> From<[T; N]> for PerAsset {
    fn from(values: [T; N]) -> Self {
        Vec::from(values).into()
    }
}

impl FromValue for PerAsset {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        match value {
            Value::List(_) => Vec::<Curve>::from_value(value, place).map(Self::from),
            _ => Curve::from_value(value, place).map(Self::from),
        }
    }
}

pub fn check_length(field: &str, given: usize, assets: usize) -> Result<()> {
    if given == assets {
        return Ok(());
    }
    Err(Error::invalid(
        field,
        format!("must be one value or a list as long as spot ({assets}), got a list of {given}"),
    ))
}

/// One item for all the assets, or a list with one for each.
enum OneOrEach<T> {
    One(T),
    Each(Vec<T>),
}

impl<T: FromValue> FromValue for OneOrEach<T> {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        match value {
            Value::List(_) => Vec::from_value(value, place).map(Self::Each),
            _ => T::from_value(value, place).map(Self::One),
        }
    }
}

/// Reads a model's field that is given once or for each asset, as an item for each.
pub fn read_each<T: FromValue + Clone>(
    fields: &Fields,
    name: &str,
    assets: usize,
) -> Result<Vec<T>> {
    match fields.required(name)? {
        OneOrEach::One(item) => Ok(vec![item; assets]),
        OneOrEach::Each(items) => {
            check_length(&format!("model.{name}"), items.len(), assets).map(|()| items)
        }
    }
}
