//! Batches written as an Arrow IPC file.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{Field, FieldRef, Fields, Schema};

use super::BatchWriter;
use super::columns::in_columns;
use crate::error::Result;
use crate::formats::arrow::categories::{categories, in_order, without_categories};
use crate::formats::arrow::kernels::{cast, compacted, value_type};
use crate::formats::arrow::nested::map_leaves;
use crate::formats::arrow::panics::ArrowResult;
use crate::formats::text::write::TextSink;

pub(super) struct IpcWriter {
    file: FileWriter<Vec<u8>>,
    /// Each ordered column has its categories here.
    categories: Vec<Option<arrow_array::ArrayRef>>,
    outlet: TextSink,
}

/// A file has one dictionary for each column, so only one whose categories are known can stay.
fn stored(field: &FieldRef) -> ArrowResult<Field> {
    if categories(field).is_some() {
        return Ok(without_categories(field));
    }
    Ok(map_leaves(field, &mut |leaf| Ok(value_type(leaf).clone()))?)
}

impl IpcWriter {
    pub fn new(outlet: TextSink, schema: &Schema) -> Result<Self> {
        let fields = schema.fields().iter();
        let categories = fields.clone().map(|field| categories(field)).collect();
        let schema = Schema::new(in_columns(|| fields.map(stored).collect::<ArrowResult<Fields>>())?);
        Ok(Self { file: in_columns(|| FileWriter::try_new(Vec::new(), &schema))?, categories, outlet })
    }

    fn pass_on(&mut self) -> Result<()> {
        self.outlet.write(self.file.get_ref())?;
        self.file.get_mut().clear();
        Ok(())
    }
}

impl BatchWriter for IpcWriter {
    fn write(&mut self, batch: RecordBatch) -> Result<()> {
        let schema = Arc::clone(self.file.schema());
        let columns = batch.columns().iter().zip(schema.fields()).zip(&self.categories);
        let columns = columns.map(|((column, field), categories)| match categories {
            Some(categories) => in_order(column, categories),
            None => compacted(cast(column, field.data_type())?),
        });
        in_columns(|| self.file.write(&RecordBatch::try_new(schema.clone(), columns.collect::<ArrowResult<_>>()?)?))?;
        self.pass_on()
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        in_columns(|| self.file.finish())?;
        self.pass_on()?;
        self.outlet.finish()
    }
}
