//! Lines made of a query and an interval that it matches.
//!
//! No row is fetched from storage for a single match. Either all intervals fit in memory, or the
//! matches are first grouped by one table, take its rows along, and are then grouped by the other:
//!
//! ```text
//! few intervals     answers -> buckets by query ------------------------------------> lines
//! many intervals    answers -> buckets by interval -> carry its row -> by query ----> lines
//! ```
//!
//! Unordered lines carry whichever table has the shorter rows.

use slabtree_storage::Word;

use super::bucket::{BATCH, Bucket};
use super::bucket_writer::{BucketWriter, OtherRow, sorting_bytes};
use super::direct;
use super::measured::MeasuredLines;
use super::partitioner::{ResultPartitioner, Solver};
use super::record::Payload;
use super::row_store::{ResidentRows, RowPage, RowStore};
use super::scheduler::{BucketScheduler, BucketWork, page_excess};
use crate::columns::{ResultSink, Side, Sides};
use crate::error::Result;
use crate::exec::context::{Context, phase};

/// Rows beyond this are never held all at once: a page has offsets of 32 bits.
const MOST_RESIDENT: usize = 2 << 30;
/// Fetching rows at random from more text than this is slower than taking them along, unless the
/// average row is fetched more than `REUSES` times.
const NEAR_BYTES: u64 = 24 << 20;
const REUSES: u64 = 8;

/// What is written for the matches.
#[derive(Clone, Copy)]
pub(super) struct Materializer<'a> {
    /// Without them, row numbers are written.
    pub rows: Option<&'a Sides<RowStore>>,
    /// Queries without a match get a line too, with this many empty cells.
    pub unmatched: Option<usize>,
    pub is_ordered: bool,
    pub measured: Option<MeasuredLines>,
}

impl Materializer<'_> {
    /// Only lines that are grouped by query can be ordered, or show that a query has no match.
    fn needs_query_buckets(&self) -> bool {
        self.is_ordered || self.unmatched.is_some()
    }

    /// The table whose rows would travel with the matches, unless the intervals are `near` enough.
    fn carried_side(&self, is_near: bool) -> Option<Side> {
        let rows = self.rows.filter(|_| !is_near)?;
        let is_shorter = rows.queries.mean_bytes() < rows.intervals.mean_bytes();
        Some(if is_shorter && !self.needs_query_buckets() { Side::Queries } else { Side::Intervals })
    }

    pub fn run(self, context: &Context, solver: Solver<'_>, sink: &mut dyn ResultSink) -> Result<()> {
        // A solver that may yet refuse the job must not write, as nothing can be taken back.
        if !self.needs_query_buckets() && solver.is_sure && direct::fits(context, self.rows, NEAR_BYTES) {
            return direct::run(context, solver, self.rows, self.measured, sink);
        }
        let counts = solver.rows;
        let interval_bytes = self.rows.map_or(0, |rows| rows.intervals.bytes());
        let fits = interval_bytes <= (context.memory / 2).min(MOST_RESIDENT) as u64;
        let carried = self.carried_side(fits && interval_bytes <= NEAR_BYTES);
        let first = carried.unwrap_or(Side::Queries);
        let mut buckets = solver.into_buckets(context, first, counts[first.other()].bit_length())?;

        // Now that the matches are counted, holding the intervals may pay after all.
        let matches: u64 = buckets.iter().map(|bucket| bucket.records).sum();
        let carried = carried.filter(|_| !fits || matches / REUSES <= counts.intervals);
        let held = if carried.is_none() { interval_bytes as usize } else { 0 };
        let longest = self.rows.map_or(0, |rows| rows.intervals.longest + rows.queries.longest);
        let scheduler =
            BucketScheduler::new(context, counts.intervals + counts.queries + matches, longest, context.memory - held);
        let storage = context.enter(phase::RESULT_SORT, matches);
        let _reservation = storage.reserve(held)?;

        // The second distribution, if the first did not leave the matches where their lines are made.
        let last = carried.map_or(Side::Queries, Side::other);
        if last != first {
            let other_bits = counts[first].bit_length();
            let payload = match carried {
                Some(_) => Payload::Text { value_bits: if self.is_ordered { other_bits } else { 0 } },
                None => Payload::Value { bits: other_bits },
            };
            let partitioner = ResultPartitioner::new(&storage, counts[last], payload, scheduler.partitioning_memory());
            match self.rows.zip(carried) {
                Some((rows, side)) => carry(scheduler, &rows[side], buckets, &partitioner)?,
                None => regroup(context, scheduler, buckets, &partitioner)?,
            }
            buckets = partitioner.finish();
        }

        let other = match self.rows {
            None => OtherRow::Number,
            Some(_) if carried.is_some() || matches == 0 => OtherRow::Carried,
            Some(rows) => OtherRow::Resident(ResidentRows::load(&storage, scheduler.workers, &rows.intervals)?),
        };
        self.write(scheduler, buckets, last, other, sink)
    }

    /// Writes the lines of `buckets`, which are ranges of the rows of `side`.
    pub fn write(
        self,
        scheduler: BucketScheduler<'_>,
        buckets: Vec<Bucket>,
        side: Side,
        other: OtherRow,
        sink: &mut dyn ResultSink,
    ) -> Result<()> {
        let own = self.rows.map(|rows| &rows[side]);
        // In order, a thread holds a page and the sorted records, and shares its room by their sizes.
        let own_bytes = own.map_or(0, RowStore::bytes);
        let record_bytes: u64 = buckets.iter().map(sorting_bytes).sum();
        let page_share = (own_bytes as f64 / (own_bytes + record_bytes + 1) as f64).clamp(0.125, 0.875);
        let writer = BucketWriter {
            unmatched: self.unmatched,
            is_ordered: self.is_ordered,
            measured: self.measured,
            side,
            own,
            other,
            page_share: if self.is_ordered { page_share } else { 1.0 },
        };
        scheduler.write(&writer, buckets, self.is_ordered, sink, |storage, bucket, buffers, lines| {
            writer.write(storage, bucket, buffers, lines)
        })
    }
}

impl BucketWork for RowStore {
    type Buffers = RowPage;

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        if bucket.records == 0 { 0 } else { page_excess(self, bucket, 0, room) }
    }
}

/// Regroups matches by their other row, each with the text of the row that it was grouped by.
fn carry(
    scheduler: BucketScheduler<'_>,
    rows: &RowStore,
    buckets: Vec<Bucket>,
    partitioner: &ResultPartitioner,
) -> Result<()> {
    scheduler.share_out(buckets, &|next| {
        let mut writer = partitioner.writer();
        let mut page = RowPage::default();
        while let Some(bucket) = next() {
            scheduler.descend(rows, bucket, &mut page, &mut |storage, bucket, page| {
                if bucket.records == 0 {
                    return Ok(());
                }
                rows.load(storage, bucket.rows.clone(), page)?;
                let mut fetched = Vec::with_capacity(BATCH);
                bucket.drain(storage, &mut |records| {
                    // Rows are looked up apart from being copied, so that their cache misses overlap.
                    records.iter().for_each(|record| page.prefetch(record.row));
                    fetched.clear();
                    fetched.extend(records.iter().map(|record| page.get(record.row)));
                    let mut matches = records.iter().zip(&fetched);
                    matches.try_for_each(|(record, &text)| {
                        writer.push_with_text(record.value as u64, record.row.into(), text)
                    })
                })
            })?;
        }
        writer.finish()
    })
}

/// Regroups matches by their other row.
fn regroup(
    context: &Context,
    scheduler: BucketScheduler<'_>,
    buckets: Vec<Bucket>,
    partitioner: &ResultPartitioner,
) -> Result<()> {
    let storage = context.storage.charging(phase::RESULT_SORT);
    scheduler.share_out(buckets, &|next| {
        let mut writer = partitioner.writer();
        while let Some(bucket) = next() {
            bucket.drain(&storage, &mut |records| {
                records.iter().try_for_each(|record| writer.push(record.value as u64, record.row.into()))
            })?;
        }
        writer.finish()
    })
}
