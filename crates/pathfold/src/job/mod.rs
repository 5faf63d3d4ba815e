//! One thing to price.

mod method;
mod multilevel;
mod product;

use std::sync::Arc;

use pathfold_core::check;
use pathfold_core::input::{Calendar, DateOrder, Fields, Place, Value};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use method::{Method, Technique};
pub use multilevel::Multilevel;
pub(crate) use product::KINDS;
pub use product::{CustomPayoff, Product};

use crate::{Model, Payoff, Result};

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
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "refuse")]
    pub(crate) controls: Vec<Control>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Control {
    pub payoff: CustomPayoff,
    pub mean: f64,
}

fn refuse<S: Serializer>(_: &[Control], _: S) -> Result<S::Ok, S::Error> {
    Err(serde::ser::Error::custom("a job with controls of your own has no serde form"))
}

/// With more, 32 replicates would leave too few degrees of freedom for the error.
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
            controls: Vec::new(),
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

    /// Adds a control variate, up to 12: a payoff whose price under the simulated scheme is `mean`.
    pub fn control(mut self, payoff: impl Payoff + 'static, mean: f64) -> Self {
        self.controls.push(Control { payoff: CustomPayoff(Arc::new(payoff)), mean });
        self
    }

    pub(crate) const FIELDS: &[&str] =
        &["id", "model", "product", "method", "valuation_date", "day_count"];

    #[doc(hidden)]
    pub fn from_value(value: &Value) -> Result<Self> {
        let mut order = DateOrder::default();
        let dated =
            ["valuation_date", "model", "product"].into_iter().filter_map(|name| value.get(name));
        dated.for_each(|part| order.learn(part));
        let root = Place::default().with_date_order(order);
        let root = root.with_calendar(Calendar::read(&Fields::new(value, &root, Self::FIELDS)?)?);
        let fields = Fields::new(value, &root, Self::FIELDS)?;
        Ok(Self {
            id: fields.optional("id")?,
            model: fields.required("model")?,
            product: fields.required("product")?,
            method: fields.or_default("method")?,
            controls: Vec::new(),
        })
    }
}

impl<'de> Deserialize<'de> for Job {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_value(&Value::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
