//! Finding the header of a CSV file or a sheet, and the rows under it.

use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use pathfold_front::Value;

use crate::printable;
use crate::read::workbook::{Sheet, Workbook};
use crate::read::{Input, Source, csv, name_of};

/// The number of rows that are searched for the header.
const MOST_TITLE_ROWS: usize = 100;

pub struct Row {
    /// The row's number, from 1, as a spreadsheet shows it.
    pub number: u64,
    /// The cells as trimmed text.
    pub cells: Vec<String>,
    /// The same cells for a job to read: text as it was typed, or a workbook's own numbers.
    pub values: Vec<Value>,
}

/// Whether a row's cells are a header.
pub type Test<'a> = Box<dyn Fn(&[String]) -> bool + 'a>;

/// How to recognise the header row in one kind of file.
pub struct Header<'a> {
    /// Tests in order of preference: each is tried only if no row passes the earlier ones.
    pub tests: Vec<Test<'a>>,
    pub if_missing: String,
}

#[derive(Clone)]
enum Cells {
    Csv(Rc<Source>, u8),
    Sheet(Rc<Sheet>),
}

pub struct Grid {
    cells: Cells,
    pub header_row: u64,
    pub headers: Vec<String>,
}

impl Grid {
    /// `sheet` selects a workbook's sheet. Without it, the first sheet that has a header is read.
    pub fn open(input: Input, path: &Path, sheet: Option<&str>, header: &Header) -> Result<Self> {
        match input {
            Input::Workbook(workbook) => Self::in_workbook(*workbook, path, sheet, header),
            Input::Text(source) => {
                let source = Rc::new(source);
                Self::find(&b",;\t".map(|delimiter| Cells::Csv(source.clone(), delimiter)), header)
            }
        }
    }

    fn in_workbook(
        mut workbook: Workbook,
        path: &Path,
        wanted: Option<&str>,
        header: &Header,
    ) -> Result<Self> {
        let (mut found, mut is_empty) = (Vec::new(), true);
        for (position, name) in workbook.choose(wanted)? {
            let name = format!("\"{}\"", printable(&name));
            let sheet = Rc::new(workbook.sheet(position).with_context(|| format!("sheet {name}"))?);
            is_empty &= sheet.is_empty();
            let grid = Self::find(&[Cells::Sheet(sheet.clone())], header);
            found.extend(grid.map(|grid| (name, sheet, grid)));
        }
        ensure!(
            !is_empty,
            "{} is empty",
            if wanted.is_some() { "that sheet" } else { "every visible sheet" }
        );
        let (file, names) =
            (name_of(path), Vec::from_iter(found.iter().map(|(name, ..)| &name[..])));
        if let [first, _, ..] = &names[..] {
            let others = names[1..].join(", ");
            crate::tell(format_args!(
                "pathfold: {file}: only the sheet {first} is read, and not {others}; choose with --sheet"
            ));
        }
        let Some((name, sheet, grid)) = found.into_iter().next() else {
            bail!("{}", header.if_missing)
        };
        for note in sheet.notes(grid.header_row) {
            crate::tell(format_args!("pathfold: {file}: sheet {name}: {}", printable(&note)));
        }
        Ok(grid)
    }

    /// Finds the first row that passes a header test, trying each candidate (a CSV delimiter, or a sheet) in turn.
    fn find(candidates: &[Cells], header: &Header) -> Result<Self> {
        let (mut first_fault, mut is_empty) = (None, true);
        for (is_header, cells) in
            header.tests.iter().flat_map(|test| candidates.iter().map(move |cells| (test, cells)))
        {
            for row in cells.rows(&[])?.take(MOST_TITLE_ROWS) {
                match row {
                    Ok(row) if is_header(&row.cells) => {
                        return Ok(Self {
                            cells: cells.clone(),
                            header_row: row.number,
                            headers: row.cells,
                        });
                    }
                    Ok(row) => is_empty &= row.cells.iter().all(String::is_empty),
                    // Under the wrong delimiter, the quote that ends a cell can seem to open one.
                    Err(fault) => {
                        first_fault.get_or_insert(fault);
                        break;
                    }
                }
            }
        }
        let cause = if is_empty { "is empty, so it " } else { "" };
        Err(first_fault.unwrap_or_else(|| anyhow!("{cause}{}", header.if_missing)))
    }

    /// The CSV delimiter. A workbook's text is read as if the delimiter were a comma.
    pub fn delimiter(&self) -> u8 {
        if let Cells::Csv(_, delimiter) = self.cells { delimiter } else { b',' }
    }

    pub fn is_csv(&self) -> bool {
        matches!(self.cells, Cells::Csv(..))
    }

    /// The rows that hold data: neither blank nor a repeat of the header.
    pub fn rows(&self) -> Result<impl Iterator<Item = Result<Row>> + use<>> {
        let (header_row, headers) = (self.header_row, self.headers.clone());
        let is_job = move |row: &Row| {
            row.number > header_row
                && row.cells != headers
                && row.cells.iter().any(|cell| !cell.is_empty())
        };
        Ok(self.cells.rows(&self.headers)?.filter(move |row| row.as_ref().map_or(true, &is_job)))
    }
}

impl Cells {
    /// A sheet's rows are never cut short, so each has a cell for every header at least.
    fn rows(&self, headers: &[String]) -> Result<Box<dyn Iterator<Item = Result<Row>>>> {
        Ok(match self {
            Self::Csv(source, delimiter) => Box::new(csv::rows(source, *delimiter)?),
            Self::Sheet(sheet) => Box::new(sheet.clone().rows(headers).map(Ok)),
        })
    }
}
