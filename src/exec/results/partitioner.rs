//! The first distribution of answers into buckets, on all threads at once.

use std::sync::Mutex;

use slabtree_storage::{Storage, Writer};

use super::bucket::{Bucket, shift_for};
use super::record::{Payload, RecordLayout};
use crate::columns::{PADDING, PaddedText, Side, Sides};
use crate::error::Result;
use crate::exec::answers::{AnswerTarget, Search};
use crate::exec::context::{Context, phase};
use crate::exec::question::Partners;
use crate::pipeline::lock;

/// A bucket of this many rows keeps its texts near the cache.
const CACHED_ROWS: u64 = 1 << 16;

/// Answers that are yet to be found.
pub(crate) struct Solver<'a> {
    pub rows: Sides<u64>,
    /// The memory that each of its threads leaves to the target.
    pub spare_memory: usize,
    /// It cannot refuse the job once it has given an answer.
    pub is_sure: bool,
    pub solve: Box<dyn FnOnce(AnswerTarget<'_>) -> Result<()> + 'a>,
}

#[cfg(test)]
impl Solver<'_> {
    /// The query and the value of each answer, as they come out of their buckets.
    pub fn sorted_records(self, context: &Context, value_bits: u32) -> Vec<(u64, u64)> {
        let mut found = Vec::new();
        for bucket in
            into_buckets(context, vec![self], Side::Queries, Payload { value_bits, has_text: false }, Partners::All)
                .unwrap()
        {
            let drained = bucket.drain(&context.storage, &mut |records| {
                found.extend(records.iter().map(|record| (record.row, record.value as u64)));
                Ok(())
            });
            drained.unwrap();
        }
        found.sort_unstable();
        found
    }
}

/// The answers of `solvers` that are `partners`, in buckets by their row of `side`. A record's value is the other half
/// of its answer. Only one by query may have a text, which is then a byte that says which solver it is of.
pub(super) fn into_buckets(
    context: &Context,
    solvers: Vec<Solver<'_>>,
    side: Side,
    payload: Payload,
    partners: Partners,
) -> Result<Vec<Bucket>> {
    let storage = context.storage.charging(phase::RESULT_SORT);
    let Solver { rows, spare_memory, .. } = solvers[0];
    let partitioner = ResultPartitioner::new(&storage, rows[side], payload, spare_memory);
    for (solver, number) in solvers.into_iter().zip(0..) {
        let tag = PaddedText { padded: &[number; 1 + PADDING], len: 1 };
        let collect = |search: Search<'_>| {
            let mut writer = partitioner.writer();
            search(&mut |answers| {
                let mut answers = answers.iter().filter(|answer| partners.allow(answer.query, answer.value as u64));
                match side {
                    _ if payload.has_text => answers.try_for_each(|it| writer.push_with_text(it.query, it.value, tag)),
                    Side::Queries => answers.try_for_each(|it| writer.push(it.query, it.value)),
                    Side::Intervals => answers.try_for_each(|it| writer.push(it.value as u64, it.query.into())),
                }
            })?;
            writer.finish()
        };
        (solver.solve)(AnswerTarget::Threads(&collect))?;
    }
    Ok(partitioner.finish())
}

/// Buckets that several threads fill at once. Bucket `i` has the rows whose `row >> shift` is `i`.
pub(crate) struct ResultPartitioner {
    storage: Storage,
    layout: RecordLayout,
    shift: u32,
    buckets: Mutex<Vec<Bucket>>,
}

impl ResultPartitioner {
    /// Buckets for so many `rows`, which each thread writes in `memory` bytes: a block for each.
    pub(super) fn new(storage: &Storage, rows: u64, payload: Payload, memory: usize) -> Self {
        let wanted_rows = CACHED_ROWS.min(memory as u64 / 64).max(1);
        Self::with_shift(storage, rows, payload, shift_for(rows, memory / storage.block()).max(wanted_rows.ilog2()))
    }

    /// Up to so many `buckets`, however few rows each then has: for rows with many records.
    pub(super) fn in_buckets(storage: &Storage, rows: u64, payload: Payload, buckets: usize) -> Self {
        Self::with_shift(storage, rows, payload, shift_for(rows, buckets))
    }

    fn with_shift(storage: &Storage, rows: u64, payload: Payload, shift: u32) -> Self {
        let layout = RecordLayout::new(shift, payload);
        let whole = Bucket::new(layout, 0..rows, payload.value_bits);
        Self { storage: storage.clone(), layout, shift, buckets: Mutex::new(whole.by_rows(shift)) }
    }

    pub fn writer(&self) -> PartitionWriter<'_> {
        let lists = (0..lock(&self.buckets).len()).map(|_| OpenList { writer: Writer::new(&self.storage), records: 0 });
        PartitionWriter {
            partitioner: self,
            layout: self.layout,
            shift: self.shift,
            lists: lists.collect(),
            joined: Vec::new(),
        }
    }

    /// The buckets, in order of row.
    pub(super) fn finish(self) -> Vec<Bucket> {
        std::mem::take(&mut lock(&self.buckets))
    }
}

struct OpenList {
    writer: Writer,
    records: u64,
}

/// One thread's way into a [`ResultPartitioner`].
pub(crate) struct PartitionWriter<'a> {
    partitioner: &'a ResultPartitioner,
    layout: RecordLayout,
    shift: u32,
    lists: Vec<OpenList>,
    /// Facts and their row are put together here.
    joined: Vec<u8>,
}

impl PartitionWriter<'_> {
    #[inline(always)]
    fn start(&mut self, row: u64) -> (&RecordLayout, &mut Writer) {
        let list = &mut self.lists[(row >> self.shift) as usize];
        list.records += 1;
        list.writer.prefetch();
        (&self.layout, &mut list.writer)
    }

    #[inline(always)]
    pub fn push(&mut self, row: u64, value: u128) -> Result<()> {
        let (layout, writer) = self.start(row);
        layout.write(writer, row, value)
    }

    #[inline(always)]
    pub fn push_with_text(&mut self, row: u64, value: u128, text: PaddedText<'_>) -> Result<()> {
        let (layout, writer) = self.start(row);
        layout.write_with_text(writer, row, value, text)
    }

    /// Adds a match that carries the `facts` and the `text` of its `other` row.
    #[inline(always)]
    pub fn push_row(&mut self, row: u64, other: u64, facts: &[u8], text: PaddedText<'_>) -> Result<()> {
        if facts.is_empty() {
            return self.push_with_text(row, other.into(), text);
        }
        let mut joined = std::mem::take(&mut self.joined);
        joined.clear();
        joined.extend_from_slice(facts);
        text.append_to(&mut joined);
        joined.extend_from_slice(&[0; PADDING]);
        let pushed =
            self.push_with_text(row, other.into(), PaddedText { padded: &joined, len: facts.len() + text.len });
        self.joined = joined;
        pushed
    }

    pub fn finish(self) -> Result<()> {
        for (index, OpenList { writer, records }) in self.lists.into_iter().enumerate() {
            let list = writer.finish()?;
            lock(&self.partitioner.buckets)[index].add(list, records);
        }
        Ok(())
    }
}
