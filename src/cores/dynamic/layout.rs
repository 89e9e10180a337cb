//! Renumbering the nodes of a large tree, so that a way down meets few cache misses.
//!
//! Nodes are put in *bands* by the size of their subtrees, [`CLUSTER`] times larger from one band
//! to the next, and in preorder within a band. The top of the tree is then dense enough to stay in
//! the cache, and a search crosses each lower band within one *cluster*: a short run of nodes that
//! starts where the search enters it. The shape of the tree and its marks do not change, and the
//! nodes change places within their arrays, so the scratch space is five bytes a node.

use slabtree_storage::system::prefetch;

use super::balance::Balance;
use super::nodes::{CLUSTER, Link, NIL, Nodes};
use super::tree_arena::TreeArena;
use crate::cores::Annotation;

const BANDS: usize = (u32::BITS / CLUSTER.ilog2()) as usize + 1;
/// A smaller tree is in the cache however it lies.
const LEAST_NODES: usize = if cfg!(test) { 8 } else { 1 << 15 };
/// How many chains of swaps take turns, so that their cache misses overlap.
const LANES: usize = 16;

impl<K: Ord + Copy, A: Annotation, B: Balance> TreeArena<K, A, B> {
    /// Lays out the arena's only tree afresh once a third of its nodes are new, which is amortised
    /// O(1) for each of them.
    #[inline]
    pub fn keep_in_order(&mut self, root: &mut u32) {
        let new = self.nodes.allocated;
        let records = self.nodes.links.len().max(self.segments.extent());
        if new >= LEAST_NODES && 3 * new >= records && !self.balance.pins_nodes() {
            self.lay_out(std::slice::from_mut(root));
        }
    }

    /// Lays out trees that have just been built. `roots` must be all of them.
    pub fn lay_out_if_large(&mut self, roots: &mut [u32]) {
        if self.nodes.links.len() > LEAST_NODES && !self.balance.pins_nodes() {
            self.lay_out(roots);
        }
    }

    #[cold]
    fn lay_out(&mut self, roots: &mut [u32]) {
        let numbers = self.nodes.banded(roots);
        for root in roots {
            *root = numbers[*root as usize];
        }
        for segment in self.segments.records_mut() {
            segment.place = segment.place.map(|border| numbers[border as usize]);
        }
        self.nodes.renumber(numbers);
    }
}

impl<K: Ord + Copy, A: Annotation> Nodes<K, A> {
    /// The new number of each node under `roots`, band by band from the top, and [`NIL`] for the free ones.
    fn banded(&self, roots: &[u32]) -> Vec<u32> {
        // First each node's band, and its place in it counted from the end, starting at 1.
        let mut bands = vec![0_u8; self.links.len()];
        let mut numbers = vec![NIL; self.links.len()];
        let mut counts = [0_u32; BANDS];
        for &root in roots {
            self.walk_backwards(root, &mut |node, size| {
                let band = (size.ilog2() / CLUSTER.ilog2()) as usize;
                counts[band] += 1;
                bands[node as usize] = band as u8;
                numbers[node as usize] = counts[band];
            });
        }
        let ends: [u32; BANDS] = std::array::from_fn(|band| NIL + 1 + counts[band..].iter().sum::<u32>());
        for (number, band) in numbers.iter_mut().zip(bands) {
            if *number != NIL {
                *number = ends[usize::from(band)] - *number;
            }
        }
        numbers
    }

    /// Calls `each` with every node under `node` and the size of its subtree, in postorder from the right, which
    /// is preorder backwards. Returns the size of the whole.
    pub fn walk_backwards(&self, node: u32, each: &mut impl FnMut(u32, u32)) -> u32 {
        if node == NIL {
            return 0;
        }
        let [left, right] = self.links[node as usize].children;
        prefetch(&self.links, left as usize);
        let size = self.walk_backwards(right, each) + self.walk_backwards(left, each) + 1;
        each(node, size);
        size
    }

    /// Gives each node its new number, and drops those that have none.
    fn renumber(&mut self, mut numbers: Vec<u32>) {
        for Link { children, .. } in &mut self.links {
            *children = children.map(|child| numbers[child as usize]);
        }
        let records = numbers.iter().max().map_or(0, |&last| last as usize + 1);
        self.permute(&mut numbers);
        self.links.truncate(records);
        self.bodies.truncate(records);
        self.free = NIL;
        self.allocated = 0;
    }

    /// A lane stays at one place, and swaps the node there to where it belongs, until it is left with
    /// one that belongs there or nowhere. Every swap settles a node for good.
    fn permute(&mut self, numbers: &mut [u32]) {
        let mut places = 0..numbers.len();
        let mut lanes: Vec<usize> = places.by_ref().take(LANES).collect();
        while !lanes.is_empty() {
            lanes.retain_mut(|place| {
                let target = numbers[*place] as usize;
                if target != *place && target != NIL as usize {
                    self.links.swap(*place, target);
                    self.bodies.swap(*place, target);
                    numbers.swap(*place, target);
                } else if let Some(next) = places.find(|&next| ![NIL, next as u32].contains(&numbers[next])) {
                    *place = next;
                } else {
                    return false;
                }
                let target = numbers[*place] as usize;
                prefetch(&self.links, target);
                prefetch(&self.bodies, target);
                prefetch(numbers, target);
                true
            });
        }
    }
}
