//! Rows waiting in storage until all have been seen, since only then are the axes known.
//!
//! A table is a list of pieces, each a few packed columns. A second list has one more column for
//! each piece: what is settled last, the number of a key or the row of a delete.

mod block;
mod grid;
mod keys;
mod packed;

use std::ops::Range;

pub(crate) use block::{Block, Reading};
pub(crate) use grid::{Extent, Grid, Line};
pub(crate) use keys::{KeyNames, KeyReport, Keys, LocalKeys};
pub(crate) use packed::{integer_value, real_ordinal, real_value};

use super::weights::Weights;
use crate::columns::{Column, Exact, Mark, Values};
use crate::error::Result;
use slabtree_storage::{Cursor, List, Reader, Storage, Writer};

/// Between this many pieces and twice as many can be found again, for a sample.
const BOOKMARKS: usize = 32;

/// The columns of consecutive rows. A point is a `start`, and its time a `from`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Columns<'a> {
    pub len: usize,
    pub start: Option<&'a Column>,
    pub end: Option<&'a Column>,
    pub from: Option<&'a Column>,
    pub until: Option<&'a Column>,
    pub weight: Option<&'a Column>,
}

/// What has been seen of a table's values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Seen {
    pub positions: Extent,
    pub times: Extent,
    pub weights: Weights,
}

/// Rows packed on any thread, ready for a [`Stage`].
#[derive(Default)]
pub(crate) struct Chunk {
    bytes: Vec<u8>,
    /// The rows and the bytes of each piece.
    pieces: Vec<(Range<usize>, Range<usize>)>,
    seen: Seen,
}

/// How many rows a piece has: few enough for the cache and for a small memory.
pub(crate) fn piece_rows(storage: &Storage) -> usize {
    (storage.memory() >> 11).clamp(32, 2048)
}

impl Chunk {
    pub fn pack(storage: &Storage, columns: Columns<'_>) -> Self {
        let Self { mut bytes, mut pieces, mut seen } = Self::default();
        let (size, out) = (piece_rows(storage), &mut bytes);
        let present = [columns.start, columns.end, columns.from, columns.until].iter().flatten().count();
        out.reserve(columns.len * present * 17 / 4);
        for first in (0..columns.len).step_by(size) {
            let (rows, start) = (first..columns.len.min(first + size), out.len());
            for (extent, ends) in
                [(&mut seen.positions, [columns.start, columns.end]), (&mut seen.times, [columns.from, columns.until])]
            {
                for (column, unbounded) in ends.into_iter().zip([Mark::Below, Mark::Above]) {
                    match column {
                        Some(column) => extent.pack(out, column, rows.clone()),
                        None => packed::push_constant(out, unbounded),
                    }
                }
            }
            if let Some(column) = columns.weight {
                pack_weights(out, column, rows.clone(), &mut seen.weights);
            }
            pieces.push((rows, start..out.len()));
        }
        Self { bytes, pieces, seen }
    }
}

/// Writes a column of digits and one of exponents.
fn pack_weights(out: &mut Vec<u8>, column: &Column, rows: Range<usize>, seen: &mut Weights) {
    let marks = column.marks.get(rows.clone()).unwrap_or_default();
    let mut weights: Vec<Exact> = match &column.values {
        Values::Integer(values) => {
            values[rows].iter().map(|&value| Exact { digits: value.into(), exponent: 0 }).collect()
        }
        Values::Exact(values) => values[rows].to_vec(),
        _ => unreachable!("weights are integers or exact decimals"),
    };
    for (row, weight) in weights.iter_mut().enumerate() {
        *weight =
            if marks.get(row).is_none_or(|&mark| mark == Mark::Finite) { seen.add(*weight) } else { Exact::default() };
    }
    packed::push_ordinals(out, weights.iter().map(|weight| packed::integer_ordinal(weight.digits)), false, marks);
    packed::push_ordinals(
        out,
        weights.iter().map(|weight| packed::integer_ordinal(weight.exponent.into())),
        false,
        &[],
    );
}

#[derive(Clone, Copy)]
struct Bookmark {
    row: u64,
    pieces: Cursor,
    numbers: Cursor,
}

fn write_piece(writer: &mut Writer, rows: usize, bytes: &[u8]) -> Result<()> {
    writer.push(&[rows as u32, bytes.len() as u32])?;
    Ok(writer.write(bytes)?)
}

/// Gives the number of rows, which is 0 at the end of the list.
fn read_piece(reader: &mut Reader, bytes: &mut Vec<u8>) -> Result<usize> {
    let [rows, length] = reader.pull::<[u32; 2]>()?.unwrap_or_default();
    bytes.resize(length as usize, 0);
    reader.read(bytes)?;
    Ok(rows as usize)
}

fn write_numbers(writer: &mut Writer, numbers: &[i64], bytes: &mut Vec<u8>) -> Result<()> {
    bytes.clear();
    packed::push_integers(bytes, numbers, 1, &[]);
    write_piece(writer, numbers.len(), bytes)
}

/// A table being written.
pub(crate) struct Stage {
    pieces: Writer,
    numbers: Writer,
    table: Staged,
    /// Pieces so far, and how many lie between two bookmarks.
    count: u64,
    stride: u64,
    spare: Vec<u8>,
}

impl Stage {
    pub fn new(storage: &Storage) -> Self {
        let (pieces, numbers) = (Writer::new(storage), Writer::new(storage));
        Self { pieces, numbers, table: Staged::default(), count: 0, stride: 1, spare: Vec::new() }
    }

    pub fn rows(&self) -> u64 {
        self.table.rows
    }

    /// Numbers the rows as if so many had come before.
    #[cfg(test)]
    pub fn start_at(&mut self, row: u64) {
        self.table.rows = row;
    }

    /// `numbers` has one entry for each row, or is empty for every chunk of the table.
    pub fn push(&mut self, chunk: &Chunk, numbers: &[i64]) -> Result<()> {
        let Staged { rows: row, seen, bookmarks, .. } = &mut self.table;
        for (rows, bytes) in &chunk.pieces {
            if self.count.is_multiple_of(self.stride) {
                if bookmarks.len() == 2 * BOOKMARKS {
                    *bookmarks = bookmarks.iter().step_by(2).copied().collect();
                    self.stride *= 2;
                }
                bookmarks.push(Bookmark { row: *row, pieces: self.pieces.cursor(), numbers: self.numbers.cursor() });
            }
            write_piece(&mut self.pieces, rows.len(), &chunk.bytes[bytes.clone()])?;
            if let Some(numbers) = numbers.get(rows.clone()) {
                write_numbers(&mut self.numbers, numbers, &mut self.spare)?;
            }
            (*row, self.count) = (*row + rows.len() as u64, self.count + 1);
        }
        seen.positions = seen.positions.join(chunk.seen.positions);
        seen.times = seen.times.join(chunk.seen.times);
        seen.weights = seen.weights.join(chunk.seen.weights);
        Ok(())
    }

    pub fn finish(self) -> Result<Staged> {
        Ok(Staged { pieces: self.pieces.finish()?, numbers: self.numbers.finish()?, ..self.table })
    }
}

/// A table that has been written.
#[derive(Default)]
pub(crate) struct Staged {
    pub rows: u64,
    pub seen: Seen,
    pieces: List,
    numbers: List,
    bookmarks: Vec<Bookmark>,
}

impl Staged {
    /// Replaces each row's number, in row order, by what `change` makes of it.
    pub fn renumber(&mut self, storage: &Storage, mut change: impl FnMut(i64) -> Result<i64>) -> Result<()> {
        let (mut reader, mut writer) = (Reader::consume(storage, self.numbers), Writer::new(storage));
        let (mut bytes, mut numbers, mut row) = (Vec::new(), Vec::new(), 0);
        let mut bookmarks = self.bookmarks.iter_mut().peekable();
        while let rows @ 1.. = read_piece(&mut reader, &mut bytes)? {
            if let Some(bookmark) = bookmarks.next_if(|bookmark| bookmark.row == row) {
                bookmark.numbers = writer.cursor();
            }
            packed::Packed::take(&mut &bytes[..], rows).integers(&mut numbers, |number| number as i64);
            for number in &mut numbers {
                *number = change(*number)?;
            }
            row += rows as u64;
            write_numbers(&mut writer, &numbers, &mut bytes)?;
        }
        self.numbers = writer.finish()?;
        Ok(())
    }

    /// All pieces. The last scan frees them.
    pub fn scan(&self, storage: &Storage, is_last: bool) -> Scan {
        let open = if is_last { Reader::consume } else { Reader::new };
        let row = self.bookmarks.first().map_or(0, |first| first.row);
        Scan { pieces: open(storage, self.pieces), numbers: open(storage, self.numbers), row }
    }

    /// Scans that start at evenly spread pieces.
    pub fn spots(&self, storage: &Storage) -> impl ExactSizeIterator<Item = Result<Scan>> {
        self.bookmarks.iter().map(|bookmark| {
            let pieces = Reader::at(storage, self.pieces, bookmark.pieces)?;
            Ok(Scan { pieces, numbers: Reader::at(storage, self.numbers, bookmark.numbers)?, row: bookmark.row })
        })
    }
}

pub(crate) struct Scan {
    pieces: Reader,
    numbers: Reader,
    row: u64,
}

/// A piece that has been read but not yet unpacked.
#[derive(Default)]
pub(crate) struct Piece {
    first_row: u64,
    rows: usize,
    bytes: Vec<u8>,
    numbers: Vec<u8>,
}

impl Scan {
    /// Reads the next piece, if there is one.
    pub fn next(&mut self, piece: &mut Piece) -> Result<bool> {
        (piece.first_row, piece.rows) = (self.row, read_piece(&mut self.pieces, &mut piece.bytes)?);
        read_piece(&mut self.numbers, &mut piece.numbers)?;
        self.row += piece.rows as u64;
        Ok(piece.rows > 0)
    }
}
