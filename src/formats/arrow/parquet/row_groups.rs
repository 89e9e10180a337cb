//! Decodes the selected columns of a Parquet file, one row group after another.

use std::ops::Range;

use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::{ColumnChunkMetaData, RowGroupMetaData};
use parquet::file::reader::Length;
use slabtree_storage::Storage;

use super::bytes::ParquetBytes;
use super::wide::{self, Band};
use crate::columns::TableSize;
use crate::error::Result;
use crate::formats::arrow::source::{BatchSource, ColumnSlice};

/// Page sizes are not in the index. Common writers keep a page and a dictionary to 1 MiB each.
const OPEN_COLUMN_BYTES: u64 = 2 << 20;
/// A decompressor's state and the buffers of a column's reader.
const READER_BYTES: u64 = 128 << 10;
/// Open columns may take this much however small the budget: it comes out of the fixed allowance.
const LEAST_MEMORY: u64 = 10 << 20;
/// A view, the widest common cell.
const CELL_BYTES: u64 = 16;
/// Rows differ in length, so a batch of too many might hold far more than the mean suggests.
const MOST_BATCH_ROWS: u64 = 8 << 10;

pub(super) struct RowGroupReader {
    bytes: ParquetBytes,
    metadata: ArrowReaderMetadata,
    storage: Storage,
    /// What the columns that are open at a time may take.
    memory: u64,
    /// The selected top-level columns, ascending.
    columns: Vec<usize>,
    batch_bytes: u64,
    /// The row groups not yet begun.
    unread: Range<usize>,
    /// Readers of the current row group, each for some of the columns, that move in step.
    bands: Vec<Band>,
    /// Of the current row group, by the footer. The bands must end exactly when this is zero.
    rows_left: u64,
}

impl BatchSource for RowGroupReader {
    fn size(&mut self, _: usize) -> Result<Option<TableSize>> {
        let mut size = TableSize { rows: 0, bytes: 0 };
        for group in self.metadata.metadata().row_groups() {
            size.rows = size.rows.saturating_add(group.num_rows().unsigned_abs());
            for chunk in group.columns() {
                // A value may take a few bits in the file, and takes a word in memory.
                let words = chunk.num_values().unsigned_abs().saturating_mul(size_of::<u64>() as u64);
                size.bytes = size.bytes.saturating_add(chunk.uncompressed_size().unsigned_abs().max(words));
            }
        }
        Ok(Some(size))
    }

    fn select(&mut self, columns: &[usize], bytes: usize) {
        self.columns = columns.to_vec();
        self.batch_bytes = bytes as u64;
    }

    fn next(&mut self) -> Result<Option<ColumnSlice>> {
        self.bytes.clone().parse(|| {
            while self.rows_left == 0 {
                if self.bands.drain(..).any(|mut band| band.next().is_some()) {
                    return Err(miscounted());
                }
                let Some(group) = self.unread.next() else { return Ok(None) };
                self.begin(group)?;
            }
            self.read().map(Some)
        })
    }
}

impl RowGroupReader {
    pub fn new(bytes: ParquetBytes, metadata: ArrowReaderMetadata, storage: &Storage, memory: usize) -> Self {
        Self {
            unread: 0..metadata.metadata().num_row_groups(),
            metadata,
            bytes,
            storage: storage.clone(),
            memory: LEAST_MEMORY.max(memory as u64),
            columns: Vec::new(),
            batch_bytes: 0,
            bands: Vec::new(),
            rows_left: 0,
        }
    }

    /// Opens the bands of the row group `index`.
    fn begin(&mut self, index: usize) -> ParquetResult<()> {
        let group = self.metadata.metadata().row_group(index);
        self.rows_left = group.num_rows().try_into()?;
        if self.rows_left == 0 {
            // Groups that have no values either were dropped from the footer.
            return Err(miscounted());
        }
        let chunks = self.selected_chunks(group);
        let size = |chunk: &ColumnChunkMetaData| chunk.uncompressed_size().unsigned_abs();

        // The rows of a batch, from the mean size of a row.
        let row_bytes = chunks.iter().flatten().map(|chunk| {
            let cells = chunk.num_values().unsigned_abs().saturating_mul(CELL_BYTES);
            size(chunk).max(cells) / self.rows_left
        });
        let rows = (self.batch_bytes / row_bytes.fold(1, u64::saturating_add)).clamp(1, MOST_BATCH_ROWS) as usize;

        // Only the last band is decoded as it is read; any before it go to scratch now.
        let open_bytes = |chunks: &Vec<&ColumnChunkMetaData>| {
            chunks.iter().map(|chunk| READER_BYTES + size(chunk).min(OPEN_COLUMN_BYTES)).sum()
        };
        let costs: Vec<u64> = chunks.iter().map(open_bytes).collect();
        let mut bands = wide::bands(&costs, self.memory, &self.storage).into_iter().peekable();
        while let Some(band) = bands.next() {
            let reader = self.reader(index, &self.columns[band], rows)?;
            self.bands.push(match bands.peek() {
                Some(_) => wide::through_scratch(reader, &self.storage, &self.bytes)?,
                None => Box::new(reader),
            });
        }
        Ok(())
    }

    /// For each selected column, the chunks of its leaves.
    fn selected_chunks<'a>(&self, group: &'a RowGroupMetaData) -> Vec<Vec<&'a ColumnChunkMetaData>> {
        let mut chunks = vec![Vec::new(); self.columns.len()];
        for (leaf, chunk) in group.columns().iter().enumerate() {
            if let Ok(place) = self.columns.binary_search(&group.schema_descr().get_column_root_idx(leaf)) {
                chunks[place].push(chunk);
            }
        }
        chunks
    }

    fn reader(&self, group: usize, columns: &[usize], rows: usize) -> ParquetResult<ParquetRecordBatchReader> {
        ParquetRecordBatchReaderBuilder::new_with_metadata(self.bytes.clone(), self.metadata.clone())
            .with_projection(ProjectionMask::roots(self.metadata.parquet_schema(), columns.iter().copied()))
            .with_row_groups(vec![group])
            .with_batch_size(rows)
            .build()
    }

    /// The next batch of each band, side by side.
    fn read(&mut self) -> ParquetResult<ColumnSlice> {
        let mut columns = Vec::with_capacity(self.columns.len());
        for band in &mut self.bands {
            columns.extend_from_slice(band.next().ok_or_else(miscounted)??.columns());
        }
        let len = columns.first().map_or(0, |column| column.len());
        if len == 0 || columns.len() != self.columns.len() || columns.iter().any(|column| column.len() != len) {
            return Err(miscounted());
        }
        self.rows_left = self.rows_left.checked_sub(len as u64).ok_or_else(miscounted)?;
        let share = len as f64 / self.metadata.metadata().file_metadata().num_rows().max(1) as f64;
        Ok(ColumnSlice { len, columns, input_bytes: (share.min(1.0) * self.bytes.len() as f64) as u64 })
    }
}

fn miscounted() -> ParquetError {
    ParquetError::General("a column does not have as many rows as the index says".into())
}
