//! `slabtree experiment`: measures the trees, and plots the results.

use std::io::stdout;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Subcommand, ValueEnum};
use slabtree_workloads::Shape;
use slabtree_workloads::microbench::Lengths;

use super::generate::parse_rows;
use super::say::say;
use crate::Error;
use crate::files::parse_size;
use crate::lab::{cores, io};

/// Measure the trees, and write the results as CSV and SVG
#[derive(Args)]
pub struct Arguments {
    #[command(subcommand)]
    experiment: Experiment,
}

#[derive(Subcommand)]
enum Experiment {
    Io(Io),
    Cores(Cores),
}

#[derive(Args)]
struct Common {
    /// The folder for tables and plots; it is made if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Shorten the default sweeps, to end within a minute
    #[arg(long)]
    quick: bool,
    /// How the intervals and queries of a batch are spread [default: mixed for io, timed for cores]
    #[arg(long, value_parser = listable_shapes())]
    shape: Option<Shape>,
    /// The same seed gives the same workloads
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
}

/// Count block transfers against n log_m n + r, beside two trees without buffers
///
/// The buffered tree runs as a batch, and fed one operation at a time; then the waits of its answers
/// are measured too.
///
/// Each LIST of values, with commas between them, is swept in turn. Meanwhile the stretch is at its
/// least and the other lists are at their middle values.
#[derive(Args)]
struct Io {
    #[command(flatten)]
    common: Common,
    /// Intervals, and as many queries [default: 10K,30K,100K,300K,1M]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_rows)]
    rows: Option<Vec<u64>>,
    /// The model's M, of 64 blocks or more [default: 64K,128K,256K,512K,1M]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_size)]
    memory: Option<Vec<u64>>,
    /// The model's B, of 512 bytes or more [default: 512,1K,2K,4K]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_size)]
    block: Option<Vec<u64>>,
    /// Factors on the lengths of the intervals, and so on the number of results [default:
    /// 1,4,16,64,256]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    stretch: Option<Vec<u64>>,
    /// The folder for scratch [default: the system's, unless that is in RAM]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
}

/// Compare the in-memory trees with each other and with the external tree
///
/// A LIST is values with commas between them.
#[derive(Args)]
struct Cores {
    #[command(flatten)]
    common: Common,
    /// Segments in a tree whose operations are timed [default: 1K,10K,100K,300K,1M]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_rows)]
    sizes: Option<Vec<u64>>,
    /// The segments of the trees that sum; those that list get short ones
    #[arg(long, default_value = "long")]
    lengths: Lengths,
    /// Segments in a tree whose nodes and list entries are counted [default: 4,16,64,256,1024,4096]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_rows)]
    list_sizes: Option<Vec<u64>>,
    /// Intervals, and as many queries, in a batch for every engine [default: 1,10,100,1K,10K,100K,1M]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_rows)]
    rows: Option<Vec<u64>>,
    /// The model's M, for the external tree
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = parse_size)]
    memory: u64,
    /// How often everything is timed; plots show the median [default: 3]
    #[arg(long, value_name = "N")]
    repeats: Option<u32>,
}

/// The shapes that are two tables without keys, and have few enough matches to list.
fn listable_shapes() -> impl TypedValueParser<Value = Shape> {
    let shapes = [Shape::Flat, Shape::Timed, Shape::Mixed, Shape::Skewed];
    let values: Vec<PossibleValue> = shapes.iter().filter_map(Shape::to_possible_value).collect();
    PossibleValuesParser::new(values).try_map(|name| Shape::from_str(&name, false))
}

impl Common {
    fn progress(&self) -> impl FnMut(&str) {
        move |step| {
            if !self.quiet {
                say(format_args!("{step}"));
            }
        }
    }
}

impl Io {
    fn run(self) -> Result<(), Error> {
        let common = self.common;
        let usual = io::IoOptions::new(common.quick);
        let options = io::IoOptions {
            rows: self.rows.unwrap_or(usual.rows),
            memory: self.memory.unwrap_or(usual.memory),
            block: self.block.unwrap_or(usual.block),
            stretch: self.stretch.unwrap_or(usual.stretch),
            shape: common.shape.unwrap_or(usual.shape),
            seed: common.seed,
            temp_dir: self.temp_dir,
        };
        io::run(&options, &common.out, &mut common.progress(), &mut stdout())
    }
}

impl Cores {
    fn run(self) -> Result<(), Error> {
        let common = self.common;
        let usual = cores::CoresOptions::new(common.quick);
        let options = cores::CoresOptions {
            sizes: self.sizes.unwrap_or(usual.sizes),
            lengths: self.lengths,
            list_sizes: self.list_sizes.unwrap_or(usual.list_sizes),
            rows: self.rows.unwrap_or(usual.rows),
            shape: common.shape.unwrap_or(usual.shape),
            memory: usize::try_from(self.memory).unwrap_or(usize::MAX),
            repeats: self.repeats.unwrap_or(usual.repeats),
            seed: common.seed,
        };
        cores::run(&options, &common.out, &mut common.progress(), &mut stdout())
    }
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    match arguments.experiment {
        Experiment::Io(experiment) => experiment.run(),
        Experiment::Cores(experiment) => experiment.run(),
    }
}
