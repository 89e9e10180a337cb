//! Dynamic trees that can be split and concatenated.

use std::fmt;
use std::ops::{ControlFlow, RangeBounds};

use super::nodes::NIL;
use super::red_black::RedBlack;
use super::tree_arena::TreeArena;
use crate::cores::cut::{ABOVE, Cut, OPEN_END, Span};
use crate::cores::slots::Slots;
use crate::cores::{Error, Handle, Sets, Stats};

/// Names a tree of one [`Forest`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TreeId(Handle);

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
pub struct Forest<K, V: Copy> {
    pub(super) arena: TreeArena<K, Sets<V>, RedBlack>,
    pub(super) roots: Slots<u32>,
}

impl<K: Ord + Copy, V: Copy> Forest<K, V> {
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
        Ok(())
    }

    /// Stores a segment in `tree`. O(log n).
    ///
    /// # Errors
    /// The interval is reversed, empty or unbounded.
    pub fn insert(&mut self, tree: TreeId, interval: impl RangeBounds<K>, value: V) -> Result<Handle, Error> {
        self.update(tree, |arena, root| arena.insert(root, Span::new(interval)?, value))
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
        self.update(tree, |arena, root| arena.relocate(root, handle, Span::new(interval)?))
    }

    /// Calls `each` once for every segment of `tree` that contains `at`, until it breaks.
    /// O(log n + k), not amortised.
    pub fn report<B>(
        &self,
        tree: TreeId,
        at: K,
        each: impl FnMut(Handle, V) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        Ok(self.arena.report(self.root(tree)?, at, each))
    }

    /// Moves the segments that lie wholly after `at` to a new tree, and returns it. O(log n).
    ///
    /// # Errors
    /// [`Error::SplitCrossesSegment`] if a segment has both points up to `at` and points after it.
    pub fn split(&mut self, tree: TreeId, at: K) -> Result<TreeId, Error> {
        self.split_after(tree, Cut::new(at, ABOVE))
    }

    /// Like [`split`](Self::split), but `at` itself goes to the new tree. This parts `9..12` from
    /// `12..15`. O(log n).
    ///
    /// # Errors
    /// [`Error::SplitCrossesSegment`] if a segment has both points before `at` and points from it on.
    pub fn split_before(&mut self, tree: TreeId, at: K) -> Result<TreeId, Error> {
        self.split_after(tree, Cut::new(at, OPEN_END))
    }

    fn split_after(&mut self, tree: TreeId, end: Cut<K>) -> Result<TreeId, Error> {
        let left = self.roots.resolve(tree.0)?;
        let right = self.roots.add(NIL)?;
        let halves = self.arena.split(self.roots[left], end);
        [self.roots[left], self.roots[right]] = halves.inspect_err(|_| self.roots.free(right))?;
        self.tidy();
        Ok(TreeId(self.roots.handle(right)))
    }

    /// Moves all segments of `right` into `left`, and removes the tree `right`. O(log n).
    ///
    /// # Errors
    /// [`Error::TreesOutOfOrder`] unless every point of a segment in `left` is before every point
    /// of a segment in `right`; [`Error::SameOperand`] if they are one tree.
    pub fn concatenate(&mut self, left: TreeId, right: TreeId) -> Result<(), Error> {
        let left = self.roots.resolve(left.0)?;
        let right = self.roots.resolve(right.0)?;
        if left == right {
            return Err(Error::SameOperand);
        }
        self.roots[left] = self.arena.concatenate([self.roots[left], self.roots[right]])?;
        self.roots.free(right);
        self.tidy();
        Ok(())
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

    /// Writes the sets of all trees afresh, as small as their shapes allow. O(n log n).
    pub fn rebuild(&mut self) {
        self.arena.rebuild(self.roots.indices().map(|tree| self.roots[tree]));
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

    fn tidy(&mut self) {
        if self.arena.wants_rebuild(self.roots.len()) {
            self.rebuild();
        }
    }
}

impl<K: Ord + Copy, V: Copy> Default for Forest<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V: Copy> fmt::Debug for Forest<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Forest")
            .field("trees", &self.roots.len())
            .field("len", &self.arena.segments.len())
            .finish_non_exhaustive()
    }
}
