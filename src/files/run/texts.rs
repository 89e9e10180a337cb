//! The text of a table's rows, kept while the tree works on their numbers.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use slabtree_storage::backend::read_at;
use slabtree_storage::system::{prefetch, reserve_huge};
use slabtree_storage::{Cursor, List, Reader, Storage, Writer};

use crate::columns::{PADDING, Rows, Text};
use crate::error::{Error, Result};
use crate::formats::input::TableInfo;
use crate::formats::text::scan::line_ends;

/// Up to twice this many pieces can be found without reading those before them.
const BOOKMARKS: usize = 8 << 10;
/// In place of an offset in the input: the rows are in the list.
const INLINE: u64 = u64::MAX;
/// The same, for rows of one length, as those of a table of numbers are when typed.
const EVEN: u64 = u64::MAX - 1;
/// A page takes this much for a row besides its text: a separator and where the row starts.
const ROW_BYTES: u64 = 5;

/// A piece is this, the rows that are omitted, and if it is inline, where each row ends, unless they
/// are even, and the rows. Every row is followed by one byte that is not part of it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    offset: u64,
    length: u32,
    crc: u32,
    rows: u32,
    omitted: u32,
}

/// The rows of a chunk, made into pieces on any thread.
#[derive(Default)]
pub(super) struct TextChunk {
    bytes: Vec<u8>,
    /// Each piece's header, and where it ends in `bytes`.
    pieces: Vec<(Header, usize)>,
    longest: usize,
}

impl TextChunk {
    /// `omitted` are the rows, ascending, that get no line of their own in any result.
    pub fn new(storage: &Storage, rows: &Rows, count: usize, omitted: &[u32]) -> Self {
        let mut chunk = Self::default();
        match *rows {
            Rows::Dropped => {}
            Rows::InFile { offset, length, crc } => {
                chunk.start(Header { offset, length, crc, rows: count as u32, omitted: 0 }, omitted, 0);
                chunk.longest = length as usize / count.max(1);
            }
            Rows::Encoded(ref strings) => {
                chunk.bytes.reserve(strings.bytes.len() + count * ROW_BYTES as usize + PADDING);
                let (mut first, mut start) = (0, 0);
                while first < count {
                    let fitting =
                        strings.ends[first..].partition_point(|&end| (end - start) as usize <= storage.block());
                    let ends = &strings.ends[first..first + fitting.clamp(1, storage.block())];
                    let (rows, end) = (ends.len() as u32, ends[ends.len() - 1]);
                    let is_even = ends.iter().zip(&ends[1..]).all(|(end, next)| next - end == ends[0] - start);
                    let (offset, length) = (if is_even { EVEN } else { INLINE }, end - start + rows);
                    chunk.start(Header { offset, length, crc: 0, rows, omitted: 0 }, omitted, first as u32);
                    if !is_even {
                        let shifted = ends.iter().zip(1..).map(|(end, count)| end - start + count);
                        chunk.bytes.extend(shifted.flat_map(u32::to_ne_bytes));
                    }
                    chunk.push_rows(&strings.bytes, start, ends, length as usize);
                    (first, start) = (first + ends.len(), end);
                    chunk.pieces.last_mut().into_iter().for_each(|piece| piece.1 = chunk.bytes.len());
                }
            }
        }
        chunk
    }

    /// Adds the rows of `bytes` from `start` to each of `ends`, which take `length` with their separators.
    fn push_rows(&mut self, bytes: &[u8], mut start: u32, ends: &[u32], length: usize) {
        let (used, mut longest) = (self.bytes.len(), self.longest);
        self.bytes.resize(used + length + PADDING, 0);
        let mut room = &mut self.bytes[used..];
        for &end in ends {
            let text = Text { padded: &bytes[start as usize..], len: (end - start) as usize };
            text.copy_to(room);
            room[text.len] = b'\n';
            room = &mut room[text.len + 1..];
            (start, longest) = (end, longest.max(text.len));
        }
        self.bytes.truncate(used + length);
        self.longest = longest;
    }

    fn start(&mut self, header: Header, omitted: &[u32], first: u32) {
        let [from, to] = [first, first + header.rows].map(|row| omitted.partition_point(|&other| other < row));
        let header = Header { omitted: (to - from) as u32, ..header };
        self.bytes.extend_from_slice(bytemuck::bytes_of(&header));
        self.bytes.extend(omitted[from..to].iter().flat_map(|row| (row - first).to_ne_bytes()));
        self.pieces.push((header, self.bytes.len()));
    }
}

#[derive(Clone, Copy, Default)]
struct Bookmark {
    row: u64,
    /// What a page of all rows before it would take.
    bytes: u64,
    cursor: Cursor,
}

pub(super) struct TextWriter {
    writer: Writer,
    texts: Texts,
    /// Bookmarks are at least this many bytes apart, and less than twice that and a piece.
    stride: u64,
}

impl TextWriter {
    pub fn new(storage: &Storage, table: &TableInfo) -> Self {
        let (name, file) = (table.name.clone(), table.file.clone());
        Self { writer: Writer::new(storage), texts: Texts { name, file, ..Texts::default() }, stride: 1 }
    }

    pub fn push(&mut self, chunk: &TextChunk) -> Result<()> {
        let (Texts { bookmarks, end, longest, .. }, mut start) = (&mut self.texts, 0);
        for &(header, stop) in &chunk.pieces {
            if bookmarks.len() == 2 * BOOKMARKS {
                self.stride = end.bytes / BOOKMARKS as u64;
                bookmarks.dedup_by(|next, kept| next.bytes - kept.bytes < self.stride);
            }
            if bookmarks.last().is_none_or(|last| end.bytes - last.bytes >= self.stride) {
                bookmarks.push(Bookmark { cursor: self.writer.cursor(), ..*end });
            }
            self.writer.write(&chunk.bytes[std::mem::replace(&mut start, stop)..stop])?;
            end.row += u64::from(header.rows);
            end.bytes += u64::from(header.length) + (ROW_BYTES - 1) * u64::from(header.rows + header.omitted);
        }
        *longest = chunk.longest.max(*longest);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Texts> {
        self.texts.bookmarks.push(self.texts.end);
        Ok(Texts { list: self.writer.finish()?, ..self.texts })
    }
}

#[derive(Default)]
pub(super) struct Texts {
    name: String,
    file: Option<Arc<File>>,
    list: List,
    /// The last is `end`.
    bookmarks: Vec<Bookmark>,
    end: Bookmark,
    /// The longest row; among rows that stay in the input, the greatest mean of a piece.
    pub longest: usize,
}

impl Texts {
    pub fn rows(&self) -> u64 {
        self.end.row
    }

    /// What a page of all rows takes.
    pub fn bytes(&self) -> u64 {
        self.end.bytes
    }

    /// The last bookmark that is not after `row`.
    fn find(&self, row: u64) -> usize {
        self.bookmarks.partition_point(|bookmark| bookmark.row <= row) - 1
    }

    /// About what a page of `rows` takes.
    pub fn bytes_of(&self, rows: &Range<u64>) -> u64 {
        let before = |row: u64| match self.bookmarks[self.find(row)..] {
            [at, next, ..] => {
                at.bytes
                    + (u128::from(next.bytes - at.bytes) * u128::from(row - at.row) / u128::from(next.row - at.row))
                        as u64
            }
            _ => self.end.bytes,
        };
        before(rows.end) - before(rows.start)
    }

    /// Fills `page` with `rows`, which must take less than 4 GiB.
    pub fn load(&self, storage: &Storage, rows: Range<u64>, page: &mut Page) -> Result<()> {
        let Bookmark { mut row, cursor, .. } = self.bookmarks[self.find(rows.start)];
        let (mut reader, mut ends, mut used) = (Reader::at(storage, self.list, cursor)?, Vec::<u32>::new(), 0);
        page.start(rows.clone(), self.bytes_of(&rows) as usize);
        while row < rows.end {
            let Some(header) = reader.pull::<Header>()? else { break };
            let [from, to] =
                [rows.start, rows.end].map(|edge| edge.saturating_sub(row).min(header.rows.into()) as usize);
            ends.clear();
            reader.fill(&mut ends, header.omitted as usize)?;
            let omitted = ends.iter().filter(|&&index| (from..to).contains(&(index as usize)));
            page.omitted.extend(omitted.map(|&index| (row + u64::from(index) - rows.start) as u32));
            row += u64::from(header.rows);

            ends.clear();
            ends.push(0);
            let length = header.length as usize;
            if header.offset >= EVEN {
                if header.offset == EVEN {
                    let each = header.length / header.rows;
                    ends.extend((1..header.rows + 1).map(|count| count * each));
                } else {
                    reader.fill(&mut ends, header.rows as usize)?;
                }
                let wanted = ends[from] as usize..ends[to] as usize;
                reader.skip(wanted.start as u64)?;
                reader.read(page.room(used, wanted.len()))?;
                reader.skip((length - wanted.end) as u64)?;
            } else if from < to {
                let bytes = page.room(used, length);
                self.read_again(header, bytes)?;
                line_ends(bytes, &mut ends);
                ends.insert(0, 0);
                if from > 0 {
                    bytes.copy_within(ends[from] as usize..ends[to] as usize, 0);
                }
            } else {
                continue;
            }
            let shift = (used as u32).wrapping_sub(ends[from]);
            page.starts.extend(ends[from + 1..=to].iter().map(|end| end.wrapping_add(shift)));
            used += (ends[to] - ends[from]) as usize;
        }
        Ok(())
    }

    fn read_again(&self, header: Header, bytes: &mut [u8]) -> Result<()> {
        let changed = || Error::Input(format!("{} was changed while the job was running", self.name));
        match read_at(self.file.as_deref().ok_or_else(changed)?, header.offset, bytes) {
            Ok(()) if crc32fast::hash(bytes) == header.crc => Ok(()),
            Err(source) if source.kind() != io::ErrorKind::UnexpectedEof => {
                Err(Error::Io { action: format!("cannot read {}", self.name), source })
            }
            _ => Err(changed()),
        }
    }
}

/// The texts of consecutive rows, in memory.
#[derive(Default)]
pub(super) struct Page {
    first: u64,
    bytes: Vec<u8>,
    /// Where each row starts, and where one more would.
    starts: Vec<u32>,
    omitted: Vec<u32>,
}

impl Page {
    fn start(&mut self, rows: Range<u64>, bytes: usize) {
        let count = (rows.end - rows.start) as usize;
        self.first = rows.start;
        self.omitted.clear();
        self.starts.clear();
        reserve_huge(&mut self.starts, count + 1);
        self.starts.push(0);
        if self.bytes.capacity() < bytes {
            self.bytes = Vec::new();
            reserve_huge(&mut self.bytes, bytes + bytes / 8 + PADDING);
        }
    }

    /// Old bytes are left to be overwritten, which saves clearing them.
    fn room(&mut self, start: usize, length: usize) -> &mut [u8] {
        if self.bytes.len() < start + length + PADDING {
            self.bytes.resize(start + length + PADDING, 0);
        }
        &mut self.bytes[start..start + length]
    }

    /// Asks for the place of `row`, some time before [`get`](Self::get).
    #[inline(always)]
    pub fn prefetch(&self, row: u64) {
        prefetch(&self.starts, (row - self.first) as usize);
    }

    /// The text of `row`, which is also fetched into the cache.
    #[inline(always)]
    pub fn get(&self, row: u64) -> Text<'_> {
        let starts = &self.starts[(row - self.first) as usize..][..2];
        let (start, end) = (starts[0] as usize, starts[1] as usize);
        let text = Text { padded: &self.bytes[start..], len: end - start - 1 };
        text.prefetch();
        text
    }

    /// Those of `rows` that are not omitted.
    #[inline(always)]
    pub fn shown(&self, rows: Range<u64>) -> impl Iterator<Item = u64> {
        let next = self.omitted.partition_point(|&row| self.first + u64::from(row) < rows.start);
        let mut omitted = self.omitted[next..].iter().map(|&row| self.first + u64::from(row)).peekable();
        rows.filter(move |row| omitted.next_if_eq(row).is_none())
    }
}
