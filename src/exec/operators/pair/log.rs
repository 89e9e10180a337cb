//! Reads a log of events onto the stage, and keeps the rows that its lines are made of.
//!
//! An event is staged as a point at its time, whose key is its id. Its own `from` is below all times if it opens, and
//! above them if it closes.

use std::sync::{Mutex, OnceLock};

use slabtree_storage::Word;

use super::event::Event;
use super::follower::Follower;
use crate::columns::{
    Chunk, Column, Mark, Operation, ParsedChunk, RowEncoding, Scan, Side, Sides, Strings, TableSource, Values,
    push_cell,
};
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::exec::results::{Keeping, KeptRows, RowKeeper};
use crate::exec::stage::{
    AxisGrid, Extent, KeyOrder, KeyedLine, Morsel, Placement, StagedTable, StagedTables, Stager, UnpackedMorsel,
};
use crate::pipeline::{Gate, lock};
use crate::vectorized::rows_where;

/// A log that has been read.
pub(crate) struct EventLog {
    pub events: StagedTable,
    pub times: AxisGrid,
    pub(super) ids: u64,
    /// The queries are the openings. In text, each is followed by its time, and the intervals are all events' times.
    pub(super) rows: Sides<KeptRows>,
    pub tally: EventTally,
    /// It is `None` if the memory or the range of the times did not allow one, and all events have to be sorted.
    pub(super) follower: Option<Follower>,
}

/// What the rows of a log do.
#[derive(Default)]
pub(crate) struct EventTally {
    pub openings: u64,
    pub closings: u64,
    /// The first word that does neither.
    pub other_word: Option<Vec<u8>>,
}

impl EventLog {
    pub fn read(context: &Context, source: &dyn TableSource, encoding: RowEncoding) -> Result<Self> {
        let storage = &context.storage.charging(phase::READ);
        let stager = Stager::new(context)?;
        let keeping = Sides {
            intervals: if encoding == RowEncoding::Typed { Keeping::Nothing } else { Keeping::Store },
            queries: Keeping::written(encoding, context.memory.columns),
        };
        let keepers = Sides::from_fn(|side| RowKeeper::new(storage, keeping[side], None));
        let tally = Mutex::new(EventTally::default());
        let follower = Mutex::new(Some(Follower::new()));
        let first_grid = OnceLock::new();
        source.scan(Scan::of(Side::Intervals), &|mut chunk| {
            storage.grow_ahead();
            let columns = &mut chunk.columns;
            let other_word = Some(std::mem::take(&mut columns.other_word)).filter(|word| !word.is_empty());
            columns.skipped.iter().for_each(|&row| columns.operations[row as usize] = Operation::Query);
            let closings = columns.operations.iter().filter(|&&operation| operation == Operation::Delete).count();
            let others = rows_where(&columns.operations, |operation| operation != Operation::Insert);
            let len = columns.len;
            let texts = match encoding {
                RowEncoding::Text { delimiter, spreadsheet } => Some(texts(&chunk, delimiter, spreadsheet)?),
                RowEncoding::Typed => None,
            };
            let rows = |side| texts.as_ref().map_or(chunk.rows, |texts: &Sides<Strings>| &texts[side]);
            let times = keepers.intervals.prepare(rows(Side::Intervals), len, &[])?;
            let openings = keepers.queries.prepare(rows(Side::Queries), len, &others)?;
            let packed = stager.pack(Side::Intervals, chunk.first_row, &mut as_staged(chunk.columns))?;
            let grid = *first_grid.get_or_init(|| AxisGrid::around(packed.seen.positions, chunk.axes.time.is_real()));
            let is_followed = grid.holds(packed.seen.positions) && lock(&follower).is_some();
            let mut timed = Vec::with_capacity(len);
            let mut unpacked = UnpackedMorsel::default();
            for morsel in packed.morsels.iter().filter(|_| is_followed) {
                let in_log = |(event, time): (Event, u64)| (Event { row: chunk.first_row + event.row, ..event }, time);
                timed.extend(events(grid, morsel, &mut unpacked).map(in_log));
            }

            chunk.turn.wait(Gate::Output)?;
            let rows = chunk.first_row + len as u64;
            let fits = |&ids: &usize| is_followed && Follower::fits(ids, rows, context.memory.for_intake());
            match (&mut *lock(&follower), stager.keys.count_in_memory().filter(fits)) {
                (Some(follower), Some(ids)) => follower.follow(&timed, ids, rows),
                (follower, _) => *follower = None,
            }
            let mut tally = lock(&tally);
            tally.openings += (len - others.len()) as u64;
            tally.closings += closings as u64;
            tally.other_word = tally.other_word.take().or(other_word);
            stager.push(Side::Intervals, &packed)?;
            keepers.intervals.push(times)?;
            keepers.queries.push(openings)
        })?;
        context.enter(phase::KEY_SORT, 0);
        let StagedTables { tables: Sides { intervals: events, .. }, keys } = stager.finish(context, KeyOrder::Any)?;
        let times = AxisGrid::new(events.seen.positions, source.axes().time.is_real());
        let tally = std::mem::take(&mut *lock(&tally));
        // Integers that are far from 0 may become equal as decimals.
        let follower = lock(&follower).take().filter(|_| first_grid.get().is_some_and(|grid| grid.real == times.real));
        Ok(Self { events, times, ids: keys.count, rows: keepers.try_map(RowKeeper::finish)?, tally, follower })
    }
}

/// The events of `morsel`, each with its time on `grid`. They are unpacked into `rows`.
pub(super) fn events<'a, W: Word>(
    grid: AxisGrid,
    morsel: &Morsel,
    rows: &'a mut UnpackedMorsel<W, u32>,
) -> impl Iterator<Item = (Event, W)> + use<'a, W> {
    let line = KeyedLine { grid, keys: 1 };
    let times = Some(AxisGrid::new(Extent::default(), false));
    rows.unpack(morsel, &Placement { line, times, closed: None, is_log: false });
    let origin = line.origins::<W>();
    let rows = &*rows;
    (0..rows.live.len()).filter(|&row| rows.live[row]).map(move |row| {
        let event =
            Event { id: rows.keys[row] as u64, row: rows.first_row + row as u64, is_closing: rows.from[row] != 0 };
        (event, rows.lo[row].minus(origin(event.id)))
    })
}

/// Every row keeps its number on both sides, but takes no text where none will be asked for.
fn texts(chunk: &Chunk<'_>, delimiter: u8, spreadsheet: bool) -> Result<Sides<Strings>> {
    let ParsedChunk { written_times: written, operations, .. } = &chunk.columns;
    let rows = chunk.rows.texts(None)?;
    // Times hardly ever need quotes, which one look at all of them shows.
    let is_plain = !spreadsheet
        && !written.bytes.iter().fold(false, |any, &byte| any | (byte == delimiter) | (byte == b'"') | (byte < b' '));
    let Sides { intervals: mut times, queries: mut openings } = Sides::<Strings>::default();
    for (row, &operation) in operations.iter().enumerate() {
        if is_plain {
            written.text(row).append_to(&mut times.bytes);
        } else {
            push_cell(&mut times.bytes, written.get(row), delimiter, spreadsheet);
        }
        times.close();
        if operation == Operation::Insert {
            rows.get(row).append_to(&mut openings.bytes);
            openings.bytes.push(delimiter);
            openings.bytes.extend_from_slice(times.get(row));
        }
        openings.close();
    }
    Ok(Sides { intervals: times, queries: openings })
}

fn as_staged(chunk: ParsedChunk) -> ParsedChunk {
    let ParsedChunk { len, time, keys, key_indices, operations, .. } = chunk;
    let mark = |operation: &Operation| [Mark::Below, Mark::Above, Mark::Missing][*operation as usize];
    let from = Some(Column { values: Values::Integer(vec![0; len]), marks: operations.iter().map(mark).collect() });
    let skip = |mut time: Column| {
        // A row that does nothing may have any time, which must not count for the grid.
        if operations.contains(&Operation::Query) {
            time.marks = operations
                .iter()
                .map(|&it| if it == Operation::Query { Mark::Missing } else { Mark::Finite })
                .collect();
        }
        time
    };
    ParsedChunk { len, start: time.map(skip), from, keys, key_indices, ..ParsedChunk::default() }
}
