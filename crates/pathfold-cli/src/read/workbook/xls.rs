//! The markup of an `.xls` workbook's sheets, and a check on its size.
//!
//! The file is a list of records, which Microsoft's \[MS-XLS\] describes.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::rc::Rc;

use anyhow::{Context, Result};
use calamine::Dimensions;

use super::markup::{Place, STALE};
use super::{Extents, Markup, NumberFormat};

const BEGINNING: u16 = 0x0809;
const SHEET: u16 = 0x0085;
const NUMBER_FORMAT: u16 = 0x041e;
const CELL_FORMAT: u16 = 0x00e0;
const ROW: u16 = 0x0208;
const MERGED_CELLS: u16 = 0x00e5;
const FORMULA: u16 = 0x0006;
/// The record that marks a sheet's formulas as not yet calculated.
const UNCALCULATED: u16 = 0x005e;
/// A record that Excel writes for each sheet, and xlwt does not.
const INDEX: u16 = 0x020b;
/// The single-cell records. Each starts with the cell's row, column and format.
const CELLS: [u16; 7] = [FORMULA, 0x00d6, 0x00fd, 0x0203, 0x0204, 0x0205, 0x027e];
/// A row and a first column, then six bytes for each number that start with its format.
const RUN_OF_NUMBERS: u16 = 0x00bd;

/// A formula's saved value, as four words.
type Saved = [u16; 4];

#[derive(Default)]
struct SheetScan {
    markup: Markup,
    formulas: Vec<(Place, Saved)>,
    is_stale: bool,
    has_index: bool,
}

/// Each sheet's markup, in the order of the sheets.
pub fn markup(file: &[u8]) -> Result<Vec<Markup>> {
    let stream = stream(file)
        .context("cannot be read as a workbook; if it has a password, save it with none")?;
    let (mut sheets, mut extents) = (Vec::new(), Extents::default());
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
            SHEET => {
                sheet_starts.push(usize::from(word(0)) | usize::from(word(2)) << 16);
                sheets.push(SheetScan::default());
            }
            NUMBER_FORMAT => drop(codes.insert(word(0), format_code(body, is_unicode))),
            CELL_FORMAT => {
                let code = codes.get(&word(2)).map_or("", String::as_str);
                let format = NumberFormat::of_excel(word(2).into(), code);
                formats.push(format.has_unit().then(|| Rc::new(format)));
            }
            _ => {}
        }
        let (Some(sheet), row) = (sheet, u32::from(word(0))) else { continue };
        sheets[sheet].take(kind, body);
        for (column, format) in (u32::from(word(2))..).zip(cells) {
            extents.reach(sheet, u64::from(row) + 1, u64::from(column) + 1)?;
            let format = formats.get(usize::from(format)).cloned().flatten();
            sheets[sheet].markup.formats.extend(format.map(|format| ((row, column), format)));
        }
    }
    // xlwt saves every formula as empty text, and does not mark the sheet.
    let has_no_results =
        sheets.iter().flat_map(|sheet| &sheet.formulas).all(|(_, saved)| is_empty_text(saved));
    Ok(sheets.into_iter().map(|sheet| sheet.finish(has_no_results)).collect())
}

impl SheetScan {
    fn take(&mut self, kind: u16, body: &[u8]) {
        const HIDDEN: u16 = 0x20;
        let word = |at: usize| word(body, at).unwrap_or(0);
        let place = |row: usize, column: usize| (u32::from(word(row)), u32::from(word(column)));
        match kind {
            ROW if word(12) & HIDDEN != 0 => {
                self.markup.hidden_rows.push(word(0).into()..u32::from(word(0)) + 1);
            }
            MERGED_CELLS => {
                let starts = (2..body.len().saturating_sub(7)).step_by(8);
                let area = |at| Dimensions { start: place(at, at + 4), end: place(at + 2, at + 6) };
                self.markup.merged.extend(starts.map(area));
            }
            FORMULA => self.formulas.push((place(0, 2), [6, 8, 10, 12].map(word))),
            UNCALCULATED => self.is_stale = true,
            INDEX => self.has_index = true,
            _ => {}
        }
    }

    fn finish(self, workbook_has_no_results: bool) -> Markup {
        let Self { mut markup, formulas, is_stale, has_index } = self;
        if is_stale || (workbook_has_no_results && !has_index) {
            let unworked =
                formulas.iter().filter(|(_, saved)| *saved == [0; 4] || is_empty_text(saved));
            markup.unworked = unworked.map(|(place, _)| (*place, String::new())).collect();
            markup.notes.extend((markup.unworked.len() < formulas.len()).then(|| STALE.to_owned()));
        }
        markup
    }
}

fn is_empty_text(saved: &Saved) -> bool {
    saved[3] == 0xffff && saved[0] & 0xff == 3
}

fn stream(file: &[u8]) -> std::io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (cfb::CompoundFile::open(Cursor::new(file))?, Vec::new());
    let name = if file.exists("Workbook") { "Workbook" } else { "Book" };
    file.open_stream(name)?.take(super::MOST_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Each record's offset in the stream, its kind, and its body.
fn records(stream: &[u8]) -> impl Iterator<Item = (usize, u16, &[u8])> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end;
        end = start + 4 + usize::from(word(stream, start + 2)?);
        Some((start, word(stream, start)?, stream.get(start + 4..end)?))
    })
}

/// The format code in a `NUMBER_FORMAT` record. Only its ASCII characters need to be right.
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
