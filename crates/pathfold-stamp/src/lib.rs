//! Tells builds of [pathfold](https://docs.rs/pathfold) apart by a hash of their source.
//!
//! Each engine crate stamps itself in its build script, since a packaged crate has neither git nor
//! its siblings beside it. This crate is internal, and may change in any release.

use std::path::Path;
use std::{fs, io};

/// Gives the crate that is being built the hash of its `src`, as `env!("PATHFOLD_SOURCE_STAMP")`.
pub fn emit() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=PATHFOLD_SOURCE_STAMP={:08x}", stamp(Path::new("src"))?);
    Ok(())
}

fn stamp(folder: &Path) -> io::Result<u32> {
    Ok(fnv_1a(&listing(folder)?))
}

/// The names and text of the Rust files under a folder, the same on every platform.
fn listing(folder: &Path) -> io::Result<String> {
    let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    let mut listed = String::new();
    for entry in entries {
        let path = entry.path();
        let name = entry.file_name().to_string_lossy().into_owned();
        let contents = if path.is_dir() {
            listing(&path)?
        } else if name.ends_with(".rs") && !name.starts_with('.') {
            // Git on Windows may check out other line endings.
            fs::read_to_string(&path)?.replace("\r\n", "\n")
        } else {
            continue;
        };
        // An empty folder is in neither a checkout nor a package.
        if !contents.is_empty() {
            listed.extend([&name, "\0", &contents, "\0"]);
        }
    }
    Ok(listed)
}

/// The 32-bit FNV-1a hash. Unlike the standard library's hash, it cannot change with the compiler.
fn fnv_1a(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stamp_of(files: &[(&str, &str)]) -> u32 {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        stamp(folder.path()).unwrap()
    }

    #[test]
    fn the_stamp_follows_the_source_and_nothing_else() {
        let root = ("lib.rs", "mod a;\n");
        let expected = stamp_of(&[root, ("a/mod.rs", "1\n")]);
        assert_eq!(stamp_of(&[("a/mod.rs", "1\r\n"), root, ("b/lib.rs.orig", "2")]), expected);
        assert_ne!(stamp_of(&[root, ("a/mod.rs", "2\n")]), expected);
        assert_ne!(stamp_of(&[root, ("b/mod.rs", "1\n")]), expected);
    }
}
