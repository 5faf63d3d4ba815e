//! Telling an unclosed quotation mark from a genuine multi-line cell.
//!
//! Both can be well-formed CSV, so the content decides: a row has one model and one product.

use csv::StringRecord;
use pathfold_front::cells::{names_a_type, normalise};

pub const LEFT_OPEN: &str = "a quote is left open, and takes in the rows up to the next quote";

/// The fewest cells in a job's row. A shorter line, such as prose that names a product, is not taken for a row.
const LEAST_CELLS: usize = 7;

/// Whether two of the record's lines would each be a row, or the header, if it had no quotes.
pub fn swallows_rows(record: &StringRecord, delimiter: u8) -> bool {
    let delimiter = char::from(delimiter);
    let text = Vec::from_iter(record).join(&delimiter.to_string()).replace('"', "");
    let lines: Vec<Vec<String>> = text
        .lines()
        .map(|line| Vec::from_iter(line.split(delimiter).map(normalise)))
        .filter(|cells| cells.len() >= LEAST_CELLS)
        .collect();
    // A script's own lines may well name a product, as `max(spot, barrier, 0)` does.
    let is_script = record.iter().any(|cell| normalise(cell) == "script");
    let signs = ["model", "product"].into_iter().enumerate();
    signs.filter(|&(_, header)| !(is_script && header == "product")).any(|(index, header)| {
        let is_type = |cell: &String| cell == header || names_a_type(cell)[index];
        lines.iter().filter(|cells| cells.iter().any(is_type)).count() > 1
    })
}

/// Whether two of a row's lines would each have a cell for every column, if it had no quotes.
pub fn holds_two_rows(cells: &[String], delimiter: u8, columns: usize) -> bool {
    let (delimiter, is_multiline) =
        (char::from(delimiter), cells.iter().any(|cell| cell.contains('\n')));
    let is_whole = |line: &&str| line.split(delimiter).count() == columns;
    is_multiline && cells.join(&delimiter.to_string()).lines().filter(is_whole).count() > 1
}
