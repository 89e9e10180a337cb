//! The evaluation of the zip paper: time, depth and space against the number of segments.

use std::ops::{ControlFlow, Range};

use slabtree_workloads::microbench::{Lengths, Microbench, Operation, Segments};

use super::options::CoresOptions;
use super::trees::{Stabbed, TreeKind, listing, refused, summing};
use crate::cores::{BitsTree, DynamicTree, HeapBuilder, Ranks, RedBlack, SegmentTree, Stats, WeightBalanced, Zip};
use crate::error::{Error, Result};
use crate::lab::dataset::agree;
use crate::lab::figure::{Figure, Panel, PlotScale};
use crate::lab::report::ReportWriter;
use crate::lab::sweep::median;
use crate::{Batch, Config, Interval, Query};

/// Even a small tree gets so many operations of each kind.
const LEAST_OPERATIONS: usize = 20_000;
const CHECKED_POINTS: usize = 1_000;
const HEADER: &str =
    "tree,lengths,segments,seed,insert_ns,delete_ns,move_ns,stab_ns,mean_depth,max_depth,bytes_per_segment";

/// One tree at one size, with one seed.
struct Measurement {
    tree: TreeKind,
    lengths: Lengths,
    size: u64,
    seed: u64,
    /// By [`Operation`].
    nanoseconds: [f64; 4],
    stats: Stats,
}

impl Measurement {
    fn take(tree: TreeKind, lengths: Lengths, size: u64, seed: u64) -> Result<Self> {
        let segments = Segments { count: size as usize, lengths, is_on_grid: tree.is_static(), seed };
        let zip = |ranks| Zip::new().ranks(ranks).seed(seed);
        let heap = || HeapBuilder::new(segments.universe()).half_open();
        match tree {
            TreeKind::RedBlack => Self::of(tree, segments, summing(DynamicTree::summing(RedBlack::new()))),
            TreeKind::ZipRandom => Self::of(tree, segments, summing(DynamicTree::summing(zip(Ranks::RandomStored)))),
            TreeKind::ZipHashed => Self::of(tree, segments, summing(DynamicTree::summing(zip(Ranks::Hashed)))),
            TreeKind::ZipHashedStored => {
                Self::of(tree, segments, summing(DynamicTree::summing(zip(Ranks::HashedStored))))
            }
            TreeKind::WeightThreeTwo => {
                Self::of(tree, segments, summing(DynamicTree::summing(WeightBalanced::THREE_TWO)))
            }
            TreeKind::WeightTwoThreeHalves => {
                Self::of(tree, segments, summing(DynamicTree::summing(WeightBalanced::TWO_THREE_HALVES)))
            }
            TreeKind::HeapBottomUp => Self::of(tree, segments, summing(heap().summing().map_err(refused)?)),
            TreeKind::HeapTopDown => Self::of(tree, segments, summing(heap().top_down().summing().map_err(refused)?)),
            TreeKind::UnionCopy => Self::of(tree, segments, listing(DynamicTree::listing(RedBlack::new()))),
            TreeKind::ZipUnionCopy => Self::of(tree, segments, listing(DynamicTree::listing(zip(Ranks::RandomStored)))),
            TreeKind::HeapLists => Self::of(tree, segments, listing(heap().listing().map_err(refused)?)),
            TreeKind::Bits => Self::of(tree, segments, listing(BitsTree::new())),
        }
    }

    /// Fills the `empty` tree, times its operations and checks its answers.
    fn of<T, F>(tree: TreeKind, segments: Segments, empty: Stabbed<T, F>) -> Result<Self>
    where
        T: SegmentTree<i64, Value = i64>,
        F: Fn(&T, i64) -> i64,
    {
        let mut bench = Microbench::new(empty, segments).map_err(refused)?;
        // A dynamic tree is laid out afresh twice in this many updates.
        let count = (2 * segments.count / 3).max(LEAST_OPERATIONS);
        bench.replace(count).and_then(|()| bench.relocate(count)).map_err(refused)?;
        let answers = bench.sample(CHECKED_POINTS);
        check(tree, bench.segments(), answers)?;
        Ok(Self {
            tree,
            lengths: segments.lengths,
            size: segments.count as u64,
            seed: segments.seed,
            nanoseconds: Operation::ALL.map(|operation| bench.nanoseconds(operation).unwrap_or(f64::NAN)),
            stats: bench.subject().tree.stats(),
        })
    }

    fn bytes(&self) -> f64 {
        self.stats.heap_bytes as f64 / self.size as f64
    }

    fn row(&self) -> String {
        let Self { tree, lengths, size, seed, nanoseconds, stats } = self;
        let times = nanoseconds.map(|time| format!("{time:.0}")).join(",");
        let shape = format!("{:.2},{},{:.1}", stats.mean_depth, stats.max_depth, self.bytes());
        format!("{},{},{size},{seed},{times},{shape}", tree.name(), lengths.name())
    }
}

/// Compares a tree's `answers`, each a point and the total there, with those of the external tree.
fn check(tree: TreeKind, segments: &[Range<i64>], answers: Vec<(i64, i64)>) -> Result<()> {
    let (points, totals): (Vec<_>, Vec<_>) = answers.into_iter().unzip();
    let mut batch = Batch::<i64>::new(&Config::new().threads(1))?;
    for segment in segments {
        batch.insert(Interval::new(segment.start, segment.end))?;
    }
    for at in points {
        batch.query(Query::point(at))?;
    }
    let mut expected = Vec::new();
    batch.count(|_, count| {
        expected.push(count as i64);
        Ok::<_, Error>(ControlFlow::Continue(()))
    })?;
    agree([tree.name(), "the external tree"], &totals, &expected)
}

struct Samples<'a> {
    sizes: &'a [u64],
    all: Vec<Measurement>,
}

impl Samples<'_> {
    fn median(&self, tree: TreeKind, size: u64, value: impl Fn(&Measurement) -> f64) -> f64 {
        median(self.all.iter().filter(|sample| (sample.tree, sample.size) == (tree, size)).map(value))
    }

    fn panel(&self, trees: &[TreeKind], axis: (&str, PlotScale), value: impl Fn(&Measurement) -> f64) -> Panel {
        let places = trees.iter().flat_map(|&tree| self.sizes.iter().map(move |&size| (tree, size)));
        let points = places.map(|(tree, size)| (tree.name(), [size as f64, self.median(tree, size, &value)]));
        Panel::new([("segments", PlotScale::Logarithmic), axis], points)
    }

    fn figure(&self, title: String, trees: &[TreeKind]) -> Figure {
        let times = Operation::ALL.map(|operation| {
            let label = format!("{} (ns)", operation.name());
            self.panel(trees, (&label, PlotScale::Logarithmic), |sample| sample.nanoseconds[operation as usize])
        });
        let depth = self.panel(trees, ("mean depth of a node", PlotScale::Linear), |sample| sample.stats.mean_depth);
        let bytes = self.panel(trees, ("bytes a segment", PlotScale::Linear), Measurement::bytes);
        Figure::new(title, times.into_iter().chain([depth, bytes]))
    }

    fn comparison(&self, tree: TreeKind, other: TreeKind, size: u64) -> String {
        let ratios = Operation::ALL.map(|operation| {
            let time = |tree| self.median(tree, size, |sample| sample.nanoseconds[operation as usize]);
            format!("{} {:.2}", operation.name(), time(tree) / time(other))
        });
        format!("at {size} segments, time of {} / time of {}: {}", tree.name(), other.name(), ratios.join(", "))
    }
}

pub fn steps(options: &CoresOptions) -> usize {
    options.sizes.len() * options.repeats as usize * (TreeKind::SUMMING.len() + TreeKind::LISTING.len())
}

pub fn run(options: &CoresOptions, writer: &mut ReportWriter<'_>) -> Result<Vec<String>> {
    let mut samples = Samples { sizes: &options.sizes, all: Vec::new() };
    for &size in &options.sizes {
        // The trees take turns, so that a slow spell of the machine does not fall on one alone.
        for seed in (0..options.repeats).map(|repeat| options.seed.wrapping_add(repeat.into())) {
            let summing = TreeKind::SUMMING.map(|tree| (tree, options.lengths));
            for (tree, lengths) in summing.into_iter().chain(TreeKind::LISTING.map(|tree| (tree, Lengths::Short))) {
                writer.step(&format!("operations on {size} segments: {}", tree.name()));
                samples.all.push(Measurement::take(tree, lengths, size, seed)?);
            }
        }
    }
    writer.table("operations", HEADER, samples.all.iter().map(Measurement::row))?;
    let title = format!("Trees that sum and keep the maximum, on {} segments", options.lengths.name());
    writer.figure("summing", &samples.figure(title, &TreeKind::SUMMING))?;
    writer.figure("listing", &samples.figure("Trees that list, on short segments".into(), &TreeKind::LISTING))?;
    let pairs = [
        [TreeKind::ZipRandom, TreeKind::RedBlack],
        [TreeKind::ZipHashed, TreeKind::ZipRandom],
        [TreeKind::ZipHashedStored, TreeKind::ZipRandom],
        [TreeKind::ZipUnionCopy, TreeKind::UnionCopy],
    ];
    Ok(options
        .sizes
        .last()
        .into_iter()
        .flat_map(|&size| pairs.map(|[tree, other]| samples.comparison(tree, other, size)))
        .collect())
}
