//! `pathfold plot`.

mod cash_flows;
mod figure;
mod kinds;
mod smile;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use pathfold::calibrate::Calibration;

use crate::output::{Output, extension};
use crate::read::{self, Defaults, Layout};

/// Draws a picture of one job, as SVG
#[derive(clap::Args)]
pub struct Arguments {
    kind: Kind,
    /// A job file, or - for standard input
    #[arg(value_name = "JOB")]
    file: PathBuf,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE.svg")]
    output: Option<PathBuf>,
    /// Which job, if the file has several
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    layout: Layout,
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
    /// A script's or a bermudan's expected amounts by date, and the chance that it ends there
    #[value(alias = "cash_flows")]
    CashFlows,
    /// A local vol's quotes, and its smiles through them
    Smile,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    extension::check(arguments.output.as_deref(), &["svg"], false)?;
    let chosen = read::one_job(
        &arguments.file,
        arguments.id.as_deref(),
        &arguments.layout,
        &arguments.defaults,
    )?;
    let mut figures = chosen.run(|job| {
        Ok(match arguments.kind {
            Kind::Convergence => vec![kinds::convergence(job)?],
            Kind::Paths => vec![kinds::paths(job)?],
            Kind::Boundary => vec![kinds::boundary(job)?],
            Kind::Levels => vec![kinds::levels(job)?],
            Kind::CashFlows => cash_flows::figures(job)?.into(),
            Kind::Smile => smile::of_local_vol(&job.model)?,
        })
    })?;
    if let Some(id) = &chosen.job.id {
        figures[0].title = format!("{:.40}: {}", crate::printable(id), figures[0].title);
    }
    let picture = figure::to_svg(&figures)?;
    let files = [arguments.file.clone()].into_iter().chain(chosen.script_file);
    let inputs = Vec::from_iter(files.chain(arguments.defaults.files()));
    let output = Output::open(arguments.output.as_deref(), &inputs)?;
    output.sink().write_all(picture.as_bytes()).context(output.name())?;
    output.commit()
}

/// The quotes and the fitted model's smiles, as SVG.
pub fn calibration(fit: &Calibration, names: &[String]) -> Result<String> {
    figure::to_svg(&smile::of_calibration(fit, names)?)
}
