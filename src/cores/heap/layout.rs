//! The structure of a heap-based tree, all of it computed from node numbers.
//!
//! With N leaves the nodes are 1 to 2N−1, the children of v are 2v and 2v+1, and leaf i is node
//! N+i. Unless N is a power of two the leaves lie on two levels, and some nodes on one path from
//! the root hold both the last leaves and the first. No segment is stored in those.

use std::iter;
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub struct HeapLayout {
    /// Below 2³⁰, so that no node number overflows when it is shifted to the leaf level.
    pub leaves: u32,
}

impl HeapLayout {
    pub const MOST_LEAVES: usize = (1 << 30) - 1;

    pub fn nodes(self) -> usize {
        (2 * self.leaves as usize).saturating_sub(1)
    }

    pub fn is_leaf(self, node: u32) -> bool {
        node >= self.leaves
    }

    /// The leaves under `node`, unless they wrap around from the last to the first.
    pub fn extent(self, node: u32) -> Option<Range<u32>> {
        let mut height = node.leading_zeros().saturating_sub(self.leaves.leading_zeros());
        height += u32::from(node << height < self.leaves);
        let first = node << height;
        let end = (node + 1) << height;
        (end <= 2 * self.leaves).then(|| first - self.leaves..end - self.leaves)
    }

    /// The nodes from `leaf` up to the root.
    pub fn ancestry(self, leaf: u32) -> impl Iterator<Item = u32> {
        iter::successors(Some(self.leaves + leaf), |&node| (node > 1).then_some(node / 2))
    }

    /// Finds the canonical covering of `range` by climbing from its two ends.
    pub fn cover_bottom_up(self, range: Range<u32>, tour: &mut Tour) {
        tour.clear();
        let mut left = range.start + self.leaves;
        let mut right = range.end - 1 + self.leaves;
        covering(left as usize, right as usize + 1, |node| tour.covering.push(node as u32));
        // A parent's number is below its children's, so the greater number must go first.
        while left.max(right) > 1 {
            let lower = left.max(right);
            left >>= u32::from(left == lower);
            right >>= u32::from(right == lower);
            tour.above.push(lower / 2);
        }
    }

    /// Finds the same covering by descending from the root.
    pub fn cover_top_down(self, range: Range<u32>, tour: &mut Tour) {
        tour.clear();
        let visit = |node, tour: &mut Tour| match self.extent(node) {
            Some(own) if own.end <= range.start || range.end <= own.start => {}
            Some(own) if range.start <= own.start && own.end <= range.end => {
                tour.covering.push(node);
            }
            _ => tour.above.push(node),
        };
        visit(1, tour);
        let mut next = 0;
        while let Some(&node) = tour.above.get(next) {
            visit(2 * node, tour);
            visit(2 * node + 1, tour);
            next += 1;
        }
        tour.above.reverse();
    }
}

/// Visits the nodes whose leaves together are the nodes from `start` up to `end`.
pub fn covering(mut start: usize, mut end: usize, mut visit: impl FnMut(usize)) {
    while start < end {
        if start % 2 == 1 {
            visit(start);
        }
        if end % 2 == 1 {
            visit(end - 1);
        }
        start = start.div_ceil(2);
        end /= 2;
    }
}

/// The nodes that one update touches.
#[derive(Clone, Debug, Default)]
pub struct Tour {
    pub covering: Vec<u32>,
    /// Includes every ancestor of the covering, each for the last time after its children.
    pub above: Vec<u32>,
}

impl Tour {
    fn clear(&mut self) {
        self.covering.clear();
        self.above.clear();
    }
}
