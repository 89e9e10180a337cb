//! The segment tree as an implicit heap.

mod builder;
#[cfg(test)]
mod check;
mod layout;
mod length;
mod report;
mod tree;
mod universe;
mod update;

pub use builder::HeapBuilder;
pub use length::Length;
pub use tree::HeapTree;
