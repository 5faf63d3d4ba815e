//! A file's text, whatever its encoding and line endings, as often as it is needed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

pub struct Source {
    bytes: Bytes,
    encoding: &'static Encoding,
}

enum Bytes {
    /// Opened for each reading, so that a long list of files holds none open.
    Named(PathBuf),
    /// A pipe can be read only once, so it is copied to a file that has no name.
    Spooled(File),
    /// A short file that has been read.
    Held(Arc<[u8]>),
}

impl Source {
    pub fn open(path: &Path) -> io::Result<Self> {
        let bytes = if path != Path::new("-") && path.is_file() {
            Bytes::Named(path.to_owned())
        } else {
            let mut stream: Box<dyn Read> = if path == Path::new("-") {
                Box::new(io::stdin())
            } else {
                Box::new(File::open(path)?)
            };
            let mut copy = tempfile::tempfile()?;
            io::copy(&mut stream, &mut copy)?;
            Bytes::Spooled(copy)
        };
        Self::new(bytes, path)
    }

    /// The text of a file that has been read, with nothing added at its end.
    pub fn decode(bytes: Vec<u8>, path: &Path) -> io::Result<String> {
        let source = Self::new(Bytes::Held(bytes.into()), path)?;
        io::read_to_string(LineFeeds { inner: source.decoded()?, was_return: false })
    }

    fn new(bytes: Bytes, path: &Path) -> io::Result<Self> {
        let encoding = detect_encoding(&bytes)?;
        // No file says which code page it is in. Another would garble only ids and kept text.
        if encoding == WINDOWS_1252 {
            crate::tell(format_args!(
                "pathfold: {} is not UTF-8, so it is read as Windows-1252",
                path.display()
            ));
        }
        Ok(Self { encoding, bytes })
    }

    /// UTF-8 with a line feed at the end of every line. It spoils any earlier reader.
    pub fn reader(&self) -> io::Result<impl BufRead + use<>> {
        let inner = self.decoded()?.chain(&b"\n"[..]);
        Ok(BufReader::new(LineFeeds { inner, was_return: false }))
    }

    fn decoded(&self) -> io::Result<impl Read + use<>> {
        Ok(DecodeReaderBytesBuilder::new()
            .encoding(Some(self.encoding))
            .strip_bom(true)
            .build(self.bytes.reopen()?))
    }

    pub fn lines(&self) -> io::Result<impl Iterator<Item = io::Result<String>> + use<>> {
        Ok(self.reader()?.lines())
    }

    pub fn text(&self) -> io::Result<String> {
        io::read_to_string(self.reader()?)
    }

    /// What `read` gives for the source, which is not opened until the first item is wanted.
    pub fn lazily<T, I: Iterator<Item = anyhow::Result<T>> + 'static>(
        self,
        read: impl FnOnce(Self) -> anyhow::Result<I> + 'static,
    ) -> impl Iterator<Item = anyhow::Result<T>> {
        std::iter::once_with(|| read(self)).flat_map(|opened| {
            let (items, failure) =
                opened.map_or_else(|error| (None, Some(Err(error))), |items| (Some(items), None));
            items.into_iter().flatten().chain(failure)
        })
    }
}

impl Bytes {
    fn reopen(&self) -> io::Result<Box<dyn Read>> {
        let mut file = match self {
            Self::Named(path) => File::open(path)?,
            Self::Spooled(file) => file.try_clone()?,
            Self::Held(bytes) => return Ok(Box::new(io::Cursor::new(bytes.clone()))),
        };
        file.rewind()?;
        Ok(Box::new(file))
    }
}

/// By the byte-order mark, then by the zeros of UTF-16, and then by whether all of it is UTF-8.
fn detect_encoding(bytes: &Bytes) -> io::Result<&'static Encoding> {
    let mut start = Vec::new();
    bytes.reopen()?.take(256).read_to_end(&mut start)?;
    let refuse = |reason| Err(io::Error::new(io::ErrorKind::InvalidData, reason));
    if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xd0\xcf\x11\xe0") {
        return refuse("this is a spreadsheet or an archive; save it as CSV");
    }
    if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
        return refuse("this is UTF-32; save it as UTF-8");
    }
    if let Some((encoding, _)) = Encoding::for_bom(&start) {
        return Ok(encoding);
    }
    let zeros =
        |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if 4 * zeros(0).max(zeros(1)) > start.len() {
        return Ok(if zeros(1) > zeros(0) { UTF_16LE } else { UTF_16BE });
    }
    let mut lines = BufReader::new(bytes.reopen()?).split(b'\n');
    Ok(
        if lines.try_fold(true, |is_valid, line| {
            line.map(|line| is_valid && str::from_utf8(&line).is_ok())
        })? {
            UTF_8
        } else {
            WINDOWS_1252
        },
    )
}

/// Turns a carriage return, with any line feed after it, into one line feed.
struct LineFeeds<R> {
    inner: R,
    was_return: bool,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (read, mut kept) = (self.inner.read(buffer)?, 0);
            for index in 0..read {
                let byte = buffer[index];
                if !(std::mem::replace(&mut self.was_return, byte == b'\r') && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}
