//! A whole job from tables to a table: opens both ends, and has the job's own file here join them
//! to its operator.

mod axis;
mod chart;
mod conflicts;
mod cover;
mod join;
mod join_columns;
mod pair;
mod replay;
mod request;
mod room;

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

pub(super) use request::{JobOptions, Outcome, Request};
use room::Room;

use crate::columns::{Amount, ResultSink, RowEncoding, Sides};
use crate::error::{Error, Result};
use crate::exec::context::{Context, phase};
use crate::exec::plan::favours_index;
use crate::exec::question::Partners;
use crate::formats::input::{self, Inputs, Limits, Tables};
use crate::formats::options::TableInput;
use crate::formats::output::OpenOutput;
use crate::formats::sink::AtomicFile;
use crate::formats::{Destination, WriteOptions};
use crate::job::{Emit, JobKind, Plan};

/// The lists of the files of both tables take up to this much as a fixed cost.
const FREE_LISTINGS: usize = 2 << 20;

/// Does what `request` asks of its `inputs`: the intervals or the log, and then any queries. On failure, an output file
/// is left as it was.
pub(super) fn run(
    mut request: Request,
    inputs: Vec<TableInput>,
    destinations: &mut dyn FnMut() -> Result<Destination>,
) -> Result<Outcome> {
    let Request { job, options, columns, read, write, .. } = &mut request;
    columns.needs_bounds = options.every.is_some() && options.between.is_empty();
    read.needs_names = !write.selected.is_empty();
    let question = join::question(*job, options);
    let measures = question.measure.needs_ends() || question.has_threshold || options.widening(*job).is_some();
    read.needs_final_axes = measures && !options.is_streamed;
    read.measures_union = question.measure.is_of_steps();
    columns.may_lack_weights = question.measure.is_weighted();
    read.widens_by_fraction = options.widening(*job).is_some_and(Amount::has_fraction);
    let paths: Vec<PathBuf> = inputs.iter().flat_map(paths_of).collect();
    let paths: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
    let mut job =
        Attempted { inputs: Inputs::new(inputs), paths: &paths, output: None, is_counted: false, overflowing: None };
    let outcome = job.run(&mut request, destinations);
    let Some(room) = job.overflowing.take() else { return outcome };
    room.require(job.count(&request)?)?;
    job.run(&mut request, destinations)
}

/// What lasts from one attempt at a job to the next.
struct Attempted<'a> {
    inputs: Inputs,
    paths: &'a [&'a Path],
    /// An output stays open until the next attempt has its own, or the reader of a named pipe would see an end.
    output: Option<OpenOutput>,
    /// Its matches are known to have room.
    is_counted: bool,
    /// The last attempt was interrupted, as its matches may not fit in this.
    overflowing: Option<Room>,
}

impl Attempted<'_> {
    fn run(&mut self, request: &mut Request, destinations: &mut dyn FnMut() -> Result<Destination>) -> Result<Outcome> {
        loop {
            match attempt(request, self, destinations()?) {
                // A key such as `parent=id` makes two tables of one.
                Err(error) if self.inputs.attempts.goes_on(&error) => {
                    request.options.is_one_table &= self.inputs.len() == 1
                }
                outcome => return outcome,
            }
        }
    }

    /// The number of pairs that `request` lists.
    fn count(&mut self, request: &Request) -> Result<u64> {
        let options = JobOptions { emits: Some(vec![Emit::Count]), has_header_lines: false, ..request.options.clone() };
        let mut count = Request { options, write: WriteOptions::default(), ..request.clone() };
        // The caller's observer hears of the end of the listing alone.
        count.config.meter = None;
        let output = self.output.take();
        self.is_counted = true;
        let outcome = self.run(&mut count, &mut || Ok(Destination::Writer(Box::new(std::io::sink()))))?;
        self.output = output;
        let lists_once = join::question(request.job, &request.options).partners == Partners::Later;
        Ok(outcome.stats.matches / if lists_once { 2 } else { 1 })
    }
}

/// Runs the job until it ends, or until it has to start again.
fn attempt(request: &Request, attempted: &mut Attempted<'_>, destination: Destination) -> Result<Outcome> {
    let Attempted { inputs, paths, output: opened, is_counted, overflowing } = attempted;
    let paths = *paths;
    let Request { job, options, columns, read, write, config, is_final } = request;
    let job = *job;
    let is_weighted = match job {
        JobKind::Stab | JobKind::Overlap | JobKind::Nearest => {
            conflicts::check(job, options, columns, config)?;
            columns.may_lack_weights || join::question(job, options).needs_weights()
        }
        JobKind::Cover => {
            cover::check_options(options)?;
            columns.weight.is_some()
        }
        JobKind::Pair => {
            pair::check_options(columns)?;
            false
        }
        JobKind::Replay => false,
    };
    opened.take_if(|output| output.is_redirected()).map_or(Ok(()), OpenOutput::take_back)?;
    let mut context = Context::new(config)?;
    context.meter.start_again();
    let for_output = context.memory.set_aside_for_output(&context.storage)?;

    // Open both ends, so that a wrong call costs no work.
    let storage = context.enter(phase::READ, 0);
    let limits = Limits {
        storage: &storage,
        meter: &context.meter.clone(),
        threads: context.threads,
        memory: context.memory.for_reading(context.threads),
        is_streamed: options.is_streamed,
    };

    let mut tables = input::open(job, inputs, columns, is_weighted, read, limits)?;
    input::narrow_rows(&mut tables.info, &write.selected);
    set_aside_listings(&mut context, &tables)?;
    let default_tab = tables.info.last().is_some_and(|table| table.tab_separated);
    let destination = if *is_final { last_attempt_once_taken(destination, inputs) } else { destination };
    let file = if let Destination::Path(path) = &destination { Some(path.clone()) } else { None };
    let output = opened.insert(OpenOutput::open(destination, write, paths, default_tab, context.threads, for_output)?);
    if !options.is_streamed {
        output.claim_redirection();
    }
    divide_memory(&mut context, job, options, &tables, output.encoding())?;
    let plot = options.plot.as_deref().map(|path| AtomicFile::create_apart_from(path, paths)).transpose()?;
    let used = tables.info.iter().map(|table| table.used.clone()).collect();

    let mut svg = None;
    let ran = match job {
        JobKind::Stab | JobKind::Overlap | JobKind::Nearest => {
            let room = Room::of(&context, &join::question(job, options), &tables, output, file.as_deref());
            // Rectangles can be counted only by listing them.
            let room = room.filter(|_| !*is_counted && !is_final && (job == JobKind::Stab || !tables.is_timed));
            context.match_limit = room.as_ref().map(|room| room.limit);
            let ran = join::run(&mut context, &mut tables, job, options, *is_final, output);
            *overflowing = room.filter(|_| context.is_interrupted.load(Relaxed));
            ran
        }
        JobKind::Cover => {
            cover::run(&context, &mut tables, options, read, limits, output).map(|plot| svg = plot).map(|()| None)
        }
        JobKind::Pair => pair::run(&context, &mut tables, output),
        JobKind::Replay => replay::run(&context, &mut tables, options, read.skip_bad, output),
    };
    let is_unread = |error: &Error| options.outlives_reader && error.is_closed_pipe();
    if ran.as_ref().is_err_and(is_unread) {
        return Ok(Outcome { stats: context.stats(), warnings: Vec::new(), columns: used });
    }
    let warning = ran?;
    let warnings = tables.into_warnings().into_iter().chain(warning).collect();

    // The caller's last chance to cancel: an input may have ended only because its producer was stopped.
    context.meter.finish();
    context.storage.check()?;
    if let Some((file, svg)) = plot.zip(svg) {
        file.finish_with(svg.as_bytes())?;
    }
    if let Some(Err(error)) = opened.take().map(OpenOutput::finish)
        && !is_unread(&error)
    {
        return Err(error);
    }
    Ok(Outcome { stats: context.stats(), warnings, columns: used })
}

/// A batch that the caller has been given cannot be taken back.
fn last_attempt_once_taken(destination: Destination, inputs: &Inputs) -> Destination {
    #[cfg(feature = "parquet")]
    if let Destination::Batches(mut take) = destination {
        let attempts = inputs.attempts.clone();
        return Destination::Batches(Box::new(move |batch| {
            attempts.commit();
            take(batch)
        }));
    }
    let _ = inputs;
    destination
}

/// Moves memory between the pool and the job, now that the sizes of the tables and the `encoding` of the result are
/// known.
fn divide_memory(
    context: &mut Context,
    job: JobKind,
    options: &JobOptions,
    tables: &Tables,
    encoding: RowEncoding,
) -> Result<()> {
    let outlines = Sides { intervals: tables.info[0].outline, queries: tables.info[tables.info.len() - 1].outline };
    let plan = context.implied_plan(options.plan, options.is_streamed);
    let is_join = matches!(job, JobKind::Stab | JobKind::Overlap | JobKind::Nearest);
    let has_columns = encoding == RowEncoding::Typed && (is_join || job == JobKind::Pair);
    let Context { storage, memory, .. } = context;
    memory.grow(storage.expect(tables.info.iter().filter_map(|table| table.size).sum()));
    if has_columns || (is_join && favours_index(plan, options.is_streamed, outlines)) {
        memory.grow(storage.favour_working_memory());
    }
    let largest = tables.info.iter().map(|table| table.outline.size.map_or(u64::MAX, |size| size.bytes)).max();
    // An index that has to be built needs the memory more.
    let may_keep_columns = has_columns && matches!(plan, Plan::Auto | Plan::Tree) && !options.is_streamed;
    largest
        .filter(|_| may_keep_columns)
        .map_or(Ok(()), |bytes| memory.set_aside_for_columns(storage, tables.info.len(), bytes))
}

/// With `-` for standard input.
fn paths_of(input: &TableInput) -> Vec<PathBuf> {
    if matches!(input, TableInput::Stdin) { vec!["-".into()] } else { input.paths().to_vec() }
}

/// Sets aside what the lists of very many files take.
fn set_aside_listings(context: &mut Context, tables: &Tables) -> Result<()> {
    let bytes = tables.info.iter().map(|table| table.listing_bytes()).sum::<usize>().saturating_sub(FREE_LISTINGS);
    if bytes > context.memory.for_resident() {
        return Err(Error::Input("the list of the input files takes too much memory: give more with --memory".into()));
    }
    context.memory.set_aside(&context.storage, bytes).map(drop)
}
