//! Where the executor puts its results.

use std::sync::Arc;

use super::encoding::RowEncoding;
use super::rows::ColumnRows;
use super::strings::Strings;
use crate::error::Result;
use crate::pipeline::Chores;

/// Lines in typed columns. Clones share them.
#[derive(Clone)]
pub(crate) struct ResultBatch {
    #[cfg(feature = "parquet")]
    pub columns: arrow_array::RecordBatch,
}

/// Consecutive lines of a result.
pub(crate) enum ResultChunk<Bytes> {
    /// In [`RowEncoding::Text`] these are the final bytes. In [`RowEncoding::Typed`] they are whole
    /// lines, each of one part for each row or computed cell, absent where there is none.
    Lines(Bytes),
    Batch(ResultBatch),
}

impl<Bytes> ResultChunk<Bytes> {
    pub fn map<Other>(self, change: impl FnOnce(Bytes) -> Other) -> ResultChunk<Other> {
        match self {
            Self::Lines(lines) => ResultChunk::Lines(change(lines)),
            Self::Batch(batch) => ResultChunk::Batch(batch),
        }
    }
}

impl<Bytes: AsRef<[u8]>> ResultChunk<Bytes> {
    pub fn borrowed(&self) -> ResultChunk<&[u8]> {
        match self {
            Self::Lines(lines) => ResultChunk::Lines(lines.as_ref()),
            Self::Batch(batch) => ResultChunk::Batch(batch.clone()),
        }
    }
}

/// An open result. Threads take turns at it, so it should be left little to do.
pub(crate) trait ResultSink: Send {
    /// The form in which it takes lines.
    fn encoding(&self) -> RowEncoding;

    /// What can do the work on typed lines ahead of [`put`](Self::put).
    fn batcher(&self) -> Option<Arc<dyn LineBatcher>>;

    /// The work that [`put`](Self::put) leaves behind. Threads that make lines help with it while they
    /// do not hold the sink; if none does, the sink starts threads of its own.
    fn chores(&self) -> Option<Arc<dyn Chores>> {
        None
    }

    fn put(&mut self, chunk: ResultChunk<&[u8]>) -> Result<()>;

    /// Passes on all that it has been given, for a reader who is waiting.
    fn flush(&mut self) -> Result<()>;
}

/// In place of a row that a line does not have.
pub(crate) const NO_ROW: u32 = u32::MAX;
/// In place of a count that a line does not have.
pub(crate) const NO_COUNT: i64 = -1;

/// One part of many lines: a row of a table, or a computed cell.
#[derive(Clone, Copy)]
pub(crate) enum PartLines<'a> {
    /// For each line its row of `table`, or [`NO_ROW`].
    Rows { table: &'a dyn ColumnRows, rows: &'a [u32] },
    /// Whole numbers from 0 up, or [`NO_COUNT`]. They take the type of their column.
    Counts(&'a [i64]),
    /// Computed cells as text. An empty one has no value.
    Cells(&'a Strings),
}

impl PartLines<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Rows { rows, .. } => rows.len(),
            Self::Counts(counts) => counts.len(),
            Self::Cells(cells) => cells.len(),
        }
    }
}

/// Makes the batches of a typed result, on any thread.
pub(crate) trait LineBatcher: Send + Sync {
    /// About the most bytes of lines in a batch.
    fn line_bytes(&self) -> usize;

    /// About the most that a batch takes.
    fn batch_bytes(&self) -> usize;

    /// Gives `each` the batches of whole `lines` one at a time, since they can be far larger.
    fn cut(&self, lines: &[u8], each: &mut dyn FnMut(ResultBatch) -> Result<()>) -> Result<()>;

    /// Joins all `chunks` of the table that is `part` of each line, so that any row can be taken from it.
    /// It may use `spare_memory` to make that faster.
    fn join_chunks(
        &self,
        part: usize,
        chunks: Vec<Box<dyn ColumnRows>>,
        spare_memory: usize,
    ) -> Result<Box<dyn ColumnRows>>;

    /// Gives `each` the batches of lines that are made of `parts`. Rows that follow each other are not copied.
    fn assemble(&self, parts: &[PartLines<'_>], each: &mut dyn FnMut(ResultBatch) -> Result<()>) -> Result<()>;

    /// Whether `lines` are enough for a batch of their own.
    fn is_filled_by(&self, lines: &[u8]) -> bool {
        lines.len() > self.line_bytes() / 2
    }
}
