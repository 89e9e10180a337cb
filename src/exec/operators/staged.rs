//! Answers one aggregate for two tables that are already staged, by the plan that suits their sizes.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::{Keyed, Sorter};
use slabtree_storage::{List, Reader, Storage, Wide, Word, Writer};

use crate::columns::{Side, Sides, TableOutline, TableSize};
use crate::error::Result;
use crate::exec::aggregate::Aggregate;
use crate::exec::context::{Context, phase};
use crate::exec::index_join::{IndexSpec, IntervalIndex, Probes};
use crate::exec::plan::{Delivery, Planner, Strategy};
use crate::exec::question::Question;
use crate::exec::stage::{JoinInputs, Morsel, Predicate};
use crate::exec::tree_join::StagedJoin;
use crate::job::{Emit, Plan};
use crate::tree::Fold;

/// Takes a query, and the value of its answer if it has one.
type Each<'a> = &'a mut dyn FnMut(u64, Option<u128>) -> Result<()>;

/// Gives `each` every match for a list, and otherwise every query in order.
pub(crate) fn answer(context: &Context, inputs: JoinInputs, aggregate: Aggregate, each: Each<'_>) -> Result<()> {
    let join = StagedJoin::new(inputs, aggregate)?;
    if join.inputs.predicate == Predicate::Rectangles && aggregate != Aggregate::List {
        return fold_listed(context, join, each);
    }
    match (index(context, &join)?, aggregate) {
        (Some(index), _) => probe(context, &join.inputs, &index, aggregate, each),
        (None, Aggregate::List) => join.each_match(context, &mut |query, interval| each(query, Some(interval.into()))),
        (None, _) => join.each_in_order(context, each),
    }
}

/// An index on the intervals, if the planner wants one and it fits.
fn index(context: &Context, StagedJoin { inputs, codecs, .. }: &StagedJoin) -> Result<Option<IntervalIndex>> {
    let JoinInputs { predicate, closed, real, .. } = *inputs;
    let rows = Sides { intervals: inputs.intervals.rows, queries: inputs.queries.rows };
    let outline =
        |side| TableOutline { size: Some(TableSize { rows: rows[side], bytes: 0 }), ..TableOutline::default() };
    let memory = context.memory.for_index(0);
    let planner = Planner {
        plan: context.implied_plan(Plan::Auto, false),
        question: &Question { aggregates: vec![codecs[0].aggregate], ..Question::of(Emit::Pairs) },
        tables: Sides::from_fn(outline),
        memory: memory as u64,
        is_timed: predicate == Predicate::TimedPoints,
        delivery: Delivery::Revocable,
        has_typed_output: false,
    };
    let strategy = planner.choose(Side::Intervals, rows.intervals);
    if strategy == Strategy::Tree || matches!(predicate, Predicate::Log { .. } | Predicate::Rectangles) {
        return Ok(None);
    }

    let spec = IndexSpec {
        predicate,
        reach: None,
        closed,
        real,
        keys: inputs.keys as usize,
        threads: context.threads,
        memory,
    };
    let index = IntervalIndex::build(&context.enter(phase::INDEX, 0), &inputs.intervals, codecs, &spec)?;
    Ok(index.inspect(|_| context.note_plan(strategy.name())))
}

fn probe(
    context: &Context,
    inputs: &JoinInputs,
    index: &IntervalIndex,
    aggregate: Aggregate,
    each: Each<'_>,
) -> Result<()> {
    let mut queries = inputs.queries.drain(&context.enter(phase::PROBE, inputs.queries.rows));

    let mut morsel = Morsel::default();
    let mut probes = Probes::default();

    while queries.next(&mut morsel)? {
        index.place(&morsel, 0..morsel.rows, &mut probes);
        let first = morsel.first_row;
        let mut values = Vec::new();
        if aggregate.names_intervals() {
            values.resize(if aggregate == Aggregate::List { 0 } else { morsel.rows }, None);
            index.matches(&mut probes, &mut |queries, intervals| {
                context.storage.check()?;
                context.add_matches(queries.len() as u64);
                for (&query, &interval) in queries.iter().zip(intervals) {
                    match values.get_mut(query as usize) {
                        Some(best) => *best = Some(interval.into()),
                        None => each(first + u64::from(query), Some(interval.into()))?,
                    }
                }
                Ok(())
            })?;
        } else {
            context.add_matches(index.totals(&mut probes));
            values.extend(probes.totals.iter().map(|&total| (total != 0).then_some(total)));
        }
        (first..).zip(values).try_for_each(|(query, value)| each(query, value))?;
    }
    Ok(())
}

/// A row's number, and a value that belongs to it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct RowValue<V> {
    row: u64,
    value: V,
}

impl<V: Word> Keyed for RowValue<V> {
    type Key = u64;

    fn key(&self) -> u64 {
        self.row
    }
}

/// Lists the matches, sorts them by interval to give each its value, and by query to fold those.
fn fold_listed(context: &Context, join: StagedJoin, each: Each<'_>) -> Result<()> {
    let storage = &context.storage.charging(phase::RESULT_SORT);
    let codec = join.codecs[0];
    let query_count = join.inputs.queries.rows;
    let values = interval_values(storage, &join)?;
    let mut listed = Writer::new(storage);
    let mut keep = |query, interval| Ok(listed.push(&RowValue { row: interval, value: query })?);
    StagedJoin::new(join.inputs, Aggregate::List)?.each_match(context, &mut keep)?;

    let mut by_interval =
        Sorter::<RowValue<u64>>::new(&context.enter(phase::RESULT_SORT, 0), context.memory.for_sort())?;
    let mut listed = Reader::consume(storage, listed.finish()?);
    while let Some(pair) = listed.pull()? {
        by_interval.push(pair)?;
    }
    let mut by_interval = by_interval.finish(context.memory.for_merge())?;
    let mut by_query = Sorter::new(storage, context.memory.for_one_of_two())?;
    let mut values = Reader::consume(storage, values);
    let mut rows_read = 0;
    let mut value = Wide::MIN;
    while let Some(RowValue { row: interval, value: query }) = by_interval.pull()? {
        while rows_read <= interval {
            value = values.pull()?.unwrap_or(Wide::MIN);
            rows_read += 1;
        }
        by_query.push(RowValue { row: query, value })?;
    }

    let mut by_query = by_query.finish(context.memory.for_one_of_two())?;
    let mut next = by_query.pull()?;
    let mut answers = Vec::new();

    for query in 0..query_count {
        let mut total = Wide::MIN;
        while let Some(RowValue { value, .. }) = next.filter(|pair| pair.key() == query) {
            total = if codec.fold() == Fold::Sum {
                total.to_u128().wrapping_add(value.to_u128()).to_wide()
            } else {
                total.max(value)
            };
            next = by_query.pull()?;
        }
        codec.answers((total != Wide::MIN).then_some((query, total)).as_slice(), &mut answers);
        each(query, answers.first().map(|answer| answer.value))?;
    }

    Ok(())
}

/// The value that each interval would carry down the tree, or 0 if it has none.
fn interval_values(storage: &Storage, join: &StagedJoin) -> Result<List> {
    let placement = join.inputs.placements().intervals;
    let mut intervals = join.inputs.intervals.scan(storage);
    let mut morsel = Morsel::default();
    let mut list = Writer::new(storage);
    while intervals.next(&mut morsel)? {
        list.write(bytemuck::cast_slice(&join.codecs[0].values_of(&morsel, &placement)))?;
    }
    Ok(list.finish()?)
}
