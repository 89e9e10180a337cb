//! Where the line is cut into parts, each of which gets a tree.

use std::ops::RangeInclusive;

use slabtree_storage::{Wide, Word};

use super::sample::Sample;
use crate::tree::RankIndex;

/// The first coordinate of each part but the first.
pub(super) struct PartitionBounds<X>(RankIndex<X>);

impl<X: Word> PartitionBounds<X> {
    /// The `cuts` rise.
    pub fn at(cuts: impl IntoIterator<Item = X>) -> Self {
        let mut index = RankIndex::default();
        index.build(cuts.into_iter());
        Self(index)
    }

    pub fn parts(&self) -> usize {
        self.0.values().len() + 1
    }

    #[inline(always)]
    pub fn part_of(&self, point: X) -> usize {
        self.0.through(point)
    }

    /// The points of a part of the line that stops at `end`.
    pub fn span(&self, part: usize, end: X) -> RangeInclusive<X> {
        let cuts = self.0.values();
        let start = part.checked_sub(1).map_or(X::MIN, |before| cuts[before]);
        start..=cuts.get(part).map_or(end, |next| next.minus(X::ONE))
    }
}

impl PartitionBounds<Wide> {
    /// Cuts the line into parts of equal work, as many as the first of `counts` that will do. Long segments go to every
    /// part that they touch, which must add no more than `most_added` of the work. It also gives the share that they
    /// add.
    pub fn new(sample: &Sample, counts: impl Iterator<Item = usize>, most_added: f64) -> Option<(Self, f64)> {
        let Sample { segments, queries } = sample;
        let ends =
            segments.iter().flat_map(|&(segment, weight)| [(segment.lo, weight / 2.0), (segment.hi, weight / 2.0)]);
        let mut points: Vec<_> = queries.iter().map(|&(query, weight)| (query.at, weight)).chain(ends).collect();
        points.sort_unstable_by_key(|point| point.0);
        let mut total = 0.0;
        for point in &mut points {
            total += std::mem::replace(&mut point.1, total);
        }
        for parts in counts {
            let quantile =
                |part| points.get(points.partition_point(|point| point.1 < total * part as f64 / parts as f64));
            let mut cuts: Vec<_> =
                (1..parts).filter_map(quantile).map(|point| point.0).filter(|&cut| cut > points[0].0).collect();
            cuts.dedup();
            let bounds = Self::at(cuts);
            let copies = segments
                .iter()
                .map(|(segment, weight)| weight * (bounds.part_of(segment.hi) - bounds.part_of(segment.lo)) as f64);
            let added = copies.sum::<f64>() / total;
            if added <= most_added {
                return Some((bounds, added));
            }
        }
        None
    }

    pub fn narrowed<X: Word>(&self) -> PartitionBounds<X> {
        PartitionBounds::at(self.0.values().iter().map(|&cut| X::from_wide(cut)))
    }
}
