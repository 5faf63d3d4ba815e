//! What the package shares with the command: defaults, help on fields, and the progress line.

use std::time::Duration;

use pathfold_front::{self as front, Defaults};
use pathfold_front::{Value, entry_mut};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{field_at, to_value};
use crate::{labels, value_error};

/// The defaults from keyword arguments, which are field names and `market`. A keyword that is `None` is ignored.
pub fn defaults(keywords: &Bound<PyDict>) -> PyResult<Defaults> {
    let given =
        keywords.iter().filter(|(name, value)| !value.is_none() && name.to_string() != "market");
    let given = given.map(|(name, value)| {
        (format!("the keyword {name}"), name.to_string(), to_value(&value, 0))
    });
    let defaults = Defaults::new(&Vec::from_iter(given)).map_err(value_error)?;
    match keywords.get_item("market")?.filter(|market| !market.is_none()) {
        Some(market) => defaults.with_market(market_value(&market)?).map_err(value_error),
        None => Ok(defaults),
    }
}

/// Converts a market. Each asset is read as a job's model is, so its surface may be a DataFrame.
fn market_value(market: &Bound<PyAny>) -> PyResult<Value> {
    let mut value = to_value(market, 0);
    if let Some(Value::Table(assets)) = entry_mut(&mut value, &["assets"]) {
        for (name, asset) in assets {
            let mut job = Value::Table(vec![("model".to_owned(), asset.clone())]);
            let source = |path: &[&str]| {
                field_at(
                    market,
                    &[&["assets", name.as_str()], path.strip_prefix(&["model"])?].concat(),
                )
            };
            labels::align(&mut job, source)
                .map_err(|reason| value_error(format!("market.assets.{name}: {reason}")))?;
            *asset = job.get("model").cloned().unwrap_or(Value::Null);
        }
    }
    Ok(value)
}

/// What each field of every type means.
#[pyfunction]
pub fn field_guide() -> String {
    let names = front::types_and_fields().into_iter().map(|(_, name, _)| name);
    Vec::from_iter(names.filter_map(front::field_guide)).join("\n")
}

#[pyclass]
#[derive(Default)]
pub struct Forecast(front::Forecast);

#[pymethods]
impl Forecast {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// The share that is done, which never falls, and the time left in words.
    fn update(
        &mut self,
        seconds: f64,
        done: u64,
        planned: u64,
        jobs_finished: f64,
    ) -> (f64, String) {
        self.0.update(
            Duration::try_from_secs_f64(seconds).unwrap_or_default(),
            [done, planned],
            jobs_finished,
        );
        (self.0.share(), self.0.time_left())
    }
}
