//! Putting segments into the nodes of a heap-based tree and taking them out, with the counters kept right.

use super::length::Length;
use super::tree::{HeapTree, NodeCounters};
use crate::cores::Annotation;
use crate::cores::annotation::NodeCells;
use crate::cores::record::Record;

impl<K: Ord + Copy, A: Annotation, L: Length> HeapTree<K, A, L> {
    pub(super) fn assign(&mut self, segment: u32) {
        self.recount(segment, 1);
        self.cells.assign(&self.tour.covering, segment, &self.segments[segment].value);
    }

    pub(super) fn assign_all(&mut self, segments: &[u32]) {
        // Too few to pay for a pass over all nodes.
        if segments.len() <= self.layout.leaves as usize / 8 {
            return segments.iter().for_each(|&segment| self.assign(segment));
        }
        // In the order of their starts, one segment's nodes are near those of the one before.
        let mut by_start: Vec<_> = segments.iter().map(|&s| (self.segments[s].place.start, s)).collect();
        by_start.sort_unstable();
        for (_, segment) in by_start {
            let Record { place: leaves, value, .. } = &self.segments[segment];
            self.layout.cover_bottom_up(leaves.clone(), &mut self.tour);
            for &node in &self.tour.covering {
                self.counters[node as usize - 1].count += 1;
            }
            self.cells.assign(&self.tour.covering, segment, value);
        }
        for node in (1..=self.layout.nodes() as u32).rev() {
            self.counters[node as usize - 1] = self.recomputed(node);
        }
    }

    /// Frees the records of removed segments, in time that does not depend on N.
    #[cold]
    pub(super) fn compact(&mut self) {
        self.cells.renumber(self.segments.indices());
        self.segments.compact();
    }

    pub(super) fn withdraw(&mut self, segment: u32) {
        self.recount(segment, -1);
        self.cells.withdraw(&self.tour.covering, segment, &self.segments[segment].value);
    }

    /// Leaves the segment's covering in `self.tour`.
    fn recount(&mut self, segment: u32, change: i32) {
        let leaves = self.segments[segment].place.clone();
        if self.top_down {
            self.layout.cover_top_down(leaves, &mut self.tour);
        } else {
            self.layout.cover_bottom_up(leaves, &mut self.tour);
        }
        for &node in &self.tour.covering {
            let count = &mut self.counters[node as usize - 1].count;
            *count = count.wrapping_add_signed(change);
        }
        for &node in self.tour.covering.iter().chain(&self.tour.above) {
            self.counters[node as usize - 1] = self.recomputed(node);
        }
    }

    pub(super) fn recomputed(&self, node: u32) -> NodeCounters<L> {
        let count = self.counters(node).count;
        let [left, right] = match self.layout.is_leaf(node) {
            true => [NodeCounters::default(); 2],
            false => [self.counters(2 * node), self.counters(2 * node + 1)],
        };
        let measure = match count {
            0 => left.measure.plus(right.measure),
            _ => self.universe.length_of(|| self.layout.extent(node)),
        };
        NodeCounters { count, clique: count + left.clique.max(right.clique), measure }
    }
}
