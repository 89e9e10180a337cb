//! Lets the queries pass by once, in chunks and on all threads: as they are read, or from where they were kept.

use crate::columns::{Axes, Closed, RowEncoding, Scan, ScanCounts, Side};
use crate::error::Result;
use crate::exec::context::phase;
use crate::exec::intake::Intake;
use crate::exec::measure::{FactKinds, FactLayout, Facts};
use crate::exec::question::Measure;
use crate::exec::refusal::{Refusal, Refuse};
use crate::exec::results::{Chain, KeptTable, Lines, Page, PageRows, PassingRows, RowNumbers};
use crate::exec::stage::PackedChunk;
use crate::pipeline::{Spares, Turn, in_turns};

/// The queries of one chunk. Their places in the page count from 0.
#[derive(Clone, Copy)]
pub(crate) struct Queries<'a> {
    pub packed: &'a PackedChunk,
    pub page: Page<'a>,
    pub turn: &'a Turn<'a>,
}

/// Gives all queries of a chunk their lines, with buffers that its thread keeps.
type AnswerChunk<'a, Buffers> = &'a (dyn Fn(Queries<'_>, &mut Buffers, &mut Lines<'_, '_>) -> Result<()> + Sync);

/// What the queries are read with.
#[derive(Clone, Copy)]
pub(crate) struct QueryPass<'a, 'c> {
    pub intake: &'a Intake<'a>,
    pub chain: &'a Chain<'c>,
    pub facts: FactKinds,
    pub encoding: RowEncoding,
    pub refuse: Refuse<'a>,
}

impl QueryPass<'_, '_> {
    /// Whether the lines of a stream can go on although a query has changed its axes. Integers are counted and decimals
    /// measured, which gives one length only if ranges are half-open.
    fn can_follow(&self, axes: Axes) -> bool {
        let question = self.chain.question;
        let has_typed_cells = self.encoding == RowEncoding::Typed && question.measure.needs_ends();
        let has_lengths =
            question.has_threshold || (question.measure.needs_ends() && question.measure != Measure::Distance);
        let is_counted_otherwise =
            axes.position.is_real() && (axes.closed != Closed::Left || question.measure.is_of_steps());
        !(has_typed_cells || (has_lengths && is_counted_otherwise))
    }

    pub fn run<Buffers: Default + Send>(self, scan: Scan<'_>, answer: AnswerChunk<'_, Buffers>) -> Result<ScanCounts> {
        let Self { intake, chain, .. } = self;
        let memory = chain.context.memory.for_lines(intake.source.threads());
        let spares = Spares::new();
        intake.scan(Scan { side: Side::Queries, ..scan }, &|chunk, packed| {
            if chunk.axes.position != chain.notation.axes.position && !self.can_follow(chunk.axes) {
                return Err((self.refuse)(Refusal::LateType));
            }
            let layout = FactLayout::new(self.facts, Some(packed.seen), chunk.axes.position.is_real());
            let passing = PassingRows::new(chunk.rows, chunk.columns.len, self.encoding == RowEncoding::Typed);
            let rows = if chain.question.rows.queries { PageRows::Passing(&passing) } else { PageRows::Unwritten };
            let page =
                Page { numbers: RowNumbers::From(chunk.first_row), rows, facts: &Facts::of(layout, &packed.morsels) };
            let mut lines = chain.lines(Some(chunk.turn), memory);
            lines.notation.axes = chunk.axes;
            lines.open(0..chunk.columns.len as u32, &chunk.columns.skipped);
            let queries = Queries { packed: &packed, page, turn: chunk.turn };
            spares.with(Buffers::default, |buffers| answer(queries, buffers, &mut lines))?;
            lines.finish()
        })
    }
}

/// The same for `queries` that have been kept, on up to so many `threads`.
pub(crate) fn pass_kept<Buffers: Default + Send>(
    chain: &Chain<'_>,
    queries: &KeptTable,
    threads: usize,
    answer: AnswerChunk<'_, Buffers>,
) -> Result<()> {
    let context = chain.context;
    let storage = context.enter(phase::WRITE, queries.staged.rows);
    // The chunks under way get the memory that reading them had.
    let by_memory = (context.memory.for_reading(threads) / (4 * queries.longest() + 1)).max(2);
    let threads = threads.min(by_memory).min(1 + (queries.staged.rows >> 12) as usize);
    let mut scan = queries.staged.scan(&storage);
    let spares = Spares::new();
    in_turns(&storage, threads, &mut || scan.next_chunk(), &|(rows, packed), turn| {
        let mut lines = chain.lines(Some(turn), context.memory.for_lines(threads));
        context.meter.advance(rows.end - rows.start);
        spares.with(Default::default, |(page, buffers)| {
            queries.pages(&storage, rows, page, &mut |page, places, omitted| {
                lines.open(places, omitted);
                answer(Queries { packed: &packed, page, turn }, buffers, &mut lines)
            })
        })?;
        lines.finish()
    })
}
