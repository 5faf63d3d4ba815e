//! The rows of a CSV file, as spreadsheets save them.

mod quotes;

use std::io::{self, BufRead, Read};

use anyhow::{Result, bail};
use pathfold_front::Value;
use pathfold_front::cells::trimmed;
pub use quotes::{LEFT_OPEN, holds_two_rows};

use super::Source;
use super::table::Row;

/// The most cells in a row, which is a spreadsheet's limit. Each cell takes memory, even if it is empty.
const MOST_CELLS: usize = 16_384;

/// A sentinel appended to the text. It parses as a blank row, unless an unclosed quote pulls it into a cell.
const END: &str = "\u{1a}\n";

pub fn rows(source: &Source, delimiter: u8) -> Result<impl Iterator<Item = Result<Row>> + use<>> {
    let text =
        Narrow { inner: source.short_lines()?, delimiter, cells: 1, is_quoted: false, line: 1 };
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.chain(END.as_bytes()));
    let (mut record, mut lines_in_cells) = (csv::StringRecord::new(), 0);
    let mut next = move || -> Result<Option<Row>> {
        if !reader.read_record(&mut record)? {
            return Ok(None);
        }
        // The reader's own position for a record is before any blank lines above it.
        let own_lines = record.as_slice().matches('\n').count() as u64;
        let number = (reader.position().line() - 1).saturating_sub(lines_in_cells + own_lines);
        lines_in_cells += own_lines;
        if record.as_slice().ends_with(END) {
            bail!("row {}: a quote is never closed", number + 1);
        }
        if own_lines > 0 && quotes::swallows_rows(&record, delimiter) {
            bail!("row {number}: {}", LEFT_OPEN);
        }
        Ok(Some(Row {
            number,
            cells: record.iter().map(|cell| trimmed(cell).to_owned()).collect(),
            values: record.iter().map(|cell| Value::Text(cell.to_owned())).collect(),
        }))
    };
    Ok(std::iter::from_fn(move || next().transpose()))
}

/// A reader that fails at a line with too many cells, before the CSV parser allocates them.
struct Narrow<R> {
    inner: R,
    delimiter: u8,
    cells: usize,
    is_quoted: bool,
    line: u64,
}

impl<R: BufRead> Read for Narrow<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        for &byte in &buffer[..count] {
            match byte {
                b'\n' => (self.cells, self.is_quoted, self.line) = (1, false, self.line + 1),
                b'"' => self.is_quoted = !self.is_quoted,
                _ => self.cells += usize::from(byte == self.delimiter && !self.is_quoted),
            }
            if self.cells > MOST_CELLS {
                let line = self.line;
                return Err(io::Error::other(format!(
                    "line {line}: a row may have at most {MOST_CELLS} cells"
                )));
            }
        }
        Ok(count)
    }
}
