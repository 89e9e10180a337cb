//! A staged table: two lists in storage, with one record in each for every morsel.
//!
//! ```text
//! record   rows: u32 | length: u32 | `length` bytes
//! ```
//!
//! The first list has the [morsels](super::chunk). The second has one more packed column for each:
//! what is settled last, the number of a key or the last moment of an insert. It can be rewritten
//! alone, and is empty if the table needs neither.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use slabtree_storage::sort::{Keyed, Runs, Sorter};
use slabtree_storage::{Cursor, List, Reader, Storage, Writer};

use super::chunk::{Morsel, Morsels, NextMorsel, PackedChunk, TableStats};
use super::packed::{self, Packed};
use crate::error::Result;
use crate::exec::context::Context;
use crate::pipeline::{each, lock};

/// Up to twice this many morsels can be found without reading those before them.
const BOOKMARKS: usize = 4 << 10;

/// This bit of a record's rows says that it is the last of a chunk.
const ENDS_CHUNK: usize = 1 << 31;

/// Where a morsel starts in both lists.
#[derive(Clone, Copy)]
struct MorselBookmark {
    row: u64,
    morsels: Cursor,
    numbers: Cursor,
}

fn write_record(writer: &mut Writer, rows: usize, bytes: &[u8]) -> Result<()> {
    writer.push(&[rows as u32, bytes.len() as u32])?;
    Ok(writer.write(bytes)?)
}

/// Gives the number of rows, which is 0 at the end of the list.
fn read_record(reader: &mut Reader, bytes: &mut Vec<u8>) -> Result<usize> {
    let [rows, length] = reader.pull::<[u32; 2]>()?.unwrap_or_default();
    bytes.resize(length as usize, 0);
    reader.read(bytes)?;
    Ok(rows as usize)
}

/// A table being written. It takes two blocks of memory.
pub(crate) struct StageWriter {
    morsels: Writer,
    numbers: Writer,
    table: StagedTable,
    /// Morsels so far.
    count: u64,
    /// Morsels from one bookmark to the next.
    stride: u64,
}

impl StageWriter {
    pub fn new(storage: &Storage) -> Self {
        Self {
            morsels: Writer::new(storage),
            numbers: Writer::new(storage),
            table: StagedTable::default(),
            count: 0,
            stride: 1,
        }
    }

    pub fn rows(&self) -> u64 {
        self.table.rows
    }

    /// Numbers the rows as if so many had come before.
    #[cfg(test)]
    pub fn start_at(&mut self, row: u64) {
        self.table.rows = row;
    }

    pub fn push(&mut self, chunk: &PackedChunk) -> Result<()> {
        for morsel in &chunk.morsels {
            if self.count.is_multiple_of(self.stride) {
                self.add_bookmark();
            }
            let is_last = morsel.first_row + morsel.rows as u64 == chunk.rows();
            write_record(&mut self.morsels, morsel.rows | (usize::from(is_last) * ENDS_CHUNK), &morsel.bytes)?;
            if !morsel.numbers.is_empty() {
                write_record(&mut self.numbers, morsel.rows, &morsel.numbers)?;
            }
            self.table.rows += morsel.rows as u64;
            self.count += 1;
        }
        self.table.seen = self.table.seen.join(chunk.seen);
        Ok(())
    }

    fn add_bookmark(&mut self) {
        let bookmarks = &mut self.table.bookmarks;
        if bookmarks.len() == 2 * BOOKMARKS {
            *bookmarks = bookmarks.iter().step_by(2).copied().collect();
            self.stride *= 2;
        }
        bookmarks.push(MorselBookmark {
            row: self.table.rows,
            morsels: self.morsels.cursor(),
            numbers: self.numbers.cursor(),
        });
    }

    pub fn finish(self) -> Result<StagedTable> {
        Ok(StagedTable { morsels: self.morsels.finish()?, numbers: self.numbers.finish()?, ..self.table })
    }
}

/// A table that has been written.
#[derive(Clone, Default)]
pub(crate) struct StagedTable {
    pub rows: u64,
    pub seen: TableStats,
    morsels: List,
    numbers: List,
    /// Evenly spread, from the first morsel on.
    bookmarks: Vec<MorselBookmark>,
}

impl StagedTable {
    /// What it takes in storage.
    pub fn bytes(&self) -> u64 {
        self.morsels.bytes() + self.numbers.bytes()
    }

    /// Replaces each row's number, in row order, by what `change` makes of it.
    pub fn renumber(&mut self, storage: &Storage, mut change: impl FnMut(i64) -> Result<i64>) -> Result<()> {
        let mut reader = Reader::consume(storage, self.numbers);
        let mut writer = Writer::new(storage);
        let mut bookmarks = self.bookmarks.iter_mut().peekable();
        let mut bytes = Vec::new();
        let mut numbers = Vec::new();
        let mut row = 0;
        while let rows @ 1.. = read_record(&mut reader, &mut bytes)? {
            if let Some(bookmark) = bookmarks.next_if(|bookmark| bookmark.row == row) {
                bookmark.numbers = writer.cursor();
            }
            Packed::take(&mut &bytes[..], rows).integers(&mut numbers, |number| number as i64);
            for number in &mut numbers {
                *number = change(*number)?;
            }
            row += rows as u64;
            bytes.clear();
            packed::push_integers(&mut bytes, &numbers, 1, &[]);
            write_record(&mut writer, rows, &bytes)?;
        }
        self.numbers = writer.finish()?;
        Ok(())
    }

    /// All morsels, which stay for another scan.
    pub fn scan(&self, storage: &Storage) -> StageScan {
        self.scan_with(|list| Reader::new(storage, list))
    }

    /// All morsels, which are freed as they are read. The table cannot be scanned again.
    pub fn drain(&self, storage: &Storage) -> StageScan {
        self.scan_with(|list| Reader::consume(storage, list))
    }

    fn scan_with(&self, open: impl Fn(List) -> Reader) -> StageScan {
        let row = self.bookmarks.first().map_or(0, |first| first.row);
        StageScan { morsels: open(self.morsels), numbers: open(self.numbers), row, ends_chunk: false }
    }

    /// Up to `count` scans that start at evenly spread morsels.
    pub fn spots(&self, storage: &Storage, count: usize) -> impl ExactSizeIterator<Item = Result<StageScan>> {
        self.bookmarks
            .iter()
            .step_by(self.bookmarks.len().div_ceil(count).max(1))
            .map(|bookmark| self.scan_near(storage, bookmark.row))
    }

    /// A scan that starts at `row`, which it has, or a little before.
    pub fn scan_near(&self, storage: &Storage, row: u64) -> Result<StageScan> {
        let MorselBookmark { row, morsels, numbers } =
            self.bookmarks[self.bookmarks.partition_point(|it| it.row <= row) - 1];
        let morsels = Reader::at(storage, self.morsels, morsels)?;
        Ok(StageScan { morsels, numbers: Reader::at(storage, self.numbers, numbers)?, row, ends_chunk: false })
    }
}

impl Morsels for StagedTable {
    fn rows(&self) -> u64 {
        self.rows
    }

    fn seen(&self) -> TableStats {
        self.seen
    }

    fn open(&self, storage: &Storage) -> NextMorsel<'_> {
        let mut scan = self.scan(storage);
        Box::new(move |morsel| scan.next(morsel))
    }
}

/// Reads a table's morsels in order. It takes two blocks of memory.
pub(crate) struct StageScan {
    morsels: Reader,
    numbers: Reader,
    row: u64,
    /// The last morsel was the last of its chunk.
    ends_chunk: bool,
}

impl StageScan {
    /// The first row of the next morsel.
    pub fn row(&self) -> u64 {
        self.row
    }

    /// Reads the next morsel, if there is one.
    pub fn next(&mut self, morsel: &mut Morsel) -> Result<bool> {
        let rows = read_record(&mut self.morsels, &mut morsel.bytes)?;
        read_record(&mut self.numbers, &mut morsel.numbers)?;
        morsel.first_row = self.row;
        morsel.rows = rows % ENDS_CHUNK;
        self.ends_chunk = rows >= ENDS_CHUNK;
        self.row += morsel.rows as u64;
        Ok(morsel.rows > 0)
    }

    /// The next chunk as it was staged, with its rows in the table.
    pub fn next_chunk(&mut self) -> Result<Option<(Range<u64>, PackedChunk)>> {
        let first = self.row;
        let mut chunk = PackedChunk::default();
        let mut morsel = Morsel::default();
        while (self.row == first || !self.ends_chunk) && self.next(&mut morsel)? {
            morsel.first_row -= first;
            chunk.morsels.push(std::mem::take(&mut morsel));
        }
        Ok((self.row > first).then_some((first..self.row, chunk)))
    }

    /// Sorts each of the `N` kinds of records that `make` adds for each morsel, on as many threads as `memory` allows.
    /// Each thread has `Buffers`.
    pub fn sort<Buffers: Default, R: Keyed, const N: usize>(
        self,
        context: &Context,
        storage: &Storage,
        memory: usize,
        make: impl Fn(&Morsel, &mut Buffers, &mut [Vec<R>; N]) + Sync,
    ) -> Result<[Runs; N]> {
        let workers = context.workers(self.morsels.remaining() / 4);
        let scan = Mutex::new(self);
        let runs = Mutex::new(std::array::from_fn(|_| Runs::default()));
        each(storage, workers, &|_| {
            let sorters = (0..N).map(|_| Ok(Sorter::new(storage, (memory - 2 * storage.block()) / workers / N)?));
            let mut sorters = sorters.collect::<Result<Vec<_>>>()?;
            let mut morsel = Morsel::default();
            let mut buffers = Buffers::default();
            let mut records = std::array::from_fn(|_| Vec::new());
            while lock(&scan).next(&mut morsel)? {
                make(&morsel, &mut buffers, &mut records);
                for (sorter, records) in sorters.iter_mut().zip(&mut records) {
                    sorter.extend(records)?;
                    records.clear();
                }
                context.meter.advance(morsel.rows as u64);
            }
            for (kind, sorter) in sorters.into_iter().enumerate() {
                let own = sorter.into_runs()?;
                lock(&runs)[kind].join(own);
            }
            Ok(())
        })?;
        Ok(runs.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}
