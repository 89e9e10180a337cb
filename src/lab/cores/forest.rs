//! The time to split a tree of a forest, and to concatenate the halves again.

use std::time::Instant;

use fastrand::Rng;
use serde_json::{Value, json};

use super::{Options, SEGMENTS, refused};
use crate::cores::{self, Forest};
use crate::error::Result;
use crate::lab::dataset::agree;
use crate::lab::figure::{Axis, Panel, Scale};
use crate::lab::report::Report;
use crate::lab::table::{Table, median, number};

/// Segments come four to a cell of this width, so that a tree can be split between any two cells.
const CELL: u64 = 1_000;
const SPLITS: usize = 5_000;
const OPERATIONS: [&str; 2] = ["split", "concatenate"];

/// The median times in a tree of `size` segments, and how many it has at the end.
fn measure(size: u64, rng: &mut Rng) -> std::result::Result<(Value, usize), cores::Error> {
    let mut forest = Forest::new();
    let left = forest.create()?;
    let starts = (0..size).map(|segment| segment / 4 * CELL + rng.u64(..CELL / 2));
    forest.try_extend(left, starts.map(|start| (start..start + CELL / 2, ())))?;
    let mut times = Vec::new();
    for _ in 0..SPLITS {
        let at = rng.u64(..=size / 4) * CELL;
        let start = Instant::now();
        let right = forest.split_before(left, at)?;
        let middle = Instant::now();
        forest.concatenate(left, right)?;
        times.push([middle - start, middle.elapsed()]);
    }
    let [split, concatenate] =
        [0, 1].map(|operation| median(times.iter().map(|pair| pair[operation].as_nanos() as f64)));
    Ok((json!({ "segments": size, "split_ns": split, "concatenate_ns": concatenate }), forest.iter(left)?.count()))
}

pub fn run(options: &Options, report: &Report) -> Result<()> {
    let mut table = Table::default();
    for &size in &options.sizes {
        let (row, kept) = measure(size, &mut Rng::with_seed(options.common.seed)).map_err(refused)?;
        agree(["the forest", "its input"], &(kept as u64), &size)?;
        table.0.push(row);
    }
    report.save("forest.csv", &table.csv())?;
    let times = table.melt(&OPERATIONS, |row, operation| number(&row[format!("{}_ns", OPERATIONS[operation])]));

    let panel = Panel::new(&times, "series", SEGMENTS, Axis("value", "median time (ns)", Scale::Linear));
    report.figure("forest.svg", "Splitting and concatenating union-copy trees", [panel])
}
