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
    /// The number formats that have a unit, by cell. Empty for `.xlsx`, whose formats are read with the values.
    pub formats: HashMap<Place, Rc<NumberFormat>>,
    pub merged: Vec<Dimensions>,
    pub hidden_rows: Vec<Range<u32>>,
    /// Formulas that were never calculated, each with as much of its text as is known.
    pub unworked: Vec<(Place, String)>,
    /// Notes to print on standard error, if this is the sheet that is read.
    pub notes: Vec<String>,
}

/// The note for a sheet that is marked for recalculation, if the saved values of its formulas are used.
pub const STALE: &str = "its formulas are marked to be worked out again, so the values that they \
    were saved with may be out of date";

/// A cell's name as a spreadsheet writes it, such as `AB12`.
pub fn cell_name((row, column): Place) -> String {
    let places = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let letters = Vec::from_iter(places.map(|rest| char::from(b'A' + (rest % 26) as u8)));
    format!("{}{}", String::from_iter(letters.iter().rev()), u64::from(row) + 1)
}

/// Lists the first few names, and counts the rest.
pub fn some_of(names: impl ExactSizeIterator<Item = String>) -> String {
    const MOST_NAMED: usize = 5;
    let more = names.len().saturating_sub(MOST_NAMED);
    let named = Vec::from_iter(names.take(MOST_NAMED)).join(", ");
    if more > 0 { format!("{named} and {more} more") } else { named }
}
