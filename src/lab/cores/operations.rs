//! The evaluation of the zip paper: time, depth and space against the number of segments.

use std::ops::Range;

use serde_json::json;
use slabtree_workloads::microbench::{Lengths, Microbench, Operation, Segments, Subject, timed};

use super::{Options, SEGMENTS, refused};
use crate::cores::{
    self, BitsTree, DynamicTree, Handle, HeapBuilder, Ranks, RedBlack, SegmentTree, StaticIndex, Total, WeightBalanced,
    Zip,
};
use crate::error::Result;
use crate::lab::dataset::agree;
use crate::lab::figure::{Axis, Panel, Scale};
use crate::lab::report::Report;
use crate::lab::table::Table;

/// Even a small tree gets so many operations of each kind.
const LEAST_OPERATIONS: usize = 20_000;
const CHECKED_POINTS: usize = 1_000;

/// The name of a tree, and how to measure it. Coordinates and weights are `i64`, and every weight is 1.
type Contestant = (&'static str, fn(Trial<'_>) -> Result<()>);

pub const TREES: [Contestant; 12] = [
    ("red-black", |trial| trial.summing(DynamicTree::summing(RedBlack::new()))),
    ("zip-random", |trial| trial.zip(Ranks::RandomStored)),
    ("zip-hashed", |trial| trial.zip(Ranks::Hashed)),
    ("zip-stored-hash", |trial| trial.zip(Ranks::HashedStored)),
    ("weight-3-2", |trial| trial.summing(DynamicTree::summing(WeightBalanced::THREE_TWO))),
    ("weight-2-1.5", |trial| trial.summing(DynamicTree::summing(WeightBalanced::TWO_THREE_HALVES))),
    ("heap-bottom-up", |mut trial| {
        let tree = trial.heap().summing().map_err(refused)?;
        trial.summing(tree)
    }),
    ("heap-top-down", |mut trial| {
        let tree = trial.heap().top_down().summing().map_err(refused)?;
        trial.summing(tree)
    }),
    ("union-copy", |trial| trial.listing(DynamicTree::listing(RedBlack::new()))),
    ("zip-union-copy", |trial| {
        let tree = DynamicTree::listing(Zip::new().seed(trial.segments.seed));
        trial.listing(tree)
    }),
    ("heap-lists", |mut trial| {
        let tree = trial.heap().listing().map_err(refused)?;
        trial.listing(tree)
    }),
    ("bits", |trial| trial.listing(BitsTree::new())),
];

/// A tree, and the way to its total at a point.
struct Stabbed<T> {
    tree: T,
    total: fn(&T, i64) -> i64,
    /// Lists the segments that meet a range, and counts them.
    in_range: Option<fn(&T, Range<i64>) -> usize>,
}

impl<T: SegmentTree<i64, Value = i64>> Subject for Stabbed<T> {
    type Handle = Handle;
    type Error = cores::Error;

    fn insert(&mut self, segment: Range<i64>) -> std::result::Result<Handle, cores::Error> {
        self.tree.insert(segment, 1)
    }

    fn delete(&mut self, handle: Handle) -> std::result::Result<(), cores::Error> {
        self.tree.remove(handle).map(drop)
    }

    fn relocate(&mut self, handle: &mut Handle, place: Range<i64>) -> std::result::Result<(), cores::Error> {
        self.tree.relocate(*handle, place)
    }

    fn stab(&self, at: i64) -> i64 {
        (self.total)(&self.tree, at)
    }
}

/// One tree at one size, with one seed. It adds a row to `table`.
pub struct Trial<'a> {
    name: &'static str,
    segments: Segments,
    table: &'a mut Table,
}

impl Trial<'_> {
    /// Puts the segments on a grid, and starts a tree over that.
    fn heap(&mut self) -> HeapBuilder<i64> {
        self.segments.is_on_grid = true;
        HeapBuilder::new(self.segments.universe()).half_open()
    }

    fn zip(self, ranks: Ranks) -> Result<()> {
        let balance = Zip::new().ranks(ranks).seed(self.segments.seed);
        self.summing(DynamicTree::summing(balance))
    }

    fn summing<T: Total<i64, Value = i64>>(self, tree: T) -> Result<()> {
        self.measure("summing", Stabbed { tree, total: T::total, in_range: None })
    }

    /// A tree that lists could not report a third of all segments for each point, so it gets short ones.
    fn listing<T: cores::Report<i64, Value = i64>>(mut self, tree: T) -> Result<()> {
        self.segments.lengths = Lengths::Short;
        let total = |tree: &T, at| tree.containing(at).map(|(_, weight)| weight).sum();
        let in_range = |tree: &T, range| {
            tree.overlapping(range).map_or(0, |found| found.map(|(_, &weight)| weight as usize).sum())
        };
        self.measure("listing", Stabbed { tree, total, in_range: Some(in_range) })
    }

    /// Fills the `empty` tree, times its operations and checks its answers.
    fn measure<T: SegmentTree<i64, Value = i64>>(self, kind: &str, empty: Stabbed<T>) -> Result<()> {
        let Segments { count, lengths, seed, .. } = self.segments;
        let mut bench = Microbench::new(empty, self.segments).map_err(refused)?;
        // A dynamic tree is laid out afresh twice in this many updates.
        let updates = (2 * count / 3).max(LEAST_OPERATIONS);
        bench.replace(updates).and_then(|()| bench.relocate(updates)).map_err(refused)?;

        let index = StaticIndex::new(bench.segments().iter().cloned()).map_err(refused)?;
        for (at, total) in bench.sample(CHECKED_POINTS) {
            agree([self.name, "the static index"], &Ok(total as usize), &index.count(at))?;
        }
        let mut range = None;
        if let Stabbed { tree, in_range: Some(in_range), .. } = bench.subject() {
            // The ranges are segments of the tree, which are in random order.
            let ranges = Vec::from_iter(bench.segments().iter().cycle().take(LEAST_OPERATIONS).cloned());
            let (counts, time) = timed(|| Vec::from_iter(ranges.iter().map(|range| in_range(tree, range.clone()))));
            agree([self.name, "the static index"], &Ok(counts), &index.count_batch(&ranges))?;
            range = Some(time.as_nanos() as f64 / ranges.len() as f64);
        }
        let [insert, delete, relocate, stab] = Operation::ALL.map(|operation| bench.nanoseconds(operation));
        let stats = bench.subject().tree.stats();
        self.table.0.push(json!({
            "tree": self.name, "kind": kind, "lengths": lengths.name(), "segments": count, "seed": seed,
            "insert_ns": insert, "delete_ns": delete, "move_ns": relocate, "stab_ns": stab, "range_ns": range,
            "mean_depth": stats.mean_depth, "max_depth": stats.max_depth,
            "bytes_per_segment": stats.heap_bytes as f64 / count as f64,
        }));
        Ok(())
    }
}

pub fn run(options: &Options, report: &mut Report) -> Result<()> {
    let mut table = Table::default();
    for &size in &options.sizes {
        report.step(&format!("operations on {size} segments"));
        // The trees take turns, so that a slow spell of the machine does not fall on one alone.
        for seed in (0..options.repeats).map(|repeat| options.common.seed.wrapping_add(repeat)) {
            let segments = Segments { count: size as usize, lengths: options.lengths, is_on_grid: false, seed };
            for (name, measure) in
                TREES.into_iter().filter(|&(name, _)| options.trees.is_empty() || options.trees.contains(&name.into()))
            {
                measure(Trial { name, segments, table: &mut table })?;
            }
        }
    }
    report.save("operations.csv", &table.csv())?;

    let measures = [
        Axis("insert_ns", "insert (ns)", Scale::Logarithmic),
        Axis("delete_ns", "delete (ns)", Scale::Logarithmic),
        Axis("move_ns", "move (ns)", Scale::Logarithmic),
        Axis("stab_ns", "stab (ns)", Scale::Logarithmic),
        Axis("range_ns", "range query (ns)", Scale::Logarithmic),
        Axis("mean_depth", "mean depth of a node", Scale::Linear),
        Axis("bytes_per_segment", "bytes a segment", Scale::Linear),
    ];
    let panels = |kind| {
        measures
            .map(|measure| Panel::new(&table.having("kind", kind), "tree", SEGMENTS, measure))
            .into_iter()
            .filter(|panel| !panel.is_empty())
    };
    let title = format!("Trees that sum and keep the maximum, on {} segments", options.lengths.name());
    report.figure("summing.svg", &title, panels("summing"))?;
    report.figure("listing.svg", "Trees that list, on short segments", panels("listing"))?;

    let size = options.sizes[options.sizes.len() - 1];
    for pair @ [tree, other] in [
        ["zip-random", "red-black"],
        ["zip-hashed", "zip-random"],
        ["zip-stored-hash", "zip-random"],
        ["zip-union-copy", "union-copy"],
    ] {
        let [own, others] = pair.map(|tree| table.having("segments", size).having("tree", tree));
        if own.0.is_empty() || others.0.is_empty() {
            continue;
        }
        let ratios = Operation::ALL.map(Operation::name).map(|name| {
            let column = format!("{name}_ns");
            format!("{name} {:.2}", own.median(&column) / others.median(&column))
        });
        report.findings.push(format!("at {size} segments, time of {tree} / time of {other}: {}", ratios.join(", ")));
    }
    Ok(())
}
