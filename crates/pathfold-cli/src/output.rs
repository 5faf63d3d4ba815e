//! Opening the output without harming what is there.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use same_file::Handle;

/// Creates or empties the file, unless it is one of the inputs. Call it only when the run can start.
pub fn create(path: &Path, inputs: &[PathBuf]) -> Result<File> {
    if let Some(output) = path.is_file().then(|| Handle::from_path(path).ok()).flatten() {
        let open = |input: &PathBuf| {
            if input == Path::new("-") {
                Handle::stdin().ok()
            } else {
                input.is_file().then(|| Handle::from_path(input).ok())?
            }
        };
        ensure!(
            inputs.iter().filter_map(open).all(|input| input != output),
            "{} is an input; choose another --output",
            path.display()
        );
    }
    File::create(path).with_context(|| path.display().to_string())
}
