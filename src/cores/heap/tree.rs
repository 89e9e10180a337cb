//! The updates and queries of a heap-based tree.

use std::fmt;
use std::ops::{Range, RangeBounds};

use super::layout::{HeapLayout, Tour};
use super::length::Length;
use super::universe::Universe;
use crate::cores::annotation::NodeCells;
use crate::cores::arena::bytes;
use crate::cores::batch;
use crate::cores::cut::{Bounds, CutSpan};
use crate::cores::interface::Sealed;
use crate::cores::record::{Record, Records};
use crate::cores::{Annotation, Error, Handle, SegmentTree, Stats, Sums, Total, Weight};

/// A segment tree over a fixed universe of N leaves: an array of 2N−1 nodes that hold no links
/// and no ranges. After Wang and Wang, "A Simple and Space Efficient Segment Tree Implementation".
///
/// ```
/// use slabtree::cores::{HeapBuilder, SegmentTree};
///
/// let mut tree = HeapBuilder::new(0..=13).measure(i64::abs_diff).listing()?;
/// tree.insert(2..=5, 'a')?;
/// tree.insert(5..9, 'b')?;
/// assert_eq!((tree.count(5), tree.max_clique(), tree.measure()), (2, 2, Some(7)));
/// # Ok::<(), slabtree::cores::Error>(())
/// ```
#[derive(Clone)]
pub struct HeapTree<K, A: Annotation, L = u64> {
    pub(super) universe: Universe<K, L>,
    pub(super) layout: HeapLayout,
    pub(super) top_down: bool,
    /// Node v is at index v−1.
    pub(super) counters: Vec<NodeCounters<L>>,
    pub(super) cells: A::Cells,
    /// The place of a segment is its leaves.
    pub(super) segments: Records<Range<u32>, A::Value>,
    /// Scratch: the nodes that the last update touched.
    pub(super) tour: Tour,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct NodeCounters<L> {
    /// The segments stored in this node.
    pub(super) count: u32,
    /// The most segments, of those stored here or below, that share a point.
    pub(super) clique: u32,
    /// The measure of the union of the segments stored here or below.
    pub(super) measure: L,
}

impl<K: Ord + Copy, A: Annotation, L: Length> HeapTree<K, A, L> {
    /// An empty tree. O(N).
    pub(super) fn new(universe: Universe<K, L>, top_down: bool) -> Result<Self, Error> {
        let leaves = universe.leaves();
        if leaves > HeapLayout::MOST_LEAVES {
            return Err(Error::Full);
        }
        let layout = HeapLayout { leaves: leaves as u32 };
        Ok(Self {
            universe,
            layout,
            top_down,
            counters: vec![NodeCounters::default(); layout.nodes()],
            cells: A::Cells::with_nodes(layout.nodes()),
            segments: Records::default(),
            tour: Tour::default(),
        })
    }

    /// The number of segments that contain `at`, which need not be in the universe. O(log N).
    pub fn count(&self, at: K) -> usize {
        self.path(at).map(|node| self.counters(node).count as usize).sum()
    }

    /// The greatest number of segments that share a point. O(1).
    pub fn max_clique(&self) -> usize {
        self.counters.first().map_or(0, |root| root.clique as usize)
    }

    /// The length of the union of the segments, if the tree was built to
    /// [measure](super::HeapBuilder::measure). O(1).
    pub fn measure(&self) -> Option<L> {
        self.universe.length?;
        Some(self.counters.first().map_or(L::default(), |root| root.measure))
    }

    /// Writes all sums or lists afresh, which clears floating-point sums of the rounding errors of
    /// removed segments. Handles stay valid. O(N + n log N).
    pub fn rebuild(&mut self) {
        self.cells = A::Cells::with_nodes(self.layout.nodes());
        for segment in self.segments.indices() {
            let Record { place: leaves, value, .. } = &self.segments[segment];
            self.layout.cover_bottom_up(leaves.clone(), &mut self.tour);
            self.cells.assign(&self.tour.covering, segment, value);
        }
    }

    pub(super) fn path(&self, at: K) -> impl Iterator<Item = u32> {
        self.universe.leaf_at(at).into_iter().flat_map(|leaf| self.layout.ancestry(leaf))
    }

    pub(super) fn counters(&self, node: u32) -> NodeCounters<L> {
        self.counters[node as usize - 1]
    }
}

impl<K, A: Annotation, L> Sealed for HeapTree<K, A, L> {}

impl<K: Ord + Copy, A: Annotation, L: Length> SegmentTree<K> for HeapTree<K, A, L> {
    type Value = A::Value;

    /// O(log N), amortised if the tree lists. Both ends must be in the universe.
    fn insert(&mut self, interval: impl RangeBounds<K>, value: A::Value) -> Result<Handle, Error> {
        let leaves = self.universe.leaves_of(CutSpan::new(interval)?)?;
        A::admit(&value)?;
        let segment = self.segments.add(Record::new(leaves, value))?;
        self.assign(segment);
        Ok(self.segments.handle(segment))
    }

    /// As many insertions. For more than N/8 segments, the counters are computed once at the end instead.
    fn try_extend(
        &mut self,
        segments: impl IntoIterator<Item = (impl RangeBounds<K>, A::Value)>,
    ) -> Result<Vec<Handle>, Error> {
        let batch = batch::checked(segments, |span, value| {
            let leaves = self.universe.leaves_of(span)?;
            A::admit(&value).map(|()| Record::new(leaves, value))
        })?;
        let added = self.segments.add_all(batch)?;
        self.assign_all(&added);
        Ok(added.into_iter().map(|segment| self.segments.handle(segment)).collect())
    }

    /// Amortised O(log N).
    fn remove(&mut self, handle: Handle) -> Result<A::Value, Error> {
        let segment = self.segments.resolve(handle)?;
        self.withdraw(segment);
        let value = self.segments.free(segment).value;
        if self.segments.is_sparse() {
            self.compact();
        }
        Ok(value)
    }

    /// O(log N), amortised if the tree lists. Both ends must be in the universe.
    fn relocate(&mut self, handle: Handle, interval: impl RangeBounds<K>) -> Result<(), Error> {
        let segment = self.segments.resolve(handle)?;
        let leaves = self.universe.leaves_of(CutSpan::new(interval)?)?;
        self.withdraw(segment);
        self.segments[segment].place = leaves;
        self.assign(segment);
        Ok(())
    }

    /// O(N + n log N). The universe and the nodes stay.
    fn clear(&mut self) {
        self.counters.fill(NodeCounters::default());
        self.cells = A::Cells::with_nodes(self.layout.nodes());
        self.segments.clear();
    }

    fn shrink_to_fit(&mut self) {
        self.segments.compact();
        self.rebuild();
        self.cells.drop_spare_room();
    }

    fn get_ref(&self, handle: Handle) -> Result<(Bounds<K>, &A::Value), Error> {
        let Record { place: leaves, value, .. } = &self.segments[self.segments.resolve(handle)?];
        Ok((self.universe.span_of(leaves).bounds(), value))
    }

    fn handles(&self) -> impl Iterator<Item = Handle> {
        self.segments.handles()
    }

    fn len(&self) -> usize {
        self.segments.len()
    }

    fn stats(&self) -> Stats {
        let root = (self.layout.leaves > 0).then_some(1);
        let child = |node, side| (!self.layout.is_leaf(node)).then(|| 2 * node + side as u32);
        Stats {
            list_entries: self.cells.list_entries(),
            heap_bytes: bytes(&self.universe.points)
                + bytes(&self.counters)
                + bytes(&self.tour.covering)
                + bytes(&self.tour.above)
                + self.cells.heap_bytes()
                + self.segments.heap_bytes(),
            ..Stats::of_shape(root, child)
        }
    }
}

impl<K: Ord + Copy, W: Weight, L: Length> Total<K> for HeapTree<K, Sums<W>, L> {
    /// O(log N).
    fn total(&self, at: K) -> W {
        self.path(at).fold(W::ZERO, |sum, node| sum.plus(self.cells[node as usize - 1]))
    }
}

impl<K, A: Annotation, L> fmt::Debug for HeapTree<K, A, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HeapTree")
            .field("leaves", &self.layout.leaves)
            .field("len", &self.segments.len())
            .finish_non_exhaustive()
    }
}
