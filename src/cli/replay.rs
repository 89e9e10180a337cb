//! `slabtree replay`: a log of inserts, deletes and queries.

use std::path::PathBuf;

use super::builder::WithOptions;
use super::job::{CommonOptions, input};
use super::options::IntervalColumns;
use crate::files::{Error, Replay, ReplayEmit};

/// Answer the queries in a log of inserts and deletes
///
/// The log has the columns op, id, start, end and at, and op is insert, delete or query. A query
/// sees the intervals that were inserted, and not deleted, before it. An id may be used again after
/// its delete; inserting a live id or deleting an unknown one is a bad row.
#[derive(clap::Args)]
pub struct Arguments {
    /// The file of events, in order, or - for standard input
    log: PathBuf,
    /// What to write
    #[arg(long, value_name = "WHAT", default_value = "pairs")]
    emit: ReplayEmit,
    #[command(flatten)]
    columns: IntervalColumns,
    /// The point of a query [default: at]
    #[arg(long, value_name = "COLUMN")]
    at: Option<String>,
    #[command(flatten)]
    options: CommonOptions,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let Arguments { log, emit, columns, at, options } = arguments;
    let job = Replay::new(input(log)).emit(emit).with(at, Replay::at);
    options.run(columns.apply(job))
}
