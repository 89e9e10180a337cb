//! What threads do with their lines before they take turns at the output.

use super::Output;
use crate::error::Result;

/// Text goes to the output in pieces that are still in the cache.
pub(crate) const LINE_BYTES: usize = 256 << 10;

/// A part of the result: whole lines, or the batch that they were made into.
pub(crate) enum Piece<Lines> {
    Lines(Lines),
    #[cfg(feature = "parquet")]
    Batch(arrow_array::RecordBatch),
}

impl<Lines> Piece<Lines> {
    pub fn map<Other>(self, change: impl FnOnce(Lines) -> Other) -> Piece<Other> {
        match self {
            Self::Lines(lines) => Piece::Lines(change(lines)),
            #[cfg(feature = "parquet")]
            Self::Batch(batch) => Piece::Batch(batch),
        }
    }
}

/// Makes pieces on any thread.
pub(crate) struct Shaper {
    /// How many bytes of lines it should be given at once.
    pub limit: usize,
    /// About the most that a piece then takes.
    pub piece_bytes: usize,
    /// Set if the threads make the batches of typed output. Otherwise the output makes them, in turn.
    #[cfg(feature = "parquet")]
    batcher: Option<std::sync::Arc<crate::formats::arrow::write::BatchBuilder>>,
}

impl Shaper {
    /// For threads that each have `memory` bytes for it.
    pub fn new(output: &Output, memory: usize) -> Self {
        #[cfg(feature = "parquet")]
        if let Output::Typed(sink) = output
            // Making a batch takes as much again.
            && 2 * sink.batcher.batch_bytes() <= memory
        {
            let batcher = sink.batcher.clone();
            return Self { limit: batcher.bytes, piece_bytes: batcher.batch_bytes(), batcher: Some(batcher) };
        }
        #[cfg(not(feature = "parquet"))]
        let _ = output;
        let limit = LINE_BYTES.min(memory);
        Self {
            limit,
            piece_bytes: limit,
            #[cfg(feature = "parquet")]
            batcher: None,
        }
    }

    /// Gives `each` the pieces of `lines`, and leaves the buffer empty.
    pub fn shape(&self, lines: &mut Vec<u8>, each: impl Fn(Piece<&mut Vec<u8>>) -> Result<()>) -> Result<()> {
        #[cfg(feature = "parquet")]
        if let Some(batcher) = self.batcher.as_ref().filter(|batcher| batcher.is_filled_by(lines)) {
            return batcher.cut(lines, &mut |batch| each(Piece::Batch(batch))).map(|()| lines.clear());
        }
        each(Piece::Lines(lines)).map(|()| lines.clear())
    }
}
