//! The in-memory trees against each other, and against the external tree.

mod crossover;
mod forest;
mod lists;
mod operations;

use serde_json::json;
use slabtree_storage::Storage;
use slabtree_workloads::Shape;
use slabtree_workloads::microbench::Lengths;

use super::figure::{Axis, Scale};
use super::options::{Common, check_sweep, listable_shapes, parse_rows};
use super::report::Report;
use crate::Config;
use crate::error::{Error, Result};
use crate::files::parse_size;

/// What a segment takes in the largest tree, with room to spare.
const BYTES_A_SEGMENT: u64 = 2_000;
const SEGMENTS: Axis = Axis("segments", "segments", Scale::Logarithmic);

/// Compare the in-memory trees with each other and with the external tree
///
/// A LIST is values with commas between them.
#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    common: Common,
    /// Segments in a tree whose operations are timed
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_rows)]
    #[arg(default_value = "1K,10K,100K,300K,1M", default_value_if("quick", "true", "1K,5K,30K"))]
    sizes: Vec<u64>,
    /// The trees whose operations are timed [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = operations::TREES.map(|(name, _)| name))]
    trees: Vec<String>,
    /// The segments of the trees that sum; those that list get short ones
    #[arg(long, default_value = "long")]
    lengths: Lengths,
    /// Segments in a tree whose nodes and list entries are counted
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_rows)]
    #[arg(default_value = "4,16,64,256,1024,4096", default_value_if("quick", "true", "4,16,64,256,1024"))]
    list_sizes: Vec<u64>,
    /// Intervals, and as many queries, in a batch for every engine
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_rows)]
    #[arg(default_value = "1,10,100,1K,10K,100K,1M", default_value_if("quick", "true", "1,10,100,1K,10K,100K"))]
    rows: Vec<u64>,
    /// How the intervals and queries of a batch are spread
    #[arg(long, value_parser = listable_shapes(), default_value = "timed")]
    shape: Shape,
    /// The model's M, for the external tree
    #[arg(long, value_name = "SIZE", default_value = "256K", value_parser = parse_size)]
    memory: u64,
    /// How often everything is timed; plots show the median
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1000))]
    #[arg(default_value = "3", default_value_if("quick", "true", "1"))]
    repeats: u64,
}

/// Runs the sweeps, and writes their tables, plots and findings.
pub fn run(mut options: Options, progress: fn(&str)) -> Result<()> {
    check_sweep("--sizes", &mut options.sizes, Some(BYTES_A_SEGMENT))?;
    check_sweep("--list-sizes", &mut options.list_sizes, Some(BYTES_A_SEGMENT))?;
    check_sweep("--rows", &mut options.rows, Some(BYTES_A_SEGMENT))?;
    let config = Config::new().memory(options.memory.try_into().unwrap_or(usize::MAX)).threads(1);
    // A block size is what tells a batch that it must run on a tree.
    let block = Storage::new(config.settings.clone())?.block();

    let Options { common, sizes, lengths, list_sizes, rows, shape, memory, repeats, .. } = &options;
    let mut report = Report::open(common, "cores", sizes.len() + list_sizes.len() + rows.len(), progress)?;
    operations::run(&options, &mut report)?;
    forest::run(&options, &report)?;
    lists::run(&options, &mut report)?;
    crossover::run(&options, &config.block(block), &mut report)?;
    report.close(json!({
        "sizes": sizes, "lengths": lengths.name(), "list_sizes": list_sizes, "rows": rows,
        "shape": format!("{shape:?}").to_lowercase(), "memory_bytes": memory, "block_bytes": block,
        "repeats": repeats, "seed": common.seed, "threads": 1,
    }))
}

/// A tree's refusal, as the end of the experiment.
fn refused(error: crate::cores::Error) -> Error {
    Error::Input(format!("an in-memory tree cannot do this experiment: {error}"))
}
