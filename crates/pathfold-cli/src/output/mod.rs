//! Writing the output without destroying an existing file if the run fails.

pub mod extension;
mod replacement;

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use replacement::Replacement;
use same_file::Handle;

/// Refuses an output that would take the place of one of the inputs.
pub fn check_is_no_input<'a>(
    path: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    ensure!(!is_an_input(path, inputs), "{} is an input; choose another --output", path.display());
    Ok(())
}

pub fn is_an_input<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> bool {
    let Some(existing) = file_handle(path) else { return false };
    let handle = |input: &PathBuf| {
        if input == Path::new("-") { Handle::stdin().ok() } else { file_handle(input) }
    };
    inputs.into_iter().filter_map(handle).any(|input| input == existing)
}

/// Where the output goes. Dropping it without a commit leaves an existing file's contents unchanged.
pub enum Output {
    Standard,
    /// A place with nothing to lose: a new or empty file, a device or a pipe.
    Direct(PathBuf, File),
    Replacing(PathBuf, Replacement),
}

impl Output {
    /// Opens or creates the output, refusing a path that is one of the inputs. Call it only once the run can start.
    pub fn open(path: Option<&Path>, inputs: &[PathBuf]) -> Result<Self> {
        let Some(path) = path else { return Ok(Self::Standard) };
        check_is_no_input(path, inputs)?;
        let existing = file_handle(path);
        // The path is the file that standard output is redirected to. Replacing it would cut off the shell's writes.
        if existing.is_some() && existing == Handle::stdout().ok() {
            return Ok(Self::Standard);
        }
        Self::open_path(path).with_context(|| path.display().to_string())
    }

    fn open_path(path: &Path) -> io::Result<Self> {
        // This also refuses a read-only file, which renaming would replace.
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        Ok(if has_contents(&file) {
            Self::Replacing(path.to_owned(), Replacement::begin(path)?)
        } else {
            Self::Direct(path.to_owned(), file)
        })
    }

    /// The output's name in error messages.
    pub fn name(&self) -> String {
        match self {
            Self::Standard => "standard output".to_owned(),
            Self::Direct(path, _) | Self::Replacing(path, _) => path.display().to_string(),
        }
    }

    pub fn sink(&self) -> Box<dyn Write + Send + '_> {
        match self {
            Self::Standard => Box::new(io::stdout()),
            Self::Direct(_, file) => Box::new(file),
            Self::Replacing(_, replacement) => Box::new(replacement.file()),
        }
    }

    /// Finishes the output, replacing any existing file with the complete new one.
    pub fn commit(self) -> Result<()> {
        let name = self.name();
        match self {
            Self::Standard => io::stdout().flush().context(name),
            Self::Direct(..) => Ok(()),
            Self::Replacing(_, replacement) => replacement.finish().context(name),
        }
    }

    /// Keeps the rows of a run that did not reach its end, and says where they are.
    pub fn keep_unfinished(self) {
        let name = self.name();
        match self {
            Self::Direct(_, file) if has_contents(&file) => {
                crate::tell(format_args!("pathfold: the finished rows are in {name}"));
            }
            Self::Replacing(_, replacement) if has_contents(replacement.file()) => {
                crate::tell(format_args!(
                    "pathfold: {name} is unchanged, and the finished rows are in {}",
                    replacement.keep().display()
                ))
            }
            _ => {}
        }
    }
}

/// The identity of a regular file. `None` for anything else, since opening a pipe could block.
fn file_handle(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok()).flatten()
}

fn has_contents(file: &File) -> bool {
    file.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0)
}
