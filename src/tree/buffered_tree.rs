//! The tree as a whole: recursive buffer emptying and the final flush.

use std::ops::RangeInclusive;
use std::sync::Arc;

use slabtree_storage::sort::Merge;
use slabtree_storage::{List, Storage, Word};

use super::base_tree::{self, Node, NodeLists};
use super::buffer::Buffer;
use super::record::{AnswerOf, Mode};
use super::shape::TreeShape;
use super::workspace::{AnswerWriter, Capacity, Workspace};
use super::{leaf, node};
use crate::error::Result;
use crate::meter::Meter;

/// No leaf this deep is split, which bounds the recursion. It still gives the right answers.
const DEEPEST: u32 = 40;

/// What emptying one buffer may use.
#[derive(Clone, Copy)]
pub(super) struct Emptying<'a> {
    pub storage: &'a Storage,
    pub capacity: Capacity,
    /// Nothing more will come, so the node need not keep anything afterwards.
    pub is_last: bool,
    /// Counts each query once on each level.
    pub meter: &'a Meter,
}

/// A tree over the points of `span`. Segments may reach beyond them; queries may not.
pub(crate) struct BufferedTree<M: Mode> {
    storage: Storage,
    shape: TreeShape,
    root: NodeLists,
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
        let (root, height) = base_tree::build(building, *span.start(), endpoints, quota, shape.fan_out)?;
        let storage = storage.clone();
        let work = Workspace::default();
        Ok(Self { storage, shape, root: root.lists, high: *span.end(), height, work, meter })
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
        let mut root = self.root;
        let mut out = AnswerWriter::new(&self.storage, sink);
        self.empty_inner(&mut root, self.high, (buffer, held), 0, is_last, &mut out)?;
        self.root = root;
        out.flush()
    }

    fn empty_inner(
        &mut self,
        lists: &mut NodeLists,
        high: M::X,
        (buffer, held): (Buffer<M>, usize),
        depth: u32,
        is_last: bool,
        out: &mut AnswerWriter<M>,
    ) -> Result<()> {
        let mut children: Vec<Node<M::X>> = lists.children.take(&self.storage)?;
        let capacity = self.shape.capacity::<M>(held);
        let reservation = self.storage.reserve(capacity.bytes)?;
        let job = Emptying { storage: &self.storage, capacity, is_last, meter: &self.meter };
        node::empty(job, &mut lists.stored, &mut children, high, buffer, &mut self.work, out)?;
        drop(reservation);

        for index in 0..children.len() {
            let Node { low, lists: mut child } = children[index];
            if is_last || self.is_full(child.segments.bytes() + child.queries.bytes()) {
                let high = children.get(index + 1).map_or(high, |next| { next.low }.minus(M::X::ONE));
                self.empty_child(&mut child, low..=high, depth + 1, is_last, out)?;
                children[index].lists = child;
            }
        }
        lists.children = if is_last { List::default() } else { List::of(&self.storage, &children)? };
        Ok(())
    }

    fn empty_child(
        &mut self,
        child: &mut NodeLists,
        span: RangeInclusive<M::X>,
        depth: u32,
        is_last: bool,
        out: &mut AnswerWriter<M>,
    ) -> Result<()> {
        let storage = &self.storage;
        let is_leaf = child.children.is_empty();
        if is_leaf && depth < DEEPEST && leaf::is_overfull::<M>(storage, child, self.shape)? {
            self.work = Workspace::default();
            self.height = self.height.max(depth + leaf::split::<M>(storage, child, span.clone(), self.shape)?);
        } else if is_leaf {
            let capacity = self.shape.capacity::<M>(0);
            let _reservation = storage.reserve(capacity.bytes)?;
            return leaf::empty(
                Emptying { storage, capacity, is_last, meter: &self.meter },
                child,
                &mut self.work,
                out,
            );
        }
        let buffer = Buffer::take(storage, &mut child.segments, &mut child.queries)?;
        self.empty_inner(child, *span.end(), (buffer, 0), depth, is_last, out)
    }
}
