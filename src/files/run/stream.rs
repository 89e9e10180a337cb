//! Unordered lines that are written as the trees find their matches, with nothing stored.

use std::sync::Mutex;

use super::lines::Lines;
use super::texts::{Page, Texts};
use crate::Engine;
use crate::error::Result;
use crate::formats::output::{Output, Shaper};
use crate::jobs::context::{Context, phase};
use crate::jobs::problem::Problem;
use crate::jobs::question::{Answer, Asking};
use crate::jobs::solve::{Fill, Target, solve, spreading_memory};
use crate::jobs::spread::BATCH;
use crate::pipeline::lock;

fn bytes(texts: Option<[&Texts; 2]>) -> u64 {
    texts.into_iter().flatten().map(Texts::bytes).sum()
}

/// Whether `texts` take no more than `most` bytes, and fit beside the sorts and the trees. An
/// in-memory engine may still refuse a job after its first match, when nothing must be written.
pub(super) fn is_possible(context: &Context, texts: Option<[&Texts; 2]>, most: u64) -> bool {
    context.engine == Engine::External && bytes(texts) <= most.min(context.memory as u64 / 16)
}

/// Writes the rows of each match, or without `texts` their numbers.
pub(super) fn run(
    context: &Context,
    problem: Problem,
    asking: Asking,
    texts: Option<[&Texts; 2]>,
    output: &mut Output,
) -> Result<()> {
    let storage = context.storage.charging(phase::WRITE);
    let (_reservation, mut pages) = (storage.reserve(bytes(texts) as usize)?, [Page::default(), Page::default()]);
    for (texts, page) in texts.into_iter().flatten().zip(&mut pages) {
        texts.load(&storage, 0..texts.rows(), page)?;
    }
    let [intervals, queries] = &pages;
    let (encoding, shaper) = (output.encoding(), Shaper::new(output, spreading_memory(context, &problem) / 4));
    let output = Mutex::new(output);
    let write = |fill: Fill<'_>| {
        context.meter.write_early();
        let mut flush = |buffer: &mut Vec<u8>| shaper.shape(buffer, |piece| lock(&output).put(piece));
        let (mut lines, mut fetched) = (Lines::new(encoding, shaper.limit, &mut flush), Vec::new());
        let mut write_batch = |answers: &[Answer]| {
            if texts.is_none() {
                return answers.iter().try_for_each(|answer| lines.pair(answer.query, answer.value as u64));
            }
            fetched.clear();
            fetched
                .extend(answers.iter().map(|answer| [queries.get(answer.query), intervals.get(answer.value as u64)]));
            lines.rows(&fetched)
        };
        fill(&mut |answers| {
            storage.check()?;
            answers.chunks(BATCH).try_for_each(&mut write_batch)
        })?;
        lines.flush()
    };
    solve(context, problem, asking, Target::Threads(&write))
}
