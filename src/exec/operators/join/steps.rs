//! For `covered`, `load` and `gaps`, the intervals are replaced by the steps of their depth. Any plan then joins the
//! queries to those, and no match of an interval is listed.

use super::step_filter::StepFilter;
use crate::columns::{Axes, Column, Exact, Values};
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::exec::measure::{Point, Ruler, RunningLoad, Span, Step};
use crate::exec::operators::cover::{CoverOperator, Finding, WantedFindings};
use crate::exec::question::{Measure, Partners, Question};
use crate::exec::stage::{
    AxisGrid, ChunkColumns, FIRST_KEY, KeyedLine, PackedChunk, StageWriter, StagedTable, morsel_rows,
};
use crate::exec::weights::SumScale;

/// Steps that are yet to be staged. The weight of one is its depth, and its lifetime holds the load before it.
#[derive(Default)]
struct StepChunk {
    spans: Vec<Span>,
    depths: Vec<Exact>,
    keys: Vec<i64>,
    loads: Vec<RunningLoad>,
}

/// What the steps of a table are made with.
pub(super) struct StepMaker<'a> {
    pub context: &'a Context,
    pub question: &'a Question,
    pub axes: Axes,
    /// Depth is the sum of the weights in these units. Without it, depth is a count.
    pub scale: Option<SumScale>,
}

impl StepMaker<'_> {
    /// Uses up `table`, which has so many `keys`, in `memory` bytes. Without a `filter`, all steps are kept.
    pub fn steps(
        &self,
        table: StagedTable,
        keys: u64,
        memory: usize,
        mut filter: Option<StepFilter>,
    ) -> Result<StagedTable> {
        let Self { context, question, axes, scale } = *self;
        let storage = &context.storage.charging(phase::INDEX);
        let ruler = Ruler::of(axes);
        let grid = AxisGrid::new(table.seen.positions, ruler.is_real);
        let is_weighted = question.measure.is_weighted();
        // In one table each query is an interval too, so it takes two of those to cover a point of it.
        let needs_depths = is_weighted || question.partners != Partners::All;
        let cover = CoverOperator {
            table,
            line: KeyedLine { grid, keys: keys.max(1) },
            closed: axes.closed,
            is_discrete: ruler.is_discrete,
            scale,
            wanted: WantedFindings { depths: needs_depths, merged: !needs_depths, ..WantedFindings::default() },
        };

        let mut stage = StageWriter::new(storage);

        let mut flush = |chunk: StepChunk| {
            let len = chunk.spans.len();
            let start = &Point::column(chunk.spans.iter().map(|span| span.start), &grid);
            let end = &Point::column(chunk.spans.iter().map(|span| ruler.last_point(span.end)), &grid);
            let weight = &Column { values: Values::Exact(chunk.depths), marks: Vec::new() };
            let half = |half: usize| Column {
                values: Values::Address(chunk.loads.iter().map(|load| load.halves()[half]).collect()),
                marks: Vec::new(),
            };
            let halves = (!chunk.loads.is_empty()).then(|| [half(0), half(1)]);
            let [from, until] = [0, 1].map(|half| halves.as_ref().map(|halves| &halves[half]));
            let columns = ChunkColumns {
                len,
                start: Some(start),
                end: Some(end),
                from,
                until,
                weight: is_weighted.then_some(weight),
                ..Default::default()
            };
            let mut packed = PackedChunk::pack(storage, columns, if keys > 0 { &chunk.keys } else { &[] });
            let is_used = |&word: &usize| chunk.loads.iter().any(|load| load.words()[word] != 0);
            packed.seen.load_words = (0..4).rfind(is_used).map_or(0, |last| last + 1);
            stage.push(&packed)
        };
        let mut chunk = StepChunk::default();
        let mut keep = |key: u64, step: Step| {
            chunk.spans.push(step.span);
            chunk.depths.push(Exact { digits: step.depth, exponent: 0 });
            chunk.keys.push(key as i64 + FIRST_KEY);
            chunk.loads.extend((question.measure != Measure::Gaps).then_some(step.before));
            if chunk.spans.len() < morsel_rows(storage) { Ok(()) } else { flush(std::mem::take(&mut chunk)) }
        };
        let mut load = RunningLoad::default();
        cover.run_within(context, memory, &mut |key, finding| {
            let found = match finding {
                Finding::Depth(stretch, depth) if is_weighted => Some((stretch, depth as i128)),
                Finding::Merged(stretch) | Finding::Depth(stretch, 2..) => Some((stretch, 1)),
                Finding::Summary(_) => None,
                Finding::Depth(..) | Finding::Gap(_) | Finding::Window(_) => return Ok(()),
            };
            let step = found.map(|(stretch, depth)| Step { span: stretch.span(&grid), depth, before: load });
            load = step.map_or_else(RunningLoad::default, |step| load.plus(step.depth, ruler.length(step.span)));
            match &mut filter {
                Some(filter) => filter.add(key, step, |step| keep(key, step)),
                None => step.map_or(Ok(()), |step| keep(key, step)),
            }
        })?;
        flush(chunk)?;
        stage.finish()
    }
}
