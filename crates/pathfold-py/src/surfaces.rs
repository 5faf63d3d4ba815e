//! Vol surfaces, when they are given as pandas DataFrames of expiries by strikes.

use pathfold_front::{FromValue, Place, Value, entry_mut};
use pyo3::prelude::*;

use crate::convert::{field_at, labels_by_axis, to_value};
use crate::script_tables::row_of;

pub const SURFACE: [&str; 2] = ["model", "surface"];

/// Restores the expiry and strike labels that the surfaces lost on conversion to lists. `source`
/// gives the Python object that the field at a path was made from.
pub fn reshape<'py>(
    job: &mut Value,
    source: impl Fn(&[&str]) -> Option<Bound<'py, PyAny>>,
) -> Result<(), String> {
    let Some(field) = entry_mut(job, &SURFACE) else { return Ok(()) };
    match (source(&SURFACE), field) {
        (Some(each), Value::List(surfaces)) if !is_frame(&each) => {
            surfaces.iter_mut().enumerate().try_for_each(|(asset, surface)| {
                row_of(&each, asset).map_or(Ok(()), |object| reshape_one(surface, &object))
            })
        }
        (Some(object), surface) if is_frame(&object) => reshape_one(surface, &object),
        (_, surface) => {
            source(&["model", "surface", "vols"]).map_or(Ok(()), |vols| take_vols(surface, &vols))
        }
    }
}

fn is_frame(object: &Bound<PyAny>) -> bool {
    labels_by_axis(object).is_some_and(|axes| axes.len() == 2)
}

fn reshape_one(surface: &mut Value, object: &Bound<PyAny>) -> Result<(), String> {
    if is_frame(object) {
        *surface = Value::Table(Vec::new());
        return take_vols(surface, object);
    }
    field_at(object, &["vols"]).map_or(Ok(()), |vols| take_vols(surface, &vols))
}

/// If the vols are a DataFrame, its labels are the expiries and the strikes, and a gap is no quote.
fn take_vols(surface: &mut Value, vols: &Bound<PyAny>) -> Result<(), String> {
    let Some(axes) = labels_by_axis(vols).filter(|axes| axes.len() == 2) else { return Ok(()) };
    for (name, labels) in ["expiries", "strikes"].into_iter().zip(axes) {
        // pandas's default labels (0, 1, 2 and so on) are not expiries or strikes.
        if labels.iter().enumerate().all(|(index, label)| label.eq(index).unwrap_or(false)) {
            continue;
        }
        let labels = Vec::from_iter(labels.iter().map(|label| plain(to_value(label, 0))));
        match surface.get(name) {
            None => surface.set_default(&[name], Value::List(labels)),
            Some(Value::List(given)) if given.iter().cloned().map(plain).eq(labels) => {}
            Some(_) => {
                return Err(format!(
                    "model.surface.{name}: do not match the labels of vols; leave them out, or pair them by position with .to_numpy()"
                ));
            }
        }
    }
    let with_gaps = || {
        let py = vols.py();
        vols.call_method1("astype", ("object",))?
            .call_method1("where", (vols.call_method0("notna")?, py.None()))
    };
    let rows = with_gaps().map_err(|error| format!("model.surface.vols: {error}"))?;
    surface.set_default(&["vols"], Value::Null);
    if let Some(field) = entry_mut(surface, &["vols"]) {
        *field = to_value(&rows, 0);
    }
    Ok(())
}

/// A label in canonical form, for comparison. Numeric text is parsed, as pandas reads a CSV file's headers as text.
fn plain(label: Value) -> Value {
    match label {
        Value::Text(text) => text.trim().parse().map_or_else(
            |_| Value::Text(text.trim_end_matches("T00:00:00").to_owned()),
            Value::Number,
        ),
        other => f64::from_value(&other, &Place::default()).map_or(other, Value::Number),
    }
}
