//! The comparison of the BITS paper: nodes, list entries and height of the trees that list.

use std::ops::Range;

use fastrand::Rng;
use serde_json::json;
use slabtree_workloads::microbench::Lengths;

use super::{Options, SEGMENTS, refused};
use crate::cores::{self, BitsTree, DynamicTree, HeapBuilder, RedBlack, Stats};
use crate::error::Result;
use crate::lab::dataset::{Digest, agree};
use crate::lab::figure::{Axis, Panel, Scale};
use crate::lab::report::Report;
use crate::lab::table::Table;

/// Ends are integers, from a range so many times the number of segments.
const SPARSENESS: u32 = 8;
const CHECKED_POINTS: usize = 100;
const LENGTHS: [Lengths; 2] = [Lengths::Short, Lengths::Long];

fn draw(size: u32, lengths: Lengths, rng: &mut Rng) -> Range<u32> {
    let one = rng.u32(..SPARSENESS * size);
    let other = match lengths {
        Lengths::Long => rng.u32(..SPARSENESS * size),
        Lengths::Short => one + rng.u32(..8 * SPARSENESS),
    };
    one.min(other)..one.max(other) + 1
}

/// Fills a tree, and gives its shape and its answers at `points`.
fn measure(
    mut tree: impl cores::Report<u32, Value = u32>,
    segments: &[Range<u32>],
    points: &[u32],
) -> std::result::Result<(Stats, Digest), cores::Error> {
    segments.iter().zip(0..).try_for_each(|(segment, row)| tree.insert(segment.clone(), row).map(drop))?;
    let mut digest = Digest::default();
    for &at in points {
        tree.containing(at).for_each(|(_, &row)| digest.add(at, row));
    }
    Ok((tree.stats(), digest))
}

/// Counts every tree on the same segments. A BITS tree that reaches its limit is left out.
fn compare(size: u32, lengths: Lengths, seed: u64, table: &mut Table) -> Result<()> {
    let rng = &mut Rng::with_seed(seed);
    let segments = Vec::from_iter((0..size).map(|_| draw(size, lengths, rng)));
    let points = Vec::from_iter((0..CHECKED_POINTS).map(|_| rng.u32(..SPARSENESS * size)));
    let ends = || segments.iter().flat_map(|segment| [segment.start, segment.end]);
    let heap = |builder: HeapBuilder<u32>| measure(builder.half_open().listing()?, &segments, &points);
    let mut expected = None;
    for (tree, outcome) in [
        ("static", heap(HeapBuilder::new(ends()))),
        ("unit-leaves", heap(HeapBuilder::new(ends().min().unwrap_or(0)..=ends().max().unwrap_or(0)))),
        ("union-copy", measure(DynamicTree::listing(RedBlack::new()), &segments, &points)),
        ("bits", measure(BitsTree::new(), &segments, &points)),
    ] {
        if !matches!(outcome, Err(cores::Error::ListLimit { .. })) {
            let (stats, digest) = outcome.map_err(refused)?;
            agree([tree, "the static tree"], &digest, expected.get_or_insert(digest))?;
            table.0.push(json!({
                "tree": tree, "lengths": lengths.name(), "segments": size,
                "nodes": stats.nodes, "list_entries": stats.list_entries, "height": stats.max_depth,
            }));
        }
    }
    Ok(())
}

pub fn run(options: &Options, report: &mut Report) -> Result<()> {
    let mut table = Table::default();
    for &size in &options.list_sizes {
        report.step(&format!("nodes and lists of {size} segments"));
        LENGTHS.into_iter().try_for_each(|lengths| compare(size as u32, lengths, options.common.seed, &mut table))?;
    }
    report.save("lists.csv", &table.csv())?;

    let names = LENGTHS.map(Lengths::name);

    let counts = [
        Axis("nodes", "nodes", Scale::Logarithmic),
        Axis("list_entries", "list entries", Scale::Logarithmic),
        Axis("height", "height", Scale::Linear),
    ];
    let panels = counts
        .map(|count| names.map(|name| Panel::new(&table.having("lengths", name), "tree", SEGMENTS, count).of(name)));
    report.figure("lists.svg", "The size of the trees that list", panels.into_iter().flatten())?;

    let size = options.list_sizes[options.list_sizes.len() - 1];
    for name in names {
        let largest = table.having("segments", size).having("lengths", name);
        let ratio =
            |column| largest.having("tree", "bits").median(column) / largest.having("tree", "static").median(column);
        let verdict = match ratio("nodes") {
            nodes if nodes.is_nan() => "reaches its limit of list entries".into(),
            nodes => format!(
                "has {nodes:.2} times the nodes and {:.1} times the list entries of the static tree",
                ratio("list_entries")
            ),
        };
        report.findings.push(format!("at {size} {name} segments, bits {verdict}"));
    }
    Ok(())
}
