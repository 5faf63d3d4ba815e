//! The native half of the Python package. It converts input and waits; the library does the rest.
//!
//! Results cross as the JSON of the job format, which carries every number exactly.

mod calibrate;
mod convert;
mod front;
mod labels;
mod packed;
mod rows;
mod script_tables;
mod surfaces;
mod wait;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use numpy::{IntoPyArray, PyArray3, PyReadonlyArrayDyn};
use pathfold::cells::BookRules;
use pathfold::cluster::{self, Part};
use pathfold::front::Defaults;
use pathfold::input::{self, Draft, FromValue, Place, Reading, Value, with_warnings};
use pathfold::{Error, Job, Model, Product, Valuation};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::{Deserialize, Serialize};

use convert::{field_at, to_value};
use wait::{Call, Waiter};

fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn to_json(value: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(value_error)
}

fn read<T: FromValue>(object: &Bound<PyAny>, name: &str) -> PyResult<T> {
    T::from_value(&to_value(object, 0), &Place::default().child(name)).map_err(value_error)
}

fn read_model(model: &Bound<PyAny>) -> PyResult<Model> {
    let mut job = Value::Table(vec![("model".to_owned(), to_value(model, 0))]);
    labels::align(&mut job, |path| field_at(model, path.strip_prefix(&["model"])?))
        .map_err(value_error)?;
    let value = job.get("model").unwrap_or(&Value::Null);
    Model::from_value(value, &Place::default().child("model")).map_err(value_error)
}

/// A job with its id, or why it could not be read.
#[derive(Serialize, Deserialize)]
struct Entry {
    id: Option<String>,
    reading: Result<Reading, String>,
}

impl Entry {
    fn from_job(job: &Bound<PyAny>, defaults: &mut Defaults, notes: &mut Vec<String>) -> Self {
        let mut value = to_value(job, 0);
        let (id, aligned) =
            (input::id(&value), labels::align(&mut value, |path| field_at(job, path)));
        Self { id, ..Self::new(aligned.map(|()| Draft::new(value)), defaults, notes) }
    }

    /// What there is to say about the defaults is added to `notes`.
    fn new(draft: Result<Draft, String>, defaults: &mut Defaults, notes: &mut Vec<String>) -> Self {
        let reading = draft.and_then(|mut draft| {
            notes.extend(defaults.apply(&mut draft.value));
            draft.read().map_err(|error| error.to_string())
        });
        Self { id: None, reading }
    }

    /// The result that `price` gives for the job, or the error, as JSON.
    fn outcome(&self, price: impl FnOnce(&Job) -> Result<Valuation, Error>) -> PyResult<String> {
        let result = self.reading.as_ref().map_err(String::clone).and_then(|reading| {
            let valuation = price(&reading.job).map_err(|error| error.to_string())?;
            Ok(with_warnings(valuation, &reading.warnings))
        });
        match result {
            Ok(valuation) => to_json(&valuation),
            Err(error) => to_json(&serde_json::json!({"id": self.id, "error": error})),
        }
    }
}

/// Jobs that have been read.
#[pyclass(frozen)]
struct Book {
    entries: Vec<Entry>,
    /// What the user should know of the whole book.
    #[pyo3(get)]
    notes: Vec<String>,
    #[pyo3(get)]
    rest: Vec<rows::Rest>,
}

#[pymethods]
impl Book {
    #[new]
    fn new(jobs: Vec<Bound<PyAny>>, defaults: &Bound<PyDict>) -> PyResult<Self> {
        let (mut defaults, mut notes) = (front::defaults(defaults)?, Vec::new());
        let entries =
            jobs.iter().map(|job| Entry::from_job(job, &mut defaults, &mut notes)).collect();
        Ok(Self { entries, notes, rest: Vec::new() })
    }

    /// From rows laid out like a CSV book's, each after what to call it.
    #[staticmethod]
    fn from_rows(
        headers: Vec<String>,
        rows: Vec<(String, Vec<Bound<PyAny>>)>,
        keep: Vec<String>,
        keep_rest: bool,
        defaults: &Bound<PyDict>,
    ) -> PyResult<Self> {
        let mut defaults = front::defaults(defaults)?;
        let rules = BookRules { keep, keep_rest, is_python: true, ..BookRules::default() };
        let rows::Frame { jobs, rest, mut notes } =
            rows::read(&headers, &rows, &rules, |field| defaults.get(field).is_some())
                .map_err(value_error)?;
        let entries =
            jobs.into_iter().map(|job| Entry::new(job, &mut defaults, &mut notes)).collect();
        Ok(Self { entries, notes, rest })
    }

    /// From what [`pack`](Self::pack) gave for each job.
    #[staticmethod]
    fn unpack(packed: Vec<String>) -> PyResult<Self> {
        let entries = packed.iter().map(|text| packed::unpack(text)).collect::<PyResult<_>>()?;
        Ok(Self { entries, notes: Vec::new(), rest: Vec::new() })
    }

    /// Each job as text that can be sent away, after a key that jobs which can share paths have in common.
    fn pack(&self, py: Python) -> PyResult<Vec<(u64, String)>> {
        // JSON has no NaN, so a job is checked here, where the error can still say what it held.
        let pack = |entry: &Entry| match entry
            .reading
            .as_ref()
            .map(|reading| cluster::sharing_key(&reading.job))
        {
            Ok(Ok(key)) => Ok((key, packed::pack(entry)?)),
            Ok(Err(error)) => {
                let refused = Entry { id: entry.id.clone(), reading: Err(error.to_string()) };
                Ok((0, packed::pack(&refused)?))
            }
            Err(_) => Ok((0, packed::pack(entry)?)),
        };
        py.detach(|| self.entries.iter().map(pack).collect())
    }

    fn price(
        &self,
        py: Python,
        threads: Option<usize>,
        progress: Option<Bound<PyAny>>,
    ) -> PyResult<Vec<String>> {
        let readings = self.entries.iter().filter_map(|entry| entry.reading.as_ref().ok());
        let jobs: Vec<Job> = readings.map(|reading| reading.job.clone()).collect();
        let (slots, finished) =
            (Vec::from_iter(jobs.iter().map(|_| OnceLock::new())), AtomicUsize::new(0));
        let share_finished = || finished.load(Relaxed) as f64 / jobs.len().max(1) as f64;
        let progress = progress.map(|report| (report, &share_finished as &dyn Fn() -> f64));
        Waiter { threads, progress, schedule: None }.run(py, |engine, _| {
            engine.price_each(&jobs, |position, result| {
                slots[position].get_or_init(|| result);
                finished.fetch_add(1, Relaxed);
            });
        })?;
        let mut results = slots.into_iter().map(OnceLock::into_inner);
        let mut next = || results.next().flatten().unwrap_or(Err(Error::Cancelled));
        self.entries.iter().map(|entry| entry.outcome(|_| next())).collect()
    }

    /// Prices each job in turn, with `schedule` running the tasks of every round that is long
    /// enough to cut into two or more of `least_chunks`, and into at most `most_tasks`.
    fn price_in_parts(
        &self,
        py: Python,
        threads: Option<usize>,
        schedule: Bound<PyAny>,
        least_chunks: usize,
        most_tasks: usize,
    ) -> PyResult<Vec<String>> {
        let spread = |engine: &pathfold::Engine, call: &Call, job: &Job| {
            cluster::price(engine, job, |round| {
                match (round.chunks() / least_chunks).min(most_tasks) {
                    ..2 => Ok(vec![cluster::run(engine, &round.task(0..round.chunks()))?]),
                    tasks => {
                        let garbled =
                            |error: serde_json::Error| Error::invalid("parts", error.to_string());
                        let tasks = round
                            .split(tasks)
                            .iter()
                            .map(serde_json::to_string)
                            .collect::<Result<_, _>>()
                            .map_err(garbled)?;
                        call(tasks)?
                            .iter()
                            .map(|part| serde_json::from_str::<Part>(part).map_err(garbled))
                            .collect()
                    }
                }
            })
        };
        Waiter { threads, progress: None, schedule: Some(schedule) }.run(py, |engine, call| {
            self.entries
                .iter()
                .map(|entry| entry.outcome(|job| spread(engine, call, job)))
                .collect()
        })?
    }
}

#[pyfunction]
fn run_task(py: Python, task: &str, threads: usize) -> PyResult<String> {
    let task = serde_json::from_str(task).map_err(value_error)?;
    to_json(
        &Waiter::quiet(Some(threads))
            .run(py, |engine, _| cluster::run(engine, &task))?
            .map_err(value_error)?,
    )
}

#[pyfunction]
fn paths<'py>(
    model: &Bound<'py, PyAny>,
    times: &Bound<PyAny>,
    method: &Bound<PyAny>,
    threads: Option<usize>,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    let py = model.py();
    let model = read_model(model)?;
    let times: Vec<f64> = read(times, "times")?;
    let method = read(method, "method")?;
    Ok(Waiter::quiet(threads)
        .run(py, |engine, _| engine.paths(model, &times, &method))?
        .map_err(value_error)?
        .into_pyarray(py))
}

/// The report, and the warnings of reading the job.
#[pyfunction]
fn policy(job: &Bound<PyAny>, threads: Option<usize>) -> PyResult<(String, Vec<String>)> {
    let reading = Entry::from_job(job, &mut Defaults::default(), &mut Vec::new())
        .reading
        .map_err(value_error)?;
    let report = Waiter::quiet(threads).run(job.py(), |engine, _| engine.policy(&reading.job))?;
    Ok((to_json(&report.map_err(value_error)?)?, reading.warnings))
}

#[pyfunction]
fn longstaff_schwartz(
    paths: PyReadonlyArrayDyn<f64>,
    product: &Bound<PyAny>,
    rate: &Bound<PyAny>,
    lsm: &Bound<PyAny>,
    threads: Option<usize>,
) -> PyResult<String> {
    let Product::Bermudan(option) = read(product, "product")? else {
        return Err(value_error("product.type: must be bermudan"));
    };
    let (prices, rate, settings) =
        (paths.as_array(), read::<pathfold::Curve>(rate, "rate")?, read(lsm, "lsm")?);
    to_json(
        &Waiter::quiet(threads)
            .run(paths.py(), |engine, _| {
                engine.longstaff_schwartz(&prices, &option, rate, &settings)
            })?
            .map_err(value_error)?,
    )
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Book>()?;
    module.add_class::<front::Forecast>()?;
    module.add_function(wrap_pyfunction!(front::field_guide, module)?)?;
    module.add_function(wrap_pyfunction!(run_task, module)?)?;
    module.add_function(wrap_pyfunction!(calibrate::calibrate, module)?)?;
    module.add_function(wrap_pyfunction!(paths, module)?)?;
    module.add_function(wrap_pyfunction!(policy, module)?)?;
    module.add_function(wrap_pyfunction!(longstaff_schwartz, module)?)
}
