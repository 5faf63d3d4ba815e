//! CSV books, as spreadsheets save them.
//!
//! A first pass learns how the file writes numbers and dates, and a second makes the jobs.

mod rows;

use anyhow::{Result, bail};
use pathfold::input::{Habits, Value, column_path, normalise};

use super::entry::Origin;
use super::{Book, Entry, Source};

use rows::{Layout, Row};

enum Column {
    /// Goes into the job under these keys.
    Field(Vec<&'static str>),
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

pub fn open(source: Source, keep: &[String]) -> Result<Book> {
    let layout = Layout::find(&source)?;
    let names: Vec<String> = layout.headers.iter().map(|header| normalise(header)).collect();
    if let Some(index) = (0..names.len())
        .find(|&index| !names[index].is_empty() && names[..index].contains(&names[index]))
    {
        bail!("row {}: the column \"{}\" is there twice", layout.header_row, layout.headers[index]);
    }
    let kept: Vec<Option<usize>> = keep
        .iter()
        .map(|wanted| names.iter().position(|name| *name == normalise(wanted)))
        .collect();
    let column = |(index, header): (usize, &String)| match column_path(header) {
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
        for ((column, cell), is_used) in columns.iter().zip(&row?.cells).zip(&mut is_used) {
            *is_used |= !cell.is_empty();
            if matches!(column, Column::Field(path) if path != &["id"]) {
                habits.learn(cell);
            }
        }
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

impl Sheet {
    fn entry(&self, row: &Row) -> Entry {
        let text = |index: Option<usize>| {
            index.and_then(|index| row.cells.get(index)).cloned().unwrap_or_default()
        };
        let id = text(
            self.columns
                .iter()
                .position(|column| matches!(column, Column::Field(path) if path == &["id"])),
        );
        let mut entry = Entry::new(self.job(row), Origin::Row(row.number));
        (entry.id, entry.kept) =
            ((!id.is_empty()).then_some(id), self.kept.iter().map(|&index| text(index)).collect());
        entry
    }

    fn job(&self, row: &Row) -> Result<Value, String> {
        if row.cells.iter().skip(self.columns.len()).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "row {}: has more cells than the header; a cell that holds the delimiter needs quotes",
                row.number
            ));
        }
        let mut job = Value::Table(Vec::new());
        for (index, (column, cell)) in self
            .columns
            .iter()
            .zip(&row.cells)
            .enumerate()
            .filter(|(_, (_, cell))| !cell.is_empty())
        {
            let header = &self.layout.headers[index];
            let fault = |reason: &str| {
                let name = if header.is_empty() {
                    (index + 1).to_string()
                } else {
                    format!("\"{header}\"")
                };
                format!("row {}, column {name}: {reason}", row.number)
            };
            match column {
                Column::Field(path) if path == &["id"] => {
                    job.set_default(path, Value::Text(cell.clone()))
                }
                Column::Field(path) => {
                    job.set_default(path, self.habits.read(cell).map_err(|reason| fault(&reason))?)
                }
                Column::Kept => {}
                Column::Unknown(reason) => return Err(fault(reason)),
            }
        }
        Ok(job)
    }
}
