//! Segments that wait for a moment, in buckets by how far away it is: a radix heap in storage.
//!
//! A bucket is read only when its earliest moment has come. What is not due goes back, by its new distance. Two
//! readings of bucket j are 2^(j-1) apart, so a segment is read O(log T) times, and buckets take no memory.

use std::collections::BTreeMap;

use slabtree_storage::{List, Reader, Storage, Word};

use super::counters::Counters;
use super::record::{Mode, QueryOf, SegmentOf, gather};
use super::slabs::Slabs;
use crate::error::Result;

struct Bucket<M: Mode> {
    segments: List,
    earliest: M::T,
    /// The fold of its values in each slab.
    totals: Counters<M>,
}

/// An inner node keeps its segments here for folds with lifetimes. A bucket that outlives a chunk then answers from
/// its counters, unread. The root's buffer keeps here the segments that take a sum back when a lifetime is over.
pub(super) struct ExpiryBuckets<M: Mode> {
    /// By the bit length of the distance.
    buckets: BTreeMap<u32, Bucket<M>>,
}

impl<M: Mode> Default for ExpiryBuckets<M> {
    fn default() -> Self {
        Self { buckets: BTreeMap::new() }
    }
}

/// A segment that expires waits for its last moment, and any other for its first.
#[inline(always)]
fn moment<M: Mode>(segment: &SegmentOf<M>) -> M::T {
    if M::EXPIRES { segment.last_moment() } else { segment.from }
}

impl<M: Mode> ExpiryBuckets<M> {
    pub fn is_empty(&self) -> bool {
        self.buckets.is_empty()
    }

    /// Takes those of `segments` whose moment is not before `clock`, and drops the others. Folds need the node's
    /// `slabs`.
    pub fn add(
        &mut self,
        storage: &Storage,
        segments: &mut Vec<SegmentOf<M>>,
        clock: M::T,
        slabs: Option<&Slabs<M::X>>,
    ) -> Result<()> {
        let distance = |segment: &SegmentOf<M>| moment::<M>(segment).minus(clock).bit_length();
        segments.retain(|segment| moment::<M>(segment) >= clock);
        segments.sort_unstable_by_key(distance);
        for group in segments.chunk_by(|one, other| distance(one) == distance(other)) {
            let bucket = self.buckets.entry(distance(&group[0])).or_insert_with(|| {
                let mut totals = Counters::default();
                totals.reset(slabs.map_or(0, |slabs| slabs.lows().len()));
                Bucket { segments: List::default(), earliest: M::T::MAX, totals }
            });
            bucket.segments = bucket.segments.extended(storage, group)?;
            for segment in group {
                bucket.earliest = bucket.earliest.min(moment::<M>(segment));
                if let Some(slabs) = slabs {
                    bucket.totals.add(slabs.touched_by(segment.lo, segment.hi).slabs(), segment.value);
                }
            }
        }
        segments.clear();
        Ok(())
    }

    /// Takes out the buckets whose earliest moment `is_due`, and gives them to `each` a block at a time. It has to
    /// add again what it wants to keep.
    pub fn take_due(
        &mut self,
        storage: &Storage,
        is_due: impl Fn(M::T) -> bool,
        mut each: impl FnMut(&mut Self, &[SegmentOf<M>]) -> Result<()>,
    ) -> Result<()> {
        let due: Vec<_> = self.buckets.values().filter(|it| is_due(it.earliest)).map(|it| it.segments).collect();
        self.buckets.retain(|_, bucket| !is_due(bucket.earliest));
        let mut block = Vec::new();
        for list in due {
            let mut reader = Reader::consume(storage, list);
            while reader.remaining() > 0 {
                block.clear();
                reader.fill(&mut block, storage.block().div_ceil(size_of::<SegmentOf<M>>()))?;
                each(self, &block)?;
            }
        }
        Ok(())
    }

    /// Folds the buckets in which nothing expires before `clock` into `queries`, each in its place among so many
    /// `slabs`.
    pub fn fold_into(&self, queries: &mut [QueryOf<M>], places: &[u32], slabs: usize, clock: M::T) {
        if self.is_empty() {
            return;
        }
        let lasting = || self.buckets.values().filter(|bucket| bucket.earliest >= clock);
        let total = |slab| lasting().map(|bucket| bucket.totals.get(slab)).fold(M::Value::MIN, M::combine);
        let totals = Vec::from_iter((0..slabs).map(total));
        queries.iter_mut().zip(places).for_each(|(query, &slab)| gather::<M>(query, totals[slab as usize]));
    }
}
