//! Finding the header, and the rows under it.

use std::io::Read;

use anyhow::{Result, anyhow, bail};

use super::quotes;
use crate::read::Source;

/// How far down the header may be.
const MOST_TITLE_ROWS: usize = 100;

/// Added to the text. It is a blank row, unless a quote that is left open takes it into a cell.
const END: &str = "\u{1a}\n";

pub struct Row {
    /// As a spreadsheet numbers it.
    pub number: u64,
    /// With no space around them.
    pub cells: Vec<String>,
    /// The same cells, with their space.
    pub as_typed: csv::StringRecord,
}

pub struct Layout {
    pub delimiter: u8,
    pub header_row: u64,
    pub headers: Vec<String>,
}

/// How a kind of file's header is known.
pub struct Header {
    pub is_in: fn(&[String]) -> bool,
    pub if_missing: &'static str,
}

impl Layout {
    /// The header is the first row that looks like one under some delimiter.
    pub fn find(source: &Source, header: &Header) -> Result<Self> {
        let mut first_fault = None;
        for delimiter in [b',', b';', b'\t'] {
            for row in all_rows(source, delimiter)?.take(MOST_TITLE_ROWS) {
                // Under the wrong delimiter, the quote that ends a cell can seem to open one.
                let Row { number, cells, .. } = match row {
                    Ok(row) => row,
                    Err(fault) => {
                        first_fault.get_or_insert(fault);
                        break;
                    }
                };
                if (header.is_in)(&cells) {
                    return Ok(Self { delimiter, header_row: number, headers: cells });
                }
            }
        }
        Err(first_fault.unwrap_or_else(|| anyhow!(header.if_missing)))
    }

    /// The rows that hold data: neither blank nor a repeat of the header.
    pub fn rows(&self, source: &Source) -> Result<impl Iterator<Item = Result<Row>> + use<>> {
        let (header_row, headers) = (self.header_row, self.headers.clone());
        let is_job = move |row: &Row| {
            row.number > header_row
                && row.cells != headers
                && row.cells.iter().any(|cell| !cell.is_empty())
        };
        Ok(all_rows(source, self.delimiter)?.filter(move |row| row.as_ref().map_or(true, &is_job)))
    }
}

fn all_rows(source: &Source, delimiter: u8) -> Result<impl Iterator<Item = Result<Row>> + use<>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(source.reader()?.chain(END.as_bytes()));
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
            bail!("row {number}: a quote is left open, and takes in the rows up to the next quote");
        }
        let trim = |cell: &str| {
            cell.trim_matches(|c: char| {
                c.is_whitespace() || ['\u{feff}', '\u{200b}', '\u{1a}'].contains(&c)
            })
            .to_owned()
        };
        Ok(Some(Row { number, cells: record.iter().map(trim).collect(), as_typed: record.clone() }))
    };
    Ok(std::iter::from_fn(move || next().transpose()))
}
