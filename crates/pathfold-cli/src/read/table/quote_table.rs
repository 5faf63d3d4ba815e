//! A CSV file or a sheet of quoted options.

use std::path::Path;

use anyhow::{Result, ensure};
use pathfold_front::Value;
use pathfold_front::cells::trimmed;
use pathfold_front::quote_table::{Table, field_of};

use super::grid::{Grid, Header};
use crate::read::Input;

pub fn quote_table(path: &Path, sheet: Option<&str>) -> Result<Table> {
    let has_field = |cells: &[String], name| cells.iter().any(|cell| field_of(cell) == Some(name));
    let header = Header {
        tests: vec![Box::new(|cells| has_field(cells, "expiry") && has_field(cells, "strike"))],
        if_missing: "has no header row with the columns expiry and strike; `pathfold example quotes` prints one".to_owned(),
    };
    let (grid, mut rows) = (Grid::open(Input::open(path)?, path, sheet, &header)?, Vec::new());
    for row in grid.rows()? {
        let row = row?;
        let has_header =
            |index: usize| grid.headers.get(index).is_some_and(|header| !header.is_empty());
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
        let is_name = |index: usize| {
            grid.headers.get(index).is_some_and(|header| field_of(header) == Some("asset"))
        };
        let value = |(index, (text, value)): (usize, (String, Value))| match value {
            _ if text.is_empty() => Value::Null,
            _ if is_name(index) => Value::Text(text),
            Value::Text(typed) => Value::Text(trimmed(&typed).to_owned()),
            number => number,
        };
        let values = row.cells.into_iter().zip(row.values).enumerate().map(value).collect();
        rows.push((format!("row {}", row.number), values));
    }
    Ok(Table { delimiter: grid.delimiter(), headers: grid.headers, rows })
}
