//! Which columns a job uses.

use super::{Flag, JOINS, OF_INTERVALS, OF_RANGES};
use crate::files::kind::ReadsIntervals;
use crate::files::{Cover, Job, Nearest, Overlap, Pair, Replay, Stab};
use crate::job::JobKind;

pub(super) fn flags() -> Vec<Flag> {
    let of_intervals = [
        Flag::column("start", "Where an interval starts [default: start; without a header, 1]", |it| &mut it.start),
        Flag::column("end", "Where an interval ends [default: end; without a header, 2]", |it| &mut it.end),
        Flag::column(
            "duration",
            "How long an interval lasts, in place of its end: a number, or 01:30:00, 2-01:30:00, PT90M, 1h30m [default: duration, if there is no end]",
            |it| &mut it.duration,
        ),
        Flag::column(
            "range",
            "The whole interval: a network such as 192.0.2.0/24, or a range such as \"[1,5)\"",
            |it| &mut it.range,
        ),
        Flag::column("point", "The one point that an interval is", |it| &mut it.point),
    ];
    let of_pair = ["start", "end", "duration", "range", "point", "closed", "missing"].map(|name| {
        Flag::refused(name, &[JobKind::Pair], "pair reads events, and so has no option for the ends of intervals")
    });
    let of_lifetimes = [
        Flag::refused("from", &[JobKind::Nearest], "only stab and overlap support lifetimes"),
        Flag::refused("until", &[JobKind::Nearest], "only stab and overlap support lifetimes"),
        Flag::refused(
            "time",
            OF_RANGES,
            "only the points of stab have a time; lifetimes of ranges are --query-from and --query-until in overlap",
        ),
    ];
    let key =
        |placeholder, help| Flag::value("key", placeholder, help, |call, key| call.columns.keys.push(key)).repeated();
    let weight = |help| Flag::column("weight", help, |it| &mut it.weight);
    let time = |help| Flag::column("time", help, |it| &mut it.time);
    let others = [
        key(
            "COLUMN[=QUERY_COLUMN]",
            "Match only rows with equal text here; repeat it for a compound key [default: key, if both files have it]",
        )
        .of(JOINS),
        key("COLUMN", "Treat rows with equal text here together; repeat it for a compound key [default: key]")
            .of(&[JobKind::Cover]),
        weight("What sum, mean, min, max, heaviest and load take from an interval [default: weight]")
            .of(&[JobKind::Stab, JobKind::Overlap]),
        weight("Make depth the sum of this column, such as processors in use [default: count intervals]")
            .of(&[JobKind::Cover]),
        Flag::column("at", "The point of a query [default: at; the only column; without a header, 1]", |it| &mut it.at)
            .of(&[JobKind::Stab, JobKind::Nearest, JobKind::Replay]),
        Flag::column(
            "from",
            "When an interval's lifetime begins [default: from, if there is until too, and the queries have times]",
            |it| &mut it.from,
        )
        .of(&[JobKind::Stab, JobKind::Overlap]),
        Flag::column(
            "until",
            "When an interval's lifetime is over [default: until, if there is from too, and the queries have times]",
            |it| &mut it.until,
        )
        .of(&[JobKind::Stab, JobKind::Overlap]),
        Flag::column("query_from", "When a range's lifetime begins [default: from]", |it| &mut it.query_from)
            .of(&[JobKind::Overlap]),
        Flag::column("query_until", "When a range's lifetime is over [default: until]", |it| &mut it.query_until)
            .of(&[JobKind::Overlap]),
        time("The time of a query [default: time]").of(&[JobKind::Stab]),
        Flag::column("query_start", "Where a range starts [default: start; without a header, 1]", |it| {
            &mut it.query_start
        })
        .of(OF_RANGES),
        Flag::column("query_end", "Where a range ends [default: end; without a header, 2]", |it| &mut it.query_end)
            .of(OF_RANGES),
        Flag::column(
            "query_duration",
            "How long a range lasts, in place of its end [default: duration, if there is no end]",
            |it| &mut it.query_duration,
        )
        .of(OF_RANGES),
        Flag::column("query_range", "A network or a range such as [1,5), in place of a range's start and end", |it| {
            &mut it.query_range
        })
        .of(OF_RANGES),
        Flag::value(
            "id",
            "COLUMN",
            "Events with equal text here belong together; repeat it for a compound id",
            |call, id| call.columns.events.ids.push(id),
        )
        .repeated()
        .of(&[JobKind::Pair]),
        time("When an event happened").of(&[JobKind::Pair]),
        Flag::column(
            "op",
            "What a row does; rows with neither word are passed over [default: every row opens]",
            |it| &mut it.events.operation,
        )
        .of(&[JobKind::Pair]),
    ];
    of_intervals
        .into_iter()
        .map(|flag| flag.of(OF_INTERVALS))
        .chain(others)
        .chain(of_pair)
        .chain(of_lifetimes)
        .collect()
}

impl<K: ReadsIntervals> Job<K> {
    /// The column where an interval starts. The default is `start`, or the first without a header.
    pub fn start(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.start = Some(column.into()))
    }

    /// The column where an interval ends. The default is `end`, or the second without a header.
    pub fn end(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.end = Some(column.into()))
    }

    /// The column of how long an interval lasts, in place of its end. The default is `duration`, if
    /// there is no `end`.
    pub fn duration(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.duration = Some(column.into()))
    }

    /// The column whose cells are whole intervals: networks such as `192.0.2.0/24`, or ranges such as `[1,5]`.
    pub fn range(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.range = Some(column.into()))
    }

    /// The column of intervals that are single points.
    pub fn point(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.point = Some(column.into()))
    }
}

impl Stab {
    /// The column of a query's time. The default is `time`.
    pub fn time(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.time = Some(column.into()))
    }
}

impl Cover {
    /// Makes depth the sum of this column, such as processors in use. There is no default. A
    /// negative weight is a bad row, and an interval without weight covers nothing.
    pub fn weight(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.weight = Some(column.into()))
    }
}

shared!([Stab, Overlap, Nearest, Cover] {
    /// Keeps rows apart unless they have equal text in this column. `"NAME=QUERY_NAME"` names one
    /// in each table, and each further call adds a part to the key. The default is `key`, if all
    /// tables have it.
    pub fn key(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.keys.push(column.into()))
    }
});

shared!([Stab, Overlap] {
    /// The column that sums, means, minima and maxima take from an interval. The default is `weight`.
    pub fn weight(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.weight = Some(column.into()))
    }

    /// The column where an interval's lifetime begins. The default is `from`, if there is `until` too, and the queries
    /// have times.
    pub fn from(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.from = Some(column.into()))
    }

    /// The column where an interval's lifetime is over. The default is `until`, under the same conditions.
    pub fn until(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.until = Some(column.into()))
    }
});

shared!([Overlap, Nearest] {
    /// The column where a range starts. The default is `start`, or the first without a header.
    pub fn query_start(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.query_start = Some(column.into()))
    }

    /// The column where a range ends. The default is `end`, or the second without a header.
    pub fn query_end(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.query_end = Some(column.into()))
    }

    /// The column of how long a range lasts, in place of its end. The default is `duration`, if there is no `end`.
    pub fn query_duration(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.query_duration = Some(column.into()))
    }

    /// The column that holds each range whole, as a network such as `192.0.2.0/24` or a range such as `[1,5)`.
    pub fn query_range(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.query_range = Some(column.into()))
    }
});

impl Overlap {
    /// The column where a range's lifetime begins. The default is `from`.
    pub fn query_from(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.query_from = Some(column.into()))
    }

    /// The column where a range's lifetime is over. The default is `until`.
    pub fn query_until(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.query_until = Some(column.into()))
    }
}

shared!([Stab, Nearest, Replay] {
    /// The column of a query's point. The default is `at`.
    pub fn at(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.at = Some(column.into()))
    }
});

impl Pair {
    /// Events belong together if they have equal text in this column. Each further call adds a part to the id.
    pub fn id(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.events.ids.push(column.into()))
    }

    /// The column of when an event happened.
    pub fn time(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.time = Some(column.into()))
    }

    /// The column that says what a row does. Rows with neither the word to [`open`](Self::open) nor that to
    /// [`close`](Self::close) are passed over.
    pub fn op(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.events.operation = Some(column.into()))
    }
}
