//! Dynamic trees that can be split and concatenated.

use std::fmt;
use std::ops::{ControlFlow, RangeBounds};

use super::nodes::NIL;
use super::red_black::RedBlack;
use super::tree_arena::TreeArena;
use crate::cores::cut::{Bounds, CutSpan, QueryRange};
use crate::cores::interface::hand_over;
use crate::cores::slots::Slots;
use crate::cores::{Error, Handle, Sets, Stats};

/// Names a tree of one [`Forest`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TreeId(pub(super) Handle);

/// The dynamic segment trees of van Kreveld and Overmars, "Union-Copy Structures and Dynamic
/// Segment Trees": red-black trees of union-copy sets that split and concatenate.
///
/// The trees share their nodes and sets, so nothing is moved when segments pass from one to
/// another, and handles stay valid. For a single tree use
/// [`DynamicTree::listing`](super::DynamicTree::listing), which is the same structure.
///
/// The forest takes O(n log n) space for the n segments of all its trees, and rebuilds its sets
/// when they outgrow that; the costs of updates are amortised. Every method refuses stale and
/// foreign ids.
///
/// ```
/// use slabtree::cores::{Error, Forest};
///
/// let mut forest = Forest::new();
/// let morning = forest.create()?;
/// forest.insert(morning, 9..=12, "lecture")?;
/// let lab = forest.insert(morning, 14..=17, "lab")?;
/// assert_eq!(forest.split(morning, 10), Err(Error::SplitCrossesSegment));
/// let afternoon = forest.split(morning, 12)?;
/// assert_eq!(forest.remove(afternoon, lab)?, "lab");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Forest<K, V> {
    pub(super) arena: TreeArena<K, Sets<V>, RedBlack>,
    pub(super) roots: Slots<u32>,
}

impl<K: Ord + Copy, V> Forest<K, V> {
    /// A forest with no trees. O(1).
    pub fn new() -> Self {
        Self { arena: TreeArena::new(RedBlack), roots: Slots::default() }
    }

    /// Adds an empty tree. O(1).
    pub fn create(&mut self) -> Result<TreeId, Error> {
        let tree = self.roots.add(NIL)?;
        Ok(TreeId(self.roots.handle(tree)))
    }

    /// Removes an empty tree. O(1).
    ///
    /// # Errors
    /// [`Error::NotEmpty`] if it has segments.
    pub fn discard(&mut self, tree: TreeId) -> Result<(), Error> {
        let tree = self.roots.resolve(tree.0)?;
        if self.roots[tree] != NIL {
            return Err(Error::NotEmpty);
        }
        self.roots.free(tree);
        self.tidy();
        Ok(())
    }

    /// Stores a segment in `tree`. O(log n).
    ///
    /// # Errors
    /// The interval is reversed, empty or unbounded.
    pub fn insert(&mut self, tree: TreeId, interval: impl RangeBounds<K>, value: V) -> Result<Handle, Error> {
        self.update(tree, |arena, root| arena.insert(root, CutSpan::new(interval)?, value))
    }

    /// Stores all of `segments` in `tree` or none, and returns their handles in the same order. O(log n)
    /// a segment. A batch larger than the forest is built in bulk.
    ///
    /// # Errors
    /// [`insert`](Self::insert) would refuse one of them.
    pub fn try_extend(
        &mut self,
        tree: TreeId,
        segments: impl IntoIterator<Item = (impl RangeBounds<K>, V)>,
    ) -> Result<Vec<Handle>, Error> {
        let index = self.roots.resolve(tree.0)?;
        let batch = TreeArena::<K, Sets<V>, RedBlack>::checked(segments)?;
        if !self.arena.wants_load(batch.len(), self.roots.len()) {
            return self.update(tree, |arena, root| arena.insert_each(root, batch));
        }
        let place = self.roots.indices().take_while(|&other| other != index).count();
        self.with_all_roots(|arena, roots| arena.load(roots, place, batch))
    }

    /// Deletes a segment and returns its value, at the cost of a removal from a
    /// [`DynamicTree`](super::DynamicTree) of sets.
    ///
    /// # Errors
    /// [`Error::ForeignHandle`] if the segment is in another tree.
    pub fn remove(&mut self, tree: TreeId, handle: Handle) -> Result<V, Error> {
        self.update(tree, |arena, root| arena.remove(root, handle))
    }

    /// Moves a segment within its tree, at the cost of a removal and an insertion.
    ///
    /// # Errors
    /// As [`insert`](Self::insert) and [`remove`](Self::remove).
    pub fn relocate(&mut self, tree: TreeId, handle: Handle, interval: impl RangeBounds<K>) -> Result<(), Error> {
        self.update(tree, |arena, root| arena.relocate(root, handle, CutSpan::new(interval)?))
    }

    /// The handle and the value of every segment of `tree` that contains `at`. O(log n + k), not amortised.
    pub fn containing(&self, tree: TreeId, at: K) -> Result<impl Iterator<Item = (Handle, &V)>, Error> {
        Ok(self.arena.containing(self.root(tree)?, at))
    }

    /// The same for every segment of `tree` that shares a point with `range`.
    ///
    /// # Errors
    /// The range is reversed or empty.
    pub fn overlapping(
        &self,
        tree: TreeId,
        range: impl RangeBounds<K>,
    ) -> Result<impl Iterator<Item = (Handle, &V)>, Error> {
        Ok(self.arena.overlapping(self.root(tree)?, QueryRange::new(range)?))
    }

    /// The interval and the value of a segment, in whichever tree it is. O(1).
    pub fn get_ref(&self, handle: Handle) -> Result<(Bounds<K>, &V), Error> {
        self.arena.get(handle)
    }

    /// Whether `tree` has no segments. O(1).
    pub fn is_tree_empty(&self, tree: TreeId) -> Result<bool, Error> {
        Ok(self.root(tree)? == NIL)
    }

    /// The number of segments in all trees. O(1).
    pub fn len(&self) -> usize {
        self.arena.segments.len()
    }

    /// Whether no tree has a segment. O(1).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Builds all trees afresh, which shrinks their sets. Ids and handles stay valid. O(n log n).
    pub fn rebuild(&mut self) {
        self.with_all_roots(TreeArena::rebuild);
    }

    /// A [`rebuild`](Self::rebuild) that also frees all spare memory.
    pub fn shrink_to_fit(&mut self) {
        self.roots.compact();
        self.with_all_roots(TreeArena::shrink_to_fit);
    }

    /// Removes all trees with their segments, and frees their memory. Ids and handles become stale.
    pub fn clear(&mut self) {
        self.arena.clear();
        self.roots.clear();
    }

    /// The shape and size of all trees together. O(n).
    pub fn stats(&self) -> Stats {
        let mut stats = self.arena.stats(self.roots.indices().map(|tree| self.roots[tree]));
        stats.heap_bytes += self.roots.heap_bytes();
        stats
    }

    pub(super) fn root(&self, tree: TreeId) -> Result<u32, Error> {
        Ok(self.roots[self.roots.resolve(tree.0)?])
    }

    fn update<T>(
        &mut self,
        tree: TreeId,
        change: impl FnOnce(&mut TreeArena<K, Sets<V>, RedBlack>, &mut u32) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let tree = self.roots.resolve(tree.0)?;
        change(&mut self.arena, &mut self.roots[tree]).inspect(|_| self.tidy())
    }

    fn with_all_roots<T>(&mut self, change: impl FnOnce(&mut TreeArena<K, Sets<V>, RedBlack>, &mut [u32]) -> T) -> T {
        let mut roots: Vec<u32> = self.roots.records_mut().map(|root| *root).collect();
        let outcome = change(&mut self.arena, &mut roots);
        self.roots.records_mut().zip(roots).for_each(|(old, new)| *old = new);
        outcome
    }

    pub(super) fn tidy(&mut self) {
        if self.roots.is_sparse() {
            self.roots.compact();
        }
        if self.arena.wants_rebuild(self.roots.len()) {
            self.rebuild();
        }
    }
}

/// The queries that hand over clones of the values.
impl<K: Ord + Copy, V: Clone> Forest<K, V> {
    /// Calls `each` with the segments [`containing`](Self::containing) `at`, until it breaks.
    pub fn report<B>(
        &self,
        tree: TreeId,
        at: K,
        each: impl FnMut(Handle, V) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        Ok(hand_over(self.containing(tree, at)?, each))
    }

    /// Calls `each` with the segments [`overlapping`](Self::overlapping) `range`, until it breaks.
    pub fn report_range<B>(
        &self,
        tree: TreeId,
        range: impl RangeBounds<K>,
        each: impl FnMut(Handle, V) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        Ok(hand_over(self.overlapping(tree, range)?, each))
    }

    /// [`get_ref`](Self::get_ref), with a clone of the value.
    pub fn get(&self, handle: Handle) -> Result<(Bounds<K>, V), Error> {
        self.get_ref(handle).map(|(interval, value)| (interval, value.clone()))
    }

    /// The handle, interval and value of every segment of `tree`, in the order of their starts.
    /// Amortised O(1) an item.
    pub fn iter(&self, tree: TreeId) -> Result<impl Iterator<Item = (Handle, Bounds<K>, V)>, Error> {
        let entry = |(handle, _)| self.get(handle).map(|(interval, value)| (handle, interval, value));
        Ok(self.overlapping(tree, ..)?.flat_map(entry))
    }
}

impl<K: Ord + Copy, V> Default for Forest<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> fmt::Debug for Forest<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Forest")
            .field("trees", &self.roots.len())
            .field("len", &self.arena.segments.len())
            .finish_non_exhaustive()
    }
}
