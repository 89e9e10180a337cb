//! A table that the caller's program hands over in Arrow batches.

use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchReader};

use super::panics::{ArrowResult, catch_panic};
use super::piece::{CellSize, LateCells, Piece, PieceColumn, PieceFilter, PieceSource, Projection};
use super::size::{short_cell_bytes, unpacked_bytes};
use super::source::ArrowSource;
use crate::columns::TableSize;
use crate::error::{Result, TableError};

/// The most batches that are read ahead. Each may hold on to buffers larger than itself.
const MOST_AHEAD: usize = 64;

/// A table that is read once, batch by batch, on any of the job's threads.
pub struct ArrowStream {
    name: String,
    reader: Box<dyn RecordBatchReader + Send>,
}

impl ArrowStream {
    /// Messages call the table `name`.
    pub fn new(name: impl Into<String>, reader: Box<dyn RecordBatchReader + Send>) -> Self {
        Self { name: name.into(), reader }
    }

    pub(crate) fn open(self) -> ArrowSource {
        let name = self.name.clone();
        let schema = self.reader.schema();
        ArrowSource::new(
            name,
            schema,
            Box::new(Projected { stream: self, ahead: VecDeque::new(), has_ended: false, columns: Vec::new() }),
        )
    }
}

impl fmt::Debug for ArrowStream {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("ArrowStream").field(&self.name).finish()
    }
}

/// The selected `columns` of a stream.
struct Projected {
    stream: ArrowStream,
    /// Batches that were read to learn its size.
    ahead: VecDeque<RecordBatch>,
    has_ended: bool,
    columns: Vec<usize>,
}

impl Projected {
    fn guarded<T>(name: &str, call: impl FnOnce() -> ArrowResult<T>) -> Result<T> {
        Ok(catch_panic(call)
            .map_err(|cause| TableError::input(format!("{name}: cannot be read: {cause}")).in_file(name))?)
    }

    fn pull(&mut self) -> Result<Option<RecordBatch>> {
        if self.has_ended {
            return Ok(None);
        }
        let batch = Self::guarded(&self.stream.name, || self.stream.reader.next().transpose())?;
        self.has_ended = batch.is_none();
        Ok(batch)
    }
}

/// Strings that need not be measured to be cut into chunks.
struct ShortCells {
    array: ArrayRef,
    bytes: usize,
}

impl LateCells for ShortCells {
    fn slice(&self, rows: Range<usize>) -> Result<ArrayRef> {
        Ok(self.array.slice(rows.start, rows.len()))
    }

    fn size(&self) -> CellSize {
        CellSize { usual: self.bytes, most: self.bytes }
    }
}

fn piece_column(array: &ArrayRef) -> PieceColumn {
    match short_cell_bytes(array) {
        Some(bytes) => {
            PieceColumn::Late { cells: Arc::new(ShortCells { array: array.clone(), bytes }), rows: 0..array.len() }
        }
        None => PieceColumn::Decoded(array.clone()),
    }
}

impl PieceSource for Projected {
    /// A stream has no length, so only that of a short one can be known.
    fn size(&mut self, memory: usize) -> Result<Option<TableSize>> {
        let mut size = TableSize { rows: 0, bytes: 0 };
        while size.bytes < memory as u64 && self.ahead.len() < MOST_AHEAD {
            let Some(batch) = self.pull()? else { return Ok(Some(size)) };
            size.rows += batch.num_rows() as u64;
            // A batch of so many rows is too large whatever they hold, and need not be measured.
            let measure = || Ok(batch.columns().iter().map(|column| unpacked_bytes(column)).sum());
            let bytes = if batch.num_rows() > memory / 8 { memory } else { Self::guarded(&self.stream.name, measure)? };
            size.bytes += bytes as u64;
            self.ahead.push_back(batch);
        }
        Ok(None)
    }

    fn select(&mut self, projection: Projection) {
        self.columns = projection.columns;
    }

    fn next(&mut self, _: Option<PieceFilter<'_>>) -> Result<Option<Piece>> {
        let batch = if self.ahead.is_empty() { self.pull()? } else { self.ahead.pop_front() };
        let Some(batch) = batch else { return Ok(None) };
        let columns = || Ok(batch.project(&self.columns)?.columns().iter().map(piece_column).collect());
        let columns = Self::guarded(&self.stream.name, columns)?;
        Ok(Some(Piece { len: batch.num_rows(), columns, ..Piece::default() }))
    }
}
