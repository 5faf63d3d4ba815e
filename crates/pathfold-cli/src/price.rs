//! `pathfold price`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use anyhow::Result;
use pathfold::{Engine, Error, Job, Monitor};

use crate::defaults::Defaults;
use crate::output;
use crate::progress::Bar;
use crate::read::{Book, Entry};
use crate::write::{Format, InOrder, Outcome, Writer};

/// How many jobs are in memory at once. Only jobs in one window can share their paths.
const WINDOW: usize = 1_024;
/// The exit status after Ctrl-C, as shells have it.
const INTERRUPTED: u8 = 130;

/// Prices the jobs in files, and prints a result for each, in order
#[derive(clap::Args)]
pub struct Arguments {
    /// Job files (.json, .jsonl, .toml or .csv), or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How to print the results [default: by the name of --output, or else table]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// How many threads to use. It changes no result [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Write the results to this file
    #[arg(long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// CSV columns to carry through to the results, with commas between
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    keep: Vec<String>,
    #[command(flatten)]
    defaults: Defaults,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let (start, monitor) = (Instant::now(), Monitor::new());
    let engine = Engine::new()
        .threads(arguments.threads.unwrap_or_else(num_cpus::get))?
        .monitor(monitor.clone());
    arguments.defaults.check()?;
    let book = Book::open(&arguments.files, &arguments.keep)?;
    let sink: Box<dyn Write + Send> = match &arguments.output {
        Some(path) => Box::new(output::create(path, &arguments.files)?),
        None => Box::new(io::stdout()),
    };
    let format = arguments
        .format
        .or_else(|| Format::by_name(arguments.output.as_ref()?))
        .unwrap_or(Format::Table);
    let (total, mut writer) = (book.count, Writer::new(format, sink, &arguments.keep));

    let interrupted = monitor.clone();
    ctrlc::set_handler(move || {
        if interrupted.is_cancelled() {
            std::process::exit(INTERRUPTED.into())
        } else {
            interrupted.cancel()
        }
    })?;
    Bar::show_during(&monitor, total, |bar| -> Result<()> {
        let mut entries = book.entries;
        while !monitor.is_cancelled() {
            let window: Vec<Entry> = entries.by_ref().take(WINDOW).collect::<Result<_>>()?;
            if window.is_empty() {
                break;
            }
            writer.start(window.iter().filter_map(|entry| entry.id.as_deref()))?;
            price_window(
                &engine,
                &monitor,
                &window,
                &arguments.defaults,
                InOrder::new(&mut writer, bar, window.len()),
            )?;
        }
        Ok(())
    })?;

    let (priced, failed) = writer.finish()?;
    let left = total.saturating_sub(priced + failed);
    let interruption =
        if left > 0 { format!(", {left} left when interrupted") } else { String::new() };
    crate::tell(format_args!(
        "{priced} priced, {failed} failed{interruption}, in {:.2?}",
        start.elapsed()
    ));
    Ok(ExitCode::from(if left > 0 { INTERRUPTED } else { u8::from(failed > 0) }))
}

fn price_window(
    engine: &Engine,
    monitor: &Monitor,
    window: &[Entry],
    defaults: &Defaults,
    results: InOrder,
) -> io::Result<()> {
    let results = Mutex::new(results);
    let report = |position: usize, result| {
        let Entry { id, kept, .. } = &window[position];
        let outcome =
            Option::map(result, |result| Outcome { id: id.clone(), kept: kept.clone(), result });
        // Nobody will see the rest.
        if !results.lock().unwrap_or_else(PoisonError::into_inner).put(position, outcome) {
            monitor.cancel();
        }
    };
    let (mut positions, mut jobs): (Vec<usize>, Vec<Job>) = Default::default();
    for (position, entry) in window.iter().enumerate() {
        match entry.job(defaults) {
            Ok(job) => {
                positions.push(position);
                jobs.push(job);
            }
            Err(error) => report(position, Some(Err(error))),
        }
    }
    engine.price_each(&jobs, |index, result| {
        let (position, is_cancelled) = (positions[index], result == Err(Error::Cancelled));
        report(
            position,
            (!is_cancelled).then(|| result.map_err(|error| window[position].explain(&error))),
        );
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner).finish()
}
