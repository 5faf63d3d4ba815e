//! From the rows of a DataFrame to jobs.

use pathfold_front::cells::{BookReader, BookRules};
use pathfold_front::{Draft, Value};
use pyo3::prelude::*;

use crate::convert::{field_at, to_value};
use crate::labels;

/// A column that `keep_rest` carries through: its position, and for each row whether the cell is carried.
pub type Rest = (usize, Vec<bool>);

pub struct Frame {
    /// Each row's job, or what is wrong with it.
    pub jobs: Vec<Result<Draft, String>>,
    pub rest: Vec<Rest>,
    pub notes: Vec<String>,
}

/// Reads rows, each given as (name, cells). Text is read as a CSV cell is, and `None` is an empty cell.
pub fn read(
    headers: &[String],
    rows: &[(String, Vec<Bound<PyAny>>)],
    rules: &BookRules,
    is_given: impl Fn(&str) -> bool,
) -> Result<Frame, String> {
    let mut reader = BookReader::new(headers, rules, b',')?;
    let paths = Vec::from_iter(reader.paths().map(|path| path.map(<[String]>::to_vec)));
    let value = |(path, object): (&Option<Vec<String>>, &Bound<PyAny>)| match path {
        // The frame keeps its own ids, whatever their type.
        Some(path) if *path == ["id"] => Value::Null,
        _ => to_value(object, 0),
    };
    let values = Vec::from_iter(
        rows.iter().map(|(_, row)| Vec::from_iter(paths.iter().zip(row).map(value))),
    );
    values.iter().for_each(|row| reader.learn(row));

    let mut rest = Vec::from_iter(reader.rest().map(|(position, _)| (position, Vec::new())));
    for carried in values.iter().filter(|_| rules.keep_rest).map(|row| reader.carried(row)) {
        rest.iter_mut().for_each(|(position, by_row)| by_row.push(carried[*position]));
    }
    let notes = reader.notes(is_given);
    let job = |((name, row), values): (&(String, Vec<Bound<PyAny>>), &Vec<Value>)| {
        let mut draft = reader.read(name, values)?;
        let job = draft.value.clone();
        let warnings = labels::align(&mut draft.value, |wanted| {
            // Skip a field that the job lacks: a vendor's column may have a field's name and yet not be read.
            wanted.iter().take(2).try_fold(&job, |table, key| table.get(key))?;
            // A script term may have a column of its own, or be inside a cell that holds all the terms.
            paths.iter().zip(row).find_map(|(path, object)| {
                let path = path.as_ref()?;
                let (column, inside) = wanted.split_at_checked(path.len())?;
                (path == column).then(|| field_at(object, inside))?.filter(|found| !found.is_none())
            })
        })?;
        draft.warnings.extend(warnings);
        Ok(draft)
    };
    Ok(Frame { jobs: rows.iter().zip(&values).map(job).collect(), rest, notes })
}
