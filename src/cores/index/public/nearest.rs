//! The segment nearest to a query.

use std::cmp::Reverse;

use super::encode::EncodedEnds;
use super::position::Position;
use crate::cores::index::builder::{BuildOptions, TooLarge, bytes_of};
use crate::cores::index::first::FirstIndex;
use crate::cores::index::ranks::GroupRanks;
use crate::cores::index::segments::{CHUNK, NONE, Probe, Segments};
use crate::cores::index::workspace::ProbeWorkspace;
use crate::cores::prefetch::prefetch;

/// The answer of [`StaticIndex::nearest`](super::StaticIndex::nearest).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Nearest<D> {
    /// The segment's place among those that the index was built from.
    pub segment: usize,
    /// The gap between the segment and the query: zero if they overlap or touch.
    pub distance: D,
}

/// If a query has no match, the segments that start by its end all lie before it, and the others after.
/// So its rank among the starts picks the two candidates.
pub struct NeighbourTables<K> {
    matches: FirstIndex,
    /// One for each rank, from zero to the number of segments.
    candidates: Vec<NearestCandidates<K>>,
}

#[derive(Clone, Copy)]
struct NearestCandidates<K> {
    /// Of the segments below the rank, the first that ends last.
    before: FacingEnd<K>,
    /// Of the others, the first that starts first.
    after: FacingEnd<K>,
}

/// A segment, or [`NONE`], and its end on the query's side.
#[derive(Clone, Copy)]
struct FacingEnd<K> {
    id: u32,
    edge: K,
}

/// Orders candidates, the best first.
#[derive(PartialEq, PartialOrd)]
struct Gap<D> {
    distance: D,
    /// False if two open ends pass each other with no value between them.
    is_apart: bool,
    id: u32,
}

impl<K: Position> NeighbourTables<K> {
    /// `ends` and `starts` are those of `segments`, which are of one group.
    pub fn build(
        segments: Segments<'_>,
        ends: &[EncodedEnds<K>],
        starts: &GroupRanks,
        options: BuildOptions,
    ) -> Result<Self, TooLarge> {
        let none = ends.first().map(|ends| FacingEnd { id: NONE, edge: ends.start });
        let mut candidates =
            none.map_or(Vec::new(), |none| vec![NearestCandidates { before: none, after: none }; ends.len() + 1]);

        // Each segment enters at the first rank that counts it, and at the one before, which does not.
        for (rows, chunk) in segments.chunks() {
            let counted = starts.at_most(chunk.groups, chunk.positions.lo);
            for (id, rank) in rows.zip(counted) {
                let rank = rank as usize;
                candidates[rank].before.keep_later(FacingEnd { id: id as u32, edge: ends[id].end });
                candidates[rank - 1].after.keep_earlier(FacingEnd { id: id as u32, edge: ends[id].start });
            }
        }
        for rank in 1..candidates.len() {
            let before = candidates[rank - 1].before;
            candidates[rank].before.keep_later(before);
        }
        for rank in (1..candidates.len()).rev() {
            let after = candidates[rank].after;
            candidates[rank - 1].after.keep_earlier(after);
        }
        Ok(Self { matches: FirstIndex::build(segments, None, options)?, candidates })
    }

    pub fn bytes(&self) -> usize {
        self.matches.bytes() + bytes_of(&self.candidates)
    }

    pub fn find_one(
        &self,
        starts: &GroupRanks,
        probe: Probe,
        ends: EncodedEnds<Option<K>>,
    ) -> Option<Nearest<K::Distance>> {
        self.choose(self.matches.first_of_one(probe), starts.one_at_most(probe.group, probe.hi), probe.group, ends)
    }

    /// Adds to `out` the answer of each probe, whose ends are `ends`.
    pub fn find(
        &self,
        starts: &GroupRanks,
        probes: Segments<'_>,
        mut ends: impl Iterator<Item = EncodedEnds<Option<K>>>,
        out: &mut Vec<Option<Nearest<K::Distance>>>,
    ) {
        let mut firsts = Vec::new();
        self.matches.first(probes, &mut ProbeWorkspace::default(), &mut firsts);
        for ((_, chunk), firsts) in probes.chunks().zip(firsts.chunks(CHUNK)) {
            let ranks = starts.at_most(chunk.groups, chunk.positions.ends());
            for (_, &rank) in firsts.iter().zip(&ranks).filter(|&(&first, _)| first == NONE) {
                prefetch(&self.candidates, rank as usize);
            }
            let rows = firsts.iter().zip(ranks).zip(chunk.groups).zip(&mut ends);
            out.extend(rows.map(|(((&first, rank), &group), ends)| self.choose(first, rank, group, ends)));
        }
    }

    fn choose(
        &self,
        first_match: u32,
        rank: u32,
        group: u32,
        query: EncodedEnds<Option<K>>,
    ) -> Option<Nearest<K::Distance>> {
        if first_match != NONE {
            return Some(Nearest { segment: first_match as usize, distance: K::Distance::default() });
        }
        let NearestCandidates { before, after } = *self.candidates.get(rank as usize).filter(|_| group != NONE)?;
        let before = query.start.filter(|_| before.id != NONE).map(|start| gap(before.id, before.edge, start));
        let after = query.end.filter(|_| after.id != NONE).map(|end| gap(after.id, end, after.edge));
        let best = before.into_iter().chain(after).reduce(|best, other| if other < best { other } else { best })?;
        Some(Nearest { segment: best.id as usize, distance: best.distance })
    }
}

impl<K: Position> FacingEnd<K> {
    fn keep_later(&mut self, other: Self) {
        self.keep_least(other, |edge| Reverse(edge.ordinal()));
    }

    fn keep_earlier(&mut self, other: Self) {
        self.keep_least(other, K::ordinal);
    }

    fn keep_least<T: Ord>(&mut self, other: Self, key: impl Fn(K) -> T) {
        let order = |it: Self| (it.id == NONE, key(it.edge), it.id);
        if order(other) < order(*self) {
            *self = other;
        }
    }
}

fn gap<K: Position>(id: u32, from: K, to: K) -> Gap<K::Distance> {
    let distance = if from.ordinal() < to.ordinal() { from.distance(to) } else { K::Distance::default() };
    Gap { distance, is_apart: from.ordinal() <= to.ordinal(), id }
}
