//! A job on its way from a user's input to the engine, with what the user should be told of it.

use pathfold_core::input::spells;
use serde::{Deserialize, Serialize};

use super::{FromValue, Place, Value, entry_mut, percent};
use crate::{Job, Result, Valuation};

/// A job in the job format, except that its levels may be percentages and its Greeks `all`.
#[derive(Debug, Clone)]
pub struct Draft {
    pub value: Value,
    pub warnings: Vec<String>,
}

/// A job that has been read, and the warnings about how.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Reading {
    pub job: Job,
    pub warnings: Vec<String>,
}

impl Draft {
    pub fn new(value: Value) -> Self {
        Self { value, warnings: Vec::new() }
    }

    pub fn read(mut self) -> Result<Reading> {
        entry_mut(&mut self.value, &["method", "greeks"]).into_iter().for_each(list_greeks);
        self.warnings.extend(percent::resolve_shares(&mut self.value)?);
        Ok(Reading { job: Job::from_value(&self.value)?, warnings: self.warnings })
    }
}

/// Spells out `all`, and parts names that have commas between them.
pub(crate) fn list_greeks(greeks: &mut Value) {
    let Ok(given) = Vec::<String>::from_value(greeks, &Place::default()) else { return };
    let names = given.iter().flat_map(|names| names.split(',')).flat_map(|name| {
        if spells(name, "all") {
            vec!["delta", "gamma", "vega", "rho", "theta"]
        } else {
            vec![name]
        }
    });
    *greeks = Value::List(names.map(|name| Value::Text(name.to_owned())).collect());
}

/// The result, with the warnings of reading its job ahead of its own.
pub fn with_warnings(mut valuation: Valuation, warnings: &[String]) -> Valuation {
    valuation.warnings.splice(..0, warnings.iter().cloned());
    valuation
}
