//! Typed output: result lines gathered into Arrow batches, for a Parquet file or a callback.

mod assemble;
mod batcher;
mod columns;
mod parquet;
mod resident;

use std::sync::Arc;

use arrow_array::RecordBatch;

pub(crate) use batcher::BatchBuilder;

use self::assemble::StringLayout;
use self::parquet::ParquetSink;
use crate::formats::sink::ByteSink;

use crate::columns::LineBatcher;
use crate::error::Result;
use crate::formats::result_columns::ResultPart;
use crate::formats::selection::Projection;
use crate::pipeline::Chores;

/// Takes the result as Arrow batches, in order. It is called at least once, so that an empty
/// result has a schema too. An error stops the job.
pub type BatchCallback = Box<dyn FnMut(RecordBatch) -> Result<()> + Send>;

/// Of the lines in a batch. Decoding passes over them once for each column, so they should stay in
/// the cache.
const MOST_BATCH_BYTES: usize = 512 << 10;
const LEAST_BATCH_BYTES: usize = 64 << 10;

/// Takes `begin` once, then lines and batches in the order of the result, and then `finish`.
pub(crate) struct TypedSink {
    consumer: BatchConsumer,
    pub(crate) batcher: Arc<BatchBuilder>,
    /// Whole lines that do not yet make a batch.
    pending: Vec<u8>,
}

enum BatchConsumer {
    Parquet(Box<ParquetSink>),
    /// One that was never called gets an empty batch at the end, for the sake of the schema.
    Callback {
        callback: BatchCallback,
        is_called: bool,
    },
}

impl BatchConsumer {
    fn take(&mut self, batch: RecordBatch) -> Result<()> {
        match self {
            Self::Parquet(sink) => sink.write(batch),
            Self::Callback { callback, is_called } => {
                *is_called = true;
                callback(batch)
            }
        }
    }
}

impl TypedSink {
    pub(crate) fn parquet(target: ByteSink, threads: usize, memory: usize) -> Self {
        Self::new(BatchConsumer::Parquet(Box::new(ParquetSink::new(target, threads, memory))), memory)
    }

    pub(crate) fn batches(callback: BatchCallback, memory: usize) -> Self {
        Self::new(BatchConsumer::Callback { callback, is_called: false }, memory)
    }

    fn new(consumer: BatchConsumer, memory: usize) -> Self {
        let batcher = Arc::new(BatchBuilder::empty((memory / 16).clamp(LEAST_BATCH_BYTES, MOST_BATCH_BYTES)));
        Self { consumer, batcher, pending: Vec::new() }
    }

    pub(crate) fn begin(
        &mut self,
        parts: &[ResultPart],
        names: Vec<String>,
        projection: Option<Projection>,
    ) -> Result<()> {
        let mut batcher = BatchBuilder::new(parts, names, self.batcher.bytes)?;
        if let BatchConsumer::Parquet(_) = self.consumer {
            batcher.layout = StringLayout::Any;
        }
        self.batcher = Arc::new(match projection {
            Some(projection) => batcher.projected(projection),
            None => batcher,
        });
        match &mut self.consumer {
            BatchConsumer::Parquet(sink) => sink.begin(&self.batcher.schema),
            BatchConsumer::Callback { .. } => Ok(()),
        }
    }

    pub(crate) fn write(&mut self, lines: &[u8]) -> Result<()> {
        if self.pending.len() + lines.len() > self.batcher.bytes {
            self.send_pending()?;
        }
        // Enough lines for a batch need not be copied first.
        if self.batcher.is_filled_by(lines) && self.pending.is_empty() {
            return self.batcher.cut(lines, &mut |batch| self.consumer.take(batch.columns));
        }
        self.pending.extend_from_slice(lines);
        Ok(())
    }

    /// Takes a batch that a worker has made with [`Self::batcher`].
    pub(crate) fn write_batch(&mut self, batch: RecordBatch) -> Result<()> {
        self.send_pending()?;
        self.consumer.take(batch)
    }

    /// Passes on all that it has been given. A Parquet file cannot be read before its end.
    pub(crate) fn flush(&mut self) -> Result<()> {
        self.send_pending()
    }

    /// Where the bytes of a file will go, until [`begin`](Self::begin).
    pub(crate) fn target(&mut self) -> Option<&mut ByteSink> {
        match &mut self.consumer {
            BatchConsumer::Parquet(sink) => sink.target.as_mut(),
            BatchConsumer::Callback { .. } => None,
        }
    }

    pub(crate) fn chores(&self) -> Option<Arc<dyn Chores>> {
        match &self.consumer {
            BatchConsumer::Parquet(sink) => sink.chores(),
            BatchConsumer::Callback { .. } => None,
        }
    }

    fn send_pending(&mut self) -> Result<()> {
        self.batcher.cut(&self.pending, &mut |batch| self.consumer.take(batch.columns))?;
        self.pending.clear();
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.send_pending()?;
        match self.consumer {
            BatchConsumer::Parquet(sink) => sink.finish(),
            BatchConsumer::Callback { is_called: true, .. } => Ok(()),
            BatchConsumer::Callback { mut callback, .. } => {
                callback(RecordBatch::new_empty(self.batcher.schema.clone()))
            }
        }
    }
}
