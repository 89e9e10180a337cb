//! One data set on one design, with every transfer counted.

use std::sync::Arc;
use std::time::Instant;

use slabtree_storage::{Medium, Page, Storage};

use super::baseline::{self, BaselineShape};
use super::fed::{self, Waits};
use super::ram::Ram;
use crate::error::Result;
use crate::exec::context::phase;
use crate::lab::dataset::{Dataset, Digest};
use crate::lab::report::system_value;
use crate::{Backend, Config, Leaves, Stats};

/// A result is two row numbers.
const PAIR_BYTES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Design {
    /// The engine, given all rows at once: the root's buffer is the whole input, and is emptied once.
    Batch(Leaves),
    /// The engine, given one operation at a time: buffers fill to m/2 blocks and are emptied again
    /// and again, and the tree is flushed after every `flush_period` operations.
    Fed {
        leaves: Leaves,
        flush_period: Option<u64>,
    },
    /// The engine's shape with one-block leaves, without its buffers.
    Unbuffered,
    Binary,
}

impl Design {
    /// The tree of the theorem.
    pub const THEOREM: Self = Self::Batch(Leaves::Block);
    pub const BATCHES_AND_BASELINES: [Self; 4] =
        [Self::THEOREM, Self::Batch(Leaves::Memory), Self::Unbuffered, Self::Binary];
    /// With one-block leaves and with the default ones.
    pub const FED: [Self; 2] = [Self::fed(Leaves::Block), Self::fed(Leaves::Memory)];

    const fn fed(leaves: Leaves) -> Self {
        Self::Fed { leaves, flush_period: None }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Batch(Leaves::Block) => "block-leaves",
            Self::Batch(Leaves::Memory) => "memory-leaves",
            Self::Fed { leaves: Leaves::Block, .. } => "fed-block-leaves",
            Self::Fed { leaves: Leaves::Memory, .. } => "fed-memory-leaves",
            Self::Unbuffered => "unbuffered",
            Self::Binary => "binary-lru",
        }
    }

    pub fn flush_period(self) -> Option<u64> {
        match self {
            Self::Fed { flush_period, .. } => flush_period,
            Self::Batch(_) | Self::Unbuffered | Self::Binary => None,
        }
    }

    pub fn is_buffered(self) -> bool {
        match self {
            Self::Batch(_) | Self::Fed { .. } => true,
            Self::Unbuffered | Self::Binary => false,
        }
    }

    /// The batches are enough to compare the backends. A baseline has its tree in RAM, and uses the
    /// backend only for its results.
    pub fn backends(self) -> &'static [Backend] {
        match self {
            Self::Batch(_) => &[Backend::Mmap, Backend::Direct],
            Self::Fed { .. } | Self::Unbuffered | Self::Binary => &[Backend::Mmap],
        }
    }

    /// Where the design's blocks are when it is run on `backend`.
    pub fn place(self, backend: Backend) -> &'static str {
        match backend {
            _ if !self.is_buffered() => "ram",
            Backend::Mmap => "mmap",
            Backend::Direct => "direct",
        }
    }
}

/// Results on their way to scratch. Each block overwrites the last, as nothing reads them.
struct ResultWriter {
    storage: Storage,
    page: Page,
    block: Vec<u8>,
    digest: Digest,
}

impl ResultWriter {
    fn new(config: &Config) -> Result<Self> {
        let storage = Storage::new(config.settings.clone())?;
        Ok(Self { page: Page::new(&storage)?, block: vec![0; Page::HEADER], digest: Digest::default(), storage })
    }

    fn push(&mut self, query: u32, interval: u32) -> Result<()> {
        if self.block.len() + PAIR_BYTES > self.storage.block() {
            self.flush()?;
        }
        self.block.extend_from_slice(bytemuck::bytes_of(&[query, interval]));
        self.digest.add(query, interval);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if self.block.len() > Page::HEADER {
            self.page.write(&self.storage, &mut self.block)?;
        }
        self.block.truncate(Page::HEADER);
        Ok(())
    }
}

/// The bytes that the kernel read from and wrote to the device.
#[derive(Clone, Copy, Debug)]
pub struct DeviceBytes {
    pub read: u64,
    pub written: u64,
}

impl DeviceBytes {
    /// Those of the whole process so far, where the system says.
    fn now() -> Option<Self> {
        let counter = |name| system_value("/proc/self/io", name)?.parse().ok();
        Some(Self { read: counter("read_bytes")?, written: counter("write_bytes")? })
    }

    fn since(self, before: Self) -> Self {
        Self { read: self.read.saturating_sub(before.read), written: self.written.saturating_sub(before.written) }
    }
}

/// What one run measured.
#[derive(Clone, Debug)]
pub struct Trial {
    pub design: Design,
    pub backend: Backend,
    /// Its block counts include the writing of results.
    pub stats: Stats,
    /// The transfers of each phase.
    pub phases: Vec<(&'static str, u64)>,
    pub digest: Digest,
    pub seconds: f64,
    /// Only on the direct backend.
    pub kernel_bytes: Option<DeviceBytes>,
    /// The input in blocks of the design's own records.
    pub n: f64,
    /// Only for a fed tree that has answers.
    pub waits: Option<Waits>,
}

impl Trial {
    /// `fan_out` is the one that the unbuffered tree gets.
    pub fn run(dataset: &Dataset, config: &Config, design: Design, backend: Backend, fan_out: usize) -> Result<Self> {
        let config = config.clone().backend(backend);
        let mut results = ResultWriter::new(&config)?;
        let block = results.storage.block();
        let before = DeviceBytes::now();
        let start = Instant::now();
        let each = |query, interval| results.push(query, interval);
        let mut bytes = dataset.bytes();
        let mut waits = None;
        let mut stats = match design {
            Design::Batch(leaves) => dataset.report(&config.leaves(leaves), each),
            Design::Fed { leaves, flush_period } => {
                let (stats, measured) = fed::run(dataset, &config.leaves(leaves), flush_period, each)?;
                bytes = fed::bytes(dataset);
                waits = measured;
                Ok(stats)
            }
            Design::Unbuffered => {
                run_baseline(dataset, &config, BaselineShape { fan_out, leaf_endpoints: block / 16 }, each)
            }
            Design::Binary => run_baseline(dataset, &config, BaselineShape::BINARY, each),
        }?;
        results.flush()?;
        let seconds = start.elapsed().as_secs_f64();
        let counters = before.zip(DeviceBytes::now()).filter(|_| backend == Backend::Direct);
        let kernel_bytes = counters.map(|(before, after)| after.since(before));

        // A baseline has no phases: all its transfers are the tree's.
        let mut phases: Vec<_> =
            stats.phases.iter().map(|phase| (phase.name, phase.blocks_read + phase.blocks_written)).collect();
        if phases.is_empty() {
            phases.push((phase::TREE, stats.blocks_read + stats.blocks_written));
        }
        let written = results.storage.usage().blocks_written;
        phases.push((phase::WRITE, written));
        stats.blocks_written += written;
        let n = bytes as f64 / block as f64;
        Ok(Self { design, backend, stats, phases, digest: results.digest, seconds, kernel_bytes, n, waits })
    }

    pub fn transfers(&self) -> u64 {
        self.stats.blocks_read + self.stats.blocks_written
    }

    pub fn transfers_of(&self, phase: &str) -> u64 {
        self.phases.iter().filter(|own| own.0 == phase).map(|own| own.1).sum()
    }

    pub fn m(&self) -> u64 {
        self.stats.memory_bytes / self.stats.block_bytes
    }

    /// The results in blocks.
    pub fn r(&self) -> f64 {
        self.digest.pairs as f64 * PAIR_BYTES as f64 / self.stats.block_bytes as f64
    }

    /// n log_m n + r, with a logarithm of at least 1.
    pub fn bound(&self) -> f64 {
        self.n * self.n.log(self.m() as f64).max(1.0) + self.r()
    }

    /// What the bound has to be multiplied by.
    pub fn constant(&self) -> f64 {
        self.transfers() as f64 / self.bound()
    }
}

fn run_baseline(
    dataset: &Dataset,
    config: &Config,
    shape: BaselineShape,
    each: impl FnMut(u32, u32) -> Result<()>,
) -> Result<Stats> {
    let storage = Storage::new(config.clone().medium(Medium::Custom(Arc::new(|| Box::<Ram>::default()))).settings)?;
    let height = baseline::run(&storage, shape, dataset, each)?;
    let usage = storage.usage();
    Ok(Stats {
        memory_bytes: storage.memory() as u64,
        block_bytes: storage.block() as u64,
        fan_out: shape.fan_out as u64,
        height,
        blocks_read: usage.blocks_read,
        blocks_written: usage.blocks_written,
        ..Stats::default()
    })
}
