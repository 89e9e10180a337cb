//! The options that all jobs share for reading and writing tables.

use std::path::PathBuf;

use super::builder::Builder;
use crate::Closed;
use crate::files::{DecimalMark, Delimiter, Format, InputFormat, Job, Missing, Plan};

/// The columns of the intervals, by header name in any letter case or by number from 1.
#[derive(clap::Args)]
#[command(next_help_heading = "Columns (by name, or by number from 1)")]
pub struct IntervalColumns {
    /// Where an interval starts [default: start; without a header, 1]
    #[arg(long, value_name = "COLUMN")]
    start: Option<String>,
    /// Where an interval ends [default: end; without a header, 2]
    #[arg(long, value_name = "COLUMN")]
    end: Option<String>,
}

impl IntervalColumns {
    pub fn apply<K>(self, job: Job<K>) -> Job<K> {
        job.with(self.start, Job::start).with(self.end, Job::end)
    }
}

/// The columns of a job that matches two tables.
#[derive(clap::Args)]
#[command(next_help_heading = "Columns (by name, or by number from 1)")]
pub struct MatchColumns {
    #[command(flatten)]
    pub intervals: IntervalColumns,
    /// Match only rows with equal text here; repeat it for a compound key [default: key, if both
    /// files have it]
    #[arg(long = "key", value_name = "COLUMN[=QUERY_COLUMN]")]
    pub keys: Vec<String>,
    /// What sum, mean, min and max take from an interval [default: weight]
    #[arg(long, value_name = "COLUMN")]
    pub weight: Option<String>,
}

/// How a job that matches two tables is run.
#[derive(clap::Args)]
#[command(next_help_heading = "Plan")]
pub struct Planning {
    /// How matches are found; the result does not depend on it
    #[arg(long, default_value = "auto")]
    pub plan: Plan,
    /// Write lines as the queries arrive, also from a pipe that stays open; the intervals must fit
    /// in memory, and a bad row ends the run after some output
    #[arg(long)]
    pub stream: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Reading {
    /// Which of start and end belong to an interval [default: left; for IP addresses, both]
    #[arg(long, value_name = "ENDS")]
    closed: Option<Closed>,
    /// What a missing start, end, from or until means
    #[arg(long, value_name = "MEANING", default_value = "unbounded")]
    missing: Missing,
    /// Leave bad rows out, and say how many, instead of stopping at the first
    #[arg(long)]
    skip_bad: bool,
    /// Let the key chr7 equal 7
    #[arg(long)]
    ignore_chr: bool,
    /// The first line is data [default: detected]
    #[arg(long)]
    no_header: bool,
    /// Quotes in the input are text, and do not enclose cells
    #[arg(long)]
    no_quotes: bool,
    /// The format, where neither name nor content tells [default: detected]
    #[arg(long, value_name = "NAME")]
    input_format: Option<InputFormat>,
    /// The character between cells, or `tab` [default: detected]
    #[arg(long, value_name = "CHARACTER")]
    delimiter: Option<Delimiter>,
    /// The character encoding, such as windows-1251 or shift_jis [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// How dates are written: dmy, mdy, or a pattern such as %d/%m/%Y [default: detected]
    #[arg(long, value_name = "FORMAT")]
    date_format: Option<String>,
    /// The zone of times that have no offset, such as UTC or Europe/Berlin
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,
    /// The character before the fraction of a number: . or , [default: detected]
    #[arg(long, value_name = "CHARACTER")]
    decimal_mark: Option<DecimalMark>,
}

impl Reading {
    pub fn apply<K>(self, job: Job<K>) -> Job<K> {
        job.with(self.closed, Job::closed)
            .missing(self.missing)
            .skip_bad(self.skip_bad)
            .ignore_chr(self.ignore_chr)
            .no_header(self.no_header)
            .no_quotes(self.no_quotes)
            .with(self.input_format, Job::input_format)
            .with(self.delimiter, Job::delimiter)
            .with(self.encoding, Job::encoding)
            .with(self.date_format, Job::date_format)
            .with(self.timezone, Job::timezone)
            .with(self.decimal_mark, Job::decimal_mark)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Writing {
    /// Write to FILE, which appears whole or not at all; .gz and .zst compress it [default:
    /// standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The format [default: by the extension of FILE; else TSV if the queries are, else CSV]
    #[arg(long)]
    format: Option<Format>,
    /// Write the same lines in any order, which saves a sort
    #[arg(long)]
    unordered: bool,
    /// Write ' before cells that a spreadsheet would run as formulas
    #[arg(long)]
    spreadsheet: bool,
}

impl Writing {
    pub fn apply<K>(&self, job: Job<K>) -> Job<K> {
        job.with(self.format, Job::format).unordered(self.unordered).spreadsheet(self.spreadsheet)
    }
}
