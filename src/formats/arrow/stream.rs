//! A table that the caller's program hands over in Arrow batches.

use std::fmt;

use arrow_array::{RecordBatch, RecordBatchReader};

use super::panics::catch_panic;
use super::source::{ArrowSource, BatchSource, ColumnSlice};
use crate::error::{Result, TableError};

/// A table that is read once, batch by batch, on any of the job's threads.
pub struct ArrowStream {
    name: String,
    reader: Box<dyn RecordBatchReader + Send>,
}

impl ArrowStream {
    /// Messages call the table `name`.
    pub fn new(name: impl Into<String>, reader: Box<dyn RecordBatchReader + Send>) -> Self {
        Self { name: name.into(), reader }
    }

    pub(crate) fn open(self) -> ArrowSource {
        let name = self.name.clone();
        let schema = self.reader.schema();
        ArrowSource::new(name, schema, Box::new(Projected { stream: self, columns: Vec::new() }))
    }
}

impl fmt::Debug for ArrowStream {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("ArrowStream").field(&self.name).finish()
    }
}

/// The selected `columns` of a stream.
struct Projected {
    stream: ArrowStream,
    columns: Vec<usize>,
}

impl BatchSource for Projected {
    fn select(&mut self, columns: &[usize], _: usize) {
        self.columns = columns.to_vec();
    }

    fn next(&mut self) -> Result<Option<ColumnSlice>> {
        let project = |batch: RecordBatch| batch.project(&self.columns);
        let name = &self.stream.name;
        let batch = catch_panic(|| self.stream.reader.next().map(|batch| project(batch?)).transpose())
            .map_err(|cause| TableError::input(format!("{name}: cannot be read: {cause}")).in_file(name))?;
        Ok(batch.map(|batch| ColumnSlice { len: batch.num_rows(), columns: batch.columns().to_vec(), input_bytes: 0 }))
    }
}
