//! Books with a job in each row: CSV files, and the sheets of workbooks.

mod grid;
mod quote_table;

use std::path::Path;

use anyhow::{Result, anyhow, ensure};
pub use grid::Row;
use grid::{Grid, Header, Test};
use pathfold_front::cells::{BookReader, BookRules, column_path, normalise};
use pathfold_front::{Draft, Value};
pub use quote_table::quote_table;

use super::entry::Origin;
use super::{Entry, Input, csv, lazily};

/// A book that has been through its first pass.
pub struct Table {
    grid: Grid,
    pub reader: BookReader,
    pub count: u64,
}

impl Table {
    pub fn open(input: Input, path: &Path, sheet: Option<&str>, rules: &BookRules) -> Result<Self> {
        let grid = Grid::open(input, path, sheet, &header(rules))?;
        let mut reader = BookReader::new(&grid.headers, rules, grid.delimiter())
            .map_err(|fault| anyhow!("row {}: {fault}", grid.header_row))?;
        // With no product column, only the widths of a row's lines can reveal an unclosed quote.
        let is_bare = grid.is_csv() && reader.position("product").is_none();
        let mut count = 0;
        for row in grid.rows()? {
            let row = row?;
            ensure!(
                !(is_bare && csv::holds_two_rows(&row.cells, grid.delimiter(), grid.headers.len())),
                "row {}: {}",
                row.number,
                csv::LEFT_OPEN
            );
            reader.learn(&row.values);
            count += 1;
        }
        Ok(Self { grid, reader, count })
    }

    pub fn is_sheet(&self) -> bool {
        !self.grid.is_csv()
    }

    /// The second pass, which yields the jobs. `kept` names the columns that are carried through to the results.
    pub fn entries(mut self, kept: &[String]) -> impl Iterator<Item = Result<Entry>> + use<> {
        let kept = Vec::from_iter(kept.iter().map(|name| self.reader.position(name)));
        let id = self.reader.paths().position(|path| path.is_some_and(|path| path == ["id"]));
        lazily(move || Ok(self.grid.rows()?.map(move |row| Ok(self.entry(&row?, id, &kept)))))
    }

    fn entry(&mut self, row: &Row, id: Option<usize>, kept: &[Option<usize>]) -> Entry {
        let text = |position: Option<usize>| {
            row.cells.get(position?).filter(|cell| !cell.is_empty()).cloned()
        };
        let mut values = row.values.clone();
        // An id is text, even in a workbook's cell of another kind.
        if let Some((position, text)) = id.zip(text(id)) {
            values[position] = Value::Text(text);
        }
        let mut entry = Entry::new(self.draft(row, &values), Origin::Row(row.number));
        entry.id = text(id);
        if !kept.is_empty() {
            let carried = self.reader.carried(&values);
            let cell =
                |position: &Option<usize>| text(position.filter(|&position| carried[position]));
            entry.kept = kept.iter().map(|position| cell(position).unwrap_or_default()).collect();
        }
        entry
    }

    fn draft(&mut self, row: &Row, values: &[Value]) -> Result<Draft, String> {
        let (name, headers) = (format!("row {}", row.number), &self.grid.headers);
        if row.cells.iter().skip(headers.len()).any(|cell| !cell.is_empty()) {
            let hint = if self.grid.is_csv() {
                "; a cell that holds the delimiter needs quotes"
            } else {
                ""
            };
            return Err(format!("{name}: has more cells than the header{hint}"));
        }
        let mut draft =
            self.reader.read(&name, values).map_err(|fault| format!("{name}, {fault}"))?;
        let unreached = headers.iter().skip(row.cells.len()).filter(|header| !header.is_empty());
        let missing = Vec::from_iter(unreached.map(String::as_str));
        if !missing.is_empty() {
            draft.warnings.push(format!(
                "{name} may be cut short: it has no cell for {}",
                missing.join(", ")
            ));
        }
        Ok(draft)
    }
}

/// How to recognise a book's header. It has the columns `model` and `product`, unless flags or a
/// market supply them. If both are supplied, it is a row with no numbers that names some fields.
fn header(rules: &BookRules) -> Header<'_> {
    let names = ["model", "product"].into_iter().zip(&rules.types);
    let mut needed =
        Vec::from_iter(names.filter(|(_, given)| given.is_none()).map(|(name, _)| name));
    needed.retain(|&name| name != "model" || !rules.has_market);
    let names_fields = |least: usize| -> Test {
        Box::new(move |cells| {
            let fields = cells.iter().filter(|cell| column_path(rules.name_of(cell)).is_ok());
            fields.count() >= least && !cells.iter().any(|cell| cell.parse::<f64>().is_ok())
        })
    };
    if needed.is_empty() {
        let if_missing =
            "has no header row with a field in it; name a column's field with --rename";
        return Header {
            tests: vec![names_fields(2), names_fields(1)],
            if_missing: if_missing.to_owned(),
        };
    }
    let if_missing = format!(
        "has no header row with {}. {}If all its rows are alike, use --set, as in --set model=black_scholes --set product=european; `pathfold example book` prints a book",
        Vec::from_iter(needed.iter().map(|name| format!("a column {name}"))).join(" and "),
        if needed.contains(&"model") { "A column assets needs --market. " } else { "" },
    );
    let has_needed = move |cells: &[String]| {
        needed.iter().all(|name| cells.iter().any(|cell| normalise(rules.name_of(cell)) == *name))
    };
    Header { tests: vec![Box::new(has_needed)], if_missing }
}
