//! The sweep over time that folds segments into counters, and counters into queries.
//!
//! An inner node runs it with a counter for each slab, and a leaf with one for each query.

use std::ops::Range;

use slabtree_storage::sort::Keyed;

use super::counters::Counters;
use super::record::{Mode, QueryOf, SegmentOf, gather};

/// Segments are looked up in groups of this many, whose cache misses overlap.
pub(super) const GROUP: usize = 64;
/// The counter of the query this far ahead is asked for.
const AHEAD: usize = 16;

/// A range of counters, or of ranks, for each segment of a group.
pub(super) type Group = [Range<usize>; GROUP];

/// Adds each segment to its range of counters and folds its counter into each query, all in time
/// order. O(log counters) for each.
///
/// `locate` finds the ranges of the group that starts with the segment of a given index, and
/// `counter_of` the counter of the query of a given index.
#[inline(always)]
pub(super) fn sweep<M: Mode>(
    counters: &mut Counters<M>,
    segments: &[SegmentOf<M>],
    locate: impl Fn(usize, &mut Group),
    queries: &mut [QueryOf<M>],
    counter_of: impl Fn(usize) -> usize,
) {
    let mut next_query = 0;
    let mut ranges = [const { 0..0 }; GROUP];
    for (group, segments) in segments.chunks(GROUP).enumerate() {
        // Ranges are looked up ahead of the sweep, whose branches would keep their cache misses apart.
        locate(group * GROUP, &mut ranges);
        for range in &ranges {
            counters.prefetch(range.start);
            counters.prefetch(range.end);
        }
        for (segment, range) in segments.iter().zip(&ranges) {
            // The queries that are earlier than the segment must not see it.
            while let Some(query) = queries.get_mut(next_query).filter(|query| query.key() < segment.key()) {
                gather::<M>(query, counters.get(counter_of(next_query)));
                counters.prefetch(counter_of((next_query + AHEAD).min(queries.len() - 1)) + 1);
                next_query += 1;
            }
            counters.add(range.clone(), segment.value);
        }
    }
    for (index, query) in queries.iter_mut().enumerate().skip(next_query) {
        gather::<M>(query, counters.get(counter_of(index)));
    }
}
