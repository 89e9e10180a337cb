//! Batches written as JSON Lines, on all threads.

use std::sync::Arc;

use arrow_array::RecordBatch;

use super::BatchWriter;
use super::columns::in_columns;
use crate::error::Result;
use crate::formats::arrow::size::total_size;
use crate::formats::arrow::text;
use crate::formats::text::write::TextSink;
use crate::pipeline::{DeferredWork, Stage, WriteBehind};

/// A task makes about so many bytes of text, which stay in the cache.
const TASK_BYTES: usize = 256 << 10;
/// A member takes about this much apart from its name and its strings.
const MEMBER_BYTES: usize = 8;

pub(super) struct JsonWriter(WriteBehind<JsonText>);

struct JsonText(TextSink);

impl Stage for JsonText {
    type Task = RecordBatch;
    type Done = Vec<u8>;

    fn run(batch: RecordBatch) -> Result<Vec<u8>> {
        Ok(in_columns(|| text::objects(&batch.into(), b"\n"))?.bytes)
    }

    fn commit(&mut self, lines: Vec<u8>) -> Result<()> {
        self.0.write(&lines)
    }
}

impl JsonWriter {
    pub fn new(outlet: TextSink, threads: usize, memory: usize) -> Self {
        Self(WriteBehind::new(JsonText(outlet), threads, memory / (4 * TASK_BYTES)))
    }
}

impl BatchWriter for JsonWriter {
    fn write(&mut self, batch: RecordBatch) -> Result<()> {
        let names: usize = batch.schema_ref().fields().iter().map(|field| field.name().len() + MEMBER_BYTES).sum();
        let rows = batch.num_rows();
        let bytes = total_size(batch.columns()) + rows * names;
        let step = rows.div_ceil(bytes.div_ceil(TASK_BYTES).max(1)).max(1);
        (0..rows).step_by(step).try_for_each(|start| self.0.push(batch.slice(start, step.min(rows - start)), 1))
    }

    fn deferred_work(&self) -> Option<Arc<dyn DeferredWork>> {
        Some(self.0.deferred_work())
    }

    fn flush(&mut self) -> Result<()> {
        self.0.drained(|text| text.0.flush())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.0.finish()?.0.finish()
    }
}
