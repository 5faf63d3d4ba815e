//! What a sheet says of its cells, apart from their values.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use calamine::Dimensions;

use super::NumberFormat;

/// A row and a column, each from 0.
pub type Place = (u32, u32);

#[derive(Default)]
pub struct Markup {
    /// Only those that have a unit. Those of `.xlsx` are found with the values instead.
    pub formats: HashMap<Place, Rc<NumberFormat>>,
    pub merged: Vec<Dimensions>,
    pub hidden_rows: Vec<Range<u32>>,
    /// The formulas that were never worked out, each with as much of its text as is known.
    pub unworked: Vec<(Place, String)>,
    /// For standard error, if this is the sheet that is read.
    pub notes: Vec<String>,
}

/// Said of a sheet that asks to be worked out again, if the saved values of formulas are used.
pub const STALE: &str = "its formulas are marked to be worked out again, so the values that they \
    were saved with may be out of date";

/// As a spreadsheet writes it: `AB12`.
pub fn cell_name((row, column): Place) -> String {
    let places = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let letters = Vec::from_iter(places.map(|rest| char::from(b'A' + (rest % 26) as u8)));
    format!("{}{}", String::from_iter(letters.iter().rev()), u64::from(row) + 1)
}

/// The first few, and how many more there are.
pub fn some_of(names: impl ExactSizeIterator<Item = String>) -> String {
    const MOST_NAMED: usize = 5;
    let more = names.len().saturating_sub(MOST_NAMED);
    let named = Vec::from_iter(names.take(MOST_NAMED)).join(", ");
    if more > 0 { format!("{named} and {more} more") } else { named }
}
