//! From results to text.

mod csv;
mod table;

use std::io::{self, Write};

use pathfold::Valuation;
use serde::{Serialize, Serializer};

/// A job's result, or why it has none.
pub struct Outcome {
    pub id: Option<String>,
    pub result: Result<Valuation, String>,
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Failure<'a> {
            id: &'a Option<String>,
            error: &'a str,
        }
        match &self.result {
            Ok(valuation) => valuation.serialize(serializer),
            Err(error) => Failure { id: &self.id, error }.serialize(serializer),
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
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
    pub fn write(self, outcomes: &[Outcome], sink: &mut impl Write) -> io::Result<()> {
        match self {
            Self::Table => table::write(outcomes, sink),
            Self::Csv => csv::write(outcomes, sink),
            Self::Json => writeln!(sink, "{}", serde_json::to_string_pretty(outcomes)?),
            Self::Jsonl => outcomes
                .iter()
                .try_for_each(|outcome| writeln!(sink, "{}", serde_json::to_string(outcome)?)),
        }
    }
}
