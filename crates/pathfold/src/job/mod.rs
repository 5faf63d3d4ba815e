//! A pricing job: a model, a product and a method.

mod dating;
mod method;
mod multilevel;
mod product;

use std::collections::BTreeSet;
use std::sync::Arc;

pub(crate) use dating::Dating;
pub use method::{Method, Technique};
pub use multilevel::Multilevel;
use pathfold_core::{catch_panic, check};
use pathfold_input::{Calendar, DateOrder, Fields, Place, Value};
pub use product::KINDS;
pub use product::{CustomPayoff, Product};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Error, Model, Payoff, Result};

/// A product, the model to price it under, and how. Its serde form is the job format.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Job {
    /// A label, which the result repeats.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// How prices move.
    pub model: Model,
    /// What is paid.
    pub product: Product,
    /// How to simulate.
    pub method: Method,
    /// The number of units held, negative if sold. A total counts `None` as 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quantity: Option<f64>,
    /// The names of the model's assets, or empty. Totals and scenarios identify assets by name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assets: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "refuse")]
    pub(crate) controls: Vec<Control>,
    #[serde(flatten)]
    pub(crate) dating: Dating,
    /// The spots before a scenario shocked them. A barrier hit or an extremum set at those spots still stands.
    #[serde(skip)]
    pub(crate) unshocked_spots: Option<Vec<f64>>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Control {
    pub payoff: CustomPayoff,
    pub mean: f64,
}

fn refuse<S: Serializer>(_: &[Control], _: S) -> Result<S::Ok, S::Error> {
    Err(serde::ser::Error::custom("a job with controls of your own has no serde form"))
}

/// Allows up to 12 controls: with more, 32 replicates would leave too few degrees of freedom for the standard error.
pub(crate) fn check_control_count(count: usize) -> Result<()> {
    check::count("controls", count as u64, 0, 12)
}

impl Job {
    /// A job with the default method. Nothing is checked until it is priced.
    pub fn new(model: impl Into<Model>, product: impl Into<Product>) -> Self {
        Self {
            id: None,
            model: model.into(),
            product: product.into(),
            method: Method::new(),
            quantity: None,
            assets: Vec::new(),
            controls: Vec::new(),
            dating: Dating(None),
            unshocked_spots: None,
        }
    }

    /// Sets the label.
    pub fn id(self, id: impl Into<String>) -> Self {
        Self { id: Some(id.into()), ..self }
    }

    /// Sets the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets [`quantity`](#structfield.quantity).
    pub fn quantity(self, quantity: f64) -> Self {
        Self { quantity: Some(quantity), ..self }
    }

    /// Names the model's assets. A job from [`Market::job`](crate::Market::job) already has the names.
    pub fn assets<S: Into<String>>(self, names: impl IntoIterator<Item = S>) -> Self {
        Self { assets: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Sets the calendar by which errors, warnings and cash flows show times as dates. No price changes.
    pub fn calendar(self, calendar: Calendar) -> Self {
        Self { dating: Dating(Some(calendar)), ..self }
    }

    /// The job's calendar, if it has a valuation date.
    #[doc(hidden)]
    pub fn own_calendar(&self) -> Option<Calendar> {
        self.dating.0
    }

    /// Removes and returns the warnings about a script's date rules, which serializing the job would lose.
    #[doc(hidden)]
    pub fn take_rule_warnings(&mut self) -> Vec<String> {
        let Product::Script(script) = &mut self.product else { return Vec::new() };
        script
            .take_rule_warnings()
            .into_iter()
            .map(|warning| self.dating.message(warning))
            .collect()
    }

    /// Runs `work`, turning a panic into an error, and the times in an error into the job's dates.
    pub(crate) fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        catch_panic(work).map_err(|error| self.dating.error(error))
    }

    /// Adds a control variate, up to 12: a payoff whose price under the simulated scheme is `mean`.
    pub fn control(mut self, payoff: impl Payoff + 'static, mean: f64) -> Self {
        self.controls.push(Control { payoff: CustomPayoff(Arc::new(payoff)), mean });
        self
    }

    /// Checks the quantity and the asset names.
    pub(crate) fn check_position(&self, assets: usize) -> Result<()> {
        check::amount("quantity", self.quantity.unwrap_or(1.0))?;
        let names = BTreeSet::from_iter(&self.assets);
        if self.assets.is_empty() || [self.assets.len(), names.len()] == [assets; 2] {
            return Ok(());
        }
        let reason =
            format!("must be a different name for each of the model's assets, which are {assets}");
        Err(Error::invalid("assets", reason))
    }

    #[doc(hidden)]
    pub const FIELDS: &[&str] =
        &["id", "model", "product", "method", "valuation_date", "day_count", "quantity", "assets"];

    #[doc(hidden)]
    pub fn from_value(value: &Value) -> Result<Self> {
        Self::read(value, None)
    }

    /// Reads a job. `model`, if given, is the market's model of the job's assets, and replaces the `model` field.
    #[doc(hidden)]
    pub fn read(value: &Value, model: Option<Model>) -> Result<Self> {
        let root = Self::place_of(value);
        let dating = Dating(Calendar::read(&Fields::new(value, &root, Self::FIELDS)?)?);
        let root = root.with_calendar(dating.0);
        let fields = Fields::new(value, &root, Self::FIELDS)?;
        Self::of_fields(&fields, model, dating).map_err(|error| dating.error(error))
    }

    fn of_fields(fields: &Fields, model: Option<Model>, dating: Dating) -> Result<Self> {
        if model.is_none() && fields.has("assets") && !fields.has("model") {
            return Err(Error::invalid(
                "assets",
                "need a market to look them up in, or else a model",
            ));
        }
        Ok(Self {
            id: fields.optional("id")?,
            model: model.map_or_else(|| fields.required("model"), Ok)?,
            product: fields.required("product")?,
            method: fields.or_default("method")?,
            quantity: fields.optional("quantity")?,
            assets: fields.or_default("assets")?,
            controls: Vec::new(),
            dating,
            unshocked_spots: None,
        })
    }

    /// The root `Place` for reading a job, with the day/month order inferred from the job's dates.
    pub(crate) fn place_of(value: &Value) -> Place<'static> {
        let mut order = DateOrder::default();
        let dated =
            ["valuation_date", "model", "product"].into_iter().filter_map(|name| value.get(name));
        dated.for_each(|part| order.learn(part));
        Place::default().with_date_order(order)
    }
}

impl<'de> Deserialize<'de> for Job {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_value(&Value::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
