//! Arrow batches of any size, cut and joined into chunks that workers decode.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use arrow_schema::{FieldRef, Fields, SchemaRef};
use arrow_select::concat::concat;

use super::codec::unpacked;
use super::panics::{ArrowResult, catch_panic};
use super::rows::{ArrowRows, RowEncoder, RowForm, in_column};
use super::{cells, size};
use crate::columns::{ChunkRows, TableSize};
use crate::error::{Error, Result};
use crate::formats::typed::{Batch, Selection, TypedChunk, TypedSource, Wanted};

const LONGEST_ROW: usize = 8 << 20;
/// Encoding passes over a chunk once for each column, so a chunk should stay in the cache.
const MOST_CHUNK_BYTES: usize = 512 << 10;
const LEAST_CHUNK_BYTES: usize = 4 << 10;
/// What a row is taken to cost apart from its cells' data, and what each cell adds to that.
const ROW_BYTES: usize = 8;
const CELL_BYTES: usize = 8;
/// Each small batch has allocations of its own, and may hold on to a larger buffer.
const MOST_PIECES: usize = 64;

/// Consecutive rows of the selected columns.
pub(super) struct ColumnSlice {
    pub len: usize,
    pub columns: Vec<ArrayRef>,
    /// Its share of the input file.
    pub input_bytes: u64,
}

/// Where pieces come from. A column's arrays all have one type, though not always the schema's:
/// strings may be held in another layout, and dictionaries as their values.
pub(super) trait BatchSource: Send {
    /// See [`TypedSource::size`].
    fn size(&mut self, memory: usize) -> Result<Option<TableSize>>;

    /// `columns` are ascending. Pieces of about `bytes` are best.
    fn select(&mut self, columns: &[usize], bytes: usize);

    fn next(&mut self) -> Result<Option<ColumnSlice>>;
}

/// A typed table. One thread cuts it into chunks, each of which carries the means to decode it.
pub(crate) struct ArrowSource {
    pub name: String,
    pub schema: SchemaRef,
    pub(super) warnings: Vec<String>,
    batches: Box<dyn BatchSource>,
    decoder: Arc<Decoder>,
    chunk_bytes: usize,
    /// What is left of the last piece.
    rest: Option<ColumnSlice>,
    rows_taken: u64,
    ended: bool,
}

/// Columns are known by their place among the selected ones.
#[derive(Default)]
struct Decoder {
    name: String,
    fields: Vec<FieldRef>,
    wanted: Vec<Wanted>,
    /// The columns that make a row.
    row: Vec<usize>,
    /// `None` if rows are not wanted.
    encoder: Option<Arc<RowEncoder>>,
}

impl ColumnSlice {
    /// The first slice of a piece gets all of its `input_bytes`.
    fn slice(&self, offset: usize, len: usize) -> Self {
        let columns = self.columns.iter().map(|column| column.slice(offset, len)).collect();
        Self { len, columns, input_bytes: if offset == 0 { self.input_bytes } else { 0 } }
    }

    fn data_bytes(&self) -> usize {
        self.columns.iter().map(|column| size::unpacked_bytes(column)).sum()
    }
}

impl ArrowSource {
    pub(super) fn new(name: String, schema: SchemaRef, batches: Box<dyn BatchSource>) -> Self {
        Self {
            name,
            schema,
            warnings: Vec::new(),
            batches,
            decoder: Arc::default(),
            chunk_bytes: LEAST_CHUNK_BYTES,
            rest: None,
            rows_taken: 0,
            ended: false,
        }
    }

    /// The rest of the last piece, or else the next piece that has rows.
    fn next_piece(&mut self) -> Result<Option<ColumnSlice>> {
        loop {
            match self.rest.take() {
                Some(piece) if piece.len > 0 => return Ok(Some(piece)),
                _ if self.ended => return Ok(None),
                _ => self.rest = self.batches.next()?,
            }
            self.ended = self.rest.is_none();
        }
    }

    /// The next rows, at least one and at most a chunk, with what they cost.
    fn take(&mut self) -> Result<Option<(ColumnSlice, usize)>> {
        let Some(piece) = self.next_piece()? else { return Ok(None) };

        // Start with as many rows as would fit if they were empty, and take fewer until they do fit.
        let overhead = ROW_BYTES + CELL_BYTES * piece.columns.len();
        let mut len = (self.chunk_bytes / overhead).clamp(1, piece.len);
        let (taken, bytes) = loop {
            let taken = piece.slice(0, len);
            let bytes = catch_panic(|| ArrowResult::Ok(taken.data_bytes()))
                .map_err(|cause| Error::Input(format!("{}: cannot be read: {cause}", self.name)))?;
            if len == 1 || bytes <= self.chunk_bytes {
                break (taken, bytes);
            }
            len = (len / bytes.div_ceil(self.chunk_bytes)).max(1);
        };
        self.rows_taken += len as u64;
        if bytes > LONGEST_ROW {
            return Err(Error::Input(format!("{}, row {}: the row is over 8 MiB", self.name, self.rows_taken)));
        }
        self.rest = Some(piece.slice(len, piece.len - len));
        Ok(Some((taken, bytes.max(len * overhead))))
    }
}

impl TypedSource for ArrowSource {
    fn columns(&self) -> Vec<String> {
        self.schema.fields().iter().map(|field| field.name().clone()).collect()
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    fn size(&mut self, memory: usize) -> Result<Option<TableSize>> {
        self.batches.size(memory)
    }

    fn select(&mut self, selection: &Selection<'_>) -> Result<()> {
        let all = self.schema.fields();

        let row = selection.row.to_vec();
        let fields: Fields = row.iter().map(|&column| all[column].clone()).collect();
        let form = selection.encoding.map(|encoding| RowForm::new(&self.name, encoding, &fields)).transpose()?;

        // Only those and the wanted ones are read, so each is known from here on by its place among them.
        let mut columns: Vec<usize> = selection.wanted.iter().map(|wanted| wanted.column).chain(row.clone()).collect();
        columns.sort_unstable();
        columns.dedup();
        let place = |column| columns.partition_point(|&other| other < column);
        self.decoder = Arc::new(Decoder {
            name: self.name.clone(),
            fields: columns.iter().map(|&column| all[column].clone()).collect(),
            wanted: selection.wanted.iter().map(|&wanted| Wanted { column: place(wanted.column), ..wanted }).collect(),
            row: row.into_iter().map(place).collect(),
            encoder: form.map(|form| Arc::new(RowEncoder { name: self.name.clone(), fields, form })),
        });
        self.chunk_bytes = selection.chunk_bytes.clamp(LEAST_CHUNK_BYTES, MOST_CHUNK_BYTES);
        self.batches.select(&columns, self.chunk_bytes);
        Ok(())
    }

    fn next(&mut self) -> Result<Option<TypedChunk>> {
        // Small batches are gathered, so that a chunk is worth handing to a worker.
        let mut pieces = Vec::new();
        let mut bytes = 0;
        while bytes < self.chunk_bytes / 4
            && pieces.len() < MOST_PIECES
            && let Some((piece, cost)) = self.take()?
        {
            pieces.push(piece);
            bytes += cost;
        }
        let len = pieces.iter().map(|piece| piece.len).sum();
        let input_bytes = pieces.iter().map(|piece| piece.input_bytes).sum();
        let decoder = self.decoder.clone();
        Ok((len > 0).then(|| TypedChunk { len, input_bytes, decode: Box::new(move || decoder.decode(&pieces, len)) }))
    }
}

impl Decoder {
    /// Runs on a worker. `pieces` have `len` rows in all.
    fn decode(&self, pieces: &[ColumnSlice], len: usize) -> Result<Batch> {
        let joined = |column| self.in_column(column, || join(pieces.iter().map(|piece| &piece.columns[column])));
        let columns = (0..self.fields.len()).map(joined).collect::<Result<Vec<_>>>()?;
        let cells = self.wanted.iter().map(|&Wanted { column, as_text }| {
            let read = if as_text { cells::keys } else { cells::values };
            self.in_column(column, || read(&columns[column], &self.fields[column]))
        });
        let rows = self.encoder.clone().map(|encoder| {
            let columns = self.row.iter().map(|&column| columns[column].clone()).collect();
            Box::new(ArrowRows { encoder, columns, len }) as Box<dyn ChunkRows + Send>
        });
        Ok(Batch { len, cells: cells.collect::<Result<_>>()?, rows })
    }

    fn in_column<T>(&self, column: usize, call: impl FnOnce() -> ArrowResult<T>) -> Result<T> {
        in_column(&self.name, &self.fields[column], call)
    }
}

/// One column of several pieces as one array, without dictionaries.
fn join<'a>(arrays: impl Iterator<Item = &'a ArrayRef>) -> ArrowResult<ArrayRef> {
    let arrays = arrays.map(unpacked).collect::<ArrowResult<Vec<_>>>()?;
    concat(&arrays.iter().map(AsRef::as_ref).collect::<Vec<&dyn Array>>())
}
