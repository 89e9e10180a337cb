//! Typed output: result lines gathered into Arrow batches, for a file or a callback.

mod assemble;
mod batcher;
mod callback;
mod cells;
mod columns;
mod ipc;
mod json;
mod parquet;
mod resident;

use std::sync::Arc;

use arrow_array::RecordBatch;

pub(crate) use batcher::BatchBuilder;
pub use callback::BatchCallback;

use self::callback::CallbackWriter;
use self::ipc::IpcWriter;
use self::json::JsonWriter;
use self::parquet::ParquetWriter;

use crate::error::Result;
use crate::formats::result_columns::ResultPart;
use crate::formats::selection::Projection;
use crate::formats::sink::ByteSink;
use crate::formats::text::write::TextSink;
use crate::pipeline::DeferredWork;

/// Decoding passes over the lines of a batch once for each column, so they should stay in the cache.
const MOST_BATCH_BYTES: usize = 512 << 10;
const LEAST_BATCH_BYTES: usize = 64 << 10;

/// Takes the batches of a result in their order.
trait BatchWriter: Send {
    fn write(&mut self, batch: RecordBatch) -> Result<()>;

    fn deferred_work(&self) -> Option<Arc<dyn DeferredWork>> {
        None
    }

    /// Passes on all that it has been given, unless its format cannot be read before its end.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()>;
}

/// A typed format, and where it goes.
pub(crate) enum TypedTarget {
    Parquet(ByteSink),
    Ipc(TextSink),
    JsonLines(TextSink),
    Callback(BatchCallback),
}

/// Takes `begin` once, then batches in the order of the result, and then `finish`.
pub(crate) struct TypedSink {
    /// It waits here until `begin` makes the writer of it.
    target: Option<TypedTarget>,
    writer: Option<Box<dyn BatchWriter>>,
    pub(crate) batcher: Arc<BatchBuilder>,
    threads: usize,
    memory: usize,
}

impl TypedSink {
    pub(crate) fn new(target: TypedTarget, threads: usize, memory: usize) -> Result<Self> {
        // This one stands in until the parts of a line are known.
        let batcher = BatchBuilder::new(&[], Vec::new(), (memory / 16).clamp(LEAST_BATCH_BYTES, MOST_BATCH_BYTES))?;
        Ok(Self { target: Some(target), writer: None, batcher: Arc::new(batcher), threads, memory })
    }

    pub(crate) fn begin(
        &mut self,
        parts: &[ResultPart],
        names: Vec<String>,
        projection: Option<Projection>,
    ) -> Result<()> {
        let Some(target) = self.target.take() else { unreachable!("a result is begun once") };
        let mut batcher = BatchBuilder::new(parts, names, self.batcher.bytes)?;
        batcher.allows_any_layout = matches!(target, TypedTarget::Parquet(_) | TypedTarget::JsonLines(_));
        if let Some(projection) = projection {
            batcher.project(projection);
        }
        self.batcher = Arc::new(batcher);
        let schema = &self.batcher.schema;
        self.writer = Some(match target {
            TypedTarget::Parquet(bytes) => Box::new(ParquetWriter::new(bytes, schema, self.threads, self.memory)?),
            TypedTarget::Ipc(outlet) => Box::new(IpcWriter::new(outlet, schema)?),
            TypedTarget::JsonLines(outlet) => Box::new(JsonWriter::new(outlet, self.threads, self.memory)),
            TypedTarget::Callback(callback) => Box::new(CallbackWriter::new(callback, schema)),
        });
        Ok(())
    }

    fn writer(&mut self) -> &mut dyn BatchWriter {
        self.writer.as_deref_mut().unwrap_or_else(|| unreachable!("a result is begun before it is written"))
    }

    /// Takes a batch that a worker has made with [`Self::batcher`].
    pub(crate) fn write_batch(&mut self, batch: RecordBatch) -> Result<()> {
        self.writer().write(batch)
    }

    /// Passes on all that it has been given, for a reader who is waiting.
    pub(crate) fn flush(&mut self) -> Result<()> {
        self.writer().flush()
    }

    /// Lends `work` where the bytes of a file will go, until [`begin`](Self::begin).
    pub(crate) fn with_target<T>(&mut self, work: impl FnOnce(&mut ByteSink) -> T) -> Option<T> {
        match self.target.as_mut()? {
            TypedTarget::Parquet(bytes) => Some(work(bytes)),
            TypedTarget::Ipc(outlet) | TypedTarget::JsonLines(outlet) => outlet.with_target(work),
            TypedTarget::Callback(_) => None,
        }
    }

    pub(crate) fn deferred_work(&self) -> Option<Arc<dyn DeferredWork>> {
        self.writer.as_ref()?.deferred_work()
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.writer.map_or(Ok(()), BatchWriter::finish)
    }
}
