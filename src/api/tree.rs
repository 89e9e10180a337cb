//! The interface of the paper: endpoints first, then inserts and queries in time order.

use std::ops::{Bound, ControlFlow, RangeBounds};

use slabtree_storage::sort::Sorter;
use slabtree_storage::{Word, Writer};

use super::batch::broken;
use super::coordinate::{Coordinate, Ordinal, covered, ordinal, ordinals};
use super::relay::Relay;
use crate::jobs::context::{Context, phase};
use crate::tree::{Buffer, BufferedTree, Listing, Query, Segment, TreeShape as Shape};
use crate::{Config, Error, Stats};

type Mode<P, T> = Listing<<P as Ordinal>::Word, <T as Ordinal>::Word, u64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Open,
    /// The callback has asked for no more.
    Stopped,
    Broken,
}

/// The buffered segment tree, fed in time order, at positions of type `P` and times of type `T`.
///
/// Intervals are numbered from 0 as they are inserted, and so are queries. Matches go to a callback
/// as buffers are emptied: late, and in no set order. A buffer is emptied only when time has moved
/// on, so an insert counts for all queries of its own time. All of it takes O(n log_m n + r) block
/// transfers, on the calling thread.
///
/// The callback stops the tree by returning `Break`, after which calls succeed and do nothing. Its
/// errors come back from the call that was emptying a buffer.
///
/// ```
/// use std::ops::ControlFlow;
/// use slabtree::{Config, Error, Tree};
///
/// let mut matches = Vec::new();
/// let mut tree = Tree::new(&Config::new(), [1, 2, 3, 5, 4, 6], |query, interval| {
///     matches.push((query, interval));
///     Ok::<_, Error>(ControlFlow::Continue(()))
/// })?;
/// tree.insert(1..=2, 0, None)?;
/// tree.insert(3..=5, 0, Some(20))?;
/// tree.insert(4..=6, 10, None)?;
/// tree.query(5, 15)?;
/// tree.query(5, 20)?;
/// let stats = tree.finish()?;
///
/// matches.sort();
/// assert_eq!(matches, [(0, 1), (0, 2), (1, 2)]);
/// assert_eq!(stats.blocks_read, 0);
/// # Ok::<(), Error>(())
/// ```
pub struct Tree<P: Coordinate, T: Coordinate, F> {
    context: Context,
    shape: Shape,
    tree: BufferedTree<Mode<P, T>>,
    /// The segments and the queries in the root's buffer.
    buffer: [Writer; 2],
    /// The latest time, with its ordinal.
    clock: Option<(T, u128)>,
    /// Intervals and queries so far.
    counts: [u64; 2],
    state: State,
    each: F,
}

impl<P: Coordinate, T: Coordinate, F> std::fmt::Debug for Tree<P, T, F> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Tree").field("counts", &self.counts).field("state", &self.state).finish_non_exhaustive()
    }
}

impl<P: Coordinate, T: Coordinate, F, E> Tree<P, T, F>
where
    F: FnMut(u64, u64) -> Result<ControlFlow<()>, E>,
    E: From<Error>,
{
    /// Sorts the `endpoints` of the intervals to come, given in any order, and builds the base tree.
    /// `each` gets the query and the interval of every match.
    ///
    /// Intervals with other endpoints may be inserted too: a leaf that gets too many is split.
    pub fn new(config: &Config, endpoints: impl IntoIterator<Item = P>, each: F) -> Result<Self, Error> {
        let context = Context::new(config)?;
        let building = context.enter(phase::ENDPOINT_SORT, 0);
        let mut sorter = Sorter::new(&building, context.memory)?;
        for endpoint in endpoints {
            sorter.push(P::Word::from_u128(ordinal(endpoint)?))?;
        }
        let endpoints = sorter.finish(context.memory / 2)?;
        let (storage, segments) = (building.charging(phase::TREE), endpoints.remaining() / 2);
        let (shape, span) = (Shape::new(&storage, context.memory, context.leaves), P::Word::MIN..=P::Word::MAX);
        let tree = BufferedTree::build([&building, &storage], shape, span, endpoints, segments, context.meter.clone())?;
        context.enter(phase::TREE, 0);
        let buffer = [(); 2].map(|()| Writer::new(&storage));
        Ok(Self { context, shape, tree, buffer, clock: None, counts: [0; 2], state: State::Open, each })
    }

    /// Inserts `range` at time `from`, to be deleted at time `until` if there is one, and gives its
    /// number. A reversed range or lifetime, or a time before that of the last call, is refused and
    /// leaves the tree as it was.
    pub fn insert(&mut self, range: impl RangeBounds<P>, from: T, until: Option<T>) -> Result<u64, E> {
        let (start, end) = (range.start_bound().cloned(), range.end_bound().cloned());
        let ends = ordinals("an interval", value(start), value(end))?;
        let lifetime = ordinals("a lifetime", Some(from), until)?;
        let from = self.advance(from)?;
        let are_open = [start, end].map(|bound| matches!(bound, Bound::Excluded(_)));
        if let (Some([lo, hi]), Some([_, last])) = (covered::<P>(ends, are_open), covered::<T>(lifetime, [false, true]))
        {
            let ([lo, hi], [from, last]) = ([lo, hi].map(P::Word::from_u128), [from, last].map(T::Word::from_u128));
            self.push(0, &Segment { lo, hi, from, last, value: self.counts[0] })?;
        }
        self.counts[0] += 1;
        Ok(self.counts[0] - 1)
    }

    /// Asks which intervals hold `at` at `time`, and gives the query's number. A time before that of
    /// the last call is refused and leaves the tree as it was.
    pub fn query(&mut self, at: P, time: T) -> Result<u64, E> {
        let at = P::Word::from_u128(ordinal(at)?);
        let time = T::Word::from_u128(self.advance(time)?);
        self.push(1, &Query { at, time, id: self.counts[1], total: slabtree_storage::Unit })?;
        self.counts[1] += 1;
        Ok(self.counts[1] - 1)
    }

    /// Whether the callback has asked to stop.
    pub fn is_stopped(&self) -> bool {
        self.state == State::Stopped
    }

    /// The counts so far.
    pub fn stats(&self) -> Stats {
        self.context.note_tree(self.shape, self.tree.height());
        Stats { intervals: self.counts[0], queries: self.counts[1], ..self.context.stats() }
    }

    /// Empties all buffers, so that every query has its answers.
    pub fn finish(mut self) -> Result<Stats, E> {
        self.empty_root(true)?;
        Ok(self.stats())
    }

    fn push(&mut self, half: usize, record: &impl bytemuck::Pod) -> Result<(), Error> {
        match self.state {
            State::Open => Ok(self.buffer[half].push(record).inspect_err(|_| self.state = State::Broken)?),
            State::Stopped => Ok(()),
            State::Broken => Err(broken()),
        }
    }

    /// Sets the clock, and gives the ordinal of `time`.
    fn advance(&mut self, time: T) -> Result<u128, E> {
        let now = ordinal(time)?;
        match self.clock {
            Some((latest, before)) if now < before => {
                return Err(
                    Error::Input(format!("time {time:?} comes after time {latest:?}; it must not go back")).into()
                );
            }
            Some((_, before)) if now > before && self.tree.is_full(self.buffer.iter().map(Writer::bytes).sum()) => {
                self.empty_root(false)?;
            }
            _ => {}
        }
        self.clock = Some((time, now));
        Ok(now)
    }

    fn empty_root(&mut self, is_last: bool) -> Result<(), E> {
        match self.state {
            State::Open => self.state = State::Broken,
            State::Stopped => return Ok(()),
            State::Broken => return Err(broken().into()),
        }
        let storage = self.context.storage.charging(phase::TREE);
        let [segments, queries] = std::mem::replace(&mut self.buffer, [(); 2].map(|()| Writer::new(&storage)));
        let mut lists = (segments.finish().map_err(Error::from)?, queries.finish().map_err(Error::from)?);
        let (buffer, mut relay) = (Buffer::take(&storage, &mut lists.0, &mut lists.1)?, Relay::new());
        let outcome = self.tree.empty_root(buffer, 0, is_last, &mut |matches| {
            self.context.add_matches(matches.len() as u64);
            matches.iter().try_for_each(|&(query, interval)| relay.pass((self.each)(query, interval)))
        });
        let state = if outcome.is_ok() { State::Open } else { State::Stopped };
        relay.end(outcome).map(|()| self.state = state)
    }
}

fn value<P>(bound: Bound<P>) -> Option<P> {
    match bound {
        Bound::Included(value) | Bound::Excluded(value) => Some(value),
        Bound::Unbounded => None,
    }
}
