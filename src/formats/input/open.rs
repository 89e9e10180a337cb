//! Opens the tables of a job: detects their formats, reads their headers and finds their columns.

use std::sync::Arc;

#[cfg(feature = "parquet")]
use super::arrow;
use super::checker::Checker;
use super::feed::{Feed, RowSource};
use super::info::{Limits, TableInfo};
use super::rewind::Inputs;
use super::setup::set_dialect;
use super::survey::{GivenFormat, OpenTable, SurveyedTable};
use super::tables::{Table, Tables};
use super::union::TableColumns;
use crate::error::{Error, Result};
use crate::formats::infer::binding::TableBinding;
use crate::formats::infer::resolve;
use crate::formats::input_format::InputFormat;
use crate::formats::names::{self, Sought};
use crate::formats::options::{ColumnOptions, ReadOptions, TableSetting};
use crate::formats::text::dialect::{TextFormat, is_delimiter};
use crate::formats::text::guess::Clues;
use crate::formats::text::header_lines::HeaderLines;
use crate::job::JobKind;

fn check_options(options: &ReadOptions) -> Result<()> {
    let problem = if options.delimiter.is_some_and(|delimiter| !is_delimiter(delimiter)) {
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
    job: JobKind,
    inputs: &mut Inputs,
    columns: &ColumnOptions,
    weighted: bool,
    job_options: &ReadOptions,
    limits: Limits<'_>,
) -> Result<Tables> {
    let mut options = job_options.of_tables(inputs.given())?;
    options.resize(inputs.len(), options[0].clone());
    for (table, options) in options.iter_mut().enumerate() {
        options.needs_names |= columns.has_named(table);
    }
    options.iter().try_for_each(check_options)?;
    resolve::check_options(job, columns)?;
    let mut plans = options.iter().map(TableBinding::new).collect::<Result<Vec<_>>>()?;
    plans.iter_mut().skip(inputs.given()).for_each(|copy| copy.is_copy = true);
    // Only the last table is answered row by row.
    let last = inputs.len() - 1;
    let limits_of = |table| Limits { is_streamed: limits.is_streamed && table == last, ..limits };
    let opened = options
        .iter()
        .enumerate()
        .map(|(table, options)| OpenTable::new(inputs.rewind(table, limits.storage)?, options, limits_of(table)));
    let mut opened = opened.collect::<Result<Vec<_>>>()?;

    give_formats(&mut opened, &options, job_options)?;
    let sought: Vec<_> = (0..opened.len()).map(|table| resolve::sought(job, table % inputs.given(), columns)).collect();
    let clues = guess_formats(job, &mut opened, &sought, columns, &options)?;

    // Read the top of each file for its columns.
    let attempts = inputs.attempts.clone();
    let mut info = Vec::new();
    let mut contents = Vec::new();
    let mut last_header_lines = HeaderLines::default();
    #[cfg_attr(not(feature = "parquet"), expect(unused_mut))]
    let mut warnings = Vec::new();
    for (table, (opened, plan)) in opened.into_iter().zip(&mut plans).enumerate() {
        let surveys_json = attempts.surveys_json() && !limits_of(table).is_streamed;
        let SurveyedTable { parts, mut source, size, header_lines } =
            opened.survey(&clues[table], surveys_json, limits)?;
        if parts.shapes.iter().any(|shape| shape.format() == Some(TextFormat::JsonLines))
            && !limits_of(table).is_streamed
        {
            attempts.note_json();
        }
        if let RowSource::Text(rows) = &mut source
            && rows.dialect.format == TextFormat::JsonLines
            && surveys_json
            && let Some(again) =
                OpenTable::new(inputs.rewind(table, limits.storage)?, &options[table], limits)?.first.text()
        {
            // The survey has used up the first file.
            again.rows.dialect = rows.dialect;
            again.rows.skip_to(rows.offset)?;
            std::mem::swap(&mut **rows, &mut again.rows);
        }
        let table_columns = TableColumns::of(&parts)?;
        plan.name = parts.name.clone();
        plan.columns = table_columns.names.clone();
        plan.has_header = parts.shapes.iter().any(|shape| shape.has_header);
        plan.has_no_features =
            parts.shapes.iter().all(|shape| shape.layout.as_ref().is_some_and(|it| it.has_no_features));
        set_dialect(plan, parts.shapes[0].layout.as_ref());
        info.push(TableInfo::new(Arc::new(parts), table_columns.width, size));
        #[cfg(feature = "parquet")]
        if let Some(schema) = arrow::common_schema(&info[table].parts, &table_columns, &mut warnings)? {
            plan.closed_pairs = arrow::closed_pairs(&schema);
            info[table].outline.is_typed = true;
            info[table].schema = Some(schema);
        }
        contents.push((table_columns, Feed::new(source)));
        last_header_lines = header_lines;
    }

    // Give the columns their uses.
    if job == JobKind::Overlap && plans.len() == 1 && resolve::has_crossed_key(&plans[0], &columns.keys)? {
        return Err(inputs.repeat(limits.storage)?);
    }
    let closed = resolve::resolve(job, &mut plans, columns, weighted, job_options.closed)?;
    let mut tables = Vec::new();
    for ((binding, info), (columns, feed)) in plans.into_iter().zip(&mut info).zip(contents) {
        info.set_columns(&binding, job);
        let operation = binding.operation.map(|column| ("operation", column));
        columns.require(&info.parts, &info.used.iter().copied().chain(operation).collect::<Vec<_>>())?;
        info.parts.shapes[0]
            .layout
            .as_ref()
            .map_or(Ok(()), |layout| layout.refuse_possible_bed(&info.name, &info.used))?;
        tables.push(Table { binding, columns, tally: Default::default(), feed: Some(feed).into() });
    }
    let checker = Checker { attempts, closed, frozen: None };
    let mut tables = Tables::new(tables, info, checker, limits);
    tables.header_lines = last_header_lines;
    tables.warnings = warnings;
    Ok(tables)
}

/// Applies `--input-format`. Given for all tables, it spares one that tells another format, unless all do.
fn give_formats(opened: &mut [OpenTable], options: &[ReadOptions], job_options: &ReadOptions) -> Result<()> {
    let agrees = |table: &mut OpenTable, format| match table.first.text() {
        Some(text) => text.agrees_with(format),
        None => format == InputFormat::Parquet,
    };
    let suits_none = job_options.input_format.is_some_and(|format| !opened.iter_mut().any(|it| agrees(it, format)));
    for (index, (table, options)) in opened.iter_mut().zip(options).enumerate() {
        let is_own = (job_options.exceptions.iter())
            .any(|(table, setting)| *table as usize == index && matches!(setting, TableSetting::InputFormat(_)));
        table.given_format = options.input_format.map(|format| GivenFormat { format, overrules: is_own || suits_none });
        table.given_format.map_or(Ok(()), |given| given.apply(&mut table.first))?;
    }
    Ok(())
}

/// Finds which of the one or two tables are genomic although their names do not say so. Gives what each was
/// judged by.
fn guess_formats<'a>(
    job: JobKind,
    opened: &mut [OpenTable],
    sought: &'a [Vec<Sought<'a>>],
    columns: &'a ColumnOptions,
    options: &'a [ReadOptions],
) -> Result<Vec<Clues<'a>>> {
    let clues = |opened: &mut [OpenTable], table: usize| {
        let partner: Option<TextFormat> =
            opened.get_mut(1 - table).and_then(|it| it.first.text()?.format.filter(|format| format.is_genomic()));
        let first_key = columns.keys.first().map(|key| names::key_side(key, table));
        Clues {
            sought: &sought[table],
            first_key,
            partner,
            options: &options[table],
            may_be_genomic: !job.reads_events(),
        }
    };
    // The first table twice, because what one file turns out to be says what to expect of the other.
    for table in (0..opened.len()).chain([0]) {
        let clues = clues(opened, table);
        if let Some(text) = opened[table].first.text() {
            text.guess_genomic(&clues)?;
        }
    }
    Ok((0..opened.len()).map(|table| clues(opened, table)).collect())
}
