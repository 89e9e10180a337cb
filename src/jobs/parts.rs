//! The records of each part of the line, sorted by time.
//!
//! Each thread takes pieces as it is free, and keeps a sorter for every part, so that none waits
//! for another.

use std::ops::RangeInclusive;
use std::sync::Mutex;

use slabtree_storage::sort::{Keyed, Runs, Sorter};
use slabtree_storage::{Storage, Wide, Word};

use super::context::{Context, phase};
use super::cuts::Cuts;
use super::pass::{Maker, Pass};
use crate::error::Result;
use crate::pipeline::{each, lock};
use crate::tree::{Fold, Mode, QueryOf, SegmentOf, TreeShape as Shape, endpoints};

/// Everything that one tree gets.
pub(super) struct Part {
    pub span: RangeInclusive<Wide>,
    pub segments: Runs,
    pub segment_count: u64,
    pub queries: Runs,
    pub endpoints: Runs,
}

/// One thread's sorter for each part.
struct Sorters<R: Keyed>(Vec<Sorter<R>>);

impl<R: Keyed> Sorters<R> {
    fn new(storage: &Storage, count: usize, memory: usize) -> Result<Self> {
        let mut sorters = Vec::new();
        for _ in 0..count {
            sorters.push(Sorter::new(storage, memory)?);
        }
        Ok(Self(sorters))
    }

    fn finish(self, parts: &Mutex<Vec<Part>>, field: fn(&mut Part) -> &mut Runs) -> Result<()> {
        for (part, sorter) in self.0.into_iter().enumerate() {
            let runs = sorter.into_runs()?;
            field(&mut lock(parts)[part]).join(runs);
        }
        Ok(())
    }
}

/// Deals `records` out to the parts from the first to the last that `parts_of` names.
#[inline(always)]
fn deal<R: Copy>(records: &mut Vec<R>, hands: &mut [Vec<R>], parts_of: impl Fn(&R) -> (usize, usize)) {
    if let [hand] = hands {
        return std::mem::swap(hand, records);
    }
    hands.iter_mut().for_each(Vec::clear);
    for record in records {
        let (first, last) = parts_of(record);
        hands[first].push(*record);
        if first != last {
            hands[first + 1..=last].iter_mut().for_each(|hand| hand.push(*record));
        }
    }
}

pub(super) fn sort<M: Mode>(context: &Context, pass: Pass<'_>, cuts: &Cuts<Wide>, shape: Shape) -> Result<Vec<Part>> {
    let [reading, sorting, building] =
        &[phase::READ, phase::TIME_SORT, phase::ENDPOINT_SORT].map(|phase| context.storage.charging(phase));
    let (count, end) = (cuts.parts(), pass.segments.reading.line.end());
    let part = |part| {
        let (segments, queries, endpoints) = Default::default();
        Part { span: cuts.span(part, end), segments, segment_count: 0, queries, endpoints }
    };
    let (parts, cuts) = (Mutex::new((0..count).map(part).collect::<Vec<_>>()), cuts.narrowed::<M::X>());
    let memory = (context.memory / 8 * 7 - 2 * sorting.block()) / count / count;

    let (scan, reach) = (Mutex::new(pass.queries.table.scan(reading, pass.is_last)), Mutex::new(M::X::MIN));
    each(sorting, count, &|_| {
        let (mut maker, mut sorters) = (Maker::<M>::new(pass, M::X::MIN), Sorters::new(sorting, count, memory)?);
        let (mut queries, mut hands) = (Vec::new(), vec![Vec::new(); count]);
        while lock(&scan).next(&mut maker.piece)? {
            maker.queries(&mut queries);
            deal(&mut queries, &mut hands, |query: &QueryOf<M>| (cuts.part_of(query.at), cuts.part_of(query.at)));
            for (sorter, hand) in sorters.0.iter_mut().zip(&hands) {
                sorter.extend(hand)?;
            }
            context.meter.advance(maker.rows());
        }
        sorters.finish(&parts, |part| &mut part.queries)?;
        let mut reach = lock(&reach);
        *reach = maker.reach.max(*reach);
        Ok(())
    })?;

    let expected = pass.segments.table.rows * if M::FOLD == Fold::Sum && pass.is_timed() { 2 } else { 1 };
    let (stride, reach) = (shape.sample_stride::<M>(expected / count as u64), *lock(&reach));
    *lock(&scan) = pass.segments.table.scan(reading, pass.is_last);
    each(sorting, count, &|_| {
        let (mut maker, mut sorters) = (Maker::<M>::new(pass, reach), Sorters::new(sorting, count, memory / 4 * 3)?);
        let (mut segments, mut hands, mut dealt) = (Vec::new(), vec![Vec::new(); count], vec![0_u64; count]);
        let (mut ends, mut sampled) = (Sorters::new(building, count, memory / 4)?, Vec::new());
        while lock(&scan).next(&mut maker.piece)? {
            maker.segments(&mut segments);
            deal(&mut segments, &mut hands, |segment: &SegmentOf<M>| {
                (cuts.part_of(segment.lo), cuts.part_of(segment.hi))
            });
            for (part, hand) in hands.iter().enumerate() {
                let (span, skipped) =
                    (cuts.span(part, M::X::from_wide(end)), dealt[part].next_multiple_of(stride) - dealt[part]);
                sampled.clear();
                for segment in hand.iter().skip(skipped as usize).step_by(stride as usize) {
                    sampled.extend(endpoints(segment.lo, segment.hi, &span));
                }
                ends.0[part].extend(&sampled)?;
                sorters.0[part].extend(hand)?;
                dealt[part] += hand.len() as u64;
            }
            context.meter.advance(maker.rows());
        }
        lock(&parts).iter_mut().zip(dealt).for_each(|(part, dealt)| part.segment_count += dealt);
        sorters.finish(&parts, |part| &mut part.segments)?;
        ends.finish(&parts, |part| &mut part.endpoints)
    })?;
    Ok(std::mem::take(&mut *lock(&parts)))
}
