//! From results to text.

mod buckets;
mod csv;
mod greeks;
mod in_order;
mod kept;
mod table;
mod text;
mod totals;

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub use buckets::{Bucket, buckets_of};
use clap::ValueEnum;
pub use in_order::InOrder;
use pathfold::{Calendar, Estimate, Greek, Greeks, Job, Surface, Valuation};
use serde::Serialize;
use table::Table;
pub use totals::write_totals;

use crate::output::extension;

/// A job's result, or why it has none.
pub struct Outcome {
    pub id: Option<String>,
    /// The cells of the columns that are carried through.
    pub kept: Vec<String>,
    pub result: Result<Valuation, String>,
    pub context: Context,
}

/// What a table needs to know of a job, besides its result.
#[derive(Default)]
pub struct Context {
    quantity: Option<f64>,
    /// The vol surfaces, if the job asks for vegas by quote or by expiry.
    surfaces: Vec<Surface>,
    calendar: Option<Calendar>,
}

impl Context {
    pub fn of(job: &Job) -> Self {
        let has_buckets = [Greek::VegaByQuote, Greek::VegaByExpiry]
            .iter()
            .any(|greek| job.method.greeks.contains(greek));
        let surfaces = if has_buckets { job.model.surfaces().to_vec() } else { Vec::new() };
        Self { quantity: job.quantity, surfaces, calendar: job.own_calendar() }
    }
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
    /// The format that was asked for, or else the one that the output's extension implies.
    pub fn choose(given: Option<Self>, output: Option<&Path>) -> anyhow::Result<Self> {
        let by_name = match output.and_then(extension::of).as_deref() {
            Some("ndjson") => Some(Self::Jsonl),
            Some("log" | "out") => Some(Self::Table),
            other => other.and_then(|name| Self::from_str(name, true).ok()),
        };
        if by_name.is_none() {
            extension::check(output, &["csv", "json", "jsonl", "txt"], given.is_some())?;
        }
        Ok(given.or(by_name).unwrap_or(Self::Table))
    }
}

/// The numbers of jobs priced and failed, whether or not their results could be written.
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
    /// The table's layout, once the heading has been written.
    table: Option<Table>,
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
            table: None,
            has_rows: false,
            tally: Tally::default(),
        }
    }

    /// Writes the heading, sized for these ids and kept cells, unless that has been done.
    pub fn start(&mut self, jobs: &[(Option<&str>, &[String])]) -> io::Result<()> {
        if self.table.is_some() {
            return Ok(());
        }
        let table = self.table.insert(Table::new(self.kept_columns, jobs));
        match self.format {
            Format::Table => table.write_heading(&mut self.sink),
            Format::Csv => csv::write_heading(self.kept_columns, &mut self.sink),
            Format::Json => write!(self.sink, "["),
            Format::Jsonl => Ok(()),
        }
    }

    fn write(&mut self, outcome: &Outcome) -> io::Result<()> {
        let separator = if self.has_rows { "," } else { "" };
        self.has_rows = true;
        match self.format {
            Format::Table => {
                self.table.iter().try_for_each(|table| table.write_row(outcome, &mut self.sink))
            }
            Format::Csv => csv::write_row(outcome, &mut self.sink),
            Format::Json => {
                write!(self.sink, "{separator}\n{}", to_json(outcome, self.kept_columns)?)
            }
            Format::Jsonl => writeln!(self.sink, "{}", to_json(outcome, self.kept_columns)?),
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.start(&[])?;
        if self.format == Format::Json {
            writeln!(self.sink, "\n]")?;
        }
        self.sink.flush()
    }
}

fn to_json(
    Outcome { id, kept, result, .. }: &Outcome,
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
