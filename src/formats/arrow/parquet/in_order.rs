//! Reads columns of a row group from start to end, a page of each at a time, on the thread that cuts chunks.
//!
//! It is for those that cannot be had as [blocks](super::blocks) in the memory given.

use arrow_array::ArrayRef;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use slabtree_storage::Storage;

use super::bytes::ParquetBytes;
use super::column::miscounted;
use super::wide::{self, Band};

/// Page sizes are not in the index. Common writers keep a page and a dictionary to 1 MiB each.
const OPEN_COLUMN_BYTES: u64 = 2 << 20;
/// A decompressor's state and the buffers of a column's reader.
const READER_BYTES: u64 = 128 << 10;
/// A view, the widest common cell.
const CELL_BYTES: u64 = 16;
/// Rows differ in length, so a batch of too many might hold far more than the mean suggests.
const MOST_BATCH_ROWS: u64 = 8 << 10;

/// What a column takes while it is open. `chunks` are those of its leaves.
pub(super) fn open_bytes(chunks: &[ColumnChunkMetaData]) -> u64 {
    chunks.iter().map(|chunk| READER_BYTES + chunk.uncompressed_size().unsigned_abs().min(OPEN_COLUMN_BYTES)).sum()
}

/// A file, and what reading it may use.
pub(super) struct OpenParquet {
    pub bytes: ParquetBytes,
    pub metadata: ArrowReaderMetadata,
    pub storage: Storage,
    /// What the columns that are open at a time may take.
    pub memory: usize,
}

#[derive(Default)]
pub(super) struct InOrder {
    /// Readers, each for some of the columns, that move in step.
    bands: Vec<Band>,
    /// What is left of their last batches, side by side.
    pending: Vec<ArrayRef>,
    columns: usize,
}

impl InOrder {
    /// Each of `columns`, which are ascending, has the chunks of its leaves. The group has rows.
    pub fn open(
        file: &OpenParquet,
        group: usize,
        columns: &[(usize, &[ColumnChunkMetaData])],
        batch_bytes: usize,
    ) -> Result<Self> {
        let mut opened = Self { columns: columns.len(), ..Self::default() };
        if columns.is_empty() {
            return Ok(opened);
        }
        // The rows of a batch, from the mean size of a row.
        let group_rows = file.metadata.metadata().row_group(group).num_rows().unsigned_abs();
        let row_bytes = columns.iter().flat_map(|(_, chunks)| *chunks).map(|chunk| {
            let cells = chunk.num_values().unsigned_abs().saturating_mul(CELL_BYTES);
            chunk.uncompressed_size().unsigned_abs().max(cells) / group_rows
        });
        let rows = (batch_bytes as u64 / row_bytes.fold(1, u64::saturating_add)).clamp(1, MOST_BATCH_ROWS);

        // Only the last band is decoded as it is read; any before it go to scratch now.
        let costs: Vec<u64> = columns.iter().map(|(_, chunks)| open_bytes(chunks)).collect();
        let mut bands = wide::bands(&costs, file.memory as u64, &file.storage).into_iter().peekable();
        while let Some(band) = bands.next() {
            let roots = columns[band].iter().map(|&(column, _)| column);
            let reader = ParquetRecordBatchReaderBuilder::new_with_metadata(file.bytes.clone(), file.metadata.clone())
                .with_projection(ProjectionMask::roots(file.metadata.parquet_schema(), roots))
                .with_row_groups(vec![group])
                .with_batch_size(rows as usize)
                .build()?;
            opened.bands.push(match bands.peek() {
                Some(_) => wide::through_scratch(reader, &file.storage, &file.bytes)?,
                None => Box::new(reader),
            });
        }
        Ok(opened)
    }

    pub fn has_columns(&self) -> bool {
        self.columns > 0
    }

    /// The next rows of each column: at least one, and at most `most`.
    pub fn read(&mut self, most: usize) -> Result<Vec<ArrayRef>> {
        if self.pending.is_empty() {
            for band in &mut self.bands {
                self.pending.extend_from_slice(band.next().ok_or_else(miscounted)??.columns());
            }
        }
        let batch = std::mem::take(&mut self.pending);
        let len = batch.first().map_or(0, |column| column.len());
        if len == 0 || batch.len() != self.columns || batch.iter().any(|column| column.len() != len) {
            return Err(miscounted());
        }
        if len <= most {
            return Ok(batch);
        }
        self.pending = batch.iter().map(|column| column.slice(most, len - most)).collect();
        Ok(batch.iter().map(|column| column.slice(0, most)).collect())
    }

    /// Checks that no rows are left.
    pub fn finish(self) -> Result<()> {
        let has_more = !self.pending.is_empty() || self.bands.into_iter().any(|mut band| band.next().is_some());
        if has_more { Err(miscounted()) } else { Ok(()) }
    }
}
