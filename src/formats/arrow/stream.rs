//! A table that comes in Arrow batches.

use std::fmt;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchReader};
use arrow_schema::{DataType, Field, Fields, Schema};

use super::categories::with_categories;
use super::kernels::{compacted, concat, joined};
use super::nested::check_depth;
use super::panics::{ArrowResult, catch_panic};
use super::piece::{Piece, PieceFilter, PieceSource, ReadColumns};
use super::size::{null_bytes, total_size};
use super::source::ArrowSource;
use crate::columns::TableSize;
use crate::error::{Result, TableError};

/// The guess for the data of a string or a list.
const VARIABLE_BYTES: usize = 16;
/// Up to so many small batches are joined, so that they are worth handing to a worker.
const MOST_JOINED: usize = 64;

/// A table that is read once, batch by batch, on any of the job's threads.
pub struct ArrowStream {
    pub(crate) name: String,
    pub(crate) reader: Box<dyn RecordBatchReader + Send>,
    /// How many rows the caller says that it has.
    pub(crate) rows: Option<u64>,
}

impl ArrowStream {
    /// Messages call the table `name`.
    pub fn new(name: impl Into<String>, reader: Box<dyn RecordBatchReader + Send>) -> Self {
        Self { name: name.into(), reader, rows: None }
    }

    pub(crate) fn open(self) -> Result<ArrowSource> {
        self.open_as(false)
    }

    /// A batch `is_one_buffer` if all its columns lie in memory of the job's own that any of them would keep alive.
    pub(super) fn open_as(self, is_one_buffer: bool) -> Result<ArrowSource> {
        let mut schema = self.reader.schema();
        check_depth(&self.name, schema.fields())?;
        let cell_bytes = |it: &DataType| it.primitive_width().unwrap_or_else(|| null_bytes(it) + VARIABLE_BYTES);
        let row_bytes: usize = schema.fields().iter().map(|field| cell_bytes(field.data_type())).sum();
        let size = self.rows.map(|rows| TableSize { rows, bytes: rows.saturating_mul(row_bytes as u64) });
        let mut pieces = StreamPieces {
            stream: self,
            is_one_buffer,
            held: None,
            has_ended: false,
            selected: ReadColumns::default(),
        };

        // Only a batch has the categories of an ordered column.
        if schema.fields().iter().any(|field| field.dict_is_ordered() == Some(true))
            && let Some(first) = pieces.next_batch()?
        {
            let noted = schema.fields().iter().zip(first.columns()).map(|(field, column)| {
                column.as_any_dictionary_opt().map_or(Field::clone(field), |it| with_categories(field, it.values()))
            });
            schema = Arc::new(Schema::new_with_metadata(noted.collect::<Fields>(), schema.metadata().clone()));
            pieces.held = Some(first);
        }
        Ok(ArrowSource::new(pieces.stream.name.clone(), schema, size, Box::new(pieces)))
    }
}

impl fmt::Debug for ArrowStream {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("ArrowStream").field(&self.name).finish()
    }
}

struct StreamPieces {
    stream: ArrowStream,
    /// This batch has been looked at, and comes next.
    held: Option<RecordBatch>,
    has_ended: bool,
    is_one_buffer: bool,
    selected: ReadColumns,
}

pub(super) fn guarded<T>(name: &str, call: impl FnOnce() -> ArrowResult<T>) -> Result<T> {
    Ok(catch_panic(call)
        .map_err(|cause| TableError::input(format!("{name}: cannot be read: {cause}")).in_file(name))?)
}

impl StreamPieces {
    /// The next batch that has rows.
    fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let ArrowStream { name, reader, .. } = &mut self.stream;
        while self.held.as_ref().is_none_or(|batch| batch.num_rows() == 0) && !self.has_ended {
            self.held = guarded(name, || reader.next().transpose())?;
            self.has_ended = self.held.is_none();
        }
        Ok(self.held.take())
    }
}

impl PieceSource for StreamPieces {
    fn select(&mut self, selected: ReadColumns) -> Result<()> {
        self.selected = selected;
        Ok(())
    }

    fn next(&mut self, _: Option<PieceFilter<'_>>, _: bool) -> Result<Option<Piece>> {
        let small = self.selected.chunk_bytes / MOST_JOINED;
        let mut batches: Vec<Vec<ArrayRef>> = Vec::new();
        while batches.len() < MOST_JOINED
            && let Some(batch) = self.next_batch()?
        {
            let columns = guarded(&self.stream.name, || batch.project(&self.selected.columns))?.columns().to_vec();
            if batch.num_rows() <= small && total_size(&columns) <= small {
                batches.push(columns);
            } else if batches.is_empty() && self.is_one_buffer && columns.len() < batch.num_columns() {
                let copies = columns.iter().map(|column| compacted(concat(&[column.clone(), column.slice(0, 0)])?));
                return guarded(&self.stream.name, || copies.collect()).map(|copies| Some(Piece::Decoded(copies)));
            } else if batches.is_empty() {
                return Ok(Some(Piece::Decoded(columns)));
            } else {
                self.held = Some(batch);
                break;
            }
        }
        if batches.len() < 2 {
            return Ok(batches.pop().map(Piece::Decoded));
        }
        let columns = (0..batches[0].len()).map(|column| joined(batches.iter().map(|batch| &batch[column])));
        guarded(&self.stream.name, || columns.collect()).map(|columns| Some(Piece::Decoded(columns)))
    }
}
