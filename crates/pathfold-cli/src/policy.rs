//! `pathfold policy`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use pathfold::Engine;

use crate::read::{self, Defaults, Layout};

/// Prints the exercise policy of a bermudan, an american or a script with choices, as JSON
#[derive(clap::Args)]
pub struct Arguments {
    /// A job file, or - for standard input
    #[arg(value_name = "JOB")]
    file: PathBuf,
    /// Which job, if the file has several
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    layout: Layout,
    #[command(flatten)]
    defaults: Defaults,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let report = read::one_job(
        &arguments.file,
        arguments.id.as_deref(),
        &arguments.layout,
        &arguments.defaults,
    )?
    .run(|job| Ok(Engine::new().policy(job)?))?;
    Ok(writeln!(std::io::stdout(), "{}", serde_json::to_string(&report)?)?)
}
