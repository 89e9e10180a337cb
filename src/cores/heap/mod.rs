//! The segment tree as an implicit heap.

mod builder;
#[cfg(test)]
mod check;
mod layout;
mod length;
mod tree;
mod universe;

pub use builder::HeapBuilder;
pub use length::Length;
pub use tree::HeapTree;
