//! Columns that the library encodes: lists, structs, decimals and the other rarer types.
//!
//! Its writers keep a state, so the stripes of one such column take turns. Different columns and
//! different row groups do not.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use arrow_array::ArrayRef;
use arrow_schema::{FieldRef, Schema};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves};
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedRowGroupWriter;
use parquet::schema::types::SchemaDescriptor;

use super::order::StripeOrder;
use crate::formats::arrow::cast;
use crate::formats::arrow::kernels::concat;
use crate::pipeline::lock;

pub(super) struct NestedColumn {
    field: FieldRef,
    factory: ArrowRowGroupWriterFactory,
}

impl NestedColumn {
    /// For the one field of `schema`.
    pub fn new(schema: Schema, parquet: SchemaDescriptor, properties: WriterProperties) -> Result<Self> {
        let field = schema.fields()[0].clone();
        let options = ArrowWriterOptions::new()
            .with_properties(properties)
            .with_parquet_schema(parquet)
            .with_skip_arrow_metadata(true);
        let (_, factory) =
            ArrowWriter::try_new_with_options(io::sink(), Arc::new(schema), options)?.into_serialized_writer()?;
        Ok(Self { field, factory })
    }

    pub fn start_chunk(&self) -> Result<NestedChunk> {
        let leaves = LeafColumns { writers: self.factory.create_column_writers(0)?, most_bytes: 0 };
        Ok(NestedChunk { field: self.field.clone(), leaves: Mutex::new(leaves), order: StripeOrder::default() })
    }
}

struct LeafColumns {
    writers: Vec<ArrowColumnWriter>,
    /// The most that they have taken.
    most_bytes: usize,
}

/// Such a column in one row group.
pub(super) struct NestedChunk {
    field: FieldRef,
    leaves: Mutex<LeafColumns>,
    pub order: StripeOrder,
}

impl NestedChunk {
    /// Adds the `pieces` of a stripe, and says how much more memory it now takes.
    pub fn write<'a>(&self, stripe: usize, pieces: impl Iterator<Item = &'a ArrayRef>) -> Result<usize> {
        let mut arrays = Vec::new();
        for piece in pieces {
            arrays.push(cast(piece, self.field.data_type())?);
        }
        // The library ends pages where calls end. Only dictionaries with too few keys cannot be joined.
        if let Ok(joined) = concat(&arrays) {
            arrays = vec![joined];
        }
        let levels = arrays.iter().map(|array| compute_leaves(&self.field, array)).collect::<Result<Vec<_>>>()?;
        self.order.in_turn(stripe, || {
            let LeafColumns { writers, most_bytes } = &mut *lock(&self.leaves);
            for leaves in &levels {
                writers.iter_mut().zip(leaves).try_for_each(|(writer, leaf)| writer.write(leaf))?;
            }
            let growth = writers.iter().map(ArrowColumnWriter::memory_size).sum::<usize>().saturating_sub(*most_bytes);
            *most_bytes += growth;
            Ok(growth)
        })
    }

    pub fn append_to<W: Write + Send>(&self, group: &mut SerializedRowGroupWriter<'_, W>) -> Result<()> {
        lock(&self.leaves).writers.drain(..).try_for_each(|writer| writer.close()?.append_to_row_group(group))
    }
}
