//! New contents for a file, written to a temporary file until they are complete.

use std::fs::{self, File, Metadata};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::{Builder, NamedTempFile};

pub struct Replacement {
    /// The canonical path of the file to replace, so that symbolic links to it survive.
    target: PathBuf,
    partial: NamedTempFile,
}

impl Replacement {
    /// Starts a file such as `prices.csv.x7Kq2b.partial` beside the target or, if its folder takes
    /// no new file, among the temporary files.
    pub fn begin(path: &Path) -> io::Result<Self> {
        let target = path.canonicalize()?;
        let prefix = format!("{:.50}.", target.file_name().unwrap_or_default().to_string_lossy());
        let mut builder = Builder::new();
        builder.prefix(&prefix).suffix(".partial");
        let folder = target.parent().unwrap_or(&target);
        let partial = builder.tempfile_in(folder).or_else(|_| builder.tempfile())?;
        crate::interrupt::set_partial(Some(partial.path()));
        Ok(Self { target, partial })
    }

    pub fn file(&self) -> &File {
        self.partial.as_file()
    }

    /// Leaves the target unchanged, keeps the temporary file, and returns its path.
    pub fn keep(mut self) -> PathBuf {
        self.partial.disable_cleanup(true);
        self.partial.path().to_owned()
    }

    /// Renames the new file over the target, which is atomic. Where that is not allowed, or would
    /// lose the target's owner, attributes or hard links, copies the contents instead.
    pub fn finish(mut self) -> Result<()> {
        let finished = self.file().sync_all().and_then(|()| {
            if self.rename().is_err() {
                return self.copy();
            }
            self.partial.disable_cleanup(true);
            Ok(())
        });
        finished.with_context(|| {
            format!("cannot be replaced, so the output is in {}", self.keep().display())
        })
    }

    fn rename(&self) -> io::Result<()> {
        let earlier = fs::metadata(&self.target)?;
        take_identity(self.file(), &earlier)?;
        #[cfg(unix)]
        take_attributes(self.partial.path(), &self.target)?;
        self.file().set_permissions(earlier.permissions())?;
        fs::rename(self.partial.path(), &self.target)
    }

    fn copy(&self) -> io::Result<()> {
        let mut contents = self.file();
        contents.rewind()?;
        let mut target = File::create(&self.target)?;
        io::copy(&mut contents, &mut target)?;
        target.sync_all()
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        crate::interrupt::set_partial(None);
    }
}

/// Gives `file` the earlier file's owner and group. Fails if that file has hard links, which a rename would break.
#[cfg(unix)]
fn take_identity(file: &File, earlier: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};

    if earlier.nlink() > 1 {
        return Err(io::Error::other("has hard links"));
    }
    fchown(file, Some(earlier.uid()), Some(earlier.gid()))
}

/// Gives `file` exactly the earlier file's extended attributes. Linux stores an ACL as one of them,
/// and a new file may have inherited its folder's ACL.
#[cfg(unix)]
fn take_attributes(file: &Path, earlier: &Path) -> io::Result<()> {
    /// Attributes that vouch for a file's contents, and so must not be copied to new contents.
    const OF_CONTENTS: [&str; 3] = ["security.capability", "security.evm", "security.ima"];

    let names = |path| match xattr::list(path) {
        Err(error) if error.kind() == io::ErrorKind::Unsupported => Ok(Vec::new()),
        names => names.map(Vec::from_iter),
    };
    for name in [names(file)?, names(earlier)?].concat() {
        let wanted = xattr::get(earlier, &name)?;
        if OF_CONTENTS.iter().any(|&own| name == own) || wanted == xattr::get(file, &name)? {
            continue;
        }
        match wanted {
            Some(value) => xattr::set(file, &name, &value)?,
            None => xattr::remove(file, &name)?,
        }
    }
    Ok(())
}

#[cfg(not(unix))]
fn take_identity(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}
