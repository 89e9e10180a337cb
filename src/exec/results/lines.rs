//! Result lines, put together from rows and computed cells.

use super::numbers::push_unsigned;
use crate::columns::{PADDING, PaddedText, RowEncoding, push_cell, push_part};
use crate::error::Result;

/// Takes whole lines, and leaves the buffer empty.
pub(crate) type Flush<'a> = &'a mut dyn FnMut(&mut Vec<u8>) -> Result<()>;

pub(crate) struct LineBuffer<'a> {
    buffer: Vec<u8>,
    /// `None` for typed output. In text, each part is followed by the delimiter until the line ends.
    delimiter: Option<u8>,
    spreadsheet: bool,
    limit: usize,
    /// A row longer than this is passed on in pieces, and not held a second time.
    longest: usize,
    flush: Flush<'a>,
    cell: Vec<u8>,
}

impl<'a> LineBuffer<'a> {
    /// Lines are passed on once there are `limit` bytes of them.
    pub fn new(encoding: RowEncoding, limit: usize, flush: Flush<'a>) -> Self {
        let (delimiter, spreadsheet) = match encoding {
            RowEncoding::Text { delimiter, spreadsheet } => (Some(delimiter), spreadsheet),
            RowEncoding::Typed => (None, false),
        };
        Self { buffer: Vec::new(), delimiter, spreadsheet, limit, longest: usize::MAX, flush, cell: Vec::new() }
    }

    /// Says that nothing else writes between its flushes, so that text need not go in whole lines.
    pub fn alone(self) -> Self {
        Self { longest: if self.delimiter.is_some() { self.limit } else { usize::MAX }, ..self }
    }

    /// Makes its lines in `buffer`, which is empty.
    pub fn reusing(self, buffer: Vec<u8>) -> Self {
        Self { buffer, ..self }
    }

    /// Flushes, and gives back the empty buffer.
    pub fn finish(mut self) -> Result<Vec<u8>> {
        self.flush()?;
        Ok(self.buffer)
    }

    #[cold]
    fn pass_on(&mut self, bytes: &[u8]) -> Result<()> {
        for piece in bytes.chunks(self.limit) {
            self.buffer.extend_from_slice(piece);
            self.flush()?;
        }
        Ok(())
    }

    /// Adds a row, or a cell that needs no quotes.
    #[inline(always)]
    pub fn row(&mut self, text: PaddedText<'_>) -> Result<()> {
        if self.delimiter.is_none() {
            self.buffer.extend_from_slice(&(text.len as u32).to_le_bytes());
        }
        if text.len > self.longest {
            self.pass_on(text.bytes())?;
        } else {
            text.append_to(&mut self.buffer);
        }
        if let Some(delimiter) = self.delimiter {
            self.buffer.push(delimiter);
        }
        Ok(())
    }

    /// Adds a row, or a cell, that is not there.
    #[inline]
    pub fn absent(&mut self, columns: usize) {
        match self.delimiter {
            Some(delimiter) => self.buffer.resize(self.buffer.len() + columns, delimiter),
            None => push_part(&mut self.buffer, None),
        }
    }

    /// Adds a count or a row number: in typed lines, eight little-endian bytes.
    #[inline(always)]
    pub fn count(&mut self, count: u64) {
        match self.delimiter {
            Some(delimiter) if count < 10 => self.buffer.extend_from_slice(&[b'0' + count as u8, delimiter]),
            Some(delimiter) => {
                push_unsigned(&mut self.buffer, count);
                self.buffer.push(delimiter);
            }
            None => push_part(&mut self.buffer, Some(&count.to_le_bytes())),
        }
    }

    /// Adds a cell that `write` makes, and that needs no quotes.
    #[inline]
    pub fn computed(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        if let Some(delimiter) = self.delimiter {
            write(&mut self.buffer);
            return self.buffer.push(delimiter);
        }
        self.cell.clear();
        write(&mut self.cell);
        push_part(&mut self.buffer, Some(&self.cell));
    }

    /// Adds a cell of the user's text.
    pub fn text(&mut self, cell: &[u8]) {
        let Some(delimiter) = self.delimiter else { return push_part(&mut self.buffer, Some(cell)) };
        push_cell(&mut self.buffer, cell, delimiter, self.spreadsheet);
        self.buffer.push(delimiter);
    }

    /// Adds whole lines of a query and an interval.
    pub fn rows(&mut self, lines: &[[PaddedText<'_>; 2]]) -> Result<()> {
        let beside = if self.delimiter.is_some() { 1 } else { size_of::<u32>() };
        let length: usize = lines.iter().map(|[query, interval]| query.len + interval.len + 2 * beside).sum();
        if length > self.limit / 8 {
            return lines.iter().try_for_each(|&[query, interval]| {
                self.row(query)?;
                self.row(interval)?;
                self.end()
            });
        }
        let start = self.buffer.len();
        self.buffer.resize(start + length + PADDING, 0);
        let mut room = &mut self.buffer[start..];
        if let Some(delimiter) = self.delimiter {
            for &[query, interval] in lines {
                room = query.copy_before(delimiter, room);
                room = interval.copy_before(b'\n', room);
            }
        } else {
            for text in lines.as_flattened() {
                room[..size_of::<u32>()].copy_from_slice(&(text.len as u32).to_le_bytes());
                text.copy_to(&mut room[size_of::<u32>()..]);
                room = &mut room[size_of::<u32>() + text.len..];
            }
        }
        self.buffer.truncate(start + length);
        self.flush_if_full()
    }

    /// Adds a whole line of two row numbers.
    #[inline(always)]
    pub fn pair(&mut self, query: u64, interval: u64) -> Result<()> {
        self.count(query);
        self.count(interval);
        self.end()
    }

    #[inline(always)]
    pub fn end(&mut self) -> Result<()> {
        if let (Some(_), Some(last)) = (self.delimiter, self.buffer.last_mut()) {
            *last = b'\n';
        }
        self.flush_if_full()
    }

    #[inline(always)]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.buffer.len() < self.limit { Ok(()) } else { self.flush() }
    }

    #[inline(never)]
    pub fn flush(&mut self) -> Result<()> {
        if self.buffer.is_empty() { Ok(()) } else { (self.flush)(&mut self.buffer) }
    }
}
