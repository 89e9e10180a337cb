//! Parses the chunks of a table on all threads, and passes each on once it has been checked.
//!
//! ```text
//! source -> parse, under the schema -> check, in row order -> work, on the same thread
//! ```

use std::sync::Mutex;

use super::checker::{Checker, Place};
use super::feed::{Feed, RawChunk};
use super::info::{Limits, TableInfo};
use super::parts::Parts;
use super::setup::CutChunk;
use super::sieve;
use super::tables::Table;
use crate::columns::{BoundsFilter, Chunk, Column, RowEncoding, ScanCounts};
use crate::error::{Result, TableError};
use crate::formats::infer::binding::Role;
use crate::formats::infer::evidence::FileId;
use crate::formats::infer::parse::{Parsed, parse};
use crate::formats::infer::sample::Sample;
use crate::formats::infer::summary::SummaryReader;
use crate::formats::infer::written::{self, TypedCell, TypedRows};
use crate::formats::remarks::counted;
use crate::formats::text::grid::CellBuffers;
use crate::formats::typed::Cells;
use crate::pipeline::{Gate, Spares, Turn, in_turns, lock};

const SKIP_BAD: &str = " (--skip-bad leaves bad rows out)";

pub(super) type ChunkWork<'a> = &'a (dyn Fn(Chunk<'_>) -> Result<()> + Sync);

/// How far the reading of a table has come.
#[derive(Default)]
pub(super) struct Tally {
    pub counts: ScanCounts,
    /// The part that the last rows were of.
    part: Option<usize>,
    first_bad_row: Option<TableError>,
    pub bad_rows: usize,
    missing_durations: usize,
}

impl Tally {
    /// What to say of the table `name`, once all its rows are read.
    pub fn warnings(&self, name: &str) -> impl Iterator<Item = String> + use<> {
        let missing_durations = (self.missing_durations > 0).then(|| {
            let rows = counted(self.missing_durations as u64, "row")
                + if self.missing_durations == 1 { " has" } else { " have" };
            format!(
                "{name}: {rows} no duration; such rows match nothing, but with --missing running they are unbounded"
            )
        });
        let skipped = self.first_bad_row.as_ref().map(|first| {
            let first = first.message(|option| format!("--{}", option.replace('_', "-")));
            format!("skipped {} of {name}; the first: {first}", counted(self.bad_rows as u64, "bad row"))
        });
        missing_durations.into_iter().chain(skipped)
    }
}

/// All that the threads share while they read one table.
pub(super) struct TableReader<'a> {
    /// The place of the table among those of the job.
    pub number: usize,
    pub table: &'a Table,
    pub info: &'a TableInfo,
    pub checker: &'a Checker,
    pub encoding: Option<RowEncoding>,
    pub limits: Limits<'a>,
    pub chunk_bytes: usize,
    /// What the chunks under way leave of the memory for reading.
    pub spare_memory: usize,
    /// The buffers of chunks of text that are done with.
    pub spare_text: Mutex<Vec<Vec<u8>>>,
}

impl TableReader<'_> {
    /// Gives `work` all chunks of `feed` that `filter` does not rule out.
    pub fn read(&self, mut feed: Feed, filter: Option<BoundsFilter<'_>>, work: ChunkWork<'_>) -> Result<()> {
        let spare_cells = Spares::new();
        let summaries = filter.zip(SummaryReader::new(&self.table.binding));
        let is_needed = summaries.map(|(filter, reader)| move |cells: &[Cells]| self.is_needed(&reader, cells, filter));
        // While a chunk that a long row has swollen is under way, it holds this and no other is read.
        let long_row = Mutex::new(());
        let is_swollen = |bytes: usize| bytes > 2 * self.chunk_bytes;
        let mut next = || {
            let permit = lock(&long_row);
            let task = feed.next(self, is_needed.as_ref().map(|it| it as _))?;
            Ok(task.map(|task| (is_swollen(task.text_bytes).then_some(permit), task)))
        };
        in_turns(self.limits.storage, self.limits.threads, &mut next, &|(permit, task), turn| {
            let raw = (task.decode)()?;
            let passed_over = if let RawChunk::Typed(batch, _) = &raw { batch.passed_over } else { 0 };
            let pass_on = |chunk: CutChunk<'_>| {
                let (mut parsed, values) = self.parse(&chunk, Some(turn))?;
                let first_row = self.count(&mut parsed, passed_over)?;
                let columns = parsed.columns;
                let axes = self.checker.axes();
                turn.pass(Gate::Check);
                // A fraction may have changed how the filter has to round.
                let filter = filter.filter(|_| !axes.position.is_real());
                if columns.len == 0 || filter.is_some_and(|filter| sieve::rules_out(&columns, filter)) {
                    return Ok(());
                }
                let typed = TypedRows { texts: chunk.rows, cells: &self.info.typed_cells, values };
                let rows = if typed.cells.is_empty() { chunk.rows } else { &typed };
                work(Chunk { first_row, columns, rows, axes, turn })
            };
            if permit.is_some() {
                return task.setup.with_cells(&raw, &mut CellBuffers::default(), pass_on);
            }
            spare_cells.with(CellBuffers::default, |cells| task.setup.with_cells(&raw, cells, pass_on))?;
            if let RawChunk::Text(chunk) = raw
                && !is_swollen(chunk.bytes.capacity())
            {
                lock(&self.spare_text).push(chunk.bytes);
            }
            Ok(())
        })
    }

    /// Whether the rows that `summary` stands for have to be read.
    fn is_needed(&self, reader: &SummaryReader, summary: &[Cells], filter: BoundsFilter<'_>) -> bool {
        let schema = self.checker.evidence().schema(FileId { table: self.number, part: 0 }, &self.table.binding);
        let Some(mut summary) = reader.read(summary, &schema) else { return true };
        // Only values of the other table's class can be placed among them.
        let is_stray = Role::ALL.into_iter().zip(&summary.findings).any(|(role, seen)| {
            seen.class.is_some() && role != Role::Weight && seen.class != self.checker.evidence().class(role.axis())
        });
        is_stray || filter(&mut summary.bounds)
    }

    /// Parses and checks a chunk, and reads the values of its typed cells. It returns in its `turn`.
    pub fn parse(&self, chunk: &CutChunk<'_>, turn: Option<&Turn<'_>>) -> Result<(Parsed, Vec<Column>)> {
        let CutChunk { part, ref view, .. } = *chunk;
        let id = FileId { table: self.number, part };
        loop {
            let schema = self.checker.evidence().schema(id, view.plan);
            let mut parsed = parse(view, &schema, chunk.faults.clone())?;
            let read = |cell: &TypedCell| written::read(view, cell.role, &schema, &parsed.columns.skipped);
            let (values, needs): (Vec<_>, Vec<_>) = self.info.typed_cells.iter().map(read).unzip();
            turn.map_or(Ok(()), |turn| turn.wait(Gate::Check))?;
            if let Some(stranger) =
                chunk.stranger.as_ref().filter(|_| self.encoding.is_some() && self.info.selected.is_none())
            {
                return Err(self.checker.attempts.survey_json(stranger));
            }
            // The cells of a row that has too many or too few are in the wrong columns, and would show false types.
            if let Some(error) =
                parsed.bad_row.take_if(|_| chunk.faults.rows.contains(&0) && !view.plan.options.skip_bad)
            {
                return Err(error.advise(SKIP_BAD).into());
            }
            let last_part = &mut lock(&self.table.tally).part;
            let place = match *last_part {
                _ if view.len == 0 || *last_part == Some(part) => Place::Later,
                None => Place::TopOfTable,
                Some(_) => Place::TopOfFile,
            };
            if self.checker.accepts(
                id,
                &Sample { view, parsed: &parsed.columns, findings: &parsed.findings },
                &schema,
                place,
            )? {
                *last_part = Some(part).filter(|_| view.len > 0).or(*last_part);
                parsed.columns.lines.iter_mut().for_each(|line| *line += Parts::base(part));
                self.checker.add_needs(self.number, view.plan, &self.info.typed_cells, &needs)?;
                return Ok((parsed, values));
            }
        }
    }

    /// Counts the rows of a chunk in its turn, and gives the number of the first.
    fn count(&self, parsed: &mut Parsed, passed_over: u64) -> Result<u64> {
        let is_strict = !self.table.binding.options.skip_bad && self.checker.frozen.is_some();
        if let Some(error) = parsed.bad_row.take_if(|_| is_strict) {
            return Err(error.advise(SKIP_BAD).into());
        }
        let tally = &mut *lock(&self.table.tally);
        tally.first_bad_row = tally.first_bad_row.take().or(parsed.bad_row.take());
        tally.bad_rows += parsed.columns.skipped.len();
        tally.missing_durations += parsed.missing_durations;
        tally.counts.passed_over = tally.counts.passed_over.saturating_add(passed_over);
        let first_row = tally.counts.rows.saturating_add(passed_over);
        tally.counts.rows = first_row.saturating_add(parsed.columns.len as u64);
        Ok(first_row)
    }
}
