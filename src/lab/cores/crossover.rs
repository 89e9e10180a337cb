//! Whole batches on every engine: from what size on is the external tree the fastest?

use std::time::{Duration, Instant};

use slabtree_workloads::Workload;

use super::options::CoresOptions;
use crate::error::Result;
use crate::lab::dataset::{Dataset, Digest, agree};
use crate::lab::figure::{Figure, Panel, PlotScale};
use crate::lab::report::ReportWriter;
use crate::lab::sweep::median;
use crate::{Config, Engine};

/// What is asked of a batch.
#[derive(Clone, Copy)]
struct BatchCall {
    name: &'static str,
    run: fn(&Dataset, &Config) -> Result<Digest>,
}

const CALLS: [BatchCall; 2] =
    [BatchCall { name: "list", run: Dataset::matches }, BatchCall { name: "count", run: Dataset::counts }];
const ENGINES: [(&str, Engine); 7] = [
    ("external", Engine::External),
    ("heap", Engine::Heap),
    ("zip", Engine::Zip),
    ("red-black", Engine::RedBlack),
    ("weight-balanced", Engine::WeightBalanced),
    ("union-copy", Engine::UnionCopy),
    ("bits", Engine::Bits),
];
/// A small batch is run again and again for this long.
const LEAST_TIME: Duration = Duration::from_millis(10);
const LONG_RUN: Duration = Duration::from_millis(100);

struct Timing {
    question: &'static str,
    engine: &'static str,
    rows: u64,
    seconds: f64,
}

/// The median seconds of `work`, and its answers.
fn timed(work: impl Fn() -> Result<Digest>) -> Result<(f64, Digest)> {
    let start = Instant::now();
    let digest = work()?;
    let mut times = vec![start.elapsed()];
    // A short first run may have paid for loading the code.
    let end = start.elapsed() + LEAST_TIME;
    while times[0] < LONG_RUN && (times.len() < 3 || start.elapsed() < end) {
        let start = Instant::now();
        work()?;
        times.push(start.elapsed());
    }
    Ok((median(times.iter().map(Duration::as_secs_f64)), digest))
}

fn seconds(timings: &[Timing], question: &str, engine: &str, rows: u64) -> f64 {
    let own = timings.iter().filter(|timing| (timing.question, timing.engine, timing.rows) == (question, engine, rows));
    median(own.map(|timing| timing.seconds))
}

/// From which of the `sizes` on the external tree stays ahead of all others.
fn finding(timings: &[Timing], question: &str, sizes: &[u64]) -> String {
    let lead = |rows| {
        let [external, others @ ..] = ENGINES.map(|(engine, _)| seconds(timings, question, engine, rows));
        others.into_iter().fold(f64::INFINITY, f64::min) / external
    };
    let ahead = sizes.iter().rposition(|&rows| lead(rows) <= 1.0).map_or(sizes, |behind| &sizes[behind + 1..]);
    match ahead.first().zip(ahead.last()) {
        Some((first, &last)) => format!(
            "to {question} matches, the external tree is the fastest from {first} rows on, by {:.1} times at {last}",
            lead(last)
        ),
        None => format!("to {question} matches, an in-memory tree is still the fastest on the largest batch"),
    }
}

pub fn steps(options: &CoresOptions) -> usize {
    options.rows.len() * options.repeats as usize * CALLS.len()
}

pub fn run(options: &CoresOptions, writer: &mut ReportWriter<'_>) -> Result<Vec<String>> {
    let config = Config::new().memory(options.memory).threads(1);
    let mut timings = Vec::new();
    for &rows in &options.rows {
        let dataset = Dataset::new(Workload { shape: options.shape, rows, seed: options.seed }, 1);
        for BatchCall { name: question, run } in (0..options.repeats).flat_map(|_| CALLS) {
            writer.step(&format!("a batch of {rows} rows on every engine: {question}"));
            let mut expected = None;
            for (engine, kind) in ENGINES {
                let config = config.clone().engine(kind);
                let (seconds, digest) = timed(|| run(&dataset, &config))?;
                agree([engine, ENGINES[0].0], &digest, expected.get_or_insert(digest))?;
                timings.push(Timing { question, engine, rows, seconds });
            }
        }
    }
    let row = |Timing { question, engine, rows, seconds }: &Timing| format!("{question},{engine},{rows},{seconds:.7}");
    writer.table("crossover", "question,engine,rows,seconds", timings.iter().map(row))?;
    let panels = CALLS.map(|BatchCall { name: question, .. }| {
        let places = options.rows.iter().flat_map(|&rows| ENGINES.map(|(engine, _)| (engine, rows)));
        let points = places.map(|(engine, rows)| {
            (engine, [rows as f64, seconds(&timings, question, engine, rows) * 1e9 / rows as f64])
        });
        let label = format!("{question}: ns for an interval and a query");
        Panel::new(
            [("intervals, and as many queries", PlotScale::Logarithmic), (&label, PlotScale::Logarithmic)],
            points,
        )
    });
    writer.figure("crossover", &Figure::new("A whole batch on each engine, on one thread", panels))?;
    Ok(CALLS.map(|BatchCall { name: question, .. }| finding(&timings, question, &options.rows)).into())
}
