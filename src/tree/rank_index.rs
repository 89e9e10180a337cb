//! Ranks in a sorted array: O(1) when values are spread evenly, and O(log n) when they are not.

use std::ops::Range;

use slabtree_storage::Word;
use slabtree_storage::system::prefetch;

/// A bucket of up to this many values is searched without a branch.
const FEW: usize = 4;
/// Up to this many values are in the cache anyway.
const CACHED: usize = 24 << 10;

/// Sorted values under a table that is indexed by their leading bits. There are at most twice as
/// many buckets as values, and building takes O(n).
#[derive(Default)]
pub(crate) struct RankIndex<W> {
    /// Followed by `FEW` times the greatest word, which is below nothing.
    values: Vec<W>,
    /// Where each bucket starts, and where the last one ends.
    starts: Vec<u32>,
    least: W,
    greatest: W,
    /// A value's bucket is `(value - least) >> shift`.
    shift: u32,
}

impl<W: Word> RankIndex<W> {
    /// The most bytes it takes for each value.
    pub const BYTES: usize = size_of::<W>() + 8;

    /// Starts over with these values.
    pub fn build(&mut self, sorted: impl Iterator<Item = W>) {
        self.values.clear();
        self.values.extend(sorted);
        let count = self.values.len();
        self.least = self.values.first().copied().unwrap_or(W::MIN);
        self.greatest = self.values.last().copied().unwrap_or(W::MIN);
        self.shift = self.greatest.minus(self.least).bit_length().saturating_sub((count as u64).bit_length());

        // The last value of a bucket leaves the bucket's end behind.
        self.starts.clear();
        self.starts.resize(self.bucket(self.greatest) + 2, 0);
        for (value, end) in self.values.iter().zip(1..) {
            self.starts[value.minus(self.least).shifted(self.shift) + 1] = end;
        }
        // An empty bucket ends where the one before it does.
        let mut reached = 0;
        for start in &mut self.starts {
            reached = reached.max(*start);
            *start = reached;
        }
        self.values.extend([W::MAX; FEW]);
    }

    pub fn values(&self) -> &[W] {
        &self.values[..self.values.len() - FEW]
    }

    #[inline(always)]
    fn bucket(&self, value: W) -> usize {
        value.max(self.least).min(self.greatest).minus(self.least).shifted(self.shift)
    }

    /// Fetches into the cache what the ranks of `values` will need, all at once. A search has two
    /// cache misses in a row, and is too long for the processor to overlap it with many others.
    #[inline(always)]
    pub fn warm(&self, values: impl Iterator<Item = W> + Clone) {
        if self.values.len() > CACHED {
            values.clone().for_each(|value| prefetch(&self.starts, self.bucket(value)));
            values.for_each(|value| prefetch(&self.values, self.starts[self.bucket(value)] as usize + 1));
        }
    }

    /// How many values are below `value`.
    #[inline(always)]
    pub fn below(&self, value: W) -> usize {
        let bucket = self.bucket(value);
        let start = self.starts[bucket] as usize;
        let end = self.starts[bucket + 1] as usize;
        if end - start <= FEW {
            // Values past the bucket are greater, and add nothing.
            return start
                + self.values[start..start + FEW].iter().map(|&other| usize::from(other < value)).sum::<usize>();
        }
        start + self.values[start..end].partition_point(|&other| other < value)
    }

    /// How many values are at most `value`.
    #[inline(always)]
    pub fn through(&self, value: W) -> usize {
        if value == W::MAX { self.values.len() - FEW } else { self.below(value.plus(W::ONE)) }
    }

    /// The ranks of the values in `low..=high`.
    #[inline(always)]
    pub fn within(&self, low: W, high: W) -> Range<usize> {
        self.below(low)..self.through(high)
    }

    /// The ranks of the values in `low..=high` and of the others in their buckets.
    #[inline(always)]
    pub fn around(&self, low: W, high: W) -> Range<usize> {
        self.starts[self.bucket(low)] as usize..self.starts[self.bucket(high) + 1] as usize
    }
}
