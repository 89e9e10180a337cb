//! Listing the segments of a heap-based tree, at a point or in a range.

use std::ops::{Range, RangeBounds};

use super::length::Length;
use super::tree::HeapTree;
use crate::cores::cut::QueryRange;
use crate::cores::{Error, Handle, Report, Sets};

impl<K: Ord + Copy, V, L: Length> Report<K> for HeapTree<K, Sets<V>, L> {
    /// O(log N + k).
    fn containing<'a>(&'a self, at: K) -> impl Iterator<Item = (Handle, &'a V)>
    where
        V: 'a,
    {
        self.path(at).flat_map(|node| self.cells.segments(node)).map(|segment| self.segments.found(segment))
    }

    /// O((k + 1) log N). The ends of the range need not be in the universe.
    fn overlapping<'a>(&'a self, range: impl RangeBounds<K>) -> Result<impl Iterator<Item = (Handle, &'a V)>, Error>
    where
        V: 'a,
    {
        let Range { start, end } = self.universe.leaves_touching(QueryRange::new(range)?);
        let mut pending = Vec::from_iter((start < end).then_some(1));
        let nodes = std::iter::from_fn(move || {
            loop {
                let node = pending.pop()?;
                // A node whose leaves wrap around holds no segment, so it is only passed through.
                let extent = self.layout.extent(node).unwrap_or(start..end);
                if extent.start < end && start < extent.end {
                    // The clique exceeds the count only if something is stored further down.
                    let counters = self.counters(node);
                    if counters.clique > counters.count {
                        pending.extend([2 * node + 1, 2 * node]);
                    }
                    if counters.count > 0 {
                        return Some((node, extent.start));
                    }
                }
            }
        });
        // A segment lies in O(log N) nodes, and is taken from the first of them that touches the range.
        let segments = nodes.flat_map(move |(node, first)| {
            self.cells.segments(node).filter(move |&segment| self.segments[segment].place.start.max(start) >= first)
        });
        Ok(segments.map(|segment| self.segments.found(segment)))
    }
}
