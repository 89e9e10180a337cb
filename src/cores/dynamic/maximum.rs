//! The greatest total of a dynamic tree of sums, on the line or in a range.

use std::ops::RangeBounds;

use super::balance::Balance;
use super::nodes::NIL;
use super::tree::DynamicTree;
use crate::cores::cut::QueryRange;
use crate::cores::{Error, Sums, Weight};

impl<K: Ord + Copy, W: Weight, B: Balance> DynamicTree<K, Sums<W>, B> {
    /// The greatest total on the line, which is at least the zero outside all segments. O(1).
    pub fn max(&self) -> W {
        self.peak(self.root)
    }

    /// The greatest total at any point of `range`, which may be unbounded. O(log n).
    ///
    /// The line has points between any two coordinates, so `0..=4` and `5..=9` leave a gap whose total
    /// is zero. `0..5` and `5..10` leave none.
    ///
    /// # Errors
    /// The range is reversed or empty.
    pub fn max_in(&self, range: impl RangeBounds<K>) -> Result<W, Error> {
        let window = QueryRange::new(range)?;
        let nodes = &self.arena.nodes;
        let mut fork = self.root;
        let mut sum = W::ZERO;
        while fork != NIL {
            let side = match [0, 1].map(|side| window.reaches(side, nodes.cut(fork))) {
                [true, true] => {
                    let [left, right] = [0, 1].map(|side| self.flank_max(window, fork, side, sum));
                    return Ok(left.greater(right));
                }
                [_, right] => usize::from(right),
            };
            sum = sum.plus(nodes.body(fork).marks[side]);
            fork = nodes.child(fork, side);
        }
        Ok(sum)
    }

    /// The greatest total in the part of `window` on one side of `fork`, above which lies `sum`.
    fn flank_max(&self, window: QueryRange<K>, fork: u32, outwards: usize, mut sum: W) -> W {
        let nodes = &self.arena.nodes;
        let mut node = fork;
        let mut side = outwards;
        let mut best: Option<W> = None;
        loop {
            sum = sum.plus(nodes.body(node).marks[side]);
            node = nodes.child(node, side);
            if node == NIL {
                return best.map_or(sum, |best| best.greater(sum));
            }
            side = 1 - outwards;
            if window.reaches(outwards, nodes.cut(node)) {
                let edge = sum.plus(nodes.body(node).marks[side]);
                let inside = edge.plus(self.peak(nodes.child(node, side)));
                best = Some(best.map_or(inside, |best| best.greater(inside)));
                side = outwards;
            }
        }
    }

    fn peak(&self, node: u32) -> W {
        if node == NIL { W::ZERO } else { self.arena.nodes.body(node).peak }
    }
}
