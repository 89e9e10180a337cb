//! Works through buckets on all threads, splitting each until it fits in memory.

use std::sync::Mutex;

use slabtree_storage::Storage;

use super::bucket::Bucket;
use super::chain::{Chain, Lines};
use super::kept::KeptTable;
use crate::columns::NO_ROW;
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::pipeline::{Spares, each, in_turns, lock};

/// Offsets into a page or into loaded records have 32 bits.
const MOST_ROOM: usize = 1 << 30;
/// A thread can hold about this many copies of one row, and this much memory is allowed beyond M.
const ROW_COPIES: usize = 8;
const SPARE_BYTES: usize = 8 << 20;

type BucketTask<'a, Buffers> = &'a mut dyn FnMut(&Storage, &Bucket, &mut Buffers) -> Result<()>;
type Next<'a> = &'a dyn Fn() -> Option<Bucket>;

/// The threads that attach rows, and the memory of each.
#[derive(Clone, Copy)]
pub(super) struct BucketScheduler<'a> {
    context: &'a Context,
    pub workers: usize,
    share: usize,
    /// It is the part of a share that is for a bucket and its page. The rest is for what is made of them.
    room: usize,
}

/// What is done with each bucket.
pub(super) trait BucketWork: Sync {
    /// Buffers that a thread keeps from one bucket to the next.
    type Buffers: Default + Send;

    /// How many times too large `bucket` is to be worked on in `room` bytes.
    fn excess(&self, bucket: &Bucket, room: usize) -> u64;
}

/// How many times a page of the rows of `bucket` exceeds `room`, or the places that a page has. One row always fits.
pub(super) fn page_excess(table: &KeptTable, bucket: &Bucket, more_per_row: usize, room: usize) -> u64 {
    let bytes = table.bytes_of(&bucket.rows) + bucket.row_count() * more_per_row as u64;
    if bucket.row_count() == 1 {
        0
    } else {
        bytes.div_ceil(room as u64).max(bucket.row_count().div_ceil(u64::from(NO_ROW / 2)))
    }
}

impl<'a> BucketScheduler<'a> {
    /// For so many `rows` and matches, whose lines may be `longest` bytes, in `memory` bytes.
    pub fn new(context: &'a Context, rows: u64, longest: usize, memory: usize) -> Self {
        let workers = context.workers(rows).min((memory / 4 + SPARE_BYTES) / (ROW_COPIES * longest + 1)).max(1);
        let share = memory / workers;
        Self { context, workers, share, room: (share / 8 * 5).min(MOST_ROOM) }
    }

    /// A scheduler for moving records to other buckets, whose pages take up to `page_bytes`, and the memory of each
    /// thread's [`PartitionWriter`](super::partitioner::PartitionWriter). The writer gets all that the pages leave.
    pub fn for_regrouping(self, page_bytes: u64) -> (Self, usize) {
        let room = page_bytes.max(self.share as u64 / 4).min(self.room as u64) as usize;
        let readers = 2 * self.context.storage.block();
        (Self { room, ..self }, self.share - room - readers)
    }

    /// Calls `work` with the parts of `bucket` that fit, in order.
    pub fn descend<W: BucketWork>(
        &self,
        kind: &W,
        bucket: Bucket,
        buffers: &mut W::Buffers,
        work: BucketTask<'_, W::Buffers>,
    ) -> Result<()> {
        let storage = self.context.storage.charging(phase::RESULT_SORT);
        let room = self.room;
        let mut waiting = vec![bucket];
        while let Some(bucket) = waiting.pop() {
            storage.check()?;
            let excess = kind.excess(&bucket, room);
            if excess > 1 && bucket.can_split() {
                // The parts' open blocks need the room that the buffers hold.
                *buffers = W::Buffers::default();
                let parts = (room / storage.block()).min(usize::try_from(8 * excess).unwrap_or(usize::MAX));
                waiting.extend(bucket.split(&storage, parts)?.into_iter().rev());
            } else {
                let _reservation = storage.reserve(room)?;
                work(&storage, &bucket, buffers)?;
                self.context.meter.advance(bucket.records);
            }
        }
        Ok(())
    }

    /// Runs `work` on every thread, with a function that gives it the next bucket.
    pub fn share_out(&self, buckets: Vec<Bucket>, work: &(dyn Fn(Next<'_>) -> Result<()> + Sync)) -> Result<()> {
        let threads = self.workers.min(buckets.len());
        let buckets = Mutex::new(buckets.into_iter());
        each(&self.context.storage, threads, &|_| work(&|| lock(&buckets).next()))
    }

    /// Writes the lines that `work` makes of each bucket, with buffers that its thread keeps.
    pub fn write<Buffers: Default + Send>(
        &self,
        chain: &Chain<'_>,
        buckets: Vec<Bucket>,
        work: impl Fn(Bucket, &mut Buffers, &mut Lines<'_, '_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let storage = self.context.enter(phase::WRITE, buckets.iter().map(|bucket| bucket.records).sum());
        let threads = self.workers.min(buckets.len()).max(1);
        let mut buckets = buckets.into_iter();
        let spares = Spares::new();
        in_turns(&storage, threads, &mut || Ok(buckets.next()), &|bucket, turn| {
            let mut lines = chain.lines(chain.question.is_ordered.then_some(turn), self.share / 4);
            spares.with(Buffers::default, |buffers| work(bucket, buffers, &mut lines))?;
            lines.finish()
        })
    }
}
