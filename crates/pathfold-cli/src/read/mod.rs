//! From files to jobs.

mod json;
mod toml;

use std::io;
use std::path::Path;

use anyhow::{Result, bail};
use pathfold::Job;
use pathfold::input::Value;

/// A job, or why it could not be read.
pub struct Entry {
    pub id: Option<String>,
    pub job: Result<Job, String>,
}

impl Entry {
    fn new(value: &Value) -> Self {
        let id = match value.get("id") {
            Some(Value::Text(text)) => Some(text.clone()),
            Some(Value::Whole(number)) => Some(number.to_string()),
            _ => None,
        };
        Self { id, job: Job::from_value(value).map_err(|error| error.to_string()) }
    }
}

pub fn entries(path: &Path) -> Result<Vec<Entry>> {
    if path == Path::new("-") {
        let text = io::read_to_string(io::stdin())?;
        return json::document(&text).or_else(|error| {
            if text.trim_start().starts_with('{') {
                Ok(json::lines(&text))
            } else {
                toml::document(&text).map_err(|_| error)
            }
        });
    }
    let text = std::fs::read_to_string(path)?;
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("json") => json::document(&text),
        Some("jsonl") => Ok(json::lines(&text)),
        Some("toml") => toml::document(&text),
        _ => bail!("the name must end in .json, .jsonl or .toml"),
    }
}

pub fn only_job(path: &Path) -> Result<Job> {
    match &entries(path)?[..] {
        [entry] => entry.job.clone().map_err(anyhow::Error::msg),
        _ => bail!("must have one job"),
    }
}
