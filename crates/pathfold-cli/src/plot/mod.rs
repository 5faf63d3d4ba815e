//! `pathfold plot`.

mod cash_flows;
mod figure;
mod kinds;
mod scenarios;
mod smile;
mod vega;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use figure::Figure;
use pathfold::Job;
use pathfold::calibrate::Calibration;

use crate::output::{Output, extension};
use crate::read::{self, Defaults, Layout};

/// Draws a picture of one job, or of a book's scenarios, as SVG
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
    /// For `scenarios`, a file of them [default: spots from -30% to 30%, and vols by -0.05, 0 and 0.05]
    #[arg(long, value_name = "FILE")]
    scenarios: Option<PathBuf>,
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
    /// The vega to each of a local vol's quotes, by expiry and strike
    Vega,
    /// The change in a whole book's value against spot, for each move in vol
    Scenarios,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    extension::check(arguments.output.as_deref(), &["svg"], false)?;
    let draw: fn(&Job) -> Result<Vec<Figure>> = match arguments.kind {
        Kind::Convergence => |job| Ok(vec![kinds::convergence(job)?]),
        Kind::Paths => |job| Ok(vec![kinds::paths(job)?]),
        Kind::Boundary => |job| Ok(vec![kinds::boundary(job)?]),
        Kind::Levels => |job| Ok(vec![kinds::levels(job)?]),
        Kind::CashFlows => |job| Ok(cash_flows::figures(job)?.into()),
        Kind::Smile => smile::of_local_vol,
        Kind::Vega => vega::figures,
        Kind::Scenarios => return scenarios::run(arguments),
    };
    ensure!(arguments.scenarios.is_none(), "--scenarios: is for `plot scenarios`");
    let chosen = read::one_job(
        &arguments.file,
        arguments.id.as_deref(),
        &arguments.layout,
        &arguments.defaults,
    )?;
    let mut figures = chosen.run(draw)?;
    if let Some(id) = &chosen.job.id {
        figures[0].title = format!("{:.40}: {}", crate::printable(id), figures[0].title);
    }
    arguments.save(&figures, chosen.script_file)?;
    Ok(ExitCode::SUCCESS)
}

impl Arguments {
    /// Writes the SVG. `others` are input files that the arguments do not name, which must not be overwritten either.
    fn save(&self, figures: &[Figure], others: impl IntoIterator<Item = PathBuf>) -> Result<()> {
        let picture = figure::to_svg(figures)?;
        let files = [self.file.clone()].into_iter().chain(self.scenarios.clone()).chain(others);
        let inputs = Vec::from_iter(files.chain(self.defaults.files()));
        let output = Output::open(self.output.as_deref(), &inputs)?;
        output.sink().write_all(picture.as_bytes()).context(output.name())?;
        output.commit()
    }
}

/// The quotes and the fitted model's smiles, as SVG.
pub fn calibration(fit: &Calibration, names: &[String]) -> Result<String> {
    figure::to_svg(&smile::of_calibration(fit, names)?)
}
