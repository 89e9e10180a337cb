//! A static index on intervals that answers one aggregate, or several totals.

use std::cmp::Reverse;
use std::ops::{ControlFlow, Range};
use std::sync::{Mutex, PoisonError};

use slabtree_storage::{Storage, Wide, Word};

use super::envelope::Envelope;
use super::neighbour_search::{FoundNeighbours, NeighbourSearch};
use crate::columns::{Axes, Closed, Side};
use crate::cores::index::{
    BuildOptions, Chain, FirstIndex, ListIndex, NONE, NeighbourIndex, ProbeWorkspace, Segments, SumIndex,
};
use crate::error::Result;
use crate::exec::aggregate::{Aggregate, AggregateCodec, OUTERMOST, Pick};
use crate::exec::measure::Facts;
use crate::exec::nearest::Reach;
use crate::exec::stage::{IndexGrids, Morsel, Morsels, PlacedRows, Placement, Predicate, RealAxes, RowShape, widened};
use crate::pipeline::{each, lock};

/// What an index is built for, and with.
#[derive(Clone, Copy)]
pub(crate) struct IndexSpec {
    pub predicate: Predicate,
    /// A query without a match gets its nearest interval.
    pub reach: Option<Reach>,
    pub closed: Closed,
    pub real: RealAxes,
    /// All keys have numbers below this.
    pub keys: usize,
    pub threads: usize,
    /// The most that building may take.
    pub memory: usize,
}

impl IndexSpec {
    pub(super) fn is_timed(&self) -> bool {
        self.predicate == Predicate::TimedPoints
    }

    pub(super) fn shape(&self, side: Side) -> RowShape {
        RowShape::of(side, self.predicate, self.closed)
    }

    /// Places the table of `side`, unless that and `more_per_row` would not leave room for its index.
    pub(super) fn place(
        &self,
        storage: &Storage,
        table: &dyn Morsels,
        side: Side,
        more_per_row: usize,
    ) -> Result<Option<(IndexGrids, PlacedRows, BuildOptions)>> {
        let row_bytes = PlacedRows::row_bytes(self.is_timed()) + IndexGrids::row_bytes(table, self.real) + more_per_row;
        let rows = u32::try_from(table.rows()).ok().filter(|&rows| rows < NONE / 2);
        let left = rows.and_then(|rows| self.memory.checked_sub((rows as usize).checked_mul(row_bytes)?));
        let Some(memory) = left else { return Ok(None) };
        let grids = IndexGrids::of(storage, table, self.real, self.is_timed())?;
        let placed = PlacedRows::of_table(storage, self.threads, table, &grids, self.shape(side))?;
        let for_ranges = self.shape(side.other()).has_ends();
        Ok(Some((grids, placed, BuildOptions { groups: self.keys.max(1), for_ranges, threads: self.threads, memory })))
    }
}

/// While it is built, an index with values holds one for each row, and a copy with the row's id.
const VALUE_BYTES: usize = 2 * size_of::<Wide>() + 2 * size_of::<u32>();

/// Takes a run of queries, and the interval of each.
type MatchSink<'a> = &'a mut dyn FnMut(&[u32], &[u32]) -> Result<()>;

enum IntervalSearch {
    List(ListIndex),
    Count(SumIndex),
    Sum(SumIndex),
    /// Intervals are preferred by their `values`, which the tree would take the maximum of. Without
    /// any, they are preferred by row.
    Greatest {
        index: FirstIndex,
        values: Vec<Wide>,
    },
    /// One search finds both the first and the last of the steps that a query meets.
    Outermost(Chain),
    /// The search for neighbours finds a query's best match too, since all are one point, or needs none.
    Flank,
}

impl IntervalSearch {
    fn bytes(&self) -> usize {
        match self {
            Self::List(index) => index.bytes(),
            Self::Count(index) | Self::Sum(index) => index.bytes(),
            Self::Greatest { index, values } => index.bytes() + size_of_val(&values[..]),
            Self::Outermost(index) => index.bytes(),
            Self::Flank => 0,
        }
    }

    /// Sets one of the `columns` of the totals of `probes`, and says how many matches they stand for.
    fn totals(&self, codec: &AggregateCodec, probes: &mut Probes, column: usize, columns: usize) -> u64 {
        let Probes { placed, workspace, narrow, sums, totals, .. } = probes;
        match self {
            Self::Count(index) => {
                index.count(placed.segments(), workspace, narrow);
                totals[column..]
                    .iter_mut()
                    .step_by(columns)
                    .zip(&*narrow)
                    .for_each(|(total, &count)| *total = count.into());
                return narrow.iter().map(|&count| u64::from(count)).sum();
            }
            Self::Sum(index) => index.sum(placed.segments(), workspace, sums),
            Self::Greatest { index, values } => {
                index.first(placed.segments(), workspace, narrow);
                sums.clear();
                sums.extend(
                    narrow.iter().map(|&interval| values.get(interval as usize).map_or(0, |value| value.to_u128())),
                );
            }
            Self::List(_) | Self::Outermost(_) | Self::Flank => unreachable!("a list has no total"),
        }
        totals[column..]
            .iter_mut()
            .step_by(columns)
            .zip(&*sums)
            .for_each(|(total, &value)| *total = codec.finish(value));
        sums.iter().map(|&value| codec.matches(value)).sum()
    }
}

pub(crate) struct IntervalIndex {
    pub(super) grids: IndexGrids,
    pub(super) envelope: Envelope,
    spec: IndexSpec,
    /// There is one for each aggregate.
    searches: Vec<(AggregateCodec, IntervalSearch)>,
    /// If its spec has a reach.
    neighbours: Option<NeighbourSearch>,
    /// About what it leaves of the memory of its spec.
    pub spare_memory: usize,
}

/// One thread's morsel of queries, and what is found for it.
#[derive(Default)]
pub(crate) struct Probes {
    placed: PlacedRows,
    /// For a strict reach, these are the same queries as they were written.
    written: PlacedRows,
    workspace: ProbeWorkspace,
    narrow: Vec<u32>,
    sums: Vec<u128>,
    neighbours: FoundNeighbours,
    /// The values of each query's answers are side by side, and 0 for none.
    pub totals: Vec<u128>,
}

impl Probes {
    /// Whether the nearest interval of `query` is a match.
    pub fn has_match(&self, query: u32) -> bool {
        self.neighbours.matched_groups[query as usize] != NONE
    }
}

impl IntervalIndex {
    /// The most that building takes for so many rows, and for each aggregate.
    pub fn most_bytes(rows: usize, spec: &IndexSpec) -> usize {
        let search =
            [SumIndex::most_bytes, FirstIndex::most_bytes].map(|of| of(rows, spec.keys.max(1), spec.is_timed()));
        let listed_grids = 4 * size_of::<u128>();
        let neighbours = spec.reach.map_or(0, |_| NeighbourIndex::most_bytes(rows, spec.keys.max(1)));
        search[0].max(search[1])
            + neighbours
            + rows * (PlacedRows::row_bytes(spec.is_timed()) + listed_grids + VALUE_BYTES)
    }

    /// `None` if it does not fit.
    pub fn build(
        storage: &Storage,
        table: &dyn Morsels,
        codecs: &[AggregateCodec],
        spec: &IndexSpec,
    ) -> Result<Option<Self>> {
        let value_bytes = |codec: &AggregateCodec| match codec.aggregate {
            Aggregate::List | Aggregate::Count => 0,
            Aggregate::Best(pick) if pick.is_by_row() => size_of::<u32>(),
            _ => VALUE_BYTES,
        };
        let value_bytes = codecs.iter().map(value_bytes).max().unwrap_or(0);
        let needs_written = spec.reach.is_some_and(|reach| reach.is_strict || table.seen().has_moved_ends);
        let written_bytes = usize::from(needs_written) * PlacedRows::row_bytes(false);
        let Some((grids, placed, mut options)) =
            spec.place(storage, table, Side::Intervals, value_bytes + written_bytes)?
        else {
            return Ok(None);
        };
        let segments = placed.segments();
        let are_points = || {
            spec.predicate == Predicate::Points && !needs_written && segments.positions.lo == segments.positions.ends()
        };
        let mut searches = Vec::new();
        let is_of_steps = codecs.iter().map(|codec| codec.aggregate).eq(OUTERMOST);
        for &codec in if is_of_steps { &codecs[..1] } else { codecs } {
            storage.check()?;
            let search = match codec.aggregate {
                _ if is_of_steps => Chain::of(segments, options).map(IntervalSearch::Outermost),
                Aggregate::List => ListIndex::build(segments, options).map(IntervalSearch::List),
                Aggregate::Count => SumIndex::build(segments, None, options).map(IntervalSearch::Count),
                aggregate if aggregate.adds_weights() => {
                    let weights: Vec<u128> =
                        values(storage, table, codec, spec)?.iter().map(|it| it.to_u128()).collect();
                    SumIndex::build(segments, Some(&weights), options).map(IntervalSearch::Sum)
                }
                Aggregate::Best(_) if spec.reach.is_some_and(|reach| reach.is_strict || are_points()) => {
                    Ok(IntervalSearch::Flank)
                }
                Aggregate::Best(pick) if pick.is_by_row() => {
                    let order: Option<Vec<u32>> =
                        (pick == Pick::Last).then(|| (0..segments.groups.len() as u32).rev().collect());
                    FirstIndex::build(segments, order.as_deref(), options)
                        .map(|index| IntervalSearch::Greatest { index, values: Vec::new() })
                }
                // Any other is the greatest of its values.
                _ => {
                    let values = values(storage, table, codec, spec)?;
                    let order = by_falling_value(&values);
                    FirstIndex::build(segments, Some(&order), options)
                        .map(|index| IntervalSearch::Greatest { index, values })
                }
            };
            let Ok(search) = search else { return Ok(None) };
            options.memory = options.memory.saturating_sub(search.bytes());
            searches.push((codec, search));
        }
        let mut neighbours = None;
        if let Some(reach) = spec.reach {
            let closed = spec.predicate.closed_ends(spec.closed).intervals.unwrap_or(Closed::Both);
            let place_written =
                || PlacedRows::of_table(storage, spec.threads, table, &grids, spec.shape(Side::Intervals).written());
            let written = needs_written.then(place_written).transpose()?;
            let Some(search) = NeighbourSearch::build(segments, written, closed, reach, options) else {
                return Ok(None);
            };
            options.memory =
                options.memory.saturating_sub(NeighbourIndex::most_bytes(segments.groups.len(), options.groups));
            neighbours = Some(search);
        }
        Ok(Some(Self {
            grids,
            envelope: Envelope::of(segments),
            spec: *spec,
            searches,
            neighbours,
            spare_memory: options.memory,
        }))
    }

    /// Makes these `rows` of `morsel` the queries that the other methods answer. Its other rows match nothing.
    pub fn place(&self, morsel: &Morsel, rows: Range<usize>, probes: &mut Probes) {
        probes.placed.place(morsel, &self.grids, self.spec.shape(Side::Queries));
        probes.placed.groups[..rows.start].fill(NONE);
        probes.placed.groups[rows.end..].fill(NONE);
        if self.spec.reach.is_some_and(|reach| reach.is_strict) {
            probes.written.place(morsel, &self.grids, self.spec.shape(Side::Queries).written());
        }
    }

    /// Finds the nearest interval of each query, if the spec has a reach. Their ends are in `facts` from `first` on.
    pub(super) fn find_nearest(&self, probes: &mut Probes, axes: Axes, facts: &Facts, first: u32) {
        let Some((search, reach)) = self.neighbours.as_ref().zip(self.spec.reach) else { return };
        let Probes { placed, written, workspace, narrow, neighbours, .. } = probes;
        let positions = if reach.is_strict { written.segments().positions } else { placed.segments().positions };
        search.find(Segments { positions, ..placed.segments() }, neighbours);
        if let IntervalSearch::Greatest { index, .. } = &self.searches[0].1 {
            // Only queries that are known to have a match pay for finding the first.
            index.first(Segments { groups: &neighbours.matched_groups, ..placed.segments() }, workspace, narrow);
        } else if matches!(self.searches[0].1, IntervalSearch::Flank) && reach.is_as_of() && search.holds_starts() {
            // No later interval touches a point, so nothing has to be measured.
            narrow.clear();
            return narrow.extend(neighbours.flanks.iter().map(|flanks| flanks.before));
        } else {
            let flanks = neighbours.flanks.iter().zip(&neighbours.matched_groups);
            narrow.clear();
            narrow.extend(flanks.map(|(flanks, &group)| if group == NONE { NONE } else { flanks.before }));
        }
        let chooser = reach.on(axes);
        let is_widened = chooser.ruler.is_real && !self.grids.has_real_positions();
        for (query, nearest) in narrow.iter_mut().enumerate().filter(|(_, nearest)| **nearest == NONE) {
            let mut found = search.neighbours(&self.grids, neighbours, query);
            for neighbour in [&mut found.before, &mut found.after].into_iter().flatten().filter(|_| is_widened) {
                neighbour.ordinal = widened(neighbour.ordinal);
            }
            *nearest =
                chooser.choose(facts.span(first + query as u32, chooser.ruler), found).map_or(NONE, |row| row as u32);
        }
    }

    /// Gives `each` runs of queries and their intervals, in the order of both: all matches of a list, or else the best.
    /// With a reach, that is what [`find_nearest`](Self::find_nearest) has found.
    pub fn matches(&self, probes: &mut Probes, each: MatchSink<'_>) -> Result<()> {
        let Probes { placed, workspace, narrow: picks, .. } = probes;
        let queries = placed.segments();
        let mut list = |index: &ListIndex, each: MatchSink<'_>| {
            let outcome = index.report(queries, workspace, &mut |queries, intervals| {
                each(queries, intervals).map_or_else(ControlFlow::Break, ControlFlow::Continue)
            });
            outcome.break_value().map_or(Ok(()), Err)
        };
        // The queries before this one have had their picks.
        let mut next = 0;
        match (&self.searches[0].1, &self.neighbours) {
            (IntervalSearch::Outermost(index), _) => {
                let (queries, intervals) = index.outermost(queries);
                return each(&queries, &intervals);
            }
            (IntervalSearch::List(index), None) => return list(index, each),
            (IntervalSearch::List(index), Some(_)) => list(index, &mut |queries, intervals| {
                let mut pairs = (Vec::new(), Vec::new());
                for (&query, &interval) in queries.iter().zip(intervals) {
                    add_picks(picks, std::mem::replace(&mut next, query + 1)..query + 1, &mut pairs);
                    pairs.extend([(query, interval)]);
                }
                each(&pairs.0, &pairs.1)
            })?,
            (IntervalSearch::Greatest { index, .. }, None) => index.first(queries, workspace, picks),
            _ => {}
        }
        let mut pairs = (Vec::new(), Vec::new());
        add_picks(picks, next..picks.len() as u32, &mut pairs);
        each(&pairs.0, &pairs.1)
    }

    /// Sets the totals of `probes`, and says how many matches those of the first aggregate stand for.
    pub fn totals(&self, probes: &mut Probes) -> u64 {
        let columns = self.searches.len();
        probes.totals.resize(probes.placed.groups.len() * columns, 0);
        let searches = self.searches.iter().enumerate().rev();
        searches.fold(0, |_, (column, (codec, search))| search.totals(codec, probes, column, columns))
    }

    /// The value by which an interval is preferred, if that is not by its row alone.
    pub fn value(&self, interval: u32) -> Option<Wide> {
        match &self.searches[0].1 {
            IntervalSearch::Greatest { values, .. } => values.get(interval as usize).copied(),
            _ => None,
        }
    }
}

/// Adds those of `queries` that have a pick to `pairs`. Which ones do cannot be foreseen, so it takes no branch on
/// that.
fn add_picks(picks: &[u32], queries: Range<u32>, (owners, intervals): &mut (Vec<u32>, Vec<u32>)) {
    let mut len = owners.len();
    owners.resize(len + queries.len(), 0);
    intervals.resize(len + queries.len(), 0);
    for query in queries {
        owners[len] = query;
        intervals[len] = picks[query as usize];
        len += usize::from(intervals[len] != NONE);
    }
    owners.truncate(len);
    intervals.truncate(len);
}

/// The value that each interval would carry down the tree, or 0 if it has none.
fn values(storage: &Storage, table: &dyn Morsels, codec: AggregateCodec, spec: &IndexSpec) -> Result<Vec<Wide>> {
    let placement = Placement::as_given(table.seen(), spec.real, spec.is_timed());
    let next = Mutex::new(table.open(storage));
    let all = Mutex::new(vec![Wide::MIN; table.rows() as usize]);
    each(storage, spec.threads.min(1 + (table.rows() >> 14) as usize), &|_| {
        let mut morsel = Morsel::default();
        while lock(&next)(&mut morsel)? {
            let values = codec.values_of(&morsel, &placement);
            lock(&all)[morsel.first_row as usize..][..values.len()].copy_from_slice(&values);
        }
        Ok(())
    })?;
    Ok(all.into_inner().unwrap_or_else(PoisonError::into_inner))
}

/// The rows that have a value, from the greatest down.
fn by_falling_value(values: &[Wide]) -> Vec<u32> {
    let mut rows = Vec::with_capacity(values.len());
    rows.extend(values.iter().zip(0..).filter(|(value, _)| **value != Wide::MIN).map(|(&value, row)| (value, row)));
    rows.sort_unstable_by_key(|&(value, _)| Reverse(value));
    rows.iter().map(|&(_, row)| row).collect()
}
