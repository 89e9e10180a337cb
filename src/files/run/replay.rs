//! `replay`: a log of inserts, deletes and queries.

use std::sync::{Mutex, PoisonError};

use slabtree_storage::{List, Reader, Storage, Writer};

use super::request::JobOptions;
use crate::columns::{Chunk, ParsedChunk, ResultSink, Rows, Scan, Side, Sides, TableSource};
use crate::error::{Location, Result, TableError};
use crate::exec::context::{Context, phase};
use crate::exec::measure::{FactKinds, Notation};
use crate::exec::operators::replay::{Events, LogChunk, LogFault, ReplayOperator};
use crate::exec::question::Question;
use crate::exec::results::{Chain, Keeping, KeptTable, Materializer, RowKeeper};
use crate::exec::tree_join::StagedJoin;
use crate::formats::input::{TableInfo, Tables};
use crate::formats::output::OpenOutput;
use crate::formats::result_columns::{Computed, ResultPart};
use crate::job::{Emit, ReplayEmit};
use crate::pipeline::{Gate, lock};

/// What is kept of the chunks so far.
struct KeptLog {
    replay: ReplayOperator,
    /// The ids of the inserts, if they are written, and of the queries.
    ids: Sides<RowKeeper>,
    /// The row and the line, as two `u64`, of each row that is not on the line after the last.
    jumps: Writer,
}

fn keep(context: &Context, chunk: &Chunk<'_>, kept: &Mutex<KeptLog>) -> Result<()> {
    let ParsedChunk { start: Some(start), end: Some(end), at: Some(at), keys: Some(ids), .. } = &chunk.columns else {
        unreachable!("a log has all these columns");
    };
    let Rows::Encoded(cells) = chunk.rows.stored()? else { unreachable!("one cell is never a whole line") };
    let ParsedChunk { operations, lines, skipped, .. } = &chunk.columns;
    let events = LogChunk::new(Events { operations, ids, columns: [start, end, at], skipped });
    let ids = Sides { intervals: cells.select(&events.inserts), queries: cells.select(&events.queries) };
    let jumps = (0..lines.len()).filter(|&row| row == 0 || lines[row] != lines[row - 1] + 1);
    let jumps: Vec<_> = jumps.map(|row| [chunk.first_row + row as u64, lines[row]]).collect();

    chunk.turn.wait(Gate::Output)?;
    let mut kept = lock(kept);
    kept.jumps.write(bytemuck::cast_slice(&jumps))?;
    for side in Side::BOTH {
        kept.ids[side].push(kept.ids[side].prepare(&ids[side], ids[side].len(), &[])?)?;
    }
    kept.replay.push(context, events)
}

/// The error for an event with a wrong id.
fn wrong_id(storage: &Storage, log: &TableInfo, jumps: List, fault: &LogFault) -> Result<TableError> {
    let mut jumps = Reader::consume(storage, jumps);
    let mut line = 0;
    while let Some([row, first_line]) = jumps.pull::<[u64; 2]>()? {
        line = fault.row.checked_sub(row).map_or(line, |rows| first_line + rows);
    }
    let column = &log.columns[log.id.unwrap_or(0)];
    let id = String::from_utf8_lossy(&fault.id[..fault.id.len().min(80)]);
    let (file, line) = log.locate(line);
    let message = format!("{file}, line {line}, column {column}: {id:?} {}", fault.cause());
    Ok(TableError::input(message).in_file(&file).at(Location::Line(line)).in_column(column))
}

/// Gives a warning, if there is one.
pub(super) fn run(
    context: &Context,
    tables: &mut Tables,
    options: &JobOptions,
    skip_bad: bool,
    output: &mut OpenOutput,
) -> Result<Option<String>> {
    let storage = &context.storage.charging(phase::READ);
    let log = tables.info[0].clone();
    let emit = if options.replay_emit == ReplayEmit::Pairs { Emit::Rows } else { Emit::Count };
    let question = &Question { is_ordered: !options.is_unordered, ..Question::of(emit) };

    let kept = Mutex::new(KeptLog {
        replay: ReplayOperator::new(context)?,
        ids: Sides::from_fn(|side| {
            RowKeeper::new(storage, if question.rows[side] { Keeping::Store } else { Keeping::Nothing }, None)
        }),
        jumps: Writer::new(storage),
    });
    tables.encodings[0] = Some(output.encoding());
    tables.freeze()?;
    tables.scan(Scan::of(Side::Intervals), &|chunk| keep(context, &chunk, &kept))?;
    let KeptLog { replay, ids, jumps } = kept.into_inner().unwrap_or_else(PoisonError::into_inner);
    let ids = ids.try_map(RowKeeper::finish)?;
    let jumps = jumps.finish()?;
    let axes = tables.axes();
    let mut warning = None;

    let (inputs, fault) = replay.finish(context, axes.closed, axes.position.is_real())?;
    if let Some(fault) = fault {
        let error = wrong_id(storage, &log, jumps, &fault)?;
        if !skip_bad {
            return Err(error.advise("; --skip-bad leaves such rows out").into());
        }
        warning = Some(format!("left out {} events with a wrong id; the first is {error}", fault.count));
    }

    let id = |name| log.all_columns().only(log.id.unwrap_or(0), name);
    let parts = match options.replay_emit {
        ReplayEmit::Pairs => vec![id("query"), id("interval")],
        ReplayEmit::Count => vec![id("id"), ResultPart::cell("count", Computed::Integer)],
    };
    output.begin(parts, log.has_header)?;
    let kept = &Sides {
        intervals: KeptTable::new(ids.intervals, &inputs.intervals, FactKinds::default(), false),
        queries: KeptTable::new(ids.queries, &inputs.queries, FactKinds::default(), false),
    };
    let codecs = &question.codecs(inputs.intervals.rows, inputs.intervals.seen.weights)?;
    let solvers = StagedJoin::new(inputs, question.aggregates[0])?.solvers(context);
    let chain = &Chain::new(context, question, Notation { axes, written: axes.closed }, output, 1, false);
    Materializer { chain, tables: kept, codecs, is_local: false }.run(solvers)?;
    Ok(warning)
}
