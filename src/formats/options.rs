//! What the caller says about the inputs.

use std::io::Read;
use std::path::PathBuf;

use super::input_format::InputFormat;
use super::names::{by_number, key_side};
pub use crate::columns::Closed;
use crate::error::{Error, Result};

/// Where a table comes from.
pub enum TableInput {
    /// A file, a named pipe or a device; or a folder or a glob.
    Path(PathBuf),
    /// The files of all these paths, folders and globs.
    Paths(Vec<PathBuf>),
    /// Standard input.
    Stdin,
    /// Bytes from the caller's program.
    Reader {
        /// It stands for a file's name, in messages and as a hint of the format.
        name: String,
        /// What such a file would hold.
        bytes: Box<dyn Read + Send>,
    },
    /// Batches from the caller's program.
    #[cfg(feature = "parquet")]
    Arrow(crate::formats::ArrowStream),
    /// Batches that stay in the caller's memory.
    #[cfg(feature = "parquet")]
    Batches { name: String, schema: arrow_schema::SchemaRef, batches: Vec<arrow_array::RecordBatch> },
}

impl ColumnOptions {
    /// Whether a column of `table` that is no position is given by name.
    pub(crate) fn has_named(&self, table: usize) -> bool {
        let Self { from, until, weight, time, query_from, query_until, keys, events, .. } = self;
        let own = if table == 0 {
            vec![from, until, weight, time, &events.operation]
        } else {
            vec![time, query_from, query_until]
        };
        let keys = keys.iter().chain(&events.ids).map(|key| key_side(key, table));
        own.into_iter().flatten().map(String::as_str).chain(keys).any(|given| by_number(given).is_none())
    }
}

impl TableInput {
    /// The files, folders and globs that it was given as.
    pub fn paths(&self) -> &[PathBuf] {
        match self {
            Self::Path(path) => std::slice::from_ref(path),
            Self::Paths(paths) => paths,
            Self::Stdin | Self::Reader { .. } => &[],
            #[cfg(feature = "parquet")]
            Self::Arrow(_) | Self::Batches { .. } => &[],
        }
    }
}

/// Columns, each by header name in any letter case or by number from 1, which is written `@1`
/// where a column has that number as its name. `None` takes the default.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ColumnOptions {
    /// Where an interval starts.
    pub start: Option<String>,
    /// Where an interval ends.
    pub end: Option<String>,
    /// How long an interval lasts, in place of its end.
    pub duration: Option<String>,
    /// The whole interval, as a network or a range.
    pub range: Option<String>,
    /// The one point of an interval.
    pub point: Option<String>,
    /// The point of a query.
    pub at: Option<String>,
    /// When an interval's lifetime begins.
    pub from: Option<String>,
    /// When an interval's lifetime is over.
    pub until: Option<String>,
    /// The time of a query.
    pub time: Option<String>,
    /// The weight of an interval.
    pub weight: Option<String>,
    /// Where a range starts.
    pub query_start: Option<String>,
    /// Where a range ends.
    pub query_end: Option<String>,
    /// How long a range lasts, in place of its end.
    pub query_duration: Option<String>,
    /// The whole range of a query, as a network or a range.
    pub query_range: Option<String>,
    /// With `query_until`, the lifetime of a range.
    pub query_from: Option<String>,
    pub query_until: Option<String>,
    /// The parts of the key, each `NAME` or `NAME=QUERY_NAME`.
    pub keys: Vec<String>,
    /// What only a log of openings and closings has.
    pub events: EventOptions,
    /// The columns of the intervals must give each of them two finite ends.
    pub needs_bounds: bool,
    /// Without a column of weights, each is 1.
    pub may_lack_weights: bool,
}

/// The columns and words of a log of openings and closings.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct EventOptions {
    /// The parts of the id.
    pub ids: Vec<String>,
    /// The column that has the words below. Without it, every row opens.
    pub operation: Option<String>,
    pub openings: Vec<String>,
    pub closings: Vec<String>,
}

/// What a missing bound of an interval means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Missing {
    /// The interval has no limit on that side
    #[default]
    Unbounded,
    /// The interval matches nothing, as in SQL
    Skip,
    /// Without an end it is still running; without a start it never began, and matches nothing
    Running,
}

/// What a Unix time counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Epoch {
    /// Seconds
    #[value(name = "s")]
    Seconds,
    /// Milliseconds
    #[value(name = "ms")]
    Milliseconds,
    /// Microseconds
    #[value(name = "us")]
    Microseconds,
    /// Nanoseconds
    #[value(name = "ns")]
    Nanoseconds,
}

impl Epoch {
    pub(crate) fn nanoseconds(self) -> i64 {
        match self {
            Self::Seconds => 1_000_000_000,
            Self::Milliseconds => 1_000_000,
            Self::Microseconds => 1_000,
            Self::Nanoseconds => 1,
        }
    }
}

/// What a bare number in a column of durations counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum DurationUnit {
    /// Nanoseconds
    #[value(name = "ns")]
    Nanoseconds,
    /// Microseconds
    #[value(name = "us")]
    Microseconds,
    /// Milliseconds
    #[value(name = "ms")]
    Milliseconds,
    /// Seconds
    #[value(name = "s")]
    Seconds,
    /// Minutes
    #[value(name = "m")]
    Minutes,
    /// Hours
    #[value(name = "h")]
    Hours,
    /// Days of 24 hours
    #[value(name = "d")]
    Days,
}

impl DurationUnit {
    pub(crate) fn nanoseconds(self) -> i64 {
        const SECOND: i64 = 1_000_000_000;
        match self {
            Self::Nanoseconds => 1,
            Self::Microseconds => 1_000,
            Self::Milliseconds => 1_000_000,
            Self::Seconds => SECOND,
            Self::Minutes => 60 * SECOND,
            Self::Hours => 3_600 * SECOND,
            Self::Days => 86_400 * SECOND,
        }
    }
}

/// One of the tables of a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Table {
    /// The first table, or the only one
    Intervals,
    /// The second table: the points or ranges
    Queries,
}

/// An option that may differ between the tables of a job. Each sets the field of [`ReadOptions`] of its name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TableSetting {
    NoHeader(bool),
    InputFormat(InputFormat),
    Delimiter(u8),
    Encoding(String),
    DateFormat(String),
    Timezone(String),
    DecimalMark(u8),
    Epoch(Epoch),
    /// Adds to the words that there are.
    NullWord(String),
}

/// How the inputs are read. `None` detects a setting or takes its default.
///
/// A reader gets those of its own table, from [`ReadOptions::of_tables`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ReadOptions {
    /// A column of the table is called by name somewhere other than as a coordinate.
    pub needs_names: bool,
    /// The default is `Left`, and `Both` for addresses.
    pub closed: Option<Closed>,
    /// What a missing bound means. Without it, a row that may never have begun stops the job.
    pub missing: Option<Missing>,
    /// Leave bad rows out instead of stopping at the first.
    pub skip_bad: bool,
    /// The job measures as it reads, so it has to start again if a row widens the type of an axis.
    pub needs_final_axes: bool,
    /// The job measures the union of the intervals, to which a row of no length adds nothing.
    pub measures_union: bool,
    /// Intervals are widened by an amount that has a fraction, which makes integers decimals.
    pub widens_by_fraction: bool,
    /// The tables are parts of larger ones, whose samples the caller has judged. This has a bit for each part of the
    /// key that was found to hold integers.
    pub judged_keys: Option<u64>,
    /// The caller has seen a position with a fraction in those larger tables.
    pub judged_fractions: bool,
    /// Read the key `chr7` as `7`.
    pub ignore_chr: bool,
    /// The first line is data.
    pub no_header: bool,
    /// Quotes are text like any other.
    pub no_quotes: bool,
    /// The format, for a table whose name and content do not tell it.
    pub input_format: Option<InputFormat>,
    /// The byte between the cells of a row.
    pub delimiter: Option<u8>,
    /// A label of the WHATWG Encoding Standard, such as `windows-1251`.
    pub encoding: Option<String>,
    /// A `strptime` pattern such as `%d/%m/%Y`, or `dmy` or `mdy`.
    pub date_format: Option<String>,
    /// The IANA name of the zone of dates and times that have no offset.
    pub timezone: Option<String>,
    /// `.` or `,`: settles numbers such as `1,234`.
    pub decimal_mark: Option<u8>,
    /// Numbers are Unix times: on the time axis if there is one, else on positions.
    pub epoch: Option<Epoch>,
    /// The default is seconds.
    pub duration_unit: Option<DurationUnit>,
    /// Further words for a missing cell.
    pub null_words: Vec<String>,
    /// What holds for one table only, and there goes before the fields above.
    pub exceptions: Vec<(Table, TableSetting)>,
}

impl ReadOptions {
    /// Makes `setting` hold for `table`, or for all.
    pub fn set(&mut self, table: Option<Table>, setting: TableSetting) {
        if let Some(table) = table {
            return self.exceptions.push((table, setting));
        }
        match setting {
            TableSetting::NoHeader(is_data) => self.no_header = is_data,
            TableSetting::InputFormat(format) => self.input_format = Some(format),
            TableSetting::Delimiter(byte) => self.delimiter = Some(byte),
            TableSetting::Encoding(label) => self.encoding = Some(label),
            TableSetting::DateFormat(format) => self.date_format = Some(format),
            TableSetting::Timezone(zone) => self.timezone = Some(zone),
            TableSetting::DecimalMark(byte) => self.decimal_mark = Some(byte),
            TableSetting::Epoch(epoch) => self.epoch = Some(epoch),
            TableSetting::NullWord(word) => self.null_words.push(word),
        }
    }

    /// The options of each of a job's `count` tables, with no exceptions left.
    pub fn of_tables(&self, count: usize) -> Result<Vec<Self>> {
        let mut tables = vec![Self { exceptions: Vec::new(), ..self.clone() }; count];
        for (table, setting) in &self.exceptions {
            let Some(options) = tables.get_mut(*table as usize) else {
                return Err(Error::Usage("an option is given for the queries, but this job has only one table".into()));
            };
            options.set(None, setting.clone());
        }
        Ok(tables)
    }
}
