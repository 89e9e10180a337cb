//! Balancing by colours and rotations.

use std::ops::Range;

use super::balance::{Balance, Rebalance};
use super::nodes::{NIL, Nodes};
use super::search::{Path, Step};
use crate::cores::Annotation;

/// Zero, so that a missing child is black.
pub const BLACK: u32 = 0;
pub const RED: u32 = 1;

/// Red-black balancing: at most three rotations for each end of a segment, and a depth of at most
/// twice the optimum.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RedBlack;

impl RedBlack {
    /// The balancing has no options. O(1).
    pub fn new() -> Self {
        Self
    }
}

/// The black nodes on a way down from `node`.
pub fn black_height<K, A: Annotation>(nodes: &Nodes<K, A>, mut node: u32) -> usize {
    let mut height = 0;
    while node != NIL {
        height += usize::from(nodes.balance(node) == BLACK);
        node = nodes.child(node, 0);
    }
    height
}

/// Restores the colour rules around a red node at the end of `path`. Returns whether the number
/// of black nodes on a way down has grown.
pub fn settle_red<K, A: Annotation>(nodes: &mut Nodes<K, A>, root: &mut u32, mut path: &[Step]) -> bool {
    while let [above @ .., grandparent, parent] = path
        && nodes.balance(parent.node) == RED
    {
        let side = grandparent.side();
        let uncle = nodes.child(grandparent.node, 1 - side);
        nodes.set_balance(grandparent.node, RED);
        if nodes.balance(uncle) == BLACK {
            if parent.side() != side {
                nodes.rotate(root, Some(grandparent), parent.node, 1 - side);
            }
            let top = nodes.rotate(root, above.last(), grandparent.node, side);
            nodes.set_balance(top, BLACK);
            break;
        }
        nodes.set_balance(parent.node, BLACK);
        nodes.set_balance(uncle, BLACK);
        path = above;
    }
    std::mem::replace(&mut nodes.body_mut(*root).balance, BLACK) == RED
}

/// Makes up for the black node that the subtree at the end of `path` has lost.
fn settle_shortfall<K, A: Annotation>(nodes: &mut Nodes<K, A>, root: &mut u32, path: &mut Path) {
    while let Some(step) = path.pop() {
        let parent = step.node;
        let near = step.side();
        let far = 1 - step.side();
        if nodes.balance(nodes.child(parent, far)) == RED {
            let top = nodes.rotate(root, path.last(), parent, far);
            nodes.set_balance(top, BLACK);
            nodes.set_balance(parent, RED);
            path.push(Step::new(top, near));
        }
        let sibling = nodes.child(parent, far);
        let colour = nodes.balance(parent);
        let red_nephews = [0, 1].map(|side| nodes.balance(nodes.child(sibling, side)) == RED);
        nodes.set_balance(parent, BLACK);
        if red_nephews.contains(&true) {
            if !red_nephews[far] {
                nodes.rotate(root, Some(&Step::new(parent, far)), sibling, near);
            }
            let top = nodes.rotate(root, path.last(), parent, far);
            nodes.set_balance(top, colour);
            nodes.set_balance(nodes.child(top, far), BLACK);
            return;
        }
        nodes.set_balance(sibling, RED);
        if colour == RED {
            return;
        }
    }
}

impl Balance for RedBlack {}

impl Rebalance for RedBlack {
    fn attach<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, root: &mut u32, path: &[Step], node: u32) {
        nodes.set_balance(node, RED);
        nodes.link(root, path.last(), node);
        settle_red(nodes, root, path);
    }

    fn detach<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, root: &mut u32, path: &mut Path, node: u32) {
        let (colour, orphan) = nodes.splice_out(root, path, node);
        nodes.free(node);
        if nodes.balance(orphan) == RED {
            nodes.set_balance(orphan, BLACK);
        } else if colour == BLACK {
            settle_shortfall(nodes, root, path);
        }
    }

    fn shape<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, sorted: Range<u32>) -> u32 {
        // The full levels are black, and what is left over below them is red.
        let full_levels = (sorted.len() + 1).ilog2();
        nodes.link_evenly(sorted, 0, &|_, depth| if depth < full_levels { BLACK } else { RED })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl crate::cores::dynamic::tests::CheckBalance for RedBlack {
        fn check<K: Ord + Copy, A: Annotation>(&self, nodes: &Nodes<K, A>, node: u32) {
            let children = [0, 1].map(|side| nodes.child(node, side));
            let [left, right] = children.map(|child| black_height(nodes, child));
            assert_eq!(left, right);
            let red_child = children.iter().any(|&child| nodes.balance(child) == RED);
            assert!(nodes.balance(node) == BLACK || !red_child);
        }
    }
}
