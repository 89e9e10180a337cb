//! A whole stabbing job on one in-memory tree: a sweep over time that inserts each item when it
//! comes to life, removes it after its last moment, and answers the probes in between.

mod ranks;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;

use ranks::{EventKind, RankedJob};
pub(crate) use ranks::{Item, Probe};

use crate::Engine;
use crate::cores::{
    BitsTree, DynamicTree, Error, HeapBuilder, RedBlack, Report, SegmentTree, Total, WeightBalanced, Zip,
};

/// Calls `each` with the index of the probe and of the item for every match, in no set order,
/// until it breaks. A BITS tree can reach its list limit after some matches have been passed on.
pub(crate) fn report<X: Ord + Copy, T: Ord + Copy, B>(
    engine: Engine,
    items: &[Item<X, T>],
    probes: &[Probe<X, T>],
    mut each: impl FnMut(usize, usize) -> ControlFlow<B>,
) -> Result<ControlFlow<B>, Error> {
    let mut outcome = ControlFlow::Continue(());
    report_planned(engine, &RankedJob::new(items, probes)?, &mut |probe, item| {
        each(probe, item).map_break(|reason| outcome = ControlFlow::Break(reason))
    })?;
    Ok(outcome)
}

/// For each probe, the wrapping sum of the weights of its matches. Only `UnionCopy` and `Bits`
/// visit the matches.
pub(crate) fn total<X: Ord + Copy, T: Ord + Copy>(
    engine: Engine,
    items: &[Item<X, T>],
    probes: &[Probe<X, T>],
) -> Result<Vec<i128>, Error> {
    let weights: Vec<_> = items.iter().map(|item| item.weight).collect();
    total_planned(engine, &RankedJob::new(items, probes)?, &weights)
}

type Sink<'a> = &'a mut dyn FnMut(usize, usize) -> ControlFlow<()>;

fn report_planned(engine: Engine, ranks: &RankedJob, sink: Sink) -> Result<(), Error> {
    match engine {
        Engine::Heap => list(heap(ranks).listing()?, ranks, sink),
        Engine::Zip => list(DynamicTree::listing(Zip::new()), ranks, sink),
        // The tree of van Kreveld and Overmars is the red-black tree with union-copy sets.
        Engine::RedBlack | Engine::UnionCopy => list(DynamicTree::listing(RedBlack::new()), ranks, sink),
        Engine::WeightBalanced => list(DynamicTree::listing(WeightBalanced::default()), ranks, sink),
        Engine::Bits => list(BitsTree::new(), ranks, sink),
        Engine::External => unreachable!("that tree is not in memory"),
    }
}

fn total_planned(engine: Engine, ranks: &RankedJob, weights: &[i128]) -> Result<Vec<i128>, Error> {
    let mut totals = vec![0_i128; ranks.points.len()];
    let out = &mut totals;
    match engine {
        Engine::Heap => add(heap(ranks).summing()?, ranks, weights, out),
        Engine::Zip => add(DynamicTree::summing(Zip::new()), ranks, weights, out),
        Engine::RedBlack => add(DynamicTree::summing(RedBlack::new()), ranks, weights, out),
        Engine::WeightBalanced => add(DynamicTree::summing(WeightBalanced::default()), ranks, weights, out),
        Engine::UnionCopy | Engine::Bits | Engine::External => report_planned(engine, ranks, &mut |probe, item| {
            out[probe] = out[probe].wrapping_add(weights[item]);
            ControlFlow::Continue(())
        }),
    }?;
    Ok(totals)
}

fn heap(ranks: &RankedJob) -> HeapBuilder<u32> {
    HeapBuilder::new(0..=ranks.last_rank).half_open()
}

fn list(tree: impl Report<u32, Value = u32>, ranks: &RankedJob, sink: Sink) -> Result<(), Error> {
    sweep(
        tree,
        ranks,
        |item| item as u32,
        |tree, probe| tree.report(ranks.points[probe], |_, item| sink(probe, item as usize)),
    )
}

fn add(
    tree: impl Total<u32, Value = i128>,
    ranks: &RankedJob,
    weights: &[i128],
    totals: &mut [i128],
) -> Result<(), Error> {
    sweep(
        tree,
        ranks,
        |item| weights[item],
        |tree, probe| {
            totals[probe] = tree.total(ranks.points[probe]);
            ControlFlow::Continue(())
        },
    )
}

fn sweep<S: SegmentTree<u32>>(
    mut tree: S,
    ranks: &RankedJob,
    value: impl Fn(usize) -> S::Value,
    mut answer: impl FnMut(&S, usize) -> ControlFlow<()>,
) -> Result<(), Error> {
    let mut handles = vec![None; ranks.ranges.len()];
    for &(kind, number) in &ranks.events {
        let number = number as usize;
        match kind {
            EventKind::Start => {
                handles[number] = Some(tree.insert(ranks.ranges[number].clone(), value(number))?);
            }
            EventKind::Probe => {
                if answer(&tree, number).is_break() {
                    break;
                }
            }
            EventKind::End => {
                tree.remove(handles[number].ok_or(Error::StaleHandle)?)?;
            }
        }
    }
    Ok(())
}
