//! The value of a term, or of a list of dates.

use pathfold_core::Result;
use pathfold_input::{FromValue, Place, Value};
use serde::Serialize;

/// One number or several, for a [`Script`](super::Script). Numbers, arrays and vectors convert to it.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Numbers(pub(super) Vec<f64>);

impl From<f64> for Numbers {
    fn from(number: f64) -> Self {
        Self(vec![number])
    }
}

impl From<Vec<f64>> for Numbers {
    fn from(numbers: Vec<f64>) -> Self {
        Self(numbers)
    }
}

impl<const N: usize> From<[f64; N]> for Numbers {
    fn from(numbers: [f64; N]) -> Self {
        Self(numbers.into())
    }
}

/// A boolean counts as 1 or 0.
impl FromValue for Numbers {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        if let Ok(flag) = bool::from_value(value, place) {
            Ok(f64::from(flag).into())
        } else {
            Vec::from_value(value, place).map(Self)
        }
    }
}
