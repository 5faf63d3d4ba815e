//! A sheet's cells, as the rows of a book.

use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::Result;
use calamine::{Data, ExcelDateTime};
use pathfold::cells::trimmed;
use pathfold::input::{Moment, Value};

use super::{Unit, check_cells, check_size};
use crate::read::table::Row;

/// A date's format on a number below this is a slip: it is a time in years, in a column of dates.
const LEAST_SERIAL: f64 = 1_000.0;

/// Only the cells that are filled are held.
#[derive(Default)]
pub struct Sheet {
    /// Each cell's column, its text, and its value.
    rows: BTreeMap<u32, Vec<(u32, String, Value)>>,
    cells: u64,
    bytes: u64,
}

impl Sheet {
    pub(super) fn put(
        &mut self,
        (row, column): (u32, u32),
        data: &Data,
        unit: Option<Unit>,
    ) -> Result<()> {
        let as_text = |text: String| (trimmed(&text).to_owned(), Value::Text(text));
        let (text, value) = match (data, unit) {
            (Data::Empty, _) => return Ok(()),
            (&Data::Int(whole), _) => number(whole as f64, unit),
            (&Data::Float(float), _) => number(float, unit),
            (Data::DateTime(date), _) if date.is_duration() => {
                as_text(format!("a span of {} days", date.as_f64()))
            }
            (Data::DateTime(date), _) if date.as_f64() < LEAST_SERIAL => {
                number(date.as_f64(), None)
            }
            (Data::DateTime(date), _) => as_text(iso(date)),
            (Data::DateTimeIso(text), _) => as_text(text.trim_end_matches("T00:00:00").to_owned()),
            (Data::String(text), _) => as_text(text.replace("\r\n", "\n")),
            (other, _) => as_text(other.to_string()),
        };
        // Many cells can share one long text in the file.
        (self.cells, self.bytes) = (self.cells + 1, self.bytes + text.len() as u64);
        check_cells(self.cells).and(check_size(self.bytes))?;
        self.rows.entry(row).or_default().push((column, text, value));
        Ok(())
    }

    /// The rows that have anything, each with at least `width` cells.
    pub fn rows(self: Rc<Self>, width: usize) -> impl Iterator<Item = Row> {
        Vec::from_iter(self.rows.keys().copied()).into_iter().map(move |index| {
            let filled = &self.rows[&index];
            let width =
                filled.iter().map(|(column, ..)| *column as usize + 1).fold(width, usize::max);
            let (mut cells, mut values) = (vec![String::new(); width], vec![Value::Null; width]);
            for (column, text, value) in filled {
                (cells[*column as usize], values[*column as usize]) = (text.clone(), value.clone());
            }
            Row { number: u64::from(index) + 1, cells, values }
        })
    }
}

fn number(number: f64, unit: Option<Unit>) -> (String, Value) {
    match unit {
        Some(unit) => {
            let [shown, exact] = unit.texts(number);
            (shown, Value::Text(exact))
        }
        None => (number.to_string(), Value::Number(number)),
    }
}

fn iso(date: &ExcelDateTime) -> String {
    // Old Mac workbooks count their days from 1904.
    let from_1900 = ExcelDateTime::new(date.as_f64(), calamine::ExcelDateTimeType::DateTime, false);
    let serial = date.as_f64() + if *date == from_1900 { 0.0 } else { 1_462.0 };
    Moment::from_serial(serial).map_or_else(|| serial.to_string(), |moment| moment.to_string())
}
