//! The one way from what a plan finds to the result.
//!
//! ```text
//! pairs or totals -> filter pairs -> reduce, and add the unmatched -> compute cells -> encode -> write in turn
//! ```
//!
//! That [`Chain`] runs on any thread. An index gives it the pairs of a chunk of queries. Answers that come in no order
//! are first distributed by row: a [`ResultPartitioner`](partitioner) sends each to the [`Bucket`](bucket::Bucket) of
//! its range of rows, and a [`BucketScheduler`](scheduler) works through the buckets, distributing again those that do
//! not fit in memory. Each bucket then meets one [`Page`] of its table, so no row is fetched for a single answer.

mod bucket;
mod bucket_lines;
mod carrier;
mod chain;
mod compression;
mod compute;

mod kept;
mod materializer;
mod page;
mod partitioner;
mod record;
mod reduce;
mod row_store;
mod scheduler;
mod totals;
mod writer;

pub(crate) use bucket::BATCH;
pub(crate) use chain::{Chain, Lines, Pages};
pub(crate) use kept::{Keeping, KeptRows, KeptTable, RowKeeper};
pub(crate) use materializer::{MatchesByQuery, Materializer};
pub(crate) use page::{Fetch, Page, PageRows, PassingRows, ResidentTable, RowNumbers};
pub(crate) use partitioner::{PartitionWriter, Solver};
pub(crate) use totals::each_in_order;
pub(crate) use writer::ResultWriter;
