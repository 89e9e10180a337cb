//! Brings answers that come in no order together with the rows that they name.
//!
//! No row is fetched from storage for a single match. Either all intervals fit in memory, or the
//! matches are first grouped by one table, take its rows along, and are then grouped by the other:
//!
//! ```text
//! few intervals     answers -> buckets by query ------------------------------------> lines
//! many intervals    answers -> buckets by interval -> carry its row -> by query ----> lines
//! ```
//!
//! Unordered lines carry whichever table has the shorter rows, and if both are small they need no buckets.

use slabtree_storage::Word;

use super::bucket_lines::{BucketLines, OtherRows, is_sorted};
use super::carrier::{Carrier, regroup};
use super::chain::{Chain, Pages};
use super::kept::{KeptRows, KeptTable};
use super::partitioner::{PartitionWriter, ResultPartitioner, Solver, into_buckets};
use super::record::Payload;
use super::scheduler::BucketScheduler;
use super::totals;
use crate::columns::{NO_ROW, Side, Sides};
use crate::error::Result;
use crate::exec::answers::{AnswerTarget, Search};
use crate::exec::context::{Context, phase};
use crate::exec::measure::FactLayout;
use crate::exec::question::{Codecs, Measure, Partners};

/// Rows beyond this are never held all at once: a page has offsets of 32 bits.
const MOST_RESIDENT: usize = 2 << 30;
/// Fetching rows at random from more text than this is slower than taking them along, unless the
/// average row is fetched more than `REUSES` times.
const NEAR_BYTES: u64 = 24 << 20;
const REUSES: u64 = 8;

#[derive(Clone, Copy)]
pub(crate) struct Materializer<'a, 'c> {
    pub chain: &'a Chain<'c>,
    pub tables: &'a Sides<KeptTable>,
    pub codecs: &'a Codecs,
    /// The intervals of consecutive queries lie near each other, and so are in the cache when they are fetched.
    pub is_local: bool,
}

impl Materializer<'_, '_> {
    /// Writes the lines for the answers of `solvers`, of which there is one for each codec that is searched.
    pub fn run(self, mut solvers: Vec<Solver<'_>>) -> Result<()> {
        let Self { chain: Chain { context, question, .. }, tables: Sides { intervals, queries }, .. } = self;
        if !self.codecs.searched[0].aggregate.names_intervals() {
            return totals::write(self.chain, queries, &self.codecs.asked, solvers);
        }
        let is_sorted = is_sorted(question, queries);
        let counts = Sides::from_fn(|side| self.tables[side].staged.rows);
        let has_places = |side: Side| counts[side] < NO_ROW.into();
        let are_small = intervals.bytes() + queries.bytes() <= NEAR_BYTES.min(context.memory.for_small_tables() as u64);
        // A solver that may yet refuse the job must not write, as nothing can be taken back.
        if !is_sorted && solvers[0].is_sure && are_small && Side::BOTH.into_iter().all(has_places) {
            return self.write_as_found(solvers.remove(0));
        }

        let room = context.memory.for_resident().min(MOST_RESIDENT) as u64;
        let fits = intervals.has_columns() || (intervals.bytes() <= room && has_places(Side::Intervals));
        let is_near = intervals.has_columns() || (fits && (self.is_local || intervals.bytes() <= NEAR_BYTES));
        let mean_bytes = |side: Side| self.tables[side].bytes() / counts[side].max(1);
        let carries_queries = !is_sorted && mean_bytes(Side::Queries) < mean_bytes(Side::Intervals);
        let carried = (!is_near && intervals.bytes() > 0).then_some(if carries_queries {
            Side::Queries
        } else {
            Side::Intervals
        });
        let first = carried.unwrap_or(Side::Queries);
        // In one table most pairs are of a row with itself, and are not worth carrying to the chain.
        let partners = if question.is_filtered() { question.partners } else { Partners::All };
        let payload = Payload { value_bits: counts[first.other()].bit_length(), has_text: false };
        let mut buckets = into_buckets(context, solvers, first, payload, partners)?;

        // Now that the matches are counted, holding the intervals may pay after all.
        let matches: u64 = buckets.iter().map(|bucket| bucket.records).sum();
        let carried = carried.filter(|_| !fits || matches / REUSES <= counts.intervals);
        let held = if carried.is_none() { intervals.bytes().min(room) as usize } else { 0 };
        let longest = intervals.longest() + queries.longest();
        let scheduler = BucketScheduler::new(
            context,
            counts.intervals + counts.queries + matches,
            longest,
            context.memory.steps - held,
        );
        let storage = context.enter(phase::RESULT_SORT, matches);
        let _reservation = storage.reserve(held)?;

        let carrier = carried.map(|side| Carrier::new(&storage, &self.tables[side], matches)).transpose()?;
        // The second distribution, if the first did not leave the matches where their lines are made.
        let last = carried.map_or(Side::Queries, Side::other);
        if last != first {
            let needs_numbers =
                carried.is_none() || is_sorted || question.is_filtered() || question.measure == Measure::RowNumbers;
            let value_bits = if needs_numbers { counts[first].bit_length() } else { 0 };
            let payload = Payload { value_bits, has_text: carried.is_some() };
            let page_bytes = carrier.as_ref().map_or(0, |carrier| carrier.page_bytes(&buckets));
            let (regrouping, for_lists) = scheduler.for_regrouping(page_bytes);
            let partitioner = ResultPartitioner::new(&storage, counts[last], payload, for_lists);
            regroup(context, regrouping, carrier.as_ref(), buckets, &partitioner)?;
            buckets = partitioner.finish();
        }
        let other = match carried {
            None if fits => OtherRows::Resident(intervals.resident(
                &storage,
                scheduler.workers,
                self.chain.writer.batcher.as_deref(),
                0,
            )?),
            _ => {
                let table = &self.tables[last.other()];
                let has_rows = !matches!(table.rows, KeptRows::Unwritten);
                OtherRows::Carried { layout: table.layout, has_rows, compressor: carrier.and_then(|it| it.compressor) }
            }
        };
        BucketLines::new(self.chain, last, &self.tables[last], other, self.codecs, &buckets)
            .write_all(scheduler, buckets)
    }

    /// Each thread of the search writes the lines of its answers, with nothing stored.
    fn write_as_found(self, solver: Solver<'_>) -> Result<()> {
        let Chain { context, writer, .. } = self.chain;
        let storage = context.storage.charging(phase::WRITE);
        let _reservation = storage.reserve((self.tables.intervals.bytes() + self.tables.queries.bytes()) as usize)?;
        let intervals = self.tables.intervals.resident(&storage, 1, writer.batcher.as_deref(), 0)?;
        let queries = self.tables.queries.resident(&storage, 1, None, 0)?;
        let write = |search: Search<'_>| {
            context.meter.write_early();
            let pages = &Pages { queries: queries.page(), intervals: intervals.page(), codecs: &self.codecs.asked };
            let mut lines = self.chain.lines(None, solver.spare_memory / 4);
            search(&mut |answers| {
                storage.check()?;
                let (queries, intervals): (Vec<_>, Vec<_>) =
                    answers.iter().map(|it| (it.query as u32, it.value as u32)).unzip();
                lines.add_pairs(pages, &queries, &intervals)
            })?;
            lines.close_page(pages)?;
            lines.finish()
        };
        (solver.solve)(AnswerTarget::Threads(&write))
    }
}

/// Matches that come with their intervals' facts and rows, and so need only be grouped by query.
pub(crate) struct MatchesByQuery {
    partitioner: ResultPartitioner,
    /// The longest text, which whoever writes them has to set.
    pub longest: usize,
}

impl MatchesByQuery {
    /// Its `writers` together take an eighth of the job's memory, or two blocks each.
    pub fn new(context: &Context, queries: u64, writers: usize) -> Self {
        /// A table has fewer than 2^62 rows, and how many is not yet known.
        const ROW_BITS: u32 = 62;
        /// These are enough for threads to finish at about the same time.
        const BUCKETS_PER_THREAD: usize = 4;
        let storage = context.storage.charging(phase::RESULT_SORT);
        let buckets = (context.memory.for_lines(writers) / storage.block()).min(BUCKETS_PER_THREAD * context.threads);
        let payload = Payload { value_bits: ROW_BITS, has_text: true };
        Self { partitioner: ResultPartitioner::in_buckets(&storage, queries, payload, buckets), longest: 0 }
    }

    pub fn writer(&self) -> PartitionWriter<'_> {
        self.partitioner.writer()
    }

    /// Writes the lines, now that there are known to be so many `intervals`. Their facts have this `layout`.
    pub fn write(
        self,
        chain: &Chain<'_>,
        queries: &KeptTable,
        intervals: u64,
        layout: FactLayout,
        codecs: &Codecs,
    ) -> Result<()> {
        let mut buckets = self.partitioner.finish();
        buckets.iter_mut().for_each(|bucket| bucket.values = 0..1 << intervals.bit_length());
        let matches: u64 = buckets.iter().map(|bucket| bucket.records).sum();
        let longest = self.longest + layout.bytes() + queries.longest();
        let scheduler =
            BucketScheduler::new(chain.context, queries.staged.rows + matches, longest, chain.context.memory.steps);
        let other = OtherRows::Carried { layout, has_rows: chain.question.rows.intervals, compressor: None };
        BucketLines::new(chain, Side::Queries, queries, other, codecs, &buckets).write_all(scheduler, buckets)
    }
}
