//! Changes of shape that keep the marks right. Every kind of balancing is built from these.
//!
//! None of them changes what a gap sums to, so peaks above the place of change stay valid.

use std::mem::replace;

use super::nodes::{NIL, NodeMark, Nodes, Peak, Stamp};
use super::search::{Path, Step};
use crate::cores::Annotation;
use crate::cores::annotation::Marks;

impl<K, A: Annotation> Nodes<K, A> {
    /// Recomputes a node's peak from its marks and its children.
    #[inline]
    pub fn refresh(&mut self, node: u32) {
        // Sets have no peaks, but the bounds checks below would remain.
        if size_of::<Peak<A>>() == 0 {
            return;
        }
        let below = self.links[node as usize].children.map(|child| self.body(child).peak);
        let body = self.body_mut(node);
        body.peak = A::Marks::peak(body.marks, below);
    }

    /// Refreshes the nodes of a path, lowest first.
    pub fn refresh_path(&mut self, path: &[Step]) {
        for step in path.iter().rev() {
            self.refresh(step.node);
        }
    }

    /// Refreshes all nodes under `root`, lowest first.
    pub fn refresh_tree(&mut self, root: u32) {
        if root != NIL {
            self.refresh_tree(self.child(root, 0));
            self.refresh_tree(self.child(root, 1));
            self.refresh(root);
        }
    }

    /// Makes `child` the end of the edge `hook`, or the root if there is none.
    pub fn link(&mut self, root: &mut u32, hook: Option<&Step>, child: u32) {
        match hook {
            Some(hook) => self.set_child(hook.node, hook.side(), child),
            None => *root = child,
        }
    }

    /// Like [`link`](Self::link), and adds `mark` to every gap under `child`.
    pub fn hang(&mut self, root: &mut u32, hook: Option<&Step>, child: u32, mark: NodeMark<A>) {
        self.link(root, hook, child);
        match hook {
            Some(hook) => self.pour_into(mark, hook.node, hook.side()),
            // The one gap of an empty tree is covered by nothing.
            None if child == NIL => self.marks.discard(mark),
            None => {
                self.push_down(mark, child);
                self.refresh(child);
            }
        }
    }

    pub fn take_mark(&mut self, node: u32, side: usize) -> NodeMark<A> {
        replace(&mut self.body_mut(node).marks[side], A::Marks::EMPTY)
    }

    pub fn pour_into(&mut self, mark: NodeMark<A>, node: u32, side: usize) {
        self.marks.pour(mark, &mut self.bodies[node as usize].marks[side]);
    }

    pub fn share_into(&mut self, mark: NodeMark<A>, node: u32, side: usize) {
        self.marks.share(mark, &mut self.bodies[node as usize].marks[side]);
    }

    /// Moves a mark from above `node` to both its edges. The caller refreshes it.
    fn push_down(&mut self, mark: NodeMark<A>, node: u32) {
        self.share_into(mark, node, 0);
        self.pour_into(mark, node, 1);
    }

    /// Clears the edge `step` so that it can be relinked. `carried` is what has been cleared above
    /// the node: the node's other edge gets a copy, and then the cleared mark joins it.
    pub fn clear_edge(&mut self, step: Step, carried: &mut NodeMark<A>) {
        self.share_into(*carried, step.node, 1 - step.side());
        let own = self.take_mark(step.node, step.side());
        self.marks.pour(own, carried);
    }

    /// Lifts the child on `side` of `node`, which hangs from `hook`, above it and returns it.
    pub fn rotate(&mut self, root: &mut u32, hook: Option<&Step>, node: u32, side: usize) -> u32 {
        let riser = self.child(node, side);
        let between = self.take_mark(node, side);
        self.push_down(between, riser);
        self.body_mut(node).marks[side] = self.take_mark(riser, 1 - side);
        self.set_child(node, side, self.child(riser, 1 - side));
        self.set_child(riser, 1 - side, node);
        self.refresh(node);
        self.refresh(riser);
        self.link(root, hook, riser);
        riser
    }

    /// Takes out an unused border at the end of `path`. If it has two children, its successor
    /// takes its place and its balance. Leaves `path` leading to the place that vanished, and
    /// returns the balance that place had and the subtree now there.
    pub fn splice_out(&mut self, root: &mut u32, path: &mut Path, node: u32) -> (u32, u32) {
        let depth = path.len();
        // The node whose place vanishes: `node` itself, or its successor.
        let mut gone = node;
        if !self.links[node as usize].children.contains(&NIL) {
            let mut side = 1;
            while self.child(gone, side) != NIL {
                path.push(Step::new(gone, side));
                gone = self.child(gone, side);
                side = 0;
            }
        }
        // The gaps on the two sides of an unused border are equal, so either can go.
        let kept = usize::from(self.child(gone, 0) == NIL);
        let marks = self.body(gone).marks;
        let balance = self.balance(gone);
        let orphan = self.child(gone, kept);
        self.marks.discard(marks[1 - kept]);
        self.hang(root, path.last(), orphan, marks[kept]);
        // The successor moves up, and takes over all but the cut and the segments that end at it.
        if gone != node {
            self.links[gone as usize].children = self.links[node as usize].children;
            self.body_mut(gone).marks = self.body(node).marks;
            self.set_balance(gone, self.balance(node));
            self.link(root, path[..depth].last(), gone);
            path[depth].node = gone;
            self.refresh_path(&path[depth..]);
        }
        (balance, orphan)
    }

    /// The half of [`cover`](Self::cover) that lies on the way to `borders[outwards]`, in a tree whose
    /// nodes are numbered in order. The caller refreshes the tree.
    pub fn cover_flank(&mut self, root: u32, borders: [u32; 2], outwards: usize, stamp: Stamp<A>) {
        let between = borders[0]..=borders[1];
        let mut node = root;
        while !between.contains(&node) {
            node = self.child(node, usize::from(node < borders[0]));
        }
        let mut side = outwards;
        while node != borders[outwards] {
            node = self.child(node, side);
            let is_inside = between.contains(&node);
            self.marks.stamp_if(is_inside, stamp, &mut self.bodies[node as usize].marks[1 - outwards]);
            side = outwards ^ usize::from(!is_inside);
        }
    }

    /// Stamps every gap between two borders, given the paths to them.
    pub fn cover(&mut self, borders: [u32; 2], paths: &mut [Path; 2], stamp: Stamp<A>) {
        // Extended by one step outwards, the paths part at the fork even if that is a border.
        for side in 0..2 {
            paths[side].push(Step::new(borders[side], side));
        }
        let fork = paths[0].iter().zip(&paths[1]).take_while(|(lo, hi)| lo == hi).count();
        // Below the fork, wherever a path turns outwards, the other edge leads only to covered gaps.
        for (outwards, path) in paths.iter().enumerate() {
            for step in path[fork + 1..].iter().rev() {
                let inner = &mut self.bodies[step.node as usize].marks[1 - outwards];
                self.marks.stamp_if(step.side() == outwards, stamp, inner);
                self.refresh(step.node);
            }
        }
        self.refresh_path(&paths[0][..=fork]);
        for path in paths {
            path.pop();
        }
    }
}
