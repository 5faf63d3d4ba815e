//! `pathfold policy`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use pathfold::Engine;

use crate::read;

/// Fits the exercise policy of a bermudan or an american, and prints it as JSON, with its
/// boundary and the chance of exercise on each date
#[derive(clap::Args)]
pub struct Arguments {
    /// A file with one job, or - for standard input
    #[arg(value_name = "JOB")]
    file: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let report = Engine::new().policy(&read::only_job(&arguments.file)?)?;
    Ok(writeln!(std::io::stdout(), "{}", serde_json::to_string(&report)?)?)
}
