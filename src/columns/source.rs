//! Where the executor gets its tables.

use std::sync::Arc;

use super::chunk::{CoordinateType, ParsedChunk};
use super::closed::Closed;
use super::rows::{ChunkRows, RowFile};
use super::side::Side;
use crate::error::Result;
use crate::pipeline::Turn;

/// What the rows so far say of a job's axes. The first value of an axis settles whether it holds
/// numbers, times or addresses, but integers become decimals with the first fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Axes {
    pub position: CoordinateType,
    pub time: CoordinateType,
    /// The ends that belong to the intervals of a chunk.
    pub closed: Closed,
    /// Those that belonged to them in their table. They differ where dates last all day.
    pub written: Closed,
}

/// An estimate, which may be far off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TableSize {
    pub rows: u64,
    /// What its rows take in memory.
    pub bytes: u64,
}

/// What is known of a table before its rows are read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TableOutline {
    /// `None` for a pipe or a stream.
    pub size: Option<TableSize>,
    /// Its columns have types, and its rows are decoded only when they are asked for.
    pub is_typed: bool,
}

/// Consecutive rows of a table whose meaning is certain. It is never empty.
pub(crate) struct Chunk<'a> {
    /// From 0. Skipped bad rows count.
    pub first_row: u64,
    pub columns: ParsedChunk,
    pub rows: &'a dyn ChunkRows,
    /// As of the end of this chunk.
    pub axes: Axes,
    /// For what has to be done in row order, at [`Gate::Output`](crate::pipeline::Gate::Output).
    pub turn: &'a Turn<'a>,
}

/// Whether any row within some bounds could match. It gets one row without a key, whose `start`
/// and `end` are at most the least and at least the greatest position, and whose `from` and `until`
/// are the same for times, if there are any. Both ends belong to it.
pub(crate) type BoundsFilter<'a> = &'a (dyn Fn(&mut ParsedChunk) -> bool + Sync);

/// How a table is to be read.
#[derive(Clone, Copy)]
pub(crate) struct Scan<'a> {
    pub side: Side,
    /// The most threads that may read it.
    pub threads: usize,
    /// Parts of the table that this rules out may be passed over. Their rows keep their numbers.
    pub filter: Option<BoundsFilter<'a>>,
}

impl Scan<'_> {
    /// For all rows of a table.
    pub fn of(side: Side) -> Self {
        Self { side, threads: usize::MAX, filter: None }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ScanCounts {
    /// All rows of the table.
    pub rows: u64,
    /// Those that the filter spared from being read.
    pub passed_over: u64,
}

/// The open tables of a job. Each is scanned once, in either order or both at a time.
pub(crate) trait TableSource: Sync {
    fn outline(&self, side: Side) -> TableOutline;

    /// Where [`Rows::InFile`](super::rows::Rows::InFile) of that table are.
    fn file(&self, side: Side) -> Option<Arc<dyn RowFile>>;

    /// The most calls of a scan's `work` that run at once.
    fn threads(&self) -> usize;

    /// Calls `work` once for each chunk, on the thread that parsed it. No chunk after a bad row is given.
    fn scan(&self, scan: Scan<'_>, work: &(dyn Fn(Chunk<'_>) -> Result<()> + Sync)) -> Result<ScanCounts>;

    fn axes(&self) -> Axes;

    /// Whether any row so far has a position, and so has given their axis its type.
    fn has_positions(&self) -> bool;

    /// The error by which a plan that counted on the order of the rows has the job start again without it.
    fn abandon_order(&self) -> crate::Error;
}
