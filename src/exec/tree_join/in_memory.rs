//! A pass on one of the in-memory trees.

use std::ops::ControlFlow;

use slabtree_storage::{Wide, Word};

use super::pass::{Pass, RecordMaker};
use super::sweep::{self, Item, Probe};
use crate::error::{Error, Result};
use crate::exec::answers::AnswerTarget;
use crate::exec::context::{Context, phase};
use crate::tree::{Fold, Widest};

/// Answers are passed on this many at a time.
const BATCH: usize = 1024;

struct Loaded<X> {
    items: Vec<Item<X, X>>,
    values: Vec<Wide>,
    probes: Vec<Probe<X, X>>,
    ids: Vec<u64>,
}

fn load<X: Word>(context: &Context, pass: Pass<'_>) -> Result<Loaded<X>> {
    let storage = context.storage.charging(phase::READ);
    let mut loaded = Loaded { items: Vec::new(), values: Vec::new(), probes: Vec::new(), ids: Vec::new() };
    let mut maker = RecordMaker::<Widest<X>>::new(pass, X::MIN);
    let mut queries = Vec::new();
    let mut segments = Vec::new();
    let mut scan = pass.scan(pass.queries, &storage);
    while scan.next(&mut maker.morsel)? {
        maker.queries(&mut queries);
        loaded.probes.extend(queries.iter().map(|query| Probe { at: query.at, time: query.time }));
        loaded.ids.extend(queries.iter().map(|query| query.id));
    }
    scan = pass.scan(pass.segments, &storage);
    while scan.next(&mut maker.morsel)? {
        maker.segments(&mut segments);
        for segment in &segments {
            let weight = { segment.value }.to_u128() as i128;
            loaded.items.push(Item { lo: segment.lo, hi: segment.hi, from: segment.from, last: segment.last, weight });
            loaded.values.push(segment.value);
        }
    }
    Ok(loaded)
}

pub(super) fn run<X: Word>(context: &Context, pass: Pass<'_>, target: &mut AnswerTarget<'_>) -> Result<()> {
    context.enter(phase::TREE, 0);
    let Loaded { items, values, probes, ids } = load::<X>(context, pass)?;
    let refused =
        |error: crate::cores::Error| Error::Input(format!("the in-memory engine cannot do this job: {error}"));
    target.collect(context, 1, &|sink| {
        let mut answers = Vec::new();
        let mut found = Vec::new();
        let mut flush = |found: &[(u64, Wide)]| {
            context.add_matches(pass.answers(found, &mut answers));
            context.storage.check()?;
            sink(&answers)
        };
        let mut totals = Vec::new();
        match pass.codec.fold() {
            Fold::Sum => {
                let sums = sweep::total(context.engine, &items, &probes).map_err(refused)?;
                totals.extend(sums.into_iter().map(|sum| Wide::from_u128(sum as u128)));
            }
            Fold::Max => {
                totals.resize(probes.len(), Wide::MIN);
                let keep = |probe: usize, item: usize| {
                    totals[probe] = totals[probe].max(values[item]);
                    context.storage.check().map_or_else(ControlFlow::Break, ControlFlow::Continue)
                };
                if let ControlFlow::Break(error) =
                    sweep::report(context.engine, &items, &probes, keep).map_err(refused)?
                {
                    return Err(error.into());
                }
            }
            Fold::List => {
                let list = |probe: usize, item: usize| {
                    found.push((ids[probe], values[item]));
                    if found.len() == BATCH {
                        flush(&found).map_or_else(ControlFlow::Break, ControlFlow::Continue)?;
                        found.clear();
                    }
                    ControlFlow::Continue(())
                };
                if let ControlFlow::Break(error) =
                    sweep::report(context.engine, &items, &probes, list).map_err(refused)?
                {
                    return Err(error);
                }
            }
        }
        found.extend(ids.iter().copied().zip(totals).filter(|answer| answer.1 != Wide::MIN));
        found.chunks(BATCH).try_for_each(flush)
    })
}
