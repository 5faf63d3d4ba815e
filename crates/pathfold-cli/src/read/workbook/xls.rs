//! The units of an `.xls` workbook's numbers, and a check on its size.
//!
//! The file is a list of records, which Microsoft's \[MS-XLS\] describes.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use anyhow::{Context, Result};

use super::{Extents, Unit, Units};

const BEGINNING: u16 = 0x0809;
const SHEET: u16 = 0x0085;
const NUMBER_FORMAT: u16 = 0x041e;
const CELL_FORMAT: u16 = 0x00e0;
/// Each starts with its row, its column and its format.
const CELLS: [u16; 7] = [0x0006, 0x00d6, 0x00fd, 0x0203, 0x0204, 0x0205, 0x027e];
/// A row and a first column, then six bytes for each number that start with its format.
const RUN_OF_NUMBERS: u16 = 0x00bd;

pub fn units(file: &[u8]) -> Result<Units> {
    let stream = stream(file)
        .context("cannot be read as a workbook; if it has a password, save it with none")?;
    let (mut units, mut extents) = (Units::new(), Extents::default());
    let (mut codes, mut formats, mut sheet_starts) = (HashMap::new(), Vec::new(), Vec::new());
    let (mut is_unicode, mut sheet) = (true, None);
    for (start, kind, body) in records(&stream) {
        let word = |at: usize| word(body, at).unwrap_or(0);
        let cells = match kind {
            RUN_OF_NUMBERS => {
                (0..body.len().saturating_sub(6) / 6).map(|index| word(4 + 6 * index)).collect()
            }
            _ if CELLS.contains(&kind) => vec![word(4)],
            _ => Vec::new(),
        };
        match kind {
            BEGINNING if start == 0 => is_unicode = word(0) >= 0x0600,
            BEGINNING => sheet = sheet_starts.iter().position(|&own| own == start).or(sheet),
            SHEET => sheet_starts.push(usize::from(word(0)) | usize::from(word(2)) << 16),
            NUMBER_FORMAT => drop(codes.insert(word(0), format_code(body, is_unicode))),
            CELL_FORMAT => formats.push(Unit::of_format(
                word(2).into(),
                codes.get(&word(2)).map_or("", String::as_str),
            )),
            _ => {}
        }
        let (Some(sheet), row) = (sheet, u32::from(word(0))) else { continue };
        for (column, format) in (u32::from(word(2))..).zip(cells) {
            extents.reach(sheet, u64::from(row) + 1, u64::from(column) + 1)?;
            let unit = formats.get(usize::from(format)).copied().flatten();
            units.extend(unit.map(|unit| ((sheet, row, column), unit)));
        }
    }
    Ok(units)
}

fn stream(file: &[u8]) -> std::io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (cfb::CompoundFile::open(Cursor::new(file))?, Vec::new());
    let name = if file.exists("Workbook") { "Workbook" } else { "Book" };
    file.open_stream(name)?.take(super::MOST_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Where each starts, its kind, and its body.
fn records(stream: &[u8]) -> impl Iterator<Item = (usize, u16, &[u8])> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end;
        end = start + 4 + usize::from(word(stream, start + 2)?);
        Some((start, word(stream, start)?, stream.get(start + 4..end)?))
    })
}

/// Only its ASCII matters here.
fn format_code(body: &[u8], is_unicode: bool) -> String {
    let text = body.get(if is_unicode { 5 } else { 3 }..).unwrap_or_default();
    if is_unicode && body.get(4).is_some_and(|flags| flags & 1 == 1) {
        return String::from_utf16_lossy(&Vec::from_iter(
            text.chunks(2).filter_map(|pair| word(pair, 0)),
        ));
    }
    text.iter().copied().map(char::from).collect()
}

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}
