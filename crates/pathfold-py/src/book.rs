//! Jobs that have been read, and running them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use pathfold::cluster::{self, Part, Round};
use pathfold::{Engine, Error, Job, Market, Scenario, Valuation};
use pathfold_front::Defaults;
use pathfold_front::cells::BookRules;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::entry::Entry;
use crate::packed::{self, Packed, Shared};
use crate::wait::{self, Call, Waiter};
use crate::{front, rows, to_json, totals, value_error};

/// Each job comes out as its result or, if the book has scenarios, as its shares in a total.
#[pyclass(frozen)]
#[derive(Default)]
pub struct Book {
    /// Shared with the work, which may outlast a call that is interrupted.
    entries: Arc<[Entry]>,
    market: Option<Arc<Market>>,
    /// What the user should know of the whole book.
    #[pyo3(get)]
    notes: Vec<String>,
    #[pyo3(get)]
    rest: Vec<rows::Rest>,
    #[pyo3(get)]
    groups: Vec<Option<String>>,
}

#[pymethods]
impl Book {
    #[new]
    #[pyo3(signature = (jobs, defaults, by = None))]
    fn new(jobs: Vec<Bound<PyAny>>, defaults: &Bound<PyDict>, by: Option<&str>) -> PyResult<Self> {
        let (mut defaults, mut notes) = (front::defaults(defaults)?, Vec::new());
        let read = |job: &Bound<PyAny>| {
            job.py().check_signals()?;
            Ok(Entry::from_job(job, by, &mut defaults, &mut notes))
        };
        let (entries, groups): (Vec<_>, _) = jobs.iter().map(read).collect::<PyResult<_>>()?;
        Ok(Self { entries: entries.into(), groups, notes, ..Self::on_market(&defaults) })
    }

    /// From rows laid out like a CSV book's, each after what to call it.
    #[staticmethod]
    fn from_rows(
        py: Python,
        headers: Vec<String>,
        rows: Vec<(String, Vec<Bound<PyAny>>)>,
        keep: Vec<String>,
        keep_rest: bool,
        defaults: &Bound<PyDict>,
        is_total: bool,
    ) -> PyResult<Self> {
        let mut defaults = front::defaults(defaults)?;
        let has_market = defaults.market().is_some();
        let rules = BookRules {
            keep,
            keep_rest,
            is_python: true,
            has_market,
            is_total,
            ..BookRules::default()
        };
        let rows::Frame { jobs, rest, mut notes } =
            rows::read(&headers, &rows, &rules, |field| defaults.get(field).is_some())
                .map_err(value_error)?;
        let read = |job| py.check_signals().map(|()| Entry::new(job, &mut defaults, &mut notes));
        let entries = jobs.into_iter().map(read).collect::<PyResult<_>>()?;
        Ok(Self { entries, notes, rest, ..Self::on_market(&defaults) })
    }

    /// From what [`pack`](Self::pack) gave for each job, and the parts that they need, by number.
    #[staticmethod]
    fn unpack(packed: Vec<String>, apart: HashMap<usize, Py<Shared>>) -> PyResult<Self> {
        let entries =
            packed.iter().map(|text| packed::unpack(text, &apart)).collect::<PyResult<_>>()?;
        Ok(Self { entries, market: packed::market_in(&apart), ..Self::default() })
    }

    /// Each job as text that can be sent away, and the large parts that have been set apart.
    fn pack(&self, py: Python) -> PyResult<(Vec<Packed>, Vec<String>)> {
        let (entries, market) = (self.entries.clone(), self.market.clone());
        wait::without_engine(py, move |monitor| packed::pack(&entries, market.as_ref(), monitor))?
    }

    /// The book of the jobs at these positions.
    fn select(&self, positions: Vec<usize>) -> Self {
        let entries = positions.iter().filter_map(|&position| self.entries.get(position).cloned());
        Self { entries: entries.collect(), market: self.market.clone(), ..Self::default() }
    }

    fn price(
        &self,
        py: Python,
        threads: Option<usize>,
        progress: Option<Bound<PyAny>>,
        scenarios: Option<&str>,
    ) -> PyResult<Vec<String>> {
        let (scenarios, finished) = (Self::scenarios(scenarios)?, Arc::new(AtomicUsize::new(0)));
        let runs = self.entries.len().max(1) * (1 + scenarios.as_ref().map_or(0, Vec::len));
        let share_finished = || finished.load(Relaxed) as f64 / runs as f64;
        let progress = progress.map(|report| (report, &share_finished as &dyn Fn() -> f64));
        let (entries, finished) = (self.entries.clone(), finished.clone());
        Waiter { threads, progress, schedule: None }.run(py, move |engine, _| {
            outcomes(&entries, scenarios.as_deref(), |jobs| {
                let slots = Vec::from_iter(jobs.iter().map(|_| OnceLock::new()));
                engine.price_each(jobs, |position, result| {
                    slots[position].get_or_init(|| result);
                    finished.fetch_add(1, Relaxed);
                });
                slots
                    .into_iter()
                    .map(|slot| slot.into_inner().unwrap_or(Err(Error::Cancelled)))
                    .collect()
            })
        })?
    }

    /// Prices each job in turn, with `schedule` running every round that is long enough to cut. It is
    /// given what the tasks share, and then each one's own text. `sizes` are the fewest chunks in a task,
    /// the most, and the number of tasks to aim for.
    fn price_in_parts(
        &self,
        py: Python,
        threads: Option<usize>,
        schedule: Bound<PyAny>,
        sizes: [usize; 3],
        scenarios: Option<&str>,
    ) -> PyResult<Vec<String>> {
        let (scenarios, entries) = (Self::scenarios(scenarios)?, self.entries.clone());
        Waiter { threads, progress: None, schedule: Some(schedule) }.run(
            py,
            move |engine, call| {
                let spread = |job: &Job| {
                    cluster::price(engine, job, |round| run_round(engine, call, round, sizes))
                };
                outcomes(&entries, scenarios.as_deref(), |jobs| jobs.iter().map(spread).collect())
            },
        )?
    }
}

impl Book {
    fn on_market(defaults: &Defaults) -> Self {
        Self { market: defaults.market().cloned().map(Arc::new), ..Self::default() }
    }

    fn scenarios(text: Option<&str>) -> PyResult<Option<Vec<Scenario>>> {
        text.map(serde_json::from_str).transpose().map_err(value_error)
    }
}

fn outcomes(
    entries: &[Entry],
    scenarios: Option<&[Scenario]>,
    price: impl Fn(&[Job]) -> Vec<Result<Valuation, Error>>,
) -> PyResult<Vec<String>> {
    if let Some(scenarios) = scenarios {
        return totals::shares(entries, scenarios, price);
    }
    let readings = entries.iter().filter_map(|entry| entry.reading.as_ref().ok());
    let mut results =
        price(&Vec::from_iter(readings.map(|reading| reading.job.clone()))).into_iter();
    entries
        .iter()
        .map(|entry| entry.outcome(|| results.next().unwrap_or(Err(Error::Cancelled))))
        .collect()
}

fn run_round(
    engine: &Engine,
    call: &Call,
    round: &Round,
    [least, most, wanted]: [usize; 3],
) -> Result<Vec<Part>, Error> {
    /// The most tasks in a round. More would swamp a scheduler.
    const MOST_TASKS: usize = 1 << 16;
    fn garbled(error: impl ToString) -> Error {
        Error::invalid("parts", error.to_string())
    }
    let chunks = round.chunks();
    let tasks =
        round.split((chunks / least).min(wanted).max(chunks.div_ceil(most)).min(MOST_TASKS));
    if let [whole] = &tasks[..] {
        return Ok(vec![cluster::run(engine, whole)?]);
    }
    let slices = tasks.iter().map(|task| to_json(task.slice()));
    let texts = [Shared::text_of(tasks[0].brief())].into_iter().chain(slices);
    let parts = call(texts.collect::<PyResult<_>>().map_err(garbled)?)?;
    parts.iter().map(|part| serde_json::from_str(part).map_err(garbled)).collect()
}
