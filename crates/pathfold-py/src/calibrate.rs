//! Fitting a model to rows of quotes.

use pathfold::calibrate::SmileModel;
use pathfold_front::Value;
use pathfold_front::quote_table::Table;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::to_value;
use crate::{read, to_json, value_error, wait};

/// The calibration as JSON, and the names of the assets. Each row comes after what to call it.
#[pyfunction]
pub fn calibrate(
    headers: Vec<String>,
    rows: Vec<(String, Vec<Bound<PyAny>>)>,
    model: &Bound<PyAny>,
    settings: &Bound<PyDict>,
) -> PyResult<(String, Vec<String>)> {
    let kind: SmileModel = read(model, "model")?;
    let cell = |object| match to_value(object, 0) {
        Value::Text(text) if text.trim().is_empty() => Value::Null,
        Value::Text(text) => Value::Text(text.trim().to_owned()),
        // Records that come from a DataFrame have NaN in their empty cells.
        Value::Number(number) if number.is_nan() => Value::Null,
        other => other,
    };
    let rows =
        rows.iter().map(|(name, cells)| (name.clone(), cells.iter().map(cell).collect())).collect();
    let settings = Vec::from_iter(
        settings.iter().map(|(name, value)| (name.to_string(), to_value(&value, 0))),
    );
    let (quotes, names) =
        Table { headers, rows, delimiter: b',' }.read(&settings).map_err(value_error)?;
    let fit =
        wait::without_engine(model.py(), move |_| quotes.calibrate(kind))?.map_err(value_error)?;
    Ok((to_json(&fit)?, names))
}
