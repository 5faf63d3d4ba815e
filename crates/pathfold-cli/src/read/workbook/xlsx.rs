//! A sheet of an `.xlsx` workbook, read cell by cell.

use std::collections::HashSet;

use anyhow::Result;
use calamine::{Data, Xlsx};

use super::{Bytes, Sheet, Unit};

pub fn sheet(workbook: &mut Xlsx<Bytes>, name: &str) -> Result<Sheet> {
    let (mut sheet, mut empty) = (Sheet::default(), HashSet::new());
    let mut cells = workbook.worksheet_cells_reader(name)?;
    let units = Vec::from_iter(cells.styles().iter().map(|style| {
        let format = style.number_format.as_ref()?;
        Unit::of_format(format.format_id.unwrap_or(0), &format.format_code)
    }));
    while let Some((cell, style)) = cells.next_cell_with_style_id()? {
        let data = Data::from(cell.get_value().clone());
        empty.extend((data == Data::Empty).then(|| cell.get_position()));
        sheet.put(cell.get_position(), &data, units.get(style).copied().flatten())?;
    }
    drop(cells);
    if empty.is_empty() {
        return Ok(sheet);
    }
    // A program that writes a formula does not work it out, and the cell must not pass for empty.
    let mut formulas = workbook.worksheet_cells_reader(name)?;
    while let Some(cell) = formulas.next_formula()? {
        if !cell.get_value().is_empty() && empty.contains(&cell.get_position()) {
            let text = format!("={:.20}, a formula with no saved value", cell.get_value());
            sheet.put(cell.get_position(), &Data::String(text), None)?;
        }
    }
    Ok(sheet)
}
