//! The records of each part of the line, sorted by time.
//!
//! Each thread takes pieces as it is free, and keeps a sorter for every part, so that none waits
//! for another.

use std::ops::RangeInclusive;
use std::sync::Mutex;

use slabtree_storage::sort::{Keyed, Runs, Sorter};
use slabtree_storage::{Storage, Wide, Word};

use super::division::Division;
use super::pass::{Pass, RecordMaker};
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::pipeline::{each, lock};
use crate::tree::{Mode, QueryOf, SegmentOf, endpoints};

/// A batch is short, since each thread has one for every part, and rows in order fill them all in turn.
const BATCH_RECORDS: usize = 64;

/// Everything that one tree gets.
pub(super) struct Partition {
    pub span: RangeInclusive<Wide>,
    pub segments: Runs,
    pub segment_count: u64,
    pub queries: Runs,
    pub endpoints: Runs,
}

impl Partition {
    /// Sorts a part whose sorts were put off from `scratch` into `pool`, in `memory` bytes.
    pub fn load<M: Mode>(self, scratch: &Storage, pool: &Storage, memory: usize) -> Result<Self> {
        Ok(Self {
            segments: sorted::<SegmentOf<M>>(self.segments, scratch, pool, memory)?,
            queries: sorted::<QueryOf<M>>(self.queries, scratch, pool, memory)?,
            endpoints: sorted::<M::X>(self.endpoints, scratch, pool, memory)?,
            ..self
        })
    }
}

fn sorted<R: Keyed>(runs: Runs, scratch: &Storage, pool: &Storage, memory: usize) -> Result<Runs> {
    let mut sorter = Sorter::<R>::new(pool, memory - scratch.block())?;
    sorter.take(scratch, runs)?;
    Ok(sorter.into_runs()?)
}

/// One thread's sorter for each part.
struct Sorters<R: Keyed>(Vec<Sorter<R>>);

impl<R: Keyed> Sorters<R> {
    fn new(storage: &Storage, division: &Division, memory: usize) -> Result<Self> {
        let sorter =
            |_| if division.pool.is_some() { Ok(Sorter::deferred(storage)) } else { Sorter::new(storage, memory) };
        Ok(Self((0..division.bounds.parts()).map(sorter).collect::<std::result::Result<_, _>>()?))
    }

    fn finish(self, parts: &Mutex<Vec<Partition>>, field: fn(&mut Partition) -> &mut Runs) -> Result<()> {
        for (part, sorter) in self.0.into_iter().enumerate() {
            let runs = sorter.into_runs()?;
            field(&mut lock(parts)[part]).join(runs);
        }
        Ok(())
    }
}

/// Deals `records` out to the parts from the first to the last that `parts_of` names. The `batches` are empty before
/// and after.
#[inline(always)]
fn scatter<R: Copy>(
    records: &[R],
    batches: &mut [Vec<R>],
    parts_of: impl Fn(&R) -> (usize, usize),
    mut give: impl FnMut(usize, &[R]) -> Result<()>,
) -> Result<()> {
    if batches.len() == 1 {
        return give(0, records);
    }
    let mut flush = |part, batch: &mut Vec<R>| give(part, batch).map(|()| batch.clear());
    for record in records {
        let (first, last) = parts_of(record);
        for (part, batch) in (first..).zip(&mut batches[first..last + 1]) {
            batch.push(*record);
            if batch.len() == BATCH_RECORDS {
                flush(part, batch)?;
            }
        }
    }
    batches.iter_mut().enumerate().try_for_each(|(part, batch)| flush(part, batch))
}

pub(super) fn sort<M: Mode>(context: &Context, pass: Pass<'_>, division: &Division) -> Result<Vec<Partition>> {
    let Division { ref bounds, workers, shape, .. } = *division;
    let [reading, sorting, building] =
        &[phase::READ, phase::TIME_SORT, phase::ENDPOINT_SORT].map(|phase| context.storage.charging(phase));
    let count = bounds.parts();
    let end = pass.segments.placement.line.end();
    let part = |part| {
        let (segments, queries, endpoints) = Default::default();
        Partition { span: bounds.span(part, end), segments, segment_count: 0, queries, endpoints }
    };
    let parts = Mutex::new((0..count).map(part).collect::<Vec<_>>());
    let bounds = bounds.narrowed::<M::X>();
    let memory = (context.memory.for_dealing() - 2 * sorting.block()) / workers / count;

    let scan = Mutex::new(pass.scan(pass.queries, reading));
    let reach = Mutex::new(M::X::MIN);
    each(sorting, workers, &|_| {
        let mut maker = RecordMaker::<M>::new(pass, M::X::MIN);
        let mut sorters = Sorters::new(sorting, division, memory)?;
        let mut queries = Vec::new();
        let mut batches = vec![Vec::new(); count];
        while lock(&scan).next(&mut maker.morsel)? {
            maker.queries(&mut queries);
            let parts_of = |query: &QueryOf<M>| (bounds.part_of(query.at), bounds.part_of(query.at));
            scatter(&queries, &mut batches, parts_of, |part, batch| Ok(sorters.0[part].extend(batch)?))?;
            context.meter.advance(maker.rows());
        }
        sorters.finish(&parts, |part| &mut part.queries)?;
        let mut reach = lock(&reach);
        *reach = maker.reach.max(*reach);
        Ok(())
    })?;

    let stride = shape.sample_stride::<M>(pass.segment_count::<M>() / count as u64);
    let reach = *lock(&reach);
    *lock(&scan) = pass.scan(pass.segments, reading);
    each(sorting, workers, &|_| {
        let mut maker = RecordMaker::<M>::new(pass, reach);
        let mut sorters = Sorters::new(sorting, division, memory / 4 * 3)?;
        let mut segments = Vec::new();
        let mut batches = vec![Vec::new(); count];
        let mut scattered = vec![0_u64; count];
        let mut ends = Sorters::new(building, division, memory / 4)?;
        let mut sampled = Vec::new();
        while lock(&scan).next(&mut maker.morsel)? {
            maker.segments(&mut segments);
            let parts_of = |segment: &SegmentOf<M>| (bounds.part_of(segment.lo), bounds.part_of(segment.hi));
            scatter(&segments, &mut batches, parts_of, |part, batch| {
                let span = bounds.span(part, M::X::from_wide(end));
                let skipped = scattered[part].next_multiple_of(stride) - scattered[part];
                sampled.clear();
                for segment in batch.iter().skip(skipped as usize).step_by(stride as usize) {
                    sampled.extend(endpoints(segment.lo, segment.hi, &span));
                }
                ends.0[part].extend(&sampled)?;
                sorters.0[part].extend(batch)?;
                scattered[part] += batch.len() as u64;
                Ok(())
            })?;
            context.meter.advance(maker.rows());
        }
        lock(&parts).iter_mut().zip(scattered).for_each(|(part, scattered)| part.segment_count += scattered);
        sorters.finish(&parts, |part| &mut part.segments)?;
        ends.finish(&parts, |part| &mut part.endpoints)
    })?;
    Ok(std::mem::take(&mut *lock(&parts)))
}
