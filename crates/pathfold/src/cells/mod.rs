//! Reading the cells of a spreadsheet or a DataFrame, for the command and the Python package.

mod cell;
mod column;
mod date;
mod number;
mod row;
mod run_together;

pub use cell::Habits;
pub use column::{column_key, column_path};
use pathfold_core::input::{FromValue, Place, Value};
pub use row::{Cell, keeps_its_space, read_row};

use crate::input::{Draft, percent};

/// A header or a keyword as the job format spells it: `Dividend Yield` is `dividend_yield`.
pub fn normalise(text: &str) -> String {
    let words = text
        .split(|c: char| c.is_whitespace() || "-_/".contains(c))
        .filter(|word| !word.is_empty());
    words.collect::<Vec<&str>>().join("_").to_lowercase()
}

/// The words that the columns `model` and `product` may hold.
pub fn type_names() -> [Vec<&'static str>; 2] {
    [
        pathfold_core::model::KINDS.iter().map(|kind| kind.name).collect(),
        crate::job::KINDS.iter().map(|kind| kind.name).collect(),
    ]
}
