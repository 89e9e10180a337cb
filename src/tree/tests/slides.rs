//! Where the examples of "External Memory Segment Trees" by Mondal, Charan and Chandak are stored.

use std::ops::RangeInclusive;

use super::rig::{Rig, model};
use crate::tree::slabs::Multislab;
use crate::tree::{Leaves, Listing};

type Mode = Listing<u32, u32, u32>;

/// The span of a node, and the slabs of one of its lists.
type Place = (RangeInclusive<u32>, RangeInclusive<u32>);

/// The places of each of the `segments`, from the root down and from the left, in a tree with a leaf
/// for each point from 1 to `high`.
fn places(fan_out: usize, high: u64, segments: &[RangeInclusive<u64>]) -> Vec<Vec<Place>> {
    let (storage, mut shape) = model(64, Leaves::Block);
    shape.fan_out = fan_out;
    // An endpoint that fills a block starts a leaf.
    let quota = shape.quota::<Mode>(0, 0) as usize;
    let endpoints = Vec::from_iter((1..=high).flat_map(|point| std::iter::repeat_n(point, quota)));
    let mut rig = Rig::<Mode>::new(&storage, shape, 1..=high, &endpoints);
    let levels = rig.built.levels();
    assert!(levels.iter().zip(0..).all(|(level, depth)| level.len() == fan_out.pow(depth)));
    assert_eq!(levels[levels.len() - 1].len() as u64, high);

    // A query at each point takes the segments out of all buffers.
    segments.iter().for_each(|segment| rig.insert(segment.clone(), 0..=9));
    (1..=high).for_each(|at| rig.query(at, 1));
    rig.flush();

    let mut places = vec![Vec::new(); segments.len()];
    for node in rig.snapshot().levels().concat() {
        assert!(node.segments.is_empty());
        for (&Multislab { first, last }, list) in &node.lists {
            list.iter().for_each(|segment| places[segment.value as usize - 1].push((node.span.clone(), first..=last)));
        }
    }
    places
}

/// With two slabs, the list of a slab is that of the child in the classic tree. The slides put [3, 5] in
/// node 5, which is [3, 4], and in node 12, which is the point 5.
#[test]
fn the_binary_tree_over_eight_points() {
    let places = places(2, 8, &[3..=5, 1..=2, 4..=6, 7..=8]);
    assert_eq!(places[0], [(1..=4, 1..=1), (5..=6, 0..=0)]);
    assert_eq!(places[1], [(1..=4, 0..=0)]);
    assert_eq!(places[2], [(5..=8, 0..=0), (3..=4, 1..=1)]);
    assert_eq!(places[3], [(5..=8, 1..=1)]);
}

#[test]
fn the_tree_of_three_slabs_over_nine_points() {
    let places = places(3, 9, &[4..=9, 2..=5, 1..=2, 8..=9, 3..=5, 4..=6, 7..=9]);
    // The two that the slides work through.
    assert_eq!(places[0], [(1..=9, 1..=2)]);
    assert_eq!(places[1], [(1..=3, 1..=2), (4..=6, 0..=1)]);

    // Their input set.
    assert_eq!(places[2], [(1..=3, 0..=1)]);
    assert_eq!(places[3], [(7..=9, 1..=2)]);
    // The slides have no list for a single slab, and keep what spans just one in that slab's child.
    assert_eq!(places[4], [(1..=3, 2..=2), (4..=6, 0..=1)]);
    assert_eq!(places[5], [(1..=9, 1..=1)]);
    assert_eq!(places[6], [(1..=9, 2..=2)]);
}
