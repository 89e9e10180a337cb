//! The jobs. Their options are in [`options`](super::options).

use super::input::Input;
use super::job::Job;
use super::kind;
use crate::job;

/// Finds the intervals that hold each point, and that are alive at its time if they have lifetimes.
///
/// ```
/// use slabtree::files::{Input, Output, Stab};
///
/// let rooms = Input::reader("rooms", "name,start,end\nhall,900,1200\nlab,1100,1500\n".as_bytes());
/// let times = Input::reader("times", "at\n1300\n".as_bytes());
/// let mut csv = Vec::new();
/// Stab::new(rooms, times).run(Output::writer(&mut csv))?;
/// assert_eq!(csv, b"at,name,start,end\n1300,lab,1100,1500\n");
/// # Ok::<(), slabtree::files::Error>(())
/// ```
pub type Stab = Job<kind::Stab>;

impl Stab {
    /// A job that writes [`Emit::Rows`](super::Emit::Rows).
    pub fn new(intervals: Input, queries: Input) -> Self {
        Self::of(job::JobKind::Stab, vec![intervals, queries])
    }
}

/// Finds the intervals that share a point with each range.
///
/// ```
/// use slabtree::files::{Emit, Input, Output, Overlap};
///
/// let booked = Input::reader("booked", "start,end\n9,12\n14,16\n".as_bytes());
/// let wanted = Input::reader("wanted", "first,last\n11,13\n12,14\n".as_bytes());
/// let mut free = Vec::new();
/// Overlap::new(booked, wanted)
///     .query_start("first")
///     .query_end("last")
///     .emit(Emit::Unmatched)
///     .run(Output::writer(&mut free))?;
/// assert_eq!(free, b"first,last\n12,14\n");
/// # Ok::<(), slabtree::files::Error>(())
/// ```
pub type Overlap = Job<kind::Overlap>;

impl Overlap {
    /// A job that writes [`Emit::Rows`](super::Emit::Rows).
    pub fn new(intervals: Input, ranges: Input) -> Self {
        Self::of(job::JobKind::Overlap, vec![intervals, ranges])
    }

    /// A job in which the rows of one table meet each other, and never themselves.
    ///
    /// [`Emit::Rows`](super::Emit::Rows), [`Emit::Pairs`](super::Emit::Pairs) and
    /// [`Emit::Intersection`](super::Emit::Intersection) give each pair once, with the earlier row as the range. With
    /// all other emits a row sees every other.
    pub fn among(table: Input) -> Self {
        Self::of(job::JobKind::Overlap, vec![table])
    }
}

/// Gives each point or range its nearest interval, and the distance between them.
///
/// Queries are ranges if [`query_start`](Self::query_start) is given, or if they have `start` and
/// `end` but no `at`. Of equal distances a match wins, and then the first row, or with
/// [`Direction::Before`](super::Direction::Before) the last.
///
/// ```
/// use slabtree::files::{Direction, Input, Nearest, Output};
///
/// let prices = Input::reader("prices", "since,price\n0,7.50\n60,8.25\n".as_bytes());
/// let orders = Input::reader("orders", "at\n55\n".as_bytes());
/// let mut csv = Vec::new();
/// Nearest::new(prices, orders).point("since").direction(Direction::Before).run(Output::writer(&mut csv))?;
/// assert_eq!(csv, b"at,since,price,distance\n55,0,7.50,55\n");
/// # Ok::<(), slabtree::files::Error>(())
/// ```
pub type Nearest = Job<kind::Nearest>;

impl Nearest {
    /// A job that looks on both sides of each query, at any distance.
    pub fn new(intervals: Input, queries: Input) -> Self {
        Self::of(job::JobKind::Nearest, vec![intervals, queries])
    }

    /// A job in which each row of one table gets its nearest other row.
    pub fn among(table: Input) -> Self {
        Self::of(job::JobKind::Nearest, vec![table])
    }
}

/// Measures the union and the depth of the intervals of each key.
///
/// ```
/// use slabtree::files::{Cover, CoverEmit, Input, Output};
///
/// let shifts = Input::reader("shifts", "start,end\n6,14\n13,22\n".as_bytes());
/// let mut csv = Vec::new();
/// Cover::new(shifts).emit(CoverEmit::Merged).run(Output::writer(&mut csv))?;
/// assert_eq!(csv, b"start,end\n6,22\n");
/// # Ok::<(), slabtree::files::Error>(())
/// ```
pub type Cover = Job<kind::Cover>;

impl Cover {
    /// A job that writes [`CoverEmit::Summary`](super::CoverEmit::Summary).
    pub fn new(intervals: Input) -> Self {
        Self::of(job::JobKind::Cover, vec![intervals])
    }
}

/// Answers the queries in a log of inserts and deletes.
///
/// ```
/// use slabtree::files::{Input, Output, Replay, ReplayEmit};
///
/// let log = "op,id,start,end,at\ninsert,a,0,9,\nquery,p,,,4\ndelete,a,,,\nquery,q,,,4\n";
/// let mut csv = Vec::new();
/// Replay::new(Input::reader("log", log.as_bytes())).emit(ReplayEmit::Count).run(Output::writer(&mut csv))?;
/// assert_eq!(csv, b"id,count\np,1\nq,0\n");
/// # Ok::<(), slabtree::files::Error>(())
/// ```
pub type Replay = Job<kind::Replay>;

impl Replay {
    /// A job that writes [`ReplayEmit::Pairs`](super::ReplayEmit::Pairs).
    pub fn new(log: Input) -> Self {
        Self::of(job::JobKind::Replay, vec![log])
    }
}

/// Turns a log of events into intervals. It needs an [`id`](Self::id) and a [`time`](Self::time).
///
/// The events of one id are taken by time. At one time a closing goes first if a session is open, and otherwise
/// an opening. An opening lasts until the next opening or closing of its id. Each is written in the order of the
/// log, with `start` and `end` after its cells; `end` is empty if it is still open.
///
/// ```
/// use slabtree::files::{Input, Output, Pair};
///
/// let log = Input::reader("log", "t,who,what\n5,ann,out\n1,ann,in\n2,bo,in\n".as_bytes());
/// let mut csv = Vec::new();
/// Pair::new(log).id("who").time("t").op("what").open("in").close("out").run(Output::writer(&mut csv))?;
/// assert_eq!(csv, b"t,who,what,start,end\n1,ann,in,1,5\n2,bo,in,2,\n");
/// # Ok::<(), slabtree::files::Error>(())
/// ```
pub type Pair = Job<kind::Pair>;

impl Pair {
    /// A job in which every row opens, which makes versions of a change log.
    pub fn new(log: Input) -> Self {
        Self::of(job::JobKind::Pair, vec![log])
    }
}
