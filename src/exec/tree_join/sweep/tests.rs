use fastrand::Rng;

use super::*;

const CORES: [Engine; 6] =
    [Engine::Heap, Engine::Zip, Engine::RedBlack, Engine::WeightBalanced, Engine::UnionCopy, Engine::Bits];

fn item(lo: u64, hi: u64, from: i8, last: i8) -> Item<u64, i8> {
    Item { lo, hi, from, last, weight: 1 }
}

fn assert_every_core_equals_nested_loops(items: &[Item<u64, i8>], probes: &[Probe<u64, i8>]) {
    let mut pairs = Vec::new();
    let mut totals = vec![0_i128; probes.len()];
    for (p, probe) in probes.iter().enumerate() {
        for (i, item) in items.iter().enumerate() {
            if (item.lo..=item.hi).contains(&probe.at) && (item.from..=item.last).contains(&probe.time) {
                pairs.push((p, i));
                totals[p] = totals[p].wrapping_add(item.weight);
            }
        }
    }
    for core in CORES {
        let mut found = Vec::new();
        let outcome = report(core, items, probes, |probe, item| {
            found.push((probe, item));
            ControlFlow::<()>::Continue(())
        });
        found.sort_unstable();
        assert_eq!((outcome, &found), (Ok(ControlFlow::Continue(())), &pairs), "{core:?}");
        assert_eq!(total(core, items, probes).unwrap(), totals, "{core:?}");
    }
}

#[test]
fn random_jobs_equal_nested_loops() {
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let width = [1, 4, 30, 1000][rng.usize(..4)];
        let duration = [1, 5, 100][rng.usize(..3)];
        let items: Vec<_> = (0..rng.usize(..120))
            .map(|_| {
                let [a, b] = [(); 2].map(|()| rng.u64(..width));
                let [s, t] = [(); 2].map(|()| rng.i8(0..duration));
                Item { weight: rng.i128(..), ..item(a.min(b), a.max(b), s.min(t), s.max(t)) }
            })
            .collect();
        let probes: Vec<_> =
            (0..rng.usize(..80)).map(|_| Probe { at: rng.u64(..=width), time: rng.i8(-1..=duration) }).collect();
        assert_every_core_equals_nested_loops(&items, &probes);
    }
}

#[test]
fn ends_are_closed_at_the_extremes_of_both_axes() {
    let items = [item(0, u64::MAX, i8::MIN, i8::MAX), item(u64::MAX, u64::MAX, i8::MAX, i8::MAX), item(0, 0, 0, 0)];
    let probes = [0, 1, u64::MAX].map(|at| [i8::MIN, 0, i8::MAX].map(|time| Probe { at, time })).concat();
    assert_every_core_equals_nested_loops(&items, &probes);
    assert_every_core_equals_nested_loops(&[], &probes);
    assert_every_core_equals_nested_loops(&items, &[]);
}

#[test]
fn a_break_ends_the_job() {
    for core in CORES {
        let mut calls = 0;
        let outcome = report(core, &[item(0, 9, 0, 9); 3], &[Probe { at: 5, time: 5 }; 2], |_, _| {
            calls += 1;
            ControlFlow::Break("enough")
        });
        assert_eq!((outcome, calls), (Ok(ControlFlow::Break("enough")), 1));
    }
}

#[test]
fn reversed_items_are_refused() {
    for core in CORES {
        for reversed in [item(2, 1, 0, 0), item(0, 0, 2, 1)] {
            assert_eq!(total(core, &[reversed], &[]), Err(Error::ReversedInterval));
        }
    }
}
