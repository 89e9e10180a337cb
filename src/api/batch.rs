//! Intervals and queries in any order, answered all at once.

use std::marker::PhantomData;
use std::ops::ControlFlow;

use super::coordinate::{Coordinate, ordinal, ordinals};
use super::pending;
use super::relay::Relay;
use super::rows::{Interval, Query};
use crate::columns::{Column, Mark, Strings, Values};
use crate::error::Error;
use crate::jobs::context::{Context, phase};
use crate::jobs::problem::{Meeting, Problem};
use crate::jobs::question::{Question, sum_of};
use crate::jobs::solve::{each_in_order, each_match};
use crate::jobs::stage::{Chunk, Columns, KeyReport, Keys, LocalKeys, Stage, Staged, piece_rows};
use crate::jobs::weights::{Scale, ranked};
use crate::{Closed, Config, Pick, Stats};

/// Long keys are staged once this many bytes of them wait.
const KEY_BYTES: usize = 1 << 20;

/// One table of a batch.
struct Table {
    stage: Stage,
    /// Start, end, from, until and weight of the rows that are not yet staged.
    columns: [Column; 5],
    keys: Strings,
}

impl Table {
    fn columns<P: Coordinate, T: Coordinate>() -> [Column; 5] {
        let weights = Column { values: Values::Integer(Vec::new()), marks: Vec::new() };
        [pending::column::<P>(), pending::column::<P>(), pending::column::<T>(), pending::column::<T>(), weights]
    }

    fn rows(&self) -> u64 {
        self.stage.rows() + self.keys.len() as u64
    }
}

/// A batch of intervals and queries of any size, given in any order, at positions of type `P` and
/// times of type `T`.
///
/// Intervals are numbered from 0 as they are given, and so are queries. One of the methods that
/// take `self` then answers all queries in O(n log_m n + r) block transfers, where r is 0 for
/// counts and sums, and for minima, maxima and best matches without lifetimes.
///
/// These methods call a function on the calling thread. It ends the job early by returning `Break`,
/// which is no error, or an error of any type that [`Error`] converts into.
///
/// ```
/// use std::ops::ControlFlow;
/// use slabtree::{Batch, Config, Error, Interval, Query};
///
/// let mut batch = Batch::<i64>::new(&Config::new().memory(64 << 20))?;
/// batch.insert(Interval::new(0, 10).during(5, 8))?;
/// batch.insert(Interval::new(3, None).during(0, 100))?;
/// batch.query(Query::point(4).time(6))?;
/// batch.query(Query::point(4).time(8))?;
///
/// let mut counts = Vec::new();
/// let stats = batch.count(|_query, count| {
///     counts.push(count);
///     Ok::<_, Error>(ControlFlow::Continue(()))
/// })?;
/// assert_eq!(counts, [2, 1]);
/// assert_eq!(stats.matches, 3);
/// # Ok::<(), Error>(())
/// ```
pub struct Batch<P: Coordinate, T: Coordinate = u64> {
    context: Context,
    closed: Closed,
    tables: [Table; 2],
    keys: Keys,
    has_lifetimes: bool,
    lacks_a_time: bool,
    has_ranges: bool,
    /// Storage has failed, so rows may have been lost.
    is_broken: bool,
    types: PhantomData<fn(P, T)>,
}

impl<P: Coordinate, T: Coordinate> std::fmt::Debug for Batch<P, T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [intervals, queries] = self.tables.each_ref().map(Table::rows);
        formatter
            .debug_struct("Batch")
            .field("intervals", &intervals)
            .field("queries", &queries)
            .finish_non_exhaustive()
    }
}

pub(super) fn broken() -> Error {
    Error::Usage("the job cannot go on after an earlier failure".into())
}

impl<P: Coordinate, T: Coordinate> Batch<P, T> {
    /// An empty batch of intervals `[start, end)`. Fails if `config` cannot work.
    pub fn new(config: &Config) -> Result<Self, Error> {
        let context = Context::new(config)?;
        let storage = context.enter(phase::READ, 0);
        let table =
            |()| Table { stage: Stage::new(&storage), columns: Table::columns::<P, T>(), keys: Strings::default() };
        Ok(Self {
            tables: [(); 2].map(table),
            keys: Keys::new(&storage.charging(phase::KEY_SORT), context.memory / 2)?,
            context,
            closed: Closed::Left,
            has_lifetimes: false,
            lacks_a_time: false,
            has_ranges: false,
            is_broken: false,
            types: PhantomData,
        })
    }

    /// Says which ends belong to all its intervals and ranges.
    #[must_use]
    pub fn closed(self, closed: Closed) -> Self {
        Self { closed, ..self }
    }

    /// Adds an interval and gives its number. One that is reversed, or has a NaN, is refused and
    /// leaves the batch as it was.
    pub fn insert(&mut self, interval: Interval<'_, P, T>) -> Result<u64, Error> {
        let ends = ordinals("an interval", interval.ends[0], interval.ends[1])?;
        let [from, until] = interval.lifetime.unwrap_or_default();
        let lifetime = ordinals("a lifetime", from, until)?;
        self.has_lifetimes |= interval.lifetime.is_some();
        pending::push(&mut self.tables[0].columns[4], interval.weight.map(|weight| weight as u128), Mark::Missing);
        self.push(0, ends, lifetime, interval.key)
    }

    /// Adds a query and gives its number. A refused query leaves the batch as it was.
    pub fn query(&mut self, query: Query<'_, P, T>) -> Result<u64, Error> {
        let (ends, time) = (ordinals("a range", query.ends[0], query.ends[1])?, query.time.map(ordinal).transpose()?);
        if self.tables[1].rows() > 0 && self.has_ranges != query.is_range {
            return Err(Error::Usage("the queries of a batch are either all points or all ranges".into()));
        }
        (self.has_ranges, self.lacks_a_time) = (query.is_range, self.lacks_a_time || time.is_none());
        self.push(1, ends, [time, None], query.key)
    }

    fn push(
        &mut self,
        index: usize,
        ends: [Option<u128>; 2],
        times: [Option<u128>; 2],
        key: &[u8],
    ) -> Result<u64, Error> {
        let table = &mut self.tables[index];
        let number = table.rows();
        pending::push_ends(&mut table.columns[..2], ends);
        pending::push_ends(&mut table.columns[2..4], times);
        // To a job the empty key means a row that matches nothing, so keys get a byte in front.
        table.keys.bytes.push(0);
        table.keys.push(key);
        if table.keys.len() == piece_rows(&self.context.storage) || table.keys.bytes.len() > KEY_BYTES || self.is_broken
        {
            self.stage(index)?;
        }
        Ok(number)
    }

    fn stage(&mut self, index: usize) -> Result<(), Error> {
        let table = &mut self.tables[index];
        let (columns, keys) =
            (std::mem::replace(&mut table.columns, Table::columns::<P, T>()), std::mem::take(&mut table.keys));
        if std::mem::replace(&mut self.is_broken, true) {
            return Err(broken());
        }
        let [start, end, from, until, weight] = columns.each_ref().map(Some);
        let columns = Columns { len: keys.len(), start, end, from, until, weight: weight.filter(|_| index == 0) };
        let numbers = self.keys.number(index, table.stage.rows(), &LocalKeys::new(&keys, &[]))?;
        table.stage.push(&Chunk::pack(&self.context.storage, columns), &numbers)?;
        self.is_broken = false;
        Ok(())
    }

    /// Ends the input. Keys that are `named` are numbered in byte order.
    pub(super) fn settle(mut self, named: bool) -> Result<(Context, Problem, KeyReport), Error> {
        let meeting = match (self.has_lifetimes, self.has_ranges) {
            (false, false) => Meeting::Points,
            (false, true) => Meeting::Ranges,
            (true, true) => return Err(Error::Usage("ranges cannot be asked of intervals with lifetimes".into())),
            (true, false) if self.lacks_a_time => {
                return Err(Error::Usage("intervals have lifetimes, but a query has no time".into()));
            }
            (true, false) => Meeting::TimedPoints,
        };
        self.stage(0)?;
        self.stage(1)?;
        let [intervals, queries] = self.tables;
        let mut tables: [Staged; 2] = [intervals.stage.finish()?, queries.stage.finish()?];
        let keys = self.keys.settle(&mut tables, named, self.context.memory)?;
        let [intervals, queries] = tables;
        self.context.tally(|stats| (stats.intervals, stats.queries) = (intervals.rows, queries.rows));
        let problem =
            Problem { intervals, queries, meeting, closed: self.closed, keys: keys.count, real: [P::REAL, T::REAL] };
        Ok((self.context, problem, keys))
    }

    /// Calls `each` with the query and the interval of every match, in no set order.
    pub fn report<E: From<Error>>(
        self,
        mut each: impl FnMut(u64, u64) -> Result<ControlFlow<()>, E>,
    ) -> Result<Stats, E> {
        let ((context, problem, _), mut relay) = (self.settle(false)?, Relay::new());
        let outcome = each_match(&context, problem, &mut |query, interval| relay.pass(each(query, interval)));
        relay.end(outcome).map(|()| context.stats())
    }

    fn fold<V, E: From<Error>>(
        self,
        question: Question,
        value: impl Fn(Option<u128>) -> V,
        mut each: impl FnMut(u64, V) -> Result<ControlFlow<()>, E>,
    ) -> Result<Stats, E> {
        let ((context, problem, _), mut relay) = (self.settle(false)?, Relay::new());
        let outcome =
            each_in_order(&context, problem, question, &mut |query, found| relay.pass(each(query, value(found))));
        relay.end(outcome).map(|()| context.stats())
    }

    /// Calls `each` with every query, in order, and the number of its matches.
    pub fn count<E: From<Error>>(self, each: impl FnMut(u64, u64) -> Result<ControlFlow<()>, E>) -> Result<Stats, E> {
        self.fold(Question::Count, |count| count.unwrap_or(0) as u64, each)
    }

    /// Calls `each` with every query, in order, and the sum of its matches' weights.
    pub fn sum<E: From<Error>>(self, each: impl FnMut(u64, i128) -> Result<ControlFlow<()>, E>) -> Result<Stats, E> {
        self.fold(Question::Sum, |sum| sum.map_or(0, sum_of), each)
    }

    /// Calls `each` with every query, in order, and the least weight among its matches.
    pub fn min<E: From<Error>>(
        self,
        each: impl FnMut(u64, Option<i64>) -> Result<ControlFlow<()>, E>,
    ) -> Result<Stats, E> {
        self.fold(Question::Min, weight_of, each)
    }

    /// Calls `each` with every query, in order, and the greatest weight among its matches.
    pub fn max<E: From<Error>>(
        self,
        each: impl FnMut(u64, Option<i64>) -> Result<ControlFlow<()>, E>,
    ) -> Result<Stats, E> {
        self.fold(Question::Max, weight_of, each)
    }

    /// Calls `each` with every query, in order, and the one of its matches that `pick` chooses.
    pub fn best<E: From<Error>>(
        self,
        pick: Pick,
        each: impl FnMut(u64, Option<u64>) -> Result<ControlFlow<()>, E>,
    ) -> Result<Stats, E> {
        self.fold(Question::Best(pick), |interval| interval.map(|interval| interval as u64), each)
    }
}

fn weight_of(rank: Option<u128>) -> Option<i64> {
    rank.map(|rank| Scale::default().units(ranked(rank)) as i64)
}
