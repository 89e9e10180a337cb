//! Where the queries of one chunk meet segments in memory, at a cost that follows the matches.
//!
//! The queries are indexed by time and by position, each only once a segment needs it. A segment
//! is a rectangle of ranks; its shorter side is scanned, unless that is long too.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use slabtree_storage::Word;
use slabtree_storage::sort::{Keyed, MemorySort};
use slabtree_storage::system::prefetch;

use super::counters::Counters;
use super::filter::{self, Filter, SLACK};
use super::range_tree::RangeTree;
use super::rank_index::RankIndex;
use super::record::{Fold, Mode, QueryOf, Segment, SegmentOf, cast, gather};
use super::workspace::AnswerWriter;
use crate::error::Result;

/// A lifetime with no more queries than this is scanned without a look at the other side.
const SHORT: usize = 384;
/// No side with more queries than this is scanned.
const LONG: usize = 1536;
/// This many matches of an untimed segment are written without a branch.
const FEW: usize = 4;
/// Segments are looked up in groups of this many, whose cache misses overlap.
const GROUP: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Placed<X> {
    at: X,
    time_rank: u32,
}

impl<X: Word> Keyed for Placed<X> {
    type Key = X;

    #[inline(always)]
    fn key(&self) -> X {
        self.at
    }
}

/// A query's time_rank is its index in the chunk, and so its rank by time. All calls between two
/// [`clear`](Self::clear)s must pass the same queries, of which there is at least one.
pub(super) struct QueryIndex<M: Mode> {
    times: RankIndex<M::T>,
    /// By time_rank: the leading 32 bits of `at - least`. Empty until `times` is built.
    coarse: Vec<u32>,
    least: M::X,
    greatest: M::X,
    shift: u32,

    positions: RankIndex<M::X>,
    /// By rank of position. Empty until `positions` is built.
    time_ranks: Vec<u32>,
    /// By rank of position, when untimed matches are listed.
    ids: Vec<M::Id>,
    /// By time_rank: the rank of position. Empty until it is needed.
    ranks: Vec<u32>,
    placed: Vec<Placed<M::X>>,
    sort: MemorySort<Placed<M::X>>,

    range_tree: RangeTree,
    counters: Counters<M>,
    filter: Filter,
    found: Vec<u32>,
}

impl<M: Mode> Default for QueryIndex<M> {
    fn default() -> Self {
        Self {
            times: RankIndex::default(),
            coarse: Vec::new(),
            least: M::X::MIN,
            greatest: M::X::MIN,
            shift: 0,
            positions: RankIndex::default(),
            time_ranks: Vec::new(),
            ids: Vec::new(),
            ranks: Vec::new(),
            placed: Vec::new(),
            sort: MemorySort::default(),
            range_tree: RangeTree::default(),
            counters: Counters::default(),
            filter: filter::fastest(),
            found: Vec::new(),
        }
    }
}

impl<M: Mode> QueryIndex<M> {
    /// The most bytes it takes for each query.
    pub const BYTES: usize = RankIndex::<M::X>::BYTES
        + 2 * size_of::<Placed<M::X>>()
        + 8
        + match (M::COUNTERS, M::TIMED) {
            (true, _) => Counters::<M>::BYTES,
            (false, true) => RankIndex::<M::T>::BYTES + 4 + RangeTree::BYTES,
            (false, false) => size_of::<M::Id>(),
        };
    pub const MOST: usize = RangeTree::MOST;

    pub fn clear(&mut self) {
        self.coarse.clear();
        self.time_ranks.clear();
        self.ranks.clear();
        self.range_tree.clear();
    }

    #[inline(never)]
    fn index_times(&mut self, queries: &[QueryOf<M>]) {
        self.times.build(queries.iter().map(|query| query.time));
        let points = queries.iter().map(|query| query.at);
        let (least, greatest) = points.clone().fold((M::X::MAX, M::X::MIN), |(a, b), at| (a.min(at), b.max(at)));
        let shift = greatest.minus(least).bit_length().saturating_sub(32);
        self.coarse.extend(points.map(|at| at.minus(least).shifted(shift) as u32));
        (self.least, self.greatest, self.shift) = (least, greatest, shift);
        self.found.resize(queries.len().min(LONG) + SLACK, 0);
    }

    #[inline(never)]
    fn index_positions(&mut self, queries: &[QueryOf<M>]) {
        self.placed.clear();
        self.placed.extend(queries.iter().zip(0..).map(|(query, time_rank)| Placed { at: query.at, time_rank }));
        self.sort.sort(&mut self.placed);
        self.positions.build(self.placed.iter().map(|placed| placed.at));
        self.time_ranks.extend(self.placed.iter().map(|placed| placed.time_rank));
        if !M::TIMED && !M::COUNTERS {
            self.ids.clear();
            self.ids.extend(self.time_ranks.iter().map(|&time_rank| queries[time_rank as usize].id));
            self.ids.extend([M::Id::MIN; FEW]);
        }
    }

    fn index_ranks(&mut self) {
        self.ranks.resize(self.time_ranks.len(), 0);
        for (&time_rank, rank) in self.time_ranks.iter().zip(0..) {
            self.ranks[time_rank as usize] = rank;
        }
    }

    /// Finds every match of `segments`, and lists it or folds it into its query.
    pub fn probe(
        &mut self,
        segments: &[SegmentOf<M>],
        queries: &mut [QueryOf<M>],
        out: &mut AnswerWriter<M>,
    ) -> Result<()> {
        if segments.is_empty() {
            return Ok(());
        }
        if !M::TIMED {
            return self.probe_untimed(segments, queries, out);
        }
        if self.coarse.is_empty() {
            self.index_times(queries);
        }
        for segment in segments {
            let mut time_ranks = self.times.around(segment.from, segment.last_moment());
            if time_ranks.len() > SHORT {
                time_ranks = self.times.within(segment.from, segment.last_moment());
            }
            if time_ranks.len() <= SHORT {
                self.scan_lifetime(segment, time_ranks, queries, out);
            } else {
                self.probe_lasting(segment, time_ranks, queries, out)?;
            }
            out.flush_if_full()?;
        }
        Ok(())
    }

    fn probe_untimed(
        &mut self,
        segments: &[SegmentOf<M>],
        queries: &[QueryOf<M>],
        out: &mut AnswerWriter<M>,
    ) -> Result<()> {
        if self.time_ranks.is_empty() {
            self.index_positions(queries);
        }
        let mut places = [const { 0..0 }; GROUP];
        for (index, &Segment { value, .. }) in segments.iter().enumerate() {
            if index % GROUP == 0 {
                locate::<M>(&self.positions, &segments[index..], &mut places);
                places.iter().for_each(|ranks| prefetch(&self.ids, ranks.start + 1));
            }
            let ranks = places[index % GROUP].clone();
            if ranks.len() <= FEW {
                let end = out.answers.len() + ranks.len();
                let ids = &self.ids[ranks.start..][..FEW];
                out.answers.extend_from_slice(&std::array::from_fn::<_, FEW, _>(|index| (ids[index], value)));
                out.answers.truncate(end);
                out.flush_if_full()?;
            } else {
                for ids in self.ids[ranks].chunks(LONG) {
                    out.answers.extend(ids.iter().map(|&id| (id, value)));
                    out.flush_if_full()?;
                }
            }
        }
        Ok(())
    }

    /// Both `time_ranks` and the coarse positions let a few queries too many through.
    #[inline(always)]
    fn scan_lifetime(
        &mut self,
        segment: &SegmentOf<M>,
        time_ranks: Range<usize>,
        queries: &mut [QueryOf<M>],
        out: &mut AnswerWriter<M>,
    ) {
        let Segment { lo, hi, from, value, .. } = *segment;
        let coarse = |at: M::X| at.max(self.least).min(self.greatest).minus(self.least).shifted(self.shift) as u32;
        let low = coarse(lo);
        let high = coarse(hi);
        let count = (self.filter)(&self.coarse[time_ranks.clone()], low, high - low, &mut self.found);
        for &index in &self.found[..count] {
            let query = &mut queries[time_ranks.start + index as usize];
            let at = query.at;
            let time = query.time;
            if (lo <= at) & (at <= hi) & (from <= time) & (time <= segment.last_moment()) {
                hit(query, value, out);
            }
        }
    }

    /// `time_ranks` are exactly those of the segment's lifetime.
    #[inline(never)]
    fn probe_lasting(
        &mut self,
        segment: &SegmentOf<M>,
        time_ranks: Range<usize>,
        queries: &mut [QueryOf<M>],
        out: &mut AnswerWriter<M>,
    ) -> Result<()> {
        if self.time_ranks.is_empty() {
            self.index_positions(queries);
        }
        let ranks = self.positions.within(segment.lo, segment.hi);
        let value = segment.value;
        if ranks.len() <= time_ranks.len().min(LONG) {
            let candidates = &self.time_ranks[ranks];
            let count =
                (self.filter)(candidates, time_ranks.start as u32, time_ranks.len() as u32 - 1, &mut self.found);
            for &index in &self.found[..count] {
                hit(&mut queries[candidates[index as usize] as usize], value, out);
            }
            return Ok(());
        }
        if time_ranks.len() <= LONG {
            self.scan_lifetime(segment, time_ranks, queries, out);
            return Ok(());
        }
        if self.ranks.is_empty() {
            self.index_ranks();
        }
        let mut outcome = Ok(());
        self.range_tree.visit(&self.ranks, ranks, &time_ranks, &mut |found| {
            for time_ranks in found.chunks(LONG) {
                if outcome.is_ok() {
                    time_ranks.iter().for_each(|&time_rank| hit(&mut queries[time_rank as usize], value, out));
                    outcome = out.flush_if_full();
                }
            }
        });
        outcome
    }

    /// Starts a fold over counters, one for each query.
    pub fn start_counting(&mut self, queries: &[QueryOf<M>]) {
        self.index_positions(queries);
        self.counters.reset(queries.len());
    }

    /// Counts segments that came before all the queries.
    pub fn count_earlier(&mut self, segments: &[SegmentOf<M>]) {
        let mut places = [const { 0..0 }; GROUP];
        for segments in segments.chunks(GROUP) {
            locate::<M>(&self.positions, segments, &mut places);
            segments
                .iter()
                .zip(&places)
                .for_each(|(segment, ranks)| self.counters.preset(ranks.clone(), segment.value));
        }
    }

    /// Sweeps over the chunk's own segments and its queries in time order, and ends the fold.
    pub fn finish_counting(&mut self, segments: &[SegmentOf<M>], queries: &mut [QueryOf<M>]) {
        if !M::TIMED {
            self.count_earlier(segments);
            for (&time_rank, &total) in self.time_ranks.iter().zip(self.counters.settle()) {
                gather::<M>(&mut queries[time_rank as usize], total);
            }
            return;
        }
        self.index_ranks();
        self.counters.open();
        let positions = &self.positions;
        let ranks = &self.ranks;
        let place = |first: usize, places: &mut Places| locate::<M>(positions, &segments[first..], places);
        sweep(&mut self.counters, segments, place, queries, |time_rank| ranks[time_rank] as usize);
    }
}

/// A range of counters for each segment of a group.
pub(super) type Places = [Range<usize>; GROUP];

/// Finds the ranks of the positions that each of the first `segments` covers.
#[inline(never)]
fn locate<M: Mode>(positions: &RankIndex<M::X>, segments: &[SegmentOf<M>], places: &mut Places) {
    let segments = &segments[..segments.len().min(GROUP)];
    positions.warm(segments.iter().map(|segment| segment.lo));
    positions.warm(segments.iter().map(|segment| segment.hi));
    places.iter_mut().zip(segments).for_each(|(place, segment)| *place = positions.within(segment.lo, segment.hi));
}

/// Adds each segment to its range of counters, and folds into each query the counter at its `index`,
/// all in time order. `place` finds the ranges of the group that starts with a given segment.
#[inline(always)]
pub(super) fn sweep<M: Mode>(
    counters: &mut Counters<M>,
    segments: &[SegmentOf<M>],
    place: impl Fn(usize, &mut Places),
    queries: &mut [QueryOf<M>],
    index: impl Fn(usize) -> usize,
) {
    let mut time_rank = 0;
    // Places are looked up ahead of the sweep, whose branches would keep their cache misses apart.
    let mut places = [const { 0..0 }; GROUP];
    for (group, segments) in segments.chunks(GROUP).enumerate() {
        place(group * GROUP, &mut places);
        for range in &places {
            counters.prefetch(range.start);
            counters.prefetch(range.end);
        }
        for (segment, range) in segments.iter().zip(&places) {
            while let Some(query) = queries.get_mut(time_rank).filter(|query| query.key() < segment.key()) {
                gather::<M>(query, counters.get(index(time_rank)));
                counters.prefetch(index((time_rank + 16).min(queries.len() - 1)) + 1);
                time_rank += 1;
            }
            counters.add(range.clone(), segment.value);
        }
    }
    for (time_rank, query) in queries.iter_mut().enumerate().skip(time_rank) {
        gather::<M>(query, counters.get(index(time_rank)));
    }
}

#[inline(always)]
fn hit<M: Mode>(query: &mut QueryOf<M>, value: M::Value, out: &mut AnswerWriter<M>) {
    if M::FOLD == Fold::List { out.answers.push((query.id, value)) } else { gather::<M>(query, cast(value)) }
}
