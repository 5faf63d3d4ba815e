//! The native half of the Python package. It converts input and waits; the library does the rest.
//!
//! Results cross as the JSON of the job format, which carries every number exactly.

mod convert;
mod wait;

use numpy::{IntoPyArray, PyArray3, PyReadonlyArrayDyn};
use pathfold::cluster::{self, Part};
use pathfold::input::{self, FromValue, Place, Value};
use pathfold::{Error, Job, Product, Valuation};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use convert::{rows_to_jobs, to_value};
use wait::{Call, Waiter};

fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn to_json(value: &impl serde::Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(value_error)
}

fn read<T: FromValue>(object: &Bound<PyAny>, name: &str) -> PyResult<T> {
    T::from_value(&to_value(object, 0), &Place::default().child(name)).map_err(value_error)
}

/// A job with its id, or why it could not be read.
type Entry = (Option<String>, Result<Job, String>);

fn to_entry(value: &Value) -> Entry {
    (input::id(value), Job::from_value(value).map_err(|error| error.to_string()))
}

fn outcome(id: Option<String>, result: Result<Valuation, String>) -> PyResult<String> {
    result.map_or_else(
        |error| to_json(&serde_json::json!({"id": id, "error": error})),
        |valuation| to_json(&valuation),
    )
}

/// Jobs that have been read.
#[pyclass(frozen)]
struct Book(Vec<Entry>);

#[pymethods]
impl Book {
    #[new]
    fn new(jobs: Vec<Bound<PyAny>>) -> Self {
        Self(jobs.iter().map(|job| to_entry(&to_value(job, 0))).collect())
    }

    /// From rows laid out like a CSV book's.
    #[staticmethod]
    fn from_rows(
        headers: Vec<String>,
        rows: Vec<Vec<Bound<PyAny>>>,
        keep: Vec<String>,
    ) -> PyResult<Self> {
        let jobs = rows_to_jobs(&headers, &rows, &keep).map_err(value_error)?;
        Ok(Self(
            jobs.into_iter()
                .map(|job| job.map_or_else(|fault| (None, Err(fault)), |job| to_entry(&job)))
                .collect(),
        ))
    }

    /// From what [`pack`](Self::pack) gave for each job.
    #[staticmethod]
    fn unpack(packed: Vec<String>) -> PyResult<Self> {
        packed
            .iter()
            .map(|entry| serde_json::from_str(entry).map_err(value_error))
            .collect::<PyResult<_>>()
            .map(Self)
    }

    /// Each job as text that can be sent away, after a key that jobs which can share paths have in common.
    fn pack(&self, py: Python) -> PyResult<Vec<(u64, String)>> {
        // JSON has no NaN, so a job is checked here, where the error can still say what it held.
        let pack = |(id, job): &Entry| {
            let keyed = job.clone().and_then(|job| {
                Ok((input::sharing_key(&job).map_err(|error| error.to_string())?, job))
            });
            Ok((
                keyed.as_ref().map_or(0, |(key, _)| *key),
                to_json(&(id, keyed.map(|(_, job)| job)))?,
            ))
        };
        py.detach(|| self.0.iter().map(pack).collect())
    }

    fn price(
        &self,
        py: Python,
        threads: Option<usize>,
        progress: Option<Bound<PyAny>>,
    ) -> PyResult<Vec<String>> {
        let jobs: Vec<Job> = self.0.iter().filter_map(|(_, job)| job.clone().ok()).collect();
        let mut results = Waiter { threads, progress, schedule: None }
            .run(py, |engine, _| engine.price_batch(&jobs))?
            .into_iter();
        let mut next =
            || results.next().unwrap_or(Err(Error::Cancelled)).map_err(|error| error.to_string());
        self.0
            .iter()
            .map(|(id, job)| {
                outcome(id.clone(), job.as_ref().map_err(String::clone).and_then(|_| next()))
            })
            .collect()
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
            let price = |(id, job): &Entry| {
                outcome(
                    id.clone(),
                    job.clone().and_then(|job| {
                        spread(engine, call, &job).map_err(|error| error.to_string())
                    }),
                )
            };
            self.0.iter().map(price).collect()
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
    let (py, model, times, method) = (
        model.py(),
        read::<pathfold::Model>(model, "model")?,
        read::<Vec<f64>>(times, "times")?,
        read(method, "method")?,
    );
    Ok(Waiter::quiet(threads)
        .run(py, |engine, _| engine.paths(model, &times, &method))?
        .map_err(value_error)?
        .into_pyarray(py))
}

#[pyfunction]
fn policy(job: &Bound<PyAny>, threads: Option<usize>) -> PyResult<String> {
    let (py, job) = (job.py(), to_entry(&to_value(job, 0)).1.map_err(value_error)?);
    to_json(&Waiter::quiet(threads).run(py, |engine, _| engine.policy(&job))?.map_err(value_error)?)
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
    module.add_function(wrap_pyfunction!(run_task, module)?)?;
    module.add_function(wrap_pyfunction!(paths, module)?)?;
    module.add_function(wrap_pyfunction!(policy, module)?)?;
    module.add_function(wrap_pyfunction!(longstaff_schwartz, module)?)
}
