//! `pathfold price`.

use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use anyhow::{Context, Result, bail};
use pathfold::{Engine, Error, Monitor};
use pathfold_front::{Reading, with_warnings};

use crate::interrupt;
use crate::output::{Output, check_is_no_input};
use crate::progress::Bar;
use crate::read::{Book, Defaults, Entry, Layout};
use crate::windows::{WINDOW, read_ahead};
use crate::write::{self, Format, InOrder, Outcome, Tally, Writer};

/// Prices the jobs in files, and prints a result for each, in order
#[derive(clap::Args)]
#[group(id = "book")]
pub struct Arguments {
    /// Job files (.json, .jsonl, .toml), books (.csv, .xlsx, .xls, .ods), or - for standard input.
    /// With none, the fields of --set are the one job
    #[arg(required_unless_present = "set", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// How to print the results [default: by the name of --output, or else table]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// How many threads to use. It changes no result [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Write the results to this file: .csv, .json, .jsonl, or .txt for the table
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub layout: Layout,
    #[command(flatten)]
    pub defaults: Defaults,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let (start, monitor) = (Instant::now(), Monitor::new());
    let engine = Engine::new()
        .threads(arguments.threads.unwrap_or_else(num_cpus::get))?
        .monitor(monitor.clone());
    let format = Format::choose(arguments.format, arguments.output.as_deref())?;
    let mut defaults = arguments.defaults.read()?;
    let (sheet, rules) = (arguments.layout.sheet.as_deref(), arguments.layout.rules(&defaults));
    let mut book = Book::open(&arguments.files, sheet, &rules, &mut defaults)?;
    let inputs = Vec::from_iter(arguments.files.iter().cloned().chain(arguments.defaults.files()));
    let output = Output::open(arguments.output.as_deref(), &inputs)?;
    let mut writer = Writer::new(format, output.sink(), &book.kept);

    interrupt::cancel_on_signal(monitor.clone())?;
    let ran = Bar::show_during(&monitor, book.count, |bar| -> Result<()> {
        let read = || {
            let mut window: Vec<Entry> =
                book.entries.by_ref().take(WINDOW).collect::<Result<_>>()?;
            // The output must not overwrite a script file, and those are known only as the jobs are read.
            if let Some(path) = &arguments.output {
                let scripts = window.iter().filter_map(|entry| entry.script_file.as_ref());
                check_is_no_input(path, BTreeSet::from_iter(scripts))?;
            }
            let readings: Vec<_> =
                window.iter_mut().map(|entry| entry.read(&mut defaults, Some(bar))).collect();
            Ok((!window.is_empty()).then_some((window, readings)))
        };
        let name = output.name();
        read_ahead(&monitor, read, |(window, readings)| {
            let jobs =
                Vec::from_iter(window.iter().map(|entry| (entry.id.as_deref(), &entry.kept[..])));
            writer.start(&jobs).with_context(|| name.clone())?;
            let results = InOrder::new(&mut writer, bar, window.len());
            price_window(&engine, &monitor, window, std::mem::take(readings), results)
                .with_context(|| name.clone())
        })
    });

    let Tally { priced, failed } = writer.tally;
    let left = book.count.saturating_sub(priced + failed);
    let status = ExitCode::from(u8::from(failed > 0));
    // Close the format even after a failure, so that the finished rows make a valid file.
    let written = ran.and(writer.finish().context(output.name()));
    if written.as_ref().is_err_and(crate::is_broken_pipe) {
        return Ok(status);
    }
    if written.is_ok() && left == 0 {
        output.commit()?;
    } else if priced + failed > 0 {
        output.keep_unfinished();
    }
    written?;
    if left > 0 && !interrupt::has_come() {
        bail!("an input changed during the run, and {left} of its jobs are gone");
    }
    let interruption =
        if left > 0 { format!(", {left} left when interrupted") } else { String::new() };
    crate::tell(format_args!(
        "{priced} priced, {failed} failed{interruption}, in {:.2?}",
        start.elapsed()
    ));
    Ok(status)
}

fn price_window(
    engine: &Engine,
    monitor: &Monitor,
    window: &[Entry],
    readings: Vec<Result<Reading, String>>,
    results: InOrder,
) -> io::Result<()> {
    let results = Mutex::new(results);
    let report = |position: usize, result, context| {
        let Entry { id, kept, .. } = &window[position];
        let (id, kept) = (id.clone(), kept.clone());
        let outcome = Option::map(result, |result| Outcome { id, kept, result, context });
        // The output has failed, so pricing the rest would be wasted.
        if !results.lock().unwrap_or_else(PoisonError::into_inner).put(position, outcome) {
            monitor.cancel();
        }
    };
    let mut jobs = Vec::new();
    let mut positions_and_warnings = Vec::new();
    for (position, reading) in readings.into_iter().enumerate() {
        match reading {
            Ok(Reading { job, warnings }) => {
                jobs.push(job);
                positions_and_warnings.push((position, warnings));
            }
            Err(error) => report(position, Some(Err(error)), write::Context::default()),
        }
    }
    engine.price_each(&jobs, |index, result| {
        let (position, ref warnings) = positions_and_warnings[index];
        let result = match result {
            Ok(valuation) => Some(Ok(with_warnings(valuation, warnings))),
            Err(Error::Cancelled) => None,
            Err(error) => Some(Err(window[position].explain(&error))),
        };
        report(position, result, write::Context::of(&jobs[index]));
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner).finish()
}
