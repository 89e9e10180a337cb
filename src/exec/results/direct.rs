//! Unordered lines that are written as their matches are found, with nothing stored.

use std::sync::Mutex;

use super::bucket::BATCH;
use super::encoder::ChunkEncoder;
use super::lines::LineBuffer;
use super::measured::MeasuredLines;
use super::partitioner::Solver;
use super::row_store::{RowPage, RowStore};
use crate::columns::{ResultSink, Side, Sides};
use crate::error::Result;
use crate::exec::answers::{Answer, AnswerTarget, Search};
use crate::exec::context::{Context, phase};
use crate::pipeline::lock;

fn bytes(rows: Option<&Sides<RowStore>>) -> u64 {
    rows.map_or(0, |rows| rows.intervals.bytes() + rows.queries.bytes())
}

/// Whether `rows` take no more than `most` bytes, and fit beside the sorts and the trees.
pub(super) fn fits(context: &Context, rows: Option<&Sides<RowStore>>, most: u64) -> bool {
    bytes(rows) <= most.min(context.memory as u64 / 16)
}

/// Writes the `rows` of each match, or without them their numbers.
pub(super) fn run(
    context: &Context,
    solver: Solver<'_>,
    rows: Option<&Sides<RowStore>>,
    measured: Option<MeasuredLines>,
    sink: &mut dyn ResultSink,
) -> Result<()> {
    let storage = context.storage.charging(phase::WRITE);
    let _reservation = storage.reserve(bytes(rows) as usize)?;
    let mut pages = Sides::<RowPage>::default();
    if let Some(rows) = rows {
        for side in Side::BOTH {
            rows[side].load(&storage, 0..rows[side].rows(), &mut pages[side])?;
        }
    }

    let encoder = ChunkEncoder::new(sink, solver.spare_memory / 4);
    let sink = Mutex::new(sink);
    let write = |search: Search<'_>| {
        context.meter.write_early();
        let mut flush = |buffer: &mut Vec<u8>| encoder.encode(buffer, |chunk| lock(&sink).put(chunk.borrowed()));
        let mut lines = LineBuffer::new(encoder.encoding, encoder.limit, &mut flush);
        let mut fetched = Vec::new();
        let mut write_batch = |answers: &[Answer]| {
            if rows.is_none() {
                return answers.iter().try_for_each(|answer| lines.pair(answer.query, answer.value as u64));
            }
            let fetch = |answer: &Answer| [pages.queries.get(answer.query), pages.intervals.get(answer.value as u64)];
            fetched.clear();
            fetched.extend(answers.iter().map(fetch));
            match &measured {
                Some(measured) => fetched.iter().try_for_each(|&pair| measured.pair(pair, &mut lines)),
                None => lines.rows(&fetched),
            }
        };
        search(&mut |answers| {
            storage.check()?;
            answers.chunks(BATCH).try_for_each(&mut write_batch)
        })?;
        lines.flush()
    };
    (solver.solve)(AnswerTarget::Threads(&write))
}
