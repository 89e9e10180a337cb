//! `take`, `concat` and `cast` for the types that tables mostly have.
//!
//! The library's kernels are expanded for every pair of types, and optimising them all would take a
//! fifth of a first build. So they are built unoptimised, and get only what is rare: other types, and
//! values that need an error message. Each function here gives what the library's of the same name would.

mod cast;
mod concat;
mod dictionary;
mod parse;
mod records;
mod take;
#[cfg(test)]
mod tests;
mod width;

pub(crate) use cast::cast;
pub(super) use concat::concat;
pub(super) use records::Records;
pub(super) use take::take;
pub(super) use width::by_width;
