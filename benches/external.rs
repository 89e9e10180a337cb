//! The parts of the external engine, each on one thread: `cargo bench --bench external`.
#![allow(missing_docs, clippy::unwrap_used)]

use std::hint::black_box;
use std::ops::ControlFlow;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use slabtree::{Batch, Config, Error, Interval, Leaves, Query, Tree};
use slabtree_storage::sort::Sorter;
use slabtree_storage::{Settings, Storage};
use slabtree_workloads::{Shape, Workload};

const ROWS: u64 = 1_000_000;

fn sort(criterion: &mut Criterion) {
    let mut random = fastrand::Rng::with_seed(1);
    let shuffled: Vec<u64> = (0..4 * ROWS).map(|_| random.u64(..)).collect();
    let sorted: Vec<u64> = (0..4 * ROWS).collect();
    let mut group = criterion.benchmark_group("sort");
    group.throughput(Throughput::Elements(4 * ROWS));
    for (name, keys, memory) in [
        ("in memory", &shuffled, 1 << 30),
        ("one merge", &shuffled, 8 << 20),
        ("two merges", &shuffled, 256 << 10),
        ("presorted", &sorted, 8 << 20),
    ] {
        let run = || {
            let storage = Storage::new(Settings { memory: Some(memory), ..Settings::default() }).unwrap();
            let mut sorter = Sorter::new(&storage, storage.working()).unwrap();
            sorter.extend(keys).unwrap();
            let mut merge = sorter.finish(storage.working()).unwrap();
            while black_box(merge.pull().unwrap()).is_some() {}
        };
        group.bench_function(name, |bencher| bencher.iter(run));
    }
}

/// The time that a batch spends in the tree.
fn tree_time(config: &Config, shape: Shape) -> Duration {
    let workload = Workload { shape, rows: ROWS, seed: 1 };
    let mut batch = Batch::new(config).unwrap();
    for row in workload.intervals() {
        let interval = Interval::new(row.start, row.end);
        batch.insert(if shape.is_timed() { interval.during(row.from, row.until) } else { interval }).unwrap();
    }
    for row in workload.queries() {
        batch.query(Query::<u64>::point(row.at).time(row.time)).unwrap();
    }
    let ignore = |_, _| Ok::<_, Error>(ControlFlow::Continue(()));
    let stats = if shape == Shape::Deep { batch.count(ignore) } else { batch.report(ignore) };
    stats.unwrap().phases.iter().filter(|phase| phase.name == "tree").map(|phase| phase.time).sum()
}

fn trees(criterion: &mut Criterion, name: &str, config: &Config) {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(2 * ROWS));
    for shape in [Shape::Flat, Shape::Timed, Shape::Mixed, Shape::Skewed, Shape::Deep] {
        let run = |rounds| (0..rounds).map(|_| tree_time(config, shape)).sum();
        group.bench_function(format!("{shape:?}").to_lowercase(), |bencher| bencher.iter_custom(run));
    }
}

/// With one-block leaves and a small memory, nearly all the work is in the inner nodes.
fn buffer_emptying(criterion: &mut Criterion) {
    trees(criterion, "buffer emptying", &Config::new().memory(1 << 20).block(4 << 10).leaves(Leaves::Block).threads(1));
}

/// With a large memory there is one inner node, and no block is transferred.
fn leaves(criterion: &mut Criterion) {
    trees(criterion, "leaves", &Config::new().memory(1 << 30).threads(1));
}

/// Operations come one at a time, so buffers fill to m/2 blocks and are emptied again and again.
fn fed(criterion: &mut Criterion) {
    let workload = Workload { shape: Shape::Mixed, rows: ROWS, seed: 1 };
    let mut intervals = Vec::from_iter(workload.intervals());
    let mut queries = Vec::from_iter(workload.queries());
    intervals.sort_unstable_by_key(|row| row.from);
    queries.sort_unstable_by_key(|row| row.time);
    let mut group = criterion.benchmark_group("one operation at a time");
    group.throughput(Throughput::Elements(2 * ROWS));
    for (name, leaves) in [("block leaves", Leaves::Block), ("memory leaves", Leaves::Memory)] {
        let config = Config::new().memory(1 << 20).block(4 << 10).leaves(leaves);
        let run = || {
            let endpoints = intervals.iter().flat_map(|row| [row.start, row.end]);
            let mut tree = Tree::new(&config, endpoints, |_, _| Ok::<_, Error>(ControlFlow::Continue(()))).unwrap();
            let mut intervals = intervals.iter().peekable();
            for query in &queries {
                while let Some(row) = intervals.next_if(|row| row.from <= query.time) {
                    tree.insert(row.start..row.end, row.from, Some(row.until)).unwrap();
                }
                tree.query(query.at, query.time).unwrap();
            }
            tree.finish().unwrap()
        };
        group.bench_function(name, |bencher| bencher.iter(run));
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(2));
    targets = sort, buffer_emptying, leaves, fed
}
criterion_main!(benches);
