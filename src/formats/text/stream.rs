//! The bytes of a file or pipe, decompressed.

mod decompress;
mod watched;

use std::any::Any;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Position, Result, TableError};
use decompress::{GzipReader, ZstdReader};
use watched::Watch;

pub(crate) type BoxedRead = Box<dyn Read + Send>;

/// How many bytes are read ahead to tell formats apart.
const MAGIC: usize = 64;

/// An input of which only the first bytes are read.
pub(crate) struct ByteStream {
    pub name: String,
    /// Enough to tell formats apart. `rest` follows them.
    pub magic: Vec<u8>,
    pub rest: BoxedRead,
    /// A regular file and its size, for as long as the stream is its bytes from the first on.
    pub file: Option<(Arc<File>, u64)>,
    /// Bytes taken from the file or pipe so far.
    pub consumed: Arc<AtomicU64>,
}

struct Counted<R> {
    reader: R,
    consumed: Arc<AtomicU64>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let length = self.reader.read(bytes)?;
        self.consumed.fetch_add(length as u64, Relaxed);
        Ok(length)
    }
}

/// The file that `reader` reads, if it is of a type that shows one.
fn file_behind(reader: &dyn Any) -> Option<Arc<File>> {
    if let Some(stdin) = reader.downcast_ref::<io::Stdin>() {
        #[cfg(unix)]
        let handle = std::os::fd::AsFd::as_fd(stdin);
        #[cfg(windows)]
        let handle = std::os::windows::io::AsHandle::as_handle(stdin);
        return Some(Arc::new(handle.try_clone_to_owned().ok()?.into()));
    }
    reader.downcast_ref::<Arc<File>>().cloned()
}

/// The error for a failed read of the table `name`.
pub(crate) fn failure(name: &str, line: Option<u64>, source: io::Error) -> Error {
    let place = line.map_or_else(|| name.into(), |line| format!("{name}, line {line}"));
    let error = match source.kind() {
        io::ErrorKind::InvalidData => TableError::input(format!("{place}: {source}")),
        _ => TableError::io(&format!("cannot read {place}"), source),
    };
    let error = error.in_file(name);
    if let Some(line) = line { error.at(Position::Line(line)) } else { error }.into()
}

impl ByteStream {
    pub fn of_path(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unopened = |source| TableError::io(&format!("cannot open {name}"), source).in_file(&name);
        let file = Arc::new(File::open(path).map_err(unopened)?);
        let metadata = file.metadata().map_err(unopened)?;
        // Files in `/proc` claim to be empty, and `/dev/fd/N` may share an offset that has moved.
        let is_at_start = (&*file).stream_position().is_ok_and(|offset| offset == 0);
        let is_rereadable = metadata.is_file() && metadata.len() > 0 && is_at_start;
        let stream = Self::of_reader(name, Arc::clone(&file))?;
        Ok(Self { file: is_rereadable.then_some((file, metadata.len())), ..stream })
    }

    /// If `reader` is a file, or standard input that comes from one, truncating that is an error.
    pub fn of_reader(name: String, reader: impl Read + Send + 'static) -> Result<Self> {
        let consumed = Arc::default();
        let watch = file_behind(&reader).and_then(Watch::start);
        let counted = Counted { reader, consumed: Arc::clone(&consumed) };
        let rest: BoxedRead = match watch {
            Some(watch) => Box::new(watch.over(counted)),
            None => Box::new(counted),
        };
        Self { name, magic: Vec::new(), rest, file: None, consumed }.peeked(MAGIC)
    }

    /// Adds up to `length` bytes to `magic`.
    pub fn peeked(mut self, length: usize) -> Result<Self> {
        (&mut self.rest)
            .take(length as u64)
            .read_to_end(&mut self.magic)
            .map_err(|source| failure(&self.name, None, source))?;
        Ok(self)
    }

    /// Passes all bytes through `filter`.
    pub fn filtered(self, filter: impl FnOnce(BoxedRead) -> io::Result<BoxedRead>) -> Result<Self> {
        let whole = Box::new(Cursor::new(self.magic).chain(self.rest));
        let rest = filter(whole).map_err(|source| failure(&self.name, None, source))?;
        Self { name: self.name, magic: Vec::new(), rest, file: None, consumed: self.consumed }.peeked(MAGIC)
    }

    /// Undoes gzip and zstd, and refuses the other formats that are known not to be text.
    /// A decompressor's window may take `memory`.
    pub fn decompressed(mut self, memory: usize) -> Result<Self> {
        // Twice, for a file that a download has compressed again.
        for _ in 0..2 {
            self = match self.magic[..] {
                [0x1f, 0x8b, ..] => self.filtered(|bytes| Ok(Box::new(GzipReader::new(bytes))))?,
                // A frame of data, or one that is to be skipped.
                [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                    self.filtered(|bytes| Ok(Box::new(ZstdReader::new(bytes, memory)?)))?
                }
                _ => break,
            };
        }
        self.refuse_other_formats()
    }

    fn refuse_other_formats(self) -> Result<Self> {
        let what = match &self.magic[..] {
            [b'P', b'K', 3, 4, ..] => "a zip archive or a spreadsheet: unpack it, or save it as CSV",
            [0xd0, 0xcf, 0x11, 0xe0, ..] => "an Excel workbook: save it as CSV",
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => "compressed with bzip2: pipe it through bzcat",
            [0xfd, b'7', b'z', b'X', b'Z', ..] => "compressed with xz: pipe it through xzcat",
            [b'B', b'A', b'M', 1, ..] | [b'B', b'C', b'F', 2, ..] => "a BAM or BCF file: convert it to BED or VCF",
            #[cfg(not(feature = "parquet"))]
            [b'P', b'A', b'R', b'1', 0x15, ..] => "a Parquet file, and this build lacks the `parquet` feature",
            _ => return Ok(self),
        };
        Err(TableError::input(format!("{} is not a table of text but {what}", self.name)).in_file(&self.name).into())
    }
}
