//! What the package shares with the command: defaults, help on fields, and the progress line.

use std::time::Duration;

use pathfold::front::{self, Defaults};
use pathfold::input::Value;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::to_value;
use crate::value_error;

/// From keywords by their fields' names. One that is `None` is not given.
pub fn defaults(keywords: &Bound<PyDict>) -> PyResult<Defaults> {
    let given = keywords.iter().map(|(name, value)| {
        (format!("the keyword {name}"), name.to_string(), to_value(&value, 0))
    });
    Defaults::new(&Vec::from_iter(given.filter(|(.., value)| *value != Value::Null)))
        .map_err(value_error)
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
