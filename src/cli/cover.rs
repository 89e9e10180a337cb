//! `slabtree cover`: the union and the depth of intervals.

use std::path::PathBuf;

use super::builder::Builder;
use super::job::{Options, input};
use super::options::IntervalColumns;
use crate::files::{Cover, CoverEmit, Error};

/// Measure the union and the depth of intervals
///
/// Results come for each key, in byte order. Integer and IP intervals are made half-open first.
/// Lengths of time are in seconds. An unbounded end is an empty cell, and its length is inf.
#[derive(clap::Args)]
pub struct Arguments {
    /// The file of intervals, or - for standard input
    intervals: PathBuf,
    /// What to write
    #[arg(long, value_name = "WHAT", default_value = "summary")]
    emit: CoverEmit,
    /// Also draw depth along the axis, for the eight deepest keys
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    columns: IntervalColumns,
    /// Treat rows with equal text here together; repeat it for a compound key [default: key]
    #[arg(long = "key", value_name = "COLUMN")]
    keys: Vec<String>,
    #[command(flatten)]
    options: Options,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let Arguments { intervals, emit, plot, columns, keys, options } = arguments;
    let job = Cover::new(input(intervals)).emit(emit).with(plot, Cover::plot).with(keys, Cover::key);
    options.run(columns.apply(job))
}
