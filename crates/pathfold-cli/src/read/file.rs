//! One file of jobs, in whichever format.

use std::io::{BufRead, Read};
use std::path::Path;

use anyhow::Result;
use pathfold_front::cells::BookRules;

use super::source::MOST_LINE_BYTES;
use super::table::Table;
use super::{Entries, Entry, Input, Source, json, toml};

/// An opened file of jobs. Opening reports any error that would invalidate the whole file.
pub enum File {
    /// The number of jobs, and the jobs.
    Jobs(u64, Entries),
    Table(Box<Table>),
}

impl File {
    pub fn open(path: &Path, sheet: Option<&str>, rules: &BookRules) -> Result<Self> {
        let table = |input| Ok(Self::Table(Box::new(Table::open(input, path, sheet, rules)?)));
        let source = match Input::open(path)? {
            Input::Text(source) => source,
            workbook => return table(workbook),
        };
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let named = ["json", "jsonl", "toml", "csv"].into_iter().find(|known| extension == **known);
        match named.map_or_else(|| guess_format(&source), Ok)? {
            "json" => Ok(Self::of(json::document(&source.text()?)?)),
            "jsonl" => json::lines(source).map(|(count, entries)| Self::Jobs(count, entries)),
            "toml" => Ok(Self::of(toml::document(&source.text()?)?)),
            _ => table(Input::Text(source)),
        }
    }

    pub fn of(entries: Vec<Entry>) -> Self {
        Self::Jobs(entries.len() as u64, Box::new(entries.into_iter().map(Ok)))
    }

    pub fn table(&self) -> Option<&Table> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }

    pub fn count(&self) -> u64 {
        match self {
            Self::Jobs(count, _) => *count,
            Self::Table(table) => table.count,
        }
    }

    /// The file's jobs. `kept` names the columns that are carried through to the results.
    pub fn entries(self, kept: &[String]) -> Entries {
        match self {
            Self::Jobs(_, entries) => entries,
            Self::Table(table) => Box::new(table.entries(kept)),
        }
    }
}

/// Guesses the format from the first line that is neither blank nor a comment.
fn guess_format(source: &Source) -> Result<&'static str> {
    let is_silent = |line: &str| line.trim().is_empty() || line.starts_with('#');
    // A JSON file may be one line of any length.
    let mut lines = source
        .reader()?
        .take(MOST_LINE_BYTES as u64)
        .split(b'\n')
        .map(|line| line.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()));
    let Some(line) = lines.find(|line| !line.as_deref().is_ok_and(is_silent)).transpose()? else {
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
