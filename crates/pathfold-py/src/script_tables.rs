//! A script's terms, dates and history, when they are given as pandas Series and DataFrames.

use pathfold_front::{Value, entry_mut};
use pyo3::prelude::*;

use crate::convert::{labels_by_axis, to_value};

pub const HISTORY: [&str; 2] = ["product", "history"];
/// The fields of a history's entry that have a number for each asset.
pub const PRICES: [&str; 3] = ["spot", "low", "high"];

type Labels<'py> = Vec<Bound<'py, PyAny>>;

/// Restores the pandas labels that these fields lost on conversion to lists. `source` gives the
/// Python object that the field at a path was made from.
pub fn reshape<'py>(job: &mut Value, source: impl Fn(&[&str]) -> Option<Bound<'py, PyAny>>) {
    for path in [["product", "terms"], ["product", "dates"], HISTORY] {
        let Some(axes) = source(&path).and_then(|object| labels_by_axis(&object)) else { continue };
        let Some(field) = entry_mut(job, &path) else { continue };
        let Value::List(items) = field.clone() else { continue };
        match &axes[..] {
            [times, columns @ ..] if path == HISTORY => {
                let names = columns.first().and_then(entry_fields);
                let entry = |(time, row)| history_entry(time, row, names.as_deref());
                *field = Value::List(times.iter().zip(items).map(entry).collect());
            }
            [names] => {
                *field = Value::Table(names.iter().map(ToString::to_string).zip(items).collect());
            }
            _ => {}
        }
    }
}

/// The columns of a history that is a table of prices, by date and asset.
pub fn asset_columns<'py>(history: &Bound<'py, PyAny>) -> Option<Labels<'py>> {
    labels_by_axis(history)?.into_iter().nth(1).filter(|columns| entry_fields(columns).is_none())
}

/// The row at a position in a list, a Series or a DataFrame.
pub fn row_of<'py>(history: &Bound<'py, PyAny>, position: usize) -> Option<Bound<'py, PyAny>> {
    history.getattr_opt("iloc").ok()?.as_ref().unwrap_or(history).get_item(position).ok()
}

/// A DataFrame's column names, if they are fields of a history entry (`time`, `spot` and so on) and not assets.
fn entry_fields(columns: &Labels) -> Option<Vec<String>> {
    let names = Vec::from_iter(columns.iter().map(ToString::to_string));
    names.iter().any(|name| name == "time" || PRICES.contains(&name.as_str())).then_some(names)
}

/// One history entry from a row, whose cells are the fields in `names`, or else the spots. The
/// row's label is the default time.
fn history_entry(label: &Bound<PyAny>, row: Value, names: Option<&[String]>) -> Value {
    let is_given = |(_, cell): &(String, Value)| !is_gap(cell);
    let fields = match (names, row) {
        (Some(names), Value::List(cells)) => {
            names.iter().cloned().zip(cells).filter(is_given).collect()
        }
        (_, spots) => vec![("spot".to_owned(), spots)],
    };
    let mut entry = Value::Table(fields);
    if !names.is_some_and(|names| names.iter().any(|name| name == "time")) {
        entry.set_default(&["time"], to_value(label, 0));
    }
    entry
}

/// Drops history entries that have no prices, as a table of closes has on market holidays. Returns
/// a warning if that leaves no entries.
pub fn drop_holidays(job: &mut Value) -> Option<String> {
    let Some(Value::List(entries)) = entry_mut(job, &HISTORY) else { return None };
    let had_rows = !entries.is_empty();
    entries.retain(|entry| match entry {
        Value::Table(fields) => fields.iter().any(|(name, cell)| name != "time" && !is_gap(cell)),
        _ => true,
    });
    let warning =
        "product.history: has no price of the trade's assets in any row, so it is not used";
    (had_rows && entries.is_empty()).then(|| warning.to_owned())
}

/// Whether a cell is empty, or is a list of nothing but empty ones.
fn is_gap(cell: &Value) -> bool {
    match cell {
        Value::Null => true,
        Value::Number(number) => number.is_nan(),
        Value::List(items) => !items.is_empty() && items.iter().all(is_gap),
        _ => false,
    }
}
