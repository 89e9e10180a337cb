//! Listing the segments of a heap-based tree, at a point or in a range.

use std::ops::{ControlFlow, Range, RangeBounds};

use super::length::Length;
use super::tree::HeapTree;
use crate::cores::cut::QueryRange;
use crate::cores::{Error, Handle, Report, Sets};

impl<K: Ord + Copy, V: Copy, L: Length> Report<K> for HeapTree<K, Sets<V>, L> {
    /// O(log N + k).
    fn report<B>(&self, at: K, mut each: impl FnMut(Handle, V) -> ControlFlow<B>) -> ControlFlow<B> {
        self.path(at)
            .flat_map(|node| self.cells.segments(node))
            .try_for_each(|segment| each(self.segments.handle(segment), self.segments[segment].value))
    }

    /// O((k + 1) log N). The ends of the range need not be in the universe.
    fn report_range<B>(
        &self,
        range: impl RangeBounds<K>,
        mut each: impl FnMut(Handle, V) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        let leaves = self.universe.leaves_touching(QueryRange::new(range)?);
        let mut subtrees = self.layout.subtrees_over(leaves.clone());
        Ok(subtrees.try_for_each(|(node, extent)| self.report_below(node, extent, &leaves, &mut each)))
    }
}

impl<K: Ord + Copy, V: Copy, L: Length> HeapTree<K, Sets<V>, L> {
    /// Walks the complete subtree of `node`, whose leaves are `extent`, from left to right. A segment
    /// lies in O(log N) nodes, and is reported from the first of them that touches `leaves`.
    fn report_below<B>(
        &self,
        node: u32,
        extent: Range<u32>,
        leaves: &Range<u32>,
        each: &mut impl FnMut(Handle, V) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if extent.end <= leaves.start || leaves.end <= extent.start {
            return ControlFlow::Continue(());
        }
        let counters = self.counters(node);
        if counters.count > 0 {
            for segment in self.cells.segments(node) {
                let record = &self.segments[segment];
                if record.leaves.start.max(leaves.start) >= extent.start {
                    each(self.segments.handle(segment), record.value)?;
                }
            }
        }
        // The clique exceeds the count only if something is stored further down.
        if counters.clique > counters.count {
            let middle = extent.start.midpoint(extent.end);
            self.report_below(2 * node, extent.start..middle, leaves, each)?;
            self.report_below(2 * node + 1, middle..extent.end, leaves, each)?;
        }
        ControlFlow::Continue(())
    }
}
