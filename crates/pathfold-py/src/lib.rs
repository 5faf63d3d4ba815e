//! The native half of the Python package. It converts input and waits; the library does the rest.
//!
//! Results cross as the JSON of the job format, which carries every number exactly.

mod book;
mod calibrate;
mod convert;
mod entry;
mod front;
mod labels;
mod packed;
mod rows;
mod script_tables;
mod surfaces;
mod totals;
mod wait;

use book::Book;
use convert::{field_at, to_value};
use entry::Entry;
use numpy::{IntoPyArray, PyArray3, PyReadonlyArrayDyn};
use packed::{Packed, Shared};
use pathfold::cluster::{self, Task};
use pathfold::{Model, Product};
use pathfold_front::Defaults;
use pathfold_front::{FromValue, Place, Reading, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Serialize;
use wait::Waiter;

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

/// Runs a slice of a round. `watch` is called as `progress` is, and stops the task if it raises.
#[pyfunction]
fn run_task(brief: &Shared, slice: &str, threads: usize, watch: Bound<PyAny>) -> PyResult<String> {
    let task = Task::new(brief.brief()?, serde_json::from_str(slice).map_err(value_error)?);
    let (py, none_finished) = (watch.py(), || 0.0);
    let waiter = Waiter { progress: Some((watch, &none_finished)), ..Waiter::quiet(Some(threads)) };
    to_json(&waiter.run(py, move |engine, _| cluster::run(engine, &task))?.map_err(value_error)?)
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
        .run(py, move |engine, _| engine.paths(model, &times, &method))?
        .map_err(value_error)?
        .into_pyarray(py))
}

/// The report, and the warnings of reading the job.
#[pyfunction]
fn policy(job: &Bound<PyAny>, threads: Option<usize>) -> PyResult<(String, Vec<String>)> {
    let Reading { job: read_job, warnings } =
        Entry::from_job(job, None, &mut Defaults::default(), &mut Vec::new())
            .0
            .reading
            .map_err(value_error)?;
    let report = Waiter::quiet(threads).run(job.py(), move |engine, _| engine.policy(&read_job))?;
    Ok((to_json(&report.map_err(value_error)?)?, warnings))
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
            .run_borrowing(paths.py(), |engine| {
                engine.longstaff_schwartz(&prices, &option, rate, &settings)
            })?
            .map_err(value_error)?,
    )
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Book>()?;
    module.add_class::<Packed>()?;
    module.add_class::<Shared>()?;
    module.add_class::<totals::Ledger>()?;
    module.add_class::<front::Forecast>()?;
    module.add_function(wrap_pyfunction!(front::field_guide, module)?)?;
    module.add_function(wrap_pyfunction!(run_task, module)?)?;
    module.add_function(wrap_pyfunction!(calibrate::calibrate, module)?)?;
    module.add_function(wrap_pyfunction!(paths, module)?)?;
    module.add_function(wrap_pyfunction!(policy, module)?)?;
    module.add_function(wrap_pyfunction!(longstaff_schwartz, module)?)
}
