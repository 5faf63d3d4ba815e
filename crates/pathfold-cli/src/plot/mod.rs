//! `pathfold plot`.

mod figure;
mod kinds;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::defaults::Defaults;
use crate::output::Output;
use crate::read;

/// Draws a picture of one job, as SVG
#[derive(clap::Args)]
pub struct Arguments {
    kind: Kind,
    /// A job file, or - for standard input
    #[arg(value_name = "JOB")]
    file: PathBuf,
    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE.svg")]
    output: Option<PathBuf>,
    /// Which job, if the file has several
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    defaults: Defaults,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// The estimate and its interval against the number of paths
    Convergence,
    /// A fan of the level's paths, with the strike and the barrier
    Paths,
    /// Where an option on one asset is exercised
    Boundary,
    /// The size, variance and paths of each multilevel correction
    Levels,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let job = read::one_job(&arguments.file, arguments.id.as_deref(), &arguments.defaults)?;
    let mut figure = match arguments.kind {
        Kind::Convergence => kinds::convergence(&job),
        Kind::Paths => kinds::paths(&job),
        Kind::Boundary => kinds::boundary(&job),
        Kind::Levels => kinds::levels(&job),
    }?;
    if let Some(id) = &job.id {
        figure.title = format!("{:.40}: {}", crate::printable(id), figure.title);
    }
    let picture = figure.to_svg()?;
    let output = Output::open(arguments.output.as_deref(), std::slice::from_ref(&arguments.file))?;
    output.sink().write_all(picture.as_bytes()).context(output.name())?;
    output.commit()
}
