//! Batches handed to a function of the caller's.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{Fields, Schema, SchemaRef};

use super::BatchWriter;
use super::columns::in_columns;
use crate::error::Result;
use crate::formats::arrow::categories::{categories, in_order, without_categories};
use crate::formats::arrow::panics::ArrowResult;

/// Takes the result as Arrow batches, in order. It is called at least once, so that an empty
/// result has a schema too. An error stops the job.
pub type BatchCallback = Box<dyn FnMut(RecordBatch) -> Result<()> + Send>;

pub(super) struct CallbackWriter {
    callback: BatchCallback,
    is_called: bool,
    schema: SchemaRef,
    /// Each ordered column has its categories here.
    categories: Vec<Option<ArrayRef>>,
}

impl CallbackWriter {
    pub fn new(callback: BatchCallback, schema: &Schema) -> Self {
        let fields = schema.fields().iter();
        let categories = fields.clone().map(|field| categories(field)).collect();
        let schema = Arc::new(Schema::new(fields.map(|field| without_categories(field)).collect::<Fields>()));
        Self { callback, is_called: false, schema, categories }
    }
}

impl BatchWriter for CallbackWriter {
    fn write(&mut self, batch: RecordBatch) -> Result<()> {
        let columns = batch.columns().iter().zip(&self.categories).map(|(column, categories)| match categories {
            Some(categories) => in_order(column, categories),
            None => Ok(column.clone()),
        });
        let batch = in_columns(|| RecordBatch::try_new(self.schema.clone(), columns.collect::<ArrowResult<_>>()?));
        self.is_called = true;
        (self.callback)(batch?)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        if self.is_called { Ok(()) } else { self.write(RecordBatch::new_empty(self.schema.clone())) }
    }
}
