//! Book totals. Each trade's contribution (`Share`) is passed as JSON, so it can be priced on any
//! worker and added here.

use pathfold::totals::{self, Share, revalue};
use pathfold::{Error, Job, Risk, Scenario, Valuation};
use pathfold_front::Reading;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::to_value;
use crate::entry::Entry;
use crate::{front, to_json, value_error};

/// A trade's id, and its contribution in the base market and each scenario. An error is `None` if
/// the trade already failed in the base market.
type Shares = (Option<String>, Vec<Result<Share, Option<String>>>);
/// A trade's position among those given, its id, the scenario, and the error.
type Failure = (usize, Option<String>, Option<String>, String);
/// A Greek's column, with its value, its standard error and its bias.
type Column = (String, [f64; 3]);

pub fn shares(
    entries: &[Entry],
    scenarios: &[Scenario],
    price: impl Fn(&[Job]) -> Vec<Result<Valuation, Error>>,
) -> PyResult<Vec<String>> {
    let jobs = Vec::from_iter(entries.iter().map(|entry| Some(&entry.reading.as_ref().ok()?.job)));
    let mut all: Vec<Shares> = entries.iter().map(|entry| (entry.id.clone(), Vec::new())).collect();
    revalue(&jobs, scenarios, price, |position, state, share| {
        all[position].1.push(match (share, &entries[position].reading) {
            (Ok(share), Ok(Reading { warnings, .. })) => Ok(share.with_warnings(warnings)),
            (Err(Some(error)), _) => Err(Some(error.to_string())),
            (_, reading) => Err(reading.as_ref().err().filter(|_| state == 0).cloned()),
        });
    });
    all.iter().map(to_json).collect()
}

#[pyclass]
pub struct Ledger {
    ledger: totals::Ledger,
    /// As a book takes them.
    #[pyo3(get)]
    scenarios: String,
    #[pyo3(get)]
    states: usize,
}

#[pymethods]
impl Ledger {
    #[new]
    fn new(scenarios: &Bound<PyAny>, defaults: &Bound<PyDict>) -> PyResult<Self> {
        let defaults = front::defaults(defaults)?;
        let scenarios =
            Scenario::read_list(&to_value(scenarios, 0), defaults.market()).map_err(value_error)?;
        Ok(Self {
            ledger: totals::Ledger::new(&scenarios).map_err(value_error)?,
            scenarios: to_json(&scenarios)?,
            states: 1 + scenarios.len(),
        })
    }

    /// Takes in each trade's shares, after its group and what to call it if it has no id.
    fn add(&mut self, trades: Vec<(Option<String>, String, String)>) -> PyResult<Vec<Failure>> {
        let mut failures = Vec::new();
        for (position, (group, name, text)) in trades.iter().enumerate() {
            let (id, shares): Shares = serde_json::from_str(text).map_err(value_error)?;
            for (state, share) in (0..self.states).zip(shares) {
                self.ledger.add(group.as_deref(), state, share.as_ref().ok(), || {
                    id.as_ref().unwrap_or(name).clone()
                });
                if let Err(Some(error)) = share {
                    failures.push((
                        position,
                        id.clone(),
                        self.ledger.scenario(state).map(str::to_owned),
                        error,
                    ));
                }
            }
        }
        Ok(failures)
    }

    /// Each row as JSON, and its Greeks as the columns of a table.
    fn rows(&self) -> PyResult<Vec<(String, Vec<Column>)>> {
        let column = |risk: &Risk| {
            (risk.column(), [risk.estimate.value, risk.estimate.std_error, risk.estimate.bias])
        };
        self.ledger
            .rows()
            .iter()
            .map(|row| Ok((to_json(row)?, row.greeks.iter().map(column).collect())))
            .collect()
    }
}
