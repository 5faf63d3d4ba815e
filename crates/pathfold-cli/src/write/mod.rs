//! From results to text.

mod csv;
mod in_order;
mod kept;
mod table;

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use clap::ValueEnum;
use pathfold::{Estimate, Greeks, Valuation};
use serde::Serialize;

pub use in_order::InOrder;
pub use kept::without_repeats;

/// A job's result, or why it has none.
pub struct Outcome {
    pub id: Option<String>,
    /// The cells of the columns that are carried through.
    pub kept: Vec<String>,
    pub result: Result<Valuation, String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// Aligned columns, rounded to the error
    Table,
    /// A row for each job
    Csv,
    /// An array with an object for each job
    Json,
    /// An object on each line
    Jsonl,
}

impl Format {
    pub fn by_name(path: &Path) -> Option<Self> {
        Self::from_str(path.extension()?.to_str()?, true).ok()
    }
}

/// How many jobs have come to each end, whether or not their results could be written.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub priced: u64,
    pub failed: u64,
}

/// Writes results one at a time.
pub struct Writer<'a> {
    format: Format,
    sink: BufWriter<Box<dyn Write + Send + 'a>>,
    kept_columns: &'a [String],
    /// The width of the table's first column, once the heading has been written.
    id_width: Option<usize>,
    has_rows: bool,
    pub tally: Tally,
}

impl<'a> Writer<'a> {
    pub fn new(
        format: Format,
        sink: Box<dyn Write + Send + 'a>,
        kept_columns: &'a [String],
    ) -> Self {
        Self {
            format,
            sink: BufWriter::new(sink),
            kept_columns,
            id_width: None,
            has_rows: false,
            tally: Tally::default(),
        }
    }

    /// Writes the heading, sized for these ids, unless that has been done.
    pub fn start<'b>(&mut self, ids: impl Iterator<Item = &'b str>) -> io::Result<()> {
        if self.id_width.is_some() {
            return Ok(());
        }
        let width =
            *self.id_width.insert(ids.map(|id| id.chars().count()).fold(2, usize::max).min(60));
        match self.format {
            Format::Table => table::write_heading(width, self.kept_columns, &mut self.sink),
            Format::Csv => csv::write_heading(self.kept_columns, &mut self.sink),
            Format::Json => write!(self.sink, "["),
            Format::Jsonl => Ok(()),
        }
    }

    fn write(&mut self, outcome: &Outcome) -> io::Result<()> {
        let separator = if self.has_rows { "," } else { "" };
        self.has_rows = true;
        match self.format {
            Format::Table => table::write_row(self.id_width.unwrap_or(0), outcome, &mut self.sink),
            Format::Csv => csv::write_row(outcome, &mut self.sink),
            Format::Json => {
                write!(self.sink, "{separator}\n{}", to_json(outcome, self.kept_columns)?)
            }
            Format::Jsonl => writeln!(self.sink, "{}", to_json(outcome, self.kept_columns)?),
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.start([].into_iter())?;
        if self.format == Format::Json {
            writeln!(self.sink, "\n]")?;
        }
        self.sink.flush()
    }
}

fn to_json(
    Outcome { id, kept, result }: &Outcome,
    kept_columns: &[String],
) -> serde_json::Result<String> {
    #[derive(Serialize)]
    #[serde(untagged)]
    enum Body<'a> {
        Priced(&'a Valuation),
        Failed { id: &'a Option<String>, error: &'a str },
    }
    #[derive(Serialize)]
    struct Row<'a> {
        #[serde(flatten)]
        body: Body<'a>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        kept: BTreeMap<&'a String, &'a String>,
    }
    let body = result.as_ref().map_or_else(|error| Body::Failed { id, error }, Body::Priced);
    serde_json::to_string(&Row { body, kept: kept_columns.iter().zip(kept).collect() })
}

const FURTHER_NAMES: [&str; 8] =
    ["delta", "gamma", "vega", "rho", "theta", "upper_bound", "maturity_theta", "lower_bound"];

/// What a result may have besides its price, in the order of [`FURTHER_NAMES`]. Gamma is row by row.
fn further_estimates(valuation: &Valuation) -> [Vec<Estimate>; 8] {
    let Greeks { delta, gamma, vega, rho, theta, maturity_theta, .. } = &valuation.greeks;
    [
        delta.clone(),
        gamma.concat(),
        vega.clone(),
        Vec::from_iter(*rho),
        Vec::from_iter(*theta),
        Vec::from_iter(valuation.upper_bound),
        Vec::from_iter(*maturity_theta),
        Vec::from_iter(valuation.lower_bound),
    ]
}
