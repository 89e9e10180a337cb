//! A node's buffer, read in chunks that follow each other in time.

use slabtree_storage::sort::{Keyed, Merge};
use slabtree_storage::{List, Storage, Word};

use super::record::{Mode, QueryOf, SegmentOf};
use crate::error::Result;

/// Segments in order of `from`, and queries in order of `time`. A segment counts as earlier than a
/// query of the same time, and nothing in a buffer is earlier than what has been through it.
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

/// The front of a buffer, in memory.
pub(super) struct BufferReader<M: Mode> {
    segments: Vec<SegmentOf<M>>,
    queries: Vec<QueryOf<M>>,
    /// How many of each were given out last.
    given: (usize, usize),
}

pub(super) struct BufferChunk<'a, M: Mode> {
    pub segments: &'a [SegmentOf<M>],
    pub queries: &'a mut [QueryOf<M>],
    /// No later query is earlier than this.
    pub clock: M::T,
    /// The buffer has more queries after these.
    pub more_queries: bool,
}

impl<M: Mode> Default for BufferReader<M> {
    fn default() -> Self {
        Self { segments: Vec::new(), queries: Vec::new(), given: (0, 0) }
    }
}

impl<M: Mode> BufferReader<M> {
    /// The next chunk, of at most about so many segments and queries.
    pub fn next(&mut self, buffer: &mut Buffer<M>, most: (usize, usize)) -> Result<Option<BufferChunk<'_, M>>> {
        self.segments.drain(..self.given.0);
        self.queries.drain(..self.given.1);
        let room = (most.0.saturating_sub(self.segments.len()), most.1.saturating_sub(self.queries.len()));
        buffer.segments.fill(&mut self.segments, room.0)?;
        buffer.queries.fill(&mut self.queries, room.1)?;

        // What is not yet loaded may be as early as the last that is. One side always goes whole.
        self.given = (self.segments.len(), self.queries.len());
        if let Some(last) = self.queries.last().filter(|_| buffer.queries.remaining() > 0) {
            self.given.0 = self.segments.partition_point(|segment| segment.key() <= last.key());
        }
        if let Some(last) = self.segments.last().filter(|_| buffer.segments.remaining() > 0) {
            self.given.1 = self.queries.partition_point(|query| query.key() < last.key());
        }
        let more_queries = self.given.1 < self.queries.len() || buffer.queries.remaining() > 0;
        let segments = &self.segments[..self.given.0];
        let queries = &mut self.queries[..self.given.1];
        let clock = segments.last().map(Keyed::key).max(queries.last().map(Keyed::key)).unwrap_or(M::T::MIN);
        Ok((self.given != (0, 0)).then_some(BufferChunk { segments, queries, clock, more_queries }))
    }
}
