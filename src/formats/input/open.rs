//! Opens the tables of a job: detects their formats, reads their headers and finds their columns.

#[cfg(feature = "parquet")]
use super::arrow;
use super::feed::Source;
use super::info::{Limits, TableInfo};
use super::tables::{OpenTable, Tables};
use crate::columns::TableSize;
use crate::error::{Error, Result};
use crate::formats::cell::DateRules;
use crate::formats::infer::binding::TableBinding;
use crate::formats::infer::resolve;
use crate::formats::names;
use crate::formats::options::{Columns, Input, ReadOptions};
use crate::formats::text::chunker::Chunker;
use crate::formats::text::dialect::{Dialect, NO_DELIMITER, TextFormat, is_delimiter};
use crate::formats::text::guess::Clues;
use crate::formats::text::head::TableHead;
use crate::formats::text::header_lines::HeaderLines;
use crate::formats::text::stream::ByteStream;
use crate::formats::typed::TypedSource;
use crate::job::Job;

/// The text from which the length of rows is estimated.
const SAMPLE_BYTES: usize = 16 << 10;
/// Tables of text shrink by about this much when they are compressed.
const USUAL_COMPRESSION: u64 = 4;

/// An input whose format is known.
enum Opened {
    Text(TableHead),
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    Typed(Box<dyn TypedSource>),
}

#[cfg(feature = "parquet")]
fn typed((source, info): (Box<dyn TypedSource>, TableInfo)) -> (Opened, TableInfo) {
    (Opened::Typed(source), info)
}

/// Opens an input and tells its format from its first bytes.
fn open_input(input: Input, options: &ReadOptions, limits: Limits<'_>) -> Result<(Opened, TableInfo)> {
    let stream = match input {
        Input::Path(path) => ByteStream::of_path(&path)?,
        Input::Stdin => ByteStream::of_reader("standard input".into(), std::io::stdin())?,
        Input::Reader { name, bytes } => ByteStream::of_reader(name, bytes)?,
        #[cfg(feature = "parquet")]
        Input::Arrow(stream) => return Ok(typed(arrow::described(stream.open(), None))),
    };
    let info = TableInfo {
        name: stream.name.clone(),
        size: stream.file.as_ref().map(|(_, size)| *size),
        ..TableInfo::default()
    };
    let stream = stream.decompressed(limits.storage.memory() / 8)?;
    #[cfg(feature = "parquet")]
    if arrow::is_parquet(&stream) {
        return arrow::open_file(stream, info, limits).map(typed);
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
            Opened::Typed(mut source) => {
                info.outline.is_typed = true;
                info.outline.size = source.size(if limits.is_streamed { 0 } else { limits.memory / 4 })?;
                plan.columns = source.columns();
                plan.has_header = true;
                header_lines = HeaderLines::default();
                sources.push(OpenTable { source: Source::Typed(source, 1), layout: None });
            }
            Opened::Text(head) => {
                let is_named_tsv = head.is_named_tsv();
                info.file = head.file.clone();
                let mut table = head.finish(&resolve::sought(job, table, columns), options, limits.storage)?;
                let dialect = table.layout.dialect;
                plan.columns = table.layout.columns.clone();
                plan.has_header = table.layout.has_header;
                info.resembles_header = table.layout.resembles_header;
                plan.format = Some(dialect.format);
                plan.delimiter = (dialect.format == TextFormat::Delimited).then_some(dialect.delimiter);
                info.tab_separated = plan.is_genomic()
                    || (dialect.format != TextFormat::JsonLines && dialect.delimiter == b'\t')
                    || (is_named_tsv && plan.delimiter == Some(NO_DELIMITER));
                header_lines = table.header_lines;
                info.outline.size = text_size(&mut table.rows, dialect, info)?;
                sources.push(OpenTable { source: Source::Text(table.rows, dialect), layout: Some(table.layout) });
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
        #[cfg(feature = "parquet")]
        {
            info.outline.is_whole = arrow::has_whole_coordinates(info, plan);
        }
    }
    for (OpenTable { source, layout }, info) in sources.iter().zip(&info) {
        resolved.warnings.extend(layout.iter().flat_map(|layout| layout.warnings(&info.used)));
        if let Source::Typed(source, _) = source {
            resolved.warnings.extend(source.warnings());
        }
    }
    Ok(Tables::new(info, plans, sources, resolved, header_lines, options, limits))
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

/// About how large a table of text is, unless it is a pipe whose end has not been seen.
fn text_size(chunker: &mut Chunker, dialect: Dialect, info: &TableInfo) -> Result<Option<TableSize>> {
    if info.size.is_none() && !chunker.is_exhausted() {
        return Ok(None);
    }
    let length = if chunker.is_exhausted() { usize::MAX - 1 } else { SAMPLE_BYTES };
    let (sample, is_all) = chunker.peek(length)?;
    let sampled = sample.len() as u64;
    let bytes = match info.size.filter(|_| !is_all) {
        Some(size) if info.file.is_some() => size,
        Some(size) => size.saturating_mul(USUAL_COMPRESSION),
        None => sampled,
    };
    let rows = u128::from(bytes) * u128::from(dialect.count_lines(sample)) / u128::from(sampled.max(1));
    Ok(Some(TableSize { rows: rows as u64, bytes }))
}
