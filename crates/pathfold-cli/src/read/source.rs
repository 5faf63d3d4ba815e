//! Reading a file's text repeatedly, whatever its encoding and line endings.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::workbook::Workbook;

/// The longest line of a file that is streamed. It has room for the correlations of 1,000 assets.
pub const MOST_LINE_BYTES: usize = 32 << 20;

/// A file of jobs or of quotes. Its first bytes say which kind it is.
pub enum Input {
    Text(Source),
    Workbook(Box<Workbook>),
}

impl Input {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let bytes = Bytes::open(path)?;
        Ok(if Workbook::starts(&bytes.start()?) {
            Self::Workbook(Box::new(Workbook::open(bytes.reopen()?)?))
        } else {
            Self::Text(Source::new(bytes, path)?)
        })
    }
}

pub struct Source {
    bytes: Bytes,
    encoding: &'static Encoding,
}

enum Bytes {
    /// A regular file. It is reopened for each pass, so that a long list of files holds none open.
    Named(PathBuf),
    /// A pipe can be read only once, so it is copied to a file that has no name.
    Spooled(File),
    /// A short file that has been read.
    Held(Arc<[u8]>),
}

impl Source {
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::new(Bytes::open(path)?, path)
    }

    /// The text of a file that has been read, with nothing added at its end.
    pub fn decode(bytes: Vec<u8>, path: &Path) -> io::Result<String> {
        let source = Self::new(Bytes::Held(bytes.into()), path)?;
        io::read_to_string(LineFeeds { inner: source.decoded()?, was_return: false })
    }

    fn new(bytes: Bytes, path: &Path) -> io::Result<Self> {
        let encoding = detect_encoding(&bytes)?;
        // The code page is a guess, as no file declares it. A wrong guess garbles only ids and kept text.
        if encoding == WINDOWS_1252 {
            crate::tell(format_args!(
                "pathfold: {} is not UTF-8, so it is read as Windows-1252",
                path.display()
            ));
        }
        Ok(Self { encoding, bytes })
    }

    /// A reader of UTF-8 with a line feed at the end of every line. It invalidates any earlier reader.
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

    /// [`Self::reader`], but failing at a line longer than `MOST_LINE_BYTES`.
    pub fn short_lines(&self) -> io::Result<impl BufRead + use<>> {
        Ok(BufReader::new(ShortLines { inner: self.reader()?, line: 1, length: 0 }))
    }

    pub fn text(&self) -> io::Result<String> {
        io::read_to_string(self.reader()?)
    }
}

impl Bytes {
    fn open(path: &Path) -> io::Result<Self> {
        if path != Path::new("-") && path.is_file() {
            return Ok(Self::Named(path.to_owned()));
        }
        let mut stream: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut stream, &mut copy)?;
        Ok(Self::Spooled(copy))
    }

    fn start(&self) -> io::Result<Vec<u8>> {
        let mut start = Vec::new();
        self.reopen()?.take(256).read_to_end(&mut start).map(|_| start)
    }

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

/// Detects the encoding by the byte-order mark, then by UTF-16's zero bytes, then by whether all of it is valid UTF-8.
fn detect_encoding(bytes: &Bytes) -> io::Result<&'static Encoding> {
    let start = bytes.start()?;
    let refuse = |reason| Err(io::Error::new(io::ErrorKind::InvalidData, reason));
    if Workbook::starts(&start) {
        return refuse("this is a workbook or an archive, and must be text");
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
    Ok(if is_utf8(bytes.reopen()?)? { UTF_8 } else { WINDOWS_1252 })
}

/// Whether the stream is valid UTF-8. It is read 64 KiB at a time, however long its lines are.
fn is_utf8(mut stream: impl Read) -> io::Result<bool> {
    let mut piece = Vec::new();
    while stream.by_ref().take(1 << 16).read_to_end(&mut piece)? > 0 {
        match str::from_utf8(&piece) {
            Ok(_) => piece.clear(),
            // The piece ends within a character.
            Err(error) if error.error_len().is_none() => drop(piece.drain(..error.valid_up_to())),
            Err(_) => return Ok(false),
        }
    }
    Ok(piece.is_empty())
}

struct ShortLines<R> {
    inner: R,
    line: u64,
    /// The bytes read so far of the current line.
    length: usize,
}

impl<R: Read> Read for ShortLines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        for piece in buffer[..count].split_inclusive(|&byte| byte == b'\n') {
            self.length += piece.len();
            if self.length > MOST_LINE_BYTES {
                let (line, most) = (self.line, MOST_LINE_BYTES >> 20);
                return Err(io::Error::other(format!(
                    "line {line}: a line may be at most {most} MiB long"
                )));
            }
            if piece.ends_with(b"\n") {
                (self.line, self.length) = (self.line + 1, 0);
            }
        }
        Ok(count)
    }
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
            if !self.was_return && !buffer[..read].contains(&b'\r') {
                return Ok(read);
            }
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
