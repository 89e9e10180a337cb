//! The base tree: built bottom-up from sorted endpoints, and kept in storage like any other data.

use std::ops::RangeInclusive;

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::Merge;
use slabtree_storage::{List, Reader, Storage, Word, Writer};

use crate::error::Result;

/// A node's slab starts at `low`, and ends before its next sibling's or with its parent's.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Node<X> {
    pub low: X,
    pub lists: NodeLists,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct NodeLists {
    /// The children's nodes. A leaf has none.
    pub children: List,
    /// The two halves of the buffer.
    pub segments: List,
    pub queries: List,
    /// The directory of the multislab lists, or the slabs' counters.
    pub stored: List,
}

/// The points strictly inside `span` at which a slab must start for `lo..=hi` to be whole slabs.
#[inline]
pub(crate) fn endpoints<X: Word>(lo: X, hi: X, span: &RangeInclusive<X>) -> impl Iterator<Item = X> + use<X> {
    [(lo > *span.start()).then_some(lo), (hi < *span.end()).then_some(hi.plus(X::ONE))].into_iter().flatten()
}

/// Builds a tree whose root is not a leaf, in O(n) transfers, and gives it with its height.
///
/// Fewer than `quota` endpoints lie strictly inside a leaf. A value that repeats more often than
/// that starts a slab, and so the segments that end there never reach a leaf.
pub(super) fn build<X: Word>(
    storage: &Storage,
    low: X,
    mut endpoints: Merge<X>,
    quota: u64,
    fan_out: usize,
) -> Result<(Node<X>, u32)> {
    let mut level = Writer::new(storage);
    level.push(&Node { low, lists: NodeLists::default() })?;
    let mut boundary = low;
    let mut inside = 0;
    while let Some(endpoint) = endpoints.pull()? {
        inside += u64::from(endpoint > boundary);
        if inside == quota {
            (boundary, inside) = (endpoint, 0);
            level.push(&Node { low: boundary, lists: NodeLists::default() })?;
        }
    }

    let mut level = level.finish()?;
    let mut height = 0;
    let mut family = Vec::<Node<X>>::new();
    loop {
        height += 1;
        let mut nodes = level.bytes() / size_of::<Node<X>>() as u64;
        if nodes <= fan_out as u64 {
            return Ok((Node { low, lists: NodeLists { children: level, ..NodeLists::default() } }, height));
        }
        let mut children = Reader::consume(storage, level);
        let mut parents = Writer::new(storage);
        while nodes > 0 {
            // Shared out evenly, so that no parent is left with a few.
            let size = nodes.div_ceil(nodes.div_ceil(fan_out as u64));
            family.clear();
            children.fill(&mut family, size as usize)?;
            let lists = NodeLists { children: List::of(storage, &family)?, ..NodeLists::default() };
            parents.push(&Node { low: family[0].low, lists })?;
            nodes -= size;
        }
        level = parents.finish()?;
    }
}
