//! Turns events into intervals: each opening lasts until the next event of its id.
//!
//! That is a left join of a log with itself. The [`follower`] finds the matches of ids whose events come in the order
//! of their times, as most do, and those of the others are [`sorted`].

mod event;
mod follower;
mod log;
mod sorted;

use std::sync::Mutex;

use follower::Follower;
pub(crate) use log::{EventLog, EventTally};
use sorted::SortedEvents;

use crate::columns::{NO_ROW, ResultSink, RowEncoding, Sides};
use crate::error::Result;
use crate::exec::answers::{Answer, AnswerTarget};
use crate::exec::context::{Context, phase};
use crate::exec::index_join::pass_kept;
use crate::exec::measure::Notation;
use crate::exec::question::{Codecs, Measure, Question, Shown};
use crate::exec::results::{BATCH, Chain, KeptTable, Materializer, Pages, Solver};
use crate::exec::stage::Morsels;
use crate::exec::weights::Weights;
use crate::job::Emit;
use crate::pipeline::lock;

/// Writes each opening in row order: its row, its time, and the time of what ends it, if anything does. Typed times
/// are in `notation`. Gives the number of closings that closed nothing.
pub(crate) fn write(
    context: &Context,
    mut log: EventLog,
    notation: Notation,
    sink: &mut dyn ResultSink,
) -> Result<u64> {
    let mut question = Question::of(Emit::Left);
    if sink.encoding() == RowEncoding::Typed {
        question.rows.intervals = false;
        question.measure = Measure::Starts;
    }
    let kept = |side| KeptTable::new(log.rows[side].clone(), &log.events, question.facts(side, false), log.times.real);
    let tables = &Sides::from_fn(kept);
    let codecs = &question.codecs(log.events.rows, Weights::default())?;

    // Once the follower knows all sessions, it needs only the times at hand to write them in one pass.
    let room = context.memory.for_resident().saturating_sub(context.memory.for_lines(1)) as u64;
    let follower = log.follower.take().filter(|_| tables.intervals.bytes() <= room);
    let Some(mut follower) = follower else {
        let chain = &Chain::new(context, &question, notation, sink, 1, false);
        return write_sorted(chain, tables, codecs, &log);
    };
    let mut stray_closings = follower.stray_closings();
    if !follower.are_all_ordered() {
        stray_closings += sorted::sort(context, &log, &|id| !follower.is_ordered(id))?(&mut |opening, ender| {
            follower.correct(opening, ender);
            Ok(())
        })?;
    }
    // The pairs already have the openings that nothing ends.
    question.shown = Shown::Matched;
    write_followed(&Chain::new(context, &question, notation, sink, 1, false), tables, codecs, &follower)?;
    Ok(stray_closings)
}

fn write_followed(chain: &Chain<'_>, tables: &Sides<KeptTable>, codecs: &Codecs, follower: &Follower) -> Result<()> {
    let context = chain.context;
    let times = tables.intervals.resident(&context.storage.charging(phase::WRITE), context.threads, None, 0)?;
    pass_kept(chain, &tables.queries, context.threads, &|queries, (), lines| {
        let pages = &Pages { queries: queries.page, intervals: times.page(), codecs: &codecs.asked };
        let (openings, enders) = follower.sessions(queries.page.numbers.get(0), queries.packed.rows() as usize);
        context.add_matches(enders.iter().filter(|&&ender| ender != NO_ROW).count() as u64);
        lines.add_pairs(pages, &openings, &enders)?;
        lines.close_page(pages)
    })
}

fn write_sorted(chain: &Chain<'_>, tables: &Sides<KeptTable>, codecs: &Codecs, log: &EventLog) -> Result<u64> {
    let context = chain.context;
    let stray_closings = Mutex::new(0);
    let solve = |mut target: AnswerTarget<'_>| {
        let sorted: Mutex<SortedEvents> = sorted::sort(context, log, &|_| true)?.into();
        target.collect(context, 1, &|sink| {
            let mut answers = Vec::new();
            let mut flush = |answers: &mut Vec<Answer>| {
                context.add_matches(answers.len() as u64);
                sink(answers).map(|()| answers.clear())
            };
            *lock(&stray_closings) = lock(&sorted)(&mut |query, ender| {
                answers.extend(ender.map(|row| Answer { query, value: row.into() }));
                if answers.len() < BATCH { Ok(()) } else { flush(&mut answers) }
            })?;
            flush(&mut answers)
        })
    };
    let rows = Sides::from_fn(|_| log.events.rows);
    let solver = Solver { rows, spare_memory: context.memory.for_one_of_two(), is_sure: true, solve: Box::new(solve) };
    Materializer { chain, tables, codecs, is_local: true }.run(vec![solver])?;
    Ok(*lock(&stray_closings))
}
