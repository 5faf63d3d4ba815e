//! From the rows of a DataFrame to jobs.

use pathfold::cells::{Cell, Habits, column_key, column_path, keeps_its_space, read_row};
use pathfold::input::{Draft, Value};
use pyo3::prelude::*;

use crate::convert::{field_at, to_value};
use crate::labels;

/// The keys under which a column goes in a job, or why there are none.
type Path = Result<Vec<String>, String>;

/// Each row's job, or what is wrong with it. Text is read as a CSV cell is, and `None` is empty.
pub fn rows_to_jobs(
    headers: &[String],
    rows: &[Vec<Bound<PyAny>>],
    keep: &[String],
) -> Result<Vec<Result<Draft, String>>, String> {
    let names: Vec<String> = headers.iter().map(|header| column_key(header)).collect();
    if let Some(index) = (0..names.len()).find(|&index| names[..index].contains(&names[index])) {
        return Err(format!("the column \"{}\" is there twice", headers[index]));
    }
    let paths: Vec<Path> = headers.iter().map(|header| column_path(header)).collect();
    let cells: Vec<Vec<Cell>> = rows.iter().map(|row| field_cells(headers, &paths, row)).collect();
    let mut habits = Habits::new(b',');
    cells.iter().flatten().for_each(|cell| habits.learn(cell));

    let job = |(row, cells): (&Vec<Bound<PyAny>>, &Vec<Cell>)| {
        check_unknown_columns(headers, &paths, row, keep)?;
        let mut draft = read_row(cells, &habits)?;
        labels::align(&mut draft.value, |wanted| {
            // A term may have a column of its own, or be in a cell that has all of them.
            paths.iter().zip(row).find_map(|(path, object)| {
                let path = path.as_ref().ok()?;
                let (column, inside) = wanted.split_at_checked(path.len())?;
                (path == column).then(|| field_at(object, inside))?.filter(|found| !found.is_none())
            })
        })?;
        Ok(draft)
    };
    Ok(rows.iter().zip(&cells).map(job).collect())
}

fn field_cells<'a>(
    headers: &'a [String],
    paths: &'a [Path],
    row: &[Bound<PyAny>],
) -> Vec<Cell<'a>> {
    let mut cells = Vec::new();
    for ((header, path), object) in headers.iter().zip(paths).zip(row) {
        // The frame keeps its own ids, whatever their type.
        if let Ok(path) = path
            && path != &["id"]
            && let Some(value) = contents(object)
        {
            let value = match value {
                Value::Text(text) if !keeps_its_space(path) => Value::Text(text.trim().to_owned()),
                value => value,
            };
            cells.push(Cell { header, path, value });
        }
    }
    cells
}

fn check_unknown_columns(
    headers: &[String],
    paths: &[Path],
    row: &[Bound<PyAny>],
    keep: &[String],
) -> Result<(), String> {
    for ((header, path), object) in headers.iter().zip(paths).zip(row) {
        if let Err(reason) = path
            && !keep.contains(header)
            && contents(object).is_some()
        {
            return Err(format!(
                "column \"{header}\": {reason}; drop it, or carry it through with keep=[\"{header}\"]"
            ));
        }
    }
    Ok(())
}

/// What a cell holds, unless it is empty.
pub fn contents(object: &Bound<PyAny>) -> Option<Value> {
    match to_value(object, 0) {
        Value::Null => None,
        Value::Text(text) if text.trim().is_empty() => None,
        value => Some(value),
    }
}
