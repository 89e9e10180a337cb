//! Sums and maxima of segments that each match many queries of a chunk, without a visit to the matches.
//!
//! A sum takes one sweep over time. For a maximum, a lifetime is cut at its *middle*, the time rank in it with the most
//! trailing zeros. Among lifetimes with one middle, none ends before it and none starts after it. So a sweep towards
//! the middle from either side never has to take a value back. Sweeps whose middles have as many zeros do not meet, so
//! a query is in O(log n) of them.

use std::cmp::Reverse;
use std::ops::Range;

use slabtree_storage::{Unit, Word};

use super::counters::Counters;
use super::record::{Fold, Mode, QueryOf, gather};

/// A segment by the ranks of the queries in it.
struct Rectangle<Value> {
    times: Range<u32>,
    positions: Range<u32>,
    value: Value,
}

impl<Value> Rectangle<Value> {
    fn counters(&self) -> Range<usize> {
        self.positions.start as usize..self.positions.end as usize
    }

    fn middle(&self) -> u32 {
        let last = self.times.end - 1;
        let zeros = (self.times.start ^ last).ilog2();
        last >> zeros << zeros
    }
}

/// Counters of the number of a sweep, above the place of a rectangle in order of value. A later sweep so overwrites
/// the earlier ones.
struct Stamps;

impl Mode for Stamps {
    type X = Unit;
    type T = Unit;
    type Last = Unit;
    type Id = Unit;
    type Value = u64;
    type Total = u64;
    const FOLD: Fold = Fold::Max;
}

/// Gathers rectangles until there are enough to pay for the sweeps.
pub(super) struct Rectangles<M: Mode> {
    waiting: Vec<Rectangle<M::Value>>,
    /// One for each query, by position rank.
    counters: Counters<Stamps>,
}

impl<M: Mode> Default for Rectangles<M> {
    fn default() -> Self {
        Self { waiting: Vec::new(), counters: Counters::default() }
    }
}

impl<M: Mode> Rectangles<M> {
    /// The most bytes it takes for each query.
    pub const BYTES: usize = Counters::<Stamps>::BYTES + (size_of::<Rectangle<M::Value>>() + size_of::<u32>()) / 2;

    /// Takes a segment with at least two `times`. `position_ranks` has that of each of the `queries`.
    pub fn add(
        &mut self,
        [times, positions]: [Range<usize>; 2],
        value: M::Value,
        position_ranks: &[u32],
        queries: &mut [QueryOf<M>],
    ) {
        let [times, positions] = [times, positions].map(|ranks| ranks.start as u32..ranks.end as u32);
        self.waiting.reserve_exact(queries.len() / 2 - self.waiting.len());
        self.waiting.push(Rectangle { times, positions, value });
        if self.waiting.len() == queries.len() / 2 {
            self.fold_into(position_ranks, queries);
        }
    }

    /// Folds into each query the values of the rectangles so far that hold it.
    pub fn fold_into(&mut self, position_ranks: &[u32], queries: &mut [QueryOf<M>]) {
        match M::FOLD {
            _ if self.waiting.is_empty() => {}
            Fold::Sum => self.add_up(position_ranks, queries),
            Fold::Max | Fold::List => self.maximise(position_ranks, queries),
        }
        self.waiting.clear();
    }

    fn add_up(&mut self, position_ranks: &[u32], queries: &mut [QueryOf<M>]) {
        let mut counters = Counters::<M>::default();
        counters.reset(queries.len());
        self.waiting.sort_unstable_by_key(|rectangle| rectangle.times.start);
        let mut by_end = Vec::from_iter(&self.waiting);
        by_end.sort_unstable_by_key(|rectangle| rectangle.times.end);
        let mut coming = self.waiting.iter().peekable();
        let mut going = by_end.into_iter().peekable();
        for ((query, &rank), time) in queries.iter_mut().zip(position_ranks).zip(0..) {
            while let Some(rectangle) = coming.next_if(|it| it.times.start == time) {
                counters.add(rectangle.counters(), rectangle.value);
            }
            while let Some(rectangle) = going.next_if(|it| it.times.end == time) {
                counters.add(rectangle.counters(), M::Value::MIN.minus(rectangle.value));
            }
            gather::<M>(query, counters.get(rank as usize));
        }
    }

    fn maximise(&mut self, position_ranks: &[u32], queries: &mut [QueryOf<M>]) {
        let Self { waiting, counters } = self;
        counters.reset(queries.len());
        let mut stamp = 0;
        waiting.sort_unstable_by_key(|rectangle| rectangle.value);
        let at = |place: u32| &waiting[place as usize];
        let mut sweep = |places: &[u32], times: &mut dyn Iterator<Item = u32>| {
            stamp += 1 << 32;
            let mut coming = places.iter().copied().peekable();
            for time in times {
                while let Some(place) = coming.next_if(|&place| at(place).times.contains(&time)) {
                    counters.add(at(place).counters(), stamp | u64::from(place));
                }
                let best = counters.get(position_ranks[time as usize] as usize);
                if best >= stamp {
                    gather::<M>(&mut queries[time as usize], at(best as u32).value);
                }
            }
        };
        let mut places = Vec::from_iter(0..waiting.len() as u32);
        places.sort_unstable_by_key(|&place| (at(place).middle(), at(place).times.start));
        for places in places.chunk_by_mut(|&one, &other| at(one).middle() == at(other).middle()) {
            let middle = at(places[0]).middle();
            sweep(places, &mut (at(places[0]).times.start..middle));
            places.sort_unstable_by_key(|&place| Reverse(at(place).times.end));
            sweep(places, &mut (middle..at(places[0]).times.end).rev());
        }
    }
}
