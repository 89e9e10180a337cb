//! A tree read into memory, for tests to look at.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use bytemuck::Pod;
use slabtree_storage::{List, Reader, Storage, Word};

use crate::tree::base_tree::Node;
use crate::tree::multislab_lists::ListEntry;
use crate::tree::record::{Mode, QueryOf, SegmentOf};
use crate::tree::slabs::Multislab;

/// A node with all that lies below it.
pub struct Snapshot<M: Mode> {
    pub span: RangeInclusive<M::X>,
    pub children: Vec<Self>,
    /// The segments and the queries of its buffer.
    pub segments: Vec<SegmentOf<M>>,
    pub queries: Vec<QueryOf<M>>,
    pub lists: BTreeMap<Multislab, Vec<SegmentOf<M>>>,
    pub counters: Vec<M::Value>,
    pub has_queries_below: bool,
}

impl<M: Mode> Snapshot<M> {
    /// Reads `node`, which ends at `high`, and leaves it as it is.
    pub fn read(storage: &Storage, node: Node<M::X>, high: M::X) -> Self {
        let Node { low, lists, has_queries_below } = node;
        let children: Vec<Node<M::X>> = records(storage, lists.children);
        let highs = children.iter().skip(1).map(|&Node { low: next, .. }| next.minus(M::X::ONE)).chain([high]);
        let mut snapshot = Self {
            span: low..=high,
            children: children.iter().zip(highs).map(|(&child, high)| Self::read(storage, child, high)).collect(),
            segments: records(storage, lists.segments),
            queries: records(storage, lists.queries),
            lists: BTreeMap::new(),
            counters: Vec::new(),
            has_queries_below: has_queries_below != 0,
        };
        if M::COUNTERS && !children.is_empty() {
            snapshot.counters = records(storage, lists.stored);
        } else {
            let directory: Vec<ListEntry> = records(storage, lists.stored);
            assert!(directory.is_sorted_by(|a, b| a.multislab < b.multislab), "a directory is out of order");
            assert!(directory.iter().all(|entry| !entry.list.is_empty()), "a directory names an empty list");
            snapshot.lists = directory.iter().map(|entry| (entry.multislab, records(storage, entry.list))).collect();
        }
        snapshot
    }

    pub fn is_leaf(&self) -> bool {
        self.children.is_empty()
    }

    /// The nodes level by level, from this one down.
    pub fn levels(&self) -> Vec<Vec<&Self>> {
        let below = |level: &Vec<_>| {
            let children = level.iter().copied().flat_map(|node: &Self| &node.children);
            Some(Vec::from_iter(children)).filter(|children| !children.is_empty())
        };
        std::iter::successors(Some(vec![self]), below).collect()
    }
}

fn records<T: Pod>(storage: &Storage, list: List) -> Vec<T> {
    assert_eq!(list.bytes() % size_of::<T>() as u64, 0, "a list ends inside a record");
    let mut records = Vec::new();
    Reader::new(storage, list).fill(&mut records, usize::MAX).unwrap();
    records
}
