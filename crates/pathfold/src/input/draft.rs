//! A job on its way from a user's input to the engine, with what the user should be told of it.

use pathfold_core::input::spells;
use serde::{Deserialize, Serialize};

use super::{FromValue, Moment, Place, Value, entry_mut, percent};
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
        let kind = self.value.get("model").and_then(|model| model.get("type"));
        let has_spot = !kind.is_some_and(|kind| kind.is_text("cir"));
        if let Some(greeks) = entry_mut(&mut self.value, &["method", "greeks"]) {
            *greeks = listed_greeks(greeks, has_spot);
        }
        self.warnings.extend(last_day_warning(&self.value));
        self.warnings.extend(percent::resolve_shares(&mut self.value)?);
        Ok(Reading { job: Job::from_value(&self.value)?, warnings: self.warnings })
    }
}

/// The Greeks with `all` spelt out, and with names parted where they have commas between them.
pub(crate) fn listed_greeks(greeks: &Value, has_spot: bool) -> Value {
    const ALL: [&str; 5] = ["delta", "gamma", "vega", "rho", "theta"];
    let Ok(given) = Vec::<String>::from_value(greeks, &Place::default()) else {
        return greeks.clone();
    };
    let all = &ALL[if has_spot { 0 } else { 2 }..];
    let names = given.iter().flat_map(|names| names.split(','));
    let names = names.flat_map(|name| if spells(name, "all") { all.to_vec() } else { vec![name] });
    Value::List(names.map(|name| Value::Text(name.to_owned())).collect())
}

/// Whoever values at a time of day may well expect time value until the close.
fn last_day_warning(job: &Value) -> Option<String> {
    let moment = |value| Moment::from_value(value, &Place::default()).ok();
    let (now, maturity) =
        (moment(job.get("valuation_date")?)?, moment(job.get("product")?.get("maturity")?)?);
    maturity.is_whole_day_of(now).then(|| {
        format!("the maturity, {maturity}, is today and has no time of day, so no time is left; give it one for time value")
    })
}

/// The result, with the warnings of reading its job ahead of its own.
pub fn with_warnings(mut valuation: Valuation, warnings: &[String]) -> Valuation {
    valuation.warnings.splice(..0, warnings.iter().cloned());
    valuation
}
