//! The segment tree as an implicit heap.

mod builder;
mod layout;
mod length;
mod report;
#[cfg(test)]
mod tests;
mod tree;
mod universe;
mod update;

pub use builder::HeapBuilder;
pub(super) use layout::covering;
pub use length::Length;
pub use tree::HeapTree;
