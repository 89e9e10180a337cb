//! The BITS tree and its queries.

use std::fmt;
use std::ops::{Bound, ControlFlow, RangeBounds};

use super::threaded::Threaded;
use crate::cores::batch;
use crate::cores::cut::{Bounds, Cut, CutSpan, POINT, QueryRange};
use crate::cores::incidence::Incidence;
use crate::cores::interface::Sealed;
use crate::cores::record::{Record, Records};
use crate::cores::starters::Siblings;
use crate::cores::{Error, Handle, Report, SegmentTree, Stats};

/// A threaded AVL tree of at most 2n−1 disjoint ranges, each with the list of all segments that
/// cover it, so that a stabbing query reads one list. After Easwarakumar and Hema, "BITS-Tree: An
/// Efficient Data Structure for Segment Storage and Query Processing".
///
/// The lists hold up to n² entries, so the tree has a limit on them. In the costs of updates, r is
/// the number of ranges inside the segment and c the length of the lists at its two ends.
///
/// ```
/// use slabtree::cores::{BitsTree, Report, SegmentTree};
///
/// let mut tree = BitsTree::new();
/// tree.insert(5..=12, 'a')?;
/// tree.insert(18..=21, 'c')?;
/// assert!(tree.overlapping(13..)?.map(|(_, name)| *name).eq(['c']));
/// # Ok::<(), slabtree::cores::Error>(())
/// ```
#[derive(Clone)]
pub struct BitsTree<K, V> {
    /// No list is empty, and two ranges that touch have different lists.
    pub(super) tree: Threaded<K>,
    pub(super) lists: Incidence,
    pub(super) segments: Records<CutSpan<K>, V, Siblings>,
    pub(super) limit: usize,
}

/// An entry takes 16 bytes, so this is 512 MiB before spare capacity.
const DEFAULT_LIMIT: usize = 1 << 25;

impl<K: Ord + Copy, V> BitsTree<K, V> {
    /// An empty tree that may hold 2²⁵ (33,554,432) list entries of 16 bytes. O(1).
    pub fn new() -> Self {
        Self::with_list_limit(DEFAULT_LIMIT)
    }

    /// An empty tree that answers [`Error::ListLimit`] to an update that would take it past
    /// `limit` list entries. O(1).
    pub fn with_list_limit(limit: usize) -> Self {
        Self { tree: Threaded::new(), lists: Incidence::default(), segments: Records::default(), limit }
    }

    /// [`Report::report_range`], without the trait in scope.
    pub fn report_range<B>(
        &self,
        range: impl RangeBounds<K>,
        each: impl FnMut(Handle, V) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error>
    where
        V: Clone,
    {
        Report::report_range(self, range, each)
    }

    /// The nodes from left to right: each one's range, and the values of the segments over it.
    /// O(log n) to start, then amortised O(1) an item.
    pub fn ranges(&self) -> impl Iterator<Item = ((Bound<K>, Bound<K>), impl Iterator<Item = V>)>
    where
        V: Clone,
    {
        self.tree.scan(None).map(|node| {
            let values = self.lists.segments(node).map(|segment| self.segments[segment].value.clone());
            (self.tree.nodes[node].range.bounds(), values)
        })
    }

    /// The segments that start where the range of `node` does.
    pub(super) fn starters(&self, node: u32) -> impl Iterator<Item = u32> {
        self.tree.nodes[node].starters.iter(&self.segments)
    }
}

impl<K: Ord + Copy, V> Default for BitsTree<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> Sealed for BitsTree<K, V> {}

impl<K: Ord + Copy, V> SegmentTree<K> for BitsTree<K, V> {
    type Value = V;

    /// Amortised O(log n + r + c), and O(log n) for each uncovered gap that the segment fills.
    fn insert(&mut self, interval: impl RangeBounds<K>, value: V) -> Result<Handle, Error> {
        let span = CutSpan::new(interval)?;
        self.check_room(span)?;
        let segment = self.segments.add(Record::new(span, value))?;
        self.place(segment);
        Ok(self.segments.handle(segment))
    }

    /// As many insertions, made in the order of their starts.
    fn try_extend(
        &mut self,
        segments: impl IntoIterator<Item = (impl RangeBounds<K>, V)>,
    ) -> Result<Vec<Handle>, Error> {
        let batch = batch::checked(segments, |span, value| Ok(Record::new(span, value)))?;
        let added = self.segments.add_all(batch)?;
        if let Err(error) = self.place_all(&added) {
            added.into_iter().for_each(|segment| drop(self.segments.free(segment)));
            self.tidy();
            return Err(error);
        }
        Ok(added.into_iter().map(|segment| self.segments.handle(segment)).collect())
    }

    /// Amortised O(log n + r + c), and O(log n) for each range that only this segment covered.
    fn remove(&mut self, handle: Handle) -> Result<V, Error> {
        let segment = self.segments.resolve(handle)?;
        self.lift(segment);
        let value = self.segments.free(segment).value;
        self.tidy();
        Ok(value)
    }

    /// The cost of a removal and an insertion.
    fn relocate(&mut self, handle: Handle, interval: impl RangeBounds<K>) -> Result<(), Error> {
        let segment = self.segments.resolve(handle)?;
        let span = CutSpan::new(interval)?;
        self.lift(segment);
        // The ranges and lists depend on the segments alone, so the old place always fits again.
        let outcome = self.check_room(span).map(|()| self.segments[segment].place = span);
        self.place(segment);
        outcome
    }

    fn clear(&mut self) {
        self.segments.clear();
        self.rebuild();
    }

    fn shrink_to_fit(&mut self) {
        self.rebuild();
        self.tree.nodes.shrink_to_fit();
        self.lists.shrink_to_fit();
    }

    fn get_ref(&self, handle: Handle) -> Result<(Bounds<K>, &V), Error> {
        let Record { place, value, .. } = &self.segments[self.segments.resolve(handle)?];
        Ok((place.bounds(), value))
    }

    fn handles(&self) -> impl Iterator<Item = Handle> {
        self.segments.handles()
    }

    fn len(&self) -> usize {
        self.segments.len()
    }

    fn stats(&self) -> Stats {
        let records = self.tree.heap_bytes() + self.segments.heap_bytes();
        Stats {
            list_entries: self.lists.pairs(),
            heap_bytes: records + self.lists.allocated_bytes(),
            ..Stats::of_shape(self.tree.root, |node, side| self.tree.child(node, side))
        }
    }
}

impl<K: Ord + Copy, V> Report<K> for BitsTree<K, V> {
    /// O(log n + k).
    fn containing<'a>(&'a self, at: K) -> impl Iterator<Item = (Handle, &'a V)>
    where
        V: 'a,
    {
        let node = self.node_around(Cut::new(at, POINT));
        node.into_iter().flat_map(|node| self.lists.segments(node)).map(|segment| self.segments.found(segment))
    }

    /// O(log n + k).
    fn overlapping<'a>(&'a self, range: impl RangeBounds<K>) -> Result<impl Iterator<Item = (Handle, &'a V)>, Error>
    where
        V: 'a,
    {
        let window = QueryRange::new(range)?;
        let mut nodes =
            self.tree.scan(window.ends[0]).take_while(move |&node| window.reaches(1, self.tree.nodes[node].range.lo));
        // A segment is either over the first range or starts with a later one.
        let first = nodes.next().into_iter().flat_map(|node| self.lists.segments(node));
        Ok(first.chain(nodes.flat_map(|node| self.starters(node))).map(|segment| self.segments.found(segment)))
    }
}

impl<K, V> fmt::Debug for BitsTree<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitsTree")
            .field("len", &self.segments.len())
            .field("list_entries", &self.lists.pairs())
            .finish_non_exhaustive()
    }
}
