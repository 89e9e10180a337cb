//! The memory of every in-memory tree at a million segments, as the operating system sees it, and the
//! time to fill it.
//!
//! A process has only one peak, so each row is measured by a run of this program of its own. It reads
//! `/proc`, and so needs Linux.

use std::error::Error;
use std::ops::Range;
use std::process::Command;

use fastrand::Rng;
use slabtree::cores::{BitsTree, DynamicTree, HeapBuilder, RedBlack, SegmentTree, WeightBalanced, Zip};
use slabtree_storage::system::thread_time;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SEGMENTS: usize = 1_000_000;
/// The endpoints of a heap-based tree. The others draw from a line so long that no two ends meet.
const GRID: i64 = 2 * SEGMENTS as i64;
const LINE: i64 = 1 << 60;
const TREES: [&str; 8] =
    ["red-black", "zip-random", "weight-3-2", "heap-sums", "union-copy", "zip-union-copy", "heap-lists", "bits"];
const ONE_BY_ONE: &str = "one by one";
const IN_BULK: &str = "in bulk";

/// Both ends are uniform.
fn long(line: i64) -> impl Iterator<Item = Range<i64>> {
    let mut rng = Rng::with_seed(1);
    (0..SEGMENTS).map(move |_| {
        let one = rng.i64(0..line);
        let other = rng.i64(0..line);
        one.min(other)..one.max(other) + 1
    })
}

/// A point lies in four of them on average.
fn short(line: i64) -> impl Iterator<Item = Range<i64>> {
    let mut rng = Rng::with_seed(1);
    (0..SEGMENTS).map(move |_| {
        let start = rng.i64(0..line);
        start..line.min(start + rng.i64(1..=line / SEGMENTS as i64 * 8))
    })
}

/// A field of the process's status, in bytes.
fn status(field: &str) -> Result<usize> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix(field)).ok_or("the status lacks a field")?;
    Ok(line.trim_end_matches("kB").trim().parse::<usize>()? << 10)
}

/// The cells of a row: bytes a segment that are allocated, resident, and resident at the peak; then seconds.
fn measure<T: SegmentTree<i64, Value = i64>>(
    way: &str,
    segments: impl Iterator<Item = Range<i64>>,
    empty: impl FnOnce() -> std::result::Result<T, slabtree::cores::Error>,
) -> Result<String> {
    let before = status("VmRSS:")?;
    let mut tree = empty()?;
    let mut segments = segments.map(|segment| (segment, 1));
    let start = thread_time().ok_or("there is no clock of processor time")?;
    if way == IN_BULK {
        tree.try_extend(segments)?;
    } else {
        segments.try_for_each(|(segment, weight)| tree.insert(segment, weight).map(drop))?;
    }
    let seconds = (thread_time().unwrap_or(start) - start).as_secs_f64();
    let bytes = [tree.stats().heap_bytes, status("VmRSS:")? - before, status("VmHWM:")? - before];
    let [allocated, resident, peak] = bytes.map(|bytes| bytes.div_ceil(SEGMENTS));
    Ok(format!("{allocated} | {resident} | {peak} | {seconds:.1}"))
}

fn row(tree: &str, way: &str) -> Result<String> {
    let zip = Zip::new().seed(1);
    let heap = || HeapBuilder::new(0..=GRID).half_open();
    match tree {
        "red-black" => measure(way, long(LINE), || Ok(DynamicTree::summing(RedBlack::new()))),
        "zip-random" => measure(way, long(LINE), || Ok(DynamicTree::summing(zip))),
        "weight-3-2" => measure(way, long(LINE), || Ok(DynamicTree::summing(WeightBalanced::THREE_TWO))),
        "heap-sums" => measure(way, long(GRID), || heap().summing()),
        "union-copy" => measure(way, short(LINE), || Ok(DynamicTree::listing(RedBlack::new()))),
        "zip-union-copy" => measure(way, short(LINE), || Ok(DynamicTree::listing(zip))),
        "heap-lists" => measure(way, short(GRID), || heap().listing()),
        "bits" => measure(way, short(LINE), || Ok(BitsTree::new())),
        _ => Err(format!("there is no tree called {tree}").into()),
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, tree, way] = &arguments[..]
        && flag == "--row"
    {
        println!("| {tree} | {way} | {} |", row(tree, way)?);
        return Ok(());
    }
    // `cargo test --all-targets` runs this too, without the flag.
    if !cfg!(target_os = "linux") || !arguments.iter().any(|argument| argument == "--bench") {
        println!("skipped: run `cargo bench --bench cores_memory` on Linux");
        return Ok(());
    }
    println!("| tree | filled | allocated | resident | peak | seconds |");
    for tree in TREES {
        for way in [ONE_BY_ONE, IN_BULK] {
            if !Command::new(std::env::current_exe()?).args(["--row", tree, way]).status()?.success() {
                return Err(format!("{tree} could not be filled {way}").into());
            }
        }
    }
    Ok(())
}
