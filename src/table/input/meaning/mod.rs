//! From cells to [`Parsed`](crate::table::parsed::Parsed) chunks, in the same way for every format.

mod bounds;
mod column;
pub(super) mod evidence;
mod extent;
pub(super) mod keys;
pub(super) mod parse;
pub(super) mod plan;
pub(super) mod resolve;
mod runs;
pub(super) mod sequences;
mod signs;
mod spellings;
pub(super) mod survey;
mod totals;
mod values;
pub(super) mod view;
