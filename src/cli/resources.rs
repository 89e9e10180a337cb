//! The options for memory, scratch and threads.

use std::num::NonZero;
use std::path::PathBuf;

use super::builder::WithOptions;
use crate::files::Size;
use crate::{Backend, Config, Engine, Leaves};

#[derive(clap::Args)]
#[command(next_help_heading = "Resources")]
pub struct Resources {
    /// The model's M, such as 256M or 2GiB; the process stays within SIZE + 32 MiB [default: a
    /// quarter of what the machine, the container's memory.max and memory.high, and ulimit -v allow]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,
    /// The model's B, 512 bytes or more; memory must hold 64 blocks [default: chosen from M]
    #[arg(long, value_name = "SIZE")]
    block: Option<Size>,
    /// How large the leaves of the tree are
    #[arg(long, value_name = "SIZE", default_value = "memory")]
    leaves: Leaves,
    /// How scratch reaches the disk
    #[arg(long, default_value = "mmap")]
    backend: Backend,
    /// The tree that answers the queries; all but the external one ignore --memory
    #[arg(long, default_value = "external")]
    engine: Engine,
    /// The folder for scratch [default: the system's, unless that is in RAM]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    /// Fail rather than use more scratch than this
    #[arg(long, value_name = "SIZE")]
    max_scratch: Option<Size>,
    /// The most threads to work on [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
    /// Write sizes, block transfers and times to FILE as JSON; with -, as a table on standard error
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
    /// Show no progress bar
    #[arg(short, long)]
    pub quiet: bool,
}

impl Resources {
    pub fn config(&self) -> Config {
        Config::new()
            .with(self.memory.map(Size::into), Config::memory)
            .with(self.block.map(Size::into), Config::block)
            .leaves(self.leaves)
            .backend(self.backend)
            .engine(self.engine)
            .with(self.temp_dir.as_ref(), Config::temp_dir)
            .with(self.max_scratch.map(Size::into), Config::max_scratch)
            .with(self.threads.map(NonZero::get), Config::threads)
    }
}
