use fastrand::Rng;
use slabtree::Log;

use crate::model::{go, keep, random_config, random_log, seeds, tiny};

#[test]
fn a_log_equals_brute_force() {
    for seed in seeds(30) {
        let config = random_config(&mut Rng::with_seed(!seed));
        let log = || random_log(seed, [0, 30, 6000, 6000][seed as usize % 4], &config).unwrap();
        let (expected, mut pairs, mut counts) = (log().1, Vec::new(), Vec::new());
        log().0.report(|query, insert| keep(&mut pairs, (query, insert))).unwrap();
        pairs.sort_unstable();
        assert!(
            pairs
                .into_iter()
                .eq(expected.iter().flat_map(|(&query, found)| found.iter().map(move |&insert| (query, insert)))),
            "seed {seed}"
        );
        log().0.count(|query, count| keep(&mut counts, (query, count))).unwrap();
        assert!(
            counts.into_iter().eq(expected.iter().map(|(&query, found)| (query, found.len() as u64))),
            "seed {seed}"
        );
    }
}

#[test]
fn the_first_wrong_event_is_named() {
    for (first, second) in [("b", "an id of more than fifteen bytes"), ("an id of more than fifteen bytes", "b")] {
        let mut log = Log::<u8>::new(&tiny()).unwrap();
        log.insert(first, 0, 1).unwrap();
        log.insert(first, 0, 1).unwrap();
        log.delete(second).unwrap();
        let message = log.count(|_, _| go()).unwrap_err().to_string();
        assert_eq!(message, format!("event 1: the id {first:?} is inserted while it is still live"));
    }
}
