//! The table, the plots and the findings of the I/O experiment.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::trial::{Design, DeviceBytes, Trial};
use crate::error::Result;
use crate::exec::context::phase;
use crate::lab::figure::{Figure, Panel, PlotScale};
use crate::lab::report::ReportWriter;
use crate::lab::sweep::median;
use crate::{Backend, Leaves};

const PHASES: [&str; 5] = [phase::READ, phase::TIME_SORT, phase::ENDPOINT_SORT, phase::TREE, phase::WRITE];
const HEADER: &str = "sweep,design,backend,rows,memory_bytes,block_bytes,stretch,matches,n,m,r,bound,fan_out,height,\
    blocks_read,blocks_written,transfers,constant,read,time_sort,endpoint_sort,tree,write,seconds,\
    kernel_bytes_read,kernel_bytes_written";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Setting {
    pub rows: u64,
    pub memory: u64,
    pub block: u64,
    pub stretch: u64,
}

impl fmt::Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rows, memory, block, stretch } = self;
        write!(formatter, "{rows} rows, M = {memory}, B = {block}, stretch {stretch}")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sweep {
    Rows,
    Memory,
    Block,
    Results,
}

impl Sweep {
    const ALL: [Self; 4] = [Self::Rows, Self::Memory, Self::Block, Self::Results];

    fn name(self) -> &'static str {
        ["N", "M", "B", "results"][self as usize]
    }

    pub fn axis(self) -> (&'static str, PlotScale) {
        match self {
            Self::Rows => ("N (intervals + queries)", PlotScale::Logarithmic),
            Self::Memory => ("M (memory)", PlotScale::Bytes),
            Self::Block => ("B (block size)", PlotScale::Bytes),
            Self::Results => ("results (matches)", PlotScale::Logarithmic),
        }
    }

    fn value(self, setting: Setting, trial: &Trial) -> f64 {
        [2 * setting.rows, setting.memory, setting.block, trial.digest.pairs][self as usize] as f64
    }
}

pub struct Outcomes {
    /// One setting can be a point of several sweeps.
    pub points: Vec<(Sweep, Setting)>,
    pub trials: BTreeMap<Setting, Vec<Trial>>,
    /// The fed tree with flushes, at the setting that all sweeps share.
    pub flushed: Vec<Trial>,
}

impl Outcomes {
    pub fn write(&self, writer: &ReportWriter<'_>) -> Result<()> {
        writer.table("io", HEADER, self.all().map(|(sweep, setting, trial)| row(sweep, setting, trial)))?;
        writer.figure("theorem", &self.theorem())?;
        let by_design = |trial: &Trial, value| vec![(trial.design.name().to_owned(), value)];
        let constants = self.panels(("transfers / (n log_m n + r)", PlotScale::Linear), |trial| {
            let is_shown = trial.backend == Backend::Mmap && trial.design.is_buffered();
            if is_shown { by_design(trial, trial.constant()) } else { Vec::new() }
        });
        writer.figure(
            "constant",
            &Figure::new("The constant of the buffered tree, as a batch and fed one operation at a time", constants),
        )?;
        let designs = self.panels(("block transfers", PlotScale::Logarithmic), |trial| {
            if trial.backend == Backend::Mmap { by_design(trial, trial.transfers() as f64) } else { Vec::new() }
        });
        writer.figure("designs", &Figure::new("The buffered tree against two trees without buffers", designs))?;
        let phases = self.panels(("share of the transfers (%)", PlotScale::Linear), |trial| {
            let share =
                |phase: &str| (phase.into(), 100.0 * trial.transfers_of(phase) as f64 / trial.transfers() as f64);
            if is_counted(trial, Design::THEOREM) { PHASES.map(share).into() } else { Vec::new() }
        });
        writer.figure("phases", &Figure::new("Where the transfers go, with one-block leaves", phases))?;
        let times = self.panels(("wall time (s)", PlotScale::Logarithmic), |trial| {
            let series = format!("{}, {}", trial.design.name(), trial.design.place(trial.backend));
            if trial.design.backends().len() > 1 { vec![(series, trial.seconds)] } else { Vec::new() }
        });
        writer.figure("time", &Figure::new("Wall time of the buffered tree on both backends", times))
    }

    pub fn findings(&self) -> Vec<String> {
        let mut findings = Vec::new();
        for sweep in Sweep::ALL {
            let [low, high] = range(self.counted(sweep, Design::THEOREM).map(Trial::constant));
            findings.push(format!(
                "sweep of {}: with one-block leaves, transfers / (n log_m n + r) is {low:.2} to {high:.2}",
                sweep.name()
            ));
        }
        for design in [Design::Batch(Leaves::Memory)].into_iter().chain(Design::FED) {
            let [low, high] = range(self.counted(Sweep::Rows, design).map(Trial::constant));
            findings.push(format!("sweep of N: for {} that ratio is {low:.2} to {high:.2}", design.name()));
        }
        for design in [Design::Unbuffered, Design::Binary] {
            let pairs = self.counted(Sweep::Rows, design).zip(self.counted(Sweep::Rows, Design::THEOREM));
            let [low, high] =
                range(pairs.map(|(own, theorem)| own.transfers() as f64 / theorem.transfers().max(1) as f64));
            findings.push(format!("sweep of N: {} makes {low:.2} to {high:.2} times as many transfers", design.name()));
        }
        let counts = |trial: &Trial| [trial.stats.blocks_read, trial.stats.blocks_written];
        let mut pairs = self.trials.values().flat_map(|trials| trials.windows(2));
        let are_equal = pairs.all(|pair| pair[0].design != pair[1].design || counts(&pair[0]) == counts(&pair[1]));
        findings.push(format!("the two backends counted {} blocks", if are_equal { "the same" } else { "different" }));
        findings.extend(BTreeSet::from_iter(self.all().filter_map(|(_, _, trial)| trial.stats.notice.clone())));
        findings
    }

    fn all(&self) -> impl Iterator<Item = (Sweep, Setting, &Trial)> {
        self.points
            .iter()
            .flat_map(|&(sweep, setting)| self.trials[&setting].iter().map(move |trial| (sweep, setting, trial)))
    }

    /// One trial of `design` for each point of `sweep`.
    pub fn counted(&self, sweep: Sweep, design: Design) -> impl Iterator<Item = &Trial> {
        self.all().filter(move |&(own, _, trial)| own == sweep && is_counted(trial, design)).map(|point| point.2)
    }

    /// A panel for each sweep, with the series and values that `values` takes from a trial.
    fn panels(&self, axis: (&str, PlotScale), values: impl Fn(&Trial) -> Vec<(String, f64)>) -> [Panel; 4] {
        Sweep::ALL.map(|sweep| {
            let points = self.all().filter(|point| point.0 == sweep).flat_map(|(_, setting, trial)| {
                values(trial).into_iter().map(move |(series, value)| (series, [sweep.value(setting, trial), value]))
            });
            Panel::new([sweep.axis(), axis], points)
        })
    }

    fn theorem(&self) -> Figure {
        let trials = || self.trials.values().flatten().filter(|trial| is_counted(trial, Design::THEOREM));
        let median = median(trials().map(Trial::constant));
        let measured = Sweep::ALL.into_iter().flat_map(|sweep| {
            let point =
                move |trial: &Trial| (format!("sweep of {}", sweep.name()), [trial.bound(), trial.transfers() as f64]);
            self.counted(sweep, Design::THEOREM).map(point)
        });
        let line = range(trials().map(Trial::bound))
            .map(|bound| (format!("{median:.1} × (n log_m n + r)"), [bound, median * bound]));
        let axes = [("n log_m n + r (blocks)", PlotScale::Logarithmic), ("block transfers", PlotScale::Logarithmic)];
        let title = format!("Transfers with one-block leaves against the bound: the median constant is {median:.1}");
        Figure::new(title, [Panel::new(axes, measured.chain(line))])
    }
}

/// The backends count alike, so the mapped one stands for both.
fn is_counted(trial: &Trial, design: Design) -> bool {
    trial.design == design && trial.backend == Backend::Mmap
}

/// The least and the greatest.
pub fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, 0.0], |[low, high], value| [low.min(value), high.max(value)])
}

fn row(sweep: Sweep, Setting { rows, memory, block, stretch }: Setting, trial: &Trial) -> String {
    let stats = &trial.stats;
    [
        format!("{},{},{}", sweep.name(), trial.design.name(), trial.design.place(trial.backend)),
        format!("{rows},{memory},{block},{stretch},{}", trial.digest.pairs),
        format!("{:.1},{},{:.1},{:.1}", trial.n, trial.m(), trial.r(), trial.bound()),
        format!("{},{},{},{}", stats.fan_out, stats.height, stats.blocks_read, stats.blocks_written),
        format!("{},{:.3}", trial.transfers(), trial.constant()),
        PHASES.map(|phase| trial.transfers_of(phase).to_string()).join(","),
        if trial.design.is_buffered() { format!("{:.4}", trial.seconds) } else { String::new() },
        trial.kernel_bytes.map_or(",".into(), |DeviceBytes { read, written }| format!("{read},{written}")),
    ]
    .join(",")
}
