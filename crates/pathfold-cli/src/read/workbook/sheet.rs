//! A sheet's cells, as the rows of a book.

use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::Result;
use calamine::{Data, Dimensions, ExcelDateTime};
use pathfold_front::cells::trimmed;
use pathfold_front::{Moment, Value};

use super::markup::{Place, cell_name, some_of};
use super::{Markup, NumberFormat, Unit, check_cells, check_size};
use crate::read::table::Row;

/// The least serial number read as a date. A smaller number with a date format is a time in years in a column of dates.
const LEAST_SERIAL: f64 = 1_000.0;

/// A sheet, stored sparsely: only the filled cells are held.
#[derive(Default)]
pub struct Sheet {
    rows: BTreeMap<u32, BTreeMap<u32, Cell>>,
    cells: u64,
    bytes: u64,
    /// The hidden rows that have content.
    hidden_rows: Vec<u32>,
    notes: Vec<String>,
}

#[derive(Clone)]
struct Cell {
    text: String,
    value: Value,
    /// The last column that the cell covers, which is past its own if the cell is merged across columns.
    last_column: u32,
}

impl Sheet {
    pub(super) fn put(
        &mut self,
        place: Place,
        data: &Data,
        format: Option<&NumberFormat>,
    ) -> Result<()> {
        let unit = |number| format.and_then(|format| format.unit(number));
        let as_text = |text: String| (trimmed(&text).to_owned(), Value::Text(text));
        let (text, value) = match data {
            Data::Empty => return Ok(()),
            &Data::Int(whole) => number(whole as f64, unit(whole as f64)),
            &Data::Float(float) => number(float, unit(float)),
            // calamine detects a date from its format's first section, which may not be the section displayed.
            Data::DateTime(date) if unit(date.as_f64()).is_some() => {
                number(date.as_f64(), unit(date.as_f64()))
            }
            Data::DateTime(date) if date.is_duration() => {
                as_text(format!("a span of {} days", date.as_f64()))
            }
            Data::DateTime(date) if date.as_f64() < LEAST_SERIAL => number(date.as_f64(), None),
            Data::DateTime(date) => as_text(iso(date)),
            Data::DateTimeIso(text) => as_text(text.trim_end_matches("T00:00:00").to_owned()),
            Data::String(text) => as_text(text.replace("\r\n", "\n")),
            other => as_text(other.to_string()),
        };
        self.insert(place, Cell { text, value, last_column: place.1 })
    }

    fn insert(&mut self, (row, column): Place, cell: Cell) -> Result<()> {
        // Many cells can share one long text in the file.
        (self.cells, self.bytes) = (self.cells + 1, self.bytes + cell.text.len() as u64);
        check_cells(self.cells).and(check_size(self.bytes))?;
        self.rows.entry(row).or_default().insert(column, cell);
        Ok(())
    }

    /// Applies the markup, once all the sheet's values are in.
    pub(super) fn marked_up(mut self, markup: Markup) -> Result<Self> {
        let Markup { merged, mut hidden_rows, unworked, notes, .. } = markup;
        self.notes = notes;
        // An uncalculated formula must not be read as empty or as 0.
        for (place, formula) in &unworked {
            let quoted = if formula.is_empty() { String::new() } else { format!("={formula}, ") };
            self.put(*place, &Data::String(quoted + "a formula with no saved value"), None)?;
        }
        if !unworked.is_empty() {
            self.notes.push(format!(
                "no value is saved for the formula in {}; recalculate the workbook in a spreadsheet and save it",
                some_of(unworked.iter().map(|(place, _)| cell_name(*place)))
            ));
        }
        self.merge(&merged)?;
        hidden_rows.sort_by_key(|run| run.start);
        let is_hidden = |row: &u32| {
            let started = hidden_rows.partition_point(|run| run.start <= *row);
            hidden_rows[..started].last().is_some_and(|run| run.contains(row))
        };
        let filled = self.rows.iter().filter(|(_, cells)| has_text(cells));
        self.hidden_rows = filled.map(|(row, _)| *row).filter(is_hidden).collect();
        Ok(self)
    }

    /// Copies each merged area's value to the rows that it spans. A row with no content of its own
    /// only makes the row above taller, so it is dropped rather than repeat that trade.
    fn merge(&mut self, areas: &[Dimensions]) -> Result<()> {
        let (mut shown, mut covered, mut visits) = (Vec::new(), Vec::new(), 0);
        for &Dimensions { start, end } in areas {
            let (rows, columns) = (start.0..=end.0.max(start.0), start.1..=end.1.max(start.1));
            let first = self.rows.get(&start.0).and_then(|cells| cells.get(&start.1)).cloned();
            for (&row, cells) in self.rows.range_mut(rows.clone()) {
                visits += 1;
                check_cells(visits)?;
                let places = cells.range(columns.clone()).map(|(&column, _)| (row, column));
                for place in Vec::from_iter(places.filter(|&place| place != start)) {
                    let differs = |cell: Cell| {
                        !cell.text.is_empty()
                            && first.as_ref().is_none_or(|it| it.text != cell.text)
                    };
                    covered.extend(cells.remove(&place.1).is_some_and(differs).then_some(place));
                }
            }
            shown.push((start, rows, *columns.end()));
        }
        self.rows.retain(|_, cells| has_text(cells));
        for ((top, left), rows, last_column) in shown {
            let Some(first) = self.rows.get(&top).and_then(|cells| cells.get(&left)) else {
                continue;
            };
            let cell = Cell { last_column, ..first.clone() };
            for row in Vec::from_iter(self.rows.range(rows).map(|(row, _)| *row)) {
                self.insert((row, left), cell.clone())?;
            }
        }
        if !covered.is_empty() {
            let names = some_of(covered.into_iter().map(cell_name));
            self.notes
                .push(format!("merged cells cover another value in {names}, which is not read"));
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Notes for the user about this sheet, including any hidden rows below the header.
    pub fn notes(&self, header_row: u64) -> impl Iterator<Item = String> {
        let numbers = self.hidden_rows.iter().map(|&row| u64::from(row) + 1);
        let hidden = Vec::from_iter(numbers.filter(|&number| number > header_row));
        let names = some_of(hidden.iter().map(u64::to_string));
        let note = (!hidden.is_empty()).then(|| format!("hidden rows are read too: {names}"));
        self.notes.iter().cloned().chain(note)
    }

    /// The rows that have anything, each with a cell for every header at least. A cell that is
    /// merged across is under each header that it spans.
    pub fn rows(self: Rc<Self>, headers: &[String]) -> impl Iterator<Item = Row> + use<> {
        let has_header = Vec::from_iter(headers.iter().map(|header| !header.is_empty()));
        Vec::from_iter(self.rows.keys().copied()).into_iter().map(move |index| {
            let filled = &self.rows[&index];
            let width =
                filled.keys().map(|&column| column as usize + 1).fold(has_header.len(), usize::max);
            let (mut cells, mut values) = (vec![String::new(); width], vec![Value::Null; width]);
            for (&column, cell) in filled {
                let end = has_header.len().min(cell.last_column as usize + 1);
                let spanned = (column as usize + 1..end).filter(|&column| has_header[column]);
                for column in spanned.chain([column as usize]) {
                    (cells[column], values[column]) = (cell.text.clone(), cell.value.clone());
                }
            }
            Row { number: u64::from(index) + 1, cells, values }
        })
    }
}

fn has_text(row: &BTreeMap<u32, Cell>) -> bool {
    row.values().any(|cell| !cell.text.is_empty())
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
