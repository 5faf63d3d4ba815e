//! One thing to price.

use pathfold_core::input::{Fields, Place, Value};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Method, Model, Product, Result};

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
}

impl Job {
    /// A job with the default method. Nothing is checked until it is priced.
    pub fn new(model: impl Into<Model>, product: impl Into<Product>) -> Self {
        Self { id: None, model: model.into(), product: product.into(), method: Method::new() }
    }

    /// Sets the label.
    pub fn id(self, id: impl Into<String>) -> Self {
        Self { id: Some(id.into()), ..self }
    }

    /// Sets the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    #[doc(hidden)]
    pub fn from_value(value: &Value) -> Result<Self> {
        let root = Place::default();
        let fields = Fields::new(value, &root, &["id", "model", "product", "method"])?;
        Ok(Self {
            id: fields.optional("id")?,
            model: fields.required("model")?,
            product: fields.required("product")?,
            method: fields.or_default("method")?,
        })
    }
}

impl<'de> Deserialize<'de> for Job {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_value(&Value::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
