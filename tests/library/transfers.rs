use slabtree::{Batch, Config, Interval, Query, Stats};
use slabtree_workloads::{Shape, Workload};

use crate::model::{go, tiny};

fn batch(config: &Config, shape: Shape, rows: u64) -> Batch<u64> {
    let (workload, mut batch) = (Workload { shape, rows, seed: 1 }, Batch::new(config).unwrap());
    for row in workload.intervals() {
        batch.insert(Interval::new(row.start, row.end).during(row.from, row.until)).unwrap();
    }
    for row in workload.queries() {
        batch.query(Query::point(row.at).time(row.time)).unwrap();
    }
    batch
}

/// Transfers over n log_m n + r, for records of 20, 12 and 8 bytes.
fn constant(stats: &Stats, listed: u64) -> f64 {
    let blocks = |bytes: u64| bytes as f64 / stats.block_bytes as f64;
    let n = blocks(20 * stats.intervals + 12 * stats.queries);
    (stats.blocks_read + stats.blocks_written) as f64 / (n * n.log(blocks(stats.memory_bytes)) + blocks(8 * listed))
}

/// The constant may fall, as it does when coordinates come to fit in 32 bits.
fn assert_steady(constants: &[f64]) {
    assert!(constants.iter().all(|&constant| constant < 30.0 && constant < 1.3 * constants[0]), "{constants:?}");
}

#[test]
fn transfers_stay_within_a_constant_of_the_bound() {
    for shape in [Shape::Timed, Shape::Mixed, Shape::Skewed] {
        let run = |rows| batch(&tiny(), shape, rows).report(|_, _| go()).unwrap();
        assert_steady(&[3_000, 30_000, 300_000].map(run).map(|stats| constant(&stats, stats.matches)));
    }
}

#[test]
fn counting_costs_nothing_for_a_match() {
    let runs = [3_000, 210_000].map(|rows| batch(&tiny(), Shape::Deep, rows).count(|_, _| go()).unwrap());
    assert!(runs[1].matches > 1 << 32);
    assert_steady(&runs.map(|stats| constant(&stats, 0)));
}

#[test]
fn a_job_that_fits_in_memory_touches_no_scratch() {
    let stats = batch(&Config::new().memory(256 << 20), Shape::Timed, 100_000).count(|_, _| go()).unwrap();
    assert_eq!((stats.blocks_read, stats.blocks_written, stats.peak_scratch_bytes), (0, 0, 0));
}

#[test]
fn the_fan_out_is_near_the_root_of_m_and_phases_add_up() {
    for blocks in [64, 100, 1024, 5000] {
        let stats = batch(&tiny().memory(512 * blocks), Shape::Timed, 20_000).count(|_, _| go()).unwrap();
        let root = (blocks as f64).sqrt();
        assert!((root / 2.0..=root).contains(&(stats.fan_out as f64)), "{stats:?}");
        assert_eq!(stats.phases.iter().map(|phase| phase.blocks_written).sum::<u64>(), stats.blocks_written);
    }
}
