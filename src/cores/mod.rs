//! In-memory segment trees over any ordered, copyable coordinate.
//!
//! | Tree | Endpoints | Answers |
//! |---|---|---|
//! | [`HeapTree`] | fixed in advance | counts, sums or lists; measure of the union; maximum clique |
//! | [`DynamicTree`] | free | sums and maxima, or lists; balanced by [`Zip`], [`RedBlack`] or [`WeightBalanced`] |
//! | [`Forest`] | free | lists; its trees split and concatenate |
//! | [`BitsTree`] | free | lists, one of which answers a stab |
//! | [`StaticIndex`] | fixed, as are the segments | lists, counts and the nearest segment, singly and in batches |
//!
//! Updates and look-ups go through [`SegmentTree`], sums through [`Total`], and lists for a point or a
//! range through [`Report`]. The trees are also [`Clone`], [`Extend`] and [`FromIterator`].
//! [`UnionCopy`] is the set structure beneath the dynamic trees that list. A [`StaticIndex`] never
//! changes, and has methods and coordinates of its own.
//!
//! An interval is any Rust range with two ends: `2..=5`, `2..5`, or a pair of
//! [`Bound`](std::ops::Bound)s for an open start. The line is taken to be dense, so the open
//! interval from 3 to 4 is not empty even when coordinates are integers. Costs are stated for
//! *n* stored segments and *k* reported ones. A call that returns an [`Error`] changes nothing.
//!
//! ```
//! use slabtree::cores::{DynamicTree, SegmentTree, Total, Zip};
//!
//! let mut load = DynamicTree::summing(Zip::new());
//! let early = load.insert(9..12, 3_i64)?;
//! load.insert(11..=14, 4)?;
//! assert_eq!((load.total(11), load.total(12), load.max()), (7, 4, 7));
//! load.relocate(early, 6..9)?;
//! assert_eq!(load.max(), 4);
//! # Ok::<(), slabtree::cores::Error>(())
//! ```

mod annotation;
mod arena;
mod batch;
mod bits;
mod collect;
mod cut;
mod dynamic;
mod error;
mod handle;
mod heap;
mod incidence;
pub(crate) mod index;
mod interface;

mod record;
mod slots;
mod starters;
#[cfg(test)]
mod tests;
mod union_copy;
mod weight;

pub use annotation::{Annotation, Sets, Sums};
pub use bits::BitsTree;
pub use dynamic::{Balance, DynamicTree, Forest, Ranks, RedBlack, TreeId, WeightBalanced, Zip};
pub use error::Error;
pub use handle::Handle;
pub use heap::{HeapBuilder, HeapTree, Length};
pub use index::{Nearest, PointOrRange, Position, StaticIndex};
pub use interface::{Report, SegmentTree, Stats, Total};
pub use union_copy::{ElementId, SetId, UnionCopy};
pub use weight::Weight;
