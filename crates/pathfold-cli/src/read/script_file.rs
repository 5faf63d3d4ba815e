//! `script_file`. Only the command opens a file that a job names: the library gets its text.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use pathfold::Error;
use pathfold_front::{Place, Value, entry_mut};

use super::Source;

const FIELD: &str = "product.script_file";
/// The library's limit on a script.
const MOST_BYTES: u64 = pathfold::Script::MAX_LENGTH as u64;

/// A cache of each script file's text or read error, so that all the jobs of a run see the same script.
#[derive(Default)]
pub struct ScriptFiles(HashMap<PathBuf, Result<String, String>>);

impl ScriptFiles {
    /// Makes the file's text the job's `script`.
    pub fn put_text(&mut self, path: &Path, job: &mut Value) -> Result<(), Error> {
        let text = (self.0.entry(path.to_owned()))
            .or_insert_with(|| read(path).map_err(|error| error.to_string()))
            .clone()
            .map_err(|fault| Error::invalid(FIELD, format!("{}: {fault}", shown(path))))?;
        job.set_default(&["product", "script"], Value::Text(text));
        Ok(())
    }
}

/// The folder that `script_file` paths in this job file are relative to. For a stream it is the working directory.
pub fn folder_of(jobs: &Path) -> PathBuf {
    let is_stream = ["-", "/dev/stdin"].map(Path::new).contains(&jobs) || !jobs.is_file();
    jobs.parent().filter(|_| !is_stream).map(Path::to_owned).unwrap_or_default()
}

/// Takes `script_file` out of a script's job. Any other product keeps it, to be refused as unknown.
pub fn take_path(job: &mut Value, folder: &Path) -> Result<Option<PathBuf>, Error> {
    let product = entry_mut(job, &["product"])
        .filter(|product| product.get("type").is_some_and(|kind| kind.is_text("script")));
    let has_script = product.as_ref().is_some_and(|product| product.get("script").is_some());
    let Some(Value::Table(fields)) = product else { return Ok(None) };
    let given = Vec::from_iter(fields.extract_if(.., |(key, _)| key == "script_file"));
    let refuse = |reason| Err(Error::invalid(FIELD, reason));
    match &given[..] {
        [] | [(_, Value::Null)] => Ok(None),
        [_] if has_script => refuse("cannot be given together with script"),
        [(_, Value::Text(name))] if !name.is_empty() => Ok(Some(folder.join(name))),
        [(_, other)] => Err(Place::default()
            .child("product")
            .child("script_file")
            .expected("the path of a file", other)),
        _ => refuse("is given twice"),
    }
}

/// The error, with the script's file named if it is about the script or a line of it.
pub fn name_in(error: &Error, script_file: Option<&Path>) -> Error {
    match (error, script_file) {
        (Error::Invalid { field, reason, .. }, Some(path))
            if field == "product.script" || reason.starts_with("line ") =>
        {
            let field = if field == "product.script" { FIELD } else { field };
            Error::invalid(field, format!("{}: {reason}", shown(path)))
        }
        _ => error.clone(),
    }
}

fn shown(path: &Path) -> String {
    crate::printable(&format!("{:.500}", path.to_string_lossy()))
}

pub fn read(path: &Path) -> io::Result<String> {
    // Check the file's type first, as opening a pipe would wait for a writer.
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("is not a regular file"));
    }
    let too_long = || io::Error::other(format!("a script may be at most {MOST_BYTES} bytes long"));
    if metadata.len() > MOST_BYTES {
        return Err(too_long());
    }
    // A file may hold more than its size says, as one that is being written does.
    let mut bytes = Vec::new();
    if File::open(path)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_BYTES {
        return Err(too_long());
    }
    Source::decode(bytes, path)
}
