//! A batch whose answers are the caller's own records.
//!
//! Payloads wait in one list for each table, in the order of their rows. Matches are sorted by interval to take its
//! payload along, and then by query. So no payload is fetched for a single match.

use std::marker::PhantomData;

use slabtree_storage::sort::{Sorter, StringMerge, StringSorter};
use slabtree_storage::{List, Reader, Storage, Writer};

use super::answers::Answers;
use super::batch::Batch;
use super::coordinate::Coordinate;
use super::payload::Payload;
use super::question::{self, Job, Question};
use super::rows::{Interval, Query};
use crate::columns::{Side, Sides};
use crate::error::{Error, Result};
use crate::exec::aggregate::Aggregate;
use crate::exec::context::{Context, phase};
use crate::exec::operators::staged::answer;
use crate::{Closed, Config, Pick};

const LONGEST_PAYLOAD: usize = (1 << 30) - 1;

/// A [`Batch`] whose intervals carry a payload of type `I`, and whose queries one of type `Q`. Payloads go to scratch
/// like the rest, and come back with the answers: in the order of the queries, and then of the intervals.
///
/// ```
/// use slabtree::{Config, Error, Interval, PayloadBatch, Query};
///
/// let mut batch = PayloadBatch::<u32, String, u64>::new(&Config::new())?;
/// batch.insert(Interval::new(900, 1200), &"lecture".into())?;
/// batch.query(Query::point(1130), &4711)?;
/// for found in batch.matches() {
///     let (visitor, event) = found?;
///     assert_eq!((visitor, &*event), (4711, "lecture"));
/// }
/// # Ok::<(), Error>(())
/// ```
pub struct PayloadBatch<P: Coordinate, I, Q, T: Coordinate = u64> {
    batch: Batch<P, T>,
    /// Each payload is its length as a `u32`, and its bytes.
    payloads: Sides<Writer>,
    bytes: Vec<u8>,
    types: PhantomData<fn(I, Q)>,
}

impl<P: Coordinate, I, Q, T: Coordinate> std::fmt::Debug for PayloadBatch<P, I, Q, T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("PayloadBatch").field(&self.batch).finish()
    }
}

impl<P: Coordinate, I: Payload, Q: Payload, T: Coordinate> PayloadBatch<P, I, Q, T> {
    /// An empty batch of intervals `[start, end)`. Fails if `config` cannot work.
    pub fn new(config: &Config) -> Result<Self> {
        let mut context = Context::new(config)?;
        context.memory.steps -= 2 * context.storage.block();
        let payloads = Sides::from_fn(|_| Writer::new(&context.storage.charging(phase::READ)));
        Ok(Self { batch: Batch::within(context)?, payloads, bytes: Vec::new(), types: PhantomData })
    }

    /// Says which ends belong to all its intervals and ranges.
    #[must_use]
    pub fn closed(self, closed: Closed) -> Self {
        Self { batch: self.batch.closed(closed), ..self }
    }

    /// As [`Batch::insert`].
    pub fn insert(&mut self, interval: Interval<'_, P, T>, payload: &I) -> Result<u64> {
        self.push(Side::Intervals, payload, |batch| batch.insert(interval))
    }

    /// As [`Batch::query`].
    pub fn query(&mut self, query: Query<'_, P, T>, payload: &Q) -> Result<u64> {
        self.push(Side::Queries, payload, |batch| batch.query(query))
    }

    fn push(
        &mut self,
        side: Side,
        payload: &impl Payload,
        add: impl FnOnce(&mut Batch<P, T>) -> Result<u64>,
    ) -> Result<u64> {
        self.bytes.clear();
        payload.write(&mut self.bytes);
        if self.bytes.len() > LONGEST_PAYLOAD {
            return Err(Error::Input(format!("a payload has {} bytes, which is 1 GiB or more", self.bytes.len())));
        }
        let number = add(&mut self.batch)?;
        let list = &mut self.payloads[side];
        let written = list.push(&(self.bytes.len() as u32)).and_then(|()| list.write(&self.bytes));
        self.batch.is_broken |= written.is_err();
        Ok(written.map(|()| number)?)
    }

    /// The query and the interval of every match.
    pub fn matches(self) -> Answers<(Q, I)> {
        self.joined(Aggregate::List, |query, interval| Some((Q::read(query), I::read(interval?))))
    }

    /// Every query, and the one of its matches that `pick` chooses.
    pub fn best_matches(self, pick: Pick) -> Answers<(Q, Option<I>)> {
        self.joined(Aggregate::Best(pick), |query, interval| Some((Q::read(query), interval.map(I::read))))
    }

    /// Every query, and the number of its matches.
    pub fn counts(self) -> Answers<(Q, u64)> {
        self.totals(question::COUNT)
    }

    /// Every query, and the sum of its matches' weights.
    pub fn sums(self) -> Answers<(Q, i128)> {
        self.totals(question::SUM)
    }

    /// Every query, and the least weight among its matches.
    pub fn minima(self) -> Answers<(Q, Option<i64>)> {
        self.totals(question::MIN)
    }

    /// Every query, and the greatest weight among its matches.
    pub fn maxima(self) -> Answers<(Q, Option<i64>)> {
        self.totals(question::MAX)
    }

    fn totals<V: Send + 'static>(self, question: Question<V>) -> Answers<(Q, V)> {
        Answers::spawn(self.batch.storage(), move |give| {
            let (context, inputs) = self.batch.into_inputs()?;
            let mut queries = PayloadReader::new(
                &context.storage.charging(phase::WRITE),
                self.payloads.try_map(Writer::finish)?.queries,
            );
            answer(&context, inputs, question.aggregate, &mut |query, found| {
                let bytes = queries.get(query)?;
                give((Q::read(bytes), (question.value)(found)), bytes.len())
            })?;
            Ok(context)
        })
    }

    /// `item` gets the payloads of each match, and that of each query without one.
    fn joined<A: Send + 'static>(
        self,
        aggregate: Aggregate,
        item: fn(&[u8], Option<&[u8]>) -> Option<A>,
    ) -> Answers<A> {
        Answers::spawn(self.batch.storage(), move |give| {
            let (context, inputs) = self.batch.into_inputs()?;
            let payloads = self.payloads.try_map(Writer::finish)?;
            let query_count = inputs.queries.rows;
            let mut matches = Writer::new(&context.storage.charging(phase::RESULT_SORT));
            answer(&context, inputs, aggregate, &mut |query, interval| {
                Ok(interval.map_or(Ok(()), |interval| matches.push(&(interval << 64 | u128::from(query))))?)
            })?;
            let mut matches = with_intervals(&context, matches.finish()?, payloads.intervals)?;

            let mut queries = PayloadReader::new(&context.enter(phase::WRITE, 0), payloads.queries);
            let mut emit = |query: u64, interval: Option<&[u8]>| {
                let query = queries.get(query)?;
                item(query, interval).map_or(Ok(()), |item| give(item, query.len() + interval.map_or(0, <[u8]>::len)))
            };
            let mut unmatched = 0;
            while let Some((record, query)) = matches.pull()? {
                (unmatched..query).try_for_each(|query| emit(query, None))?;
                unmatched = query + 1;
                emit(query, Some(&record[size_of::<u128>()..]))?;
            }
            (unmatched..query_count).try_for_each(|query| emit(query, None))?;
            Ok(context)
        })
    }
}

/// `matches` are intervals above their queries. Gives for each its query, and a string that ends with the interval's
/// payload. The strings begin with both numbers, and so come in order.
fn with_intervals(context: &Context, matches: List, payloads: List) -> Result<StringMerge> {
    let storage = &context.enter(phase::RESULT_SORT, 0);
    let mut sorter = Sorter::<u128>::new(storage, context.memory.steps)?;
    let mut matches = Reader::consume(storage, matches);
    while let Some(pair) = matches.pull()? {
        sorter.push(pair)?;
    }
    let mut by_interval = sorter.finish(context.memory.for_merge())?;
    let mut by_query = StringSorter::new(storage, context.memory.for_sort());
    let mut payloads = PayloadReader::new(storage, payloads);
    let mut record = Vec::new();
    while let Some(pair) = by_interval.pull()? {
        record.clear();
        record.extend(pair.rotate_left(64).to_be_bytes());
        record.extend(payloads.get((pair >> 64) as u64)?);
        by_query.push(&record, pair as u64)?;
    }
    Ok(by_query.finish(context.memory.for_sort())?)
}

/// Gives the payloads of one table, for rows that do not go back.
struct PayloadReader {
    reader: Reader,
    /// The rows that have been read. `bytes` are those of the last.
    rows: u64,
    bytes: Vec<u8>,
}

impl PayloadReader {
    fn new(storage: &Storage, list: List) -> Self {
        Self { reader: Reader::consume(storage, list), rows: 0, bytes: Vec::new() }
    }

    fn get(&mut self, row: u64) -> Result<&[u8]> {
        while self.rows <= row {
            let length = self.reader.pull::<u32>()?.unwrap_or(0);
            self.bytes.clear();
            self.reader.fill(&mut self.bytes, length as usize)?;
            self.rows += 1;
        }
        Ok(&self.bytes)
    }
}
