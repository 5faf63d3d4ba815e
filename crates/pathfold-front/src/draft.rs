//! A job between the user's input and the engine, with the warnings from reading it.

use pathfold::{Error, Job, Market, Model, Result, Valuation};
use pathfold_core::catch_panic;
use pathfold_input::spells;

use super::{FromValue, Moment, Place, Value, entry_mut, percent};

/// A job in the job format, except that its levels may be percentages and its Greeks `all`.
#[derive(Debug, Clone)]
pub struct Draft {
    pub value: Value,
    pub warnings: Vec<String>,
    /// A product field taken from a column that the user carries through to the results. Such a column may hold
    /// anything, so the field is dropped, with a warning, if the job cannot be read with it.
    pub carried: Option<&'static str>,
}

/// A parsed job, and the warnings from parsing it.
#[derive(Debug, Clone)]
pub struct Reading {
    pub job: Job,
    pub warnings: Vec<String>,
}

impl Draft {
    pub fn new(value: Value) -> Self {
        Self { value, warnings: Vec::new(), carried: None }
    }

    pub fn read(mut self, market: Option<&Market>) -> Result<Reading> {
        if let Some(field) = self.carried.take() {
            let error = match self.clone().read(market) {
                Ok(reading) => return Ok(reading),
                Err(error) => error,
            };
            entry_mut(&mut self.value, &["product", field])
                .into_iter()
                .for_each(|value| *value = Value::Null);
            self.warnings.push(format!(
                "the column {field} is only carried through, as it cannot be read ({error})"
            ));
        }
        catch_panic(|| self.read_whole(market))
    }

    fn read_whole(mut self, market: Option<&Market>) -> Result<Reading> {
        market.inspect(|market| market.date(&mut self.value));
        let model = market.map(|market| model_on(market, &self.value)).transpose()?.flatten();
        let kind = self.value.get("model").and_then(|model| model.get("type"));
        let is_short_rate =
            matches!(model, Some(Model::Cir(_))) || kind.is_some_and(|kind| kind.is_text("cir"));
        if let Some(greeks) = entry_mut(&mut self.value, &["method", "greeks"]) {
            *greeks = listed_greeks(greeks, !is_short_rate);
        }
        self.warnings.extend(last_day_warning(&self.value));
        self.warnings.extend(percent::resolve_shares(&mut self.value, model.as_ref())?);
        let mut job = Job::read(&self.value, model)?;
        self.warnings.extend(job.take_rule_warnings());
        Ok(Reading { job, warnings: self.warnings })
    }
}

/// The model of a job that names the market's assets.
fn model_on(market: &Market, job: &Value) -> Result<Option<Model>> {
    let Some(assets) = job.get("assets") else { return Ok(None) };
    if job.get("model").is_some() {
        return Err(Error::invalid(
            "model",
            "comes from the market for a job with assets; leave one of the two out",
        ));
    }
    market.check_calendar(job)?;
    market.model(&Vec::from_value(assets, &Place::default().child("assets"))?).map(Some)
}

/// The Greeks, with comma-separated names split and `all` expanded. Without a spot, `all` omits delta and gamma.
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

/// Warns if the valuation has a time of day and the maturity is that same date with none. No time is then left,
/// though the user may expect time value until the close.
fn last_day_warning(job: &Value) -> Option<String> {
    let moment = |value| Moment::from_value(value, &Place::default()).ok();
    let (now, maturity) =
        (moment(job.get("valuation_date")?)?, moment(job.get("product")?.get("maturity")?)?);
    maturity.is_whole_day_of(now).then(|| {
        format!("the maturity, {maturity}, is today and has no time of day, so no time is left; give it one for time value")
    })
}

/// The valuation, with the warnings from reading its job put before its own.
pub fn with_warnings(mut valuation: Valuation, warnings: &[String]) -> Valuation {
    valuation.warnings.splice(..0, warnings.iter().cloned());
    valuation
}
