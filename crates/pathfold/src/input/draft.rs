//! A job on its way from a user's input to the engine, with what the user should be told of it.

use serde::{Deserialize, Serialize};

use super::{Value, percent};
use crate::{Job, Result, Valuation};

/// A job in the job format, except that its levels may be percentages.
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
        self.warnings.extend(percent::resolve_shares(&mut self.value)?);
        Ok(Reading { job: Job::from_value(&self.value)?, warnings: self.warnings })
    }
}

/// The result, with the warnings of reading its job ahead of its own.
pub fn with_warnings(mut valuation: Valuation, warnings: &[String]) -> Valuation {
    valuation.warnings.splice(..0, warnings.iter().cloned());
    valuation
}
