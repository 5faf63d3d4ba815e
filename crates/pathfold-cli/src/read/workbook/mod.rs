//! Workbooks: `.xlsx`, `.xls` and `.ods`.
//!
//! calamine reads the values. A strike of 1.05 that is shown as `105%` is a share of the level, as
//! it is in CSV, so each format's module also finds the units that numbers are shown in, with the
//! rest of a sheet's markup.

mod format;
mod markup;
mod ods;
mod sheet;
mod unit;
mod xls;
mod xlsx;
mod xml;

use std::collections::HashMap;
use std::io::{self, Cursor, Read};
use std::panic::{self, UnwindSafe};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use calamine::{Ods, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsx};
use format::NumberFormat;
use markup::Markup;
pub use sheet::Sheet;
use unit::Unit;
use zip::ZipArchive;

/// The largest size of a workbook, packed or unpacked. It is held in memory.
const MOST_BYTES: u64 = 256 << 20;
const MOST_CELLS: u64 = 5_000_000;

const UNREADABLE: &str = "cannot be read as a workbook";

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

type Bytes = Cursor<Arc<[u8]>>;

pub struct Workbook {
    sheets: Sheets<Bytes>,
    /// The markup of each `.xls` or `.ods` sheet, held until that sheet is read.
    markup: Vec<Markup>,
    /// The archive of an `.xlsx` file, from which its markup is read.
    package: Option<xlsx::Package>,
}

impl Workbook {
    /// Whether a file that starts with these bytes is a workbook, whatever its name.
    pub fn starts(bytes: &[u8]) -> bool {
        bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
    }

    pub fn open(file: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        check_size(file.take(MOST_BYTES + 1).read_to_end(&mut bytes)? as u64)?;
        let bytes = Bytes::new(bytes.into());
        if bytes.get_ref().starts_with(COMPOUND_FILE) {
            let markup = xls::markup(bytes.get_ref())?;
            let sheets = Sheets::Xls(without_panic(|| Xls::new(bytes))?.context(UNREADABLE)?);
            return Ok(Self { sheets, markup, package: None });
        }
        let mut archive = ZipArchive::new(bytes.clone()).context(UNREADABLE)?;
        // An archive's own list of sizes may be untrue.
        let mut size = 0;
        for index in 0..archive.len() {
            let mut part = archive.by_index(index).context(UNREADABLE)?.take(MOST_BYTES + 1 - size);
            size += io::copy(&mut part, &mut io::sink()).context(UNREADABLE)?;
            check_size(size)?;
        }
        ensure!(
            archive.index_for_name("xl/workbook.bin").is_none(),
            "is an .xlsb workbook; save it as .xlsx"
        );
        if archive.index_for_name("content.xml").is_some() {
            let markup = ods::markup(&mut archive)?;
            let sheets = Sheets::Ods(Ods::new(bytes).context(UNREADABLE)?);
            return Ok(Self { sheets, markup, package: None });
        }
        let sheets = Sheets::Xlsx(Xlsx::new(bytes).context(UNREADABLE)?);
        let package = xlsx::Package::open(archive).context(UNREADABLE)?;
        Ok(Self { sheets, markup: Vec::new(), package: Some(package) })
    }

    /// The position and name of the `wanted` sheet, given by name or number, or else of every visible worksheet.
    pub fn choose(&self, wanted: Option<&str>) -> Result<Vec<(usize, String)>> {
        let all = self.sheets.sheets_metadata();
        let named = |position: usize| (position, all[position].name.clone());
        let Some(wanted) = wanted else {
            let is_shown = |&position: &usize| {
                (all[position].typ, all[position].visible)
                    == (SheetType::WorkSheet, SheetVisible::Visible)
            };
            return Ok((0..all.len()).filter(is_shown).map(named).collect());
        };
        let by_name = all
            .iter()
            .position(|sheet| sheet.name.trim().to_lowercase() == wanted.trim().to_lowercase());
        let by_number = wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let Some(position) = by_name.or(by_number.filter(|&position| position < all.len())) else {
            let names = Vec::from_iter(
                all.iter().map(|sheet| format!("\"{}\"", crate::printable(&sheet.name))),
            );
            bail!("has no sheet \"{wanted}\"; its sheets are {}", names.join(", "));
        };
        Ok(vec![named(position)])
    }

    pub fn sheet(&mut self, position: usize) -> Result<Sheet> {
        let name = self.sheets.sheets_metadata()[position].name.clone();
        if let (Sheets::Xlsx(workbook), Some(package)) = (&mut self.sheets, &mut self.package) {
            return xlsx::sheet(workbook, package, &name);
        }
        let markup = self.markup.get_mut(position).map(std::mem::take).unwrap_or_default();
        let (range, mut sheet) = (self.sheets.worksheet_range(&name)?, Sheet::default());
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            let place = (top + row as u32, left + column as u32);
            sheet.put(place, data, markup.formats.get(&place).map(AsRef::as_ref))?;
        }
        sheet.marked_up(markup)
    }
}

/// Turns a panic into an error, as calamine can panic on a damaged `.xls`. Swapping the global
/// panic hook is safe because no other thread is at work while files are opened.
fn without_panic<T>(read: impl FnOnce() -> T + UnwindSafe) -> Result<T> {
    let usual_report = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(read);
    panic::set_hook(usual_report);
    outcome.map_err(|_| anyhow!("{UNREADABLE}: it is damaged"))
}

fn check_size(bytes: u64) -> Result<()> {
    ensure!(
        bytes <= MOST_BYTES,
        "a workbook may unpack to at most {} MiB; save it as CSV, which is streamed",
        MOST_BYTES >> 20
    );
    Ok(())
}

fn check_cells(count: u64) -> Result<()> {
    ensure!(
        count <= MOST_CELLS,
        "a workbook may span at most {MOST_CELLS} cells; save it as CSV, which is streamed"
    );
    Ok(())
}

/// The rows and columns that each sheet spans. calamine allocates every cell in that rectangle, even empty ones.
#[derive(Default)]
struct Extents {
    by_sheet: HashMap<usize, [u64; 2]>,
    cells: u64,
}

impl Extents {
    fn reach(&mut self, sheet: usize, rows: u64, columns: u64) -> Result<()> {
        let [height, width] = self.by_sheet.entry(sheet).or_default();
        self.cells -= *height * *width;
        (*height, *width) = (rows.max(*height), columns.max(*width));
        self.cells = self.cells.saturating_add(height.saturating_mul(*width));
        check_cells(self.cells)
    }
}
