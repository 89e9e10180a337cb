//! The arena of a dynamic tree. A node is a border: a cut at which segments start or end.
//!
//! A missing child is the gap between two neighbouring borders, and its edge has a mark too.

use std::ops::Range;

use slabtree_storage::system::prefetch;

use crate::cores::Annotation;
use crate::cores::annotation::Marks;
use crate::cores::arena::{bytes, push_tightly};
use crate::cores::cut::{Cut, TIER_BITS};

/// The missing child. It has a record, with zero balance and a flat peak, so reading it is safe.
pub const NIL: u32 = 0;
/// In a large tree, about this many nodes of one subtree lie side by side, starting with its root.
pub const CLUSTER: usize = 16;

pub type NodeMark<A> = <<A as Annotation>::Marks as Marks<<A as Annotation>::Value>>::Mark;
pub type Peak<A> = <<A as Annotation>::Marks as Marks<<A as Annotation>::Value>>::Peak;
pub type Stamp<A> = <<A as Annotation>::Marks as Marks<<A as Annotation>::Value>>::Stamp;
pub type StartersOf<A> = <<A as Annotation>::Marks as Marks<<A as Annotation>::Value>>::Starters;

/// All that a search must wait for. Keeping it apart fits four nodes in a cache line.
#[derive(Clone, Copy)]
pub struct Link<K> {
    pub at: K,
    pub children: [u32; 2],
}

/// The rest of a node. With 64-bit weights it is half a cache line.
#[derive(Clone)]
pub struct Body<A: Annotation> {
    pub marks: [NodeMark<A>; 2],
    pub peak: Peak<A>,
    pub starters: StartersOf<A>,
    /// The rank, colour or subtree size.
    pub balance: u32,
    /// The number of segment ends here, above the tier of the cut.
    uses_and_tier: u32,
}

impl<A: Annotation> Body<A> {
    pub fn blank(tier: u8) -> Self {
        let marks = [A::Marks::EMPTY; 2];
        Self { marks, peak: A::Marks::FLAT, starters: Default::default(), balance: 0, uses_and_tier: tier.into() }
    }

    pub fn tier(&self) -> u8 {
        (self.uses_and_tier % (1 << TIER_BITS)) as u8
    }

    pub fn uses(&self) -> u32 {
        self.uses_and_tier >> TIER_BITS
    }

    pub fn add_uses(&mut self, change: i32) {
        self.uses_and_tier = self.uses_and_tier.wrapping_add_signed(change << TIER_BITS);
    }
}

/// Node `n` is `links[n]` and `bodies[n]`. Its number changes only in a layout or a rebuild.
#[derive(Clone)]
pub struct Nodes<K, A: Annotation> {
    pub links: Vec<Link<K>>,
    pub bodies: Vec<Body<A>>,
    pub marks: A::Marks,
    /// The head of the free list, which runs through the left links.
    pub free: u32,
    /// Nodes allocated since the last layout.
    pub allocated: usize,
}

impl<K, A: Annotation> Nodes<K, A> {
    pub fn new() -> Self {
        let marks = A::Marks::default();
        Self { links: Vec::new(), bodies: Vec::new(), marks, free: NIL, allocated: 0 }
    }

    /// A node with no children, marks or uses.
    pub fn allocate(&mut self, cut: Cut<K>) -> u32
    where
        K: Copy,
    {
        let link = Link { at: cut.at, children: [NIL; 2] };
        let body = Body::blank(cut.tier);
        self.allocated += 1;
        let node = self.free;
        if node != NIL {
            self.free = self.child(node, 0);
            prefetch(&self.links, self.free as usize);
            prefetch(&self.bodies, self.free as usize);
            self.links[node as usize] = link;
            self.bodies[node as usize] = body;
            return node;
        }
        // The first record of all is that of `NIL`.
        for _ in 0..1 + usize::from(self.links.is_empty()) {
            push_tightly(&mut self.links, link);
            push_tightly(&mut self.bodies, body.clone());
        }
        (self.links.len() - 1) as u32
    }

    /// The node's marks must have been moved or discarded.
    pub fn free(&mut self, node: u32) {
        let next = std::mem::replace(&mut self.free, node);
        self.set_child(node, 0, next);
    }

    /// Links unlinked nodes, which are in order, into a tree of least depth and returns its root.
    /// `balance` gives a node's balance from the size of its subtree and its depth.
    pub fn link_evenly(&mut self, nodes: Range<u32>, depth: u32, balance: &impl Fn(u32, u32) -> u32) -> u32 {
        if nodes.is_empty() {
            return NIL;
        }
        let root = nodes.start.midpoint(nodes.end);
        let halves = [nodes.start..root, root + 1..nodes.end];
        self.links[root as usize].children = halves.map(|half| self.link_evenly(half, depth + 1, balance));
        self.set_balance(root, balance(nodes.end - nodes.start, depth));
        root
    }

    pub fn heap_bytes(&self) -> usize {
        bytes(&self.links) + bytes(&self.bodies) + self.marks.heap_bytes()
    }

    pub fn child(&self, node: u32, side: usize) -> u32 {
        self.links[node as usize].children[side]
    }

    pub fn set_child(&mut self, node: u32, side: usize, child: u32) {
        self.links[node as usize].children[side] = child;
    }

    pub fn body(&self, node: u32) -> &Body<A> {
        &self.bodies[node as usize]
    }

    pub fn body_mut(&mut self, node: u32) -> &mut Body<A> {
        &mut self.bodies[node as usize]
    }

    pub fn balance(&self, node: u32) -> u32 {
        self.body(node).balance
    }

    pub fn set_balance(&mut self, node: u32, balance: u32) {
        self.body_mut(node).balance = balance;
    }

    pub fn cut(&self, node: u32) -> Cut<K>
    where
        K: Copy,
    {
        Cut::new(self.links[node as usize].at, self.body(node).tier())
    }

    /// The first (side 0) or last node of a tree that is not empty.
    pub fn outermost(&self, mut node: u32, side: usize) -> u32 {
        while self.child(node, side) != NIL {
            node = self.child(node, side);
        }
        node
    }
}
