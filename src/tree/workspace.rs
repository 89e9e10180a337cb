//! The memory in which buffers are emptied. It is kept from one node to the next.

use slabtree_storage::Storage;

use super::buffer::BufferReader;
use super::counters::Counters;
use super::multislab_lists::{Multislab, MultislabLists};
use super::query_index::QueryIndex;
use super::record::{AnswerOf, Mode, QueryOf, SegmentOf};
use crate::error::Result;

/// Chunks are no longer than this unless what the node keeps would be scanned too often.
const CACHED_BYTES: u64 = 256 << 10;

/// Answers on their way to the caller.
pub(super) struct AnswerWriter<'a, M: Mode> {
    pub answers: Vec<AnswerOf<M>>,
    limit: usize,
    sink: &'a mut dyn FnMut(&[AnswerOf<M>]) -> Result<()>,
}

impl<'a, M: Mode> AnswerWriter<'a, M> {
    pub fn new(storage: &Storage, sink: &'a mut dyn FnMut(&[AnswerOf<M>]) -> Result<()>) -> Self {
        Self { answers: Vec::new(), limit: storage.block().min(16 << 10) / size_of::<AnswerOf<M>>(), sink }
    }

    /// Passes the answers on if there are enough of them.
    #[inline(always)]
    pub fn flush_if_full(&mut self) -> Result<()> {
        if self.answers.len() < self.limit { Ok(()) } else { self.flush() }
    }

    #[inline(never)]
    pub fn flush(&mut self) -> Result<()> {
        (self.sink)(&self.answers)?;
        self.answers.clear();
        Ok(())
    }
}

pub(super) struct Workspace<M: Mode> {
    pub reader: BufferReader<M>,
    pub lists: MultislabLists<M>,
    pub query_index: QueryIndex<M>,
    pub counters: Counters<M>,
    /// The long segments of a chunk, each cut to its multislab.
    pub long: Vec<SegmentOf<M>>,
    pub multislabs: Vec<Multislab>,
    /// The slab of each query of a chunk.
    pub slabs: Vec<u32>,
}

impl<M: Mode> Default for Workspace<M> {
    fn default() -> Self {
        Self {
            reader: BufferReader::default(),
            lists: MultislabLists::default(),
            query_index: QueryIndex::default(),
            counters: Counters::default(),
            long: Vec::new(),
            multislabs: Vec::new(),
            slabs: Vec::new(),
        }
    }
}

/// How many records a workspace may hold.
#[derive(Clone, Copy)]
pub(super) struct Capacity {
    pub bytes: usize,
    /// Segments in the tails of lists.
    pub tails: usize,
    /// Segments in a chunk of a leaf, and of an inner node.
    pub segments: usize,
    long: usize,
    queries: usize,
}

impl Capacity {
    pub fn new<M: Mode>(bytes: usize) -> Self {
        let segment = size_of::<SegmentOf<M>>();
        let long = (bytes / 8 / (2 * segment + size_of::<Multislab>())).max(1);
        // A leaf that counts rereads all it keeps for each chunk, and does best with only one.
        let for_segments = if M::COUNTERS { bytes / 16 * 5 } else { 0 };
        Self {
            bytes,
            tails: ((bytes / 8 * 3 - for_segments) / segment).max(1),
            segments: long + for_segments / segment,
            long,
            queries: (bytes / 2 / (size_of::<QueryOf<M>>() + 4 + QueryIndex::<M>::BYTES))
                .clamp(1, QueryIndex::<M>::MOST),
        }
    }

    pub fn for_node(self) -> Self {
        Self { segments: self.long, ..self }
    }

    /// The segments and queries of a chunk that pays for a scan of `kept` bytes.
    pub fn chunk<M: Mode>(self, kept: u64) -> (usize, usize) {
        let bytes = usize::try_from(CACHED_BYTES.max(kept.saturating_mul(4))).unwrap_or(usize::MAX);
        (self.segments.min(bytes / size_of::<SegmentOf<M>>()), self.queries.min(bytes / size_of::<QueryOf<M>>()))
    }
}
