//! Hands out the chunks of a job's tables in order, and bounds the memory of those under way.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};

use super::raw_chunk::{Content, RawChunk};
use crate::error::Result;
use crate::formats::text::chunker::Chunker;
use crate::formats::text::dialect::Dialect;
use crate::formats::typed::{TypedChunk, TypedSource};
use crate::pipeline::lock;

/// The rows of a table that are still to be read.
pub(super) enum Source {
    Text(Chunker, Dialect),
    /// With the number of its next row.
    Typed(Box<dyn TypedSource>, u64),
}

/// A piece, perhaps not yet decoded.
pub(super) enum Task {
    Ready(RawChunk),
    Typed { table: usize, chunk: TypedChunk, first_row: u64 },
}

impl Task {
    /// Decodes it if need be, which is work for a worker.
    pub fn piece(self) -> Result<RawChunk> {
        match self {
            Self::Ready(piece) => Ok(piece),
            Self::Typed { table, chunk, first_row } => {
                let batch = (chunk.decode)()?;
                Ok(RawChunk { table, content: Content::Typed { batch, first_row } })
            }
        }
    }
}

/// The buffers of chunks of text. Those of the usual size are used again. Those that long rows have
/// swollen are counted, so that few are under way at once.
pub(super) struct Buffers {
    /// The usual bytes of a chunk.
    size: usize,
    /// No further chunk is read while `excess` is above this.
    most_excess: usize,
    spare: Mutex<Vec<Vec<u8>>>,
    /// The sum of all [`Loan`]s.
    excess: Mutex<usize>,
    /// Signalled when `excess` falls.
    returned: Condvar,
}

/// The bytes by which a chunk exceeds the usual size.
pub(super) struct Loan<'a> {
    buffers: &'a Buffers,
    excess: usize,
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        if self.excess > 0 {
            *lock(&self.buffers.excess) -= self.excess;
            self.buffers.returned.notify_all();
        }
    }
}

impl Buffers {
    pub fn new(size: usize, most_excess: usize) -> Self {
        Self { size, most_excess, spare: Mutex::default(), excess: Mutex::new(0), returned: Condvar::new() }
    }

    pub fn is_swollen(&self, bytes: usize) -> bool {
        bytes > 2 * self.size
    }

    /// Calls `next` once enough of the swollen chunks before it are done with.
    pub fn lend(&self, next: impl FnOnce() -> Result<Option<Task>>) -> Result<Option<(Task, Loan<'_>)>> {
        let has_room = self.returned.wait_while(lock(&self.excess), |excess| *excess > self.most_excess);
        // The lock is not held while `next` reads.
        drop(has_room.unwrap_or_else(PoisonError::into_inner));
        Ok(next()?.map(|task| {
            let excess = match &task {
                Task::Ready(RawChunk { content: Content::Text(chunk), .. }) => {
                    chunk.bytes.len().saturating_sub(self.size + 1)
                }
                Task::Ready(_) | Task::Typed { .. } => 0,
            };
            *lock(&self.excess) += excess;
            (task, Loan { buffers: self, excess })
        }))
    }

    /// Keeps the buffer of a piece that is done with, for a later chunk.
    pub fn give_back(&self, piece: RawChunk) {
        if let Content::Text(chunk) = piece.content
            && !self.is_swollen(chunk.bytes.capacity())
        {
            lock(&self.spare).push(chunk.bytes);
        }
    }

    /// Frees the spare buffers.
    pub fn clear(&self) {
        lock(&self.spare).clear();
    }
}

/// The tables that are still to be read.
pub(super) struct Feed<'a> {
    /// Each with its number. A table is closed as soon as it is read.
    pub sources: VecDeque<(usize, Source)>,
    pub buffers: &'a Buffers,
    /// Gets the input bytes consumed since its last call.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

impl Feed<'_> {
    pub fn next(&mut self) -> Result<Option<Task>> {
        while let Some((table, source)) = self.sources.front_mut() {
            let table = *table;
            let task = match source {
                Source::Text(chunker, dialect) => {
                    let buffer = lock(&self.buffers.spare).pop().unwrap_or_default();
                    let chunk = chunker.next(*dialect, self.buffers.size, buffer)?;
                    (self.progress)(chunker.progress());
                    chunk.map(|chunk| Task::Ready(RawChunk { table, content: Content::Text(chunk) }))
                }
                Source::Typed(source, next_row) => source.next()?.map(|chunk| {
                    (self.progress)(chunk.input_bytes);
                    let first_row = std::mem::replace(next_row, *next_row + chunk.len as u64);
                    Task::Typed { table, chunk, first_row }
                }),
            };
            if task.is_some() {
                return Ok(task);
            }
            self.sources.pop_front();
        }
        Ok(None)
    }
}
