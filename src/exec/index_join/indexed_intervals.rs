//! The plan that indexes the intervals. Each chunk of queries is answered by the thread that parsed it.
//!
//! ```text
//! build -> write                   a chunk: parse, probe, make lines, write in its turn
//! build -> hold_queries -> write   first: parse, pack, store;  then: read again, probe, make lines, write
//! ```

use std::sync::{Arc, Mutex, PoisonError};

use slabtree_storage::Storage;

use super::fetch::Fetched;
use super::held::{HeldQueries, HeldWriter, TextBuffers};
use super::interval_index::{IndexSpec, IntervalIndex, Probes};
use super::query_lines::{Backlog, ChunkLines, IntervalLines, LineWriter, Selection};
use super::rounding::Rebuildable;
use crate::columns::{
    Axes, ColumnRows, NO_ROW, ParsedChunk, ResultSink, RowEncoding, Rows, Scan, ScanCounts, Side, TableSource,
};
use crate::error::Result;
use crate::exec::aggregate::AggregateCodec;
use crate::exec::context::{Context, phase};
use crate::exec::refusal::{Refusal, Refuse};
use crate::exec::results::{LineFormat, LineKind, ResidentRows, RowStore, Total};
use crate::exec::stage::{Extent, Morsel, RowShape, StagedTable, Stager};
use crate::pipeline::{Gate, Spares, in_turns, lock};

/// Lines are made once there are more than this, and than their chunk has rows. So a chunk in which
/// each query has at most one line is passed on whole, and one that matches everything in parts.
const SELECTION_LINES: usize = 16 << 10;

/// The intervals' rows as they were kept.
pub(crate) enum IntervalRows {
    NotWritten,
    Store(RowStore),
    Columns(Vec<Box<dyn ColumnRows>>),
}

/// One thread's buffers.
#[derive(Default)]
struct Buffers {
    search: SearchBuffers,
    backlog: Backlog,
    texts: TextBuffers,
}

#[derive(Default)]
struct SearchBuffers {
    probes: Probes,
    totals: Vec<u128>,
    selection: Selection,
}

pub(crate) struct IndexedIntervals {
    index: Rebuildable<IntervalIndex>,
    spec: IndexSpec,
    codecs: Vec<AggregateCodec>,
    held: Option<HeldQueries>,
}

/// What the passing queries are read with.
pub(crate) struct QueryPass<'a> {
    pub context: &'a Context,
    /// It has the intervals, complete, and their keys.
    pub stager: &'a Stager,
    pub intervals: &'a StagedTable,
    pub format: LineFormat,
    pub refuse: Refuse<'a>,
}

impl QueryPass<'_> {
    /// The format for queries that have shown `axes`.
    fn format_on(&self, axes: Axes) -> Result<LineFormat> {
        let notation = self.format.notation.map(|it| it.on(axes).ok_or_else(|| (self.refuse)(Refusal::LateType)));
        Ok(LineFormat { notation: notation.transpose()?, ..self.format })
    }
}

impl IndexedIntervals {
    /// `None` if the index does not fit.
    pub fn build(
        storage: &Storage,
        intervals: &StagedTable,
        codecs: &[AggregateCodec],
        spec: IndexSpec,
    ) -> Result<Option<Self>> {
        Ok(IntervalIndex::build(storage, intervals, codecs, &spec)?.map(|index| Self {
            index: Rebuildable::new(index, intervals.seen, spec.real),
            spec,
            codecs: codecs.to_vec(),
            held: None,
        }))
    }

    fn index_for(&self, pass: &QueryPass<'_>, axes: Axes) -> Result<Arc<IntervalIndex>> {
        let storage = pass.context.storage.charging(phase::INDEX);
        let build =
            |real| IntervalIndex::build(&storage, pass.intervals, &self.codecs, &IndexSpec { real, ..self.spec });
        self.index.get(axes, build)?.ok_or_else(|| (pass.refuse)(Refusal::LateFraction))
    }

    /// Reads all queries, and keeps them to be answered by [`write`](Self::write).
    pub fn hold_queries(
        &mut self,
        pass: &QueryPass<'_>,
        source: &mut dyn TableSource,
        encoding: RowEncoding,
    ) -> Result<()> {
        let storage = pass.context.enter(phase::READ, 0);
        let encoding = Some(encoding).filter(|_| pass.format.kind.rows().queries);
        let held = Mutex::new(HeldWriter::new(&storage));
        source.scan(Scan { side: Side::Queries, encoding, filter: None }, &|mut chunk| {
            storage.grow_ahead();
            let packed = pass.stager.pack(Side::Queries, chunk.first_row, &mut chunk.columns)?;
            let rows = if encoding.is_some() { chunk.rows.stored()? } else { Rows::Dropped };
            chunk.turn.wait(Gate::Output)?;
            lock(&held).push(chunk.first_row, &chunk.columns, &packed, &rows)
        })?;
        let held = held.into_inner().unwrap_or_else(PoisonError::into_inner);
        self.held = Some(held.finish(source.file(Side::Queries))?);
        // Only now is it sure how the index has to round.
        self.index_for(pass, source.axes()).map(drop)
    }

    /// The positions of the queries that are held.
    pub fn held_positions(&self) -> Extent {
        self.held.as_ref().map(|held| held.table.seen.positions).unwrap_or_default()
    }

    /// Answers all queries, which are read now unless they are held.
    pub fn write(
        &self,
        pass: &QueryPass<'_>,
        rows: IntervalRows,
        source: &mut dyn TableSource,
        sink: &mut dyn ResultSink,
    ) -> Result<ScanCounts> {
        let context = pass.context;
        let storage = context.enter(phase::INDEX, 0);
        let intervals = match (rows, sink.batcher()) {
            (IntervalRows::Store(store), _) => {
                IntervalLines::Text(ResidentRows::load(&storage, source.threads(), &store)?)
            }
            (IntervalRows::Columns(chunks), Some(batcher)) => IntervalLines::of_columns(&*batcher, chunks)?,
            (IntervalRows::Columns(_), None) | (IntervalRows::NotWritten, _) => IntervalLines::NotWritten,
        };
        let encoding = Some(sink.encoding()).filter(|_| pass.format.kind.rows().queries);
        let memory = context.memory / 8 / source.threads();
        let writer = LineWriter::new(context, pass.format, &self.codecs, intervals, sink, memory);
        match &self.held {
            Some(held) => self.write_held(pass, held, source, &writer),
            None => self.write_passing(pass, encoding, source, &writer),
        }
    }

    fn write_passing(
        &self,
        pass: &QueryPass<'_>,
        encoding: Option<RowEncoding>,
        source: &mut dyn TableSource,
        writer: &LineWriter<'_>,
    ) -> Result<ScanCounts> {
        let storage = pass.context.enter(phase::PROBE, 0);
        pass.context.meter.write_early();
        let may_match = |bounds: &mut ParsedChunk| {
            self.index.peek().is_none_or(|index| index.envelope.may_meet(&storage, &index.grids, bounds))
        };
        let writes_only_matches = match pass.format.kind {
            LineKind::Numbers | LineKind::Total(Total::Matched) => true,
            LineKind::Rows { keeps_unmatched } => !keeps_unmatched,
            LineKind::Total(Total::Cells | Total::Unmatched) => false,
        };
        let filter = writes_only_matches.then_some(&may_match as _);
        let spares = Spares::new();
        source.scan(Scan { side: Side::Queries, encoding, filter }, &|mut chunk| {
            let index = self.index_for(pass, chunk.axes)?;
            let format = pass.format_on(chunk.axes)?;
            let packed = pass.stager.pack(Side::Queries, chunk.first_row, &mut chunk.columns)?;
            spares.with(Buffers::default, |buffers| {
                let lines = ChunkLines {
                    writer,
                    backlog: &mut buffers.backlog,
                    turn: chunk.turn,
                    first_row: chunk.first_row,
                    len: chunk.columns.len,
                    measured: format.measured(),
                    rows: Some(chunk.rows),
                    texts: Fetched::default(),
                    columns: Fetched::default(),
                };
                let queries = Queries { morsels: &packed.morsels, skipped: &chunk.columns.skipped, axes: chunk.axes };
                self.answer(pass, &index, queries, &mut buffers.search, lines)
            })
        })
    }

    fn write_held(
        &self,
        pass: &QueryPass<'_>,
        held: &HeldQueries,
        source: &dyn TableSource,
        writer: &LineWriter<'_>,
    ) -> Result<ScanCounts> {
        let context = pass.context;
        let axes = source.axes();
        let index = self.index_for(pass, axes)?;
        let storage = context.enter(phase::WRITE, held.table.rows);
        // The chunks under way get the memory that reading them had.
        let by_memory = (context.memory / 4 / (2 * held.longest + 1)).max(2);
        let threads = source.threads().min(by_memory).min(1 + (held.table.rows >> 12) as usize);
        let mut reader = held.drain(&storage);
        let spares = Spares::new();
        in_turns(&storage, threads, &mut || reader.next(), &|chunk, turn| {
            spares.with(Buffers::default, |buffers| {
                let lines = ChunkLines {
                    writer,
                    backlog: &mut buffers.backlog,
                    turn,
                    first_row: chunk.first_row(),
                    len: chunk.len(),
                    measured: pass.format.measured(),
                    rows: None,
                    texts: Fetched::already(held.texts(&chunk, &mut buffers.texts)?),
                    columns: Fetched::default(),
                };
                context.meter.advance(chunk.len() as u64);
                let queries = Queries { morsels: &chunk.morsels, skipped: &chunk.skipped, axes };
                self.answer(pass, &index, queries, &mut buffers.search, lines)
            })
        })?;
        Ok(ScanCounts { rows: held.table.rows, passed_over: 0 })
    }

    /// Selects the lines of one chunk, and has them written.
    fn answer(
        &self,
        pass: &QueryPass<'_>,
        index: &IntervalIndex,
        queries: Queries<'_>,
        buffers: &mut SearchBuffers,
        mut lines: ChunkLines<'_, '_>,
    ) -> Result<()> {
        let SearchBuffers { probes, totals, selection } = buffers;
        let shape = RowShape::of(Side::Queries, self.spec.predicate, queries.axes.closed);
        let most_lines = SELECTION_LINES.max(lines.len);
        let mut matches = 0;
        let mut first = 0;
        for morsel in queries.morsels {
            let end = first + morsel.rows as u32;
            index.place(morsel, shape, probes);
            if let Some(reach) = self.spec.reach {
                IntervalIndex::measure(morsel, shape, reach, queries.axes, probes);
            }
            let keeps_unmatched = match pass.format.kind {
                LineKind::Numbers => false,
                LineKind::Rows { keeps_unmatched } => keeps_unmatched,
                LineKind::Total(total) => {
                    matches += index.totals(probes, totals);
                    queries.select_totals(total, first, totals.chunks(self.codecs.len()), selection);
                    first = end;
                    continue;
                }
            };
            // The queries before this one have had their lines.
            let mut next = first;
            index.matches(probes, &mut |found, intervals| {
                matches += found.len() as u64;
                if keeps_unmatched {
                    for (&query, &interval) in found.iter().zip(intervals) {
                        if next < first + query {
                            queries.select_unmatched(next..first + query, selection);
                        }
                        next = first + query + 1;
                        selection.queries.push(first + query);
                        selection.intervals.push(interval);
                    }
                } else {
                    selection.queries.extend(found.iter().map(|query| first + query));
                    selection.intervals.extend_from_slice(intervals);
                }
                if selection.queries.len() > most_lines { lines.write(selection) } else { Ok(()) }
            })?;
            if keeps_unmatched {
                queries.select_unmatched(next..end, selection);
            }
            first = end;
        }
        pass.context.add_matches(matches);
        lines.finish(selection)
    }
}

/// The queries of one chunk.
#[derive(Clone, Copy)]
struct Queries<'a> {
    morsels: &'a [Morsel],
    /// The bad rows, ascending, which get no line.
    skipped: &'a [u32],
    axes: Axes,
}

impl Queries<'_> {
    #[inline(always)]
    fn is_shown(&self, row: u32) -> bool {
        self.skipped.is_empty() || self.skipped.binary_search(&row).is_err()
    }

    #[inline(always)]
    fn select_unmatched(&self, rows: std::ops::Range<u32>, selection: &mut Selection) {
        for row in rows.filter(|&row| self.is_shown(row)) {
            selection.queries.push(row);
            selection.intervals.push(NO_ROW);
        }
    }

    /// `values` are those of the rows from `first` on.
    fn select_totals(&self, total: Total, first: u32, values: std::slice::Chunks<'_, u128>, selection: &mut Selection) {
        for (row, values) in (first..).zip(values) {
            if total.has_line(values[0]) && self.is_shown(row) {
                selection.queries.push(row);
                values.iter().for_each(|&value| selection.totals.push(value));
            }
        }
    }
}
