//! The exact ends and the weights of rows, in records of a fixed number of words.
//!
//! ```text
//! record = start | end | running load of a step: up to 4 words | digits of the weight: 2 words | its exponent, or NO_WEIGHT
//! ```
//!
//! An end is a coordinate on a grid, in one word or in three. A record has only what is needed.

use slabtree_storage::system::prefetch;
use slabtree_storage::{Wide, Word};

use super::ruler::{Point, Ruler, Span};
use super::steps::RunningLoad;
use crate::columns::Exact;
use crate::exec::stage::{AxisGrid, Morsel, TableStats};

const WIDE_WORDS: usize = 3;
const WEIGHT_WORDS: usize = 3;
const NO_WEIGHT: u64 = 1 << 32;

/// What is to be known of each row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FactKinds {
    /// A point has one, and a range two.
    pub ends: usize,
    pub has_weight: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct FactLayout {
    kinds: FactKinds,
    grid: AxisGrid,
    /// The words of one end.
    width: usize,
    load_words: usize,
}

impl FactLayout {
    /// For rows that have been `seen`, or else for any.
    pub fn new(kinds: FactKinds, seen: Option<TableStats>, is_real: bool) -> Self {
        let grid = seen.map_or(AxisGrid::of_all_values(is_real), |seen| AxisGrid::new(seen.positions, is_real));
        let load_words = seen.map_or(0, |seen| seen.load_words);
        Self { kinds, grid, load_words, width: if grid.top.bit_length() <= u64::BITS { 1 } else { WIDE_WORDS } }
    }

    #[inline(always)]
    fn words(&self) -> usize {
        self.kinds.ends * self.width + self.load_words + usize::from(self.kinds.has_weight) * WEIGHT_WORDS
    }

    #[inline(always)]
    fn load_range(&self) -> std::ops::Range<usize> {
        self.kinds.ends * self.width..self.kinds.ends * self.width + self.load_words
    }

    /// What the record of a row takes.
    pub fn bytes(&self) -> usize {
        self.words() * size_of::<u64>()
    }
}

/// The records of consecutive rows, or of rows that have been gathered.
pub(crate) struct Facts {
    pub layout: FactLayout,
    words: Vec<u64>,
}

impl Facts {
    pub fn new(layout: FactLayout) -> Self {
        Self { layout, words: Vec::new() }
    }

    pub fn of(layout: FactLayout, morsels: &[Morsel]) -> Self {
        let mut facts = Self::new(layout);
        facts.reserve(morsels.iter().map(|morsel| morsel.rows).sum());
        morsels.iter().for_each(|morsel| facts.push_rows(morsel, 0..morsel.rows));
        facts
    }

    pub fn reserve(&mut self, rows: usize) {
        slabtree_storage::system::reserve_huge(&mut self.words, rows * self.layout.words());
    }

    /// Adds these `rows` of `morsel`.
    pub fn push_rows(&mut self, morsel: &Morsel, rows: std::ops::Range<usize>) {
        let stride = self.layout.words();
        let first = self.words.len();
        self.words.resize(first + stride * rows.len(), 0);
        let records = &mut self.words[first..];
        match (self.layout.kinds.ends, self.layout.width) {
            (0, _) => {}
            (_, 1) => fill_ends::<u64>(&self.layout, morsel, rows.start, records),
            _ => fill_ends::<Wide>(&self.layout, morsel, rows.start, records),
        }
        if self.layout.load_words > 0 {
            let [lows, highs] = morsel.loads();
            for (record, row) in records.chunks_mut(stride).zip(rows.clone()) {
                let words = RunningLoad::of_halves([lows[row], highs[row]]).words();
                record[self.layout.load_range()].copy_from_slice(&words[..self.layout.load_words]);
            }
        }
        if self.layout.kinds.has_weight {
            for (record, weight) in records.chunks_mut(stride).zip(&morsel.weights()[rows]) {
                let Exact { digits, exponent } = weight.unwrap_or_default();
                let last = weight.map_or(NO_WEIGHT, |_| u64::from(exponent as u16));
                record[stride - WEIGHT_WORDS..].copy_from_slice(&[digits as u64, (digits >> 64) as u64, last]);
            }
        }
    }

    /// Adds a [`record`](Self::record) of the same layout.
    #[inline]
    pub fn push_record(&mut self, record: &[u8]) {
        self.words.extend(record.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word)));
    }

    #[inline(always)]
    fn words_of(&self, place: u32) -> &[u64] {
        &self.words[place as usize * self.layout.words()..][..self.layout.words()]
    }

    #[inline(always)]
    pub fn record(&self, place: u32) -> &[u8] {
        bytemuck::cast_slice(self.words_of(place))
    }

    /// Any place is harmless.
    #[inline(always)]
    pub fn prefetch(&self, place: u32) {
        let first = place as usize * self.layout.words();
        prefetch(&self.words, first);
        prefetch(&self.words, (first + self.layout.words()).wrapping_sub(1));
    }

    /// The ends of a row as they were written. They are reversed if the row lacks one.
    #[inline(always)]
    pub fn span(&self, place: u32, ruler: Ruler) -> Span {
        let FactLayout { kinds, ref grid, width, .. } = self.layout;
        let words = self.words_of(place);
        let span = if width == 1 {
            Span { start: Point::on_grid(grid, words[0]), end: Point::on_grid(grid, words[kinds.ends - 1]) }
        } else {
            let ends: &[Wide] = bytemuck::cast_slice(&words[..kinds.ends * WIDE_WORDS]);
            Span { start: Point::on_grid(grid, ends[0]), end: Point::on_grid(grid, ends[kinds.ends - 1]) }
        };
        // The first fraction of a stream comes after the intervals have been staged.
        if ruler.is_real && !grid.real { span.widened() } else { span }
    }

    #[inline(always)]
    pub fn load(&self, place: u32) -> RunningLoad {
        RunningLoad::of_words(&self.words_of(place)[self.layout.load_range()])
    }

    #[inline(always)]
    pub fn weight(&self, place: u32) -> Option<Exact> {
        let &[low, high, exponent] = self.words_of(place).last_chunk().filter(|_| self.layout.kinds.has_weight)?;
        (exponent != NO_WEIGHT)
            .then(|| Exact { digits: i128::from(high) << 64 | i128::from(low), exponent: exponent as i16 })
    }
}

/// Sets the ends of `records` to those of the rows of `morsel` from `first` on.
fn fill_ends<X: Word>(layout: &FactLayout, morsel: &Morsel, first: usize, records: &mut [u64]) {
    let ends = morsel.written_ends::<X>(&layout.grid, layout.kinds.ends);
    for (end, coordinates) in ends.iter().enumerate() {
        for (record, &coordinate) in records.chunks_mut(layout.words()).zip(&coordinates[first..]) {
            bytemuck::cast_slice_mut(&mut record[end * layout.width..][..layout.width])[0] = coordinate;
        }
    }
}
