//! Renumbering the nodes of a large tree, so that a way down meets few cache misses.
//!
//! Nodes are put in *bands* by the size of their subtrees, [`CLUSTER`] times larger from one band
//! to the next, and in preorder within a band. The top of the tree is then dense enough to stay in
//! the cache, and a search crosses each lower band within one *cluster*: a short run of nodes that
//! starts where the search enters it. The shape of the tree and its marks do not change.

use super::balance::Balance;
use super::nodes::{CLUSTER, Link, NIL, Nodes};
use super::tree_arena::TreeArena;
use crate::cores::Annotation;
use crate::cores::prefetch::prefetch;

const BANDS: usize = (u32::BITS / CLUSTER.ilog2()) as usize + 1;
/// A smaller tree is in the cache however it lies.
const LEAST_NODES: usize = if cfg!(test) { 8 } else { 1 << 15 };
/// How many places ahead a pass asks for what it will need.
const AHEAD: usize = 16;

impl<K: Ord + Copy, A: Annotation, B: Balance> TreeArena<K, A, B> {
    /// Lays out the arena's only tree afresh once a third of its nodes are new, which is amortised
    /// O(1) for each of them.
    #[inline]
    pub fn keep_in_order(&mut self, root: &mut u32) {
        let new = self.nodes.allocated;
        let records = self.nodes.links.len().max(self.segments.records_mut().len());
        if new >= LEAST_NODES && 3 * new >= records && !self.balance.pins_nodes() {
            self.lay_out(root);
        }
    }

    #[cold]
    fn lay_out(&mut self, root: &mut u32) {
        let numbers = self.nodes.renumber(&self.nodes.banded(*root));
        *root = numbers[*root as usize];
        for segment in self.segments.records_mut() {
            // A free slot can name a node that an earlier layout dropped.
            segment.borders = segment.borders.map(|border| numbers.get(border as usize).map_or(NIL, |&new| new));
        }
    }
}

/// A node whose subtree is being walked.
struct OpenNode {
    node: u32,
    /// The nodes that were finished before its subtree was entered.
    finished_before: u32,
    is_right_done: bool,
}

impl<K: Ord + Copy, A: Annotation> Nodes<K, A> {
    /// [`NIL`], and then the nodes under `root` band by band from the top.
    fn banded(&self, root: u32) -> Vec<u32> {
        let mut bands: [Vec<u32>; BANDS] = Default::default();
        let mut open = Vec::new();
        let mut node = root;
        let mut finished = 0;
        // Postorder from the right, which is preorder backwards.
        loop {
            while node != NIL {
                let [left, right] = self.links[node as usize].children;
                prefetch(&self.links, left as usize);
                open.push(OpenNode { node, finished_before: finished, is_right_done: false });
                node = right;
            }
            let Some(top) = open.last_mut() else { break };
            if std::mem::replace(&mut top.is_right_done, true) {
                finished += 1;
                let size = finished - top.finished_before;
                bands[(size.ilog2() / CLUSTER.ilog2()) as usize].push(top.node);
                open.pop();
            } else {
                node = self.child(top.node, 0);
            }
        }
        let mut order = Vec::with_capacity(finished as usize + 1);
        order.push(NIL);
        bands.into_iter().rev().for_each(|band| order.extend(band.into_iter().rev()));
        order
    }

    /// Keeps only the nodes of `order`, in that order. Returns the new number of each old node.
    fn renumber(&mut self, order: &[u32]) -> Vec<u32> {
        let mut numbers = vec![NIL; self.links.len()];
        (0..).zip(order).for_each(|(new, &old)| numbers[old as usize] = new);
        self.links = gathered(&self.links, order);
        for Link { children, .. } in &mut self.links {
            *children = children.map(|child| numbers[child as usize]);
        }
        self.bodies = gathered(&self.bodies, order);
        self.free = NIL;
        self.allocated = 0;
        numbers
    }
}

fn gathered<T: Copy>(items: &[T], order: &[u32]) -> Vec<T> {
    let item = |(place, &index): (usize, &u32)| {
        prefetch(items, order.get(place + AHEAD).map_or(0, |&later| later as usize));
        items[index as usize]
    };
    // With no room to spare, the next insertion would copy it all again.
    let mut gathered = Vec::with_capacity(order.len() + order.len() / 32);
    gathered.extend(order.iter().enumerate().map(item));
    gathered
}
