//! Refusing an output file whose extension does not match the format to be written.

use std::path::Path;

use anyhow::{Result, bail};

/// Extensions of binary formats, which text output can never have.
const BINARY: [&str; 20] = [
    "xlsx", "xlsm", "xlsb", "xls", "ods", "parquet", "feather", "arrow", "pkl", "h5", "db",
    "sqlite", "zip", "gz", "zst", "pdf", "docx", "png", "jpg", "jpeg",
];

/// The path's extension, in lower case. A device or a pipe has none, whatever its name.
pub fn of(path: &Path) -> Option<String> {
    let is_special = path.metadata().is_ok_and(|metadata| !metadata.is_file());
    Some(path.extension().filter(|_| !is_special)?.to_string_lossy().to_lowercase())
}

/// Accepts a path with no extension or a `known` one. If the user chose a format (`has_format`),
/// accepts any extension but a binary format's.
pub fn check(path: Option<&Path>, known: &[&str], has_format: bool) -> Result<()> {
    let Some((path, extension)) = path.zip(path.and_then(of)) else { return Ok(()) };
    let is_among = |extensions: &[&str]| extensions.contains(&extension.as_str());
    if is_among(known) || (has_format && !is_among(&BINARY)) {
        return Ok(());
    }
    bail!("{}: cannot write .{extension}; name it .{}", path.display(), known.join(" or ."))
}
