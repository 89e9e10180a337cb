//! The buffered segment tree of Arge, as Mondal, Charan and Chandak present it in "External Memory
//! Segment Trees". It knows one line of unsigned coordinates and records of fixed size.
//!
//! Segments and queries enter the root's buffer in time order. Emptying a buffer stores each long
//! segment in the node, reports the stored segments that the queries stab, and passes the rest down.
//! With n blocks of operations, r of answers and m blocks of memory, all of it takes
//! O(n log_m n + r) transfers.
//!
//! ```text
//!                  buffer: segments and queries, in time order
//!                                   |
//!   slabs      |   σ0   |   σ1   |   σ2   |   σ3   |
//!   a segment       ====|=================|===          long: joins the list of [σ1, σ2],
//!                    |                      |           and goes down for its two fringes
//!   a query          |          *           |           stabs each list that spans σ1,
//!                    v          v           v           and goes down
//!                  the buffers of the children
//! ```
//!
//! | In the slides | Module | Item |
//! |---|---|---|
//! | insert with its delete time; query | `record` | `Segment`, `Query` |
//! | branching factor √m; size of a leaf | `shape` | `TreeShape` |
//! | base tree | `base_tree` | `build`, `Node` |
//! | slab, multislab | `slabs` | `Slabs`, `Multislab` |
//! | multislab lists | `multislab_lists` | `MultislabLists` |
//! | buffer | `buffer` | `Buffer`, `RootBuffer`, `BufferReader` |
//! | long and short segments, fringes | `routing` | `Routes`, `ChildBuffers` |
//! | buffer-emptying process | `node`, `leaf` | `empty` |
//! | its recursion; the m/2 rule | `buffered_tree` | `BufferedTree` |
//! | report stabbings | `query_index` | `QueryIndex::probe` |
//!
//! It departs from the slides in these ways:
//!
//! - A segment that spans one whole slab is long already, so k slabs have k(k+1)/2 lists.
//! - A buffer may be of any length, and is emptied in chunks that fit in memory.
//! - Endpoints may repeat, and need not all be known: a leaf that grows too large is split, and so is a
//!   node that gets too many children (`split`).
//! - Where matches are only summed or maximised, with nothing expiring, a node has a counter for each
//!   slab in place of its lists (`counters`, `sweep`).
//! - Sums and maxima of segments that expire are found without a visit to each match (`expiry`, `rectangles`).
//! - A query may last, which gives the intersections of segments and of rectangles (`crossings`).
//!
//! `tests/integrity.rs` states what holds between two emptyings, and `tests/slides.rs` has the slides'
//! examples.

mod answers;
mod base_tree;
mod buffer;
mod buffered_tree;
mod capacity;
mod counters;
mod crossings;
mod expiry;
mod filter;
mod leaf;
mod multislab_lists;
mod node;
mod query_index;
mod range_tree;
mod rank_index;
mod record;
mod rectangles;
mod routing;
mod shape;
mod slabs;
mod split;
mod sweep;
#[cfg(test)]
mod tests;
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) mod trace;
mod workspace;

pub(crate) use base_tree::endpoints;
pub(crate) use buffer::{Buffer, RootBuffer};
pub(crate) use buffered_tree::BufferedTree;
pub(crate) use rank_index::RankIndex;
pub(crate) use record::{
    AnswerOf, Fold, Greatest, Lasting, Listing, Mode, Query, QueryOf, Segment, SegmentOf, Summing, Widest, cast,
};
pub use shape::Leaves;
pub(crate) use shape::TreeShape;
