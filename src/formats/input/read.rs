//! Parses the chunks of a table on all threads, and passes each on once its meaning is certain.
//!
//! ```text
//! source -> parse, under the    -> judge, in row order -> work, on the same thread
//!           types of that moment     |   |
//!             ^                      |   +- an inference that it used has changed: parsed again at once
//!             +-- parked in scratch -+      a doubt has no answer yet: it and all after it wait
//! ```

use std::sync::Mutex;

use slabtree_storage::{Reader, Storage};

use super::feed::{Feed, Parked};
use super::parts::Parts;
use super::raw_chunk::RawChunk;
use super::sequencer::{ChunkFindings, Sequencer, Verdict};
use super::setup::{PartSetup, TableSetup, TextSetup};
use super::sieve;
use super::source::ChunkBuffers;
use crate::columns::{BoundsFilter, Chunk, ChunkRows, ParsedChunk, Strings};
use crate::error::Result;
use crate::formats::infer::binding::TableBinding;
use crate::formats::infer::parse::parse;
use crate::formats::infer::sequences::SequenceNames;
use crate::formats::infer::summary::SummaryReader;
use crate::formats::infer::survey::ChunkSurvey;
use crate::formats::infer::view::{ChunkCells, ChunkView};
use crate::formats::remarks::Remarks;
use crate::formats::text::grid::{CellBuffers, CellGrid};
use crate::formats::text::rows::TextRows;
use crate::formats::typed::{Cells, WantedColumn};
use crate::pipeline::{Gate, Spares, Turn, in_turns, lock};

/// A chunk of text has at least this many bytes.
pub(super) const LEAST_CHUNK: usize = 64 << 10;
/// A table of so few bytes is one chunk with any memory.
const SMALL_TABLE: usize = LEAST_CHUNK / 2;

/// All that the threads share while they read one table.
pub(super) struct TableReader<'a> {
    pub storage: &'a Storage,
    pub bindings: &'a [TableBinding],
    pub table: usize,
    pub setup: &'a TableSetup<'a>,
    /// The columns that typed chunks have.
    pub wanted: &'a [WantedColumn],
    pub buffers: &'a ChunkBuffers,
    pub sequencer: &'a Mutex<Sequencer>,
    pub threads: usize,
    pub filter: Option<BoundsFilter<'a>>,
    pub work: &'a (dyn Fn(Chunk<'_>) -> Result<()> + Sync),
}

/// One reading of a chunk.
struct ChunkReading<'a> {
    columns: ParsedChunk,
    /// The cells, if it is text.
    grid: Option<CellGrid<'a>>,
    findings: ChunkFindings,
}

impl TableReader<'_> {
    /// Reads all that `feed` gives. Some of it may be left parked.
    pub fn read(&self, mut feed: Feed<'_>) -> Result<()> {
        let spares = Spares::new();
        let summaries = self.filter.zip(SummaryReader::new(&self.bindings[self.table], self.table));
        let is_needed = summaries.map(|(filter, reader)| move |cells: &[Cells]| self.is_needed(&reader, cells, filter));
        let mut next = || {
            self.buffers.await_room();
            let next = feed.next(is_needed.as_ref().map(|it| it as _))?;
            Ok(next.map(|next| (self.buffers.lend(&next.task), next, feed.chores())))
        };
        in_turns(self.storage, self.threads, &mut next, &|(_loan, next, chores), turn| {
            chores.into_iter().for_each(|chores| turn.defer(chores));
            let decode_ahead = next.task.decode_ahead();
            let raw = next.task.decode()?;
            spares.with(CellBuffers::default, |cells| {
                let outcome = self.read_chunk(&raw, &next.setup, cells, turn, &|| turn.pass(Gate::Check));
                if matches!(&raw, RawChunk::Text(chunk) if self.buffers.is_swollen(chunk.bytes.len())) {
                    *cells = CellBuffers::default();
                }
                outcome
            })?;
            self.buffers.give_back(raw);
            if let Some(decode_ahead) = decode_ahead {
                turn.pass(Gate::Check);
                turn.pass(Gate::Output);
                decode_ahead();
            }
            Ok(())
        })
    }

    /// Whether the rows that `summary` stands for have to be read.
    fn is_needed(&self, reader: &SummaryReader, summary: &[Cells], filter: BoundsFilter<'_>) -> bool {
        let (_, inferred) = lock(self.sequencer).inferred(self.table, &self.bindings[self.table]);
        let Some(mut summary) = reader.read(summary, self.bindings, &inferred) else { return true };
        // Only values of the other table's class can be placed among them.
        if !lock(self.sequencer).admits(self.table, &summary) || filter(&mut summary.bounds) {
            return true;
        }
        lock(self.sequencer).pass_over(self.table, &summary);
        false
    }

    /// Parses a chunk until the sequencer accepts it. `on_accepted` comes before the work on it.
    fn read_chunk(
        &self,
        raw: &RawChunk,
        setup: &PartSetup,
        cells: &mut CellBuffers,
        turn: &Turn<'_>,
        on_accepted: &dyn Fn(),
    ) -> Result<()> {
        loop {
            let mut repaired = Vec::new();
            let ChunkReading { columns, grid, findings } = self.parse(raw, setup, cells, &mut repaired)?;
            turn.wait(Gate::Check)?;
            let verdict = lock(self.sequencer).judge(self.table, setup.part, raw, columns.len, findings)?;
            let (first_row, axes) = match verdict {
                Verdict::Final { first_row, axes } if columns.len > 0 => (first_row, axes),
                Verdict::Final { .. } | Verdict::Parked => return Ok(()),
                Verdict::ParseAgain => continue,
                Verdict::AfterParked(parked) => {
                    self.read_in_turn(parked, turn)?;
                    continue;
                }
            };
            on_accepted();
            // A fraction may have changed how the filter has to round.
            let filter = self.filter.filter(|_| !axes.position.is_real());
            if filter.is_some_and(|filter| sieve::rules_out(&columns, filter)) {
                return Ok(());
            }

            let no_rows = Strings::default();
            let text_rows;
            let rows: &dyn ChunkRows = match (raw, &setup.text, grid) {
                (RawChunk::Text(chunk), Some(TextSetup { layout, form: Some(form), .. }), Some(grid)) => {
                    text_rows = TextRows { layout, form, chunk, grid };
                    &text_rows
                }
                (RawChunk::Typed { batch, .. }, ..) => batch.rows.as_deref().map_or(&no_rows, |rows| rows as _),
                (RawChunk::Text(_), ..) => &no_rows,
            };
            return (self.work)(Chunk { first_row, columns, rows, axes, turn });
        }
    }

    /// Reads chunks that were parked, as part of the task of the one that settled their meaning.
    fn read_in_turn(&self, parked: Reader, turn: &Turn<'_>) -> Result<()> {
        let mut cells = CellBuffers::default();
        let mut parked = Parked::new(parked);
        while let Some((raw, setup)) = parked.next(self.setup)? {
            self.storage.check()?;
            self.read_chunk(&raw, &setup, &mut cells, turn, &|| {})?;
        }
        Ok(())
    }

    /// Reads a chunk under the latest types.
    fn parse<'a>(
        &self,
        raw: &'a RawChunk,
        setup: &PartSetup,
        cells: &'a mut CellBuffers,
        repaired: &'a mut Vec<u8>,
    ) -> Result<ChunkReading<'a>> {
        let plan = &setup.binding;
        let (group, inferred) = lock(self.sequencer).inferred(self.table, plan);
        let sequences = &SequenceNames::new(self.bindings, inferred.survey.mitochondrion);
        let mut remarks = Remarks::default();
        let constants: Vec<_>;
        let used_columns: Vec<_>;
        let (view, grid) = match (raw, &setup.text) {
            (RawChunk::Text(chunk), Some(text @ TextSetup { layout, used, .. })) => {
                let grid = layout.cells(chunk, cells, repaired, &mut remarks)?;
                constants = used.iter().map(|(_, source)| source.constant_cells(grid.len)).collect();
                used_columns = text.used_columns(&grid, &constants);
                let is_small = chunk.is_first && chunk.bytes.len() <= SMALL_TABLE;
                let body = ChunkCells::Text { grid, columns: &used_columns, is_small, is_last: chunk.is_last };
                (ChunkView { plan, body, len: grid.len, line: chunk.line, sequences }, Some(grid))
            }
            (RawChunk::Typed { batch, first_row }, None) => {
                let body = ChunkCells::Typed { wanted: self.wanted, cells: &batch.cells };
                (ChunkView { plan, body, len: batch.len, line: *first_row, sequences }, None)
            }
            _ => unreachable!("a part's chunks are all of its format"),
        };
        let (mut columns, evidence) = parse(&view, &inferred, &mut remarks)?;
        columns.lines.iter_mut().for_each(|line| *line += Parts::base(setup.part));
        let survey = ChunkSurvey::of(&view, &columns, self.table, self.bindings.len(), inferred.survey);
        Ok(ChunkReading { columns, grid, findings: ChunkFindings { group, inferred, evidence, survey, remarks } })
    }
}
