//! What threads do with their lines before they take turns at the sink.

use std::sync::Arc;

use crate::columns::{LineBatcher, ResultChunk, ResultSink, RowEncoding};
use crate::error::Result;
use crate::pipeline::Chores;

/// Text goes to the sink in pieces that are still in the cache.
pub(crate) const LINE_BYTES: usize = 256 << 10;

/// Makes chunks of lines, on any thread.
pub(super) struct ChunkEncoder {
    pub encoding: RowEncoding,
    /// How many bytes of lines it should be given at once.
    pub limit: usize,
    /// About the most that a chunk then takes.
    pub chunk_bytes: usize,
    batcher: Option<Arc<dyn LineBatcher>>,
    /// What the sink leaves to do, if these threads are to do it.
    pub chores: Option<Arc<dyn Chores>>,
}

impl ChunkEncoder {
    /// For threads that each have `memory` bytes for it.
    pub fn new(sink: &dyn ResultSink, memory: usize) -> Self {
        let encoding = sink.encoding();
        let chores = sink.chores();
        // Making a batch takes as much again.
        match sink.batcher().filter(|batcher| 2 * batcher.batch_bytes() <= memory) {
            Some(batcher) => Self {
                encoding,
                limit: batcher.line_bytes(),
                chunk_bytes: batcher.batch_bytes(),
                batcher: Some(batcher),
                chores,
            },
            None => {
                let limit = LINE_BYTES.min(memory);
                Self { encoding, limit, chunk_bytes: limit, batcher: None, chores }
            }
        }
    }

    /// Gives `each` the chunks of `lines`, and leaves the buffer empty. `each` may take the buffer.
    pub fn encode(&self, lines: &mut Vec<u8>, each: impl Fn(ResultChunk<&mut Vec<u8>>) -> Result<()>) -> Result<()> {
        match self.batcher.as_ref().filter(|batcher| batcher.is_filled_by(lines)) {
            Some(batcher) => batcher.cut(lines, &mut |batch| each(ResultChunk::Batch(batch)))?,
            None => each(ResultChunk::Lines(lines))?,
        }
        lines.clear();
        self.chores.iter().for_each(|chores| chores.help());
        Ok(())
    }
}
