//! The balanced in-order threaded segment tree.

#[cfg(test)]
mod check;
mod threaded;
mod tree;
mod update;

pub use tree::BitsTree;
