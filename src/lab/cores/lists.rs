//! The comparison of the BITS paper: nodes, list entries and height of the trees that list.

use std::ops::{ControlFlow, Range};

use fastrand::Rng;
use slabtree_workloads::microbench::Lengths;

use super::options::CoresOptions;
use super::trees::refused;
use crate::cores::{self, BitsTree, DynamicTree, HeapBuilder, RedBlack, Report, Stats};
use crate::error::Result;
use crate::lab::dataset::{Digest, agree};
use crate::lab::figure::{Figure, Panel, PlotScale};
use crate::lab::report::ReportWriter;

/// Ends are integers, from a range so many times the number of segments.
const SPARSENESS: u32 = 8;
const CHECKED_POINTS: usize = 100;
const LENGTHS: [Lengths; 2] = [Lengths::Short, Lengths::Long];
const HEADER: &str = "tree,lengths,segments,nodes,list_entries,height";

struct ListsSize {
    tree: &'static str,
    lengths: Lengths,
    size: u64,
    stats: Stats,
}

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
    mut tree: impl Report<u32, Value = u32>,
    segments: &[Range<u32>],
    points: &[u32],
) -> std::result::Result<(Stats, Digest), cores::Error> {
    segments.iter().zip(0..).try_for_each(|(segment, row)| tree.insert(segment.clone(), row).map(drop))?;
    let mut digest = Digest::default();
    for &at in points {
        let _ = tree.report(at, |_, row| {
            digest.add(at, row);
            ControlFlow::<()>::Continue(())
        });
    }
    Ok((tree.stats(), digest))
}

/// Counts every tree on the same segments. A BITS tree that reaches its limit is left out.
fn compare(segments: &[Range<u32>], points: &[u32]) -> Result<Vec<(&'static str, Stats)>> {
    let ends = || segments.iter().flat_map(|segment| [segment.start, segment.end]);
    let heap = |builder: HeapBuilder<u32>| measure(builder.half_open().listing()?, segments, points);
    let (stats, expected) = heap(HeapBuilder::new(ends())).map_err(refused)?;
    let mut counts = vec![("static", stats)];
    for (name, outcome) in [
        ("unit-leaves", heap(HeapBuilder::new(ends().min().unwrap_or(0)..=ends().max().unwrap_or(0)))),
        ("union-copy", measure(DynamicTree::listing(RedBlack::new()), segments, points)),
        ("bits", measure(BitsTree::new(), segments, points)),
    ] {
        if !matches!(outcome, Err(cores::Error::ListLimit { .. })) {
            let (stats, digest) = outcome.map_err(refused)?;
            agree([name, "the static tree"], &digest, &expected)?;
            counts.push((name, stats));
        }
    }
    Ok(counts)
}

fn figure(counts: &[ListsSize]) -> Figure {
    let panels = |what: &str, scale, value: fn(&Stats) -> usize| {
        LENGTHS.map(|lengths| {
            let own = counts.iter().filter(|count| count.lengths == lengths);
            let points = own.map(|count| (count.tree, [count.size as f64, value(&count.stats) as f64]));
            Panel::new([(&format!("{} segments", lengths.name()), PlotScale::Logarithmic), (what, scale)], points)
        })
    };
    let rows = [
        panels("nodes", PlotScale::Logarithmic, |stats| stats.nodes),
        panels("list entries", PlotScale::Logarithmic, |stats| stats.list_entries),
        panels("height", PlotScale::Linear, |stats| stats.max_depth),
    ];
    Figure::new("The size of the trees that list", rows.into_iter().flatten())
}

pub fn steps(options: &CoresOptions) -> usize {
    LENGTHS.len() * options.list_sizes.len()
}

pub fn run(options: &CoresOptions, writer: &mut ReportWriter<'_>) -> Result<Vec<String>> {
    let mut counts = Vec::new();
    let mut findings = Vec::new();
    for lengths in LENGTHS {
        let mut finding = String::new();
        for &size in &options.list_sizes {
            writer.step(&format!("nodes and lists of {size} {} segments", lengths.name()));
            let mut rng = Rng::with_seed(options.seed);
            let segments: Vec<_> = (0..size).map(|_| draw(size as u32, lengths, &mut rng)).collect();
            let points: Vec<_> = (0..CHECKED_POINTS).map(|_| rng.u32(..SPARSENESS * size as u32)).collect();
            let trees = compare(&segments, &points)?;
            let verdict = match trees[..] {
                [(_, fixed), .., ("bits", bits)] => format!(
                    "has {:.2} times the nodes and {:.1} times the list entries of the static tree",
                    bits.nodes as f64 / fixed.nodes as f64,
                    bits.list_entries as f64 / fixed.list_entries as f64
                ),
                _ => "reaches its limit of list entries".into(),
            };
            finding = format!("at {size} {} segments, bits {verdict}", lengths.name());
            counts.extend(trees.into_iter().map(|(tree, stats)| ListsSize { tree, lengths, size, stats }));
        }
        findings.push(finding);
    }
    let row = |ListsSize { tree, lengths, size, stats }: &ListsSize| {
        format!("{tree},{},{size},{},{},{}", lengths.name(), stats.nodes, stats.list_entries, stats.max_depth)
    };
    writer.table("lists", HEADER, counts.iter().map(row))?;
    writer.figure("lists", &figure(&counts))?;
    Ok(findings)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper's static tree has two more leaves, for the line before and after all segments.
    #[test]
    fn the_example_of_the_bits_paper_has_the_counts_of_its_table() {
        let counts = compare(&[5..12, 10..15, 18..21], &[11]).unwrap();
        let shape =
            |tree: usize| (counts[tree].0, counts[tree].1.nodes, counts[tree].1.list_entries, counts[tree].1.max_depth);
        assert_eq!((counts[0].1.nodes, counts[0].1.max_depth), (13 - 4, 3));
        assert_eq!([shape(1), shape(3)], [("unit-leaves", 31, 8, 4), ("bits", 4, 5, 2)]);
    }
}
