//! The two plans that index one table in memory, and let the other pass by once on all threads.
//!
//! | Indexed | Passing | Lines |
//! |---|---|---|
//! | [`IndexedIntervals`] | Each chunk of queries is answered whole | Made by the thread that parsed the chunk |
//! | [`IndexedQueries`] | Each chunk of intervals finds the queries that it holds | Made at the end, as the tree's are |
//!
//! Both work on [placed rows](super::stage::PlacedRows), which define a match as the tree's
//! coordinates do, and on the tree's own [aggregates](super::aggregate).

mod batch_fold;
mod envelope;
mod fetch;
mod folded;
mod held;
mod indexed_intervals;
mod indexed_queries;
mod interval_index;
mod neighbour_search;
mod query_lines;
mod rounding;

pub(crate) use batch_fold::QueryAnswers;
pub(crate) use indexed_intervals::{IndexedIntervals, IntervalRows, QueryPass};
pub(crate) use indexed_queries::{IndexedQueries, IntervalPass};
pub(crate) use interval_index::IndexSpec;
pub(crate) use rounding::has_large_integers;
