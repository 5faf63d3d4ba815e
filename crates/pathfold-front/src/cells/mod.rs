//! Reading the cells of a spreadsheet or a DataFrame, for the command and the Python package.

mod book;
mod cell;
mod column;
mod group;
mod number;
mod row;
mod run_together;
mod scope;
mod unread;

pub use book::{BookReader, BookRules};
pub(crate) use cell::Conventions;
pub use column::{column_key, column_path};
pub use group::take_group;
use pathfold_input::{FromValue, Place, Value};
pub use row::trimmed;
pub(crate) use row::{Cell, read_row};
pub(crate) use scope::Scope;

use crate::{Draft, percent};

/// A header as the job format spells it: `Dividend Yield` is `dividend_yield`.
pub fn normalise(text: &str) -> String {
    let words = text
        .split(|c: char| c.is_whitespace() || "-_/".contains(c))
        .filter(|word| !word.is_empty());
    words.collect::<Vec<&str>>().join("_").to_lowercase()
}

/// Whether a cell names a type of model, and whether it names a type of product.
pub fn names_a_type(text: &str) -> [bool; 2] {
    let name = Value::Text(text.to_owned());
    Scope::new([Some(&name); 2]).has_types()
}
