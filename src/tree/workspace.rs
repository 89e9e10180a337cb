//! What the emptying of one buffer works with, in an inner node or in a leaf.

use slabtree_storage::Storage;

use super::buffer::BufferReader;
use super::capacity::Capacity;
use super::counters::Counters;
use super::multislab_lists::MultislabLists;
use super::query_index::QueryIndex;
use super::record::Mode;
use super::routing::Routes;
use crate::meter::Meter;

/// The circumstances in which one buffer is emptied.
#[derive(Clone, Copy)]
pub(super) struct Emptying<'a> {
    pub storage: &'a Storage,
    pub capacity: Capacity,
    /// Nothing more will come, so the node need not keep anything afterwards.
    pub is_last: bool,
    /// Counts each query once on each level.
    pub meter: &'a Meter,
}

/// The memory in which buffers are emptied, within a [`Capacity`]. A node is done with it before
/// any child starts, so one serves the whole tree; only its allocations carry over.
pub(super) struct Workspace<M: Mode> {
    pub reader: BufferReader<M>,
    pub lists: MultislabLists<M>,
    pub query_index: QueryIndex<M>,
    /// One for each slab of an inner node.
    pub counters: Counters<M>,
    pub routes: Routes<M>,
}

impl<M: Mode> Default for Workspace<M> {
    fn default() -> Self {
        Self {
            reader: BufferReader::default(),
            lists: MultislabLists::default(),
            query_index: QueryIndex::default(),
            counters: Counters::default(),
            routes: Routes::default(),
        }
    }
}
