//! A CSV file of quoted options.

use std::path::Path;

use anyhow::{Result, ensure};
use pathfold::calibrate::table::{Table, field_of};
use pathfold::input::Value;

use super::rows::{Header, Layout};
use crate::read::Source;

const HEADER: Header = Header {
    is_in: |cells| {
        ["expiry", "strike"]
            .iter()
            .all(|&name| cells.iter().any(|cell| field_of(cell) == Some(name)))
    },
    if_missing: "has no header row with the columns expiry and strike; `pathfold example quotes` prints one",
};

pub fn quote_table(path: &Path) -> Result<Table> {
    let source = Source::open(path)?;
    let (layout, mut rows) = (Layout::find(&source, &HEADER)?, Vec::new());
    for row in layout.rows(&source)? {
        let row = row?;
        let has_header =
            |index: usize| layout.headers.get(index).is_some_and(|header| !header.is_empty());
        // A DataFrame is saved with its index in a first column that has no header.
        ensure!(
            row.cells
                .iter()
                .enumerate()
                .skip(1)
                .all(|(index, cell)| cell.is_empty() || has_header(index)),
            "row {}: has a cell with no header; a cell that holds the delimiter needs quotes",
            row.number
        );
        let value = |cell: String| if cell.is_empty() { Value::Null } else { Value::Text(cell) };
        rows.push((format!("row {}", row.number), row.cells.into_iter().map(value).collect()));
    }
    Ok(Table { headers: layout.headers, rows, delimiter: layout.delimiter })
}
