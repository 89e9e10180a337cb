//! What the steps of one job share.

use std::num::NonZero;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use slabtree_storage::{Medium, Storage};

use super::memory::MemoryPlan;
use crate::columns::Sides;
use crate::error::{Error, Result};
use crate::job::Plan;
use crate::meter::Meter;
use crate::pipeline::lock;
use crate::tree::{Leaves, TreeShape};
use crate::{Config, Engine, Phase, Stats};

/// The names of the phases.
pub(crate) mod phase {
    pub const READ: &str = "read";
    pub const KEY_SORT: &str = "key sort";
    pub const TIME_SORT: &str = "time sort";
    pub const ENDPOINT_SORT: &str = "endpoint sort";
    pub const TREE: &str = "tree";
    pub const INDEX: &str = "index";
    pub const PROBE: &str = "probe";
    pub const RESULT_SORT: &str = "result sort";
    pub const WRITE: &str = crate::meter::WRITE;
}

/// A listing is interrupted once it has found more `matches` than these, unless it has published some.
#[derive(Clone, Copy)]
pub(crate) struct MatchLimit {
    pub matches: u64,
    /// What it writes is published only in the end.
    pub is_revocable: bool,
}

pub(crate) struct Context {
    pub storage: Storage,
    pub memory: MemoryPlan,
    pub threads: usize,
    pub leaves: Leaves,
    pub engine: Engine,
    /// The block size or the leaves were chosen, as in an experiment, so the tree is to be that of the paper.
    pub is_model: bool,
    /// A setting was given that means something to a tree alone.
    is_set_for_tree: bool,
    pub meter: Arc<Meter>,
    /// The fields that storage does not know.
    tally: Mutex<Stats>,
    matches: AtomicU64,
    /// It counts the matches that have passed a filter, where not all that a plan finds do.
    kept_matches: AtomicU64,
    pub match_limit: Option<MatchLimit>,
    /// The job has been cancelled for its [`MatchLimit`].
    pub is_interrupted: AtomicBool,
}

impl Context {
    pub fn new(config: &Config) -> Result<Self> {
        if config.threads == Some(0) {
            return Err(Error::Usage("a job needs at least one thread".into()));
        }
        let storage = Storage::new(config.settings.clone())?;
        let threads = config.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get));
        // The caller's thread has a heap too.
        storage.share_heap(threads.saturating_add(1));
        let is_model = config.leaves == Leaves::Block || config.settings.block.is_some();
        Ok(Self {
            memory: MemoryPlan::new(&storage),
            storage,
            threads,
            leaves: config.leaves,
            engine: config.engine,
            is_model,
            is_set_for_tree: is_model
                || config.engine != Engine::External
                || !matches!(config.settings.medium, Medium::Mapped),
            meter: config.meter.clone().unwrap_or_default(),
            tally: Mutex::new(Stats { plan: "tree", ..Stats::default() }),
            matches: AtomicU64::new(0),
            kept_matches: AtomicU64::new(0),
            match_limit: None,
            is_interrupted: AtomicBool::new(false),
        })
    }

    /// Starts a phase of so many `steps`, and gives the handle that charges transfers to it.
    pub fn enter(&self, phase: &'static str, steps: u64) -> Storage {
        self.meter.begin(phase, steps);
        self.storage.enter(phase)
    }

    /// The plan that the caller has `asked` for, or the one that its other settings imply.
    pub fn implied_plan(&self, asked: Plan, is_streamed: bool) -> Plan {
        if asked == Plan::Auto && !is_streamed && self.is_set_for_tree { Plan::Tree } else { asked }
    }

    /// How many threads should share the memory for a job of so many `rows`.
    pub fn workers(&self, rows: u64) -> usize {
        let by_memory = self.memory.for_sort() / TreeShape::least_memory(&self.storage);
        let by_rows = usize::try_from(rows / (self.storage.block() as u64 / 8)).unwrap_or(usize::MAX);
        self.threads.min(by_memory).min(by_rows).max(1)
    }

    fn tally(&self, change: impl FnOnce(&mut Stats)) {
        change(&mut lock(&self.tally));
    }

    pub fn count_rows(&self, rows: Sides<u64>) {
        self.tally(|stats| {
            stats.intervals = rows.intervals;
            stats.queries = rows.queries;
        });
    }

    pub fn note_plan(&self, name: &'static str) {
        self.tally(|stats| stats.plan = name);
    }

    pub fn add_matches(&self, matches: u64) {
        let before = self.matches.fetch_update(Relaxed, Relaxed, |before| Some(before.saturating_add(matches)));
        let all = before.unwrap_or_default().saturating_add(matches);
        let is_passed = |limit: MatchLimit| all > limit.matches && (limit.is_revocable || !self.meter.is_writing());
        if self.match_limit.is_some_and(is_passed) {
            self.is_interrupted.store(true, Relaxed);
            self.storage.cancel();
        }
    }

    pub fn add_kept_matches(&self, matches: u64) {
        self.kept_matches.fetch_add(matches, Relaxed);
    }

    /// For a job in which not all that its plan has found are matches.
    pub fn count_only_kept_matches(&self) {
        self.matches.store(self.kept_matches.load(Relaxed), Relaxed);
    }

    pub fn note_tree(&self, shape: TreeShape, height: u32) {
        self.tally(|stats| (stats.fan_out, stats.height) = (shape.fan_out as u64, stats.height.max(height)));
    }

    pub fn stats(&self) -> Stats {
        let usage = self.storage.usage();
        let phases = usage.phases.iter().map(|phase| Phase {
            name: phase.name,
            time: phase.time,
            cpu_time: phase.cpu_time,
            blocks_read: phase.blocks_read,
            blocks_written: phase.blocks_written,
        });
        Stats {
            matches: self.matches.load(Relaxed),
            memory_bytes: self.storage.memory() as u64,
            block_bytes: self.storage.block() as u64,
            blocks_read: usage.blocks_read,
            blocks_written: usage.blocks_written,
            peak_scratch_bytes: usage.peak_scratch_bytes,
            wait_time: usage.waited,
            input_bytes: self.meter.input_bytes.load(Relaxed),
            phases: phases.collect(),
            notice: self.storage.notice(),
            ..lock(&self.tally).clone()
        }
    }
}
