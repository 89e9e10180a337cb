//! Batches, clones, shrinking and clearing, mixed with runs of removals, on every tree.

use std::ops::Bound;

use fastrand::Rng;

use super::Check;
use super::twin::{Script, Twin};
use crate::cores::{Error, SegmentTree};

/// After every step the tree's invariants are checked, and `compare` holds its answers against the twin's.
pub fn run<T: SegmentTree<i32, Value = i64> + Check + Clone>(
    script: Script,
    mut tree: T,
    compare: impl Fn(&T, &Twin<i64>, &mut Rng),
) {
    println!("{script:?}");
    let rng = &mut Rng::with_seed(script.seed);
    let mut twin = Twin::new(script);
    let mut stale = Vec::new();
    for _ in 0..20 {
        let most = if rng.bool() { 4 } else { 30 };
        let batch: Vec<_> =
            (0..rng.usize(..most)).map(|_| (script.interval(rng.i32(0..script.steps), rng), rng.i64(-9..=9))).collect();
        match rng.u8(..12) {
            0..3 => {
                rng.shuffle(&mut twin.segments);
                for (handle, _, value) in twin.segments.split_off(rng.usize(..=twin.segments.len() / 2)) {
                    assert_eq!(tree.remove(handle), Ok(value));
                    stale.push(handle);
                }
            }
            3 => tree.shrink_to_fit(),
            4 => {
                // The original goes its own way, which the clone must not notice.
                let clone = tree.clone();
                stale.extend(tree.try_extend(batch).unwrap());
                twin.segments.iter().for_each(|segment| _ = tree.remove(segment.0).unwrap());
                tree = clone;
            }
            5 if rng.bool() => {
                tree.clear();
                stale.extend(twin.segments.drain(..).map(|segment| segment.0));
            }
            6 => {
                let before = tree.stats();
                let reversed = ((Bound::Included(2), Bound::Excluded(0)), 1);
                assert_eq!(tree.try_extend(batch.into_iter().chain([reversed])), Err(Error::ReversedInterval));
                assert_eq!(tree.stats(), before);
            }
            7 => {
                for (segment, (interval, _)) in twin.segments.iter_mut().zip(batch) {
                    tree.relocate(segment.0, interval).unwrap();
                    segment.1 = interval;
                }
            }
            _ => {
                let handles = tree.try_extend(batch.iter().copied()).unwrap();
                assert_eq!(handles.len(), batch.len());
                twin.segments.extend(handles.into_iter().zip(batch).map(|(handle, new)| (handle, new.0, new.1)));
            }
        }
        tree.check();
        twin.assert_is_in(&tree);
        assert!(stale.iter().all(|&handle| tree.get(handle) == Err(Error::StaleHandle)));
        compare(&tree, &twin, rng);
    }
}
