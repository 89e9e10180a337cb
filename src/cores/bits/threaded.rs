//! An AVL tree of disjoint ranges whose absent children are threads to the in-order neighbours.

use crate::cores::arena::{Arena, NONE};
use crate::cores::cut::{Cut, CutSpan};
use crate::cores::starters::StarterList;

#[derive(Clone, Copy, Debug)]
pub enum ChildLink {
    Child(u32),
    /// The neighbour on that side. The first and last nodes point at the dummy, [`NONE`].
    Thread(u32),
}

#[derive(Clone, Debug)]
pub struct ThreadedNode<K> {
    /// May be changed in place, as long as the ranges stay disjoint and in order.
    pub range: CutSpan<K>,
    /// The segments that start where this range does.
    pub starters: StarterList,
    pub links: [ChildLink; 2],
    pub height: u8,
}

/// A node keeps its index for life.
#[derive(Clone, Debug)]
pub struct Threaded<K> {
    pub nodes: Arena<ThreadedNode<K>>,
    pub root: Option<u32>,
    /// Scratch: the nodes above the one being updated, with the side taken at each.
    path: Vec<(u32, usize)>,
}

impl<K: Ord + Copy> Threaded<K> {
    pub fn new() -> Self {
        Self { nodes: Arena::default(), root: None, path: Vec::new() }
    }

    pub fn heap_bytes(&self) -> usize {
        self.nodes.heap_bytes() + crate::cores::arena::bytes(&self.path)
    }

    pub fn child(&self, node: u32, side: usize) -> Option<u32> {
        match self.nodes[node].links[side] {
            ChildLink::Child(child) => Some(child),
            ChildLink::Thread(_) => None,
        }
    }

    /// The previous (side 0) or next node. Amortised O(1) along a scan.
    pub fn neighbour(&self, node: u32, side: usize) -> Option<u32> {
        match self.nodes[node].links[side] {
            ChildLink::Thread(neighbour) => (neighbour != NONE).then_some(neighbour),
            ChildLink::Child(child) => Some(self.outermost(child, 1 - side)),
        }
    }

    /// The first node whose range ends after `cut`; without a cut, the first of all.
    pub fn first_after(&self, cut: Option<Cut<K>>) -> Option<u32> {
        let mut node = self.root?;
        loop {
            let range = self.nodes[node].range;
            let side = match cut {
                Some(cut) if range.hi <= cut => 1,
                Some(cut) if range.lo <= cut => return Some(node),
                _ => 0,
            };
            match self.child(node, side) {
                Some(child) => node = child,
                None if side == 0 => return Some(node),
                None => return self.neighbour(node, 1),
            }
        }
    }

    /// The nodes in order, from [`first_after`](Self::first_after) on.
    pub fn scan(&self, cut: Option<Cut<K>>) -> impl Iterator<Item = u32> {
        std::iter::successors(self.first_after(cut), |&node| self.neighbour(node, 1))
    }

    /// Adds a range that overlaps no other.
    pub fn insert(&mut self, range: CutSpan<K>) -> u32 {
        self.descend(range.lo, None);
        let mut links = [ChildLink::Thread(NONE); 2];
        if let Some(&(parent, side)) = self.path.last() {
            links[side] = self.nodes[parent].links[side];
            links[1 - side] = ChildLink::Thread(parent);
        }
        let node = self.nodes.add(ThreadedNode { range, starters: StarterList::default(), links, height: 1 });
        self.hang(self.path.len(), ChildLink::Child(node));
        self.retrace();
        node
    }

    pub fn remove(&mut self, node: u32) {
        self.descend(self.nodes[node].range.lo, Some(node));
        let depth = self.path.len();
        let links = self.nodes[node].links;
        match links {
            [ChildLink::Child(left), ChildLink::Child(right)] => self.promote_successor(node, left, right),
            [ChildLink::Thread(_), ChildLink::Thread(_)] => {
                let side = self.path.last().map_or(0, |&(_, side)| side);
                self.hang(depth, links[side]);
            }
            [ChildLink::Child(child), ChildLink::Thread(_)] | [ChildLink::Thread(_), ChildLink::Child(child)] => {
                // Balance makes an only child a leaf, and its inner thread points at `node`.
                let inner = usize::from(matches!(links[1], ChildLink::Thread(_)));
                self.nodes[child].links[inner] = links[inner];
                self.hang(depth, ChildLink::Child(child));
            }
        }
        self.nodes.free(node);
        self.retrace();
    }

    /// Puts the successor of `node` in its place, and extends the path to where it came from.
    fn promote_successor(&mut self, node: u32, left: u32, right: u32) {
        let depth = self.path.len();
        let heir = self.outermost(right, 0);
        self.path.push((heir, 1));
        let mut above = right;
        while above != heir {
            self.path.push((above, 0));
            above = self.child(above, 0).unwrap_or(heir);
        }
        if heir != right {
            let rest = self.child(heir, 1).map_or(ChildLink::Thread(heir), ChildLink::Child);
            self.hang(self.path.len(), rest);
            self.nodes[heir].links[1] = ChildLink::Child(right);
        }
        let predecessor = self.outermost(left, 1);
        self.nodes[predecessor].links[1] = ChildLink::Thread(heir);
        self.nodes[heir].links[0] = ChildLink::Child(left);
        self.nodes[heir].height = self.nodes[node].height;
        self.hang(depth, ChildLink::Child(heir));
    }

    fn outermost(&self, mut node: u32, side: usize) -> u32 {
        while let Some(child) = self.child(node, side) {
            node = child;
        }
        node
    }

    fn descend(&mut self, lo: Cut<K>, stop: Option<u32>) {
        self.path.clear();
        let mut next = self.root;
        while let Some(node) = next.filter(|_| next != stop) {
            let side = usize::from(self.nodes[node].range.lo < lo);
            self.path.push((node, side));
            next = self.child(node, side);
        }
    }

    /// Sets the link that the first `depth` steps of the path lead through.
    fn hang(&mut self, depth: usize, link: ChildLink) {
        match (self.path[..depth].last(), link) {
            (Some(&(parent, side)), _) => self.nodes[parent].links[side] = link,
            (None, ChildLink::Child(root)) => self.root = Some(root),
            (None, ChildLink::Thread(_)) => self.root = None,
        }
    }

    /// Restores heights and balance up the path, until a subtree keeps its height.
    fn retrace(&mut self) {
        while let Some((node, _)) = self.path.pop() {
            let before = self.nodes[node].height;
            let top = self.rebalance(node);
            self.hang(self.path.len(), ChildLink::Child(top));
            if self.nodes[top].height == before {
                break;
            }
        }
    }

    fn rebalance(&mut self, node: u32) -> u32 {
        let [left, right] = self.measure(node);
        let tall = usize::from(right > left);
        let Some(child) = self.child(node, tall).filter(|_| left.abs_diff(right) > 1) else {
            return node;
        };
        let below = self.heights(child);
        if below[1 - tall] > below[tall] {
            self.nodes[node].links[tall] = ChildLink::Child(self.rotate(child, 1 - tall));
        }
        self.rotate(node, tall)
    }

    /// Lifts the child on `side` above `node`, and returns the new top.
    fn rotate(&mut self, node: u32, side: usize) -> u32 {
        let Some(riser) = self.child(node, side) else { return node };
        let inner = self.child(riser, 1 - side).map_or(ChildLink::Thread(riser), ChildLink::Child);
        self.nodes[node].links[side] = inner;
        self.nodes[riser].links[1 - side] = ChildLink::Child(node);
        self.measure(node);
        self.measure(riser);
        riser
    }

    pub fn heights(&self, node: u32) -> [u8; 2] {
        [0, 1].map(|side| self.child(node, side).map_or(0, |child| self.nodes[child].height))
    }

    /// Sets a node's height from those of its children, which it returns.
    fn measure(&mut self, node: u32) -> [u8; 2] {
        let heights = self.heights(node);
        self.nodes[node].height = 1 + heights[0].max(heights[1]);
        heights
    }
}
