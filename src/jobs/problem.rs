//! Two staged tables and the axes that they share.

use super::stage::{Extent, Grid, Line, Reading, Staged};
use crate::columns::Closed;

/// How queries meet intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meeting {
    Points,
    TimedPoints,
    Ranges,
    /// Times are places in a log of so many rows.
    Log {
        rows: u64,
    },
}

pub(crate) struct Problem {
    pub intervals: Staged,
    pub queries: Staged,
    pub meeting: Meeting,
    pub closed: Closed,
    /// The number of distinct keys.
    pub keys: u64,
    /// Positions, and times, are `f64`s even if all are whole.
    pub real: [bool; 2],
}

impl Problem {
    pub fn rows(&self) -> u64 {
        self.intervals.rows + self.queries.rows
    }

    /// How the intervals are read, and how the queries.
    pub(super) fn readings(&self) -> [Reading; 2] {
        let (intervals, queries) = (self.intervals.seen, self.queries.seen);
        let times = match self.meeting {
            Meeting::TimedPoints => Some(intervals.times.join(queries.times)),
            Meeting::Log { rows } => Some(Extent::of_rows(rows)),
            Meeting::Points | Meeting::Ranges => None,
        };
        let grid = Grid::new(intervals.positions.join(queries.positions), self.real[0]);
        // Two ranges that are open at an end share a real point just when both do as `[start, end)`.
        let are_ranges = self.meeting == Meeting::Ranges;
        let closed = if are_ranges && self.closed != Closed::Both { Closed::Left } else { self.closed };
        let reading = Reading {
            line: Line { grid, keys: self.keys.max(1) },
            times: times.map(|times| Grid::new(times, self.real[1])),
            closed: Some(closed),
            is_log: matches!(self.meeting, Meeting::Log { .. }),
        };
        [reading, Reading { closed: are_ranges.then_some(closed), ..reading }]
    }
}
