//! Has the library decode any pages of one column, apart from all others.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field, Fields};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReader, RowGroups};
use parquet::arrow::{FieldLevels, ProjectionMask, parquet_to_arrow_field_levels};
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;

use super::bytes::ParquetBytes;
use super::hints::schema_of;
use crate::pipeline::lock;

/// One top-level column of a file.
pub(super) struct ColumnDecoder {
    pub bytes: ParquetBytes,
    pub metadata: Arc<ParquetMetaData>,
    /// Parquet's own columns that make it up.
    pub leaves: Range<usize>,
    /// Each value is a row, so that any of its pages can be decoded alone.
    pub is_flat: bool,
    /// What its values are decoded to. Strings are in the layout of the table, so that they can be passed on as they are.
    pub data_type: DataType,
    plain: FieldLevels,
    /// For strings that would otherwise be copied for each row.
    as_dictionary: Option<FieldLevels>,
}

impl ColumnDecoder {
    /// `declared` is the type that the table has for the column `index`.
    pub fn new(
        bytes: &ParquetBytes,
        file: &ArrowReaderMetadata,
        index: usize,
        leaves: Range<usize>,
        declared: &DataType,
    ) -> Option<Self> {
        use DataType::*;
        let column = file.parquet_schema().root_schema().get_fields().get(index)?;
        let field = file.schema().fields().get(index)?;
        let values = if let Dictionary(_, values) = declared { values } else { declared };
        let has_offsets = matches!(values, Utf8 | LargeUtf8 | Binary | LargeBinary);
        let data_type = if has_offsets { values } else { field.data_type() };

        let alone = schema_of(column).ok()?;
        let levels = |data_type: DataType| {
            let hint = Fields::from(vec![Field::clone(field).with_data_type(data_type)]);
            parquet_to_arrow_field_levels(&alone, ProjectionMask::all(), Some(&hint)).ok()
        };
        let as_dictionary = || levels(Dictionary(Box::new(Int32), Box::new(data_type.clone())));
        Some(Self {
            bytes: bytes.clone(),
            metadata: file.metadata().clone(),
            leaves,
            is_flat: column.is_primitive() && alone.column(0).max_rep_level() == 0,
            plain: levels(data_type.clone())?,
            as_dictionary: if has_offsets { Some(as_dictionary()?) } else { None },
            data_type: data_type.clone(),
        })
    }

    /// The pages in `range` of the file, which belong to `chunk`.
    pub fn pages(&self, chunk: &ColumnChunkMetaData, range: &Range<u64>) -> Result<SerializedPageReader<ParquetBytes>> {
        let part = ColumnChunkMetaData::builder(chunk.column_descr_ptr())
            .set_compression(chunk.compression())
            .set_data_page_offset(range.start as i64)
            .set_total_compressed_size((range.end - range.start) as i64);
        // The total of rows matters only beside an offset index.
        SerializedPageReader::new(Arc::new(self.bytes.clone()), &part.build()?, 0, None)
    }

    /// The `rows` that these pages of each leaf hold. Those that are all `of_indices` may give a dictionary.
    pub fn decode(&self, leaves: Vec<LeafPages>, rows: usize, of_indices: bool) -> Result<ArrayRef> {
        let levels = self.as_dictionary.as_ref().filter(|_| of_indices).unwrap_or(&self.plain);
        let leaves = Mutex::new(leaves.into_iter().map(Some).collect());
        let group = PagesAsGroup { metadata: &self.metadata, rows, leaves };
        // Asking for one more row shows whether there are too many.
        let batch = ParquetRecordBatchReader::try_new_with_row_groups(levels, &group, rows + 1, None)?.next();
        let array = batch.transpose()?.and_then(|batch| batch.columns().first().cloned());
        array.filter(|array| array.len() == rows).ok_or_else(miscounted)
    }
}

pub(super) fn miscounted() -> ParquetError {
    ParquetError::General("a column does not have as many rows as the index says".into())
}

/// A page that is in memory, such as a dictionary, and then some of the file.
pub(super) struct LeafPages {
    pub first: Option<Page>,
    pub rest: Option<SerializedPageReader<ParquetBytes>>,
}

impl Iterator for LeafPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.first.take().map(Ok).or_else(|| self.rest.as_mut()?.next())
    }
}

impl PageReader for LeafPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        match (&self.first, &mut self.rest) {
            (Some(page), _) => {
                Ok(Some(PageMetadata { num_rows: None, num_levels: None, is_dict: page.is_dictionary_page() }))
            }
            (None, Some(rest)) => rest.peek_next_page(),
            (None, None) => Ok(None),
        }
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}

/// Stands for a file of one column and one row group.
struct PagesAsGroup<'a> {
    metadata: &'a ParquetMetaData,
    rows: usize,
    leaves: Mutex<Vec<Option<LeafPages>>>,
}

impl RowGroups for PagesAsGroup<'_> {
    fn num_rows(&self) -> usize {
        self.rows
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>> {
        Ok(Box::new(OneChunk(lock(&self.leaves).get_mut(leaf).and_then(Option::take))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::empty())
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata
    }
}

struct OneChunk(Option<LeafPages>);

impl Iterator for OneChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(Ok(Box::new(self.0.take()?)))
    }
}

impl PageIterator for OneChunk {}
