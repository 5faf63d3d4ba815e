//! Messages about columns that are not read.

use pathfold_input::{nearest, synonym};

use super::column::field_names;
use super::normalise;

/// A column that has cells, and that a row neither reads nor carries through.
pub struct Unread<'a> {
    pub position: usize,
    pub header: &'a str,
    pub reason: String,
}

/// One error for all the columns, with the remedies given as command-line flags or as Python arguments.
pub fn error(columns: &[Unread], is_python: bool) -> String {
    let fault = |Unread { position, header, reason }: &Unread| match *header {
        "" => format!("column {}: {reason}", position + 1),
        _ => format!("column \"{header:.60}\": {reason}"),
    };
    let faults = Vec::from_iter(columns.iter().map(fault)).join("; ");
    let headers = columns.iter().map(|column| column.header).filter(|header| !header.is_empty());
    let headers = Vec::from_iter(headers);
    let keep = match (&headers[..], is_python) {
        ([], _) => return faults,
        ([header], true) => format!("keep=[\"{header:.60}\"] or keep_rest=True"),
        ([header], false) => format!("--keep \"{header:.60}\" or --keep-rest"),
        (_, true) => "keep=[...] or keep_rest=True".to_owned(),
        (_, false) => "--keep or --keep-rest".to_owned(),
    };
    let rename = if is_python { "Rename a column" } else { "Use --rename COLUMN=FIELD" };
    format!("{faults}. {rename}, remove it, or carry it through with {keep}")
}

/// The field that a carried-through column was probably meant to be: its header is a synonym of the field, or a typo
/// of a letter or two.
pub fn resembled_field(header: &str) -> Option<&'static str> {
    let (name, fields) = (normalise(header), field_names());
    let is_slip = |field: &&str| {
        field.len() > 4 && field.len().abs_diff(name.len()) <= 1 && name.starts_with(&field[..2])
    };
    synonym(&name, &fields).or_else(|| nearest(&name, &fields).filter(is_slip))
}
