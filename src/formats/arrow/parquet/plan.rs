//! How a row group is read within the memory: in which bands of columns, and how many rows at a time.

use std::ops::Range;
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::errors::Result;

use super::ParquetFile;
use super::pages::{ColumnChunk, RowBytes};
use crate::error::Error;
use crate::formats::arrow::piece::ReadColumns;
use crate::formats::arrow::size::{budget_for, most_held};
use crate::formats::arrow::source::ROW_BYTES;

/// A chunk may hold all the long strings of a page, so the rows of a larger page are measured.
const UNMEASURED_BYTES: usize = 4 << 20;
/// Opening a reader takes time for each column of the file, so the columns of a wide one share so many readers.
const MOST_BANDS: usize = 64;

/// Smaller pages are taken together.
const LEAST_SPARSE_ROWS: usize = 16 << 10;

pub(super) struct GroupPlan {
    pub file: Arc<ParquetFile>,
    pub group: usize,
    /// These are the selected columns of the file.
    pub columns: Vec<usize>,
    /// Its schema has the types in which this group is decoded.
    pub metadata: ArrowReaderMetadata,
    /// The selected columns of each band have one reader.
    pub bands: Vec<Range<usize>>,
    pub batch_rows: usize,
    /// Set if bands are decoded only where they are asked for. Over more rows than this, skipping pays.
    pub skips_beyond: Option<usize>,
    /// Batches are decoded by the thread that cuts chunks, because their rows have to be measured or memory is short.
    /// All bands but the last then wait in scratch.
    pub is_serial: bool,
}

fn open_bytes(chunks: &[ColumnChunk<'_>]) -> usize {
    chunks.iter().map(ColumnChunk::open_bytes).sum()
}

/// For each of `columns`, the chunks of its leaves.
fn chunks_in<'a>(file: &'a ParquetFile, group: usize, columns: &[usize]) -> Result<Vec<Vec<ColumnChunk<'a>>>> {
    let chunk = |leaf| ColumnChunk::read(&file.bytes, file.metadata.metadata().row_group(group), leaf);
    columns.iter().map(|&column| file.columns[column].leaves.clone().map(chunk).collect()).collect()
}

impl GroupPlan {
    /// Refuses pages that cannot fit before it reads any.
    pub fn new(file: &Arc<ParquetFile>, group: usize, selected: &ReadColumns, is_sparse: bool) -> Result<Self> {
        let columns = selected.columns.clone();
        let chunks = chunks_in(file, group, &columns)?;
        if let Some(place) = chunks.iter().position(|it| open_bytes(it) > most_held(file.storage.memory())) {
            // The advice has to hold for all that is still to be read.
            let mut most = 0;
            for later in group..file.metadata.metadata().num_row_groups() {
                most = chunks_in(file, later, &columns)?.iter().map(|it| open_bytes(it)).fold(most, usize::max);
            }
            return Err(file.bytes.fail(Error::Input(format!(
                "{}, column '{}': its pages do not fit in memory: give --memory {}M, or write smaller pages or row groups",
                file.bytes.name(),
                file.columns[columns[place]].declared.name(),
                budget_for(most)
            ))).into());
        }

        // Otherwise the readers of two row groups may be open at once.
        let batch_bytes = file.memory / 16;
        let is_serial = chunks.iter().map(|it| open_bytes(it)).sum::<usize>() > file.memory / 2
            || chunks.iter().flatten().any(|chunk| chunk.uneven_bytes() > UNMEASURED_BYTES.max(batch_bytes));
        let is_sparse = is_sparse && !is_serial;
        let mut row = RowBytes { usual: ROW_BYTES, most: 1 };
        for chunk in chunks.iter().flatten() {
            let RowBytes { usual, most } = chunk.row_bytes(batch_bytes)?;
            row.usual += usual;
            row.most += most;
        }
        // Sparse chunks are not held up by their output. Each has whole pages, so that threads decompress different
        // ones.
        let large = if is_sparse || is_serial { 2 * batch_bytes / file.threads } else { 0 };
        let most_rows = (selected.chunk_bytes.max(large) / row.usual).min(batch_bytes / row.most).max(1);
        let rows = usize::try_from(file.metadata.metadata().row_group(group).num_rows())?;

        let page_rows = chunks.iter().flatten().map(ColumnChunk::page_rows).max().filter(|_| is_sparse);
        let whole_pages =
            page_rows.map(|rows| LEAST_SPARSE_ROWS.next_multiple_of(rows)).filter(|&rows| rows <= most_rows);

        let band_width = if is_serial { columns.len() } else { columns.len().div_ceil(MOST_BANDS) };
        Ok(Self {
            file: file.clone(),
            group,
            metadata: with_dictionaries(file, &columns, &chunks)?,
            columns,
            bands: bands(&chunks, band_width, file.memory),
            batch_rows: whole_pages.unwrap_or(rows.div_ceil(rows.div_ceil(most_rows))),
            skips_beyond: page_rows,
            is_serial,
        })
    }
}

/// Divides columns into runs of at most `width`, each of which can be open in `memory`.
fn bands(columns: &[Vec<ColumnChunk<'_>>], width: usize, memory: usize) -> Vec<Range<usize>> {
    let mut bands: Vec<Range<usize>> = Vec::new();
    let mut bytes = 0;
    for (place, chunks) in columns.iter().enumerate() {
        bytes += open_bytes(chunks);
        match bands.last_mut().filter(|band| band.len() < width && bytes <= memory) {
            Some(band) => band.end += 1,
            None => {
                bands.push(place..place + 1);
                bytes = open_bytes(chunks);
            }
        }
    }
    bands
}

/// Has indices of strings decoded to a dictionary, since each row would otherwise get a copy.
fn with_dictionaries(
    file: &ParquetFile,
    columns: &[usize],
    chunks: &[Vec<ColumnChunk<'_>>],
) -> Result<ArrowReaderMetadata> {
    use DataType::*;
    let mut fields: Vec<Field> = file.columns.iter().map(|column| Field::clone(&column.decoded)).collect();
    for (&column, chunks) in columns.iter().zip(chunks) {
        let values = fields[column].data_type().clone();
        if matches!(values, Utf8 | LargeUtf8 | Binary | LargeBinary) && chunks[0].has_only_indices() {
            fields[column].set_data_type(Dictionary(Box::new(Int32), Box::new(values)));
        }
    }
    let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields)));
    ArrowReaderMetadata::try_new(file.metadata.metadata().clone(), options)
}
