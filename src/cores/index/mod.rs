//! Static, flat indexes on segments, built once and probed in batches from any number of threads.
//!
//! | Index | Answers | By |
//! |---|---|---|
//! | [`ListIndex`] | all matches, in order of id | one rank and a scan |
//! | [`SumIndex`] | their number, or the sum of their weights | two ranks |
//! | [`FirstIndex`] | the most preferred one | one rank, or two and a range minimum |
//! | [`Chain`] | the first and the last, among segments that do not overlap | two ranks |
//! | [`NeighbourIndex`] | the segments on either side | one rank |
//!
//! [`StaticIndex`] is the public type on top of them. It lists in no set order, from windows of its own.
//!
//! A probe and a segment match when their groups are equal, their positions share a point, and so
//! do their times. Either both have times or neither. With times, the probes are points in both, or,
//! for a [`ListIndex`] built for ranges, the segments are.
//!
//! For *n* segments an index takes O(*n*) memory and a probe O(log *n*) time, plus the matches that
//! it lists and their sorting. Times multiply the first two by log *n*: see [`time_tree`].
//!
//! Probes go through each step of a search a chunk at a time, and each step asks for the cache
//! lines of the next, so that their misses overlap (Chen, Ailamaki, Gibbons and Mowry, *Improving
//! Hash Join Performance through Prefetching*).

mod builder;
mod chain;
mod copies;
mod first;
mod list;
mod matches;
mod minima;
mod neighbours;
mod occupancy;
mod public;
mod ranks;
mod rows;
mod scale;
mod segments;
mod sort;
mod sum;
#[cfg(test)]
mod tests;
mod time_tree;
mod windows;
mod winners;
mod work;
mod workspace;

pub(crate) use builder::BuildOptions;
pub(crate) use chain::Chain;
pub(crate) use first::FirstIndex;
pub(crate) use list::ListIndex;
pub(crate) use neighbours::{Flanks, Nearness, NeighbourIndex};
pub use public::{Nearest, PointOrRange, Position, StaticIndex};
pub(crate) use public::{coordinate, is_open};
pub(crate) use segments::{NONE, Ranges, Segments};
pub(crate) use sum::SumIndex;
pub(crate) use workspace::ProbeWorkspace;
