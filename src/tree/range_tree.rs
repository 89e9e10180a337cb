//! Finds the queries in a rectangle of ranks in O(log² n + k), for when both its sides are long.

use std::ops::Range;

/// The lowest level has buckets of 2^8 position ranks, and each next one joins 2^4 buckets.
const LOWEST_BITS: usize = 8;
const LEVEL_BITS: usize = 4;
/// A partly covered bucket with no more candidates than this is filtered instead of divided.
const FEW: usize = 64;

/// A query's time_rank is its rank by time; its rank is its rank by position.
#[derive(Default)]
pub(super) struct RangeTree {
    /// The time_ranks of each bucket in ascending order. A level is empty until it is needed.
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

    /// Calls `each` with every time_rank in `time_ranks` whose entry in `ranks` lies in `wanted`.
    pub fn visit(
        &mut self,
        ranks: &[u32],
        wanted: Range<usize>,
        time_ranks: &Range<usize>,
        each: &mut dyn FnMut(&[u32]),
    ) {
        let bits = (wanted.len() / 4).max(1).ilog2() as usize;
        let level = bits.saturating_sub(LOWEST_BITS).div_ceil(LEVEL_BITS).min(self.levels.len() - 1);
        self.descend(level, ranks, wanted, time_ranks, each);
    }

    fn descend(
        &mut self,
        level: usize,
        ranks: &[u32],
        wanted: Range<usize>,
        time_ranks: &Range<usize>,
        each: &mut dyn FnMut(&[u32]),
    ) {
        let shift = LOWEST_BITS + level * LEVEL_BITS;
        if self.levels[level].is_empty() {
            distribute(ranks, shift, &mut self.levels[level]);
        }
        for bucket in wanted.start >> shift..=(wanted.end - 1) >> shift {
            let whole = bucket << shift..ranks.len().min((bucket + 1) << shift);
            let part = whole.start.max(wanted.start)..whole.end.min(wanted.end);
            let candidates = &self.levels[level][whole.clone()];
            let candidates =
                &candidates[candidates.partition_point(|&time_rank| (time_rank as usize) < time_ranks.start)..];
            let candidates =
                &candidates[..candidates.partition_point(|&time_rank| (time_rank as usize) < time_ranks.end)];
            if part == whole {
                each(candidates);
            } else if level == 0 || candidates.len() <= FEW {
                let inside = |time_rank: &&u32| part.contains(&(ranks[**time_rank as usize] as usize));
                candidates.iter().filter(inside).for_each(|time_rank| each(&[*time_rank]));
            } else {
                self.descend(level - 1, ranks, part, time_ranks, each);
            }
        }
    }
}

fn distribute(ranks: &[u32], shift: usize, level: &mut Vec<u32>) {
    let mut places: Vec<usize> = (0..ranks.len()).step_by(1 << shift).collect();
    level.resize(ranks.len(), 0);
    for (&rank, time_rank) in ranks.iter().zip(0..) {
        let place = &mut places[rank as usize >> shift];
        level[*place] = time_rank;
        *place += 1;
    }
}
