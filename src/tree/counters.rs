//! An array-layout tree of counters: fold a value into a range of them, and read one.

use std::ops::Range;

use slabtree_storage::Word;
use slabtree_storage::system::prefetch;

use super::record::{Fold, Mode};

/// Sums use a tree this wide, in which an update is one addition a level and a read one vector sum.
const WIDE: usize = 16;

/// Use goes: [`reset`](Self::reset), [`preset`](Self::preset), then either
/// [`settle`](Self::settle), or [`open`](Self::open) and any mix of `add` and `get`.
///
/// Sums are held as differences, with the totals of each group of `WIDE` on the level above. Maxima
/// are held in a binary heap whose leaves are the counters, at `len..2 * len`: a counter is the
/// greatest cell on its way up. `add` and `get` take O(log n), and a `preset` of a sum O(1).
pub(super) struct Counters<M: Mode> {
    cells: Vec<M::Value>,
    /// Where each level of a sum starts in `cells`.
    levels: Vec<usize>,
    len: usize,
}

impl<M: Mode> Default for Counters<M> {
    fn default() -> Self {
        Self { cells: Vec::new(), levels: Vec::new(), len: 0 }
    }
}

impl<M: Mode> Counters<M> {
    /// The most bytes it takes for each counter.
    pub const BYTES: usize = 2 * size_of::<M::Value>();

    /// Starts over with `len` zeros.
    pub fn reset(&mut self, len: usize) {
        self.len = len;
        self.levels.clear();
        let mut cells = 2 * len;
        if M::FOLD == Fold::Sum {
            // A range may end after the last counter. Each level is padded to whole groups.
            let mut width = len + 1;
            cells = 0;
            while width > 1 {
                self.levels.push(cells);
                width = width.div_ceil(WIDE);
                cells += width * WIDE;
            }
        }
        self.cells.clear();
        self.cells.resize(cells, M::Value::MIN);
    }

    /// Folds `value` into a range before any counter is read.
    #[inline(always)]
    pub fn preset(&mut self, range: Range<usize>, value: M::Value) {
        if M::FOLD != Fold::Sum {
            return self.add(range, value);
        }
        self.cells[range.start] = self.cells[range.start].plus(value);
        self.cells[range.end] = self.cells[range.end].minus(value);
    }

    /// Asks for the cache line of a counter.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        prefetch(&self.cells, if M::FOLD == Fold::Sum { index } else { self.len + index });
    }

    /// All counters, in O(n).
    pub fn settle(&mut self) -> &[M::Value] {
        if M::FOLD == Fold::Sum {
            let mut sum = M::Value::MIN;
            for cell in &mut self.cells[..self.len] {
                sum = sum.plus(*cell);
                *cell = sum;
            }
            return &self.cells[..self.len];
        }
        for node in 2..2 * self.len {
            self.cells[node] = self.cells[node].max(self.cells[node / 2]);
        }
        &self.cells[self.len..]
    }

    /// Ends the presets, by working out the upper levels of a sum. O(n).
    pub fn open(&mut self) {
        for pair in self.levels.windows(2) {
            let (lower, upper) = self.cells[pair[0]..].split_at_mut(pair[1] - pair[0]);
            for (group, total) in lower.chunks_exact(WIDE).zip(upper) {
                *total = group.iter().fold(M::Value::MIN, |sum, &cell| sum.plus(cell));
            }
        }
    }

    /// Folds `value` into a range.
    #[inline(always)]
    pub fn add(&mut self, range: Range<usize>, value: M::Value) {
        let Range { mut start, mut end } = range;
        if M::FOLD == Fold::Sum {
            for &level in &self.levels {
                self.cells[level + start] = self.cells[level + start].plus(value);
                self.cells[level + end] = self.cells[level + end].minus(value);
                start /= WIDE;
                end /= WIDE;
            }
            return;
        }
        // Climb from both ends, and mark each node whose parent reaches outside the range.
        start += self.len;
        end += self.len;
        while start < end {
            if start % 2 == 1 {
                self.cells[start] = self.cells[start].max(value);
            }
            if end % 2 == 1 {
                self.cells[end - 1] = self.cells[end - 1].max(value);
            }
            start = start.div_ceil(2);
            end /= 2;
        }
    }

    /// All that has been folded into one counter.
    #[inline(always)]
    pub fn get(&self, index: usize) -> M::Value {
        if M::FOLD != Fold::Sum {
            let path = std::iter::successors(Some(index + self.len), |&node| (node > 1).then_some(node / 2));
            return path.fold(M::Value::MIN, |best, node| best.max(self.cells[node]));
        }
        // The sum of the differences before `end`: on each level, those in its own group.
        let mut sum = M::Value::MIN;
        let mut end = index + 1;
        for &level in &self.levels {
            let group = &self.cells[level + end / WIDE * WIDE..][..WIDE];
            let taken = (end % WIDE) as u32;
            for (&cell, lane) in group.iter().zip(0..) {
                sum = sum.plus(std::hint::select_unpredictable(lane < taken, cell, M::Value::MIN));
            }
            end /= WIDE;
        }
        sum
    }
}
