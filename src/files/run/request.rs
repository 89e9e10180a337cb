//! What a job on tables is asked to do.

use std::path::PathBuf;

use crate::formats::{Columns, Destination, Input, ReadOptions, WriteOptions};
use crate::jobs::question::Question;
use crate::{Config, Pick, Stats};

/// What `stab` and `overlap` write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Emit {
    /// A line for each match: the query's cells, then the interval's
    #[default]
    Rows,
    /// As rows, and each query without a match once, with empty interval cells
    Left,
    /// The row numbers of each match, from 0
    Pairs,
    /// Each query with the number of its matches
    Count,
    /// Each query with the sum of its matches' weights
    Sum,
    /// The queries that have a match
    Matched,
    /// The queries that have none
    Unmatched,
    /// Each query with the least weight among its matches
    Min,
    /// Each query with the greatest weight among its matches
    Max,
    /// As left, with only the match that comes first in the file
    First,
    /// As left, with only the match of the greatest from (without lifetimes, start)
    Latest,
    /// As left, with only the match of the least end - start
    Narrowest,
}

impl Emit {
    pub(super) fn needs_weights(self) -> bool {
        matches!(self, Self::Sum | Self::Min | Self::Max)
    }

    pub(super) fn question(self) -> Question {
        match self {
            Self::Rows | Self::Left | Self::Pairs => Question::List,
            Self::Count | Self::Matched | Self::Unmatched => Question::Count,
            Self::Sum => Question::Sum,
            Self::Min => Question::Min,
            Self::Max => Question::Max,
            Self::First => Question::Best(Pick::First),
            Self::Latest => Question::Best(Pick::Latest),
            Self::Narrowest => Question::Best(Pick::Narrowest),
        }
    }
}

/// What `cover` writes for each key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum CoverEmit {
    /// The number of intervals, the length of their union, the greatest depth and where it starts
    #[default]
    Summary,
    /// The maximal stretches of equal depth above 0
    Depth,
    /// The union; intervals that touch are joined
    Merged,
}

/// What `replay` writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum ReplayEmit {
    /// The ids of the query and the interval of each match
    #[default]
    Pairs,
    /// The id of each query with the number of its matches
    Count,
}

/// The job.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Task {
    /// Intervals against points.
    Stab(Emit),
    /// Intervals against ranges.
    Overlap(Emit),
    /// Intervals alone.
    Cover {
        /// What is written.
        emit: CoverEmit,
        /// An SVG file in which to draw depth along the axis.
        plot: Option<PathBuf>,
    },
    /// A log of events.
    Replay(ReplayEmit),
}

/// A job with all its settings.
pub struct Request {
    /// The job.
    pub task: Task,
    /// The intervals or the log; then the queries or ranges, if the job has any.
    pub inputs: Vec<Input>,
    /// The columns to use.
    pub columns: Columns,
    /// How to read the inputs.
    pub read: ReadOptions,
    /// How to write the result.
    pub write: WriteOptions,
    /// Where to write it.
    pub destination: Destination,
    /// Memory, scratch and threads.
    pub config: Config,
    /// Lines may come in any order.
    pub unordered: bool,
}

/// What a finished job has to say.
#[derive(Clone, Debug)]
pub struct Report {
    /// Sizes, transfers and times.
    pub stats: Stats,
    /// What looked wrong in the inputs without being an error.
    pub warnings: Vec<String>,
    /// For each input, the columns that were used: the option that can choose it, and its place from 0.
    pub columns: Vec<Vec<(&'static str, usize)>>,
}
