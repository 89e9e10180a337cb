//! Balancing by subtree sizes and rotations.

use std::ops::Range;

use super::balance::{Balance, Rebalance};
use super::nodes::Nodes;
use super::search::{Path, Step};
use crate::cores::Annotation;

/// Weight balancing with parameters ⟨Δ, Γ⟩, applied from the bottom up. A subtree weighs its
/// number of nodes plus one. A node is rotated when one child outweighs the other more than Δ
/// times, and doubly if that child's inner subtree weighs at least Γ times its outer one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WeightBalanced {
    delta: u64,
    twice_gamma: u64,
}

impl WeightBalanced {
    /// ⟨3, 2⟩, the default. Every node is in balance after every update.
    pub const THREE_TWO: Self = Self { delta: 3, twice_gamma: 4 };

    /// ⟨2, 3/2⟩, which aims at a shallower tree. One rotation cannot always reach so tight a
    /// balance, so some nodes stay outside it and the depth has no proven bound.
    pub const TWO_THREE_HALVES: Self = Self { delta: 2, twice_gamma: 3 };

    /// Recounts and rebalances the nodes of `path`, lowest first.
    fn settle<K, A: Annotation>(self, nodes: &mut Nodes<K, A>, root: &mut u32, mut path: &[Step]) {
        while let [above @ .., Step { node, .. }] = path {
            let sides = recount(nodes, *node);
            let heavy = usize::from(sides[1] > sides[0]);
            if sides[heavy] > self.delta * sides[1 - heavy] {
                let child = nodes.child(*node, heavy);
                let below = weights(nodes, child);
                if 2 * below[1 - heavy] >= self.twice_gamma * below[heavy] {
                    nodes.rotate(root, Some(&Step::new(*node, heavy)), child, 1 - heavy);
                    recount(nodes, child);
                }
                let top = nodes.rotate(root, above.last(), *node, heavy);
                recount(nodes, *node);
                recount(nodes, top);
            }
            path = above;
        }
    }
}

fn weights<K, A: Annotation>(nodes: &Nodes<K, A>, node: u32) -> [u64; 2] {
    [0, 1].map(|side| u64::from(nodes.balance(nodes.child(node, side))) + 1)
}

/// Stores a node's size, and returns the weights of its children.
fn recount<K, A: Annotation>(nodes: &mut Nodes<K, A>, node: u32) -> [u64; 2] {
    let sides = weights(nodes, node);
    nodes.set_balance(node, (sides[0] + sides[1] - 1) as u32);
    sides
}

impl Default for WeightBalanced {
    fn default() -> Self {
        Self::THREE_TWO
    }
}

impl Balance for WeightBalanced {}

impl Rebalance for WeightBalanced {
    fn attach<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, root: &mut u32, path: &[Step], node: u32) {
        nodes.set_balance(node, 1);
        nodes.link(root, path.last(), node);
        self.settle(nodes, root, path);
    }

    fn detach<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, root: &mut u32, path: &mut Path, node: u32) {
        nodes.splice_out(root, path, node);
        nodes.free(node);
        self.settle(nodes, root, path);
    }

    fn shape<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, sorted: Range<u32>) -> u32 {
        nodes.link_evenly(sorted, 0, &|size, _| size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl crate::cores::dynamic::tests::CheckBalance for WeightBalanced {
        fn check<K: Ord + Copy, A: Annotation>(&self, nodes: &Nodes<K, A>, node: u32) {
            let [left, right] = weights(nodes, node);
            assert_eq!(u64::from(nodes.balance(node)) + 1, left + right);
            // ⟨2, 3/2⟩ does not promise its own Δ, but should never do worse than ⟨3, 2⟩.
            assert!(left.max(right) <= 3 * left.min(right), "weights {left} and {right}");
        }
    }
}
