//! Reading the cells of a spreadsheet or a DataFrame, for the command and the Python package.

mod cell;
mod date;
mod number;
mod row;
mod run_together;

pub use cell::Habits;
use pathfold_core::input::{FromValue, Kind, Place, Value, nearest};
pub use row::{Cell, read_row};

use crate::input::{Draft, percent};
use crate::{Job, Lsm, Method, Multilevel};

/// Every column that a book may have, with the keys of the table in a job that it goes into.
fn columns() -> impl Iterator<Item = (&'static str, &'static [&'static str])> {
    fn fields<T>(kinds: &[Kind<T>]) -> Vec<&'static str> {
        kinds.iter().flat_map(|kind| kind.fields.concat()).collect()
    }
    let groups: [(Vec<&str>, &[&str]); 6] = [
        (Job::FIELDS.to_vec(), &[]),
        (fields(pathfold_core::model::KINDS), &["model"]),
        (fields(crate::job::KINDS), &["product"]),
        (Method::FIELDS.to_vec(), &["method"]),
        (Lsm::FIELDS.to_vec(), &["method", "lsm"]),
        (Multilevel::FIELDS.to_vec(), &["method", "multilevel"]),
    ];
    let is_table = |name: &&str| ["method", "lsm", "multilevel"].contains(name);
    groups.into_iter().flat_map(move |(names, table)| {
        names.into_iter().filter(move |name| !is_table(name)).map(move |name| (name, table))
    })
}

/// A header or a keyword as the job format spells it: `Dividend Yield` is `dividend_yield`.
pub fn normalise(text: &str) -> String {
    let words = text
        .split(|c: char| c.is_whitespace() || "-_/".contains(c))
        .filter(|word| !word.is_empty());
    words.collect::<Vec<&str>>().join("_").to_lowercase()
}

/// The keys under which a book's column goes in a job, or why there are none.
pub fn column_path(header: &str) -> Result<Vec<&'static str>, String> {
    let wanted = normalise(header);
    match columns().find(|(name, _)| *name == wanted) {
        Some((name @ ("model" | "product"), _)) => Ok(vec![name, "type"]),
        Some((name, table)) => Ok([table, &[name]].concat()),
        None => {
            let hint = nearest(&wanted, &Vec::from_iter(columns().map(|(name, _)| name)));
            Err(format!(
                "is no known field{}",
                hint.map(|name| format!(" (did you mean {name}?)")).unwrap_or_default()
            ))
        }
    }
}

/// The words that the columns `model` and `product` may hold.
pub fn type_names() -> [Vec<&'static str>; 2] {
    [
        pathfold_core::model::KINDS.iter().map(|kind| kind.name).collect(),
        crate::job::KINDS.iter().map(|kind| kind.name).collect(),
    ]
}
