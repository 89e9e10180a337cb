//! The in-memory trees through their public interface: examples, refusals, and bounds at size.
#![allow(clippy::unwrap_used)]

mod allocator;
mod collections;
mod memory;
mod static_index;

use std::ops::{Bound, ControlFlow};

use fastrand::Rng;
use slabtree::cores::{
    Balance, BitsTree, DynamicTree, Error, Forest, HeapBuilder, Ranks, RedBlack, Report, SegmentTree, Total, UnionCopy,
    WeightBalanced, Zip,
};

fn listed<V: Copy + Ord>(tree: &impl Report<i64, Value = V>, at: i64) -> Vec<V> {
    let mut found = Vec::new();
    let _ = tree.report(at, |_, value| {
        found.push(value);
        ControlFlow::<()>::Continue(())
    });
    found.sort_unstable();
    found
}

/// The nodes from left to right, such as `[5,10)a`.
fn drawn(tree: &BitsTree<i64, char>) -> String {
    let nodes = tree.ranges().map(|((start, end), names)| {
        let mut names: Vec<_> = names.collect();
        names.sort_unstable();
        let [start, end] = [(start, '[', '('), (end, ']', ')')].map(|(bound, closed, open)| match bound {
            Bound::Included(at) => (at, closed),
            Bound::Excluded(at) => (at, open),
            Bound::Unbounded => unreachable!("a node's range has two ends"),
        });
        format!("{}{},{}{}{}", start.1, start.0, end.0, end.1, String::from_iter(names))
    });
    nodes.collect::<Vec<_>>().join(" ")
}

/// The paper lets neighbouring ranges share an endpoint. Here it belongs to the one whose list is
/// the answer at that point.
#[test]
fn the_bits_papers_insertion_and_deletion() {
    let mut tree = BitsTree::new();
    let a = tree.insert(5..=12, 'a').unwrap();
    tree.insert(10..=15, 'b').unwrap();
    tree.insert(18..=21, 'c').unwrap();
    assert_eq!(drawn(&tree), "[5,10)a [10,12]ab (12,15]b [18,21]c");
    let stats = tree.stats();
    assert_eq!((stats.nodes, stats.list_entries, stats.max_depth), (4, 5, 2));
    tree.insert(2..=7, 'd').unwrap();
    assert_eq!(drawn(&tree), "[2,5)d [5,7]ad (7,10)a [10,12]ab (12,15]b [18,21]c");
    tree.remove(a).unwrap();
    assert_eq!(drawn(&tree), "[2,7]d [10,15]b [18,21]c");
}

#[test]
fn nested_segments_fill_a_bits_tree_to_its_bounds_and_no_further() {
    let mut tree = BitsTree::with_list_limit(30 * 30 + 1);
    (1..=30).for_each(|reach| _ = tree.insert(-reach..reach, 'n').unwrap());
    assert_eq!((tree.stats().nodes, tree.stats().list_entries), (2 * 30 - 1, 30 * 30));
    let apart = tree.insert(50..60, 'a').unwrap();
    let before = drawn(&tree);
    assert!(matches!(tree.insert(40..41, 'x'), Err(Error::ListLimit { limit: 901, .. })));
    assert!(matches!(tree.relocate(apart, -40..=0), Err(Error::ListLimit { .. })));
    assert_eq!((drawn(&tree), tree.len()), (before, 31));
}

#[test]
fn a_heap_tree_refuses_ends_outside_its_universe() {
    let mut tree = HeapBuilder::new([10, 0, 20, 10]).half_open().listing().unwrap();
    let handle = tree.insert(0..10, 'a').unwrap();
    for outside in [-1..10, 0..21, 5..10] {
        assert_eq!(tree.insert(outside.clone(), 'x'), Err(Error::OutsideUniverse));
        assert_eq!(tree.relocate(handle, outside), Err(Error::OutsideUniverse));
    }
    assert_eq!(tree.insert(0..=10, 'x'), Err(Error::OutsideUniverse));
    assert_eq!([-1, 0, 9, 10, 99].map(|at| listed(&tree, at).len()), [0, 1, 1, 0, 0]);

    for points in [vec![], vec![7]] {
        let mut tree = HeapBuilder::new(points).half_open().summing().unwrap();
        assert_eq!(tree.insert(7..8, 1), Err(Error::OutsideUniverse));
        assert_eq!((tree.total(7), tree.max_clique(), tree.stats().nodes), (0, 0, 0));
    }
}

#[test]
fn weights_that_cannot_be_taken_back_are_refused() {
    let mut tree = DynamicTree::summing(Zip::new());
    for weight in [f64::NAN, f64::INFINITY] {
        assert_eq!(tree.insert(0..1, [1.0, weight]), Err(Error::NonFiniteWeight));
    }
    assert_eq!((tree.len(), tree.max()), (0, [0.0; 2]));
}

#[test]
fn a_rebuild_clears_the_rounding_error_of_removed_weights() {
    let mut tree = DynamicTree::summing(RedBlack::new());
    tree.insert(0..9, 0.1).unwrap();
    let huge = tree.insert(0..9, 1e30).unwrap();
    tree.remove(huge).unwrap();
    tree.rebuild();
    assert_eq!((tree.total(4), tree.max()), (0.1, 0.1));
}

/// Large enough to be laid out afresh several times, and on a stack too small for deep recursion.
fn stays_shallow_on_sorted_input(balance: impl Balance + Send + 'static, deepest: usize) {
    let work = move || {
        let mut tree = DynamicTree::summing(balance);
        let count = 60_000;
        let handles: Vec<_> = (0..count).map(|i| tree.insert(2 * i..2 * i + 5, 1).unwrap()).collect();
        let stats = tree.stats();
        assert!(stats.max_depth <= deepest, "{stats:?}");
        assert!(stats.heap_bytes <= 128 * tree.len(), "{stats:?}");
        assert!((4..2 * count).all(|at| tree.total(at) == 3 - at % 2));
        assert!(handles.into_iter().all(|handle| tree.remove(handle) == Ok(1)));
        assert_eq!((tree.max(), tree.stats().nodes), (0_i64, 0));
    };
    let finished = std::thread::Builder::new().stack_size(64 << 10).spawn(work).map(|thread| thread.join());
    assert!(matches!(finished, Ok(Ok(()))));
}

#[test]
fn sorted_input_leaves_every_dynamic_tree_shallow_and_small() {
    stays_shallow_on_sorted_input(RedBlack::new(), 34);
    stays_shallow_on_sorted_input(WeightBalanced::THREE_TWO, 41);
    stays_shallow_on_sorted_input(WeightBalanced::TWO_THREE_HALVES, 41);
    for ranks in [Ranks::Hashed, Ranks::HashedStored, Ranks::RandomStored] {
        stays_shallow_on_sorted_input(Zip::new().ranks(ranks).seed(1), 70);
    }
}

#[test]
fn copies_of_a_set_share_its_members() {
    let mut sets = UnionCopy::new();
    let mut newest = sets.set_create().unwrap();
    for _ in 0..20_000 {
        let element = sets.element_create().unwrap();
        let copy = sets.set_create().unwrap();
        sets.set_copy(copy, newest).unwrap();
        sets.set_insert(copy, element).unwrap();
        newest = copy;
    }
    // Clones would hold 200 million members. The sharing is also 20,000 levels deep.
    assert!(sets.heap_bytes() < 10 << 20, "{} bytes", sets.heap_bytes());
    assert_eq!(sets.set_find(newest).unwrap().len(), 20_000);
}

#[test]
fn endless_moves_keep_the_sets_within_n_log_n() {
    let mut tree = DynamicTree::listing(Zip::new().seed(1));
    let mut rng = Rng::with_seed(1);
    let handles: Vec<_> = (0..512).map(|i| tree.insert(i..10_000 - i, i).unwrap()).collect();
    for step in 0..30_000 {
        let start = rng.i64(0..10_000);
        tree.relocate(handles[256 + step % 256], start..start + rng.i64(1..5_000)).unwrap();
        assert!(step % 100 != 0 || tree.stats().list_entries <= 4 * 512 * 9);
    }
    assert!(listed(&tree, 5_000).starts_with(&Vec::from_iter(0..256)));
}

#[test]
fn a_forest_is_cut_into_a_thousand_trees_and_joined_again() {
    let mut forest = Forest::new();
    let mut trees = vec![forest.create().unwrap()];
    let handles: Vec<_> = (0..1_000).map(|i| forest.insert(trees[0], 10 * i..=10 * i + 5, i).unwrap()).collect();
    for i in 0..999 {
        assert_eq!(forest.split(trees[i], 10 * i as i64 + 4), Err(Error::SplitCrossesSegment));
        trees.push(forest.split(trees[i], 10 * i as i64 + 5).unwrap());
    }
    assert_eq!(forest.concatenate(trees[1], trees[0]), Err(Error::TreesOutOfOrder));
    trees[1..].iter().for_each(|&next| forest.concatenate(trees[0], next).unwrap());
    assert!(forest.stats().max_depth <= 22);
    for (i, handle) in (0..).zip(handles) {
        let first = forest.report(trees[0], 10 * i, |handle, value| ControlFlow::Break((handle, value)));
        assert_eq!(first, Ok(ControlFlow::Break((handle, i))));
    }
}

#[test]
fn a_rebuilt_heap_tree_forgets_the_rounding_of_removed_weights() {
    let mut tree = HeapBuilder::new(0..=9).summing().unwrap();
    tree.insert(2..7, 0.1).unwrap();
    let huge = tree.insert(2..7, 1e30).unwrap();
    tree.remove(huge).unwrap();
    tree.rebuild();
    assert_eq!([1, 2, 6, 7].map(|at| tree.total(at)), [0.0, 0.1, 0.1, 0.0]);
}

#[test]
fn a_heap_tree_measures_in_wide_integers_and_in_fractions() {
    let mut wide = HeapBuilder::new([0, 1 << 100]).measure(u128::abs_diff).listing().unwrap();
    wide.insert(0..1 << 100, ()).unwrap();
    let mut real = HeapBuilder::new([0, 1, 4]).measure(|a: i32, b| f64::from(b - a) / 8.0).listing().unwrap();
    real.insert(1..4, ()).unwrap();
    assert_eq!((wide.measure(), real.measure()), (Some(1 << 100), Some(0.375)));
}
