//! From cells to [`ParsedChunk`](crate::columns::ParsedChunk) chunks, in the same way for every format.

pub(super) mod addresses;
pub(super) mod binding;
mod bounds;
mod chunk_values;
mod closedness;
mod column;
mod conventions;
mod durations;
pub(super) mod evidence;
mod extent;
pub(crate) mod keys;
mod limits;
mod lookup;
mod nulls;
pub(super) mod parse;
mod positions;
mod ranges;
pub(super) mod resolve;
mod runs;
pub(super) mod sequences;
mod signs;
mod spellings;
pub(super) mod survey;
mod totals;
mod values;
pub(super) mod view;
