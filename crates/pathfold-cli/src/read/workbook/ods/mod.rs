//! The markup of an `.ods` workbook's sheets, and a check on its size.

mod styles;

use std::rc::Rc;

use anyhow::Result;
use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};
use styles::Styles;
use zip::ZipArchive;

use super::xml::{attribute, each_event};
use super::{Bytes, Extents, Markup, NumberFormat, Unit, check_size};

/// The state of a pass through `content.xml`. `rows` and `columns` are ranges, as one element can be repeated.
#[derive(Default)]
struct Scan {
    styles: Styles,
    rows: [u32; 2],
    columns: [u32; 2],
    /// Fallbacks for a cell with no style: the row's style, then that of its run of columns, as (end, style).
    row_style: Option<String>,
    column_styles: Vec<(u32, Option<String>)>,
    cell: Cell,
    is_in_comment: bool,
    bytes: u64,
    extents: Extents,
    markup: Markup,
    finished: Vec<Markup>,
}

#[derive(Default)]
struct Cell {
    kind: Option<String>,
    number: Option<f64>,
    style: Option<String>,
    formula: Option<String>,
    /// The displayed text, if the cell has a paragraph.
    shown: Option<String>,
}

/// Each sheet's markup, in the order of the sheets.
pub fn markup(archive: &mut ZipArchive<Bytes>) -> Result<Vec<Markup>> {
    let mut scan = Scan::default();
    if let Ok(shared) = archive.by_name("styles.xml") {
        each_event(shared, |event| scan.styles.take(&event))?;
    }
    each_event(archive.by_name("content.xml")?, |event| scan.take(&event))?;
    Ok(scan.finished)
}

impl Scan {
    fn take(&mut self, event: &Event) -> Result<()> {
        self.styles.take(event)?;
        match event {
            Event::End(element) if element.local_name().as_ref() == "annotation" => {
                self.is_in_comment = false;
            }
            _ if self.is_in_comment => {}
            Event::Start(element) => self.start(element)?,
            Event::Text(text) => {
                self.cell.shown.iter_mut().for_each(|shown| shown.push_str(text.as_ref()));
            }
            Event::End(element) => match element.local_name().as_ref() {
                "table" => {
                    self.finished.push(std::mem::take(&mut self.markup));
                    (self.rows, self.column_styles) = ([0; 2], Vec::new());
                }
                "table-cell" | "covered-table-cell" => self.end_cell()?,
                _ => {}
            },
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, element: &BytesStart) -> Result<()> {
        let attribute = |name| attribute(element, name);
        let after = |start: u32, name| -> Result<[u32; 2]> {
            let count: u32 = attribute(name)?.map_or(Ok(1), |count| count.parse())?;
            Ok([start, start.saturating_add(count)])
        };
        match element.local_name().as_ref() {
            "table-column" => {
                let start = self.column_styles.last().map_or(0, |(end, _)| *end);
                let [_, end] = after(start, "number-columns-repeated")?;
                self.column_styles.push((end, attribute("default-cell-style-name")?));
            }
            "table-row" => {
                (self.rows, self.columns) = (after(self.rows[1], "number-rows-repeated")?, [0; 2]);
                self.row_style = attribute("default-cell-style-name")?;
                if attribute("visibility")?.is_some_and(|state| state != "visible") {
                    self.markup.hidden_rows.push(self.rows[0]..self.rows[1]);
                }
            }
            "table-cell" | "covered-table-cell" => {
                self.columns = after(self.columns[1], "number-columns-repeated")?;
                self.cell = Cell {
                    kind: attribute("value-type")?,
                    number: attribute("value")?.and_then(|number| number.parse().ok()),
                    style: attribute("style-name")?,
                    formula: attribute("formula")?,
                    shown: None,
                };
                let [top, bottom] = after(self.rows[0], "number-rows-spanned")?;
                let [left, right] = after(self.columns[0], "number-columns-spanned")?;
                let [height, width] = [bottom - top, right - left].map(|count| count.max(1));
                if (height, width) != (1, 1) {
                    let end = (top + (height - 1), left + (width - 1));
                    self.markup.merged.push(Dimensions { start: (top, left), end });
                }
            }
            "annotation" => self.is_in_comment = true,
            "p" => drop(self.cell.shown.get_or_insert_default()),
            _ => {}
        }
        Ok(())
    }

    fn end_cell(&mut self) -> Result<()> {
        let cell = std::mem::take(&mut self.cell);
        if cell.kind.is_none() && cell.formula.is_none() {
            return Ok(());
        }
        let ([top, bottom], [left, right]) = (self.rows, self.columns);
        self.extents.reach(self.finished.len(), bottom.into(), right.into())?;
        let length: usize = cell.shown.iter().chain(&cell.formula).map(String::len).sum();
        self.bytes += u64::from(bottom - top) * u64::from(right - left) * length as u64;
        check_size(self.bytes)?;
        let unworked = cell.unworked_formula();
        for column in (left..right).filter(|_| top < bottom) {
            let format = self.unit(&cell, column).map(|unit| Rc::new(NumberFormat::always(unit)));
            for place in (top..bottom).map(|row| (row, column)) {
                self.markup.formats.extend(format.clone().map(|format| (place, format)));
                self.markup.unworked.extend(unworked.map(|text| (place, format!("{text:.20}"))));
            }
        }
        Ok(())
    }

    /// The unit that a cell is shown in. The style takes priority, as the cell's type reflects only
    /// its format's last section.
    fn unit(&self, cell: &Cell, column: u32) -> Option<Unit> {
        let number = cell.number?;
        let run = self.column_styles.partition_point(|(end, _)| *end <= column);
        let column_style = self.column_styles.get(run).and_then(|(_, style)| style.as_ref());
        let style = cell.style.as_ref().or(self.row_style.as_ref()).or(column_style);
        let by_style = match style.and_then(|style| self.styles.format(style)) {
            Some(format) => format.unit(number),
            None => (cell.kind.as_deref() == Some("percentage")).then_some(Unit::Percentage),
        };
        // Conditional formatting can show a unit that the cell's own style lacks.
        by_style.or_else(|| Unit::of_shown(number, cell.shown.as_ref()?))
    }
}

impl Cell {
    fn unworked_formula(&self) -> Option<&str> {
        let has_value = match self.kind.as_deref() {
            // A formula that gives empty text may be saved with a paragraph and no type.
            None => self.shown.is_some(),
            Some("float" | "percentage" | "currency") => self.number.is_some(),
            Some(_) => true,
        };
        let formula = self.formula.as_deref().filter(|_| !has_value)?;
        Some(formula.split_once('=').map_or(formula, |(_, text)| text))
    }
}
