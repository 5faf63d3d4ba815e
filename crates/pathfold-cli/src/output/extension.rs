//! Refusing a name that promises a format which is not what would be written.

use std::path::Path;

use anyhow::{Result, bail};

/// No text can be any of these.
const BINARY: [&str; 20] = [
    "xlsx", "xlsm", "xlsb", "xls", "ods", "parquet", "feather", "arrow", "pkl", "h5", "db",
    "sqlite", "zip", "gz", "zst", "pdf", "docx", "png", "jpg", "jpeg",
];

/// In lower case. A device or a pipe has none, whatever its name.
pub fn of(path: &Path) -> Option<String> {
    let is_special = path.metadata().is_ok_and(|metadata| !metadata.is_file());
    Some(path.extension().filter(|_| !is_special)?.to_string_lossy().to_lowercase())
}

/// Accepts no extension, or one that can be written. Once a format has been asked for, the name is
/// the user's to choose, unless it is that of a binary one.
pub fn check(path: Option<&Path>, known: &[&str], has_format: bool) -> Result<()> {
    let Some((path, extension)) = path.zip(path.and_then(of)) else { return Ok(()) };
    let is_among = |extensions: &[&str]| extensions.contains(&extension.as_str());
    if is_among(known) || (has_format && !is_among(&BINARY)) {
        return Ok(());
    }
    bail!("{}: cannot write .{extension}; name it .{}", path.display(), known.join(" or ."))
}
