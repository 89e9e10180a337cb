//! A log of inserts, deletes and queries as a stabbing problem in which a row's time is its place.
//!
//! The tree needs each delete's time when it meets the insert, so events are first sorted by id.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::{Keyed, Sorter, StringSorter};

use crate::columns::{Closed, Column, Operation, Sides, Strings, Values};
use crate::error::{Error, Result};
use crate::exec::context::{Context, phase};
use crate::exec::stage::{ChunkColumns, JoinInputs, PackedChunk, Predicate, RealAxes, StageWriter};
use crate::vectorized::rows_where;

/// An id of up to this many bytes, its length, and an event of so many bits are sorted as one number.
const SHORT_ID: usize = 10;
const EVENT_BITS: u32 = 44;
/// Multiplying by an odd number spreads ids evenly, and its inverse gives them back.
const MIX: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
const UNMIX: u128 = {
    let mut inverse = MIX;
    let mut round = 0;
    while round < 6 {
        inverse = inverse.wrapping_mul(2_u128.wrapping_sub(MIX.wrapping_mul(inverse)));
        round += 1;
    }
    inverse
};

/// Consecutive rows of a log, as they were read.
pub(crate) struct Events<'a> {
    pub operations: &'a [Operation],
    pub ids: &'a Strings,
    /// Start, end and point.
    pub columns: [&'a Column; 3],
    /// Rows that keep their place, but do nothing.
    pub skipped: &'a [u32],
}

/// Rows taken apart on any thread. An event is twice its row, plus one for a delete.
pub(crate) struct LogChunk {
    rows: u64,
    pub inserts: Vec<u32>,
    pub queries: Vec<u32>,
    /// The starts and ends of the inserts, and the points of the queries.
    columns: [Column; 3],
    short: Vec<u128>,
    long: (Strings, Vec<u64>),
}

impl LogChunk {
    pub fn new(events: Events<'_>) -> Self {
        let Events { operations, ids, columns: [start, end, at], skipped } = events;
        let rows_of = |operation: Operation| {
            let mut rows = rows_where(operations, |other| other == operation);
            rows.retain(|row| skipped.binary_search(row).is_err());
            rows
        };
        let [inserts, deletes, queries] = [Operation::Insert, Operation::Delete, Operation::Query].map(rows_of);
        let mut short = Vec::with_capacity(inserts.len() + deletes.len());
        let mut long = <(Strings, Vec<u64>)>::default();
        for (rows, is_delete) in [(&inserts, 0), (&deletes, 1)] {
            for &row in rows {
                let id = ids.text(row as usize);
                let event = 2 * u64::from(row) + is_delete;
                if id.len <= SHORT_ID {
                    short.push(
                        (id.to_number() << 4 | id.len as u128).wrapping_mul(MIX) << EVENT_BITS | u128::from(event),
                    );
                } else {
                    long.0.push(id.bytes());
                    long.1.push(event);
                }
            }
        }
        let columns = [start.select(&inserts), end.select(&inserts), at.select(&queries)];
        Self { rows: operations.len() as u64, inserts, queries, columns, short, long }
    }
}

/// The earliest event that inserts a live id or deletes one that is not, and how many do.
pub(crate) struct LogFault {
    pub row: u64,
    pub id: Vec<u8>,
    pub is_delete: bool,
    pub count: u64,
}

impl LogFault {
    pub fn cause(&self) -> &'static str {
        if self.is_delete {
            "is deleted, but no interval of that id is live"
        } else {
            "is inserted while it is still live"
        }
    }
}

/// The last moment of the interval that is inserted in a row.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Lifetime {
    row: u64,
    last: u64,
}

impl Keyed for Lifetime {
    type Key = u64;

    #[inline]
    fn key(&self) -> u64 {
        self.row
    }
}

/// Follows the events of one id after another, and gives every insert a lifetime. A faulty event is
/// left out. Row `r` is at time `r + 1`.
struct LifetimePairing {
    lifetimes: Sorter<Lifetime>,
    /// The row of the live insert.
    live: Option<u64>,
    forever: u64,
    fault: Option<LogFault>,
}

impl LifetimePairing {
    #[inline]
    fn close(&mut self, last: u64) -> Result<()> {
        Ok(self.live.take().map_or(Ok(()), |row| self.lifetimes.push(Lifetime { row, last }))?)
    }

    #[inline]
    fn follow(&mut self, is_new_id: bool, event: u64, id: impl FnOnce() -> Vec<u8>) -> Result<()> {
        let row = event / 2;
        let is_delete = event % 2 == 1;
        if is_new_id {
            self.close(self.forever)?;
        }
        match (self.live, is_delete) {
            (None, false) => self.live = Some(row),
            (Some(_), true) => self.close(row)?,
            _ => {
                if !is_delete {
                    self.lifetimes.push(Lifetime { row, last: 0 })?;
                }
                let count = self.fault.as_ref().map_or(0, |fault| fault.count) + 1;
                let earlier = self.fault.take().filter(|fault| fault.row < row);
                self.fault =
                    Some(LogFault { count, ..earlier.unwrap_or_else(|| LogFault { row, id: id(), is_delete, count }) });
            }
        }
        Ok(())
    }
}

/// A log being read. Its inserts are the problem's intervals, and its queries the problem's.
pub(crate) struct ReplayOperator {
    pub rows: u64,
    intervals: StageWriter,
    queries: StageWriter,
    short: Sorter<u128>,
    long: StringSorter,
}

impl ReplayOperator {
    /// Takes half of the job's memory.
    pub fn new(context: &Context) -> Result<Self> {
        let storage = context.storage.charging(phase::READ);
        let sorting = context.storage.charging(phase::KEY_SORT);
        Ok(Self {
            rows: 0,
            intervals: StageWriter::new(&storage),
            queries: StageWriter::new(&storage),
            short: Sorter::new(&sorting, context.memory.for_intake())?,
            long: StringSorter::new(&sorting, context.memory.for_intake()),
        })
    }

    pub fn push(&mut self, context: &Context, mut chunk: LogChunk) -> Result<()> {
        let first = self.rows;
        self.rows += chunk.rows;
        if self.rows >> (EVENT_BITS - 1) != 0 {
            return Err(Error::Input(format!("a log cannot have more than 2^{} events", EVENT_BITS - 1)));
        }
        chunk.short.iter_mut().for_each(|event| *event += u128::from(2 * first));
        self.short.extend(&chunk.short)?;
        let mut string = Vec::new();
        for (index, event) in chunk.long.1.iter().enumerate() {
            // With the length in front, no other id sorts between two events of one id.
            let id = chunk.long.0.get(index);
            let event = 2 * first + event;
            string.clear();
            [&(id.len() as u32).to_be_bytes(), id, &event.to_be_bytes()].iter().for_each(|part| string.extend(*part));
            self.long.push(&string, event)?;
        }

        let pack = |rows: &[u32], start, end, numbers: &[i64]| {
            let times = rows.iter().map(|&row| (first + u64::from(row)) as i64).collect();
            let from = Some(&Column { values: Values::Integer(times), marks: Vec::new() });
            PackedChunk::pack(
                &context.storage,
                ChunkColumns { len: rows.len(), start, end, from, ..ChunkColumns::default() },
                numbers,
            )
        };
        let [start, end, at] = chunk.columns.each_ref().map(Some);
        self.intervals.push(&pack(&chunk.inserts, start, end, &vec![0; chunk.inserts.len()]))?;
        self.queries.push(&pack(&chunk.queries, at, None, &[]))
    }

    pub fn finish(self, context: &Context, closed: Closed, real: bool) -> Result<(JoinInputs, Option<LogFault>)> {
        let mut intervals = self.intervals.finish()?;
        let queries = self.queries.finish()?;
        context.count_rows(Sides { intervals: intervals.rows, queries: queries.rows });
        let storage = context.enter(phase::KEY_SORT, 0);
        let memory = context.memory.for_intake();
        let mut short = self.short.into_runs()?.merge::<u128>(&storage, 2 * memory, memory)?;
        let mut long = self.long.finish(memory)?;
        let lifetimes = Sorter::new(&storage, memory)?;
        let mut pairing = LifetimePairing { lifetimes, live: None, forever: self.rows + 2, fault: None };

        let mut current = None;
        while let Some(event) = short.pull()? {
            let mixed = event >> EVENT_BITS;
            pairing.follow(current.replace(mixed) != Some(mixed), event as u64 & ((1 << EVENT_BITS) - 1), || {
                let id = mixed.wrapping_mul(UNMIX);
                (id >> 4).to_le_bytes()[..id as usize % 16].to_vec()
            })?;
        }
        let mut current = Vec::new();
        while let Some((string, event)) = long.pull()? {
            let id = &string[4..string.len() - 8];
            pairing.follow(id != current, event, || id.to_vec())?;
            id.clone_into(&mut current);
        }
        pairing.close(pairing.forever)?;
        drop((short, long));

        let mut lifetimes = pairing.lifetimes.finish(2 * memory)?;
        intervals.renumber(&storage, |_| Ok(lifetimes.pull()?.map_or(0, |lifetime| lifetime.last as i64)))?;
        let predicate = Predicate::Log { rows: self.rows };
        Ok((
            JoinInputs {
                intervals,
                queries,
                predicate,
                closed,
                keys: 0,
                real: RealAxes { position: real, time: false },
            },
            pairing.fault,
        ))
    }
}
