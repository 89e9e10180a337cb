//! Balancing by random ranks, with no rotations.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use super::balance::{Balance, Rebalance};
use super::nodes::{NIL, Nodes};
use super::search::{Path, Step};
use crate::cores::Annotation;
use crate::cores::annotation::Marks;

/// Where the rank of a zip tree's node comes from. Rank r always has probability 2^−(r+1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ranks {
    /// A hash of the node's index, computed whenever it is needed. Such nodes can never be moved
    /// next to each other in memory, which makes a large tree slower.
    Hashed,
    /// The same hash, computed once and stored.
    HashedStored,
    /// Drawn independently of the node, and stored.
    #[default]
    RandomStored,
}

/// Zip-tree balancing, after Barth and Wagner, "Zipping Segment Trees". An update unzips or zips
/// a path of expected constant length. All bounds on such a tree are expected bounds.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Zip {
    ranks: Ranks,
    seed: u64,
    draws: u64,
}

impl Zip {
    /// Random stored ranks from an unpredictable seed. O(1).
    pub fn new() -> Self {
        Self { ranks: Ranks::default(), seed: RandomState::new().hash_one(0), draws: 0 }
    }

    /// Chooses where ranks come from. O(1).
    pub fn ranks(self, ranks: Ranks) -> Self {
        Self { ranks, ..self }
    }

    /// Makes the shape of the tree repeatable. O(1).
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// One multiplication would leave consecutive numbers with related ranks, so there are two,
    /// each folded onto itself.
    #[inline]
    fn rank_of_number(&self, number: u64) -> u32 {
        let fold = |x: u64| {
            let product = u128::from(x) * 0x9e37_79b9_7f4a_7c15;
            (product >> 64) as u64 ^ product as u64
        };
        fold(fold(number) ^ self.seed).trailing_zeros()
    }

    fn rank<K, A: Annotation>(&self, nodes: &Nodes<K, A>, node: u32) -> u32 {
        match self.ranks {
            Ranks::Hashed => self.rank_of_number(node.into()),
            Ranks::HashedStored | Ranks::RandomStored => nodes.balance(node),
        }
    }

    /// Gives a new node its rank, and returns that.
    fn draw_rank<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, node: u32) -> u32 {
        self.draws += 1;
        match self.ranks {
            Ranks::Hashed => {}
            Ranks::HashedStored => nodes.set_balance(node, self.rank_of_number(node.into())),
            Ranks::RandomStored => nodes.set_balance(node, self.rank_of_number(self.draws)),
        }
        self.rank(nodes, node)
    }
}

impl Default for Zip {
    fn default() -> Self {
        Self::new()
    }
}

impl Balance for Zip {}

// Ranks never rise on the way down, and of two equal ranks the left node is the higher.
impl Rebalance for Zip {
    fn attach<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, root: &mut u32, path: &[Step], node: u32) {
        let rank = self.draw_rank(nodes, node);
        let stays_above = |step: &Step| self.rank(nodes, step.node) + step.side() as u32 > rank;
        let (above, unzipped) = path.split_at(path.iter().rposition(stays_above).map_or(0, |i| i + 1));
        nodes.link(root, above.last(), node);

        // The lower ends of the two spines that grow under the new node.
        let mut hooks = [Step::new(node, 0), Step::new(node, 1)];
        let mut carried = A::Marks::EMPTY;
        for &step in unzipped {
            nodes.clear_edge(step, &mut carried);
            let hook = std::mem::replace(&mut hooks[1 - step.side()], step);
            nodes.link(root, Some(&hook), step.node);
        }
        // The spines end in the two halves of the gap that the new border divides.
        nodes.share_into(carried, hooks[0].node, hooks[0].side());
        nodes.link(root, Some(&hooks[0]), NIL);
        nodes.hang(root, Some(&hooks[1]), NIL, carried);
        nodes.refresh_path(unzipped);
        nodes.refresh(node);
    }

    fn detach<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, root: &mut u32, path: &mut Path, node: u32) {
        let depth = path.len();
        let mut spines = [0, 1].map(|side| nodes.child(node, side));
        let mut carried = nodes.body(node).marks;
        while !spines.contains(&NIL) {
            let side = usize::from(self.rank(nodes, spines[0]) < self.rank(nodes, spines[1]));
            let step = Step::new(spines[side], 1 - side);
            nodes.clear_edge(step, &mut carried[side]);
            nodes.link(root, path.last(), step.node);
            spines[side] = nodes.child(step.node, step.side());
            path.push(step);
        }
        // The spine that ran out ends in a gap equal to the nearest gap of the other.
        let rest = usize::from(spines[0] == NIL);
        nodes.marks.discard(carried[1 - rest]);
        nodes.hang(root, path.last(), spines[rest], carried[rest]);
        nodes.refresh_path(&path[depth..]);
        nodes.free(node);
    }

    fn shape<K, A: Annotation>(&mut self, nodes: &mut Nodes<K, A>, sorted: Range<u32>) -> u32 {
        // The right spine of the tree so far. Each node takes the lower part of it as its left subtree.
        let mut spine: Vec<u32> = Vec::new();
        for node in sorted {
            let rank = self.draw_rank(nodes, node);
            while let Some(lower) = spine.pop_if(|last| self.rank(nodes, *last) < rank) {
                nodes.set_child(node, 0, lower);
            }
            if let Some(&parent) = spine.last() {
                nodes.set_child(parent, 1, node);
            }
            spine.push(node);
        }
        spine.first().copied().unwrap_or(NIL)
    }

    fn pins_nodes(&self) -> bool {
        self.ranks == Ranks::Hashed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl crate::cores::dynamic::tests::CheckBalance for Zip {
        fn check<K: Ord + Copy, A: Annotation>(&self, nodes: &Nodes<K, A>, node: u32) {
            let [left, right] = [0, 1].map(|side| nodes.child(node, side));
            assert!(left == NIL || self.rank(nodes, left) < self.rank(nodes, node));
            assert!(right == NIL || self.rank(nodes, right) <= self.rank(nodes, node));
        }
    }
}
