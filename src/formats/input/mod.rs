//! From files and pipes to chunks of columns.
//!
//! `text` and the sources behind `typed` find the cells, and `infer` says what they are. Here `open`
//! finds formats and columns, `tables` is what the executor scans, and `read` runs a scan on all threads.

#[cfg(feature = "parquet")]
mod arrow;
mod feed;
mod info;
mod open;
#[cfg(any(test, fuzzing))]
pub(crate) mod probe;
mod raw_chunk;
mod read;
mod sequencer;
mod tables;

pub(crate) use info::{Limits, TableInfo};
pub(crate) use open::open;
pub(crate) use tables::Tables;
