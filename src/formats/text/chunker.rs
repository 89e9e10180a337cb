//! Cuts a stream into chunks of whole rows, which can then be parsed in any order.

use std::io::{ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::dialect::{BINARY, Dialect, TextFormat, ends_line};
use super::gff;
use super::stream::{BoxedRead, ByteStream, failure};
use crate::error::{Error, Result, TableError};

pub(crate) const LONGEST_ROW: usize = 8 << 20;

/// Rows cost memory apart from their text, so a chunk has at most about one for this many bytes of
/// its full size.
const BYTES_PER_ROW: usize = 16;

/// Whole rows. The last one has a line end even if the file gave it none.
#[derive(Debug, Default)]
pub(crate) struct TextChunk {
    pub bytes: Vec<u8>,
    /// The number of its first line, from 1.
    pub line: u64,
    /// Where it starts in the stream, unless its bytes were changed.
    pub offset: Option<u64>,
    pub is_first: bool,
    pub is_last: bool,
}

/// The text that is still to come is `ahead[taken..]`, and then what `reader` gives unless it has `ended`.
/// It always starts at the start of a row, and its last row has a line end.
pub(crate) struct Chunker {
    pub name: String,
    reader: BoxedRead,
    /// Bytes taken from the file or pipe, and not yet told as progress.
    consumed: Arc<AtomicU64>,
    /// Read ahead. What is before `taken` has been given out.
    ahead: Vec<u8>,
    taken: usize,
    ended: bool,
    /// The stream had no line end of its own at its end.
    patched: bool,
    /// A chunk has been given out.
    started: bool,
    /// The line and the offset of the next row.
    pub line: u64,
    offset: u64,
    /// The size that would have given the last chunk its most rows.
    fitting: usize,
    /// Rows are padded to this many cells.
    pub columns: usize,
}

impl Chunker {
    pub fn new(stream: ByteStream) -> Self {
        let ByteStream { name, magic: ahead, rest: reader, consumed, .. } = stream;
        Self {
            name,
            reader,
            consumed,
            ahead,
            taken: 0,
            ended: false,
            patched: false,
            started: false,
            line: 1,
            offset: 0,
            fitting: usize::MAX,
            columns: 0,
        }
    }

    /// Whether all that is left is already in memory.
    pub fn is_exhausted(&self) -> bool {
        self.ended
    }

    /// Where the next row starts in the stream.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Bytes taken from the file or pipe since the last call.
    pub fn progress(&self) -> u64 {
        self.consumed.swap(0, Relaxed)
    }

    /// A copy of the next few whole rows, as far as they have been looked at. It waits for nothing.
    pub fn first_rows(&self, dialect: Dialect) -> TextChunk {
        const ENOUGH: usize = 16 << 10;
        let ahead = &self.ahead[self.taken..];
        let length = match dialect.whole_rows(&ahead[..ahead.len().min(ENOUGH)]) {
            0 => dialect.first_row(ahead).unwrap_or(0),
            length => length,
        };
        TextChunk { bytes: ahead[..length].to_vec(), line: self.line, ..TextChunk::default() }
    }

    /// The next `length` bytes, or fewer, and whether they are all that is left.
    pub fn peek(&mut self, length: usize) -> Result<(&[u8], bool)> {
        let mut bytes = std::mem::take(&mut self.ahead);
        bytes.drain(..std::mem::take(&mut self.taken));
        // In growing steps, so that a small file gets a small buffer.
        while bytes.len() <= length && !self.ended {
            let filled = bytes.len();
            self.read(&mut bytes, filled, (length + 1).min(4096.max(4 * filled)))?;
        }
        self.ahead = bytes;
        Ok((&self.ahead[..length.min(self.ahead.len())], self.ahead.len() <= length))
    }

    /// Passes over bytes that were peeked at.
    pub fn skip(&mut self, length: usize, dialect: Dialect) {
        self.line += dialect.count_lines(&self.ahead[self.taken..][..length]);
        self.offset += length as u64;
        self.taken += length;
    }

    /// Reads until `bytes`, of which `filled` are in use, holds `length` or the stream ends.
    fn read(&mut self, bytes: &mut Vec<u8>, mut filled: usize, length: usize) -> Result<()> {
        if !self.ended && filled < length {
            bytes.reserve_exact(length.saturating_sub(bytes.len()));
            bytes.resize(length, 0);
        }
        let was_ended = self.ended;
        while !self.ended && filled < length {
            match self.reader.read(&mut bytes[filled..]) {
                Ok(0) => self.ended = true,
                Ok(read) => filled += read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => {
                    let line = self.line + memchr::memchr_iter(b'\n', &bytes[..filled]).count() as u64;
                    return Err(failure(&self.name, Some(line), error));
                }
            }
        }
        bytes.truncate(filled);
        if self.ended && !was_ended && bytes.last().is_some_and(|&last| !ends_line(last)) {
            // DOS marks the end of a file with Ctrl-Z.
            bytes.pop_if(|last| *last == 0x1a);
            bytes.push(b'\n');
            self.patched = true;
        }
        Ok(())
    }

    /// Like [`read`](Self::read), starting with what was read ahead.
    fn fill(&mut self, bytes: &mut Vec<u8>, filled: usize, length: usize) -> Result<()> {
        let ahead = &self.ahead[self.taken..];
        let count = ahead.len().min(length.saturating_sub(filled));
        bytes.resize(bytes.len().max(filled + count), 0);
        bytes[filled..filled + count].copy_from_slice(&ahead[..count]);
        self.taken += count;
        self.read(bytes, filled + count, length)
    }

    /// The error for the next row, which was peeked at.
    pub fn too_long(&self) -> Error {
        self.refusal(&self.ahead[self.taken..])
    }

    /// The error for a row that is too long, with the likeliest cause.
    fn refusal(&self, row: &[u8]) -> Error {
        let cause = match (memchr::memchr(0, row), memchr::memchr2(b'\n', b'\r', &row[..row.len().min(LONGEST_ROW)])) {
            (Some(_), _) => BINARY,
            (None, Some(_)) => "a quote is not closed within 8 MiB, the most that a row may have",
            (None, None) => "the row is longer than 8 MiB",
        };
        TableError::in_line(&self.name, self.line, cause).into()
    }

    /// About `size` bytes, or one long row. The chunk takes over `bytes`, whatever it holds.
    pub fn next(&mut self, dialect: Dialect, size: usize, mut bytes: Vec<u8>) -> Result<Option<TextChunk>> {
        let (mut length, lines) = self.cut(dialect, &mut bytes, size)?;
        if dialect.format == TextFormat::Gff
            && let Some(sequences) = gff::sequences_start(&bytes[..length])
        {
            self.pass_over_sequences(dialect, &bytes, sequences)?;
            length = sequences;
            bytes.truncate(length);
        }

        // Put back what follows the chunk. While some of `ahead` is left, all of `bytes` came from there.
        if self.taken < self.ahead.len() {
            self.taken -= bytes.len() - length;
        } else {
            self.ahead = bytes[length..].to_vec();
            self.taken = 0;
        }
        bytes.truncate(length);

        let is_last = self.ended && self.taken == self.ahead.len();
        let offset = Some(self.offset).filter(|_| !(is_last && self.patched));
        let chunk = TextChunk { bytes, line: self.line, offset, is_first: !self.started, is_last };
        self.line += lines;
        self.offset += length as u64;
        self.started = true;
        Ok((length > 0).then_some(chunk))
    }

    /// Reads the rest of a GFF file, whose sequences begin at `start` of the chunk in `bytes`. Features among
    /// them, as in files that were joined, are an error: they would be lost.
    fn pass_over_sequences(&mut self, dialect: Dialect, bytes: &[u8], start: usize) -> Result<()> {
        const STEP: usize = 64 << 10;
        let mut line = self.line + dialect.count_lines(&bytes[..start]);
        let mut tabs_in_line = 0;
        let mut text = bytes[start..].to_vec();
        while !text.is_empty() {
            for place in memchr::memchr3_iter(b'\t', b'\n', b'\r', &text) {
                tabs_in_line = if text[place] == b'\t' { tabs_in_line + 1 } else { 0 };
                line += u64::from(text[place] == dialect.newline);
                if tabs_in_line == gff::FEATURE_TABS {
                    let cause = "a feature follows the sequences, which must come last (were files joined?)";
                    return Err(TableError::in_line(&self.name, line, cause).into());
                }
            }
            self.fill(&mut text, 0, STEP)?;
        }
        Ok(())
    }

    /// Fills `bytes`, and gives the length and the line count of the chunk at its start.
    fn cut(&mut self, dialect: Dialect, bytes: &mut Vec<u8>, size: usize) -> Result<(usize, u64)> {
        let most_lines = (size / BYTES_PER_ROW.max(self.columns)).max(1) as u64;
        // One byte more than the limit tells whether the stream goes on.
        let mut limit = size.min(self.fitting);
        self.fill(bytes, 0, limit + 1)?;
        loop {
            let mut length = if bytes.len() <= limit { bytes.len() } else { dialect.whole_rows(&bytes[..limit]) };
            if length == 0 && !bytes.is_empty() {
                let length = self.long_row(dialect, bytes)?;
                self.fitting = usize::MAX;
                return Ok((length, dialect.count_lines(&bytes[..length])));
            }
            // CRLF is not cut in two.
            length += usize::from(bytes[..length].ends_with(b"\r") && bytes.get(length) == Some(&b'\n'));
            let lines = dialect.count_lines(&bytes[..length]);
            // Short rows make too many for one chunk: then cut again, at a size that suits their length.
            self.fitting = usize::try_from(length as u64 * most_lines / lines.max(1)).unwrap_or(usize::MAX).max(1);
            if lines <= most_lines + most_lines / 4 {
                return Ok((length, lines));
            }
            limit = self.fitting.min(limit - 1);
        }
    }

    /// Reads on to the end of the row that `bytes` starts with, and gives its length.
    fn long_row(&mut self, dialect: Dialect, bytes: &mut Vec<u8>) -> Result<usize> {
        loop {
            let is_all = self.ended && self.taken == self.ahead.len();
            // A CR at the very end may be half of a line end.
            match dialect.first_row(bytes).filter(|&length| length < bytes.len() || is_all) {
                Some(length) if bytes[..length].trim_ascii_end().len() <= LONGEST_ROW => return Ok(length),
                found if found.is_some() || bytes.len() > LONGEST_ROW + 2 => return Err(self.refusal(bytes)),
                // The splitter will find the quote that is not closed.
                _ if is_all => return Ok(bytes.len()),
                _ => self.fill(bytes, bytes.len(), (bytes.len() * 3 / 2 + 64).min(LONGEST_ROW + 3))?,
            }
        }
    }
}
