//! Makes the lines of one chunk of queries, as text or as columns, and writes them in its turn.

use std::sync::{Arc, Mutex};

use super::fetch::{Fetched, WantedRows};
use super::query_ends::ChunkSpans;
use crate::columns::{
    ChunkRows, ColumnRows, LineBatcher, NO_ROW, PADDING, PaddedText, PartLines, ResultChunk, ResultSink, RowEncoding,
    RowTexts,
};
use crate::error::Result;
use crate::exec::aggregate::AggregateCodec;
use crate::exec::context::Context;
use crate::exec::measure::Cell;
use crate::exec::measure::trailer::TrailerColumn;
use crate::exec::results::{
    BATCH, ComputedColumn, LINE_BYTES, LineBuffer, LineFormat, LineKind, ResidentRows, TotalLine, total_columns,
};
use crate::pipeline::{Chores, Gate, Turn, lock};

/// A thread goes on with its chunk until this much of its output waits for earlier ones.
const MOST_WAITING: usize = 32 << 20;

/// Lines are made once there are more than this, and than their chunk has rows. So a chunk in which
/// each query has at most one line is passed on whole, and one that matches everything in parts.
pub(super) const SELECTION_LINES: usize = 16 << 10;

/// Consecutive lines of a chunk.
#[derive(Default)]
pub(super) struct SelectedLines {
    /// Each line's row of the chunk, ascending.
    pub queries: Vec<u32>,
    /// Each line's interval or `NO_ROW`, unless lines have totals.
    pub intervals: Vec<u32>,
    /// For each line, a value of each aggregate.
    pub totals: Vec<u128>,
    /// In place of totals: for each line, as many cells.
    pub cells: Vec<Cell>,
}

/// The indexed intervals' rows, in the form in which they are written.
pub(super) enum IntervalLines {
    NotWritten,
    Text(ResidentRows),
    /// With their trailers, if they have any.
    Columns {
        table: Box<dyn ColumnRows>,
        trailers: TrailerColumn,
    },
}

impl IntervalLines {
    /// `spare_memory` may be used to take rows faster.
    pub fn of_columns(
        batcher: &dyn LineBatcher,
        mut chunks: Vec<Box<dyn ColumnRows>>,
        spare_memory: usize,
    ) -> Result<Self> {
        let mut annotations = Vec::new();
        for chunk in &mut chunks {
            if let Some((rows, trailers)) = chunk.take_annotated() {
                *chunk = rows;
                annotations.push(trailers);
            }
        }
        let trailers = TrailerColumn::of(&annotations);
        drop(annotations);
        // Of each line, the interval is the second part.
        Ok(Self::Columns { table: batcher.join_chunks(1, chunks, spare_memory)?, trailers })
    }
}

/// What all threads share to write a result.
pub(super) struct LineWriter<'a> {
    context: &'a Context,
    kind: LineKind,
    codecs: &'a [AggregateCodec],
    intervals: IntervalLines,
    encoding: RowEncoding,
    batcher: Option<Arc<dyn LineBatcher>>,
    chores: Option<Arc<dyn Chores>>,
    /// The text of no interval, and padding.
    absent: Vec<u8>,
    sink: Mutex<&'a mut dyn ResultSink>,
    /// For each thread.
    most_waiting: usize,
    /// Each chunk is passed on at once.
    is_streamed: bool,
}

/// One thread's output that is not yet due, and its empty buffers.
#[derive(Default)]
pub(super) struct Backlog {
    waiting: Vec<ResultChunk<Vec<u8>>>,
    bytes: usize,
    spare: Vec<Vec<u8>>,
}

impl<'a> LineWriter<'a> {
    /// For threads that each have `memory` bytes for lines.
    pub fn new(
        context: &'a Context,
        format: LineFormat,
        codecs: &'a [AggregateCodec],
        intervals: IntervalLines,
        sink: &'a mut dyn ResultSink,
        memory: usize,
    ) -> Self {
        let encoding = sink.encoding();
        let mut absent = match encoding {
            RowEncoding::Text { delimiter, .. } => vec![delimiter; format.interval_columns.saturating_sub(1)],
            RowEncoding::Typed => Vec::new(),
        };
        absent.extend([0; PADDING]);
        Self {
            context,
            kind: format.kind,
            codecs,
            intervals,
            encoding,
            batcher: sink.batcher(),
            chores: sink.chores(),
            absent,
            sink: Mutex::new(sink),
            most_waiting: memory.min(MOST_WAITING),
            is_streamed: format.is_streamed,
        }
    }

    /// Writes all that `backlog` holds and then `last`, once it is their turn.
    fn drain(&self, backlog: &mut Backlog, turn: &Turn<'_>, last: Option<ResultChunk<&[u8]>>) -> Result<()> {
        turn.wait(Gate::Output)?;
        self.context.storage.check()?;
        let mut sink = lock(&self.sink);
        backlog.bytes = 0;
        for chunk in backlog.waiting.drain(..) {
            sink.put(chunk.borrowed())?;
            if let ResultChunk::Lines(mut buffer) = chunk {
                buffer.clear();
                backlog.spare.push(buffer);
            }
        }
        last.map_or(Ok(()), |chunk| sink.put(chunk))
    }

    /// Writes `chunk` if it is due or there is no room for it to wait, and otherwise takes it.
    fn put(&self, backlog: &mut Backlog, turn: &Turn<'_>, chunk: ResultChunk<&mut Vec<u8>>) -> Result<()> {
        let bytes = match &chunk {
            ResultChunk::Lines(lines) => lines.capacity(),
            ResultChunk::Batch(_) => self.batcher.as_ref().map_or(0, |batcher| batcher.batch_bytes()),
        };
        if backlog.bytes + bytes > self.most_waiting || turn.is_due(Gate::Output) {
            self.drain(backlog, turn, Some(chunk.borrowed()))?;
            chunk.map(Vec::clear);
        } else {
            backlog.bytes += bytes;
            backlog.waiting.push(chunk.map(|lines| std::mem::replace(lines, backlog.spare.pop().unwrap_or_default())));
        }
        Ok(())
    }
}

/// The lines of one chunk.
pub(super) struct ChunkLines<'a, 'w> {
    pub writer: &'a LineWriter<'w>,
    pub backlog: &'a mut Backlog,
    pub turn: &'a Turn<'a>,
    pub first_row: u64,
    pub len: usize,
    /// For the axes that the chunk has shown.
    pub format: LineFormat,
    /// The ends that its lines measure, if they do.
    pub spans: ChunkSpans<'a>,
    /// `None` if `texts` has the rows already.
    pub rows: Option<&'a dyn ChunkRows>,
    pub texts: Fetched<RowTexts<'a>>,
    pub columns: Fetched<Box<dyn ColumnRows>>,
}

impl ChunkLines<'_, '_> {
    /// Writes the lines of `selection`, and leaves it empty. More will follow.
    pub fn write(&mut self, selection: &mut SelectedLines) -> Result<()> {
        self.write_lines(selection, false)
    }

    /// Writes the last lines, and all that are still waiting.
    pub fn finish(mut self, selection: &mut SelectedLines) -> Result<()> {
        self.write_lines(selection, true)?;
        if let Some(chores) = &self.writer.chores {
            self.turn.defer(chores.clone());
        }
        if !self.backlog.waiting.is_empty() || self.writer.is_streamed {
            self.writer.drain(self.backlog, self.turn, None)?;
        }
        if self.writer.is_streamed { lock(&self.writer.sink).flush() } else { Ok(()) }
    }

    fn write_lines(&mut self, selection: &mut SelectedLines, is_last: bool) -> Result<()> {
        if selection.queries.is_empty() {
            return Ok(());
        }
        match self.writer.batcher.as_deref().zip(self.rows) {
            Some((batcher, rows)) => self.write_columns(batcher, rows, selection, is_last)?,
            None => self.write_text(selection, is_last)?,
        }
        selection.queries.clear();
        selection.intervals.clear();
        selection.totals.clear();
        selection.cells.clear();
        Ok(())
    }

    fn write_text(&mut self, selection: &mut SelectedLines, is_last: bool) -> Result<()> {
        let Self { writer, turn, first_row, .. } = *self;
        let SelectedLines { queries, intervals, totals, cells } = selection;
        let notation = self.format.notation.filter(|_| !cells.is_empty());
        let measured = self.format.measured();
        let buffer = self.backlog.spare.pop().unwrap_or_default();
        let mut flush = |buffer: &mut Vec<u8>| writer.put(self.backlog, turn, ResultChunk::Lines(buffer));
        let limit = LINE_BYTES.min(writer.most_waiting.max(4096));
        let mut lines = LineBuffer::new(writer.encoding, limit, &mut flush).alone().reusing(buffer);
        // Fetching may renumber them.
        let mut chunk_rows = if measured.is_some() { queries.clone() } else { Vec::new() }.into_iter();
        let wanted = WantedRows { rows: queries, chunk_len: self.len, is_last };
        match (writer.kind, &writer.intervals) {
            (LineKind::Numbers, _) => {
                for (&query, &interval) in queries.iter().zip(&*intervals) {
                    lines.pair(first_row + u64::from(query), interval.into())?;
                }
            }
            (LineKind::Total(total), _) => {
                let texts = self.texts.texts(self.rows, wanted)?;
                if let Some(notation) = &notation {
                    for (&query, cells) in queries.iter().zip(cells.chunks(cells.len() / queries.len())) {
                        lines.row(texts.get(query as usize))?;
                        cells.iter().for_each(|&cell| lines.computed(|out| notation.push(cell, out)));
                        lines.end()?;
                    }
                } else {
                    for (&query, values) in queries.iter().zip(totals.chunks(writer.codecs.len())) {
                        lines.row(texts.get(query as usize))?;
                        total.push_cells(writer.codecs, values, &mut lines);
                        lines.end()?;
                    }
                }
            }
            (LineKind::Rows { .. }, IntervalLines::Text(resident)) => {
                let texts = self.texts.texts(self.rows, wanted)?;
                let absent = PaddedText { padded: &writer.absent, len: writer.absent.len() - PADDING };
                let mut halves = [[PaddedText::default(); 2]; BATCH];
                // Rows are looked up apart from being copied, so that their cache misses overlap.
                for (queries, intervals) in queries.chunks(BATCH).zip(intervals.chunks(BATCH)) {
                    intervals.iter().for_each(|&interval| resident.prefetch(interval.into()));
                    for ((halves, &query), &interval) in halves.iter_mut().zip(queries).zip(intervals) {
                        let interval = if interval == NO_ROW { absent } else { resident.get(interval.into()) };
                        *halves = [texts.get(query as usize), interval];
                    }
                    let Some(measured) = &measured else {
                        lines.rows(&halves[..queries.len()])?;
                        continue;
                    };
                    for ((&pair, &interval), row) in halves.iter().zip(intervals).zip(&mut chunk_rows) {
                        match interval {
                            NO_ROW => measured.bare_unmatched(pair[0], &mut lines)?,
                            _ => measured.bare_pair(pair, self.spans.get(row), &mut lines)?,
                        }
                    }
                }
            }
            (LineKind::Rows { .. }, IntervalLines::NotWritten | IntervalLines::Columns { .. }) => {
                unreachable!("intervals are kept as they will be written")
            }
        }
        let buffer = lines.finish()?;
        self.backlog.spare.push(buffer);
        Ok(())
    }

    fn write_columns(
        &mut self,
        batcher: &dyn LineBatcher,
        rows: &dyn ChunkRows,
        selection: &mut SelectedLines,
        is_last: bool,
    ) -> Result<()> {
        let Self { writer, turn, first_row, .. } = *self;
        let SelectedLines { queries, intervals, totals, cells } = selection;
        let mut assemble = |parts: &[PartLines<'_>]| {
            batcher.assemble(parts, &mut |batch| writer.put(self.backlog, turn, ResultChunk::Batch(batch)))
        };
        if writer.kind == LineKind::Numbers {
            let queries: Vec<i64> = queries.iter().map(|&query| (first_row + u64::from(query)) as i64).collect();
            let intervals: Vec<i64> = intervals.iter().map(|&interval| interval.into()).collect();
            return assemble(&[PartLines::Counts(&queries), PartLines::Counts(&intervals)]);
        }
        let measures = match (self.format.measured(), &writer.intervals) {
            (Some(measured), IntervalLines::Columns { trailers, .. }) => {
                measured.columns(|line| self.spans.get(queries[line]), trailers, intervals)
            }
            _ => Vec::new(),
        };
        let table = self.columns.columns(rows, WantedRows { rows: queries, chunk_len: self.len, is_last })?;
        let query_rows = &queries[..];
        let queries = PartLines::Rows { table, rows: query_rows };
        if let Some(notation) = self.format.notation.filter(|_| !cells.is_empty()) {
            let columns = ComputedColumn::of_cells(&notation, cells, cells.len() / query_rows.len());
            return assemble(
                &[queries].into_iter().chain(columns.iter().map(ComputedColumn::lines)).collect::<Vec<_>>(),
            );
        }
        match (writer.kind, &writer.intervals) {
            (LineKind::Rows { .. }, IntervalLines::Columns { table, .. }) => {
                let mut parts = vec![queries, PartLines::Rows { table: &**table, rows: intervals }];
                parts.extend(measures.iter().map(ComputedColumn::lines));
                assemble(&parts)
            }
            (LineKind::Total(TotalLine::Matched | TotalLine::Unmatched), _) => assemble(&[queries]),
            (LineKind::Total(TotalLine::Cells), _) => {
                let columns = total_columns(writer.codecs, totals);
                assemble(&[queries].into_iter().chain(columns.iter().map(ComputedColumn::lines)).collect::<Vec<_>>())
            }
            (LineKind::Numbers, _) | (LineKind::Rows { .. }, IntervalLines::NotWritten | IntervalLines::Text(_)) => {
                unreachable!("intervals are kept as they will be written")
            }
        }
    }
}
