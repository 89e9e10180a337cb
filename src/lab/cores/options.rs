//! What the experiment on the in-memory trees runs.

use slabtree_storage::Storage;
use slabtree_workloads::Shape;
use slabtree_workloads::microbench::Lengths;

use crate::error::{Error, Result};
use crate::lab::sweep::sweep_of_rows;

/// What a segment takes in the largest tree, with room to spare.
const BYTES_A_SEGMENT: u64 = 2_000;

/// The sizes and workloads of the three parts of the experiment.
#[derive(Clone, Debug)]
pub struct CoresOptions {
    /// Segments in a tree whose operations are timed.
    pub sizes: Vec<u64>,
    /// The segments of the trees that sum. Those that list get short ones.
    pub lengths: Lengths,
    /// Segments in a tree whose nodes and list entries are counted.
    pub list_sizes: Vec<u64>,
    /// Intervals, and as many queries, in a batch that is timed on every engine.
    pub rows: Vec<u64>,
    /// How the rows of a batch are spread.
    pub shape: Shape,
    /// M in bytes, for the external tree.
    pub memory: usize,
    /// How often everything is timed. Plots show the median.
    pub repeats: u32,
    /// The same seed gives the same segments and the same trees.
    pub seed: u64,
}

impl CoresOptions {
    /// The usual sweeps, or those that end within a minute.
    pub fn new(quick: bool) -> Self {
        let powers = |first: u64, factor: u64, count: u32| (0..count).map(|power| first * factor.pow(power)).collect();
        Self {
            sizes: if quick { vec![1_000, 5_000, 30_000] } else { vec![1_000, 10_000, 100_000, 300_000, 1_000_000] },
            lengths: Lengths::Long,
            list_sizes: powers(4, 4, if quick { 5 } else { 6 }),
            rows: powers(1, 10, if quick { 6 } else { 7 }),
            shape: Shape::Timed,
            memory: 256 << 20,
            repeats: if quick { 1 } else { 3 },
            seed: 1,
        }
    }

    /// The same with each sweep in order, or why it cannot be run.
    pub(super) fn checked(&self) -> Result<Self> {
        if self.repeats == 0 {
            return Err(Error::Usage("--repeats must be at least 1".into()));
        }
        Storage::new(crate::Config::new().memory(self.memory).settings)?;
        Ok(Self {
            sizes: sweep_of_rows("--sizes", &self.sizes, BYTES_A_SEGMENT)?,
            list_sizes: sweep_of_rows("--list-sizes", &self.list_sizes, BYTES_A_SEGMENT)?,
            rows: sweep_of_rows("--rows", &self.rows, BYTES_A_SEGMENT)?,
            ..*self
        })
    }
}
