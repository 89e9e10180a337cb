//! Arrow batches written as a Parquet file, on all threads and in row groups that fit the memory given.
//!
//! ```text
//! batches -> stripes -> a page for each column, on any thread -> row groups, in order
//! ```
//!
//! A stripe is a run of rows that is cut by their content alone, and each choice of an encoding
//! follows from stripes. So the bytes of a file depend on its rows and the memory, and not on how
//! the batches came or how many threads there are.

mod dictionary;
mod file;
mod flat;
mod footer;
mod in_turn;
mod library;
mod packing;
mod page;
mod schema;
mod snappy;
mod statistics;
mod stripes;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use super::BatchWriter;
use crate::error::Result;
use crate::formats::arrow::catch_panic;
use crate::formats::sink::ByteSink;
use crate::pipeline::{DeferredWork, WriteBehind};
use file::{ParquetFile, RowGroup, StripeTask, unwritable};
use footer::Footer;
use schema::FileSchema;
use stripes::{Stripe, StripeCutter};

/// Row groups and stripes are measured by their values, before these are encoded.
const LEAST_GROUP_BYTES: usize = 4 << 20;
const MOST_GROUP_BYTES: usize = 256 << 20;
const MOST_GROUP_ROWS: usize = 1 << 20;
const LEAST_STRIPE_BYTES: usize = 256 << 10;
/// A stripe should stay in the cache while it is encoded.
const MOST_STRIPE_BYTES: usize = 1 << 20;
/// A stripe of a wide table has this much for each column, so that its pages are worth their headers.
const LEAST_PAGE_BYTES: usize = 1 << 10;
/// Stripes are made small enough for so many to be under way.
const WANTED_STRIPES: usize = 32;

/// Deals stripes into row groups, and has them encoded.
pub(super) struct ParquetWriter {
    schema: FileSchema,
    cutter: StripeCutter,
    queue: WriteBehind<ParquetFile>,
    group: Option<OpenGroup>,
    group_bytes: usize,
    stripe_bytes: usize,
}

/// The row group that gets the next stripe.
struct OpenGroup {
    group: Arc<RowGroup>,
    stripes: usize,
    rows: usize,
    bytes: usize,
}

impl BatchWriter for ParquetWriter {
    /// The strings of `batch` may have any of Arrow's layouts.
    fn write(&mut self, batch: RecordBatch) -> Result<()> {
        let stripes = catch_panic(|| self.cutter.push(batch)).map_err(unwritable)?;
        stripes.into_iter().try_for_each(|stripe| self.send(stripe))
    }

    fn deferred_work(&self) -> Option<Arc<dyn DeferredWork>> {
        Some(self.queue.deferred_work())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        if let Some(stripe) = self.cutter.take() {
            self.send(stripe)?;
        }
        self.queue.finish()?.finish()
    }
}

impl ParquetWriter {
    pub fn new(target: ByteSink, schema: &Schema, threads: usize, memory: usize) -> Result<Self> {
        let group_bytes = (memory / 2).clamp(LEAST_GROUP_BYTES, MOST_GROUP_BYTES);
        let schema = catch_panic(|| FileSchema::new(schema, group_bytes)).map_err(unwritable)?;
        let under_way = (memory / 4).max(LEAST_GROUP_BYTES / 4);
        let stripe_bytes = (under_way / WANTED_STRIPES)
            .clamp(LEAST_STRIPE_BYTES, MOST_STRIPE_BYTES)
            .max(LEAST_PAGE_BYTES * schema.parquet.num_columns());
        let footer = catch_panic(|| Footer::new(&schema.stored, schema.parquet.clone())).map_err(unwritable)?;
        let queue = WriteBehind::new(ParquetFile::new(target, footer)?, threads, under_way / stripe_bytes);
        Ok(Self { schema, cutter: StripeCutter::new(stripe_bytes), queue, group: None, group_bytes, stripe_bytes })
    }

    fn send(&mut self, stripe: Stripe) -> Result<()> {
        // Polars 1.42 fails to filter a chunk that has both deltas and nulls, so a column's first null starts a new
        // group.
        for (column, allows_deltas) in self.schema.allows_deltas.iter_mut().enumerate() {
            if *allows_deltas && stripe.column(column).any(|piece| piece.logical_null_count() > 0) {
                *allows_deltas = false;
                self.group = None;
            }
        }
        let mut open = match self.group.take() {
            Some(open) => open,
            None => {
                let group = catch_panic(|| self.schema.start_group()).map_err(unwritable)?;
                OpenGroup { group: Arc::new(group), stripes: 0, rows: 0, bytes: 0 }
            }
        };
        open.rows += stripe.rows;
        open.bytes += stripe.bytes;
        let weight = (stripe.bytes / self.stripe_bytes).max(1);
        self.queue.push(StripeTask { group: open.group.clone(), number: open.stripes, stripe }, weight)?;
        open.stripes += 1;
        self.group = (open.bytes < self.group_bytes && open.rows < MOST_GROUP_ROWS).then_some(open);
        Ok(())
    }
}
