//! A sheet of an `.xlsx` workbook, read cell by cell.

mod package;

use std::collections::HashSet;

use anyhow::Result;
use calamine::{Data, Xlsx};
pub use package::Package;

use super::markup::STALE;
use super::{Bytes, NumberFormat, Sheet};

pub fn sheet(workbook: &mut Xlsx<Bytes>, package: &mut Package, name: &str) -> Result<Sheet> {
    let (mut sheet, mut doubtful) = (Sheet::default(), HashSet::new());
    let mut cells = workbook.worksheet_cells_reader(name)?;
    let formats = Vec::from_iter(cells.styles().iter().map(|style| {
        let format = style.number_format.as_ref()?;
        Some(NumberFormat::of_excel(format.format_id.unwrap_or(0), &format.format_code))
    }));
    while let Some((cell, style)) = cells.next_cell_with_style_id()? {
        let data = Data::from(cell.get_value().clone());
        if data == Data::Empty || (package.is_stale && is_placeholder(&data)) {
            doubtful.insert(cell.get_position());
        }
        sheet.put(cell.get_position(), &data, formats.get(style).and_then(Option::as_ref))?;
    }
    drop(cells);
    let (mut markup, mut has_saved_values) = (package.markup(name)?, false);
    if package.is_stale || !doubtful.is_empty() {
        let mut formulas = workbook.worksheet_cells_reader(name)?;
        while let Some(cell) = formulas.next_formula()? {
            match (cell.get_position(), cell.get_value()) {
                (_, formula) if formula.is_empty() => {}
                (place, formula) if doubtful.contains(&place) => {
                    markup.unworked.push((place, format!("{formula:.20}")));
                }
                _ => has_saved_values = true,
            }
        }
    }
    markup.notes.extend((package.is_stale && has_saved_values).then(|| STALE.to_owned()));
    sheet.marked_up(markup)
}

/// Whether a value is one that programs save for a formula that they cannot calculate.
fn is_placeholder(data: &Data) -> bool {
    match data {
        Data::Int(whole) => *whole == 0,
        Data::Float(float) => *float == 0.0,
        Data::DateTime(date) => date.as_f64() == 0.0,
        Data::String(text) => text.is_empty(),
        _ => false,
    }
}
