//! `pathfold policy`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use pathfold::Engine;

use crate::defaults::Defaults;
use crate::read;

/// Prints a bermudan's or an american's exercise policy, boundary and chances of exercise, as JSON
#[derive(clap::Args)]
pub struct Arguments {
    /// A job file, or - for standard input
    #[arg(value_name = "JOB")]
    file: PathBuf,
    /// Which job, if the file has several
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    defaults: Defaults,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let report = Engine::new().policy(&read::one_job(
        &arguments.file,
        arguments.id.as_deref(),
        &arguments.defaults,
    )?)?;
    Ok(writeln!(std::io::stdout(), "{}", serde_json::to_string(&report)?)?)
}
