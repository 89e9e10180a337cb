//! Dynamic segment trees: any balancing combined with any annotation.

mod balance;
#[cfg(test)]
mod check;
mod forest;
mod join;
mod layout;
mod marks;
mod nodes;
mod red_black;
mod repair;
mod search;
mod tree;
mod tree_arena;
mod weight_balanced;
mod zip;

pub use balance::Balance;
pub use forest::{Forest, TreeId};
pub use marks::{Marks, SetMarks, SumMarks};
pub use red_black::RedBlack;
pub use tree::DynamicTree;
pub use weight_balanced::WeightBalanced;
pub use zip::{Ranks, Zip};
