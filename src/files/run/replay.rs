//! `replay`: a log of inserts, deletes and queries.

use slabtree_storage::{Reader, Storage, Writer};

use super::join::Join;
use super::texts::{TextChunk, TextWriter};
use super::totals::Totals;
use super::{Emit, ReplayEmit, row_part};
use crate::columns::{CoordinateType, ParsedChunk, Rows};
use crate::error::{Position, Result, TableError};
use crate::formats::input::{TableInfo, Tables};
use crate::formats::output::Output;
use crate::formats::result_columns::{Computed, ResultPart};
use crate::jobs::context::{Context, phase};
use crate::jobs::question::{Asking, Question};
use crate::jobs::replay::{Events, LogChunk, Replay};

struct Prepared {
    chunk: LogChunk,
    /// The ids of the inserts, if they are wanted, and of the queries.
    ids: [TextChunk; 2],
    /// The row and line of the first row, and of each that is not on the line after the last.
    jumps: Vec<[u64; 2]>,
}

fn prepare(storage: &Storage, emit: ReplayEmit, parsed: &ParsedChunk) -> Prepared {
    let ParsedChunk {
        start: Some(start),
        end: Some(end),
        at: Some(at),
        keys: Some(ids),
        rows: Rows::Encoded(cells),
        ..
    } = parsed
    else {
        unreachable!("a log has all these columns, and one cell is never a whole line");
    };
    let ParsedChunk { operations, lines, skipped, .. } = parsed;
    let chunk = LogChunk::new(Events { operations, ids, columns: [start, end, at], skipped });
    let text = |rows: &[u32]| TextChunk::new(storage, &Rows::Encoded(cells.select(rows)), rows.len(), &[]);
    let ids = [text(if emit == ReplayEmit::Pairs { &chunk.inserts } else { &[] }), text(&chunk.queries)];
    let jumps = (0..lines.len()).filter(|&row| row == 0 || lines[row] != lines[row - 1] + 1);
    Prepared { chunk, ids, jumps: jumps.map(|row| [row as u64, lines[row]]).collect() }
}

/// The column of ids under another name.
fn id_part(log: &TableInfo, name: &str) -> ResultPart {
    row_part(log).only(log.id.unwrap_or(0), name)
}

/// Gives the warnings.
pub(super) fn run(
    context: &Context,
    tables: Tables,
    emit: ReplayEmit,
    skip_bad: bool,
    is_ordered: bool,
    output: &mut Output,
) -> Result<Vec<String>> {
    let (storage, log) = (&context.storage.charging(phase::READ), tables.info[0].clone());
    let (mut replay, mut texts, mut jumps) =
        (Replay::new(context)?, [(); 2].map(|()| TextWriter::new(storage, &log)), Writer::new(storage));
    let mut deliver = |_, prepared: Prepared| {
        prepared.jumps.iter().try_for_each(|&[row, line]| jumps.push(&[replay.rows + row, line]))?;
        texts.iter_mut().zip(&prepared.ids).try_for_each(|(texts, ids)| texts.push(ids))?;
        replay.push(context, prepared.chunk)
    };
    let (progress, prepare) =
        (|bytes| context.meter.advance(bytes), |_, parsed: &mut _| prepare(storage, emit, parsed));
    let mut findings = tables.read(&[Some(output.encoding())], &progress, &prepare, &mut deliver)?;
    let [inserts, queries] = texts;
    let (inserts, queries, jumps) = (inserts.finish()?, queries.finish()?, jumps.finish()?);

    let (problem, fault) = replay.finish(context, findings.closed, findings.position == CoordinateType::Decimal)?;
    if let Some(fault) = fault {
        let (mut jumps, mut line) = (Reader::consume(storage, jumps), 0);
        while let Some([row, first_line]) = jumps.pull::<[u64; 2]>()? {
            line = fault.row.checked_sub(row).map_or(line, |rows| first_line + rows);
        }
        let (column, id) =
            (&log.columns[log.id.unwrap_or(0)], String::from_utf8_lossy(&fault.id[..fault.id.len().min(80)]));
        let message = format!("{}, line {line}, column {column}: {id:?} {}", log.name, fault.cause());
        if !skip_bad {
            let error = TableError::input(message).in_file(&log.name).at(Position::Line(line)).in_column(column);
            return Err(error.advise("; --skip-bad leaves such rows out").into());
        }
        findings.warnings.push(format!("left out {} events with a wrong id; the first is {message}", fault.count));
    }

    if emit == ReplayEmit::Count {
        output.begin(vec![id_part(&log, "id"), ResultPart::cell("count", Computed::Count)], log.has_header)?;
        let asking = Asking::new(Question::Count, &problem.intervals)?;
        Totals { queries: &queries, emit: Emit::Count, asking, is_ordered }.run(context, problem, output)?;
    } else {
        output.begin(vec![id_part(&log, "query"), id_part(&log, "interval")], log.has_header)?;
        let asking = Asking::new(Question::List, &problem.intervals)?;
        Join { texts: Some([&inserts, &queries]), unmatched: None, is_ordered }
            .run(context, problem, asking, output)?;
    }
    Ok(findings.warnings)
}
