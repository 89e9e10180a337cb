//! From files and pipes to [`ParsedChunk`] chunks.
//!
//! `text` and the sources behind `typed` find the cells, `infer` says what they are, and `read`
//! runs both on all threads.

#[cfg(feature = "parquet")]
mod arrow;
mod feed;

#[cfg(any(test, fuzzing))]
pub(crate) mod probe;
mod raw_chunk;
mod read;

use std::fs::File;
use std::sync::{Arc, Mutex};

use super::options::{Columns, Input, Job, ReadOptions};

use super::cell::DateRules;
use super::infer::binding::{Axis, Role, TableBinding};
use super::infer::evidence::TypeInference;
use super::infer::resolve::{self, Resolved};
use super::names;
use super::text::dialect::{NO_DELIMITER, TextFormat, is_delimiter};
use super::text::guess::Clues;
use super::text::head::TableHead;
use super::text::header_lines::HeaderLines;
use super::text::layout::Layout;
use super::text::rows::RowForm;
use super::text::stream::ByteStream;
use super::typed::{Selection, TypedSource, Wanted};
use crate::columns::{Closed, CoordinateType, ParsedChunk, RowEncoding};
use crate::error::{Error, Result};
use feed::{Buffers, Feed, Source};
use read::{ParseSetup, Parser, Sequencer};
use slabtree_storage::Storage;

/// A chunk of text has between these many bytes. The greatest stays in the cache while it is parsed.
const LEAST_CHUNK: usize = 64 << 10;
const GREATEST_CHUNK: usize = 512 << 10;
/// With its offsets, values, rows and what is prepared of them, a chunk takes up to this many times
/// its bytes.
const SWELLING: usize = 10;
/// A Parquet file below this size is not worth starting threads for.
const TINY_FILE: u64 = 4096;

/// What reading may use.
#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    pub storage: &'a Storage,
    pub threads: usize,
    /// The most that is held at once, apart from fixed costs and one long row.
    pub memory: usize,
}

/// What is known of a table before its rows are read.
#[derive(Clone, Debug, Default)]
pub(crate) struct TableInfo {
    /// The name by which messages call it.
    pub name: String,
    /// `column1`, `column2` and so on when there is no header.
    pub columns: Vec<String>,
    pub has_header: bool,
    /// Results are then TSV by default.
    pub tab_separated: bool,
    /// Bytes on disk, unless it is a pipe.
    pub size: Option<u64>,
    /// The file that [`Rows::InFile`](super::parsed::Rows::InFile) refers to.
    pub file: Option<Arc<File>>,
    pub key_columns: Vec<usize>,
    pub start: Option<usize>,
    pub end: Option<usize>,
    /// The column of a log's ids.
    pub id: Option<usize>,
    /// Each column that is used, with the option that can choose it.
    pub used: Vec<(&'static str, usize)>,
    /// The types of the columns, if the table has any.
    #[cfg(feature = "parquet")]
    pub schema: Option<arrow_schema::SchemaRef>,
}

/// What is known only once all rows are read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Findings {
    pub position: CoordinateType,
    pub time: CoordinateType,
    pub closed: Closed,
    pub warnings: Vec<String>,
}

/// An input whose format is known.
enum Opened {
    Text(TableHead),
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    Typed(Box<dyn TypedSource>),
}

/// The open tables of a job: the intervals or the log, then the queries or ranges.
pub(crate) struct Tables {
    pub info: Vec<TableInfo>,
    /// Intervals have lifetimes, and queries a time.
    pub timed: bool,
    pub keyed: bool,
    /// What stands above the rows of the last table, if it is genomic.
    pub header_lines: HeaderLines,
    plans: Vec<TableBinding>,
    /// With the layout of each that is text.
    sources: Vec<(Source, Option<Layout>)>,
    resolved: Resolved,
    options: ReadOptions,
    storage: Storage,
    threads: usize,
    memory: usize,
}

/// Opens an input and tells its format from its first bytes.
fn open_input(input: Input, options: &ReadOptions, limits: Limits<'_>) -> Result<(Opened, TableInfo)> {
    let stream = match input {
        Input::Path(path) => ByteStream::of_path(&path)?,
        Input::Stdin => ByteStream::of_reader("standard input".into(), std::io::stdin())?,
        Input::Reader { name, bytes } => ByteStream::of_reader(name, bytes)?,
        #[cfg(feature = "parquet")]
        Input::Arrow(stream) => return Ok(arrow::opened(stream.open(), None)),
    };
    let info = TableInfo {
        name: stream.name.clone(),
        size: stream.file.as_ref().map(|(_, size)| *size),
        ..TableInfo::default()
    };
    let stream = stream.decompressed(limits.storage.memory() / 8)?;
    #[cfg(feature = "parquet")]
    if arrow::is_parquet(&stream) {
        return arrow::open_file(stream, info, limits);
    }
    Ok((Opened::Text(TableHead::new(stream, options)?), info))
}

fn check_options(inputs: &[Input], options: &ReadOptions) -> Result<()> {
    let problem = if inputs.iter().filter(|input| matches!(input, Input::Stdin)).count() > 1 {
        "only one of the files can be standard input"
    } else if options.delimiter.is_some_and(|delimiter| !is_delimiter(delimiter)) {
        "--delimiter must be one ASCII character, and not a letter, a digit, a quote or a line end"
    } else if options.decimal_mark.is_some_and(|mark| mark != b'.' && mark != b',') {
        "--decimal-mark must be . or ,"
    } else {
        return Ok(());
    };
    Err(Error::Usage(problem.into()))
}

/// Detects formats, reads headers and finds the columns that `job` needs.
pub(crate) fn open(
    job: Job,
    inputs: Vec<Input>,
    columns: &Columns,
    weighted: bool,
    options: &ReadOptions,
    limits: Limits<'_>,
) -> Result<Tables> {
    check_options(&inputs, options)?;
    resolve::check_options(job, columns)?;
    let dates = DateRules::new(options.date_format.as_deref(), options.timezone.as_deref())?;
    let opened = inputs.into_iter().map(|input| open_input(input, options, limits));
    let (mut opened, mut info): (Vec<_>, Vec<_>) = opened.collect::<Result<_>>()?;

    if job != Job::Replay {
        guess_formats(job, &mut opened, columns, options)?;
    }

    // Read the top of each table for its columns.
    let mut plans = Vec::new();
    let mut sources = Vec::new();
    let mut header_lines = HeaderLines::default();
    for (table, (opened, info)) in opened.into_iter().zip(&mut info).enumerate() {
        let mut plan = TableBinding {
            name: info.name.clone(),
            dates: dates.clone(),
            missing: options.missing,
            ignore_chr: options.ignore_chr,
            ..TableBinding::default()
        };
        match opened {
            Opened::Typed(source) => {
                plan.columns = source.columns();
                plan.has_header = true;
                header_lines = HeaderLines::default();
                sources.push((Source::Typed(source, 1), None));
            }
            Opened::Text(head) => {
                let is_named_tsv = head.is_named_tsv();
                info.file = head.file.clone();
                let table = head.finish(&resolve::sought(job, table, columns), options, limits.storage)?;
                let dialect = table.layout.dialect;
                plan.columns = table.layout.columns.clone();
                plan.has_header = table.layout.has_header;
                plan.format = Some(dialect.format);
                plan.delimiter = (dialect.format == TextFormat::Delimited).then_some(dialect.delimiter);
                info.tab_separated = plan.is_genomic()
                    || (dialect.format != TextFormat::JsonLines && dialect.delimiter == b'\t')
                    || (is_named_tsv && plan.delimiter == Some(NO_DELIMITER));
                header_lines = table.header_lines;
                sources.push((Source::Text(table.rows, dialect), Some(table.layout)));
            }
        }
        plans.push(plan);
    }

    // Give the columns their uses.
    let mut resolved = resolve::resolve(job, &mut plans, columns, weighted, options.closed)?;
    #[cfg(feature = "parquet")]
    arrow::check_types(&info, &plans, options)?;
    for (plan, info) in plans.iter().zip(&mut info) {
        info.set_columns(plan, job);
    }
    for ((source, layout), info) in sources.iter().zip(&info) {
        resolved.warnings.extend(layout.iter().flat_map(|layout| layout.warnings(&info.used)));
        if let Source::Typed(source, _) = source {
            resolved.warnings.extend(source.warnings());
        }
    }
    Ok(Tables {
        timed: resolved.timed,
        keyed: info.iter().any(|info| !info.key_columns.is_empty()),
        info,
        header_lines,
        plans,
        sources,
        resolved,
        options: options.clone(),
        storage: limits.storage.clone(),
        threads: limits.threads,
        memory: limits.memory,
    })
}

/// Finds which of the one or two tables are genomic although their names do not say so.
fn guess_formats(job: Job, opened: &mut [Opened], columns: &Columns, options: &ReadOptions) -> Result<()> {
    // The first table twice, because what one file turns out to be says what to expect of the other.
    for table in (0..opened.len()).chain([0]) {
        let partner = opened.get(1 - table).and_then(|other| match other {
            Opened::Text(head) => head.genomic_format(),
            Opened::Typed(_) => None,
        });
        if let Some(Opened::Text(head)) = opened.get_mut(table) {
            let first_key = columns.keys.first().map(|key| names::key_side(key, table));
            head.guess_genomic(&Clues { sought: &resolve::sought(job, table, columns), first_key, partner, options })?;
        }
    }
    Ok(())
}

impl TableInfo {
    /// Takes over the columns and their uses from a plan that is resolved.
    fn set_columns(&mut self, plan: &TableBinding, job: Job) {
        self.columns = plan.columns.clone();
        self.has_header = plan.has_header;
        self.start = plan.column(Role::Start);
        self.end = plan.column(Role::End);
        let roles = Role::ALL.into_iter().filter_map(|role| Some((role.option(), plan.column(role)?)));
        self.used = roles.chain(plan.keys.iter().map(|&column| ("key", column))).collect();
        match job {
            Job::Replay => self.id = plan.keys.first().copied(),
            Job::Stab | Job::Overlap | Job::Cover => self.key_columns = plan.keys.clone(),
        }
    }
}

impl Tables {
    /// Reads all rows: table 0, then table 1.
    ///
    /// `prepare` runs on a worker, and `deliver` on this thread in row order. A chunk may be
    /// prepared a second time, its first result being dropped; so may one whose values cannot be
    /// compared with others, which then ends the reading. No chunk is empty. `progress` gets the
    /// input bytes consumed since its last call.
    pub fn read<P: Send>(
        self,
        encodings: &[Option<RowEncoding>],
        progress: &(dyn Fn(u64) + Sync),
        prepare: &(dyn Fn(usize, &mut ParsedChunk) -> P + Sync),
        deliver: &mut dyn FnMut(usize, P) -> Result<()>,
    ) -> Result<Findings> {
        // Two threads with the least chunks are a fixed cost.
        let threads = self.threads.min((self.memory / (SWELLING * LEAST_CHUNK)).saturating_sub(2).max(2));
        let chunk_bytes = (self.memory / (SWELLING * (threads + 2))).clamp(LEAST_CHUNK, GREATEST_CHUNK);
        self.read_in_chunks(threads, chunk_bytes, encodings, progress, prepare, deliver)
    }

    fn read_in_chunks<P: Send>(
        self,
        threads: usize,
        chunk_bytes: usize,
        encodings: &[Option<RowEncoding>],
        progress: &(dyn Fn(u64) + Sync),
        prepare: &(dyn Fn(usize, &mut ParsedChunk) -> P + Sync),
        deliver: &mut dyn FnMut(usize, P) -> Result<()>,
    ) -> Result<Findings> {
        let Self { info, plans, sources, resolved, options, storage, memory, .. } = self;
        let buffers = Buffers::new(chunk_bytes, memory / SWELLING);
        let mut feed = Feed { sources: Default::default(), buffers: &buffers, progress };

        // Tell each source what is wanted of it. Tiny tables are read on this thread, unless a test has asked
        // for small chunks.
        let mut shapes = Vec::new();
        let mut is_tiny = chunk_bytes >= LEAST_CHUNK;
        for (table, (mut source, layout)) in sources.into_iter().enumerate() {
            let plan = &plans[table];
            let info = &info[table];
            let encoding = encodings.get(table).copied().flatten();
            let values = plan.value_columns().map(|column| Wanted { column, as_text: false });
            let texts = plan.text_columns().map(|column| Wanted { column, as_text: true });
            let wanted: Vec<_> = values.chain(texts).collect();
            is_tiny &= match &mut source {
                Source::Text(chunker, _) => chunker.is_exhausted(),
                Source::Typed(source, _) => {
                    source.select(&Selection { wanted: &wanted, encoding, only_column: info.id, chunk_bytes })?;
                    info.size.is_some_and(|size| size < TINY_FILE)
                }
            };
            let form =
                encoding.map(|encoding| RowForm { encoding, only_column: info.id, in_file: info.file.is_some() });
            shapes.push(match layout {
                Some(layout) => ParseSetup::Text(layout.for_reading(wanted.iter().map(|it| it.column), encoding), form),
                None => ParseSetup::Typed(wanted, encoding.is_some()),
            });
            feed.sources.push_back((table, source));
        }

        // Parse on the workers, and judge and deliver here.
        let parser = Parser {
            storage: &storage,
            plans: &plans,
            shapes: &shapes,
            buffers: &buffers,
            skip_bad: options.skip_bad,
            prepare,
            beliefs: Mutex::default(),
        };
        let inquiry = TypeInference::new(&plans, options.decimal_mark);
        let remarks = plans.iter().map(|_| Default::default()).collect();
        let mut judge = Sequencer { parser: &parser, inquiry, remarks, parked: None, deliver };
        judge.read(if is_tiny { 1 } else { threads }, || feed.next())?;

        // Gather what only all rows together show.
        let Sequencer { inquiry, remarks, .. } = judge;
        let mut warnings = resolved.warnings;
        warnings.extend(inquiry.warnings());
        warnings.extend(remarks.into_iter().zip(&plans).flat_map(|(remarks, plan)| remarks.warnings(&plan.name)));
        let position = inquiry.kind(Axis::Position);
        let closed =
            resolved.closed.unwrap_or(if position == CoordinateType::Address { Closed::Both } else { Closed::Left });
        Ok(Findings { position, time: inquiry.kind(Axis::Time), closed, warnings })
    }
}
