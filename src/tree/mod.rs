//! The buffered segment tree of Arge, as Mondal, Charan and Chandak present it in "External Memory
//! Segment Trees". It knows one line of unsigned coordinates and records of fixed size.
//!
//! Segments and queries enter the root's buffer in time order. Emptying a buffer keeps each long
//! segment in the node, lets the queries meet what the node keeps, and passes the rest down.

mod base_tree;
mod buffer;
mod buffered_tree;
mod counters;
mod filter;
mod leaf;
mod multislab_lists;
mod node;
mod query_index;
mod range_tree;
mod rank_index;
mod record;
mod shape;
mod workspace;

pub(crate) use base_tree::endpoints;
pub(crate) use buffer::Buffer;
pub(crate) use buffered_tree::BufferedTree;
pub(crate) use record::{
    AnswerOf, Fold, Greatest, Listing, Mode, Query, QueryOf, Segment, SegmentOf, Summing, Widest, cast,
};
pub use shape::Leaves;
pub(crate) use shape::TreeShape;
