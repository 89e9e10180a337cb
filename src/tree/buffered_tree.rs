//! The tree as a whole: recursive buffer emptying, and flushes.

use std::ops::RangeInclusive;
use std::sync::Arc;

use slabtree_storage::sort::Merge;
use slabtree_storage::{List, Storage, Word};

use super::answers::AnswerWriter;
use super::base_tree::{self, BaseTree, Node, NodeLists};
use super::buffer::Buffer;
use super::leaf;
use super::node::{self, OpenNode};
use super::record::{AnswerOf, Mode};
use super::shape::TreeShape;
use super::workspace::{Emptying, Workspace};
use crate::error::Result;
use crate::meter::Meter;

/// No leaf this deep is split, which bounds the recursion. It still gives the right answers.
const DEEPEST: u32 = 40;

/// Which buffers below the root are emptied.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Due {
    /// Those that are full.
    Full,
    /// Also those that a query has yet to pass through.
    Awaited,
    /// All, and for the last time: no node is written back.
    All,
}

/// The way down to a node whose buffer is to be emptied.
#[derive(Clone, Copy)]
struct Descent {
    /// The root's is 0.
    depth: u32,
    due: Due,
}

/// A tree over the points of `span`. Segments may reach beyond them; queries may not.
///
/// The caller keeps the root's buffer. Between calls no other buffer is full, and the records in a
/// node's buffer are no earlier than any that are stored in it or lie below it. A query has all its
/// answers only once it has been through a leaf.
pub(crate) struct BufferedTree<M: Mode> {
    storage: Storage,
    shape: TreeShape,
    root: NodeLists,
    /// The last point of the line.
    high: M::X,
    height: u32,
    work: Workspace<M>,
    meter: Arc<Meter>,
}

impl<M: Mode> BufferedTree<M> {
    /// Builds the base tree from sorted `endpoints`, which stand for those of so many `segments`.
    /// That work is charged to `building`, and all later work to `storage`.
    pub fn build(
        [building, storage]: [&Storage; 2],
        shape: TreeShape,
        span: RangeInclusive<M::X>,
        endpoints: Merge<M::X>,
        segments: u64,
        meter: Arc<Meter>,
    ) -> Result<Self> {
        let quota = shape.quota::<M>(segments, endpoints.remaining());
        let BaseTree { root, height } = base_tree::build(building, *span.start(), endpoints, quota, shape.fan_out)?;
        let storage = storage.clone();
        let work = Workspace::default();
        Ok(Self { storage, shape, root, high: *span.end(), height, work, meter })
    }

    /// The levels above the deepest leaf.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// A buffer is full when it has more than m/2 blocks.
    pub fn is_full(&self, bytes: u64) -> bool {
        bytes > self.storage.memory() as u64 / 2
    }

    /// Empties `buffer`, of any length, as the root's; then every buffer that this fills, or every
    /// buffer if it `is_last`. `buffer` holds `held` bytes of the tree's memory.
    pub fn empty_root(
        &mut self,
        buffer: Buffer<M>,
        held: usize,
        is_last: bool,
        sink: &mut dyn FnMut(&[AnswerOf<M>]) -> Result<()>,
    ) -> Result<()> {
        self.empty_from_root(buffer, held, if is_last { Due::All } else { Due::Full }, sink)
    }

    /// Empties `buffer` as the root's, and takes every query in the tree through its leaf. The tree
    /// can go on. Each node that is opened for this costs O(m) transfers that no full buffer pays for.
    pub fn flush(&mut self, buffer: Buffer<M>, sink: &mut dyn FnMut(&[AnswerOf<M>]) -> Result<()>) -> Result<()> {
        self.empty_from_root(buffer, 0, Due::Awaited, sink)
    }

    /// A copy in memory of all that the tree holds.
    #[cfg(test)]
    pub(super) fn snapshot(&self, low: M::X) -> super::tests::Snapshot<M> {
        super::tests::Snapshot::read(&self.storage, Node::new(low, self.root), self.high)
    }

    fn empty_from_root(
        &mut self,
        buffer: Buffer<M>,
        held: usize,
        due: Due,
        sink: &mut dyn FnMut(&[AnswerOf<M>]) -> Result<()>,
    ) -> Result<()> {
        let mut root = self.root;
        let mut out = AnswerWriter::new(&self.storage, sink);
        self.empty_inner(&mut root, self.high, buffer, held, Descent { depth: 0, due }, &mut out)?;
        self.root = root;
        out.flush()
    }

    /// Empties the buffer of an inner node that ends at `high`, and then those of its children that
    /// are due. Says whether queries still wait below the node.
    fn empty_inner(
        &mut self,
        lists: &mut NodeLists,
        high: M::X,
        buffer: Buffer<M>,
        held: usize,
        descent: Descent,
        out: &mut AnswerWriter<M>,
    ) -> Result<bool> {
        let Descent { depth, due } = descent;
        let is_last = due == Due::All;
        let mut children: Vec<Node<M::X>> = lists.children.take(&self.storage)?;

        let capacity = self.shape.capacity::<M>(held);
        let reservation = self.storage.reserve(capacity.bytes)?;
        let emptying = Emptying { storage: &self.storage, capacity, is_last, meter: &self.meter };
        let node = OpenNode { stored: &mut lists.stored, children: &mut children, high };
        node::empty(emptying, node, buffer, &mut self.work, out)?;
        // The children use the same memory.
        drop(reservation);

        for index in 0..children.len() {
            if self.is_due(children[index], due) {
                // Nodes are packed, so their fields are copied out and back rather than borrowed.
                let Node { low, lists: mut child, .. } = children[index];
                let high = children.get(index + 1).map_or(high, |&Node { low: next, .. }| next.minus(M::X::ONE));
                let are_waiting = self.empty_child(&mut child, low..=high, Descent { depth: depth + 1, due }, out)?;
                children[index] = Node { low, lists: child, has_queries_below: are_waiting.into() };
            }
        }
        lists.children = if is_last { List::default() } else { List::of(&self.storage, &children)? };
        Ok(children.into_iter().any(Node::has_queries))
    }

    fn is_due(&self, node: Node<M::X>, due: Due) -> bool {
        let is_full = self.is_full(node.lists.segments.bytes() + node.lists.queries.bytes());
        match due {
            Due::Full => is_full,
            Due::Awaited => is_full || node.has_queries(),
            Due::All => true,
        }
    }

    /// Empties the buffer of any node but the root. Says whether queries still wait below it.
    fn empty_child(
        &mut self,
        child: &mut NodeLists,
        span: RangeInclusive<M::X>,
        descent: Descent,
        out: &mut AnswerWriter<M>,
    ) -> Result<bool> {
        let Descent { depth, due } = descent;
        let storage = &self.storage;
        let is_leaf = child.children.is_empty();
        if is_leaf && depth < DEEPEST && leaf::is_overfull::<M>(storage, child, self.shape)? {
            // The split sorts in the workspace's memory, and leaves an inner node.
            self.work = Workspace::default();
            let height = leaf::split::<M>(storage, child, span.clone(), self.shape)?;
            self.height = self.height.max(depth + height);
        } else if is_leaf {
            let capacity = self.shape.capacity::<M>(0);
            let _reservation = storage.reserve(capacity.bytes)?;
            let emptying = Emptying { storage, capacity, is_last: due == Due::All, meter: &self.meter };
            leaf::empty(emptying, child, &mut self.work, out)?;
            return Ok(false);
        }
        let buffer = Buffer::take(storage, &mut child.segments, &mut child.queries)?;
        self.empty_inner(child, *span.end(), buffer, 0, descent, out)
    }
}
