//! One job of a book.

use pathfold::{Error, Valuation};
use pathfold_front::Defaults;
use pathfold_front::cells::take_group;
use pathfold_front::{self as input, Draft, Reading, with_warnings};
use pyo3::prelude::*;

use crate::convert::{field_at, to_value};
use crate::{labels, to_json};

/// A job with its id, or why it could not be read.
#[derive(Clone)]
pub struct Entry {
    pub id: Option<String>,
    pub reading: Result<Reading, String>,
}

impl Entry {
    /// Reads a job from a Python mapping, and returns it with its group: its value under the key `by`.
    pub fn from_job(
        job: &Bound<PyAny>,
        by: Option<&str>,
        defaults: &mut Defaults,
        notes: &mut Vec<String>,
    ) -> (Self, Option<String>) {
        let mut value = to_value(job, 0);
        let (id, group) = (input::id(&value), by.map(|by| take_group(&mut value, by)));
        let aligned = labels::align(&mut value, |path| field_at(job, path));
        let draft = aligned.map(|warnings| Draft { warnings, ..Draft::new(value) });
        (Self { id, ..Self::new(draft, defaults, notes) }, group)
    }

    /// Applies the defaults and reads the job. Messages about the defaults are added to `notes`.
    pub fn new(
        draft: Result<Draft, String>,
        defaults: &mut Defaults,
        notes: &mut Vec<String>,
    ) -> Self {
        let reading = draft.and_then(|mut draft| {
            notes.extend(defaults.apply(&mut draft.value));
            draft.read(defaults.market()).map_err(|error| error.to_string())
        });
        Self { id: None, reading }
    }

    /// The result that `price` gives for the job, or the error, as JSON.
    pub fn outcome(&self, price: impl FnOnce() -> Result<Valuation, Error>) -> PyResult<String> {
        let result = self.reading.as_ref().map_err(String::clone).and_then(|reading| {
            let valuation = price().map_err(|error| error.to_string())?;
            Ok(with_warnings(valuation, &reading.warnings))
        });
        match result {
            Ok(valuation) => to_json(&valuation),
            Err(error) => to_json(&serde_json::json!({"id": self.id, "error": error})),
        }
    }
}
