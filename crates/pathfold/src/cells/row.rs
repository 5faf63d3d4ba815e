//! From the cells of a row, in a CSV book or a DataFrame, to a job.

use super::{Draft, Habits, Value, run_together};

/// A cell that is not empty, in a column that is a field other than the id.
pub struct Cell<'a> {
    pub header: &'a str,
    /// The keys under which it goes in the job.
    pub path: &'a [String],
    /// Text has yet to be read, and is trimmed unless it [keeps its space](keeps_its_space).
    /// Anything else is taken as it is.
    pub value: Value,
}

/// Whether a column's text must not be trimmed. The indentation of a script's first line counts.
pub fn keeps_its_space(path: &[String]) -> bool {
    path == ["product", "script"]
}

impl Cell<'_> {
    /// The name that says how to read it. A term that the user calls `strike` is still of `terms`.
    pub(super) fn field(&self) -> &str {
        match self.path {
            [table, field, _] if table == "product" => field,
            path => path.last().map_or("", String::as_str),
        }
    }

    /// Text that has yet to be read, which a script or a file's name never is.
    pub(super) fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) if !["script", "script_file"].contains(&self.field()) => Some(text),
            _ => None,
        }
    }

    /// Puts its value in the job, unless a column such as `terms` has given that part already.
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

/// The row's job, or what is wrong with which column.
pub fn read_row(cells: &[Cell], habits: &Habits) -> Result<Draft, String> {
    let mut job = Value::Table(Vec::new());
    let mut unreadable = None;
    // A whole table, such as `terms`, goes in before the columns that add to it.
    let mut in_order = Vec::from_iter(cells);
    in_order.sort_by_key(|cell| if cell.path[0] != "method" { cell.path.len().max(2) } else { 2 });
    for cell in in_order {
        if let Err(reason) = habits.read(cell).and_then(|value| cell.put(value, &mut job)) {
            unreadable = unreadable.or(Some(fault(cell, &reason)));
        }
    }
    // A list that has run together may be unreadable too, and this gives the better advice.
    for cell in cells {
        run_together::check(cell, &job, habits).map_err(|reason| fault(cell, &reason))?;
    }
    let warnings = cells.iter().filter_map(|cell| run_together::warning(cell, habits)).collect();
    unreadable.map_or(Ok(Draft { value: job, warnings }), Err)
}

fn fault(cell: &Cell, reason: &str) -> String {
    format!("column \"{}\": {reason}", cell.header)
}
