//! A whole job from tables to a table.

mod chart;
mod cover;
mod join;
mod joining;
mod lines;
mod load;
mod numbers;
mod replay;
mod request;
mod stab;
mod stream;
mod texts;
mod totals;
mod visit;

use std::path::{Path, PathBuf};

pub use request::{CoverEmit, Emit, ReplayEmit, Report, Request, Task};

use crate::error::{Error, Result};
use crate::formats::input::{self, Limits, TableInfo};
use crate::formats::options::{Input, Job};
use crate::formats::output::Output;
use crate::formats::result_columns::ResultPart;
use crate::formats::sink::AtomicFile;
use crate::jobs::context::{Context, phase};

/// Reading gains nothing from more memory than this.
const MOST_FOR_READING: usize = 32 << 20;

/// Does what `request` asks. On failure, an output file is left as it was.
pub fn run(request: Request) -> Result<Report> {
    let Request { task, inputs, columns, read, write, destination, config, unordered } = request;
    let (job, weighted) = match task {
        Task::Stab(emit) => (Job::Stab, emit.needs_weights()),
        Task::Overlap(emit) => (Job::Overlap, emit.needs_weights()),
        Task::Cover { .. } => (Job::Cover, false),
        Task::Replay(_) => (Job::Replay, false),
    };
    if job != Job::Stab && [&columns.from, &columns.until, &columns.time].iter().any(|column| column.is_some()) {
        return Err(Error::Usage("only `stab` supports lifetimes (--from, --until, --time)".into()));
    }
    let mut context = Context::new(&config)?;
    let for_output = context.memory / 8;
    let _reservation = context.storage.reserve(for_output)?;
    context.memory -= for_output;

    let paths: Vec<PathBuf> = inputs.iter().filter_map(path_of).collect();
    let storage = context.enter(phase::READ, 0);
    let limits =
        Limits { storage: &storage, threads: context.threads, memory: (context.memory / 4).min(MOST_FOR_READING) };
    let tables = input::open(job, inputs, &columns, weighted, &read, limits)?;
    let sizes = || tables.info.iter().map(|table| table.size);
    context.meter.expect(sizes().sum::<Option<u64>>().unwrap_or(0));
    context.memory += storage.expect(sizes().flatten().sum());
    let default_tab = tables.info.last().is_some_and(|table| table.tab_separated);
    let paths: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
    let mut output = Output::open(destination, &write, &paths, default_tab, for_output)?;

    let columns = tables.info.iter().map(|table| table.used.clone()).collect();
    let mut drawn = None;
    let warnings = match task {
        Task::Stab(emit) | Task::Overlap(emit) => stab::run(&context, tables, job, emit, !unordered, &mut output)?,
        Task::Cover { emit, plot } => {
            let file = plot.map(|path| AtomicFile::create_apart_from(&path, &paths)).transpose()?;
            let (warnings, svg) = cover::run(&context, tables, emit, file.is_some(), &mut output)?;
            drawn = file.zip(svg);
            warnings
        }
        Task::Replay(emit) => replay::run(&context, tables, emit, read.skip_bad, !unordered, &mut output)?,
    };
    // The caller's last chance to cancel: an input may have ended only because its producer was stopped.
    context.meter.finish();
    context.storage.check()?;
    drawn.map_or(Ok(()), |(file, svg)| file.finish_with(svg.as_bytes()))?;
    output.finish()?;
    Ok(Report { stats: context.stats(), warnings, columns })
}

fn path_of(input: &Input) -> Option<PathBuf> {
    if let Input::Path(path) = input { Some(path.clone()) } else { matches!(input, Input::Stdin).then(|| "-".into()) }
}

/// All columns of a table, as a part of each result line.
fn row_part(table: &TableInfo) -> ResultPart {
    ResultPart::Row {
        names: table.columns.clone(),
        #[cfg(feature = "parquet")]
        schema: table.schema.clone(),
    }
}
