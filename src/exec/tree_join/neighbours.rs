//! The nearest interval of each query that has no match, by two sorts and a sweep.
//!
//! Intervals are sorted by start and queries by end, on the line of all keys. Before each query, the sweep
//! passes all intervals that start before it ends. If the one of them that ends last does not reach the
//! query, nothing matches it, and that one and the next to start are its [`Neighbours`].

use std::cmp::Reverse;
use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::{Keyed, Merge, Runs};
use slabtree_storage::{Unit, Wide, Word};

use crate::columns::{Closed, Side};
use crate::error::Result;
use crate::exec::aggregate::Ties;
use crate::exec::answers::{Answer, AnswerSink, AnswerTarget};
use crate::exec::context::{Context, phase};
use crate::exec::measure::{Point, Span};
use crate::exec::nearest::{Chooser, Neighbour, Neighbours};
use crate::exec::stage::{JoinInputs, KeyedLine, Morsel, Placement, UnpackedMorsel};
use crate::job::Direction;
use crate::pipeline::lock;

/// Queries are swept this many at a time.
const BATCH: usize = 1024;

/// A row that covers something, with its ends as they are matched.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct SortedRow<X> {
    /// The start of an interval, or the end of a query.
    key: X,
    other_end: X,
    /// Its number, above the [`Moves`] of its ends.
    row: u64,
}

/// For the start and the end, 4 bits each: by how many coordinates it was written above where it is matched, plus 2.
/// An end moves to the next value, which is two coordinates away where it passes `-0.0`.
struct Moves;

impl Moves {
    const BITS: u32 = 8;

    #[inline(always)]
    fn pack<X: Word>(matched: [X; 2], written: [X; 2]) -> u64 {
        let of = |end: usize| written[end].plus(X::from_u128(2)).minus(matched[end]).to_u128() as u64 & 15;
        of(0) << 4 | of(1)
    }

    #[inline(always)]
    fn undo<X: Word>(row: u64, [start, end]: [X; 2]) -> [X; 2] {
        let written = |matched: X, bits: u64| matched.plus(X::from_u128((bits & 15).into())).minus(X::from_u128(2));
        [written(start, row >> 4), written(end, row)]
    }
}

impl<X: Word> Keyed for SortedRow<X> {
    type Key = X;

    #[inline(always)]
    fn key(&self) -> X {
        self.key
    }
}

/// Answers the queries that have no match, and says whether the matches of any are still needed. If the reach looks
/// past matches, each query gets its neighbour on either side instead. The tables stay.
pub(super) fn answer_unmatched(
    context: &Context,
    inputs: &JoinInputs,
    chooser: Chooser,
    target: &mut AnswerTarget<'_>,
) -> Result<bool> {
    let run = if inputs.placements().intervals.line.end().bit_length() <= 64 { run::<u64> } else { run::<Wide> };
    if !chooser.reach.looks_past_matches {
        return run(context, inputs, chooser, Direction::Any, target);
    }
    run(context, inputs, chooser, Direction::Before, target)?;
    run(context, inputs, chooser, Direction::After, target)?;
    Ok(!chooser.reach.is_strict)
}

/// To look on one `side` only, intervals and queries become the points at which they face each other there.
fn run<X: Word>(
    context: &Context,
    inputs: &JoinInputs,
    chooser: Chooser,
    side: Direction,
    target: &mut AnswerTarget<'_>,
) -> Result<bool> {
    let storage = context.enter(phase::ENDPOINT_SORT, inputs.rows());
    let is_strict = chooser.reach.is_strict;
    let intervals = sort::<X>(context, inputs, Side::Intervals, side, is_strict)?;
    let queries = sort::<X>(context, inputs, Side::Queries, side, is_strict)?;
    // Each of the last merges has a quarter of the memory, and the target no more.
    let merge =
        |runs: Runs| runs.merge::<SortedRow<X>>(&storage, context.memory.for_one_of_two(), context.memory.for_merge());
    let mut intervals = merge(intervals)?;
    let queries = merge(queries)?;

    context.enter(phase::PROBE, queries.remaining());
    let placements = inputs.placements();
    let of_intervals = placements.intervals.closed.unwrap_or(Closed::Both);
    let of_queries = placements.queries.closed.unwrap_or(Closed::Both);
    let starts_meet = is_strict || (of_intervals.holds_start() && of_queries.holds_end());
    let ends_meet = is_strict || (of_intervals.holds_end() && of_queries.holds_start());
    let mut following = intervals.pull()?;
    let mut take = || EqualStarts::take(&mut following, &mut intervals, chooser.ties);
    let next = [take()?, take()?];
    let sweep = Mutex::new(NeighbourSweep {
        line: placements.intervals.line,
        chooser,
        side,
        starts_meet: if side == Direction::Before { !ends_meet } else { starts_meet },
        ends_meet,
        next,
        following,
        intervals,
        queries,
        last_end: None,
        last_to_end: None,
        has_matches: false,
    });
    target.collect(context, 1, &|sink| lock(&sweep).run(context, sink))?;
    Ok(lock(&sweep).has_matches)
}

fn sort<X: Word>(
    context: &Context,
    inputs: &JoinInputs,
    side: Side,
    direction: Direction,
    is_strict: bool,
) -> Result<Runs> {
    let table = if side == Side::Intervals { &inputs.intervals } else { &inputs.queries };
    let placement = inputs.placements()[side];
    let facing = |ends: [X; 2]| match direction {
        Direction::Any => ends,
        Direction::Before | Direction::After => {
            [ends[usize::from((direction == Direction::Before) == (side == Side::Intervals))]; 2]
        }
    };
    let make = |morsel: &Morsel, block: &mut UnpackedMorsel<X, Unit>, [records]: &mut [Vec<SortedRow<X>>; 1]| {
        block.unpack(morsel, &Placement { closed: placement.closed.map(|_| Closed::Both), ..placement });
        records.extend((0..morsel.rows).filter(|&row| covers_something(block, row, &placement)).map(|row| {
            let matched = [block.lo[row], block.hi.get(row).copied().unwrap_or(block.lo[row])];
            let origin = placement.line.origins::<X>()(block.keys.get(row).map_or(0, |&key| key as u64));
            let written = facing(written(block, row, origin).unwrap_or(matched));
            let [start, end] = if is_strict { written } else { facing(matched) };
            let (key, other_end) = if side == Side::Intervals { (start, end) } else { (end, start) };
            SortedRow {
                key,
                other_end,
                row: (block.first_row + row as u64) << Moves::BITS | Moves::pack([start, end], written),
            }
        }));
    };
    let storage = &context.storage.charging(phase::ENDPOINT_SORT);
    table
        .scan(&context.storage.charging(phase::READ))
        .sort(context, storage, context.memory.steps, make)
        .map(|[runs]| runs)
}

/// The ends of a row as they were written, on the line from `origin` on, if some of its morsel have moved.
#[inline(always)]
fn written<X: Word>(block: &UnpackedMorsel<X, Unit>, row: usize, origin: X) -> Option<[X; 2]> {
    (!block.moved.is_empty()).then(|| [block.start[row], block.end[row]].map(|at| at.plus(origin)))
}

/// As in an index: there is room between any two integers, but none between two neighbouring `f64`s.
#[inline(always)]
fn covers_something<X: Word>(block: &UnpackedMorsel<X, Unit>, row: usize, placement: &Placement) -> bool {
    let grid = &placement.line.grid;
    let steps = || block.hi[row].minus(block.lo[row]);
    let is_bounded = || block.start[row] != X::MIN && block.end[row] != X::from_wide(grid.top);
    block.live[row]
        && match placement.closed {
            None | Some(Closed::Both) => true,
            Some(Closed::Neither) if grid.real && is_bounded() => steps() > X::ONE,
            Some(Closed::Left | Closed::Right | Closed::Neither) => steps() > X::MIN,
        }
}

/// An end as it was written, and the precedence of a row that has it.
type FacingEnd<X> = (X, u64);

/// All intervals with one start.
#[derive(Clone, Copy)]
struct EqualStarts<X: Word> {
    start: X,
    last_end: X,
    last_to_end: FacingEnd<X>,
    first_to_start: FacingEnd<Reverse<X>>,
}

impl<X: Word> EqualStarts<X> {
    #[inline(always)]
    fn of(SortedRow { key: start, other_end: end, row }: SortedRow<X>, ties: Ties) -> Self {
        let [written_start, written_end] = Moves::undo(row, [start, end]);
        let precedence = ties.precedence(row >> Moves::BITS);
        Self {
            start,
            last_end: end,
            last_to_end: (written_end, precedence),
            first_to_start: (Reverse(written_start), precedence),
        }
    }

    /// Takes those that start with `first` from `intervals`, and leaves the one after them in its place.
    #[inline]
    fn take(first: &mut Option<SortedRow<X>>, intervals: &mut Merge<SortedRow<X>>, ties: Ties) -> Result<Option<Self>> {
        let Some(mut all) = first.map(|row| Self::of(row, ties)) else { return Ok(None) };
        while let Some(one) = first.filter(|it| it.key() == all.start).map(|row| Self::of(row, ties)) {
            all.last_end = all.last_end.max(one.last_end);
            all.last_to_end = all.last_to_end.max(one.last_to_end);
            all.first_to_start = all.first_to_start.max(one.first_to_start);
            *first = intervals.pull()?;
        }
        Ok(Some(all))
    }
}

struct NeighbourSweep<X: Word> {
    line: KeyedLine,
    chooser: Chooser,
    side: Direction,
    /// An interval that starts just where a query ends matches it.
    starts_meet: bool,
    /// The same for one that ends just where a query starts.
    ends_meet: bool,
    intervals: Merge<SortedRow<X>>,
    queries: Merge<SortedRow<X>>,
    /// The first two starts that have not been passed. The start that was written first is matched at one of them.
    next: [Option<EqualStarts<X>>; 2],
    following: Option<SortedRow<X>>,
    /// The greatest end that is matched among the intervals that have been passed, of any key.
    last_end: Option<X>,
    last_to_end: Option<FacingEnd<X>>,
    has_matches: bool,
}

impl<X: Word> NeighbourSweep<X> {
    fn run(&mut self, context: &Context, sink: AnswerSink<'_>) -> Result<()> {
        let top = X::from_wide(self.line.grid.top);
        // Of the last query's key.
        let mut origin = X::MIN;
        let mut queries = Vec::new();
        let mut answers = Vec::new();
        while self.queries.remaining() > 0 {
            context.storage.check()?;
            queries.clear();
            answers.clear();
            self.queries.fill(&mut queries, BATCH)?;
            for &SortedRow { key: end, other_end: start, row } in &queries {
                if end.minus(origin) > top {
                    origin = self.line.origins::<X>()(self.line.key_at(end.to_wide()));
                }
                answers.extend(
                    self.nearest(origin, [start, end], row)?
                        .map(|it| Answer { query: row >> Moves::BITS, value: it.into() }),
                );
            }
            context.meter.advance(queries.len() as u64);
            context.add_matches(answers.len() as u64);
            sink(&answers)?;
        }
        Ok(())
    }

    /// That of a query whose key's part of the line starts at `origin`, unless it has a match.
    #[inline]
    fn nearest(&mut self, origin: X, [start, end]: [X; 2], row: u64) -> Result<Option<u64>> {
        let grid = self.line.grid;
        let above = origin.plus(X::from_wide(grid.top));
        // An unbounded end holds a point at its own infinity.
        let starts_meet = self.starts_meet || (end == origin && self.side != Direction::Before);
        let ends_meet = self.ends_meet || start == above;
        while let Some(next) = self.next[0].filter(|next| next.start < end || (next.start == end && starts_meet)) {
            self.last_to_end = self.last_to_end.max(Some(next.last_to_end));
            self.last_end = self.last_end.max(Some(next.last_end));
            self.next = [self.next[1], EqualStarts::take(&mut self.following, &mut self.intervals, self.chooser.ties)?];
        }
        if self.side == Direction::Any && self.last_end.is_some_and(|last| last > start || (last == start && ends_meet))
        {
            self.has_matches = true;
            return Ok(None);
        }

        let ordinal = |at: X| grid.checked_ordinal(at.minus(origin).to_wide());
        // A coordinate of another key lies beyond this one's infinities.
        let neighbour = |at: X, precedence| {
            let ordinal = (origin < at && at < above).then(|| ordinal(at))??;
            Some(Neighbour { ordinal, row: self.chooser.ties.precedence(precedence) })
        };
        let point = |at: X| match ordinal(at) {
            Some(ordinal) if origin < at && at < above => Point::of_ordinal(ordinal),
            _ if at == origin => Point::BELOW,
            _ => Point::ABOVE,
        };
        let first_to_start = self.next.iter().flatten().map(|next| next.first_to_start).max();
        let neighbours = Neighbours {
            before: self
                .last_to_end
                .filter(|_| self.side != Direction::After)
                .and_then(|(end, precedence)| neighbour(end, precedence)),
            after: first_to_start
                .filter(|_| self.side != Direction::Before)
                .and_then(|(Reverse(start), precedence)| neighbour(start, precedence)),
        };
        let [start, end] = Moves::undo(row, [start, end]);
        Ok(self.chooser.choose(Span { start: point(start), end: point(end) }, neighbours))
    }
}
