//! The interface of the paper: endpoints first, then inserts and queries in time order.

use std::ops::{ControlFlow, RangeBounds};

use slabtree_storage::sort::Sorter;
use slabtree_storage::{Unit, Word};

use super::coordinate::{Coordinate, Ordinal, covered, ordinal, ordinals};
use super::relay::{CallbackRelay, broken};
use crate::cores::index::{coordinate, is_open};
use crate::exec::context::{Context, phase};
use crate::tree::{AnswerOf, BufferedTree, Fold, Listing, Mode, Query, RootBuffer, Segment, Summing, TreeShape};
use crate::{Config, Error, Stats};

/// Marks a [`Tree`] that lists matches.
#[derive(Debug)]
pub enum Matches {}

/// Marks a [`Tree`] that counts matches, or sums their weights.
#[derive(Debug)]
pub enum Sums {}

/// What a tree answers.
pub trait Kind {
    type Mode<X: Word, T: Word>: Mode<X = X, T = T, Id = u64>;
    type Answer;
    /// The total with which a query starts.
    const BIAS: u128;
    fn answer(value: u128) -> Self::Answer;
}

impl Kind for Matches {
    type Mode<X: Word, T: Word> = Listing<X, T, u64>;
    type Answer = u64;
    const BIAS: u128 = 0;

    fn answer(interval: u128) -> u64 {
        interval as u64
    }
}

impl Kind for Sums {
    type Mode<X: Word, T: Word> = Summing<X, T, Unit, u64, u128>;
    type Answer = i128;
    /// The tree does not answer a total of zero, and no sum cancels this.
    const BIAS: u128 = 1 << 127;

    fn answer(total: u128) -> i128 {
        (total ^ Self::BIAS) as i128
    }
}

type ModeOf<K, P, T> = <K as Kind>::Mode<<P as Ordinal>::Word, <T as Ordinal>::Word>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TreeState {
    Open,
    /// The callback has asked for no more.
    Stopped,
    Broken,
}

/// Why the root's buffer is emptied.
#[derive(Clone, Copy)]
enum Occasion {
    Full,
    Flush,
    Finish,
}

/// The buffered segment tree, fed in time order, at positions of type `P` and times of type `T`.
///
/// Intervals are numbered from 0 as they are inserted, and so are queries. Matches go to a callback
/// as buffers are emptied: late, and in no set order. Many come only with [`flush`](Self::flush) or
/// [`finish`](Self::finish). A full buffer is emptied only when time has moved on, so an insert counts
/// for all queries of its own time that have not been flushed. Without flushes, all of it takes
/// O(n log_m n + r) block transfers, on the calling thread.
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
pub struct Tree<P: Coordinate, T: Coordinate, F, K: Kind = Matches> {
    context: Context,
    shape: TreeShape,
    tree: BufferedTree<ModeOf<K, P, T>>,
    buffer: RootBuffer<ModeOf<K, P, T>>,
    /// The latest time, with its ordinal.
    clock: Option<(T, u128)>,
    intervals: u64,
    queries: u64,
    /// The queries up to the last flush.
    flushed: u64,
    state: TreeState,
    each: F,
}

impl<P: Coordinate, T: Coordinate, F, K: Kind> std::fmt::Debug for Tree<P, T, F, K> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Tree")
            .field("intervals", &self.intervals)
            .field("queries", &self.queries)
            .field("state", &self.state)
            .finish_non_exhaustive()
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
    /// Intervals with other endpoints may be inserted too, in any order. Nodes then split, and the tree stays balanced.
    pub fn new(config: &Config, endpoints: impl IntoIterator<Item = P>, each: F) -> Result<Self, Error> {
        Self::build(config, endpoints, each)
    }
}

impl<P: Coordinate, T: Coordinate, F, E> Tree<P, T, F, Sums>
where
    F: FnMut(u64, i128) -> Result<ControlFlow<()>, E>,
    E: From<Error>,
{
    /// A tree that calls `each` once for every query, with the sum of its matches' weights. [`insert`](Self::insert)
    /// gives the weight 1, so that they are counted. The cost does not depend on the number of matches.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use slabtree::{Config, Error, Tree};
    ///
    /// let mut tree = Tree::summing(&Config::new(), [], |_query, sum| {
    ///     assert_eq!(sum, 8);
    ///     Ok::<_, Error>(ControlFlow::Continue(()))
    /// })?;
    /// tree.insert(0..9, 0, None)?;
    /// tree.insert_weighted(4..6, 0, Some(20), 7)?;
    /// tree.query(5, 10)?;
    /// tree.finish()?;
    /// # Ok::<(), Error>(())
    /// ```
    pub fn summing(config: &Config, endpoints: impl IntoIterator<Item = P>, each: F) -> Result<Self, Error> {
        Self::build(config, endpoints, each)
    }

    /// As [`insert`](Self::insert), with a `weight`.
    pub fn insert_weighted(
        &mut self,
        range: impl RangeBounds<P>,
        from: T,
        until: Option<T>,
        weight: i64,
    ) -> Result<u64, E> {
        self.insert_value(range, from, until, weight as u128)
    }
}

impl<P: Coordinate, T: Coordinate, F, E, K: Kind> Tree<P, T, F, K>
where
    F: FnMut(u64, K::Answer) -> Result<ControlFlow<()>, E>,
    E: From<Error>,
{
    const IS_LISTING: bool = matches!(<ModeOf<K, P, T>>::FOLD, Fold::List);

    fn build(config: &Config, endpoints: impl IntoIterator<Item = P>, each: F) -> Result<Self, Error> {
        let context = Context::new(config)?;
        let building = context.enter(phase::ENDPOINT_SORT, 0);
        let mut sorter = Sorter::new(&building, context.memory.steps)?;
        for endpoint in endpoints {
            sorter.push(P::Word::from_u128(ordinal(endpoint)?))?;
        }
        let endpoints = sorter.finish(context.memory.for_one_of_two())?;
        let segments = endpoints.remaining() / 2;
        let storage = building.charging(phase::TREE);
        let shape = TreeShape::new(&storage, context.memory.steps, context.leaves);
        let span = P::Word::MIN..=P::Word::MAX;
        let tree = BufferedTree::build([&building, &storage], shape, span, endpoints, segments, context.meter.clone())?;
        context.enter(phase::TREE, 0);
        let buffer = RootBuffer::new(&storage);
        let state = TreeState::Open;
        Ok(Self { context, shape, tree, buffer, clock: None, intervals: 0, queries: 0, flushed: 0, state, each })
    }

    /// Inserts `range` at time `from`, to be deleted at time `until` if there is one, and gives its
    /// number. A reversed range or lifetime, or a time before that of the last call, is refused and
    /// leaves the tree as it was.
    pub fn insert(&mut self, range: impl RangeBounds<P>, from: T, until: Option<T>) -> Result<u64, E> {
        self.insert_value(range, from, until, if Self::IS_LISTING { self.intervals.into() } else { 1 })
    }

    fn insert_value(&mut self, range: impl RangeBounds<P>, from: T, until: Option<T>, value: u128) -> Result<u64, E> {
        let start = range.start_bound().cloned();
        let end = range.end_bound().cloned();
        let ends = ordinals("an interval", coordinate(start), coordinate(end))?;
        let lifetime = ordinals("a lifetime", Some(from), until)?;
        let from = self.advance(from)?;
        let are_open = [start, end].map(is_open);
        let number = self.intervals;
        // An interval that holds no point, or lives for no moment, only takes its number.
        if let Some([lo, hi]) = covered::<P>(ends, are_open)
            && let Some([_, last]) = covered::<T>(lifetime, [false, true])
        {
            let segment = Segment {
                lo: P::Word::from_u128(lo),
                hi: P::Word::from_u128(hi),
                from: T::Word::from_u128(from),
                last: Word::from_u128(last),
                value: Word::from_u128(value),
            };
            self.push(|buffer| buffer.push_segment(&segment))?;
            if !Self::IS_LISTING && last < T::Word::MAX.to_u128() {
                let expiry = Segment {
                    from: T::Word::from_u128(last + 1),
                    value: Word::from_u128(value.wrapping_neg()),
                    ..segment
                };
                self.push(|buffer| buffer.push_later(&expiry))?;
            }
        }
        self.intervals += 1;
        Ok(number)
    }

    /// Asks which intervals hold `at` at `time`, and gives the query's number. A time before that of
    /// the last call is refused and leaves the tree as it was.
    pub fn query(&mut self, at: P, time: T) -> Result<u64, E> {
        let at = P::Word::from_u128(ordinal(at)?);
        let time = T::Word::from_u128(self.advance(time)?);
        let id = self.queries;
        self.push(|buffer| buffer.push_query(&Query { at, time, id, total: Word::from_u128(K::BIAS) }))?;
        self.queries += 1;
        Ok(id)
    }

    /// Gives every query so far all its matches, and lets the caller go on. Those queries are then
    /// done with: a later insert does not count for them, even if it has their time.
    ///
    /// # Cost
    ///
    /// It empties the buffers between each waiting query and its leaf, full or not, and leaves the
    /// rest of the tree alone. That adds O(m) transfers for each node on those paths: O(m log_m n)
    /// for one query, and none if no query has come since the last flush. Queries share the nodes
    /// that they have in common, so flush as seldom as you can.
    ///
    /// ```
    /// use std::cell::RefCell;
    /// use std::ops::ControlFlow;
    /// use slabtree::{Config, Error, Tree};
    ///
    /// let matches = RefCell::new(Vec::new());
    /// let mut tree = Tree::new(&Config::new(), [10, 20], |query, interval| {
    ///     matches.borrow_mut().push((query, interval));
    ///     Ok::<_, Error>(ControlFlow::Continue(()))
    /// })?;
    /// tree.insert(10..20, 0, None)?;
    /// tree.query(15, 1)?;
    /// tree.flush()?;
    /// assert_eq!(matches.take(), [(0, 0)]);
    ///
    /// tree.query(12, 2)?;
    /// tree.flush()?;
    /// assert_eq!(matches.take(), [(1, 0)]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn flush(&mut self) -> Result<(), E> {
        if self.state != TreeState::Open || self.flushed < self.queries {
            self.empty_root(Occasion::Flush)?;
            self.flushed = self.queries;
        }
        Ok(())
    }

    /// Whether the callback has asked to stop.
    pub fn is_stopped(&self) -> bool {
        self.state == TreeState::Stopped
    }

    /// The counts so far.
    pub fn stats(&self) -> Stats {
        self.context.note_tree(self.shape, self.tree.height());
        Stats { intervals: self.intervals, queries: self.queries, ..self.context.stats() }
    }

    /// Empties all buffers, so that every query has its answers.
    pub fn finish(mut self) -> Result<Stats, E> {
        self.empty_root(Occasion::Finish)?;
        Ok(self.stats())
    }

    fn push(&mut self, write: impl FnOnce(&mut RootBuffer<ModeOf<K, P, T>>) -> Result<(), Error>) -> Result<(), Error> {
        match self.state {
            TreeState::Open => write(&mut self.buffer).inspect_err(|_| self.state = TreeState::Broken),
            TreeState::Stopped => Ok(()),
            TreeState::Broken => Err(broken()),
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
            Some((_, before)) if now > before && self.tree.is_full(self.buffer.bytes()) => {
                self.empty_root(Occasion::Full)?;
            }
            _ => {}
        }
        self.clock = Some((time, now));
        Ok(now)
    }

    fn empty_root(&mut self, occasion: Occasion) -> Result<(), E> {
        match self.state {
            // Until the emptying has ended well, so that an error or a panic leaves it so.
            TreeState::Open => self.state = TreeState::Broken,
            TreeState::Stopped => return Ok(()),
            TreeState::Broken => return Err(broken().into()),
        }
        let buffer =
            self.buffer.take(T::Word::from_u128(self.clock.map_or(0, |(_, now)| now)), self.context.memory.steps)?;
        let mut relay = CallbackRelay::new();
        let mut sink = |answers: &[AnswerOf<ModeOf<K, P, T>>]| {
            self.context.add_matches(answers.len() as u64);
            answers.iter().try_for_each(|&(query, value)| relay.pass((self.each)(query, K::answer(value.to_u128()))))
        };
        let outcome = match occasion {
            Occasion::Full => self.tree.empty_root(buffer, 0, false, &mut sink),
            Occasion::Flush => self.tree.flush(buffer, &mut sink),
            Occasion::Finish => self.tree.empty_root(buffer, 0, true, &mut sink),
        };
        let state = if outcome.is_ok() { TreeState::Open } else { TreeState::Stopped };
        relay.end(outcome).map(|()| self.state = state)
    }
}
