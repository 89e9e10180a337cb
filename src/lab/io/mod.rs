//! Block transfers of the buffered tree against its bound and against two simpler designs, and how
//! long answers wait in its buffers.

mod baseline;
mod fed;
mod lists;
mod paged;
mod ram;
mod results;
mod trial;
mod waits;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;
use slabtree_storage::Storage;
use slabtree_workloads::{Shape, Workload};

use super::dataset::{Dataset, agree};
use super::report::ReportWriter;
use super::sweep::{sweep, sweep_of_rows};
use crate::error::Result;
use crate::{Backend, Config, Engine, Leaves};
use results::{Outcomes, Setting, Sweep};
use trial::{Design, Trial};

/// What a row takes in the engine that checks the answers, with room to spare.
const BYTES_A_ROW: u64 = 1_000;

/// While one list is swept, the stretch is its least and the others are at their middle values.
#[derive(Clone, Debug)]
pub struct IoOptions {
    /// Intervals, and as many queries.
    pub rows: Vec<u64>,
    /// M in bytes.
    pub memory: Vec<u64>,
    /// B in bytes.
    pub block: Vec<u64>,
    /// Factors on the lengths of the intervals, and so on the number of results.
    pub stretch: Vec<u64>,
    /// How intervals and queries are spread.
    pub shape: Shape,
    /// The same seed gives the same counts.
    pub seed: u64,
    /// The folder for scratch.
    pub temp_dir: Option<PathBuf>,
}

impl IoOptions {
    /// The usual sweeps, or those that end within a minute.
    pub fn new(quick: bool) -> Self {
        let pick = |full: &[u64], short: &[u64]| if quick { short } else { full }.to_vec();
        Self {
            rows: pick(&[10_000, 30_000, 100_000, 300_000, 1_000_000], &[3_000, 10_000, 20_000]),
            memory: pick(&[64 << 10, 128 << 10, 256 << 10, 512 << 10, 1 << 20], &[32 << 10, 64 << 10, 128 << 10]),
            block: pick(&[512, 1 << 10, 2 << 10, 4 << 10], &[512, 1 << 10]),
            stretch: pick(&[1, 4, 16, 64, 256], &[1, 16]),
            // It has long segments on every level of the tree.
            shape: Shape::Mixed,
            seed: 1,
            temp_dir: None,
        }
    }

    fn config(&self, setting: Setting) -> Config {
        let [memory, block] = [setting.memory, setting.block].map(|bytes| bytes.try_into().unwrap_or(usize::MAX));
        let config = Config::new().memory(memory).block(block).threads(1);
        self.temp_dir.iter().fold(config, Config::temp_dir)
    }

    /// The setting that all sweeps share and the points of all, or why one of them cannot be run.
    fn points(&self) -> Result<(Setting, Vec<(Sweep, Setting)>)> {
        let rows = sweep_of_rows("--rows", &self.rows, BYTES_A_ROW)?;
        let memory = sweep("--memory", &self.memory)?;
        let block = sweep("--block", &self.block)?;
        let stretch = sweep("--stretch", &self.stretch)?;
        let middle = |values: &[u64]| values[(values.len() - 1) / 2];
        let base = Setting { rows: middle(&rows), memory: middle(&memory), block: middle(&block), stretch: stretch[0] };
        let mut points = Vec::new();
        points.extend(rows.into_iter().map(|rows| (Sweep::Rows, Setting { rows, ..base })));
        points.extend(memory.into_iter().map(|memory| (Sweep::Memory, Setting { memory, ..base })));
        points.extend(block.into_iter().map(|block| (Sweep::Block, Setting { block, ..base })));
        points.extend(stretch.into_iter().map(|stretch| (Sweep::Results, Setting { stretch, ..base })));
        for &(_, setting) in &points {
            Storage::new(self.config(setting).settings)?;
        }
        Ok((base, points))
    }

    /// Runs every design at one setting, and the fed tree also with each of the `flush_periods`.
    fn trials(&self, setting: Setting, flush_periods: &[u64], writer: &mut ReportWriter<'_>) -> Result<Vec<Trial>> {
        let dataset =
            Dataset::new(Workload { shape: self.shape, rows: setting.rows, seed: self.seed }, setting.stretch);
        let config = self.config(setting);
        writer.step(&format!("{setting}: one operation at a time, on red-black and on the buffered tree"));
        let expected = dataset.matches(&config.clone().engine(Engine::RedBlack))?;
        let run = |design: Design, backend, earlier: &[Trial]| -> Result<Trial> {
            // The tree of the theorem runs before the unbuffered one, which copies its fan-out.
            let fan_out = earlier.first().map_or(0, |theorem| theorem.stats.fan_out as usize).max(2);
            let trial = Trial::run(&dataset, &config, design, backend, fan_out)?;
            agree([design.name(), "red-black"], &trial.digest, &expected)?;
            Ok(trial)
        };
        let flushed = [Leaves::Block, Leaves::Memory].into_iter().flat_map(|leaves| {
            flush_periods.iter().map(move |&period| Design::Fed { leaves, flush_period: Some(period) })
        });
        let fed = Design::FED.into_iter().chain(flushed).map(|design| run(design, Backend::Mmap, &[]));
        let fed = fed.collect::<Result<Vec<_>>>()?;

        let mut trials = Vec::new();
        for design in Design::BATCHES_AND_BASELINES {
            for &backend in design.backends() {
                writer.step(&format!("{setting}: {} on {}", design.name(), design.place(backend)));
                trials.push(run(design, backend, &trials)?);
            }
        }
        trials.extend(fed);
        Ok(trials)
    }
}

/// Runs the sweeps, writes tables and plots into `folder`, and the main findings to `out`.
pub fn run(options: &IoOptions, folder: &Path, progress: &mut dyn FnMut(&str), out: &mut dyn Write) -> Result<()> {
    let (base, points) = options.points()?;
    let mut settings: Vec<_> = points.iter().map(|point| point.1).collect();
    settings.sort_unstable();
    settings.dedup();
    let steps = 1 + Design::BATCHES_AND_BASELINES.iter().map(|design| design.backends().len()).sum::<usize>();
    let mut writer = ReportWriter::open(folder, "io", steps * settings.len(), progress)?;

    // Flushes are tried at the shared setting, at each power of ten below the number of operations.
    let powers = std::iter::successors(Some(1), |period| Some(period * 10));
    let flush_periods = Vec::from_iter(powers.take_while(|&period| period < 2 * base.rows));
    let mut outcomes = Outcomes { points, trials: BTreeMap::new(), flushed: Vec::new() };
    for setting in settings {
        let mut trials = options.trials(setting, if setting == base { &flush_periods } else { &[] }, &mut writer)?;
        outcomes.flushed.extend(trials.extract_if(.., |trial| trial.design.flush_period().is_some()));
        outcomes.trials.insert(setting, trials);
    }
    outcomes.write(&writer)?;
    waits::write(&outcomes, &writer)?;

    let IoOptions { rows, memory, block, stretch, shape, seed, .. } = options;
    let shape = format!("{shape:?}").to_lowercase();
    let parameters = json!({
        "rows": rows, "memory_bytes": memory, "block_bytes": block, "stretch": stretch,
        "shape": shape, "seed": seed, "threads": 1,
    });
    let findings = [outcomes.findings(), waits::findings(&outcomes)].concat();
    writer.close(parameters, &findings, out)
}
