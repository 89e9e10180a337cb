//! Arrow batches written as a Parquet file, in row groups that fit the memory given.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::arrow::{ArrowSchemaConverter, ArrowWriter};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use crate::error::{Error, Result};
use crate::formats::arrow::{annotate_parquet, cast, catch_panic};
use crate::formats::sink::ByteSink;

/// The memory for a row group. The footer is held until the end and grows with each group, so
/// smaller ones would cost more than they save.
const LEAST_GROUP_BYTES: usize = 4 << 20;
const MOST_GROUP_BYTES: usize = 128 << 20;
const LEAST_PAGE_BYTES: usize = 1 << 10;
const MOST_PAGE_BYTES: usize = 256 << 10;
/// A column's dictionary starts with a hash table, which wide tables cannot afford.
const LEAST_PAGE_FOR_DICTIONARY: usize = 32 << 10;

pub(crate) struct ParquetSink {
    /// The target until `begin` hands it to `writer`.
    pub target: Option<ByteSink>,
    writer: Option<ArrowWriter<Outlet>>,
    /// The schema in the file, to which each batch is cast.
    stored: SchemaRef,
    group_bytes: usize,
}

/// Keeps the target's own error, which the Parquet library may flatten into text.
struct Outlet {
    target: Option<ByteSink>,
    failure: Option<Error>,
}

impl Write for Outlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let target = self.target.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        target.write_all(bytes).map(|()| bytes.len()).map_err(|source| {
            let kind = source.kind();
            self.failure.get_or_insert(target.error(source));
            kind.into()
        })
    }

    /// The target is flushed when it is finished.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl ParquetSink {
    pub fn new(target: ByteSink, memory: usize) -> Self {
        Self {
            target: Some(target),
            writer: None,
            stored: Arc::new(Schema::empty()),
            group_bytes: memory.clamp(LEAST_GROUP_BYTES, MOST_GROUP_BYTES),
        }
    }

    pub fn begin(&mut self, schema: &Schema) -> Result<()> {
        self.stored = Arc::new(Schema::new(schema.fields().iter().map(|field| stored(field)).collect::<Vec<_>>()));
        let outlet = Outlet { target: self.target.take(), failure: None };
        let writer = catch_panic(|| {
            let plain = ArrowSchemaConverter::new().with_coerce_types(true).convert(&self.stored)?;
            let options = ArrowWriterOptions::new()
                .with_properties(properties(self.group_bytes, plain.num_columns()))
                .with_parquet_schema(annotate_parquet(&plain, &self.stored)?);
            ArrowWriter::try_new_with_options(outlet, self.stored.clone(), options)
        });
        self.writer = Some(writer.map_err(unwritable)?);
        Ok(())
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let stored = self.stored.clone();
        let group_bytes = self.group_bytes;
        self.with_writer(|writer| {
            let columns = batch.columns().iter().zip(stored.fields());
            let columns = columns.map(|(column, field)| cast(column, field.data_type()));
            writer.write(&RecordBatch::try_new(stored.clone(), columns.collect::<std::result::Result<_, _>>()?)?)?;
            if writer.memory_size() >= group_bytes {
                writer.flush()?;
            }
            Ok(())
        })
    }

    pub fn finish(mut self) -> Result<()> {
        let target = self.with_writer(|writer| {
            writer.finish()?;
            Ok(writer.inner_mut().target.take())
        })?;
        target.map_or(Ok(()), ByteSink::finish)
    }

    /// Runs `call`. If that fails, the target's own error goes before the library's.
    fn with_writer<T>(
        &mut self,
        call: impl FnOnce(&mut ArrowWriter<Outlet>) -> std::result::Result<T, ParquetError>,
    ) -> Result<T> {
        let writer = self.writer.as_mut().ok_or_else(|| unwritable("it has no columns".into()))?;
        catch_panic(|| call(writer))
            .map_err(|cause| writer.inner_mut().failure.take().unwrap_or_else(|| unwritable(cause)))
    }
}

fn unwritable(cause: String) -> Error {
    Error::Input(format!("the result cannot be written as Parquet: {cause}"))
}

/// Parquet has no unit of seconds: other readers would see such a column as bare integers.
fn stored(field: &Field) -> Field {
    field.clone().with_data_type(match field.data_type() {
        DataType::Timestamp(TimeUnit::Second, zone) => DataType::Timestamp(TimeUnit::Millisecond, zone.clone()),
        DataType::Time32(TimeUnit::Second) => DataType::Time32(TimeUnit::Millisecond),
        other => other.clone(),
    })
}

fn properties(group_bytes: usize, columns: usize) -> WriterProperties {
    // Each column has an open page and a dictionary; most of the memory is for finished pages.
    let page = (group_bytes / 8 / columns.max(1)).clamp(LEAST_PAGE_BYTES, MOST_PAGE_BYTES);
    WriterProperties::builder()
        // Unlike zstd, Snappy keeps no large context for each column.
        .set_compression(Compression::SNAPPY)
        .set_coerce_types(true)
        .set_data_page_size_limit(page)
        .set_dictionary_page_size_limit(page)
        .set_dictionary_enabled(page >= LEAST_PAGE_FOR_DICTIONARY)
        // Page indexes would be held for the whole file.
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .build()
}
