//! Works through buckets on all threads, splitting each until it fits in memory.

use std::sync::Mutex;

use slabtree_storage::Storage;

use super::lines::Lines;
use super::texts::Texts;
use crate::columns::PADDING;
use crate::error::Result;
use crate::formats::output::{Output, Piece, Shaper};
use crate::jobs::context::{Context, phase};
use crate::jobs::spread::Bucket;
use crate::pipeline::{each, lock, ordered};

/// Offsets into a page or into loaded records have 32 bits.
const MOST_ROOM: usize = 1 << 30;
/// A thread can hold about this many copies of one row, and this much memory is allowed beyond M.
const ROW_COPIES: usize = 8;
const SPARE_BYTES: usize = 8 << 20;

type Work<'a, Buffers> = &'a mut dyn FnMut(&Storage, &Bucket, &mut Buffers) -> Result<()>;
type Next<'a> = &'a dyn Fn() -> Option<Bucket>;

/// The threads that attach rows, and the memory of each.
#[derive(Clone, Copy)]
pub(super) struct Crew<'a> {
    context: &'a Context,
    pub workers: usize,
    share: usize,
    /// About the longest line.
    longest: usize,
}

/// What is done with each bucket.
pub(super) trait Visit: Sync {
    /// Buffers that a thread keeps from one bucket to the next.
    type Buffers: Default + Send;

    /// How many times too large `bucket` is to be worked on in `room` bytes.
    fn excess(&self, bucket: &Bucket, room: usize) -> u64;
}

/// How many times a page of the rows of `bucket` exceeds `room`. One row always fits.
pub(super) fn page_excess(texts: &Texts, bucket: &Bucket, more_per_row: usize, room: usize) -> u64 {
    let bytes = texts.bytes_of(&bucket.rows) + bucket.row_count() * more_per_row as u64;
    if bucket.row_count() == 1 { 0 } else { bytes.div_ceil(room as u64) }
}

impl<'a> Crew<'a> {
    /// A crew for `rows`, among them those of `texts`, in `memory` bytes.
    pub fn new(context: &'a Context, rows: u64, texts: &[&Texts], memory: usize) -> Self {
        let longest: usize = texts.iter().map(|texts| texts.longest).sum();
        let workers = context.workers(rows).min((memory / 4 + SPARE_BYTES) / (ROW_COPIES * longest + 1)).max(1);
        Self { context, workers, share: memory / workers, longest }
    }

    /// What a thread has for a bucket. The rest is for what it makes of it.
    fn room(&self) -> usize {
        (self.share / 8 * 5).min(MOST_ROOM)
    }

    /// What a thread has for a [`Spreader`](crate::jobs::spread::Spreader).
    pub fn spreading_memory(&self) -> usize {
        self.share / 8 * 3 - 2 * self.context.storage.block()
    }

    /// Calls `work` with the parts of `bucket` that fit, in order.
    pub fn descend<V: Visit>(
        &self,
        visit: &V,
        bucket: Bucket,
        buffers: &mut V::Buffers,
        work: Work<'_, V::Buffers>,
    ) -> Result<()> {
        let (storage, room) = (self.context.storage.charging(phase::RESULT_SORT), self.room());
        let mut waiting = vec![bucket];
        while let Some(bucket) = waiting.pop() {
            storage.check()?;
            let excess = visit.excess(&bucket, room);
            if excess > 1
                && (bucket.row_count() > 1 || bucket.values.end - bucket.values.start > 1 && bucket.records > 1)
            {
                *buffers = V::Buffers::default();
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
    pub fn write<V: Visit>(
        &self,
        visit: &V,
        buckets: Vec<Bucket>,
        is_ordered: bool,
        output: &mut Output,
        work: impl Fn(&Storage, &Bucket, &mut V::Buffers, &mut Lines<'_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let storage = self.context.enter(phase::WRITE, buckets.iter().map(|bucket| bucket.records).sum());
        let (encoding, shaper) = (output.encoding(), Shaper::new(output, self.share / 16));
        let limit = shaper.limit;
        let make = |bucket, buffers: &mut V::Buffers, lines: &mut Lines<'_>| {
            self.descend(visit, bucket, buffers, &mut |storage, bucket, buffers| work(storage, bucket, buffers, lines))
        };
        let is_alone = self.workers.min(buckets.len()) <= 1;
        if is_alone || !is_ordered {
            let output = Mutex::new(output);
            return self.share_out(buckets, &|next| {
                let mut flush = |buffer: &mut Vec<u8>| shaper.shape(buffer, |piece| lock(&output).put(piece));
                let (mut buffers, lines) = (V::Buffers::default(), Lines::new(encoding, limit, &mut flush));
                let mut lines = if is_alone { lines.alone() } else { lines };
                std::iter::from_fn(next).try_for_each(|bucket| make(bucket, &mut buffers, &mut lines))?;
                lines.flush()
            });
        }
        let depth = (self.share / 4 * self.workers / (self.workers + 2) / (shaper.piece_bytes + self.longest)).min(256);
        let (states, mut buckets) = ((0..self.workers).map(|_| V::Buffers::default()).collect(), buckets.into_iter());
        let work = |buffers: &mut V::Buffers, bucket, send: &dyn Fn(Piece<Vec<u8>>) -> Result<()>| {
            let take =
                |buffer: &mut Vec<u8>| std::mem::replace(buffer, Vec::with_capacity(limit + limit / 8 + PADDING));
            let mut flush = |buffer: &mut Vec<u8>| shaper.shape(buffer, |piece| send(piece.map(take)));
            let mut lines = Lines::new(encoding, limit, &mut flush).alone();
            make(bucket, buffers, &mut lines)?;
            lines.flush()
        };
        ordered(&storage, states, depth, |_| Ok(buckets.next()), work, |piece| output.put(piece))
    }
}
