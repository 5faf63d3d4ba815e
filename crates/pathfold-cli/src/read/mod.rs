//! From files to jobs.

mod csv;
mod defaults;
mod document;
mod entry;
mod file;
mod json;
mod layout;
mod script_file;
mod source;
mod table;
mod toml;
mod workbook;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
pub use defaults::{Defaults, field_and_value};
pub use document::document;
pub use entry::Entry;
use entry::Origin;
use file::File;
pub use layout::Layout;
use pathfold::{Error, Job};
use pathfold_front::cells::BookRules;
use pathfold_front::{Draft, Value};
use script_file::ScriptFiles;
use source::{Input, Source};
pub use table::quote_table;

type Entries = Box<dyn Iterator<Item = Result<Entry>>>;

/// Jobs that are read lazily. Opening a book reports any error that would invalidate a whole file.
pub struct Book {
    pub count: u64,
    pub entries: Entries,
    /// The names of the columns that are carried through.
    pub kept: Vec<String>,
}

impl Book {
    /// Opens files one after another. With none, the defaults are the one job.
    pub fn open(
        paths: &[PathBuf],
        sheet: Option<&str>,
        rules: &BookRules,
        defaults: &mut pathfold_front::Defaults,
    ) -> Result<Self> {
        Self::open_grouped(paths, sheet, rules, defaults, None)
    }

    /// [`Self::open`], with the grouping column `by` as the first of the columns that are carried through.
    pub fn open_grouped(
        paths: &[PathBuf],
        sheet: Option<&str>,
        rules: &BookRules,
        defaults: &mut pathfold_front::Defaults,
        by: Option<&str>,
    ) -> Result<Self> {
        let keep = Vec::from_iter(by.map(str::to_owned).into_iter().chain(rules.keep.clone()));
        let with_group = BookRules { keep, ..rules.clone() };
        let open = |path: &PathBuf| File::open(path, sheet, &with_group).context(name_of(path));
        let files: Vec<File> = paths.iter().map(open).collect::<Result<_>>()?;
        check_for_trades(paths, &files)?;
        let tables = || files.iter().filter_map(File::table);
        if let Some(column) = by {
            let lacks = |file: &File| {
                file.table().is_some_and(|table| table.reader.position(column).is_none())
            };
            if let Some(place) = files.iter().position(lacks) {
                bail!("--by: {} has no column \"{column}\"", name_of(&paths[place]));
            }
        }
        let renamed = rules.renames.iter().map(|(column, _)| ("--rename", column));
        for (flag, column) in rules.keep.iter().map(|column| ("--keep", column)).chain(renamed) {
            ensure!(
                tables().any(|table| table.reader.position(column).is_some()),
                "{flag}: no CSV file or workbook has a column \"{column}\""
            );
        }
        ensure!(
            sheet.is_none() || tables().any(|table| table.is_sheet()),
            "--sheet: no file is a workbook"
        );
        if paths.is_empty() {
            return Self::of_flags(defaults);
        }
        for note in
            tables().flat_map(|table| table.reader.notes(|field| defaults.get(field).is_some()))
        {
            crate::tell(format_args!("pathfold: {}", crate::printable(&note)));
        }
        let rest = tables().flat_map(|table| table.reader.rest().map(|(_, name)| name));
        let kept = layout::without_repeats(with_group.keep.iter().map(String::as_str).chain(rest));

        let (count, width, is_one_of_several) =
            (files.iter().map(File::count).sum(), kept.len(), paths.len() > 1);
        let by_file = Vec::from_iter(files.into_iter().map(|file| file.entries(&kept)).enumerate());
        let places =
            Vec::from_iter(paths.iter().map(|path| (name_of(path), script_file::folder_of(path))));
        let mut scripts = ScriptFiles::default();
        let entries = (by_file.into_iter())
            .flat_map(|(number, entries)| entries.map(move |entry| (number, entry)))
            .map(move |(number, entry)| {
                let (name, folder) = &places[number];
                let entry = entry.with_context(|| name.clone())?;
                Ok(entry
                    .completed(is_one_of_several.then(|| name.clone()), width)
                    .with_script(folder, &mut scripts))
            });
        Ok(Self { count, entries: Box::new(entries), kept })
    }

    /// The single job that the flags alone describe. Every flag is meant for it, so one that does
    /// not apply is an error.
    fn of_flags(defaults: &mut pathfold_front::Defaults) -> Result<Self> {
        let mut job = Value::Table(Vec::new());
        let notes = defaults.apply(&mut job);
        if let Some(note) = notes.first() {
            bail!("{note}");
        }
        let entry = Entry::new(Ok(Draft::new(job)), Origin::Flags);
        Ok(Self { count: 1, entries: Box::new([Ok(entry)].into_iter()), kept: Vec::new() })
    }
}

/// An export that failed often leaves an empty file, which must not pass for a book worth 0.
fn check_for_trades(paths: &[PathBuf], files: &[File]) -> Result<()> {
    let empty = paths.iter().zip(files).filter(|(_, file)| file.count() == 0);
    let names = Vec::from_iter(empty.map(|(path, _)| name_of(path)));
    if names.is_empty() {
        return Ok(());
    }
    let verb = if names.len() == 1 { "has" } else { "have" };
    let message = format!("{} {verb} no trades", names.join(", "));
    ensure!(names.len() < files.len(), message);
    crate::tell(format_args!("pathfold: {message}"));
    Ok(())
}

/// The items of the iterator that `open` returns. `open` is not called until the first item is wanted.
fn lazily<T, I: Iterator<Item = Result<T>>>(
    open: impl FnOnce() -> Result<I>,
) -> impl Iterator<Item = Result<T>> {
    std::iter::once_with(open).flat_map(|opened| {
        let (items, failure) =
            opened.map_or_else(|error| (None, Some(Err(error))), |items| (Some(items), None));
        items.into_iter().flatten().chain(failure)
    })
}

/// An input's name in error messages.
pub fn name_of(path: &Path) -> String {
    if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() }
}

/// The job of a command that takes just one.
pub struct OneJob {
    pub job: Job,
    /// The file that the job's script came from.
    pub script_file: Option<PathBuf>,
}

impl OneJob {
    /// Runs `work` on the job, adding the script's file name to any error in the script.
    pub fn run<T>(&self, work: impl FnOnce(&Job) -> Result<T>) -> Result<T> {
        work(&self.job).map_err(|error| match error.downcast_ref::<Error>() {
            Some(error) => script_file::name_in(error, self.script_file.as_deref()).into(),
            None => error,
        })
    }
}

/// A file's only job, or the one with this id. There is no result to hold its warnings, so
/// they go to standard error.
pub fn one_job(
    path: &Path,
    id: Option<&str>,
    layout: &Layout,
    defaults: &Defaults,
) -> Result<OneJob> {
    let mut defaults = defaults.read()?;
    let rules = BookRules { explains_each_row: true, ..layout.rules(&defaults) };
    let mut book = Book::open(&[path.to_owned()], layout.sheet.as_deref(), &rules, &mut defaults)?;
    ensure!(
        book.count == 1 || id.is_some(),
        "{} has {} jobs; choose one with --id",
        path.display(),
        book.count
    );
    let entry = book.entries.find(|entry| {
        entry.as_ref().map_or(true, |entry| id.is_none() || entry.id.as_deref() == id)
    });
    let mut entry =
        entry.ok_or_else(|| anyhow!("{} has no job with that id", path.display()))??;
    let reading = entry.read(&mut defaults, None).map_err(anyhow::Error::msg)?;
    for warning in &reading.warnings {
        crate::tell(format_args!("pathfold: warning: {}", crate::printable(warning)));
    }
    Ok(OneJob { job: reading.job, script_file: entry.script_file })
}
