//! The units of an `.ods` workbook's numbers, and a check on its size.

use std::io::{BufReader, Read};

use anyhow::Result;
use quick_xml::events::{BytesStart, Event};

use super::{Extents, Unit, Units, check_size};

/// Where the reading has got to. A row or a cell stands for as many as it is repeated.
#[derive(Default)]
struct Scan {
    sheet: usize,
    rows: [u64; 2],
    columns: [u64; 2],
    /// The current cell's type of value, and its text as it is shown.
    kind: Option<String>,
    shown: String,
    bytes: u64,
    extents: Extents,
    units: Units,
}

pub fn units(content: impl Read) -> Result<Units> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    reader.config_mut().expand_empty_elements = true;
    let (mut scan, mut buffer) = (Scan::default(), Vec::new());
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer)? {
            Event::Start(element) => scan.start(&element)?,
            Event::Text(text) => scan.shown.push_str(text.as_ref()),
            Event::End(element) => match element.local_name().as_ref() {
                "table" => (scan.sheet, scan.rows) = (scan.sheet + 1, [0; 2]),
                "table-cell" | "covered-table-cell" => scan.end_cell()?,
                _ => {}
            },
            Event::Eof => return Ok(scan.units),
            _ => {}
        }
    }
}

impl Scan {
    fn start(&mut self, element: &BytesStart) -> Result<()> {
        let attribute = |name: &str| -> Result<Option<String>> {
            Ok(element.try_get_attribute(name)?.map(|attribute| attribute.value.into_owned()))
        };
        let after = |[_, end]: [u64; 2], name: &str| -> Result<[u64; 2]> {
            let count: u64 = attribute(name)?.map_or(Ok(1), |count| count.parse())?;
            Ok([end, end.saturating_add(count)])
        };
        match element.local_name().as_ref() {
            "table-row" => {
                (self.rows, self.columns) =
                    (after(self.rows, "table:number-rows-repeated")?, [0; 2])
            }
            "table-cell" | "covered-table-cell" => {
                self.columns = after(self.columns, "table:number-columns-repeated")?;
                // A formula takes memory too.
                self.kind = attribute("office:value-type")?.or(attribute("table:formula")?);
                self.shown.clear();
            }
            _ => {}
        }
        Ok(())
    }

    fn end_cell(&mut self) -> Result<()> {
        let Some(kind) = self.kind.take() else { return Ok(()) };
        let ([top, bottom], [left, right]) = (self.rows, self.columns);
        self.extents.reach(self.sheet, bottom, right)?;
        self.bytes += (bottom - top) * (right - left) * self.shown.len() as u64;
        check_size(self.bytes)?;
        let unit = match kind.as_str() {
            "percentage" => Some(Unit::Percentage),
            "float" => Unit::at_end_of(self.shown.trim()),
            _ => None,
        };
        if let Some(unit) = unit {
            let places =
                (top..bottom).flat_map(|row| (left..right).map(move |column| (row, column)));
            self.units.extend(
                places.map(|(row, column)| ((self.sheet, row as u32, column as u32), unit)),
            );
        }
        Ok(())
    }
}
