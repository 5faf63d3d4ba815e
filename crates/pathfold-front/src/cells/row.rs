//! From the cells of a row, in a CSV book or a DataFrame, to a job.

use super::{Conventions, Draft, Value, run_together};

/// A cell that is not empty, in a column that is a field.
pub struct Cell<'a> {
    pub header: &'a str,
    /// The cell's path in the job.
    pub path: &'a [String],
    /// The cell's contents. Text is not yet parsed, and anything else is taken as it is.
    pub value: Value,
}

/// Text without the space and the invisible marks around it.
pub fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || ['\u{feff}', '\u{200b}', '\u{1a}'].contains(&c)
    })
}

impl<'a> Cell<'a> {
    /// The cell with its text trimmed, except that the indentation of a script's first line counts.
    pub(crate) fn new(header: &'a str, path: &'a [String], value: &Value) -> Self {
        let value = match value {
            Value::Text(text) if path != ["product", "script"] => {
                Value::Text(trimmed(text).to_owned())
            }
            other => other.clone(),
        };
        Self { header, path, value }
    }

    /// The field whose rules parse the cell. For `terms.strike` it is `terms`, not `strike`.
    pub(super) fn field(&self) -> &str {
        match self.path {
            [table, field, _] if table == "product" => field,
            path => path.last().map_or("", String::as_str),
        }
    }

    /// The text to parse, if any. An id, a script and a script's file name are taken verbatim, and give `None`.
    pub(super) fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) if !["id", "script", "script_file"].contains(&self.field()) => {
                Some(text)
            }
            _ => None,
        }
    }

    /// Whether the cell lists asset names, so that a ticker such as `0700` is not read as a number.
    pub(super) fn is_names(&self) -> bool {
        self.path == ["assets"]
    }

    /// Puts the value at the cell's path in the job. It is an error if a column such as `terms` has set that already.
    fn put(&self, value: Value, job: &mut Value) -> Result<(), String> {
        let keys = Vec::from_iter(self.path.iter().map(String::as_str));
        let mut table = &*job;
        for (depth, key) in keys.iter().enumerate() {
            match table.get(key) {
                None => break,
                Some(inner @ Value::Table(_)) if depth + 1 < keys.len() => table = inner,
                Some(_) => {
                    return Err(format!("another column gives {} too", keys[..=depth].join(".")));
                }
            }
        }
        job.set_default(&keys, value);
        Ok(())
    }
}

/// The row's job, or a cell's header and what is wrong with the cell.
pub fn read_row<'a>(
    cells: &[Cell<'a>],
    conventions: &Conventions,
) -> Result<Draft, (&'a str, String)> {
    let mut job = Value::Table(Vec::new());
    let mut unreadable = None;
    // A whole table, such as `terms`, goes in before the columns that add to it.
    let mut in_order = Vec::from_iter(cells);
    in_order.sort_by_key(|cell| if cell.path[0] != "method" { cell.path.len().max(2) } else { 2 });
    for cell in in_order {
        if let Err(reason) = conventions.read(cell).and_then(|value| cell.put(value, &mut job)) {
            unreadable = unreadable.or(Some((cell.header, reason)));
        }
    }
    // A list typed without `|` may also have failed to parse above. This check's message is more useful, so it wins.
    for cell in cells {
        run_together::check(cell, &job, conventions).map_err(|reason| (cell.header, reason))?;
    }
    let warnings =
        cells.iter().filter_map(|cell| run_together::warning(cell, conventions)).collect();
    unreadable.map_or(Ok(Draft { warnings, ..Draft::new(job) }), Err)
}
