//! The in-memory trees against each other, and against the external tree.

mod crossover;
mod lists;
mod operations;
mod trees;

use std::io::Write;
use std::path::Path;

use serde_json::json;
use slabtree_storage::Storage;

use super::report::{ReportWriter, sweep_of_rows};
use crate::error::{Error, Result};
use slabtree_workloads::Shape;
use slabtree_workloads::microbench::Lengths;

/// What a segment takes in the largest tree, with room to spare.
const BYTES_A_SEGMENT: u64 = 2_000;

/// The sizes and workloads of the three parts of the experiment.
#[derive(Clone, Debug)]
pub struct Options {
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

impl Options {
    /// The usual sweeps, or those that end within a minute.
    pub fn new(quick: bool) -> Self {
        let powers = |first: u64, factor: u64, [full, short]: [u32; 2]| {
            (0..if quick { short } else { full }).map(|power| first * factor.pow(power)).collect()
        };
        Self {
            sizes: if quick { vec![1_000, 5_000, 30_000] } else { vec![1_000, 10_000, 100_000, 300_000, 1_000_000] },
            lengths: Lengths::Long,
            list_sizes: powers(4, 4, [6, 5]),
            rows: powers(1, 10, [7, 6]),
            shape: Shape::Timed,
            memory: 256 << 20,
            repeats: if quick { 1 } else { 3 },
            seed: 1,
        }
    }

    fn checked(&self) -> Result<Self> {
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

/// Runs the sweeps, writes tables and plots into `folder`, and the main findings to `out`.
pub fn run(options: &Options, folder: &Path, progress: &mut dyn FnMut(&str), out: &mut dyn Write) -> Result<()> {
    let options = &options.checked()?;
    let steps = operations::steps(options) + lists::steps(options) + crossover::steps(options);
    let mut writer = ReportWriter::open(folder, "cores", steps, progress)?;
    let mut findings = operations::run(options, &mut writer)?;
    findings.extend(lists::run(options, &mut writer)?);
    findings.extend(crossover::run(options, &mut writer)?);
    let Options { sizes, lengths, list_sizes, rows, shape, memory, repeats, seed } = options;
    let parameters = json!({
        "sizes": sizes, "lengths": lengths.name(), "list_sizes": list_sizes, "rows": rows,
        "shape": format!("{shape:?}").to_lowercase(), "memory_bytes": memory, "repeats": repeats, "seed": seed,
        "threads": 1,
    });
    writer.close(parameters, &findings, out)
}

fn refused(error: crate::cores::Error) -> Error {
    Error::Input(format!("an in-memory tree cannot do this experiment: {error}"))
}

/// Not a number if there are no values.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
