//! The invariants of the heap-based tree, and tests of its arithmetic.

use std::ops::Range;

use super::layout::{HeapLayout, Tour};
use super::tree::NodeCounters;
use super::{HeapBuilder, HeapTree};
use crate::cores::tests::Check;
use crate::cores::{Annotation, SegmentTree};

/// The nodes that lie inside `range` while their parents do not.
fn canonical_covering(layout: HeapLayout, range: &Range<u32>) -> Vec<u32> {
    let inside = |node| layout.extent(node).is_some_and(|own| range.start <= own.start && own.end <= range.end);
    (1..=layout.nodes() as u32).filter(|&node| inside(node) && (node == 1 || !inside(node / 2))).collect()
}

impl<K: Ord + Copy, A: Annotation> Check for HeapTree<K, A> {
    fn check(&self) {
        assert_eq!(self.counters.len(), (2 * self.universe.leaves()).saturating_sub(1));
        let mut counts = vec![0; self.counters.len()];
        let mut tour = Tour::default();
        for segment in self.segments.indices() {
            self.layout.cover_top_down(self.segments[segment].place.clone(), &mut tour);
            tour.covering.iter().for_each(|&node| counts[node as usize - 1] += 1);
        }
        for (node, count) in (1..).zip(counts) {
            assert_eq!(self.counters(node), NodeCounters { count, ..self.recomputed(node) });
        }
    }
}

#[test]
fn extents_are_the_leaves_below_for_any_size() {
    for layout in (1..70).map(|leaves| HeapLayout { leaves }) {
        for node in 1..=layout.nodes() as u32 {
            let mut first = node;
            let mut last = node;
            while !layout.is_leaf(first) {
                first *= 2;
            }
            while !layout.is_leaf(last) {
                last = 2 * last + 1;
            }
            assert_eq!(layout.extent(node), (first <= last).then(|| first - layout.leaves..last + 1 - layout.leaves));
        }
    }
}

#[test]
fn both_directions_find_the_canonical_covering_for_any_size() {
    let mut tour = Tour::default();
    for layout in (1..40).map(|leaves| HeapLayout { leaves }) {
        for range in (0..layout.leaves).flat_map(|lo| (lo + 1..=layout.leaves).map(move |hi| lo..hi)) {
            for cover in [HeapLayout::cover_top_down, HeapLayout::cover_bottom_up] {
                cover(layout, range.clone(), &mut tour);
                tour.covering.sort_unstable();
                assert_eq!(tour.covering, canonical_covering(layout, &range));
            }
        }
    }
}

/// Wang and Wang's T(0,13), whose nodes 1, 3 and 6 hold leaves from both ends of the line.
#[test]
fn the_papers_insertion_of_2_to_5_into_0_to_13() {
    for builder in [HeapBuilder::new(0..=13), HeapBuilder::new(0..=13).top_down()] {
        let mut tree = builder.half_open().measure(i64::abs_diff).summing().unwrap();
        let segment = tree.insert(2..5, 1).unwrap();
        let nodes = || 1..=25;
        assert_eq!(tree.stats().nodes, 25);
        assert!(nodes().filter(|&node| tree.layout.extent(node).is_none()).eq([1, 3, 6]));
        let stored = nodes().filter(|&node| tree.counters(node).count == 1);
        assert!(stored.map(|node| (node, tree.layout.extent(node))).eq([(8, Some(3..5)), (15, Some(2..3))]));
        assert!((0..=13).filter(|&at| tree.count(at) == 1).eq(2..5));
        assert_eq!((tree.measure(), tree.max_clique()), (Some(3), 1));
        tree.remove(segment).unwrap();
        assert!(tree.counters.iter().all(|&counters| counters == NodeCounters::default()));
    }
}
