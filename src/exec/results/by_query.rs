//! Matches that come with their intervals' rows, and so need only be grouped by query.

use slabtree_storage::Word;

use super::bucket_writer::OtherRow;
use super::format::LineFormat;
use super::partitioner::{PartitionWriter, ResultPartitioner};
use super::record::Payload;
use super::row_store::RowStore;
use super::scheduler::BucketScheduler;
use crate::columns::{ResultSink, Side, Sides};
use crate::error::Result;
use crate::exec::context::{Context, phase};

/// A table has fewer than 2^62 rows, and how many is not yet known.
const ROW_BITS: u32 = 62;
/// Enough that threads finish at about the same time.
const BUCKETS_PER_THREAD: usize = 4;

/// A record's row is a query, and its value an interval's row.
pub(crate) struct MatchesByQuery {
    partitioner: ResultPartitioner,
    queries: u64,
    has_texts: bool,
    /// The longest text, which whoever writes them has to set.
    pub longest: usize,
}

impl MatchesByQuery {
    /// Its `writers` together take an eighth of the job's memory, or two blocks each.
    pub fn new(context: &Context, queries: u64, has_texts: bool, writers: usize) -> Self {
        let storage = context.storage.charging(phase::RESULT_SORT);
        let payload =
            if has_texts { Payload::Text { value_bits: ROW_BITS } } else { Payload::Value { bits: ROW_BITS } };
        let buckets = (context.memory / 8 / writers / storage.block()).min(BUCKETS_PER_THREAD * context.threads);
        Self {
            partitioner: ResultPartitioner::in_buckets(&storage, queries, payload, buckets),
            queries,
            has_texts,
            longest: 0,
        }
    }

    pub fn writer(&self) -> PartitionWriter<'_> {
        self.partitioner.writer()
    }

    /// Writes the lines, now that there are known to be so many `intervals`. Only the queries' `rows` are used.
    pub fn write(
        self,
        context: &Context,
        intervals: u64,
        format: LineFormat,
        rows: &Sides<RowStore>,
        sink: &mut dyn ResultSink,
    ) -> Result<()> {
        let mut buckets = self.partitioner.finish();
        buckets.iter_mut().for_each(|bucket| bucket.values = 0..1 << intervals.bit_length());
        let matches: u64 = buckets.iter().map(|bucket| bucket.records).sum();
        let longest = self.longest + rows.queries.longest;
        let scheduler = BucketScheduler::new(context, self.queries + matches, longest, context.memory);
        let other = if self.has_texts { OtherRow::Carried } else { OtherRow::Number };
        format.materializer(rows).write(scheduler, buckets, Side::Queries, other, sink)
    }
}
