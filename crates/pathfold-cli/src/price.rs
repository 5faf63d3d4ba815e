//! `pathfold price`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result};
use pathfold::{Engine, Job, Monitor};

use crate::progress::Bar;
use crate::read::{self, Entry};
use crate::write::{Format, Outcome};

/// Prices the jobs in files, and prints a result for each, in order.
#[derive(clap::Args)]
pub struct Arguments {
    /// Job files: .json, .jsonl or .toml, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// How many threads to use. It changes no result [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Write the results to this file
    #[arg(long, value_name = "PATH")]
    output: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    pathfold::input::check_environment()?;
    let (start, monitor) = (Instant::now(), Monitor::new());
    let engine = Engine::new()
        .threads(arguments.threads.unwrap_or_else(num_cpus::get))?
        .monitor(monitor.clone());
    let mut entries = Vec::new();
    for path in &arguments.files {
        entries.extend(read::entries(path).with_context(|| path.display().to_string())?);
    }
    let sink: Box<dyn Write> = match &arguments.output {
        Some(path) => Box::new(File::create(path).with_context(|| path.display().to_string())?),
        None => Box::new(io::stdout()),
    };
    let jobs: Vec<Job> = entries.iter().filter_map(|entry| entry.job.clone().ok()).collect();
    let mut results = Bar::show_during(&monitor, || engine.price_batch(&jobs)).into_iter();
    let outcome = |Entry { id, job }| {
        let result = job.and_then(|_| {
            results.next().expect("one for each job").map_err(|error| error.to_string())
        });
        Outcome { id, result }
    };
    let outcomes: Vec<Outcome> = entries.into_iter().map(outcome).collect();
    let mut sink = BufWriter::new(sink);
    arguments.format.write(&outcomes, &mut sink)?;
    sink.flush()?;
    let failed = outcomes.iter().filter(|outcome| outcome.result.is_err()).count();
    crate::tell(format_args!(
        "{} priced, {failed} failed, in {:.2?}",
        outcomes.len() - failed,
        start.elapsed()
    ));
    Ok(ExitCode::from(u8::from(failed > 0)))
}
