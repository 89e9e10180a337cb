//! Answers a question: chooses the narrowest records that will do, and runs a tree on each part.

use std::sync::Mutex;

use slabtree_storage::{Unit, Wide, Word};

use super::context::{Context, phase};
use super::cuts::Cuts;
use super::in_memory;
use super::parts::{self, Part};
use super::pass::{Kind, Pass, Side};
use super::problem::{Meeting, Problem};
use super::question::{Answer, Asking, Question};
use super::spread::Spread;
use crate::error::Result;
use crate::pipeline::{each, gather, lock};
use crate::tree::{
    AnswerOf, Buffer, BufferedTree as Tree, Fold, Greatest, Listing, Mode, QueryOf, SegmentOf, Summing,
    TreeShape as Shape,
};

pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[Answer]) -> Result<()>;

#[cfg(feature = "files")]
pub(crate) type Fill<'a> = &'a dyn Fn(Sink<'_>) -> Result<()>;

/// Where answers go.
pub(crate) enum Target<'a> {
    /// To a function on the calling thread, in any order.
    Each(Sink<'a>),
    /// To each tree's own thread, on which this is called with the work that is to be given a sink.
    #[cfg(feature = "files")]
    Threads(&'a (dyn Fn(Fill<'_>) -> Result<()> + Sync)),
    /// Into buckets by query, or by interval if `by_interval`.
    Spread { spread: &'a Spread, by_interval: bool },
}

impl Target<'_> {
    /// Runs `work` `count` times, each with its index, and on a thread of its own if they are several.
    pub(super) fn collect(
        &mut self,
        context: &Context,
        count: usize,
        work: &(dyn Fn(usize, Sink<'_>) -> Result<()> + Sync),
    ) -> Result<()> {
        match *self {
            Self::Each(ref mut sink) if count == 1 => work(0, sink),
            Self::Each(ref mut sink) => gather(
                &context.storage,
                count,
                &|index, outlet| work(index, &mut |answers| outlet.send(answers.to_vec())),
                &mut |answers| sink(&answers),
            ),
            #[cfg(feature = "files")]
            Self::Threads(run) => each(&context.storage, count, &|index| run(&|sink| work(index, sink))),
            Self::Spread { spread, by_interval } => each(&context.storage, count, &|index| {
                let mut spreader = spread.spreader();
                work(index, &mut |answers| {
                    if by_interval {
                        answers.iter().try_for_each(|answer| spreader.push(answer.value as u64, answer.query.into()))
                    } else {
                        answers.iter().try_for_each(|answer| spreader.push(answer.query, answer.value))
                    }
                })?;
                spreader.finish()
            }),
        }
    }
}

/// The memory that each thread's share of a [`Target::Spread`] may take.
pub(crate) fn spreading_memory(context: &Context, problem: &Problem) -> usize {
    context.memory / context.workers(problem.rows()) / 4
}

/// Sends every answer to `target`, and frees the problem's tables.
pub(crate) fn solve(context: &Context, problem: Problem, asking: Asking, mut target: Target<'_>) -> Result<()> {
    let [intervals, queries] = problem.readings();
    let segments = Side { table: &problem.intervals, reading: intervals };
    let queries = Side { table: &problem.queries, reading: queries };
    let pass = Pass { kind: Kind::Stab, asking, segments, queries, is_last: true };
    let passes = match (problem.meeting, asking.fold()) {
        (Meeting::Ranges, Fold::List) => {
            vec![
                Pass { is_last: false, ..pass },
                Pass { kind: Kind::Inverse, segments: queries, queries: segments, ..pass },
            ]
        }
        (Meeting::Ranges, _) => vec![Pass { kind: Kind::Overlap, ..pass }],
        _ => vec![pass],
    };
    passes.into_iter().try_for_each(|pass| choose(context, pass)(context, pass, &mut target))
}

/// Calls `each` with the query and the interval of every match, in any order.
pub(crate) fn each_match(
    context: &Context,
    problem: Problem,
    each: &mut dyn FnMut(u64, u64) -> Result<()>,
) -> Result<()> {
    let asking = Asking::new(Question::List, &problem.intervals)?;
    let mut sink = |answers: &[Answer]| answers.iter().try_for_each(|answer| each(answer.query, answer.value as u64));
    solve(context, problem, asking, Target::Each(&mut sink))
}

/// Calls `each` with every query, in order, and the value of its one answer.
pub(crate) fn each_in_order(
    context: &Context,
    problem: Problem,
    question: Question,
    each: &mut dyn FnMut(u64, Option<u128>) -> Result<()>,
) -> Result<()> {
    let (asking, storage) = (Asking::new(question, &problem.intervals)?, context.storage.charging(phase::RESULT_SORT));
    let memory = spreading_memory(context, &problem);
    let spread = Spread::new(&storage, problem.queries.rows, asking.answer_bits(), false, memory);
    solve(context, problem, asking, Target::Spread { spread: &spread, by_interval: false })?;

    context.enter(phase::RESULT_SORT, 0);
    let (mut waiting, room) = (spread.finish(), context.memory / 2);
    waiting.reverse();
    while let Some(bucket) = waiting.pop() {
        if bucket.row_count() > (room / size_of::<u128>()) as u64 {
            waiting.extend(bucket.split(&storage, room / storage.block())?.into_iter().rev());
            continue;
        }
        let (_reservation, mut values) = (storage.reserve(room)?, Vec::<u128>::new());
        bucket.place(&storage, 1, &mut values)?;
        bucket.rows.zip(values).try_for_each(|(query, value)| each(query, value.checked_sub(1)))?;
    }
    Ok(())
}

type Run = fn(&Context, Pass<'_>, &mut Target<'_>) -> Result<()>;

fn choose(context: &Context, pass: Pass<'_>) -> Run {
    let reading = pass.segments.reading;
    let bits = reading.line.end().max(reading.times.map_or(Wide::MIN, |times| times.top)).bit_length();
    if in_memory::core(context.engine).is_some() {
        return if bits <= 64 { in_memory::run::<u64> } else { in_memory::run::<Wide> };
    }
    let id_bits = pass.segments.table.rows.max(pass.queries.table.rows).bit_length();
    let (fold, has_time) = (pass.asking.fold(), pass.is_timed() || pass.kind == Kind::Overlap);
    let sum_bits = if fold == Fold::Sum { pass.asking.sum_bits() } else { 0 };
    macro_rules! by_time {
        ($mode:ident, $x:ty $(, $rest:ty)*) => {
            if has_time { run::<$mode<$x, $x $(, $rest)*>> } else { run::<$mode<$x, Unit $(, $rest)*>> }
        };
    }
    match (fold, bits) {
        (Fold::List, _) if bits.max(id_bits) <= 32 => by_time!(Listing, u32, u32),
        (Fold::List, ..=64) if id_bits <= 32 => by_time!(Listing, u64, u32),
        (Fold::List, _) => by_time!(Listing, Wide, u64),
        (Fold::Sum, _) if bits.max(id_bits).max(sum_bits) <= 32 => by_time!(Summing, u32, u32, u32),
        (Fold::Sum, ..=64) if id_bits.max(sum_bits) <= 32 => by_time!(Summing, u64, u32, u32),
        (Fold::Sum, ..=64) => by_time!(Summing, u64, u64, u128),
        (Fold::Sum, _) => by_time!(Summing, Wide, u64, u128),
        (Fold::Max, ..=64) if pass.is_timed() => run::<Greatest<u64, u64, u64>>,
        (Fold::Max, _) if pass.is_timed() => run::<Greatest<Wide, Wide, Wide>>,
        (Fold::Max, ..=64) => by_time!(Greatest, u64, Unit),
        (Fold::Max, _) => by_time!(Greatest, Wide, Unit),
    }
}

fn run<M: Mode>(context: &Context, pass: Pass<'_>, target: &mut Target<'_>) -> Result<()> {
    let rows = pass.segments.table.rows + pass.queries.table.rows;
    let cuts = Cuts::new(&context.enter(phase::TIME_SORT, rows), pass, context.workers(rows))?;
    let shape = Shape::new(&context.storage, context.memory / cuts.parts() / 4 * 3, context.leaves);
    let parts = parts::sort::<M>(context, pass, &cuts, shape)?;
    context.enter(phase::TREE, 0);
    let parts = Mutex::new(parts);
    target.collect(context, cuts.parts(), &|_, sink| {
        let Some(part) = lock(&parts).pop() else { return Ok(()) };
        let (mut answers, mut matches) = (Vec::new(), 0_u64);
        let outcome = run_tree::<M>(context, part, shape, &mut |found| {
            matches = matches.saturating_add(pass.answers(found, &mut answers));
            sink(&answers)
        });
        context.add_matches(matches);
        outcome
    })
}

/// All the part's records are one long buffer of the root, which is emptied once.
fn run_tree<M: Mode>(
    context: &Context,
    mut part: Part,
    shape: Shape,
    sink: &mut dyn FnMut(&[AnswerOf<M>]) -> Result<()>,
) -> Result<()> {
    let [sorting, storage @ ..] =
        [phase::TIME_SORT, phase::ENDPOINT_SORT, phase::TREE].map(|phase| context.storage.charging(phase));
    let endpoints = part.endpoints.merge(&storage[0], shape.memory, shape.memory / 2)?;
    let mut tree: Tree<M> = Tree::build(
        storage.each_ref(),
        shape,
        M::X::from_wide(*part.span.start())..=M::X::from_wide(*part.span.end()),
        endpoints,
        part.segment_count,
        context.meter.clone(),
    )?;

    // The last merges feed the root, and share three eighths of its memory by their numbers of runs.
    let (segment_runs, query_runs) = (part.segments.count() + 1, part.queries.count() + 1);
    let [for_segments, for_queries] =
        [segment_runs, query_runs].map(|runs| shape.memory / 8 * 3 / (segment_runs + query_runs) * runs);
    part.segments.merge_down::<SegmentOf<M>>(&sorting, shape.memory, for_segments)?;
    part.queries.merge_down::<QueryOf<M>>(&sorting, shape.memory, for_queries)?;
    let held = (part.segments.count() + part.queries.count()) * context.storage.block();
    let buffer = Buffer::<M> {
        segments: part.segments.merge(&sorting, shape.memory, for_segments)?,
        queries: part.queries.merge(&sorting, shape.memory, for_queries)?,
    };

    context.meter.expect(buffer.queries.remaining() * u64::from(tree.height() + 1));
    let outcome = tree.empty_root(buffer, held, true, sink);
    context.note_tree(shape, tree.height());
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::{Column, Values};
    use crate::jobs::stage::{Chunk, Columns, Stage};
    use crate::{Closed, Config, Pick};

    #[test]
    fn row_numbers_do_not_wrap_at_32_bits() {
        const FIRST: u64 = (1 << 32) - 1;
        let expectations = [
            (Question::List, vec![(FIRST, FIRST), (FIRST + 1, FIRST), (FIRST + 1, FIRST + 1)]),
            (Question::Count, vec![(FIRST, 1), (FIRST + 1, 2)]),
            (Question::Best(Pick::Latest), vec![(FIRST, FIRST), (FIRST + 1, FIRST + 1)]),
        ];
        for (question, expected) in expectations {
            let context = Context::new(&Config::new().memory(1 << 20)).unwrap();
            let (storage, starts) = (&context.storage, Column { values: Values::Integer(vec![3, 5]), marks: vec![] });
            let [intervals, queries] = [(); 2].map(|()| {
                let mut stage = Stage::new(storage);
                stage.start_at(FIRST);
                stage
                    .push(&Chunk::pack(storage, Columns { len: 2, start: Some(&starts), ..Columns::default() }), &[])
                    .unwrap();
                stage.finish().unwrap()
            });
            let asking = Asking::new(question, &intervals).unwrap();
            let problem = Problem {
                intervals,
                queries,
                meeting: Meeting::Points,
                closed: Closed::Left,
                keys: 0,
                real: [false; 2],
            };
            let spread = Spread::new(storage, FIRST + 2, asking.answer_bits(), false, 64 << 10);
            solve(&context, problem, asking, Target::Spread { spread: &spread, by_interval: false }).unwrap();

            let mut found = Vec::new();
            for bucket in spread.finish() {
                let mut keep = |records: &[crate::jobs::spread::Record<'_>]| {
                    found.extend(records.iter().map(|record| (record.row, record.value as u64)));
                    Ok(())
                };
                bucket.drain(storage, &mut keep).unwrap();
            }
            found.sort_unstable();
            assert_eq!(found, expected);
        }
    }
}
