//! The columns of a file: their types there, and who encodes each.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
use parquet::arrow::ArrowSchemaConverter;
use parquet::basic::Compression;
use parquet::errors::Result;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::schema::types::{ColumnDescPtr, SchemaDescriptor};

use super::flat::FlatType;
use super::nested::NestedColumn;
use crate::error::Error;
use crate::formats::arrow::annotate_parquet;

const LEAST_DICTIONARY_BYTES: usize = 1 << 10;
const MOST_DICTIONARY_BYTES: usize = 512 << 10;
const MOST_LIBRARY_PAGE_BYTES: usize = 256 << 10;
/// The library's dictionaries start with a hash table, which wide tables cannot afford.
const LEAST_PAGE_FOR_DICTIONARY: usize = 32 << 10;

pub(super) fn unwritable(cause: String) -> Error {
    Error::Input(format!("the result cannot be written as Parquet: {cause}"))
}

pub(super) enum ParquetColumn {
    /// Numbers, times or strings, whose pages are made here.
    Flat {
        kind: FlatType,
        /// That of its values, without a dictionary.
        data_type: DataType,
        leaf: ColumnDescPtr,
    },
    /// Any other type, which is left to the library.
    Nested(NestedColumn),
}

pub(super) struct FileSchema {
    /// As it is noted in the file.
    pub stored: SchemaRef,
    pub parquet: SchemaDescriptor,
    pub properties: WriterProperties,
    pub columns: Vec<ParquetColumn>,
    /// The most that the values of one column's dictionary take.
    pub dictionary_bytes: usize,
}

impl FileSchema {
    /// For row groups of `group_bytes`.
    pub fn new(schema: &Schema, group_bytes: usize) -> Result<Self> {
        let stored = Arc::new(Schema::new(schema.fields().iter().map(|field| stored(field)).collect::<Vec<_>>()));
        let parquet = converted(&stored)?;
        // Most of the memory is for finished pages.
        let share = group_bytes / 8 / parquet.num_columns().max(1);
        let dictionary_bytes = share.clamp(LEAST_DICTIONARY_BYTES, MOST_DICTIONARY_BYTES);
        let properties = properties(dictionary_bytes.min(MOST_LIBRARY_PAGE_BYTES));

        let mut columns = Vec::new();
        let mut leaves = 0;
        for field in stored.fields() {
            let data_type = match field.data_type() {
                DataType::Dictionary(_, values) => DataType::clone(values),
                other => other.clone(),
            };
            match FlatType::of(&data_type).filter(|_| field.is_nullable()) {
                Some(kind) => {
                    columns.push(ParquetColumn::Flat { kind, data_type, leaf: parquet.column(leaves) });
                    leaves += 1;
                }
                None => {
                    let alone = Schema::new(vec![Field::clone(field).with_data_type(data_type)]);
                    let parquet = converted(&alone)?;
                    leaves += parquet.num_columns();
                    columns.push(ParquetColumn::Nested(NestedColumn::new(alone, parquet, properties.clone())?));
                }
            }
        }
        Ok(Self { stored, parquet, properties, columns, dictionary_bytes })
    }
}

fn converted(schema: &Schema) -> Result<SchemaDescriptor> {
    annotate_parquet(&ArrowSchemaConverter::new().with_coerce_types(true).convert(schema)?, schema)
}

/// Parquet has no unit of seconds: other readers would see such a column as bare integers.
fn stored(field: &Field) -> Field {
    field.clone().with_data_type(match field.data_type() {
        DataType::Timestamp(TimeUnit::Second, zone) => DataType::Timestamp(TimeUnit::Millisecond, zone.clone()),
        DataType::Time32(TimeUnit::Second) => DataType::Time32(TimeUnit::Millisecond),
        other => other.clone(),
    })
}

fn properties(page_bytes: usize) -> WriterProperties {
    WriterProperties::builder()
        // Unlike zstd, Snappy keeps no large context for each column.
        .set_compression(Compression::SNAPPY)
        .set_coerce_types(true)
        .set_data_page_size_limit(page_bytes)
        .set_dictionary_page_size_limit(page_bytes)
        .set_dictionary_enabled(page_bytes >= LEAST_PAGE_FOR_DICTIONARY)
        // Page indexes would be held for the whole file.
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .build()
}
