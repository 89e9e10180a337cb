//! The invariants of the BITS tree, for tests.

use super::BitsTree;
use super::threaded::ChildLink;
use crate::cores::arena::NONE;
use crate::cores::tests::Check;

impl<K: Ord + Copy, V> BitsTree<K, V> {
    /// Collects the nodes by child links alone, and checks their heights and threads.
    fn walk(&self, node: u32, neighbours: [u32; 2], order: &mut Vec<u32>) {
        let [left, right] = self.tree.heights(node);
        assert!(left.abs_diff(right) <= 1);
        assert_eq!(self.tree.nodes[node].height, 1 + left.max(right));
        for side in 0..2 {
            let mut around = [node; 2];
            around[side] = neighbours[side];
            match self.tree.nodes[node].links[side] {
                ChildLink::Child(child) => self.walk(child, around, order),
                ChildLink::Thread(neighbour) => assert_eq!(neighbour, neighbours[side]),
            }
            order.extend((side == 0).then_some(node));
        }
    }
}

impl<K: Ord + Copy, V> Check for BitsTree<K, V> {
    fn check(&self) {
        let mut order = Vec::new();
        if let Some(root) = self.tree.root {
            self.walk(root, [NONE; 2], &mut order);
        }
        assert!(self.tree.scan(None).eq(order.iter().copied()));
        assert_eq!(order.len(), self.tree.nodes.len());
        assert!(order.len() <= (2 * self.segments.len()).saturating_sub(1));

        let sorted = |mut list: Vec<u32>| {
            list.sort_unstable();
            list
        };
        let span = |segment: u32| self.segments[segment].place;
        let mut entries = 0;
        let mut previous = None;
        for node in order {
            let range = self.tree.nodes[node].range;
            let list = sorted(self.lists.segments(node).collect());
            assert!(range.lo < range.hi && !list.is_empty());
            assert!(list.iter().all(|&s| span(s).lo <= range.lo && range.hi <= span(s).hi));
            let touching = self.segments.indices().filter(|&s| span(s).lo < range.hi && range.lo < span(s).hi);
            assert!(touching.eq(list.iter().copied()));
            assert!(list.iter().filter(|&&s| span(s).lo == range.lo).eq(&sorted(self.starters(node).collect())));
            entries += list.len();
            if let Some((end, before)) = previous.replace((range.hi, list.clone())) {
                assert!(end < range.lo || (end == range.lo && before != list));
            }
        }
        assert_eq!(entries, self.lists.pairs());
        assert!(entries <= self.limit);
    }
}
