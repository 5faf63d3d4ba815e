//! How the exercise policy is fitted.

use pathfold_core::Result;
use pathfold_core::check::{self, MAX_PATHS};
use pathfold_core::input::{Fields, FromValue, Place, Value};
use serde::Serialize;

use crate::Basis;

const MAX_DEGREE: u64 = 10;

/// Settings for Longstaff-Schwartz. What is left unset is chosen for the job.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Lsm {
    /// How many paths the policy is fitted on. They are not among those that price it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub training_paths: Option<u64>,
    /// The functions that the value of waiting is regressed on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub basis: Option<Basis>,
    /// The highest degree among them, from 1 to 10.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub degree: Option<usize>,
}

impl Lsm {
    /// Settings with everything left to the engine.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets [`training_paths`](#structfield.training_paths).
    pub fn training_paths(self, paths: u64) -> Self {
        Self { training_paths: Some(paths), ..self }
    }

    /// Sets [`basis`](#structfield.basis).
    pub fn basis(self, basis: Basis) -> Self {
        Self { basis: Some(basis), ..self }
    }

    /// Sets [`degree`](#structfield.degree).
    pub fn degree(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
    }

    #[doc(hidden)]
    pub const FIELDS: &[&str] = &["training_paths", "basis", "degree"];

    pub(crate) fn check(&self) -> Result<()> {
        check::count("method.lsm.training_paths", self.training_paths.unwrap_or(2), 2, MAX_PATHS)?;
        check::count("method.lsm.degree", self.degree.unwrap_or(1) as u64, 1, MAX_DEGREE)
    }
}

impl FromValue for Lsm {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, Self::FIELDS)?;
        Ok(Self {
            training_paths: fields.optional("training_paths")?,
            basis: fields.optional("basis")?,
            degree: fields.optional("degree")?,
        })
    }
}
