//! From Python objects to the job format.

use pathfold::input::{Habits, Value, column_path, normalise};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyMapping, PyRange, PyString, PyTuple};

/// Deeper than any job. It stops a list that holds itself.
const MOST_DEPTH: usize = 16;

/// What has no form in a job becomes text that says what it is, so that the field's own check
/// refuses it by name.
pub fn to_value(object: &Bound<PyAny>, depth: usize) -> Value {
    let converted = if depth < MOST_DEPTH { convert(object, depth + 1).ok() } else { None };
    converted.unwrap_or_else(|| {
        Value::Text(format!(
            "<{}>",
            object.get_type().name().map_or_else(|_| "object".to_owned(), |name| name.to_string())
        ))
    })
}

fn convert(object: &Bound<PyAny>, depth: usize) -> PyResult<Value> {
    Ok(if object.is_none() {
        Value::Null
    } else if let Ok(flag) = object.cast::<PyBool>() {
        Value::Bool(flag.is_true())
    } else if object.is_instance_of::<PyFloat>() {
        Value::Number(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        object.extract().map(Value::Whole).or_else(|_| object.extract().map(Value::Number))?
    } else if object.is_instance_of::<PyString>() {
        Value::Text(object.extract()?)
    } else if object.is_instance_of::<PyList>()
        || object.is_instance_of::<PyTuple>()
        || object.is_instance_of::<PyRange>()
    {
        Value::List(
            object.try_iter()?.map(|item| Ok(to_value(&item?, depth))).collect::<PyResult<_>>()?,
        )
    } else if let Ok(mapping) = object.cast::<PyMapping>() {
        let entry = |pair: Bound<PyAny>| {
            Ok((pair.get_item(0)?.str()?.to_string(), to_value(&pair.get_item(1)?, depth)))
        };
        Value::Table(mapping.items()?.iter().map(entry).collect::<PyResult<_>>()?)
    } else if object.hasattr("isoformat")? {
        Value::Text(object.call_method0("isoformat")?.extract()?)
    } else if object.hasattr("__array__")? {
        let array = object.call_method0("__array__")?;
        // As a list, a date in nanoseconds would be a whole number.
        let is_dates = array.getattr("dtype")?.getattr("kind")?.eq("M")?;
        let plain = if is_dates { array.call_method1("astype", ("str",))? } else { array }
            .call_method0("tolist")?;
        // A long double has no plain form, and stays an array's item.
        if plain.hasattr("__array__")? {
            Value::Number(plain.extract()?)
        } else {
            to_value(&plain, depth)
        }
    } else {
        Value::Number(object.extract()?)
    })
}

/// Each row's job, or what is wrong with it. Text is read as a CSV cell is, and `None` is empty.
pub fn rows_to_jobs(
    headers: &[String],
    rows: &[Vec<Bound<PyAny>>],
    keep: &[String],
) -> Result<Vec<Result<Value, String>>, String> {
    let names: Vec<String> = headers.iter().map(|header| normalise(header)).collect();
    if let Some(index) = (0..names.len()).find(|&index| names[..index].contains(&names[index])) {
        return Err(format!("the column \"{}\" is there twice", headers[index]));
    }
    let paths: Vec<_> = headers.iter().map(|header| column_path(header)).collect();
    let rows: Vec<Vec<Value>> =
        rows.iter().map(|row| row.iter().map(|cell| to_value(cell, 0)).collect()).collect();
    let mut habits = Habits::new(b',');
    for (cell, path) in rows.iter().flat_map(|row| row.iter().zip(&paths)) {
        match (cell, path) {
            (Value::Text(text), Ok(path)) if path != &["id"] => habits.learn(text.trim()),
            _ => {}
        }
    }
    let job = |row: Vec<Value>| {
        let mut job = Value::Table(Vec::new());
        for ((cell, path), header) in row.into_iter().zip(&paths).zip(headers) {
            let fault = |reason: &str| format!("column \"{header}\": {reason}");
            match (cell, path) {
                (Value::Null, _) => {}
                (Value::Text(text), _) if text.trim().is_empty() => {}
                (_, Err(_)) if keep.contains(header) => {}
                (_, Err(reason)) => {
                    return Err(fault(&format!(
                        "{reason}; drop it, or carry it through with keep=[\"{header}\"]"
                    )));
                }
                // The frame keeps its own ids, whatever their type.
                (_, Ok(path)) if path == &["id"] => {}
                (Value::Text(text), Ok(path)) => job
                    .set_default(path, habits.read(text.trim()).map_err(|reason| fault(&reason))?),
                (value, Ok(path)) => job.set_default(path, value),
            }
        }
        Ok(job)
    };
    Ok(rows.into_iter().map(job).collect())
}
