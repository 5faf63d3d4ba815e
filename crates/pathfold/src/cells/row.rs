//! From the cells of a row, in a CSV book or a DataFrame, to a job.

use super::{Draft, Habits, Value, run_together};

/// A cell that is not empty, in a column that is a field other than the id.
pub struct Cell<'a> {
    pub header: &'a str,
    /// The keys under which it goes in the job.
    pub path: &'a [&'static str],
    /// Text, with no space around it, has yet to be read. Anything else is taken as it is.
    pub value: Value,
}

impl Cell<'_> {
    pub(super) fn field(&self) -> &'static str {
        self.path.last().copied().unwrap_or_default()
    }

    pub(super) fn text(&self) -> Option<&str> {
        if let Value::Text(text) = &self.value { Some(text) } else { None }
    }
}

/// The row's job, or what is wrong with which column.
pub fn read_row(cells: &[Cell], habits: &Habits) -> Result<Draft, String> {
    let mut job = Value::Table(Vec::new());
    let mut unreadable = None;
    for cell in cells {
        match habits.read(cell) {
            Ok(value) => job.set_default(cell.path, value),
            Err(reason) => unreadable = unreadable.or(Some(fault(cell, &reason))),
        }
    }
    // A list that has run together may be unreadable too, and this gives the better advice.
    for cell in cells {
        run_together::check(cell, &job, habits).map_err(|reason| fault(cell, &reason))?;
    }
    let warnings = cells.iter().filter_map(run_together::warning).collect();
    unreadable.map_or(Ok(Draft { value: job, warnings }), Err)
}

fn fault(cell: &Cell, reason: &str) -> String {
    format!("column \"{}\": {reason}", cell.header)
}
