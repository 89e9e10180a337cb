//! A chunk of a table once its cells have a meaning: what every format is read into.

use super::column::{Column, Operation};
use super::strings::Strings;

/// The kind of value on an axis (position or time), found from all rows of all files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CoordinateType {
    /// Chunks hold [`Values::Integer`] or [`Values::WideInteger`]. Also an axis with no value.
    Integer,
    /// Chunks hold [`Values::Decimal`], or integers that are to be widened with `as f64`.
    Decimal,
    /// Chunks hold [`Values::Ticks`] or [`Values::Nanoseconds`].
    Timestamp {
        /// No value has a time of day.
        dates_only: bool,
        /// Values are instants counted in UTC, rather than wall-clock readings.
        zoned: bool,
        /// Values are times of day without a date, counted from the start of 1970-01-01.
        undated: bool,
    },
    /// Chunks hold [`Values::Address`].
    Address,
}

impl CoordinateType {
    /// Whether there is nothing between two neighbouring values.
    pub fn is_discrete(self) -> bool {
        matches!(self, Self::Integer | Self::Address)
    }

    /// Whether its values are `f64`s. All others are exact.
    pub fn is_real(self) -> bool {
        match self {
            Self::Decimal => true,
            Self::Integer | Self::Timestamp { .. } | Self::Address => false,
        }
    }
}

/// Consecutive rows of one table. Blank lines are not rows; skipped bad rows are.
///
/// A table has the columns that its role needs: intervals have `start` and `end`, and perhaps
/// `from`, `until` and `weight`; queries have `at`, and perhaps `time`; ranges have `start` and
/// `end`; a log has `start`, `end`, `at`, `operations`, and its ids as `keys`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ParsedChunk {
    pub len: usize,
    pub start: Option<Column>,
    pub end: Option<Column>,
    /// The start and the end as they were written, if some had to move to suit the job's closedness.
    pub written_ends: Option<Box<[Column; 2]>>,
    pub at: Option<Column>,
    pub from: Option<Column>,
    pub until: Option<Column>,
    pub time: Option<Column>,
    pub weight: Option<Column>,
    /// One key for each row, trimmed; the empty key matches nothing. The cells of a compound key
    /// are joined so that byte order is the order of the first cell, then of the second, and so on.
    pub keys: Option<Strings>,
    /// If it is not empty, `keys` is a dictionary instead, and this has each row's place in it. Never in a log.
    pub key_indices: Vec<u32>,
    /// For a log, one for each row.
    pub operations: Vec<Operation>,
    /// For a log of openings and closings, the text of the `time` of each, if the result has that.
    pub written_times: Strings,
    /// In such a log, the first word that neither opens nor closes. It is empty if there is none.
    pub other_word: Vec<u8>,
    /// For a log, the line of the file on which each row starts, from 1.
    pub lines: Vec<u64>,
    /// The bad rows that were left out, ascending. They keep their place in every column.
    pub skipped: Vec<u32>,
}

impl ParsedChunk {
    /// The place of a row's key in `keys`.
    #[inline(always)]
    pub fn key_of(&self, row: usize) -> usize {
        self.key_indices.get(row).map_or(row, |&index| index as usize)
    }
}
