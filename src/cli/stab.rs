//! `slabtree stab`: intervals against points.

use std::path::PathBuf;

use super::builder::WithOptions;
use super::job::{CommonOptions, input};
use super::options::{HeaderOption, MatchColumns, Planning};
use crate::files::{Amount, Emit, Error, Stab};

/// Find the intervals that hold each point
///
/// An interval covers [start, end), and may have a lifetime [from, until) and a key. A query is a
/// point, with a time if there are lifetimes and a key if there are keys. They match when the keys
/// are equal, the interval covers the point, and from <= time < until.
///
/// Files may be CSV, TSV, BED, GFF, GTF, VCF, JSON Lines or Parquet, plain or compressed, and need
/// not be sorted. Positions and times may be integers, decimals, dates, timestamps or IP addresses.
/// A missing end is unbounded. Lines come in the order of the queries, then of the intervals.
#[derive(clap::Args)]
pub struct Arguments {
    /// The file of intervals, or - for standard input
    intervals: PathBuf,
    /// The file of points, or - for standard input
    queries: PathBuf,
    /// What to write; totals may be a list, such as count,mean,max
    #[arg(long, value_name = "WHAT", default_value = "rows", value_delimiter = ',', action = clap::ArgAction::Set)]
    emit: Vec<Emit>,
    /// Widen each interval by D on both sides: a number, or a duration such as 15m
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    within: Option<Amount>,
    #[command(flatten)]
    columns: MatchColumns,
    /// The point of a query [default: at; the only column; without a header, 1]
    #[arg(long, value_name = "COLUMN")]
    at: Option<String>,
    /// When an interval's lifetime begins [default: from, if there are until and time too]
    #[arg(long, value_name = "COLUMN")]
    from: Option<String>,
    /// When an interval's lifetime is over [default: until, if there are from and time too]
    #[arg(long, value_name = "COLUMN")]
    until: Option<String>,
    /// The time of a query [default: time]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    #[command(flatten)]
    options: CommonOptions,
    #[command(flatten)]
    header_lines: HeaderOption,
    #[command(flatten)]
    planning: Planning,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let Arguments { intervals, queries, emit, within, columns, at, from, until, time, options, header_lines, planning } =
        arguments;
    let job = Stab::new(input(intervals), input(queries))
        .emit_all(emit)
        .header(header_lines.header)
        .with(within, Stab::within)
        .plan(planning.plan)
        .stream(planning.stream)
        .with(columns.keys, Stab::key)
        .with(columns.weight, Stab::weight)
        .with(at, Stab::at)
        .with(from, Stab::from)
        .with(until, Stab::until)
        .with(time, Stab::time);
    options.run(columns.intervals.apply(job))
}
