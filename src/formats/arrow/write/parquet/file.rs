//! Gathers encoded stripes into row groups, and writes those and the footer.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::errors::ParquetError;
use parquet::file::writer::SerializedFileWriter;

use super::row_group::{EncodedStripe, GroupPages, RowGroup};
use super::schema::{FileSchema, unwritable};
use super::stripes::Stripe;
use crate::error::{Error, Result};
use crate::formats::arrow::catch_panic;
use crate::formats::sink::ByteSink;
use crate::pipeline::Stage;

/// The library writes in small pieces, which are gathered to this size.
const WRITE_BYTES: usize = 256 << 10;

/// Keeps the target's own error, which the Parquet library may flatten into text.
struct ParquetOutlet {
    target: Option<ByteSink>,
    gathered: Vec<u8>,
    failure: Option<Error>,
}

impl ParquetOutlet {
    fn send(&mut self) -> io::Result<()> {
        let target = self.target.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        let outcome = target.write_all(&self.gathered);
        self.gathered.clear();
        outcome.map_err(|source| {
            let kind = source.kind();
            self.failure.get_or_insert(target.error(source));
            kind.into()
        })
    }
}

impl Write for ParquetOutlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.gathered.len() == WRITE_BYTES {
            self.send()?;
        }
        self.gathered.write(&bytes[..bytes.len().min(WRITE_BYTES - self.gathered.len())])
    }

    /// The target is flushed when it is finished.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) struct StripeTask {
    pub group: Arc<RowGroup>,
    /// In its group.
    pub number: usize,
    pub stripe: Stripe,
}

pub(super) struct ParquetFile {
    writer: SerializedFileWriter<ParquetOutlet>,
    /// It is written when a stripe of the next group comes.
    open: Option<GroupPages>,
}

impl ParquetFile {
    pub fn new(target: ByteSink, schema: &FileSchema) -> Result<Self> {
        let outlet = ParquetOutlet { target: Some(target), gathered: Vec::new(), failure: None };
        let options = ArrowWriterOptions::new()
            .with_properties(schema.properties.clone())
            .with_parquet_schema(schema.parquet.clone());
        let start =
            || ArrowWriter::try_new_with_options(outlet, schema.stored.clone(), options)?.into_serialized_writer();
        let (writer, _) = catch_panic(start).map_err(unwritable)?;
        Ok(Self { writer, open: None })
    }

    pub fn finish(mut self) -> Result<()> {
        self.write_group()?;
        let target = self.with_writer(|writer| {
            writer.finish()?;
            writer.inner_mut().send()?;
            Ok(writer.inner_mut().target.take())
        })?;
        target.map_or(Ok(()), ByteSink::finish)
    }

    fn write_group(&mut self) -> Result<()> {
        self.open.take().map_or(Ok(()), |pages| self.with_writer(|writer| pages.write(writer.next_row_group()?)))
    }

    /// Runs `call`. If that fails, the target's own error goes before the library's.
    fn with_writer<T>(
        &mut self,
        call: impl FnOnce(&mut SerializedFileWriter<ParquetOutlet>) -> std::result::Result<T, ParquetError>,
    ) -> Result<T> {
        catch_panic(|| call(&mut self.writer))
            .map_err(|cause| self.writer.inner_mut().failure.take().unwrap_or_else(|| unwritable(cause)))
    }
}

impl Stage for ParquetFile {
    type Task = StripeTask;
    type Done = (Arc<RowGroup>, EncodedStripe);

    fn run(StripeTask { group, number, stripe }: StripeTask) -> Result<Self::Done> {
        match catch_panic(|| group.encode(number, &stripe)) {
            Ok(encoded) => Ok((group, encoded)),
            Err(cause) => {
                group.abandon();
                Err(unwritable(cause))
            }
        }
    }

    fn commit(&mut self, (group, stripe): Self::Done) -> Result<()> {
        if self.open.as_ref().is_some_and(|open| !Arc::ptr_eq(&open.group, &group)) {
            self.write_group()?;
        }
        self.open.get_or_insert_with(|| GroupPages::new(group)).add(stripe);
        Ok(())
    }
}
