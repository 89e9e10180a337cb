//! What passes between formats and the executor: chunks of typed columns in, and results out.
//!
//! Both sides import this and neither imports the other.

mod chunk;
mod closed;
mod column;
mod encoding;
mod padded;

pub(crate) use chunk::{CoordinateType, ParsedChunk, Rows};
pub use closed::Closed;
pub(crate) use column::{Column, Exact, Mark, Operation, Strings, Values};
pub(crate) use encoding::{RowEncoding, push_cell, push_part, take_part};
pub(crate) use padded::{PADDING, Text};
