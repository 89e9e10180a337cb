//! `StaticIndex` beside coitrees and superintervals, on one thread.
//!
//! The contestants take turns, and each figure is the least processor time of its rounds. A rival's is
//! that of its fastest method. All must give the same checksum.

mod contestants;
mod workload;

use std::hint::black_box;

use contestants::{Indexes, Way};
use fastrand::Rng;
use slabtree_storage::system::thread_time;
use workload::{Queries, SHAPES, Shape};

const USAGE: &str = "usage: cores-rivals [SEGMENTS [QUERIES [ROUNDS]]]";

#[derive(Clone, Copy)]
struct Sizes {
    segments: usize,
    queries: usize,
    rounds: usize,
}

fn main() {
    let argument = |place, default| std::env::args().nth(place).map_or(default, |text| text.parse().expect(USAGE));
    let sizes = Sizes { segments: argument(1, 1_000_000), queries: argument(2, 1_000_000), rounds: argument(3, 5) };
    assert!(sizes.segments >= 1000 && sizes.queries > 0 && sizes.rounds > 0, "{USAGE}, with 1000 segments or more");
    println!("Nanoseconds a query, shuffled / sorted");
    println!("| Segments | Query | Matches | Batch | Singly | coitrees | superintervals |");
    let builds = SHAPES.map(|shape| race(shape, sizes));
    println!("\nBuilding: nanoseconds a segment, and StaticIndex's bytes a segment");
    println!("| Segments | StaticIndex | coitrees | superintervals | Bytes | With nearest | Nearest, ns a point |");
    builds.iter().for_each(|line| println!("{line}"));
}

/// Prints the lines on queries, and returns that on building.
fn race(shape: Shape, sizes: Sizes) -> String {
    let rng = &mut Rng::with_seed(1);
    let segments = shape.segments(sizes.segments, rng);
    let mut builds = [f64::MAX; 3];
    let mut build = || Indexes {
        ours: timed(&mut builds[0], sizes.segments, || contestants::slabtree(&segments)),
        tree: timed(&mut builds[1], sizes.segments, || contestants::coitrees(&segments)),
        map: timed(&mut builds[2], sizes.segments, || contestants::superintervals(&segments)),
    };
    (1..sizes.rounds).for_each(|_| drop(build()));
    let indexes = build();

    for (kind, longest) in [("points", 1), ("ranges", workload::longest_range(sizes.segments))] {
        let mut queries = Queries::new(sizes.queries, longest, rng);
        let both = |queries: &Queries| [indexes.counting(queries), indexes.listing(queries)].map(|it| best(&it, sizes));
        let shuffled = both(&queries);
        queries.sort();
        let sorted = both(&queries);
        let matches = indexes.counting(&queries)[0].1() as f64 / sizes.queries as f64;
        for ((job, shuffled), sorted) in ["Count", "List"].iter().zip(shuffled).zip(sorted) {
            let cells: Vec<_> = shuffled.iter().zip(sorted).map(|(a, b)| format!("{a:.0} / {b:.0}")).collect();
            println!("| {shape:?} | {job}, {kind} | {matches:.1} | {} |", cells.join(" | "));
        }
    }

    let bytes = || indexes.ours.heap_bytes() / sizes.segments;
    let without_nearest = bytes();
    let points = Queries::new(sizes.queries, 1, rng).points;
    let mut nearest = f64::MAX;
    for _ in 0..=sizes.rounds {
        timed(&mut nearest, sizes.queries, || indexes.ours.nearest_batch(&points)).expect("points are never refused");
    }
    let builds = builds.map(|time| format!("{time:.0}")).join(" | ");
    format!("| {shape:?} | {builds} | {without_nearest} | {} | {nearest:.0} |", bytes())
}

/// Each contestant's least time for a query.
fn best(ways: &[Way<'_>], sizes: Sizes) -> [f64; 4] {
    let mut times = [f64::MAX; 4];
    let mut expected = None;
    for (contestant, way) in (0..sizes.rounds).flat_map(|_| ways) {
        let checksum = timed(&mut times[*contestant as usize], sizes.queries, way);
        assert_eq!(checksum, *expected.get_or_insert(checksum), "the contestants disagree");
    }
    times
}

/// Lowers `least` to the nanoseconds that `work` takes for each of its items.
fn timed<T>(least: &mut f64, items: usize, work: impl FnOnce() -> T) -> T {
    let now = || thread_time().expect("only Linux has the clock that this needs");
    let start = now();
    let outcome = black_box(work());
    *least = least.min((now() - start).as_secs_f64() * 1e9 / items as f64);
    outcome
}
