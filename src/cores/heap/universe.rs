//! The fixed endpoints of a heap-based tree, and the leaves between them.

use std::ops::Range;

use super::length::Length;
use crate::cores::Error;
use crate::cores::cut::{ABOVE, BELOW, Cut, CutSpan, QueryRange};

#[derive(Clone, Debug)]
pub struct Universe<K, L> {
    /// Sorted and distinct.
    pub points: Vec<K>,
    /// If set, a leaf runs from one point up to the next. If not, each point and each gap between
    /// two points is a leaf.
    pub half_open: bool,
    pub length: Option<fn(K, K) -> L>,
}

impl<K: Ord + Copy, L: Length> Universe<K, L> {
    pub fn leaves(&self) -> usize {
        (self.points.len() << self.shift()).saturating_sub(1)
    }

    pub fn leaves_of(&self, span: CutSpan<K>) -> Result<Range<u32>, Error> {
        Ok(self.boundary(span.lo)?..self.boundary(span.hi)?)
    }

    /// The inverse of [`leaves_of`](Self::leaves_of).
    pub fn span_of(&self, leaves: &Range<u32>) -> CutSpan<K> {
        let cut = |boundary: u32| {
            let is_above = !self.half_open && boundary % 2 == 1;
            Cut::new(self.points[boundary as usize >> self.shift()], if is_above { ABOVE } else { BELOW })
        };
        CutSpan { lo: cut(leaves.start), hi: cut(leaves.end) }
    }

    /// The leaves that share a point with `window`, whose ends need not be in the universe.
    pub fn leaves_touching(&self, window: QueryRange<K>) -> Range<u32> {
        let first = window.ends[0].map_or(0, |start| match self.points.binary_search(&start.at) {
            Ok(rank) => (rank << self.shift()) + usize::from(start.tier == ABOVE && !self.half_open),
            Err(next) => (next << self.shift()).saturating_sub(1),
        });
        let end = window.ends[1].map_or(usize::MAX, |end| match self.points.binary_search(&end.at) {
            Ok(rank) => (rank << self.shift()) + usize::from(end.tier == ABOVE),
            Err(next) => next << self.shift(),
        });
        first as u32..end.min(self.leaves()) as u32
    }

    pub fn leaf_at(&self, at: K) -> Option<u32> {
        let before = self.points.partition_point(|&point| point <= at).checked_sub(1)?;
        let in_gap = !self.half_open && self.points[before] != at;
        let leaf = (before << self.shift()) + usize::from(in_gap);
        (leaf < self.leaves()).then_some(leaf as u32)
    }

    /// The length of a run of leaves; 0 if the tree measures nothing.
    pub fn length_of(&self, leaves: impl FnOnce() -> Option<Range<u32>>) -> L {
        let Some(length) = self.length else { return L::default() };
        leaves().map(|leaves| self.span_of(&leaves)).map_or(L::default(), |span| length(span.lo.at, span.hi.at))
    }

    /// The number of leaves before `cut`.
    fn boundary(&self, cut: Cut<K>) -> Result<u32, Error> {
        let above = cut.tier == ABOVE;
        match self.points.binary_search(&cut.at) {
            Ok(rank) if !(above && self.half_open) => Ok(((rank as u32) << self.shift()) + u32::from(above)),
            _ => Err(Error::OutsideUniverse),
        }
    }

    /// The logarithm of the leaves for each point.
    fn shift(&self) -> u32 {
        u32::from(!self.half_open)
    }
}
