//! From files to jobs.

mod csv;
mod defaults;
mod entry;
mod json;
mod model_file;
mod script_file;
mod source;
mod toml;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use pathfold::cells::column_key;
use pathfold::{Error, Job};

pub use csv::quote_table;
pub use defaults::Defaults;
pub use entry::Entry;
use script_file::ScriptFiles;
use source::Source;

/// Jobs that are read as they are needed. Making a book finds whatever would spoil a whole file.
pub struct Book {
    pub count: u64,
    pub entries: Box<dyn Iterator<Item = Result<Entry>>>,
    /// The headers, if it is a CSV file.
    columns: Vec<String>,
}

impl Book {
    /// Opens files one after another. `keep` names the CSV columns to carry through.
    pub fn open(paths: &[PathBuf], keep: &[String], defaults: &Defaults) -> Result<Self> {
        let mut books = Vec::new();
        for path in paths {
            let name = name_of(path);
            let Self { count, entries, columns } =
                Self::open_one(path, keep, defaults.model_file().is_some())
                    .context(name.clone())?;
            let (shown, width) = ((paths.len() > 1).then(|| name.clone()), keep.len());
            let entries = entries
                .map(move |entry| Ok(entry.context(name.clone())?.completed(shown.clone(), width)));
            books.push(Self { count, entries: Box::new(entries), columns });
        }
        let columns: Vec<String> =
            books.iter().flat_map(|book| &book.columns).map(|header| column_key(header)).collect();
        if let Some(missing) = keep.iter().find(|name| !columns.contains(&column_key(name))) {
            bail!("--keep: no CSV file has a column \"{missing}\"");
        }
        let count = books.iter().map(|book| book.count).sum();
        let folders = Vec::from_iter(paths.iter().map(|path| script_file::folder_of(path)));
        let mut scripts = ScriptFiles::default();
        let entries = (books.into_iter().enumerate())
            .flat_map(|(number, book)| book.entries.map(move |entry| (number, entry)))
            .map(move |(number, entry)| Ok(entry?.with_script(&folders[number], &mut scripts)));
        Ok(Self { count, entries: Box::new(entries), columns })
    }

    fn open_one(path: &Path, keep: &[String], has_model: bool) -> Result<Self> {
        let source = Source::open(path)?;
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let named = ["json", "jsonl", "toml", "csv"].into_iter().find(|known| extension == **known);
        Ok(match named.map_or_else(|| guess_format(&source), Ok)? {
            "json" => Self::from_list(json::document(&source.text()?)?),
            "jsonl" => json::lines(source)?,
            "toml" => Self::from_list(toml::document(&source.text()?)?),
            _ => csv::open(source, keep, has_model)?,
        })
    }

    fn from_list(entries: Vec<Entry>) -> Self {
        Self {
            count: entries.len() as u64,
            entries: Box::new(entries.into_iter().map(Ok)),
            columns: Vec::new(),
        }
    }
}

/// What to call an input in an error.
pub fn name_of(path: &Path) -> String {
    if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() }
}

/// Goes by the first line that says anything.
fn guess_format(source: &Source) -> Result<&'static str> {
    let is_silent = |line: &str| line.trim().is_empty() || line.starts_with('#');
    let Some(line) =
        source.lines()?.find(|line| !line.as_deref().is_ok_and(is_silent)).transpose()?
    else {
        return Ok("jsonl");
    };
    let line = line.trim();
    let is_key = |text: &str| {
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "_.\" ".contains(c))
    };
    Ok(match line.chars().next() {
        Some('{') if json::is_complete(line) => "jsonl",
        Some('[') if line.trim_start_matches('[').trim_start().starts_with(char::is_alphabetic) => {
            "toml"
        }
        Some('{' | '[') => "json",
        _ if line.split_once('=').is_some_and(|(key, _)| is_key(key) && key != "sep") => "toml",
        _ => "csv",
    })
}

/// The job of a command that takes just one.
pub struct OneJob {
    pub job: Job,
    /// The file that its script came from.
    pub script_file: Option<PathBuf>,
}

impl OneJob {
    /// What `work` gives for the job. An error in the script names the script's file.
    pub fn run<T>(&self, work: impl FnOnce(&Job) -> Result<T>) -> Result<T> {
        work(&self.job).map_err(|error| match error.downcast_ref::<Error>() {
            Some(error) => script_file::name_in(error, self.script_file.as_deref()).into(),
            None => error,
        })
    }
}

/// A file's only job, or the one with this id. There is no result to hold its warnings, so
/// they go to standard error.
pub fn one_job(path: &Path, id: Option<&str>, defaults: &Defaults) -> Result<OneJob> {
    defaults.check()?;
    let mut book = Book::open(&[path.to_owned()], &[], defaults)?;
    ensure!(
        book.count == 1 || id.is_some(),
        "{} has {} jobs; choose one with --id",
        path.display(),
        book.count
    );
    let entry = book.entries.find(|entry| {
        entry.as_ref().map_or(true, |entry| id.is_none() || entry.id.as_deref() == id)
    });
    let entry = entry.ok_or_else(|| anyhow!("{} has no job with that id", path.display()))??;
    let reading = entry.read(defaults).map_err(anyhow::Error::msg)?;
    for warning in &reading.warnings {
        crate::tell(format_args!("pathfold: warning: {}", crate::printable(warning)));
    }
    Ok(OneJob { job: reading.job, script_file: entry.script_file })
}
