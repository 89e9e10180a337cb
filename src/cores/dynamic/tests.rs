//! The invariants of the dynamic trees, for tests.

use std::collections::{BTreeSet, HashMap};
use std::fmt::Debug;

use super::nodes::{NIL, NodeMark, Nodes};
use super::tree_arena::TreeArena;
use super::{Balance, DynamicTree, Forest};
use crate::cores::arena::NONE;
use crate::cores::tests::Check;
use crate::cores::{Annotation, Sets, Sums, Weight};

pub trait CheckBalance: Balance {
    /// Asserts the balance invariant at one node.
    fn check<K: Ord + Copy, A: Annotation>(&self, nodes: &Nodes<K, A>, node: u32);
}

/// The invariants that depend on the annotation.
pub trait CheckMarks: Annotation + Sized {
    /// The marks on the way to a gap must add up to the segments over it.
    fn check_gap<K: Ord + Copy, B>(arena: &TreeArena<K, Self, B>, marks: &[NodeMark<Self>], over: &BTreeSet<u32>);
    fn check_nodes<K: Ord + Copy>(nodes: &Nodes<K, Self>, live: &[u32], segments: usize);
    /// The starters of `node` must be `expected`, which is sorted, if the tree keeps them.
    fn check_starters<K: Ord + Copy, B>(_: &TreeArena<K, Self, B>, _node: u32, _expected: &[u32]) {}
}

impl<W: Weight + PartialEq + Debug> CheckMarks for Sums<W> {
    fn check_gap<K: Ord + Copy, B>(arena: &TreeArena<K, Self, B>, marks: &[W], over: &BTreeSet<u32>) {
        let expected = over.iter().map(|&segment| arena.segments[segment].value).fold(W::ZERO, W::plus);
        assert_eq!(marks.iter().copied().fold(W::ZERO, W::plus), expected);
    }

    fn check_nodes<K: Ord + Copy>(nodes: &Nodes<K, Self>, live: &[u32], _: usize) {
        for &node in live {
            let [left, right] = [0, 1].map(|side| {
                let child = nodes.child(node, side);
                nodes.body(node).marks[side].plus(if child == NIL { W::ZERO } else { nodes.body(child).peak })
            });
            assert_eq!(nodes.body(node).peak, left.greater(right));
        }
    }
}

impl<V> CheckMarks for Sets<V> {
    fn check_gap<K: Ord + Copy, B>(arena: &TreeArena<K, Self, B>, marks: &[u32], over: &BTreeSet<u32>) {
        let mut found = Vec::from_iter(arena.nodes.marks.members(marks.iter().copied()));
        found.sort_unstable();
        assert!(found.iter().eq(over), "{found:?} should be {over:?}");
    }

    fn check_starters<K: Ord + Copy, B>(arena: &TreeArena<K, Self, B>, node: u32, expected: &[u32]) {
        let mut found: Vec<_> = arena.starters(node).collect();
        found.sort_unstable();
        assert_eq!(found, expected);
    }

    fn check_nodes<K: Ord + Copy>(nodes: &Nodes<K, Self>, live: &[u32], segments: usize) {
        let mut owned: Vec<_> = live.iter().flat_map(|&node| nodes.body(node).marks).filter(|&m| m != NONE).collect();
        owned.sort_unstable();
        assert!(nodes.marks.sets.indices().eq(owned), "every set belongs to exactly one edge");
        nodes.marks.graph.check();
        assert!(nodes.marks.graph.edge_count() <= 6 * segments * (segments + 4).ilog2() as usize);
    }
}

impl<K: Ord + Copy, A: CheckMarks, B: CheckBalance> TreeArena<K, A, B> {
    fn check(&self, roots: impl Iterator<Item = u32>) {
        let mut ends = HashMap::<u32, Vec<u32>>::new();
        for segment in self.segments.indices() {
            for border in self.segments[segment].place {
                ends.entry(border).or_default().push(segment);
            }
        }
        let mut live = Vec::new();
        for root in roots {
            let first = live.len();
            let mut over = BTreeSet::new();
            self.walk(root, &mut Vec::new(), &mut over, &ends, &mut live);
            assert!(over.is_empty(), "both ends of a segment are in one tree");
            assert!(live[first..].is_sorted_by(|&a, &b| self.nodes.cut(a) < self.nodes.cut(b)));
        }
        assert_eq!(live.len(), ends.len());
        let some = |node| (node != NIL).then_some(node);
        let spare = std::iter::successors(some(self.nodes.free), |&node| some(self.nodes.child(node, 0))).count();
        assert_eq!(live.len() + spare, self.nodes.links.len().saturating_sub(1));
        A::check_nodes(&self.nodes, &live, self.segments.len());
    }

    /// Visits gaps and borders in order, with the segments that are open in `over`.
    fn walk(
        &self,
        node: u32,
        marks: &mut Vec<NodeMark<A>>,
        over: &mut BTreeSet<u32>,
        ends: &HashMap<u32, Vec<u32>>,
        live: &mut Vec<u32>,
    ) {
        if node == NIL {
            return A::check_gap(self, marks, over);
        }
        self.balance.check(&self.nodes, node);
        assert_eq!(self.nodes.body(node).uses() as usize, ends[&node].len());
        let starters = ends[&node].iter().copied().filter(|&segment| self.segments[segment].place[0] == node);
        A::check_starters(self, node, &Vec::from_iter(starters));
        for side in 0..2 {
            marks.push(self.nodes.body(node).marks[side]);
            self.walk(self.nodes.child(node, side), marks, over, ends, live);
            marks.pop();
            if side == 0 {
                live.push(node);
                for &segment in &ends[&node] {
                    let starts = self.segments[segment].place[0] == node;
                    assert!(if starts { over.insert(segment) } else { over.remove(&segment) });
                }
            }
        }
    }
}

impl<K: Ord + Copy, A: CheckMarks, B: CheckBalance> Check for DynamicTree<K, A, B> {
    fn check(&self) {
        self.arena.check(std::iter::once(self.root));
    }
}

impl<K: Ord + Copy, V> Check for Forest<K, V> {
    fn check(&self) {
        self.arena.check(self.roots.indices().map(|tree| self.roots[tree]));
    }
}
