//! Insert, delete, move and stab on every in-memory tree at a million segments, beside the
//! yardstick T: the time to insert one segment's two endpoints into a `BTreeMap` of the others'.
//!
//! The table at the end has means over all operations, so that rare rebuilds count in full.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use slabtree::cores::{
    BitsTree, DynamicTree, Error, Handle, HeapBuilder, Ranks, RedBlack, Report, SegmentTree, Total, WeightBalanced, Zip,
};
use slabtree_workloads::microbench::{Lengths, Microbench, Operation, Segments, Subject};

const SEGMENTS: usize = 1_000_000;
const LONG: Segments = Segments { count: SEGMENTS, lengths: Lengths::Long, is_on_grid: false, seed: 1 };
/// A tree that lists could not report a third of all segments for each point.
const SHORT: Segments = Segments { lengths: Lengths::Short, ..LONG };

/// What is measured: a tree or the yardstick.
trait Measured: Subject<Error = Error> {
    fn heap_bytes(&self) -> usize;
}

/// A tree, and how it is stabbed.
struct Core<T, F>(T, F);

fn summing<T: Total<i64, Value = i64>>(tree: T) -> impl Measured {
    Core(tree, T::total)
}

fn listing<T: Report<i64, Value = i64>>(tree: T) -> impl Measured {
    Core(tree, |tree: &T, at| {
        let mut sum = 0;
        let _ = tree.report(at, |_, value| {
            sum += value;
            ControlFlow::<()>::Continue(())
        });
        sum
    })
}

impl<T: SegmentTree<i64, Value = i64>, F: Fn(&T, i64) -> i64> Subject for Core<T, F> {
    type Handle = Handle;
    type Error = Error;

    fn insert(&mut self, segment: Range<i64>) -> Result<Handle, Error> {
        self.0.insert(segment, 1)
    }

    fn delete(&mut self, handle: Handle) -> Result<(), Error> {
        self.0.remove(handle).map(drop)
    }

    fn relocate(&mut self, handle: &mut Handle, place: Range<i64>) -> Result<(), Error> {
        self.0.relocate(*handle, place)
    }

    fn stab(&self, at: i64) -> i64 {
        self.1(&self.0, at)
    }
}

impl<T: SegmentTree<i64, Value = i64>, F: Fn(&T, i64) -> i64> Measured for Core<T, F> {
    fn heap_bytes(&self) -> usize {
        self.0.stats().heap_bytes
    }
}

/// A `BTreeMap` of the endpoints. Its stab only finds the next endpoint.
#[derive(Default)]
struct Yardstick(BTreeMap<i64, i64>);

impl Subject for Yardstick {
    type Handle = Range<i64>;
    type Error = Error;

    fn insert(&mut self, segment: Range<i64>) -> Result<Range<i64>, Error> {
        self.0.insert(segment.start, 1);
        self.0.insert(segment.end, -1);
        Ok(segment)
    }

    fn delete(&mut self, segment: Range<i64>) -> Result<(), Error> {
        self.0.remove(&segment.start);
        self.0.remove(&segment.end);
        Ok(())
    }

    fn relocate(&mut self, segment: &mut Range<i64>, place: Range<i64>) -> Result<(), Error> {
        self.delete(segment.clone())?;
        *segment = self.insert(place)?;
        Ok(())
    }

    fn stab(&self, at: i64) -> i64 {
        self.0.range(at..).next().map_or(0, |(_, &change)| change)
    }
}

impl Measured for Yardstick {
    fn heap_bytes(&self) -> usize {
        0
    }
}

fn filled<S: Measured>(subject: S, segments: Segments) -> Microbench<S> {
    Microbench::new(subject, segments).expect("the tree holds a million segments")
}

/// Queries alternate with updates, so that they meet the tree in every state between two layouts.
fn run(bench: &mut Microbench<impl Measured>, operation: Operation, count: usize) -> Duration {
    let before = bench.spent(operation);
    let outcome = if operation == Operation::Move { bench.relocate(count) } else { bench.replace(count) };
    outcome.expect("the updates are valid");
    bench.spent(operation) - before
}

/// Runs the benchmarks of one tree, and gives its row of the table unless a filter left all out.
fn measure<S: Measured>(
    criterion: &mut Criterion,
    name: &str,
    segments: Segments,
    empty: impl Fn() -> S,
) -> Option<String> {
    let mut benches = None;
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    for operation in Operation::ALL {
        group.bench_function(operation.name(), |bencher| {
            let (bench, yardstick) =
                benches.get_or_insert_with(|| (filled(empty(), segments), filled(Yardstick::default(), LONG)));
            bencher.iter_custom(|count| {
                // Memory latency drifts on a shared machine, so T is taken again with every sample.
                run(yardstick, Operation::Insert, (count as usize).min(yardstick.batch()));
                run(bench, operation, count as usize)
            });
        });
    }
    let (bench, yardstick) = benches?;
    let unit = yardstick.nanoseconds(Operation::Insert)?;
    let cell = |operation| bench.nanoseconds(operation).map_or(String::new(), |time| format!("{:.2}", time / unit));
    let bytes = bench.subject().heap_bytes().div_ceil(SEGMENTS);
    Some(format!("| {name} | {} | {unit:.0} | {bytes} |", Operation::ALL.map(cell).join(" | ")))
}

fn main() {
    let brief = Criterion::default().warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(4));
    let criterion = &mut brief.sample_size(10).nresamples(2000).configure_from_args();

    let zip = |ranks| Zip::new().ranks(ranks).seed(LONG.seed);
    let on_grid = |segments| Segments { is_on_grid: true, ..segments };
    let heap = || HeapBuilder::new(on_grid(LONG).universe()).half_open();
    let fits = "the universe fits a heap";
    let rows = [
        measure(criterion, "btree-map", LONG, Yardstick::default),
        measure(criterion, "red-black", LONG, || summing(DynamicTree::summing(RedBlack::new()))),
        measure(criterion, "zip-random", LONG, || summing(DynamicTree::summing(zip(Ranks::RandomStored)))),
        measure(criterion, "zip-hashed", LONG, || summing(DynamicTree::summing(zip(Ranks::Hashed)))),
        measure(criterion, "zip-stored-hash", LONG, || summing(DynamicTree::summing(zip(Ranks::HashedStored)))),
        measure(criterion, "weight-3-2", LONG, || summing(DynamicTree::summing(WeightBalanced::THREE_TWO))),
        measure(criterion, "weight-2-1.5", LONG, || summing(DynamicTree::summing(WeightBalanced::TWO_THREE_HALVES))),
        measure(criterion, "heap-bottom-up", on_grid(LONG), || summing(heap().summing().expect(fits))),
        measure(criterion, "heap-top-down", on_grid(LONG), || summing(heap().top_down().summing().expect(fits))),
        measure(criterion, "union-copy", SHORT, || listing(DynamicTree::listing(RedBlack::new()))),
        measure(criterion, "zip-union-copy", SHORT, || listing(DynamicTree::listing(zip(Ranks::RandomStored)))),
        measure(criterion, "heap-lists", on_grid(SHORT), || listing(heap().listing().expect(fits))),
        measure(criterion, "bits", SHORT, || listing(BitsTree::new())),
    ];
    criterion.final_summary();
    println!("| tree | insert (T) | delete (T) | move (T) | stab (T) | T (ns) | bytes a segment |");
    rows.iter().flatten().for_each(|row| println!("{row}"));
}
