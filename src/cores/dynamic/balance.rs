//! The choice of how a dynamic tree keeps its shape.

use std::ops::Range;

use super::nodes::Nodes;
use super::search::{Path, Step};
use crate::cores::Annotation;

/// How a [`DynamicTree`](super::DynamicTree) stays shallow: [`Zip`](super::Zip),
/// [`RedBlack`](super::RedBlack) or [`WeightBalanced`](super::WeightBalanced).
///
/// This trait is sealed.
pub trait Balance: Rebalance {}

pub trait Rebalance {
    /// Links in a new `node`, whose gap `path` leads to.
    fn attach<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, root: &mut u32, path: &[Step], node: u32);

    /// Removes and frees the unused border that `path` leads to. The path is used up.
    fn detach<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, root: &mut u32, path: &mut Path, node: u32);

    /// Links nodes without children or marks, which are in order, into a tree and returns its root.
    fn shape<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, sorted: Range<u32>) -> u32;

    /// Whether the balance depends on the numbers of the nodes, so that they must keep them.
    fn pins_nodes(&self) -> bool {
        false
    }
}
