//! CSV books, as spreadsheets save them.
//!
//! A first pass learns how the file writes numbers and dates, and a second makes the jobs.

mod quote_table;
mod quotes;
mod rows;

use anyhow::{Result, bail};
use pathfold::cells::{
    Cell, Habits, column_key, column_path, keeps_its_space, normalise, read_row,
};
use pathfold::input::{Draft, Value};

use super::entry::Origin;
use super::{Book, Entry, Source};

pub use quote_table::quote_table;
use rows::{Header, Layout, Row};

const HEADER: Header = Header {
    is_in: |cells| has_column(cells, "model") && has_column(cells, "product"),
    if_missing: "has no header row with the columns model and product; `pathfold example book` prints one",
};
/// Where `--model` gives the model.
const HEADER_OF_PRODUCTS: Header = Header {
    is_in: |cells| has_column(cells, "product"),
    if_missing: "has no header row with the column product",
};

fn has_column(cells: &[String], name: &str) -> bool {
    cells.iter().any(|cell| normalise(cell) == name)
}

enum Column {
    /// Is text, whatever it looks like.
    Id,
    /// Goes into the job under these keys.
    Field(Vec<String>),
    /// Is only carried through.
    Kept,
    /// Must be empty, for this reason.
    Unknown(String),
}

struct Sheet {
    layout: Layout,
    columns: Vec<Column>,
    /// Where each column that is carried through is, if this file has it.
    kept: Vec<Option<usize>>,
    habits: Habits,
}

pub fn open(source: Source, keep: &[String], has_model: bool) -> Result<Book> {
    let layout = Layout::find(&source, if has_model { &HEADER_OF_PRODUCTS } else { &HEADER })?;
    let names: Vec<String> = layout.headers.iter().map(|header| column_key(header)).collect();
    if let Some(index) = (0..names.len())
        .find(|&index| !names[index].is_empty() && names[..index].contains(&names[index]))
    {
        bail!("row {}: the column \"{}\" is there twice", layout.header_row, layout.headers[index]);
    }
    let kept: Vec<Option<usize>> = keep
        .iter()
        .map(|wanted| names.iter().position(|name| *name == column_key(wanted)))
        .collect();
    let column = |(index, header): (usize, &String)| match column_path(header) {
        Ok(path) if path == ["id"] => Column::Id,
        Ok(path) => Column::Field(path),
        Err(_) if kept.contains(&Some(index)) => Column::Kept,
        Err(_) if header.is_empty() => Column::Unknown("has no header".to_owned()),
        Err(reason) => Column::Unknown(format!(
            "{reason}; remove it, or carry it through with --keep \"{header}\""
        )),
    };
    let columns: Vec<Column> = layout.headers.iter().enumerate().map(column).collect();

    let (mut habits, mut count, mut is_used) =
        (Habits::new(layout.delimiter), 0, vec![false; columns.len()]);
    for row in layout.rows(&source)? {
        let row = row?;
        for (cell, is_used) in row.cells.iter().zip(&mut is_used) {
            *is_used |= !cell.is_empty();
        }
        field_cells(&layout.headers, &columns, &row).iter().for_each(|cell| habits.learn(cell));
        count += 1;
    }
    // A cell in such a column fails its row. An empty one would otherwise go unmentioned.
    for ((header, column), is_used) in layout.headers.iter().zip(&columns).zip(is_used) {
        if matches!(column, Column::Unknown(_)) && !is_used && !header.is_empty() {
            crate::tell(format_args!(
                "pathfold: the column \"{}\" is no known field, and is empty",
                crate::printable(header)
            ));
        }
    }

    let (headers, sheet) = (layout.headers.clone(), Sheet { layout, columns, kept, habits });
    let entries = source.lazily(move |source| {
        Ok(sheet.layout.rows(&source)?.map(move |row| Ok(sheet.entry(&row?))))
    });
    Ok(Book { count, entries: Box::new(entries), columns: headers })
}

fn field_cells<'a>(headers: &'a [String], columns: &'a [Column], row: &Row) -> Vec<Cell<'a>> {
    let cell = |(index, text): (usize, &String)| match columns.get(index)? {
        Column::Field(path) if !text.is_empty() => {
            let text = if keeps_its_space(path) { &row.as_typed[index] } else { text };
            Some(Cell { header: &headers[index], path, value: Value::Text(text.to_owned()) })
        }
        _ => None,
    };
    row.cells.iter().enumerate().filter_map(cell).collect()
}

impl Sheet {
    fn entry(&self, row: &Row) -> Entry {
        let text = |index: Option<usize>| {
            index.and_then(|index| row.cells.get(index)).cloned().unwrap_or_default()
        };
        let id = text(self.columns.iter().position(|column| matches!(column, Column::Id)));
        let id = Some(id).filter(|id| !id.is_empty());
        let mut entry = Entry::new(self.draft(row, id.as_deref()), Origin::Row(row.number));
        entry.id = id;
        entry.kept = self.kept.iter().map(|&index| text(index)).collect();
        entry
    }

    fn draft(&self, row: &Row, id: Option<&str>) -> Result<Draft, String> {
        if row.cells.iter().skip(self.columns.len()).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "row {}: has more cells than the header; a cell that holds the delimiter needs quotes",
                row.number
            ));
        }
        let cells = field_cells(&self.layout.headers, &self.columns, row);
        let mut draft = self
            .check_unknown_columns(row)
            .and_then(|()| read_row(&cells, &self.habits))
            .map_err(|fault| format!("row {}, {fault}", row.number))?;
        if let Some(id) = id {
            draft.value.set_default(&["id"], Value::Text(id.to_owned()));
        }
        draft.warnings.extend(self.short_row_warning(row));
        Ok(draft)
    }

    fn check_unknown_columns(&self, row: &Row) -> Result<(), String> {
        for (index, (column, cell)) in self.columns.iter().zip(&row.cells).enumerate() {
            if let Column::Unknown(reason) = column
                && !cell.is_empty()
            {
                return Err(match self.layout.headers[index].as_str() {
                    "" => format!("column {}: {reason}", index + 1),
                    header => format!("column \"{header}\": {reason}"),
                });
            }
        }
        Ok(())
    }

    fn short_row_warning(&self, row: &Row) -> Option<String> {
        let unreached = self.layout.headers.iter().skip(row.cells.len());
        let missing: Vec<&str> =
            unreached.map(String::as_str).filter(|header| !header.is_empty()).collect();
        (!missing.is_empty()).then(|| {
            format!(
                "row {} may be cut short: it has no cell for {}",
                row.number,
                missing.join(", ")
            )
        })
    }
}
