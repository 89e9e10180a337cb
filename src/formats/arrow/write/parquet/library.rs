//! Columns that the library encodes: lists, structs, decimals and the other rarer types.
//!
//! Its writers keep a state, so the stripes of one such column take turns. Different columns and
//! different row groups do not.

use std::io;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::{FieldRef, Schema};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves};
use parquet::basic::{Compression, SortOrder};
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesPtr};
use parquet::file::writer::{SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::{SchemaDescPtr, SchemaDescriptor};

use super::file::{ColumnChunk, TargetWriter};
use super::in_turn::InTurn;
use crate::formats::arrow::kernels::{cast, concat};

const PAGE_BYTES: usize = 256 << 10;
/// The library's dictionaries start with a hash table, which wide tables cannot afford.
const LEAST_DICTIONARY_BYTES: usize = 32 << 10;

pub(super) struct LibraryColumn {
    field: FieldRef,
    /// The schema of a file that has this column alone.
    parquet: SchemaDescPtr,
    properties: WriterPropertiesPtr,
    factory: ArrowRowGroupWriterFactory,
}

impl LibraryColumn {
    /// `schema` has one field. The library's default encodings are those that all readers know.
    pub fn new(schema: Schema, parquet: SchemaDescriptor, dictionary_bytes: usize) -> Result<Self> {
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_coerce_types(true)
            .set_data_page_size_limit(PAGE_BYTES)
            .set_dictionary_page_size_limit(dictionary_bytes)
            .set_dictionary_enabled(dictionary_bytes >= LEAST_DICTIONARY_BYTES)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true);
        // The library bounds floats by an order that the footer does not declare.
        for leaf in parquet.columns().iter().filter(|leaf| leaf.sort_order() == SortOrder::TOTAL_ORDER) {
            properties = properties.set_column_statistics_enabled(leaf.path().clone(), EnabledStatistics::None);
        }
        let field = schema.fields()[0].clone();
        let options = ArrowWriterOptions::new()
            .with_properties(properties.build())
            .with_parquet_schema(parquet.clone())
            .with_skip_arrow_metadata(true);
        let (file, factory) =
            ArrowWriter::try_new_with_options(io::sink(), Arc::new(schema), options)?.into_serialized_writer()?;
        Ok(Self { field, parquet: Arc::new(parquet), properties: file.properties().clone(), factory })
    }

    pub fn start_chunk(self: &Arc<Self>) -> Result<Box<dyn ColumnChunk>> {
        let writers = InTurn::new(self.factory.create_column_writers(0)?);
        Ok(Box::new(LibraryChunk { column: self.clone(), writers }))
    }
}

struct LibraryChunk {
    column: Arc<LibraryColumn>,
    /// Each leaf of the column has a writer.
    writers: InTurn<Vec<ArrowColumnWriter>>,
}

impl ColumnChunk for LibraryChunk {
    fn encode(&self, number: usize, pieces: &[&ArrayRef]) -> Result<()> {
        let field = &self.column.field;
        let mut arrays = pieces.iter().map(|piece| Ok(cast(piece, field.data_type())?)).collect::<Result<Vec<_>>>()?;
        // The library ends pages where calls end. Only dictionaries with too few keys cannot be joined.
        if let Ok(joined) = concat(&arrays) {
            arrays = vec![joined];
        }
        let levels = arrays.iter().map(|array| compute_leaves(field, array)).collect::<Result<Vec<_>>>()?;
        self.writers.step(number, |writers| {
            for leaves in &levels {
                writers.iter_mut().zip(leaves).try_for_each(|(writer, leaf)| writer.write(leaf))?;
            }
            Ok(())
        })
    }

    fn abandon(&self) {
        self.writers.admit_all();
    }

    fn write(&self, file: &mut TrackedWrite<TargetWriter>) -> Result<Vec<ColumnChunkMetaData>> {
        let LibraryColumn { parquet, properties, .. } = &*self.column;
        let mut group = SerializedRowGroupWriter::new(parquet.clone(), properties.clone(), file, 0, None);
        for writer in self.writers.state().drain(..) {
            writer.close()?.append_to_row_group(&mut group)?;
        }
        Ok(group.close()?.columns().to_vec())
    }
}
