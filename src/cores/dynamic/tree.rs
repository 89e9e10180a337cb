//! One dynamic tree, as its users see it.

use std::fmt;
use std::iter::once;
use std::ops::{ControlFlow, RangeBounds};

use super::balance::Balance;
use super::nodes::NIL;
use super::tree_arena::TreeArena;
use crate::cores::cut::{Cut, POINT, Span, Window};
use crate::cores::interface::Sealed;
use crate::cores::{Annotation, Error, Handle, Report, SegmentTree, Sets, Stats, Sums, Total, Weight};

/// A segment tree with one node for each distinct end, which takes any endpoints at any time.
///
/// The annotation `A` and the balancing `B` are independent choices. With [`Sums`] the tree
/// answers totals and maxima in O(n) space. With [`Sets`] it lists segments in O(n log n) space,
/// rebuilding its sets when they outgrow that, and the costs of its updates are amortised; α is
/// the inverse Ackermann function.
///
/// A tree of more than 32,768 nodes puts them in a new order in memory whenever a third of them
/// are new. That makes searches two or three times faster at amortised O(1) an insertion, but the
/// insertion that does it takes O(n) time and, for that moment, a second copy of the nodes.
///
/// ```
/// use std::ops::ControlFlow;
/// use slabtree::cores::{DynamicTree, RedBlack, Report, SegmentTree, Zip};
///
/// let mut usage = DynamicTree::summing(RedBlack::new());
/// usage.insert(0..10, [2_i64, 512])?;
/// usage.insert(5..20, [1, 1024])?;
/// assert_eq!((usage.max(), usage.max_in(10..)?), ([3, 1536], [1, 1024]));
///
/// let mut rooms = DynamicTree::listing(Zip::new());
/// rooms.insert('a'..='f', "east")?;
/// assert_eq!(rooms.report('c', |_, name| ControlFlow::Break(name)), ControlFlow::Break("east"));
/// # Ok::<(), slabtree::cores::Error>(())
/// ```
pub struct DynamicTree<K, A: Annotation, B> {
    pub(super) arena: TreeArena<K, A, B>,
    pub(super) root: u32,
}

impl<K: Ord + Copy, A: Annotation, B: Balance> DynamicTree<K, A, B> {
    /// Writes all annotations afresh. That shrinks sets, and clears floating-point sums of the
    /// rounding errors of removed segments. Handles stay valid. O(n log n).
    pub fn rebuild(&mut self) {
        self.arena.rebuild(once(self.root));
    }

    fn update<T>(
        &mut self,
        change: impl FnOnce(&mut TreeArena<K, A, B>, &mut u32) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let outcome = change(&mut self.arena, &mut self.root)?;
        self.arena.keep_in_order(&mut self.root);
        if self.arena.wants_rebuild(1) {
            self.rebuild();
        }
        Ok(outcome)
    }
}

impl<K: Ord + Copy, V: Copy, B: Balance> DynamicTree<K, Sets<V>, B> {
    /// An empty tree that lists segments from union-copy sets. O(1).
    pub fn listing(balance: B) -> Self {
        Self { arena: TreeArena::new(balance), root: NIL }
    }
}

impl<K: Ord + Copy, W: Weight, B: Balance> DynamicTree<K, Sums<W>, B> {
    /// An empty tree that adds up weights. O(1).
    pub fn summing(balance: B) -> Self {
        Self { arena: TreeArena::new(balance), root: NIL }
    }

    /// The greatest total on the line, which is at least the zero outside all segments. O(1).
    pub fn max(&self) -> W {
        self.peak(self.root)
    }

    /// The greatest total at any point of `range`, which may be unbounded. O(log n).
    ///
    /// The line has points between any two coordinates, so `0..=4` and `5..=9` leave a gap whose total
    /// is zero. `0..5` and `5..10` leave none.
    ///
    /// # Errors
    /// The range is reversed or empty.
    pub fn max_in(&self, range: impl RangeBounds<K>) -> Result<W, Error> {
        let window = Window::new(range)?;
        let nodes = &self.arena.nodes;
        let mut fork = self.root;
        let mut sum = W::ZERO;
        while fork != NIL {
            let side = match [0, 1].map(|side| window.reaches(side, nodes.cut(fork))) {
                [true, true] => {
                    let [left, right] = [0, 1].map(|side| self.flank_max(window, fork, side, sum));
                    return Ok(left.greater(right));
                }
                [_, right] => usize::from(right),
            };
            sum = sum.plus(nodes.body(fork).marks[side]);
            fork = nodes.child(fork, side);
        }
        Ok(sum)
    }

    /// The greatest total in the part of `window` on one side of `fork`, above which lies `sum`.
    fn flank_max(&self, window: Window<K>, fork: u32, outwards: usize, mut sum: W) -> W {
        let nodes = &self.arena.nodes;
        let mut node = fork;
        let mut side = outwards;
        let mut best: Option<W> = None;
        loop {
            sum = sum.plus(nodes.body(node).marks[side]);
            node = nodes.child(node, side);
            if node == NIL {
                return best.map_or(sum, |best| best.greater(sum));
            }
            side = 1 - outwards;
            if window.reaches(outwards, nodes.cut(node)) {
                let edge = sum.plus(nodes.body(node).marks[side]);
                let inside = edge.plus(self.peak(nodes.child(node, side)));
                best = Some(best.map_or(inside, |best| best.greater(inside)));
                side = outwards;
            }
        }
    }

    fn peak(&self, node: u32) -> W {
        if node == NIL { W::ZERO } else { self.arena.nodes.body(node).peak }
    }
}

impl<K, A: Annotation, B> Sealed for DynamicTree<K, A, B> {}

impl<K: Ord + Copy, A: Annotation, B: Balance> SegmentTree<K> for DynamicTree<K, A, B> {
    type Value = A::Value;

    /// Amortised O(log n).
    fn insert(&mut self, interval: impl RangeBounds<K>, value: A::Value) -> Result<Handle, Error> {
        self.update(|arena, root| arena.insert(root, Span::new(interval)?, value))
    }

    /// O(log n) with sums. With sets amortised O(α log n), and the relabelling of the smaller of
    /// any two shared sets that the removal merges, which is amortised O(log² n) at worst.
    fn remove(&mut self, handle: Handle) -> Result<A::Value, Error> {
        self.update(|arena, root| arena.remove(root, handle))
    }

    /// The cost of a removal and an insertion.
    fn relocate(&mut self, handle: Handle, interval: impl RangeBounds<K>) -> Result<(), Error> {
        self.update(|arena, root| arena.relocate(root, handle, Span::new(interval)?))
    }

    fn len(&self) -> usize {
        self.arena.segments.len()
    }

    fn stats(&self) -> Stats {
        self.arena.stats(once(self.root))
    }
}

impl<K: Ord + Copy, W: Weight, B: Balance> Total<K> for DynamicTree<K, Sums<W>, B> {
    /// O(log n).
    fn total(&self, at: K) -> W {
        self.arena.nodes.marks_towards(self.root, Cut::new(at, POINT)).fold(W::ZERO, W::plus)
    }
}

impl<K: Ord + Copy, V: Copy, B: Balance> Report<K> for DynamicTree<K, Sets<V>, B> {
    /// O(log n + k), not amortised.
    fn report<R>(&self, at: K, each: impl FnMut(Handle, V) -> ControlFlow<R>) -> ControlFlow<R> {
        self.arena.report(self.root, at, each)
    }
}

impl<K, A: Annotation, B: fmt::Debug> fmt::Debug for DynamicTree<K, A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DynamicTree")
            .field("balance", &self.arena.balance)
            .field("len", &self.arena.segments.len())
            .finish_non_exhaustive()
    }
}
