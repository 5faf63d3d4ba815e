//! The settings of multilevel Monte Carlo.

use pathfold_input::{Fields, FromValue, Place, Value};
use serde::Serialize;

use crate::Result;

/// Asks for multilevel Monte Carlo, which chooses the time steps as well as the paths.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Multilevel {
    /// The root-mean-square error to reach, bias included.
    pub rmse: f64,
    /// The ratio of a level's time steps to the previous level's: 4, the default, or 2.
    pub refinement: usize,
}

impl Multilevel {
    /// Settings that target this root-mean-square error.
    pub fn new(rmse: f64) -> Self {
        Self { rmse, refinement: 4 }
    }

    /// Sets [`refinement`](#structfield.refinement).
    pub fn refinement(self, refinement: usize) -> Self {
        Self { refinement, ..self }
    }

    #[doc(hidden)]
    pub const FIELDS: &[&str] = &["rmse", "refinement"];
}

impl FromValue for Multilevel {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, Self::FIELDS)?;
        let usual = Self::new(fields.required("rmse")?);
        Ok(fields.optional("refinement")?.map_or(usual, |refinement| usual.refinement(refinement)))
    }
}
