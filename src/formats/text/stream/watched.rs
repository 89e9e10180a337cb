//! Notices that a file is truncated while it is read, as the rotation of a log does.
//!
//! The size alone does not tell, since the file may have grown again by the next read. So a few of
//! its bytes are remembered, and must still be there later. A file that only grows keeps them.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use slabtree_storage::backend::read_at;

/// Several rows of a usual table.
const SAMPLE_BYTES: u64 = 1 << 10;

/// The bytes that a file had just before the offset `end`.
#[derive(PartialEq)]
struct KnownBytes {
    end: u64,
    bytes: Vec<u8>,
}

impl KnownBytes {
    /// Leaves the file's offset as it is.
    fn take(mut file: &File, end: u64) -> io::Result<Self> {
        let start = end.saturating_sub(SAMPLE_BYTES);
        let mut bytes = vec![0; (end - start) as usize];
        let moved_from = if cfg!(windows) { Some(file.stream_position()?) } else { None };
        let outcome = read_at(file, start, &mut bytes);
        if let Some(offset) = moved_from {
            file.seek(SeekFrom::Start(offset))?;
        }
        match outcome {
            Ok(()) => Ok(Self { end, bytes }),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(truncated()),
            Err(error) => Err(error),
        }
    }

    fn check(&self, file: &File) -> io::Result<()> {
        if Self::take(file, self.end)? == *self { Ok(()) } else { Err(truncated()) }
    }
}

pub(crate) fn truncated() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "the file was truncated or changed while it was being read")
}

/// What is remembered of a regular file that is read from front to back.
pub(super) struct TruncationWatch {
    file: Arc<File>,
    /// Where the last read stopped.
    reached: KnownBytes,
    /// Where the file ended when it was opened.
    first_end: KnownBytes,
}

impl TruncationWatch {
    /// `None` for pipes and devices, and for files that have not the size they claim, as in `/proc`.
    pub fn start(file: Arc<File>) -> Option<Self> {
        let metadata = file.metadata().ok().filter(|metadata| metadata.is_file() && metadata.len() > 0)?;
        let first_end = KnownBytes::take(&file, metadata.len()).ok()?;
        let reached = KnownBytes::take(&file, (&*file).stream_position().ok()?).ok()?;
        Some(Self { file, reached, first_end })
    }

    /// `reader` must read the watched file, and move its offset.
    pub fn over(self, reader: impl Read) -> impl Read {
        Watched { reader, watch: self }
    }
}

struct Watched<R> {
    reader: R,
    watch: TruncationWatch,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let length = self.reader.read(bytes)?;
        let TruncationWatch { file, reached, first_end } = &mut self.watch;
        // The older sample is checked last, so that it vouches for the read and for the newer one.
        let newer = KnownBytes::take(file, (&**file).stream_position()?)?;
        reached.check(file)?;
        *reached = newer;
        if length == 0 && !bytes.is_empty() {
            first_end.check(file)?;
        }
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn rows(numbers: std::ops::Range<u32>) -> String {
        numbers.fold("at\n".into(), |text, number| format!("{text}{number}\n"))
    }

    /// Reads `length` bytes of a file of `rows(0..2000)`, lets `change` at it, and reads on.
    fn read_around(length: usize, change: impl FnOnce(&mut File)) -> io::Result<String> {
        let named = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&named, rows(0..2000)).unwrap();
        let file = Arc::new(named.reopen().unwrap());
        let mut reader = TruncationWatch::start(Arc::clone(&file)).unwrap().over(file);
        let mut text = io::read_to_string((&mut reader).take(length as u64))?;
        change(&mut named.reopen().unwrap());
        reader.read_to_string(&mut text)?;
        Ok(text)
    }

    #[test]
    fn truncation_is_noticed_wherever_the_reader_is_and_however_the_file_grows_again() {
        let size = rows(0..2000).len() as u64;
        for length in [0, 3, 100, 5000, size as usize] {
            for (kept, offset, written) in [
                (0, 0, String::new()),
                (size - 1, 0, String::new()),
                (0, 0, rows(2000..2010)),
                (0, 0, rows(2000..6000)),
                // A writer that does not append goes on at its old offset, after a hole.
                (0, size, rows(2000..2010)),
            ] {
                let outcome = read_around(length, |file| {
                    file.set_len(kept).unwrap();
                    file.seek(SeekFrom::Start(offset)).unwrap();
                    file.write_all(written.as_bytes()).unwrap();
                });
                assert!(outcome.unwrap_err().to_string().contains("truncated"), "{length} {kept} {offset}");
            }
        }
    }

    #[test]
    fn a_file_may_grow() {
        for length in [0, 100, 5000] {
            let text = read_around(length, |file| {
                file.seek(SeekFrom::End(0)).unwrap();
                file.write_all(b"2000\n").unwrap();
            });
            assert_eq!(text.unwrap(), rows(0..2001));
        }
    }
}
