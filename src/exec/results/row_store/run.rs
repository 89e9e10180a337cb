//! The record of a row store: a run of consecutive rows.
//!
//! ```text
//! in the file   header | omitted: u32 each
//! even          header | omitted: u32 each | rows
//! inline        header | omitted: u32 each | where each row ends: u32 each | rows
//! ```
//!
//! Every row is followed by one byte that is not part of it, as a line of a file is. Rows that are
//! copied make runs of about one block, so that loading a few rows reads little more than them.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use slabtree_storage::Storage;

use crate::columns::{FileSpan, PADDING, PaddedText, Rows, Strings};

/// In place of an offset in the input.
const INLINE: u64 = u64::MAX;
const EVEN: u64 = u64::MAX - 1;

/// A page takes this much for a row besides its text: a separator and where the row starts.
pub(super) const ROW_BYTES: u64 = 5;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct RunHeader {
    offset: u64,
    /// Of the rows with their separators.
    pub length: u32,
    crc: u32,
    pub rows: u32,
    /// How many of the rows get no line of their own in any result: the bad ones that were skipped.
    pub omitted: u32,
}

/// Where the rows of a run are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RunLocation {
    File(FileSpan),
    Inline,
    /// Inline and all of one length, as those of a table of numbers are when typed.
    Even,
}

impl RunHeader {
    pub fn home(&self) -> RunLocation {
        match self.offset {
            INLINE => RunLocation::Inline,
            EVEN => RunLocation::Even,
            offset => RunLocation::File(FileSpan { offset, length: self.length, crc: self.crc }),
        }
    }
}

/// The rows of a chunk, made into runs on any thread.
#[derive(Default)]
pub(crate) struct RowChunk {
    bytes: Vec<u8>,
    /// Each run's header, and where the run starts in `bytes`.
    runs: Vec<(RunHeader, usize)>,
    pub(super) longest: usize,
}

impl RowChunk {
    /// `omitted` are ascending.
    pub fn new(storage: &Storage, rows: &Rows, count: usize, omitted: &[u32]) -> Self {
        let mut chunk = Self::default();
        match *rows {
            Rows::Dropped => {}
            Rows::InFile(FileSpan { offset, length, crc }) => {
                chunk.start_run(RunHeader { offset, length, crc, rows: count as u32, omitted: 0 }, omitted, 0);
                chunk.longest = length as usize / count.max(1);
            }
            Rows::Encoded(ref strings) => {
                chunk.bytes.reserve(strings.bytes.len() + count * ROW_BYTES as usize + PADDING);
                let mut first = 0;
                while first < count {
                    let start = strings.start(first);
                    let fitting =
                        strings.ends[first..].partition_point(|&end| (end - start) as usize <= storage.block());
                    let run = first..first + fitting.clamp(1, storage.block());
                    first = run.end;
                    chunk.copy_run(strings, run, omitted);
                }
            }
        }
        chunk
    }

    /// Each run's header, and all its bytes.
    pub(super) fn runs(&self) -> impl Iterator<Item = (RunHeader, &[u8])> {
        let ends = self.runs.iter().skip(1).map(|&(_, start)| start).chain([self.bytes.len()]);
        self.runs.iter().zip(ends).map(|(&(header, start), end)| (header, &self.bytes[start..end]))
    }

    fn copy_run(&mut self, strings: &Strings, run: Range<usize>, omitted: &[u32]) {
        let start = strings.start(run.start);
        let ends = &strings.ends[run.clone()];
        let rows = ends.len() as u32;
        let length = ends[ends.len() - 1] - start + rows;
        let is_even = ends.iter().zip(&ends[1..]).all(|(end, next)| next - end == ends[0] - start);
        let offset = if is_even { EVEN } else { INLINE };
        self.start_run(RunHeader { offset, length, crc: 0, rows, omitted: 0 }, omitted, run.start as u32);
        if !is_even {
            let with_separators = ends.iter().zip(1..).map(|(end, count)| end - start + count);
            self.bytes.extend(with_separators.flat_map(u32::to_ne_bytes));
        }
        self.push_rows(&strings.bytes, start, ends, length as usize);
    }

    /// Adds the rows of `bytes` from `start` to each of `ends`, which take `length` with their separators.
    fn push_rows(&mut self, bytes: &[u8], mut start: u32, ends: &[u32], length: usize) {
        let used = self.bytes.len();
        let mut longest = self.longest;
        self.bytes.resize(used + length + PADDING, 0);
        let mut room = &mut self.bytes[used..];
        for &end in ends {
            let text = PaddedText { padded: &bytes[start as usize..], len: (end - start) as usize };
            room = text.copy_before(b'\n', room);
            start = end;
            longest = longest.max(text.len);
        }
        self.bytes.truncate(used + length);
        self.longest = longest;
    }

    /// Writes the header of a run that starts at row `first`, and those of `omitted` that are in it.
    fn start_run(&mut self, header: RunHeader, omitted: &[u32], first: u32) {
        let before = |row: u32| omitted.partition_point(|&other| other < row);
        let omitted = &omitted[before(first)..before(first + header.rows)];
        let header = RunHeader { omitted: omitted.len() as u32, ..header };
        self.runs.push((header, self.bytes.len()));
        self.bytes.extend_from_slice(bytemuck::bytes_of(&header));
        self.bytes.extend(omitted.iter().flat_map(|row| (row - first).to_ne_bytes()));
    }
}
