//! Finding the header of a CSV file or a sheet, and the rows under it.

use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, bail};
use pathfold::input::Value;

use crate::read::workbook::{Sheet, Workbook};
use crate::read::{Input, Source, csv, name_of};

/// How far down the header may be.
const MOST_TITLE_ROWS: usize = 100;

pub struct Row {
    /// As a spreadsheet numbers it.
    pub number: u64,
    /// As text, with no space around them.
    pub cells: Vec<String>,
    /// The same cells for a job to read: text as it was typed, or a workbook's own numbers.
    pub values: Vec<Value>,
}

/// Whether a row's cells are a header.
pub type Test<'a> = Box<dyn Fn(&[String]) -> bool + 'a>;

/// How a kind of file's header is known.
pub struct Header<'a> {
    /// A later one is tried only if no row passes those before it.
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
    /// `sheet` chooses among a workbook's. Without it, the first that has a header is read.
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
        let mut found = Vec::new();
        for (position, name) in workbook.choose(wanted)? {
            let sheet = workbook.sheet(position).with_context(|| format!("sheet \"{name}\""))?;
            found.extend(
                Self::find(&[Cells::Sheet(Rc::new(sheet))], header).map(|grid| (name, grid)),
            );
        }
        let names =
            Vec::from_iter(found.iter().map(|(name, _)| format!("\"{}\"", crate::printable(name))));
        if let [first, _, ..] = &names[..] {
            let (file, others) = (name_of(path), names[1..].join(", "));
            crate::tell(format_args!(
                "pathfold: {file}: only the sheet {first} is read, and not {others}; choose with --sheet"
            ));
        }
        let Some((_, grid)) = found.into_iter().next() else { bail!("{}", header.if_missing) };
        Ok(grid)
    }

    /// The header is the first row that looks like one, in the first way of parting the cells that has one.
    fn find(candidates: &[Cells], header: &Header) -> Result<Self> {
        let mut first_fault = None;
        for (is_header, cells) in
            header.tests.iter().flat_map(|test| candidates.iter().map(move |cells| (test, cells)))
        {
            for row in cells.rows(0)?.take(MOST_TITLE_ROWS) {
                match row {
                    Ok(row) if is_header(&row.cells) => {
                        return Ok(Self {
                            cells: cells.clone(),
                            header_row: row.number,
                            headers: row.cells,
                        });
                    }
                    Ok(_) => {}
                    // Under the wrong delimiter, the quote that ends a cell can seem to open one.
                    Err(fault) => {
                        first_fault.get_or_insert(fault);
                        break;
                    }
                }
            }
        }
        Err(first_fault.unwrap_or_else(|| anyhow!("{}", header.if_missing)))
    }

    /// A workbook's text is read as if it had commas between its cells.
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
        Ok(self
            .cells
            .rows(self.headers.len())?
            .filter(move |row| row.as_ref().map_or(true, &is_job)))
    }
}

impl Cells {
    /// A sheet's rows are never cut short, so each has at least `width` cells.
    fn rows(&self, width: usize) -> Result<Box<dyn Iterator<Item = Result<Row>>>> {
        Ok(match self {
            Self::Csv(source, delimiter) => Box::new(csv::rows(source, *delimiter)?),
            Self::Sheet(sheet) => Box::new(sheet.clone().rows(width).map(Ok)),
        })
    }
}
