//! The tables, plots and findings on how long answers wait in buffers, and on what flushes cost.

use super::fed::{PERCENTILES, Waits, operations_in_a_buffer};
use super::results::{Outcomes, Sweep, range};
use super::trial::{Design, Trial};
use crate::error::Result;
use crate::lab::figure::{Figure, Panel, PlotScale};
use crate::lab::report::ReportWriter;

const HEADER: &str = "design,operations,memory_bytes,block_bytes,flush_period,matches,transfers,constant,\
    wait_10,wait_50,wait_90,wait_100,left_to_finish";

pub fn write(outcomes: &Outcomes, writer: &ReportWriter<'_>) -> Result<()> {
    let by_memory = Design::FED.into_iter().flat_map(|design| outcomes.counted(Sweep::Memory, design));
    writer.table("waits", HEADER, by_memory.chain(&outcomes.flushed).map(row))?;
    writer.figure("waits", &waits(outcomes))?;
    writer.figure("flushes", &flushes(&outcomes.flushed))
}

pub fn findings(outcomes: &Outcomes) -> Vec<String> {
    let finding = |design: Design| {
        let waits = Vec::from_iter(outcomes.counted(Sweep::Memory, design).filter_map(|trial| trial.waits));
        let [least, most] = range(waits.iter().map(|waits| 100.0 * waits.left_to_finish));
        let name = design.name();
        (!waits.is_empty())
            .then(|| format!("sweep of M: in {name}, {least:.0}% to {most:.0}% of the answers wait until the end"))
    };
    Design::FED.into_iter().filter_map(finding).collect()
}

/// Against M: the waits with each kind of leaf, the answers that no full buffer brought, and the
/// transfers that the waits pay for.
fn waits(outcomes: &Outcomes) -> Figure {
    let memory = |trial: &Trial| trial.stats.memory_bytes as f64;
    let percentiles = Design::FED.map(|design| {
        let mut points = Vec::new();
        for trial in outcomes.counted(Sweep::Memory, design) {
            let waits = trial.waits.into_iter().flat_map(|waits| PERCENTILES.into_iter().zip(waits.percentiles));
            for (percent, wait) in waits.filter(|&(percent, _)| percent < 100) {
                points.push((format!("{percent}% come within"), [memory(trial), wait as f64]));
            }
            let buffer = operations_in_a_buffer(trial.stats.memory_bytes);
            points.push(("one full buffer".to_owned(), [memory(trial), buffer as f64]));
        }
        let label = format!("wait (operations), {}", design.name());
        Panel::new([Sweep::Memory.axis(), (&label, PlotScale::Logarithmic)], points)
    });
    let by_design = |label: &str, value: fn(&Trial) -> Option<f64>| {
        let trials = Design::FED.into_iter().flat_map(|design| outcomes.counted(Sweep::Memory, design));
        let points = trials.filter_map(|trial| Some((trial.design.name(), [memory(trial), value(trial)?])));
        Panel::new([Sweep::Memory.axis(), (label, PlotScale::Linear)], points)
    };
    let left = by_design("answers that wait until the end (%)", |trial| Some(100.0 * trial.waits?.left_to_finish));
    let transfers = by_design("block transfers", |trial| Some(trial.transfers() as f64));
    Figure::new("How long answers wait in buffers", percentiles.into_iter().chain([left, transfers]))
}

fn flushes(trials: &[Trial]) -> Figure {
    let point =
        |trial: &Trial| Some((trial.design.name(), [trial.design.flush_period()? as f64, trial.transfers() as f64]));
    let axes = [
        ("operations from one flush to the next", PlotScale::Logarithmic),
        ("block transfers", PlotScale::Logarithmic),
    ];
    Figure::new("What it costs to cut the wait with flushes", [Panel::new(axes, trials.iter().filter_map(point))])
}

fn row(trial: &Trial) -> String {
    let stats = &trial.stats;
    let waits = |Waits { percentiles, left_to_finish }| {
        format!("{},{left_to_finish:.4}", percentiles.map(|wait| wait.to_string()).join(","))
    };
    [
        format!("{},{}", trial.design.name(), stats.intervals + stats.queries),
        format!("{},{}", stats.memory_bytes, stats.block_bytes),
        trial.design.flush_period().map_or(String::new(), |period| period.to_string()),
        format!("{},{},{:.3}", trial.digest.pairs, trial.transfers(), trial.constant()),
        trial.waits.map_or(",".repeat(PERCENTILES.len()), waits),
    ]
    .join(",")
}
