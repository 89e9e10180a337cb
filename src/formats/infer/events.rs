//! Logs, whose rows open and close intervals, or insert, delete and query them: their columns, and what each row does.

use super::binding::{EventColumns, OperationWords, Role, TableBinding};
use super::distinct::DistinctCells;
use super::keys;
use super::view::ChunkView;
use crate::columns::{Mark, Operation, ParsedChunk};
use crate::error::Result;
use crate::formats::cell::trim;
use crate::formats::options::EventOptions;
use crate::formats::remarks::Faults;

const OPERATIONS: [(&[u8], Operation); 3] =
    [(b"insert", Operation::Insert), (b"delete", Operation::Delete), (b"query", Operation::Query)];

/// Finds the columns of the ids and the operations. That of the time is already found.
pub(super) fn bind(log: &mut TableBinding, options: &EventOptions) -> Result<()> {
    log.keys = options.ids.iter().map(|id| log.find(id, "--id")).collect::<Result<_>>()?;
    let trimmed = |words: &[String]| words.iter().map(|word| trim(word.as_bytes()).to_vec()).collect();
    let column = options.operation.as_deref().map(|column| log.find(column, "--op")).transpose()?;
    let words = column.map(|column| OperationWords {
        column,
        openings: trimmed(&options.openings),
        closings: trimmed(&options.closings),
    });
    log.events = log.column(Role::Time).map(|time| EventColumns { time, writes_text: true, words });
    Ok(())
}

/// Gives each row its operation and the text of its time. The ids must already be in `parsed.keys`.
pub(super) fn read(view: &ChunkView<'_>, parsed: &mut ParsedChunk, faults: &mut Faults) {
    let Some((columns, times)) = view.plan.events.as_ref().zip(parsed.time.as_ref()) else { return };
    parsed.operations =
        columns.words.as_ref().map_or_else(|| vec![Operation::Insert; view.len], |it| operations(view, it));
    for (row, &operation) in parsed.operations.iter().enumerate() {
        let has_time = times.mark(row) == Mark::Finite;
        if operation == Operation::Query {
            if let Some(words) = columns.words.as_ref().filter(|_| has_time && parsed.other_word.is_empty()) {
                parsed.other_word = trim(view.texts(words.column).get(row)).to_vec();
            }
        } else if !has_time {
            view.refuse(faults, row, columns.time, "is no time at which an event can be");
        } else if parsed.keys.as_ref().is_some_and(|ids| ids.get(parsed.key_of(row)).is_empty()) {
            add_missing_id(view, row, parsed.key_of(row), faults);
        }
    }
    if columns.writes_text {
        let texts = view.texts(columns.time);
        (0..view.len).for_each(|row| parsed.written_times.push(texts.get(row)));
    }
}

/// Whether `cell` is `word`, in any letter case.
#[inline]
fn is_word(cell: &[u8], word: &[u8]) -> bool {
    let folded = |text| String::from_utf8_lossy(text).to_uppercase().to_lowercase();
    cell.eq_ignore_ascii_case(word) || (!word.is_ascii() && folded(cell) == folded(word))
}

fn operations(view: &ChunkView<'_>, words: &OperationWords) -> Vec<Operation> {
    let texts = view.texts(words.column);
    let operation_of = |cell: &[u8]| match trim(cell) {
        cell if words.openings.iter().any(|word| is_word(cell, word)) => Operation::Insert,
        cell if words.closings.iter().any(|word| is_word(cell, word)) => Operation::Delete,
        _ => Operation::Query,
    };
    // A log has few different words, whose order cannot be foreseen.
    let Some(distinct) = DistinctCells::of(texts) else {
        return (0..view.len).map(|row| operation_of(texts.get(row))).collect();
    };
    let known: Vec<_> = distinct.cells.into_iter().map(operation_of).collect();
    distinct.indices.into_iter().map(|index| known[index as usize]).collect()
}

/// `entry` is the place of the row's id among the texts of its column, which may be a dictionary.
#[cold]
fn add_missing_id(view: &ChunkView<'_>, row: usize, entry: usize, faults: &mut Faults) {
    let mut parts = view.plan.keys.iter().enumerate();
    if let Some((_, &column)) =
        parts.find(|&(part, &column)| keys::is_missing(view, part, view.texts(column).get(entry)))
    {
        view.refuse(faults, row, column, "is missing, but an event needs an id");
    }
}

/// Reads the operations of a log of inserts, deletes and queries. The ids must already be in `parsed.keys`.
pub(super) fn read_log(view: &ChunkView<'_>, parsed: &mut ParsedChunk, faults: &mut Faults) {
    let Some((column, ids)) = view.plan.operation.zip(parsed.keys.as_ref()) else { return };
    let texts = view.texts(column);
    let id = view.plan.keys[0];
    let operation = |row| {
        // The order of operations cannot be foreseen, so they are told apart without a branch.
        let text = trim(texts.get(row));
        let first = text.first().map_or(0, u8::to_ascii_lowercase);
        let (name, operation) = OPERATIONS[usize::from(first == b'd') + 2 * usize::from(first == b'q')];
        if text != name && !text.eq_ignore_ascii_case(name) {
            view.refuse(faults, row, column, "is not insert, delete or query");
            return Operation::Query;
        }
        if ids.get(row).is_empty() && operation != Operation::Query {
            faults.add_cell(row, id, || format!(", {}: an insert or a delete needs an id", view.plan.label(id)));
        }
        operation
    };
    parsed.operations = (0..view.len).map(operation).collect();
    parsed.lines = (0..view.len).map(|row| view.line_of(row)).collect();
}
