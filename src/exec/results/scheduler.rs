//! Works through buckets on all threads, splitting each until it fits in memory.

use std::sync::Mutex;

use slabtree_storage::Storage;

use super::bucket::Bucket;
use super::encoder::ChunkEncoder;
use super::lines::LineBuffer;
use super::row_store::RowStore;
use crate::columns::{PADDING, ResultChunk, ResultSink};
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::pipeline::{each, lock, ordered};

/// Offsets into a page or into loaded records have 32 bits.
const MOST_ROOM: usize = 1 << 30;
/// A thread can hold about this many copies of one row, and this much memory is allowed beyond M.
const ROW_COPIES: usize = 8;
const SPARE_BYTES: usize = 8 << 20;
/// The most chunks of lines that a thread keeps waiting for their turn.
const MOST_WAITING: usize = 256;

type BucketTask<'a, Buffers> = &'a mut dyn FnMut(&Storage, &Bucket, &mut Buffers) -> Result<()>;
type Next<'a> = &'a dyn Fn() -> Option<Bucket>;

/// The threads that attach rows, and the memory of each: five eighths for a bucket and its page,
/// and the rest for what is made of them.
#[derive(Clone, Copy)]
pub(super) struct BucketScheduler<'a> {
    context: &'a Context,
    pub workers: usize,
    share: usize,
    /// About the longest line.
    longest: usize,
}

/// What is done with each bucket.
pub(super) trait BucketWork: Sync {
    /// Buffers that a thread keeps from one bucket to the next.
    type Buffers: Default + Send;

    /// How many times too large `bucket` is to be worked on in `room` bytes.
    fn excess(&self, bucket: &Bucket, room: usize) -> u64;
}

/// How many times a page of the rows of `bucket` exceeds `room`. One row always fits.
pub(super) fn page_excess(rows: &RowStore, bucket: &Bucket, more_per_row: usize, room: usize) -> u64 {
    let bytes = rows.bytes_of(&bucket.rows) + bucket.row_count() * more_per_row as u64;
    if bucket.row_count() == 1 { 0 } else { bytes.div_ceil(room as u64) }
}

impl<'a> BucketScheduler<'a> {
    /// For so many `rows` and matches, whose lines may be `longest` bytes, in `memory` bytes.
    pub fn new(context: &'a Context, rows: u64, longest: usize, memory: usize) -> Self {
        let workers = context.workers(rows).min((memory / 4 + SPARE_BYTES) / (ROW_COPIES * longest + 1)).max(1);
        Self { context, workers, share: memory / workers, longest }
    }

    /// For one thread that makes no lines.
    pub fn alone(context: &'a Context) -> Self {
        Self { context, workers: 1, share: context.memory, longest: 0 }
    }

    /// What a thread has for a bucket.
    fn room(&self) -> usize {
        (self.share / 8 * 5).min(MOST_ROOM)
    }

    /// What a thread has for a [`PartitionWriter`](super::partitioner::PartitionWriter), beside
    /// the readers of a bucket and of its rows.
    pub fn partitioning_memory(&self) -> usize {
        self.share / 8 * 3 - 2 * self.context.storage.block()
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
        let room = self.room();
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

    /// Writes the lines that `work` makes of each bucket, in the buckets' order if `is_ordered`.
    pub fn write<W: BucketWork>(
        &self,
        kind: &W,
        buckets: Vec<Bucket>,
        is_ordered: bool,
        sink: &mut dyn ResultSink,
        work: impl Fn(&Storage, &Bucket, &mut W::Buffers, &mut LineBuffer<'_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let storage = self.context.enter(phase::WRITE, buckets.iter().map(|bucket| bucket.records).sum());
        let mut encoder = ChunkEncoder::new(sink, self.share / 16);
        // Too few threads leave the work of the sink to its own.
        encoder.chores.take_if(|_| self.workers.min(buckets.len()) < self.context.threads);
        let limit = encoder.limit;
        let make_lines = |bucket, buffers: &mut W::Buffers, lines: &mut LineBuffer<'_>| {
            self.descend(kind, bucket, buffers, &mut |storage, bucket, buffers| work(storage, bucket, buffers, lines))
        };

        // Each thread writes for itself, when the sink is free.
        let is_alone = self.workers.min(buckets.len()) <= 1;
        if is_alone || !is_ordered {
            let sink = Mutex::new(sink);
            return self.share_out(buckets, &|next| {
                let mut flush =
                    |buffer: &mut Vec<u8>| encoder.encode(buffer, |chunk| lock(&sink).put(chunk.borrowed()));
                let mut buffers = W::Buffers::default();
                let lines = LineBuffer::new(encoder.encoding, limit, &mut flush);
                let mut lines = if is_alone { lines.alone() } else { lines };
                std::iter::from_fn(next).try_for_each(|bucket| make_lines(bucket, &mut buffers, &mut lines))?;
                lines.flush()
            });
        }

        // This thread writes, and the others keep what is not yet due in a quarter of their memory.
        let for_waiting = self.share / 4 * self.workers / (self.workers + 2);
        let depth = (for_waiting / (encoder.chunk_bytes + self.longest)).min(MOST_WAITING);
        let states = (0..self.workers).map(|_| W::Buffers::default()).collect();
        let mut buckets = buckets.into_iter();
        let work = |buffers: &mut W::Buffers, bucket, send: &dyn Fn(ResultChunk<Vec<u8>>) -> Result<()>| {
            let take =
                |buffer: &mut Vec<u8>| std::mem::replace(buffer, Vec::with_capacity(limit + limit / 8 + PADDING));
            let mut flush = |buffer: &mut Vec<u8>| encoder.encode(buffer, |chunk| send(chunk.map(take)));
            let mut lines = LineBuffer::new(encoder.encoding, limit, &mut flush).alone();
            make_lines(bucket, buffers, &mut lines)?;
            lines.flush()
        };
        ordered(&storage, states, depth, |_| Ok(buckets.next()), work, |chunk| sink.put(chunk.borrowed()))
    }
}
