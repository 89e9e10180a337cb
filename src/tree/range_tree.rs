//! Finds the queries in a rectangle of ranks in O(log² n + k), for when both its sides are long.

use std::ops::Range;

/// The lowest level has buckets of 2^8 position ranks, and each next one joins 2^4 buckets.
const LOWEST_BITS: usize = 8;
const LEVEL_BITS: usize = 4;
/// A partly covered bucket with no more candidates than this is filtered instead of divided.
const FEW: usize = 64;

/// On each level, the queries are divided into buckets by their rank of position, and within a bucket
/// are in time order. A whole bucket answers with one slice, found by two binary searches.
#[derive(Default)]
pub(super) struct RangeTree {
    /// The time ranks, bucket after bucket. A level is empty until it is needed, and then takes O(n).
    levels: [Vec<u32>; 5],
}

impl RangeTree {
    /// The most bytes it takes for each query.
    pub const BYTES: usize = 20;
    /// The most queries that it is meant for.
    pub const MOST: usize = 1 << 26;

    pub fn clear(&mut self) {
        self.levels.iter_mut().for_each(Vec::clear);
    }

    /// Calls `each` with every one of `time_ranks` whose entry in `position_ranks` lies in `wanted`.
    pub fn visit(
        &mut self,
        position_ranks: &[u32],
        wanted: Range<usize>,
        time_ranks: &Range<usize>,
        each: &mut dyn FnMut(&[u32]),
    ) {
        // Start on a level where `wanted` is a few buckets wide.
        let bits = (wanted.len() / 4).max(1).ilog2() as usize;
        let level = bits.saturating_sub(LOWEST_BITS).div_ceil(LEVEL_BITS).min(self.levels.len() - 1);
        self.descend(level, position_ranks, wanted, time_ranks, each);
    }

    /// Visits the buckets of `level` that `wanted` touches. At most two are covered only in part.
    fn descend(
        &mut self,
        level: usize,
        position_ranks: &[u32],
        wanted: Range<usize>,
        time_ranks: &Range<usize>,
        each: &mut dyn FnMut(&[u32]),
    ) {
        let shift = LOWEST_BITS + level * LEVEL_BITS;
        if self.levels[level].is_empty() {
            distribute(position_ranks, shift, &mut self.levels[level]);
        }
        for bucket in wanted.start >> shift..=(wanted.end - 1) >> shift {
            let whole = bucket << shift..position_ranks.len().min((bucket + 1) << shift);
            let part = whole.start.max(wanted.start)..whole.end.min(wanted.end);
            let candidates = &self.levels[level][whole.clone()];
            let candidates =
                &candidates[candidates.partition_point(|&time_rank| (time_rank as usize) < time_ranks.start)..];
            let candidates =
                &candidates[..candidates.partition_point(|&time_rank| (time_rank as usize) < time_ranks.end)];
            if part == whole {
                each(candidates);
            } else if level == 0 || candidates.len() <= FEW {
                let inside = |time_rank: &&u32| part.contains(&(position_ranks[**time_rank as usize] as usize));
                candidates.iter().filter(inside).for_each(|time_rank| each(&[*time_rank]));
            } else {
                self.descend(level - 1, position_ranks, part, time_ranks, each);
            }
        }
    }
}

/// Fills a level whose buckets have `1 << shift` queries each.
fn distribute(position_ranks: &[u32], shift: usize, level: &mut Vec<u32>) {
    let mut places: Vec<usize> = (0..position_ranks.len()).step_by(1 << shift).collect();
    level.resize(position_ranks.len(), 0);
    for (&rank, time_rank) in position_ranks.iter().zip(0..) {
        let place = &mut places[rank as usize >> shift];
        level[*place] = time_rank;
        *place += 1;
    }
}
