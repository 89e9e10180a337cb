//! What a job is asked.

use std::path::PathBuf;

use super::{Flag, JOINS};
use crate::columns::{Amount, MinOverlap};
use crate::files::call::Call;
use crate::files::{Cover, Nearest, Overlap, Pair, Replay, Stab};
use crate::job::{CoverEmit, Direction, Emit, JobKind, Plan, ReplayEmit};

pub(super) fn flags() -> Vec<Flag> {
    let within = |help| Flag::value("within", "D", help, |call, within| call.options.within = Some(within));
    let words = |name, help, field: fn(&mut Call) -> &mut Vec<String>| {
        Flag::value(name, "WORD", help, move |call, word| field(call).push(word)).repeated().of(&[JobKind::Pair])
    };
    vec![
        Flag::word("emit", "WHAT", "What to write; totals may be a list, such as count,mean,max [default: rows]", |call, emit| {
            call.options.emits.get_or_insert_default().push(emit);
        })
        .with(|arg| arg.value_delimiter(','))
        .of(&[JobKind::Stab, JobKind::Overlap]),
        Flag::word("emit", "WHAT", "What to write [default: summary]", |call, emit| call.options.cover_emit = emit).of(&[JobKind::Cover]),
        Flag::word("emit", "WHAT", "What to write [default: pairs]", |call, emit| call.options.replay_emit = emit).of(&[JobKind::Replay]),
        Flag::refused("emit", &[JobKind::Nearest], "nearest writes each query once, with its interval and the distance"),
        within("Widen each interval by D: a number, or a duration such as 15m").of(&[JobKind::Stab, JobKind::Overlap]),
        within("Leave out intervals further away than D: a number, or a duration such as 15m").of(&[JobKind::Nearest]),
        within("Join stretches that are at most D apart, for merged and gaps: a number, or a duration such as 15m").of(&[JobKind::Cover]),
        Flag::word("direction", "SIDE", "On which side of a query an interval may lie [default: any]", |call, side| {
            call.options.direction = side;
        })
        .of(JOINS),
        Flag::switch("strict", "Leave out intervals at distance 0", |call| &mut call.options.is_strict).of(&[JobKind::Nearest]),
        Flag::value("min_overlap", "D|N%", "Match only if this much is shared: a length, or a share of the range such as 50%", |call, least| {
            call.options.min_overlap = Some(least);
        })
        .with(|arg| arg.allow_hyphen_values(true))
        .of(&[JobKind::Overlap]),
        Flag::switch("reciprocal", "The share of --min-overlap has to hold of the interval too", |call| &mut call.options.is_reciprocal).of(&[JobKind::Overlap]),
        Flag::value(
            "every",
            "D",
            "Write start,end,max_depth,load for each window of width D, such as 10, 1h, 1mo or 1y; load is depth times length, summed",
            |call, width| call.options.every = Some(width),
        )
        .of(&[JobKind::Cover]),
        Flag::value(
            "between",
            "START",
            "Count only this stretch of the axis, and cut intervals to it; with --every, idle windows are written too",
            |call, bound| call.options.between.push(bound),
        )
        .with(|arg| arg.num_args(2).value_names(["START", "END"]))
        .of(&[JobKind::Cover]),
        Flag::switch("inclusive", "End a stretch with its last point, not the one after it", |call| &mut call.options.is_inclusive).of(&[JobKind::Cover]),
        Flag::path("plot", "FILE.svg", "Also draw depth along the axis, for the eight deepest keys", |call| &mut call.options.plot).of(&[JobKind::Cover]),
        words("open", "A word for an opening in the column of --op, in any letter case; may be repeated", |call| &mut call.columns.events.openings),
        words("close", "A word for a closing; may be repeated", |call| &mut call.columns.events.closings),
        Flag::word("plan", "PLAN", "How matches are found; the result does not depend on it [default: auto]", |call, plan| call.options.plan = plan).of(JOINS),
        Flag::switch(
            "stream",
            "Write lines as the queries arrive, also from a pipe that stays open; the intervals must fit in memory, and a bad row ends the run after some output",
            |call| &mut call.options.is_streamed,
        )
        .of(JOINS),
    ]
}

impl Overlap {
    /// A pair matches only if it shares this length, or this [share](MinOverlap::percent) of the range.
    pub fn min_overlap(self, least: impl Into<MinOverlap>) -> Self {
        self.set(|call| call.options.min_overlap = Some(least.into()))
    }

    /// Whether the share of [`min_overlap`](Self::min_overlap) has to hold of the interval too.
    pub fn reciprocal(self, reciprocal: bool) -> Self {
        self.set(|call| call.options.is_reciprocal = reciprocal)
    }
}

impl Nearest {
    /// Whether intervals at distance 0 are left out.
    pub fn strict(self, is_strict: bool) -> Self {
        self.set(|call| call.options.is_strict = is_strict)
    }

    /// Leaves out intervals that are further away than this.
    pub fn within(self, distance: impl Into<Amount>) -> Self {
        self.set(|call| call.options.within = Some(distance.into()))
    }
}

impl Cover {
    /// What to write.
    pub fn emit(self, emit: CoverEmit) -> Self {
        self.set(|call| call.options.cover_emit = emit)
    }

    /// Joins the stretches that are at most this far apart, for [`CoverEmit::Merged`] and [`CoverEmit::Gaps`].
    pub fn within(self, distance: impl Into<Amount>) -> Self {
        self.set(|call| call.options.within = Some(distance.into()))
    }

    /// Writes the greatest depth and the load of each window of this width, in place of the summary.
    /// An unbounded interval is then an error, unless [`between`](Self::between) cuts it.
    ///
    /// ```
    /// use slabtree::files::{Cover, Input, Output};
    ///
    /// let jobs = Input::reader("jobs", "start,end,cpus\n0,15,4\n5,10,2\n".as_bytes());
    /// let mut csv = Vec::new();
    /// Cover::new(jobs).weight("cpus").every(10).run(Output::writer(&mut csv))?;
    /// assert_eq!(csv, b"start,end,max_depth,load\n0,10,6,50\n10,20,4,20\n");
    /// # Ok::<(), slabtree::files::Error>(())
    /// ```
    pub fn every(self, width: impl Into<Amount>) -> Self {
        self.set(|call| call.options.every = Some(width.into()))
    }

    /// Whether a stretch of integers, addresses or dates, or a session of points, ends with its last point.
    pub fn inclusive(self, is_inclusive: bool) -> Self {
        self.set(|call| call.options.is_inclusive = is_inclusive)
    }

    /// Counts only this stretch of the axis, which is read as a row of the table would be. Intervals are cut to it, and
    /// its idle windows are written too.
    pub fn between(self, start: impl ToString, end: impl ToString) -> Self {
        self.set(|call| call.options.between = vec![start.to_string(), end.to_string()])
    }

    /// Also draws depth along the axis into this SVG file, for the eight deepest keys.
    pub fn plot(self, path: impl Into<PathBuf>) -> Self {
        self.set(|call| call.options.plot = Some(path.into()))
    }
}

impl Replay {
    /// What to write.
    pub fn emit(self, emit: ReplayEmit) -> Self {
        self.set(|call| call.options.replay_emit = emit)
    }
}

shared!([Stab, Overlap] {
    /// What to write.
    pub fn emit(self, emit: Emit) -> Self {
        self.emit_all([emit])
    }

    /// Several totals from one pass, such as [`Emit::Count`] and [`Emit::Max`], each in a column of its own.
    /// A list of one may hold any other emit.
    pub fn emit_all(self, emits: impl IntoIterator<Item = Emit>) -> Self {
        self.set(|call| call.options.emits = Some(emits.into_iter().collect()))
    }

    /// Widens each interval by this much on both sides before it is matched. One that covers
    /// nothing still matches nothing.
    pub fn within(self, distance: impl Into<Amount>) -> Self {
        self.set(|call| call.options.within = Some(distance.into()))
    }
});

shared!([Stab, Overlap, Nearest] {
    /// On which side of a query its nearest interval may lie, or one that `within` reaches.
    pub fn direction(self, direction: Direction) -> Self {
        self.set(|call| call.options.direction = direction)
    }

    /// How matches are found. The result does not depend on it.
    pub fn plan(self, plan: Plan) -> Self {
        self.set(|call| call.options.plan = plan)
    }

    /// Whether lines are written as the queries arrive, also from a reader that stays open. The
    /// intervals must fit in memory, and a bad row ends the job after some output.
    ///
    /// A job that fails does not wait for a read that is under way: the reader is dropped once that returns.
    pub fn stream(self, stream: bool) -> Self {
        self.set(|call| call.options.is_streamed = stream)
    }
});

impl Pair {
    /// A word for an opening in the column of [`op`](Self::op), in any letter case. Each further call adds one.
    pub fn open(self, word: impl Into<String>) -> Self {
        self.set(|call| call.columns.events.openings.push(word.into()))
    }

    /// The same for a closing.
    pub fn close(self, word: impl Into<String>) -> Self {
        self.set(|call| call.columns.events.closings.push(word.into()))
    }
}
