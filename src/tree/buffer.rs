//! A node's buffer: filled record by record at the root, and read in chunks that follow each other in time.

use std::marker::PhantomData;

use slabtree_storage::sort::{Keyed, Merge};
use slabtree_storage::{List, Storage, Word, Writer};

use super::record::{Mode, QueryOf, SegmentOf};
use crate::error::Result;

/// Segments in order of `from`, and queries in order of `time`. A segment counts as earlier than a
/// query of the same time, and nothing in a buffer is earlier than what has been through it.
///
/// The two kinds of record have different widths, so each has a list of its own. Reading frees them.
pub(crate) struct Buffer<M: Mode> {
    pub segments: Merge<SegmentOf<M>>,
    pub queries: Merge<QueryOf<M>>,
}

impl<M: Mode> Buffer<M> {
    /// Takes the lists, which are left empty.
    pub fn take(storage: &Storage, segments: &mut List, queries: &mut List) -> Result<Self> {
        let segments = std::mem::take(segments);
        let queries = std::mem::take(queries);
        Ok(Self { segments: Merge::of(storage, segments)?, queries: Merge::of(storage, queries)? })
    }
}

/// The root's buffer while it is filled one record at a time. It takes two blocks of memory.
pub(crate) struct RootBuffer<M> {
    storage: Storage,
    segments: Writer,
    queries: Writer,
    mode: PhantomData<M>,
}

impl<M: Mode> RootBuffer<M> {
    pub fn new(storage: &Storage) -> Self {
        let segments = Writer::new(storage);
        let queries = Writer::new(storage);
        Self { storage: storage.clone(), segments, queries, mode: PhantomData }
    }

    pub fn push_segment(&mut self, segment: &SegmentOf<M>) -> Result<()> {
        Ok(self.segments.push(segment)?)
    }

    pub fn push_query(&mut self, query: &QueryOf<M>) -> Result<()> {
        Ok(self.queries.push(query)?)
    }

    pub fn bytes(&self) -> u64 {
        self.segments.bytes() + self.queries.bytes()
    }

    /// Gives the records so far, and the two blocks back to the budget.
    pub fn take(&mut self) -> Result<Buffer<M>> {
        let Self { storage, segments, queries, .. } = std::mem::replace(self, Self::new(&self.storage));
        Buffer::take(&storage, &mut segments.finish()?, &mut queries.finish()?)
    }
}

/// A number of records of each kind.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct ChunkSize {
    pub segments: usize,
    pub queries: usize,
}

/// All the records of a buffer in one stretch of time.
pub(super) struct BufferChunk<'a, M: Mode> {
    pub segments: &'a [SegmentOf<M>],
    pub queries: &'a mut [QueryOf<M>],
    /// No later query is earlier than this, so a segment that ends before it has expired.
    pub clock: M::T,
    /// The buffer has more queries after these.
    pub more_queries: bool,
}

/// The front of a buffer, in memory. Once it has given `None` it is empty, and can read another.
pub(super) struct BufferReader<M: Mode> {
    segments: Vec<SegmentOf<M>>,
    queries: Vec<QueryOf<M>>,
    /// How many of these were in the last chunk. The others wait for the next.
    given: ChunkSize,
}

impl<M: Mode> Default for BufferReader<M> {
    fn default() -> Self {
        Self { segments: Vec::new(), queries: Vec::new(), given: ChunkSize::default() }
    }
}

impl<M: Mode> BufferReader<M> {
    /// The next chunk. It is within `most`, unless more than that was left over from the last.
    pub fn next(&mut self, buffer: &mut Buffer<M>, most: ChunkSize) -> Result<Option<BufferChunk<'_, M>>> {
        // Drop the last chunk, and top both sides up.
        self.segments.drain(..self.given.segments);
        self.queries.drain(..self.given.queries);
        let segment_room = most.segments.saturating_sub(self.segments.len());
        let query_room = most.queries.saturating_sub(self.queries.len());
        buffer.segments.fill(&mut self.segments, segment_room)?;
        buffer.queries.fill(&mut self.queries, query_room)?;

        // What is not yet loaded may be as early as the last that is, so each side holds back what
        // could come after the other's next record. One side always goes whole.
        self.given = ChunkSize { segments: self.segments.len(), queries: self.queries.len() };
        if let Some(last) = self.queries.last().filter(|_| buffer.queries.remaining() > 0) {
            self.given.segments = self.segments.partition_point(|segment| segment.key() <= last.key());
        }
        if let Some(last) = self.segments.last().filter(|_| buffer.segments.remaining() > 0) {
            self.given.queries = self.queries.partition_point(|query| query.key() < last.key());
        }
        if self.given == ChunkSize::default() {
            return Ok(None);
        }

        let more_queries = self.given.queries < self.queries.len() || buffer.queries.remaining() > 0;
        let segments = &self.segments[..self.given.segments];
        let queries = &mut self.queries[..self.given.queries];
        let clock = segments.last().map(Keyed::key).max(queries.last().map(Keyed::key)).unwrap_or(M::T::MIN);
        Ok(Some(BufferChunk { segments, queries, clock, more_queries }))
    }
}
