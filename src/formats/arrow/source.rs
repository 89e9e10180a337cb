//! Pieces of any size, cut into chunks that workers decode.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use arrow_array::ArrayRef;
use arrow_schema::SchemaRef;

use super::chunk::{ArrowChunk, Selection};
use super::piece::{Piece, PieceSource};
use super::size::row_sizes;
use crate::columns::{RowEncoding, TableSize};
use crate::error::Result;
use crate::formats::typed::{ReadRequest, SummaryFilter, TypedChunk, TypedSource};

/// Encoding passes over a chunk once for each column, so a chunk should stay in the cache.
const MOST_CHUNK_BYTES: usize = 512 << 10;
const LEAST_CHUNK_BYTES: usize = 4 << 10;
/// Rows that do not become text swell less, and a chunk may have so many times the bytes.
const TYPED_FACTOR: usize = 2;
/// A row is taken to cost this much apart from its cells.
pub(super) const ROW_BYTES: usize = 16;
/// A result is sparse if it has at most one of so many rows.
const SPARSE: u64 = 8;

/// A typed file or stream. One thread cuts it into chunks, each of which carries the means to decode it.
pub(crate) struct ArrowSource {
    pub name: String,
    pub schema: SchemaRef,
    /// This is an estimate. Only a table that has one may be read before the intervals.
    pub size: Option<TableSize>,
    /// The bytes of the file, which the progress bar counts.
    pub(super) file_bytes: u64,
    pieces: Box<dyn PieceSource>,
    selection: Arc<Selection>,
    chunk_bytes: usize,
    /// So many rows make a chunk, going by the last ones that were measured.
    chunk_rows: usize,
    /// What is left of the last piece.
    rest: Option<Piece>,
    rows_taken: u64,
}

impl ArrowSource {
    pub(super) fn new(name: String, schema: SchemaRef, size: Option<TableSize>, pieces: Box<dyn PieceSource>) -> Self {
        let selection = Arc::default();
        Self {
            name,
            schema,
            size,
            file_bytes: 0,
            pieces,
            selection,
            chunk_bytes: 0,
            chunk_rows: 0,
            rest: None,
            rows_taken: 0,
        }
    }

    /// Gives the first chunk of `columns`, which have a row at least, and keeps the rest.
    fn cut(&mut self, columns: Vec<ArrayRef>) -> Vec<ArrayRef> {
        let slice = |start, len| columns.iter().map(|column| column.slice(start, len)).collect::<Vec<_>>();
        let all = columns[0].len();
        // Equal parts leave no small one for the end.
        let sizes = row_sizes(&slice(0, all.div_ceil(all.div_ceil(self.chunk_rows))));
        let mut len = 0;
        let mut bytes = 0;
        for size in sizes {
            bytes += size as usize + ROW_BYTES;
            if bytes > self.chunk_bytes / 2 * 3 && len > 0 {
                break;
            }
            len += 1;
        }
        self.chunk_rows = (self.chunk_bytes * len / bytes).max(1);
        self.rest = (len < all).then(|| Piece::Decoded(slice(len, all - len)));
        slice(0, len)
    }

    /// The share of the file that the rows so far stand for.
    fn bytes_taken(&self) -> u64 {
        let rows = self.size.map_or(1, |size| size.rows.max(1));
        ((self.rows_taken as f64 / rows as f64).min(1.0) * self.file_bytes as f64) as u64
    }
}

impl TypedSource for ArrowSource {
    fn select(&mut self, request: &ReadRequest<'_>) -> Result<()> {
        let factor = if matches!(request.encoding, Some(RowEncoding::Text { .. })) { 1 } else { TYPED_FACTOR };
        self.chunk_bytes = factor * request.chunk_bytes.clamp(LEAST_CHUNK_BYTES, MOST_CHUNK_BYTES);
        self.chunk_rows = self.chunk_bytes / ROW_BYTES;
        self.selection = Arc::new(Selection::new(&self.name, self.schema.fields(), request)?);
        self.pieces.select(self.selection.read_columns(self.chunk_bytes))
    }

    fn next(&mut self, filter: Option<SummaryFilter<'_>>) -> Result<Option<TypedChunk>> {
        let selection = self.selection.clone();
        let is_needed = |summaries: &[ArrayRef]| {
            filter.zip(selection.summary_cells(summaries)).is_none_or(|(filter, cells)| filter(&cells))
        };
        let is_sparse = filter.is_some()
            && selection.encoding.is_some()
            && selection.rows_fetched.load(Relaxed) <= self.rows_taken / SPARSE;
        let piece = match self.rest.take() {
            None => self.pieces.next(filter.is_some().then_some(&is_needed), is_sparse)?,
            rest => rest,
        };

        let mut chunk = ArrowChunk::empty(selection, self.rows_taken.saturating_add(1));
        let mut passed_over = 0;
        match piece {
            None => return Ok(None),
            Some(Piece::PassedOver(rows)) => passed_over = rows as u64,
            Some(Piece::Late { len, columns }) => {
                chunk.len = len;
                chunk.columns = Some(columns);
            }
            Some(Piece::Decoded(columns)) => {
                let columns = self.cut(columns);
                chunk.len = columns[0].len();
                chunk.may_have_long_row = chunk.len == 1;
                chunk.columns =
                    Some(Box::new(move |places| Ok(places.iter().map(|&it| columns[it].clone()).collect())));
            }
        }
        let bytes_before = self.bytes_taken();
        let len = chunk.len;
        self.rows_taken = self.rows_taken.saturating_add(passed_over + len as u64);
        let decode = Box::new(move || chunk.decode(passed_over));
        Ok(Some(TypedChunk { len, passed_over, input_bytes: self.bytes_taken() - bytes_before, decode }))
    }
}
