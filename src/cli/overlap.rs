//! `slabtree overlap`: intervals against ranges.

use std::path::PathBuf;

use super::builder::WithOptions;
use super::job::{CommonOptions, input};
use super::options::{HeaderOption, MatchColumns, Planning};
use crate::files::{Amount, Emit, Error, MinOverlap, Overlap};

/// Find the intervals that overlap each range
///
/// A range matches each interval of its key with which it shares a point of the real line. --closed
/// applies to both files. Lifetimes are not supported. All else is as for `stab`.
///
/// With one file, its rows meet each other and never themselves. rows, pairs and intersection then
/// give each pair once, with the earlier row as the range.
#[derive(clap::Args)]
pub struct Arguments {
    /// The file of intervals, or - for standard input
    intervals: PathBuf,
    /// The file of ranges, or - for standard input [default: the other rows of INTERVALS]
    ranges: Option<PathBuf>,
    /// What to write; totals may be a list, such as count,mean,max
    #[arg(long, value_name = "WHAT", default_value = "rows", value_delimiter = ',', action = clap::ArgAction::Set)]
    emit: Vec<Emit>,
    /// Widen each interval by D on both sides: a number, or a duration such as 15m
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    within: Option<Amount>,
    /// Match only if this much is shared: a length, or a share of the range such as 50%
    #[arg(long, value_name = "D|N%", allow_hyphen_values = true)]
    min_overlap: Option<MinOverlap>,
    /// The share of --min-overlap has to hold of the interval too
    #[arg(long)]
    reciprocal: bool,
    #[command(flatten)]
    columns: MatchColumns,
    /// Where a range starts [default: start; without a header, 1]
    #[arg(long, value_name = "COLUMN")]
    query_start: Option<String>,
    /// Where a range ends [default: end; without a header, 2]
    #[arg(long, value_name = "COLUMN")]
    query_end: Option<String>,
    /// How long a range lasts, in place of its end [default: duration, if there is no end]
    #[arg(long, value_name = "COLUMN")]
    query_duration: Option<String>,
    // These are taken only to be refused with a reason.
    #[arg(long, hide = true)]
    from: Option<String>,
    #[arg(long, hide = true)]
    until: Option<String>,
    #[arg(long, hide = true)]
    time: Option<String>,
    #[command(flatten)]
    options: CommonOptions,
    #[command(flatten)]
    header_lines: HeaderOption,
    #[command(flatten)]
    planning: Planning,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let Arguments {
        intervals,
        ranges,
        emit,
        within,
        min_overlap,
        reciprocal,
        columns,
        query_start,
        query_end,
        query_duration,
        from,
        until,
        time,
        options,
        header_lines,
        planning,
    } = arguments;
    if from.is_some() || until.is_some() || time.is_some() {
        return Err(Error::usage("only `stab` supports lifetimes (--from, --until, --time)"));
    }
    let job = match ranges {
        Some(ranges) => Overlap::new(input(intervals), input(ranges)),
        None => Overlap::among(input(intervals)),
    };
    let job = job
        .emit_all(emit)
        .with(within, Overlap::within)
        .with(min_overlap, Overlap::min_overlap)
        .reciprocal(reciprocal)
        .header(header_lines.header)
        .plan(planning.plan)
        .stream(planning.stream)
        .with(columns.keys, Overlap::key)
        .with(columns.weight, Overlap::weight)
        .with(query_start, Overlap::query_start)
        .with(query_end, Overlap::query_end)
        .with(query_duration, Overlap::query_duration);
    options.run(columns.intervals.apply(job))
}
