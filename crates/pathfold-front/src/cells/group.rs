//! The group that a trade is totalled under, when the trade is given as a job rather than as a row of a book.

use super::{Value, column_key, column_path, trimmed};

/// The job's value for `column`, as text, or empty if it has none. A key that is not a field, such as `desk`, is
/// removed, so that the job can be parsed.
pub fn take_group(job: &mut Value, column: &str) -> String {
    let found = match (column_path(column), job) {
        (Ok(path), job) => path.iter().try_fold(&*job, |table, key| table.get(key)).cloned(),
        (Err(_), Value::Table(entries)) => {
            let place = entries.iter().position(|(key, _)| column_key(key) == column_key(column));
            place.map(|place| entries.remove(place).1)
        }
        _ => None,
    };
    found.as_ref().map(as_cell).unwrap_or_default()
}

fn as_cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Text(text) => trimmed(text).to_owned(),
        Value::Number(number) => number.to_string(),
        Value::List(items) => Vec::from_iter(items.iter().map(as_cell)).join("|"),
        other => other.to_string(),
    }
}
