//! Bare dates as closed ends, which last all day, as months last all month.

use super::column::ReadColumn;
use super::intervals::Intervals;
use super::signs::Sign;
use super::values::Comparable;
use super::view::{Cell, ChunkView, ColumnCells};
use crate::columns::{Closed, Mark};
use crate::formats::cell::{Class, DateRules, Timestamp, Value};

/// Rewrites each interval whose end is a bare date that belongs to it, so that it is open at the next midnight. An
/// open start beside such an end leaves out its whole day, so that consecutive periods still do not overlap.
///
/// `cells` are those of the starts and of the ends.
pub(super) fn extend_closed_ends(view: &ChunkView<'_>, intervals: &mut Intervals, cells: [ColumnCells<'_>; 2]) {
    let Intervals { start, end, brackets, .. } = intervals;
    let dates = &view.plan.dates;
    let next_day = |ends: &ReadColumn, cells: ColumnCells<'_>, row| {
        let Comparable::Time(time) = ends.column.point(row)? else { return None };
        let has_only_dates = !ends.seen.has(Sign::TimeOfDay) && !ends.seen.has(Sign::Month);
        Some(dates.later_midnight(time, if has_only_dates { 1 } else { days_in(dates, cells.get(row))? }))
    };
    if start.seen.class.or(end.seen.class) != Some(Class::Time) {
        return;
    }
    let mut moves = vec![[None; 2]; view.len];
    for (row, closed) in brackets.iter_mut().enumerate().filter(|(_, closed)| closed.holds_end()) {
        let new_end = next_day(end, cells[1], row);
        // A reversed row stays as it is written, to be refused.
        let is_in_order = |midnight| start.column.point(row).is_none_or(|start| start < Comparable::Time(midnight));
        if new_end.is_some_and(is_in_order) || end.column.mark(row) != Mark::Finite {
            let new_start = next_day(start, cells[0], row).filter(|_| !closed.holds_start());
            moves[row] = [new_start, new_end];
            *closed = Closed::holding(closed.holds_start() || new_start.is_some(), false);
        }
    }
    for (side, ends) in [start, end].into_iter().enumerate() {
        let Some(first) = moves.iter().position(|row| row[side].is_some()) else { continue };
        ends.seen.note(Sign::ClosedDate, first);
        ends.column.replace(|row, point| {
            let Comparable::Time(time) = point else { return Value::Missing };
            Timestamp::within_years(moves[row][side].unwrap_or(time)).map_or(Value::ABOVE, Value::Timestamp)
        });
    }
}

/// How many days a bare date or a month lasts.
fn days_in(dates: &DateRules, cell: Cell<'_>) -> Option<u8> {
    let value = match cell {
        Cell::Text(text) if text.contains(&b':') => None,
        Cell::Text(text) => dates.by_pattern(text).map(Value::Timestamp).or_else(|| dates.read(text).ok()?.first()),
        Cell::Value(value) => Some(value),
    };
    match value? {
        Value::Month(_, days) => Some(days),
        Value::Timestamp(time) if !time.has_time => Some(1),
        _ => None,
    }
}
