//! `pathfold total`.

use std::collections::BTreeSet;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use pathfold::totals::{Ledger, revalue};
use pathfold::{Engine, Error, Monitor, Scenario, Total};
use pathfold_front::Reading;
use pathfold_front::cells::BookRules;

use crate::output::{Output, check_is_no_input};
use crate::price;
use crate::progress::Bar;
use crate::read::{Book, Entry, Layout, document};
use crate::windows::{WINDOW, read_ahead};
use crate::write::{Format, write_totals};
use crate::{interrupt, printable, tell};

/// Sums a book's values and Greeks, with errors that allow for what its trades share
#[derive(clap::Args)]
pub struct Arguments {
    /// Also give a total for each value in this column, or under this key of a job
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// A file of moves in spot, vol and rate, under each of which the book is valued again
    #[arg(long, value_name = "FILE")]
    scenarios: Option<PathBuf>,
    #[command(flatten)]
    book: price::Arguments,
}

pub fn run(Arguments { by, scenarios: scenario_file, book }: &Arguments) -> Result<ExitCode> {
    let (start, format) = (Instant::now(), Format::choose(book.format, book.output.as_deref())?);
    let defaults = book.defaults.read()?;
    let scenarios =
        scenario_file.as_ref().map(|path| read_scenarios(path, &defaults)).transpose()?;
    let request = Request {
        files: &book.files,
        layout: &book.layout,
        by: by.as_deref(),
        scenarios: &scenarios.unwrap_or_default(),
        threads: book.threads,
    };
    let opened = request.open(defaults)?;
    let inputs = book.files.iter().chain(scenario_file).cloned().chain(book.defaults.files());
    let output = Output::open(book.output.as_deref(), &Vec::from_iter(inputs))?;
    let summed = opened
        .sum(|scripts| book.output.iter().try_for_each(|path| check_is_no_input(path, scripts)))?;
    let status = ExitCode::from(u8::from(summed.failures > 0));
    let Some(rows) = summed.rows else { return Ok(status) };

    let mut sink = BufWriter::new(output.sink());
    let written =
        write_totals(&rows, format, &mut sink).and_then(|()| sink.flush()).context(output.name());
    drop(sink);
    if written.as_ref().is_err_and(crate::is_broken_pipe) {
        return Ok(status);
    }
    written.and_then(|()| output.commit())?;
    tell_warnings(&rows);
    if let Some(Total { trades, failed, .. }) = rows.iter().find(|row| row.group.is_none()) {
        let later = summed.failures - failed;
        let later =
            if later > 0 { format!(", {later} more failures in scenarios") } else { String::new() };
        tell(format_args!("{trades} priced, {failed} failed{later}, in {:.2?}", start.elapsed()));
    }
    Ok(status)
}

pub fn read_scenarios(path: &Path, defaults: &pathfold_front::Defaults) -> Result<Vec<Scenario>> {
    document(path)
        .and_then(|list| Ok(Scenario::read_list(&list, defaults.market())?))
        .with_context(|| format!("--scenarios: the file {}", path.display()))
}

/// Prints each warning of the whole book once, however many scenarios repeat it.
pub fn tell_warnings(rows: &[Total]) {
    let mut told = BTreeSet::new();
    for row in rows.iter().filter(|row| row.group.is_none()) {
        for warning in row.warnings.iter().filter(|&warning| told.insert(warning)) {
            let scenario = in_scenario(row.scenario.as_deref());
            tell(format_args!("pathfold: warning{scenario}: {}", printable(warning)));
        }
    }
}

fn in_scenario(name: Option<&str>) -> String {
    name.map(|name| format!(" in scenario \"{:.60}\"", printable(name))).unwrap_or_default()
}

/// What to sum.
pub struct Request<'a> {
    pub files: &'a [PathBuf],
    pub layout: &'a Layout,
    pub by: Option<&'a str>,
    pub scenarios: &'a [Scenario],
    pub threads: Option<usize>,
}

/// A book that is ready to be summed.
pub struct Opened<'a> {
    request: Request<'a>,
    defaults: pathfold_front::Defaults,
    book: Book,
    engine: Engine,
    monitor: Monitor,
}

pub struct Summed {
    /// The totals. `None` after an interruption, since a partial total could be mistaken for the whole.
    pub rows: Option<Vec<Total>>,
    /// The number of failures reported on standard error.
    pub failures: u64,
    pub script_files: BTreeSet<PathBuf>,
}

impl<'a> Request<'a> {
    pub fn open(self, mut defaults: pathfold_front::Defaults) -> Result<Opened<'a>> {
        let monitor = Monitor::new();
        let threads = self.threads.unwrap_or_else(num_cpus::get);
        let engine = Engine::new().threads(threads)?.monitor(monitor.clone());
        let rules = BookRules { is_total: true, ..self.layout.rules(&defaults) };
        let sheet = self.layout.sheet.as_deref();
        let book = Book::open_grouped(self.files, sheet, &rules, &mut defaults, self.by)?;
        Ok(Opened { request: self, defaults, book, engine, monitor })
    }
}

impl Opened<'_> {
    /// Prices and sums the book. `check` is given the script files, which are known only as the jobs are read.
    pub fn sum(mut self, check: impl Fn(&BTreeSet<PathBuf>) -> Result<()>) -> Result<Summed> {
        let (mut ledger, monitor) = (Ledger::new(self.request.scenarios)?, self.monitor.clone());
        let (mut script_files, mut failures, mut taken) = (BTreeSet::new(), 0, 0);
        let states = 1 + self.request.scenarios.len() as u64;
        interrupt::cancel_on_signal(monitor.clone())?;
        Bar::show_during(&monitor, self.book.count * states, |bar| -> Result<()> {
            let read = || {
                let mut entries: Vec<Entry> =
                    self.book.entries.by_ref().take(WINDOW).collect::<Result<_>>()?;
                if entries.is_empty() {
                    ensure!(
                        taken == self.book.count,
                        "an input changed during the run, so there is no total"
                    );
                    return Ok(None);
                }
                taken += entries.len() as u64;
                let known = script_files.len();
                script_files.extend(entries.iter().filter_map(|entry| entry.script_file.clone()));
                if script_files.len() > known {
                    check(&script_files)?;
                }
                let group = |entry: &mut Entry| Some(entry.take_group(self.request.by?));
                let groups = entries.iter_mut().map(group).collect();
                // Reading may print notes about the flags, so it needs the bar.
                let readings = entries
                    .iter_mut()
                    .map(|entry| entry.read(&mut self.defaults, Some(bar)))
                    .collect();
                Ok(Some(Window { entries, groups, readings }))
            };
            read_ahead(&monitor, read, |window| {
                failures += window.add_to(&mut ledger, &self.engine, self.request.scenarios, bar);
                Ok(())
            })
        })?;
        if monitor.is_cancelled() {
            tell(format_args!("pathfold: interrupted, so there is no total"));
        }
        let rows = (!monitor.is_cancelled()).then(|| ledger.rows());
        let groups = Vec::from_iter(rows.iter().flatten().filter_map(|row| row.group.as_deref()));
        if let Some(by) =
            self.request.by.filter(|_| !groups.is_empty() && groups.concat().is_empty())
        {
            tell(format_args!("pathfold: --by: no trade has anything under \"{by}\""));
        }
        Ok(Summed { rows, failures, script_files })
    }
}

/// Trades that are priced at once.
struct Window {
    entries: Vec<Entry>,
    groups: Vec<Option<String>>,
    readings: Vec<Result<Reading, String>>,
}

impl Window {
    /// Prices the trades in the base market and each scenario, adds them to the ledger, and returns
    /// the number of failures.
    fn add_to(
        &self,
        ledger: &mut Ledger,
        engine: &Engine,
        scenarios: &[Scenario],
        bar: &Bar,
    ) -> u64 {
        let Self { entries, groups, readings } = self;
        let jobs = Vec::from_iter(readings.iter().map(|reading| Some(&reading.as_ref().ok()?.job)));
        let (mut failures, price) = (0, |jobs: &[_]| engine.price_batch(jobs));
        revalue(&jobs, scenarios, price, |position, state, share| {
            let (entry, reading) = (&entries[position], &readings[position]);
            let fault = match (&share, reading) {
                (Err(Some(Error::Cancelled)), _) => return,
                (Err(Some(error)), _) => Some(entry.explain(error)),
                (_, Err(fault)) if state == 0 => Some(fault.clone()),
                _ => None,
            };
            if let Some(fault) = fault {
                failures += 1;
                bar.suspend(|| tell_failure(entry, ledger.scenario(state), &fault));
            }
            let share = share.ok().zip(reading.as_ref().ok());
            let share = share.map(|(share, reading)| share.with_warnings(&reading.warnings));
            ledger.add(groups[position].as_deref(), state, share.as_ref(), || entry.name());
            bar.count_job();
        });
        failures
    }
}

fn tell_failure(entry: &Entry, scenario: Option<&str>, fault: &str) {
    let name =
        entry.id.as_ref().map_or("a trade".to_owned(), |id| format!("\"{:.60}\"", printable(id)));
    let fault = Vec::from_iter(fault.lines().map(printable)).join("\n");
    tell(format_args!("pathfold: {name} is left out{}: {fault}", in_scenario(scenario)));
}
