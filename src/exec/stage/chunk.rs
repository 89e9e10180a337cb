//! The columns of a chunk, packed into morsels.
//!
//! A morsel is six [packed columns](super::packed): start, end, from and until as they are matched, and the start
//! and the end as they were written, which are missing throughout unless some have moved. Rows with weights
//! have two more, the digits and the exponents. A point is a start and its time a from; a column
//! that a table lacks is unbounded throughout, which takes one byte. Steps have no lifetimes, and keep the halves of
//! their running load there.

use std::ops::Range;

use slabtree_storage::Storage;

use super::grid::Extent;
use super::packed::{self, Ordinals, Packed};
use crate::columns::{Column, Exact, Mark, ParsedChunk, Values};
use crate::error::Result;
use crate::exec::weights::Weights;

/// The columns of consecutive rows.
#[derive(Clone, Copy, Default)]
pub(crate) struct ChunkColumns<'a> {
    pub len: usize,
    pub start: Option<&'a Column>,
    pub end: Option<&'a Column>,
    pub from: Option<&'a Column>,
    pub until: Option<&'a Column>,
    pub written_start: Option<&'a Column>,
    pub written_end: Option<&'a Column>,
    pub weight: Option<&'a Column>,
}

impl<'a> ChunkColumns<'a> {
    /// Rows that were skipped become missing in every column, so that they match nothing.
    pub fn of(chunk: &'a mut ParsedChunk) -> Self {
        let ParsedChunk { len, start, end, at, from, until, time, weight, skipped, written_ends, .. } = chunk;
        for column in [&mut *start, end, at, from, until, time, weight].into_iter().flatten() {
            skipped.iter().for_each(|&row| column.set_mark(row as usize, *len, Mark::Missing));
        }
        Self {
            len: *len,
            start: at.as_ref().or(start.as_ref()),
            end: end.as_ref(),
            from: time.as_ref().or(from.as_ref()),
            until: until.as_ref(),
            written_start: written_ends.as_deref().map(|[start, _]| start),
            written_end: written_ends.as_deref().map(|[_, end]| end),
            weight: weight.as_ref(),
        }
    }
}

/// What has been seen of a table's values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TableStats {
    pub positions: Extent,
    pub times: Extent,
    pub weights: Weights,
    /// Some end is not matched where it was written.
    pub has_moved_ends: bool,
    /// In a table of steps, the words of 64 bits that the greatest running load takes.
    pub load_words: usize,
}

impl TableStats {
    pub fn join(self, other: Self) -> Self {
        Self {
            positions: self.positions.join(other.positions),
            times: self.times.join(other.times),
            weights: self.weights.join(other.weights),
            has_moved_ends: self.has_moved_ends || other.has_moved_ends,
            load_words: self.load_words.max(other.load_words),
        }
    }
}

/// How many rows a morsel has: few enough for the cache and for a small memory.
pub(crate) fn morsel_rows(storage: &Storage) -> usize {
    (storage.memory() >> 11).clamp(32, 2048)
}

/// Up to [`morsel_rows`] rows, packed.
#[derive(Clone, Default)]
pub(crate) struct Morsel {
    /// Its place in the table or the chunk that it is part of.
    pub first_row: u64,
    pub rows: usize,
    pub(super) bytes: Vec<u8>,
    /// One more packed column, or nothing: each row's key, or the last moment of an insert.
    pub(super) numbers: Vec<u8>,
}

impl Morsel {
    pub fn is_keyed(&self) -> bool {
        !self.numbers.is_empty()
    }

    /// Only some `rows` of the chunk that it is part of, which then start at `first_row`.
    fn select(&self, rows: &[u32], first_row: u64) -> Self {
        let select = |mut columns: &[u8]| {
            let mut selected = Vec::new();
            while !columns.is_empty() {
                let places = rows.iter().map(|&row| (u64::from(row) - self.first_row) as usize);
                Packed::take(&mut columns, self.rows).push_rows(places, &mut selected);
            }
            selected
        };
        Self { first_row, rows: rows.len(), bytes: select(&self.bytes), numbers: select(&self.numbers) }
    }
}

/// The columns of a morsel, as they lie in its bytes.
pub(super) struct MorselColumns<'a> {
    pub ends: [Packed<'a>; 2],
    pub lifetime: [Packed<'a>; 2],
    /// The ends as they were written, if those may be others than are matched.
    pub written_ends: Option<[Packed<'a>; 2]>,
    /// The two columns of the weights, or nothing.
    pub weights: &'a [u8],
}

impl<'a> MorselColumns<'a> {
    pub fn of(morsel: &'a Morsel) -> Self {
        let mut bytes = &morsel.bytes[..];
        let mut pair = || std::array::from_fn(|_| Packed::take(&mut bytes, morsel.rows));
        let ends = pair();
        let lifetime = pair();
        let written_ends = Some(pair()).filter(|[start, _]| !start.is_missing());
        Self { ends, lifetime, written_ends, weights: bytes }
    }

    /// The ends that lengths and distances go by.
    pub fn measured_ends(&self) -> &[Packed<'a>; 2] {
        self.written_ends.as_ref().unwrap_or(&self.ends)
    }
}

/// Reads the next morsel of a table, if there is one.
pub(crate) type NextMorsel<'a> = Box<dyn FnMut(&mut Morsel) -> Result<bool> + Send + 'a>;

/// A table, in storage or in memory, that can be read any number of times.
pub(crate) trait Morsels {
    fn rows(&self) -> u64;

    fn seen(&self) -> TableStats;

    fn open(&self, storage: &Storage) -> NextMorsel<'_>;
}

/// Rows that were packed, on any thread.
#[derive(Default)]
pub(crate) struct PackedChunk {
    pub morsels: Vec<Morsel>,
    pub seen: TableStats,
}

impl PackedChunk {
    /// `numbers` has one entry for each row, or is empty for every chunk of the table.
    pub fn pack(storage: &Storage, columns: ChunkColumns<'_>, numbers: &[i64]) -> Self {
        let mut chunk = Self::default();
        chunk.seen.has_moved_ends = columns.written_start.is_some();
        let present = [columns.start, columns.end, columns.from, columns.until].iter().flatten().count();
        let size = morsel_rows(storage);
        for first in (0..columns.len).step_by(size) {
            let rows = first..columns.len.min(first + size);
            // Offsets of four bytes are the usual case.
            let mut bytes = Vec::with_capacity(present * (4 * rows.len() + 32));
            let mut push = |extent: &mut Extent, column: Option<&Column>, unbounded| match column {
                Some(column) => extent.pack(&mut bytes, column, rows.clone()),
                None => packed::push_constant(&mut bytes, unbounded),
            };
            push(&mut chunk.seen.positions, columns.start, Mark::Below);
            push(&mut chunk.seen.positions, columns.end, Mark::Above);
            push(&mut chunk.seen.times, columns.from, Mark::Below);
            push(&mut chunk.seen.times, columns.until, Mark::Above);
            push(&mut chunk.seen.positions, columns.written_start, Mark::Missing);
            push(&mut chunk.seen.positions, columns.written_end, Mark::Missing);
            if let Some(column) = columns.weight {
                pack_weights(&mut bytes, column, rows.clone(), &mut chunk.seen.weights);
            }
            let mut morsel = Morsel { first_row: first as u64, rows: rows.len(), bytes, numbers: Vec::new() };
            if let Some(numbers) = numbers.get(rows) {
                packed::push_integers(&mut morsel.numbers, numbers, 1, &[]);
            }
            chunk.morsels.push(morsel);
        }
        chunk
    }

    /// Only `rows`, which ascend. It has still [`seen`](Self::seen) all.
    pub fn select(&self, mut rows: &[u32]) -> Self {
        let mut selected = Self { morsels: Vec::new(), seen: self.seen };
        for morsel in &self.morsels {
            let count = rows.partition_point(|&row| u64::from(row) < morsel.first_row + morsel.rows as u64);
            if let Some(rows @ [_, ..]) = rows.split_off(..count) {
                selected.morsels.push(morsel.select(rows, selected.rows()));
            }
        }
        selected
    }

    /// Adds the rows of `later` after its own.
    pub fn append(&mut self, later: Self) {
        let rows = self.rows();
        self.morsels.extend(later.morsels.into_iter().map(|it| Morsel { first_row: rows + it.first_row, ..it }));
        self.seen = self.seen.join(later.seen);
    }
}

impl Morsels for PackedChunk {
    fn rows(&self) -> u64 {
        self.morsels.last().map_or(0, |last| last.first_row + last.rows as u64)
    }

    fn seen(&self) -> TableStats {
        self.seen
    }

    fn open(&self, _: &Storage) -> NextMorsel<'_> {
        let mut morsels = self.morsels.iter();
        Box::new(move |morsel| Ok(morsels.next().map(|next| morsel.clone_from(next)).is_some()))
    }
}

/// Writes a column of digits and one of exponents.
fn pack_weights(out: &mut Vec<u8>, column: &Column, rows: Range<usize>, seen: &mut Weights) {
    let marks = column.marks.get(rows.clone()).unwrap_or_default();
    let mut weights = match &column.values {
        Values::Integer(values) => {
            let values = &values[rows];
            let is_given = |row: usize| marks.get(row).is_none_or(|&mark| mark == Mark::Finite);
            seen.total += (0..values.len())
                .filter(|&row| is_given(row))
                .map(|row| u128::from(values[row].unsigned_abs()))
                .sum::<u128>() as f64;
            packed::push_integers(out, values, 1, marks);
            packed::push_integers(out, &vec![0; values.len()], 1, &[]);
            return;
        }
        Values::Exact(values) => values[rows].to_vec(),
        _ => unreachable!("weights are integers or exact decimals"),
    };
    for (row, weight) in weights.iter_mut().enumerate() {
        let is_given = marks.get(row).is_none_or(|&mark| mark == Mark::Finite);
        *weight = if is_given { seen.add(*weight) } else { Exact::default() };
    }
    let digits = weights.iter().map(|weight| packed::integer_ordinal(weight.digits));
    packed::push_ordinals(out, digits, Ordinals::OfIntegers, marks);
    let exponents = weights.iter().map(|weight| packed::integer_ordinal(weight.exponent.into()));
    packed::push_ordinals(out, exponents, Ordinals::OfIntegers, &[]);
}
