//! The columns of a file: their types there, and who encodes each.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, TimeUnit};
use parquet::arrow::ArrowSchemaConverter;
use parquet::errors::Result;
use parquet::schema::types::{SchemaDescPtr, SchemaDescriptor};

use super::file::RowGroup;
use super::flat::FlatColumn;
use super::library::LibraryColumn;
use super::statistics::FlatType;
use crate::formats::arrow::annotate_parquet;
use crate::formats::arrow::categories::{categories, without_categories};
use crate::formats::arrow::kernels::value_type;

const LEAST_DICTIONARY_BYTES: usize = 1 << 10;
const MOST_DICTIONARY_BYTES: usize = 512 << 10;

enum ParquetColumn {
    Flat(Arc<FlatColumn>),
    Library(Arc<LibraryColumn>),
}

pub(super) struct FileSchema {
    /// The Arrow schema that is noted in the file.
    pub stored: Schema,
    pub parquet: SchemaDescPtr,
    columns: Vec<ParquetColumn>,
    /// For each column, whether it has integers or times, and no null so far.
    pub allows_deltas: Vec<bool>,
}

impl FileSchema {
    /// Dictionaries are sized for row groups of `group_bytes`.
    pub fn new(schema: &Schema, group_bytes: usize) -> Result<Self> {
        let stored = Schema::new(schema.fields().iter().map(|field| stored(field)).collect::<Vec<_>>());
        let parquet = Arc::new(converted(&stored)?);
        // Most of the memory is for finished pages.
        let share = group_bytes / 8 / parquet.num_columns().max(1);
        let dictionary_bytes = share.clamp(LEAST_DICTIONARY_BYTES, MOST_DICTIONARY_BYTES);

        let mut columns = Vec::new();
        let mut allows_deltas = Vec::new();
        for (field, given) in stored.fields().iter().zip(schema.fields()) {
            let data_type = value_type(field.data_type()).clone();
            let alone = Schema::new(vec![Field::clone(field).with_data_type(data_type.clone())]);
            let leaves = converted(&alone)?;
            let kind = FlatType::of(&data_type).filter(|_| field.is_nullable());
            allows_deltas.push(matches!(kind, Some(FlatType::Signed | FlatType::Unsigned)));
            columns.push(match kind {
                Some(kind) => ParquetColumn::Flat(Arc::new(FlatColumn {
                    kind,
                    data_type,
                    leaf: leaves.column(0),
                    dictionary_bytes,
                    categories: categories(given),
                })),
                None => ParquetColumn::Library(Arc::new(LibraryColumn::new(alone, leaves, dictionary_bytes)?)),
            });
        }
        Ok(Self { stored, parquet, columns, allows_deltas })
    }

    pub fn start_group(&self) -> Result<RowGroup> {
        let start = |(column, &allows_deltas): (&ParquetColumn, &bool)| match column {
            ParquetColumn::Flat(column) => column.start_chunk(allows_deltas),
            ParquetColumn::Library(column) => column.start_chunk(),
        };
        self.columns.iter().zip(&self.allows_deltas).map(start).collect()
    }
}

fn converted(schema: &Schema) -> Result<SchemaDescriptor> {
    annotate_parquet(&ArrowSchemaConverter::new().with_coerce_types(true).convert(schema)?, schema)
}

/// Parquet has no unit of seconds: other readers would see such a column as bare integers.
fn stored(field: &Field) -> Field {
    without_categories(field).with_data_type(match field.data_type() {
        DataType::Timestamp(TimeUnit::Second, zone) => DataType::Timestamp(TimeUnit::Millisecond, zone.clone()),
        DataType::Time32(TimeUnit::Second) => DataType::Time32(TimeUnit::Millisecond),
        other => other.clone(),
    })
}
