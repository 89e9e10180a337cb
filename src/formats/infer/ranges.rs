//! Reads a column of networks or ranges as starts and ends.

use std::io::Write;
use std::net::Ipv6Addr;

use super::binding::{JobClosed, Role};
use super::column::ColumnReader;
use super::intervals::Intervals;
use super::schema::Schema;
use super::signs::Seen;
use super::view::{Cell, ChunkView, ColumnCells};
use super::{bounds, days, nulls};
use crate::columns::{Closed, Mark, Strings};
use crate::formats::cell::Value;
use crate::formats::cell::range::{self, Range};
use crate::formats::remarks::Faults;
use crate::formats::typed::Cells;

/// The ranges in the column `place`. One that is missing or empty has ends that are `Missing`.
pub(super) fn read(view: &ChunkView<'_>, place: usize, schema: &Schema, faults: &mut Faults) -> Intervals {
    let blanked = nulls::blanked(view.values(place), view.len, &view.plan.null_words);
    let source = blanked.as_ref().map_or(view.values(place), ColumnCells::of);
    let range_of = |row| {
        let range = match source.get(row) {
            Cell::Text(text) => range::read(text),
            Cell::Value(Value::Missing) => Ok(Range::Nothing),
            Cell::Value(_) => Err("is one value, not a range: see --point"),
        };
        range.inspect_err(|flaw| view.refuse(faults, row, place, flaw)).unwrap_or(Range::Nothing)
    };
    let ranges: Vec<_> = (0..view.len).map(range_of).collect();
    let cells = [Role::Start, Role::End].map(|role| ends(&ranges, role));
    let cells = cells.each_ref().map(ColumnCells::of);
    let mut read = |role, cells, unbounded| {
        let mut ends = ColumnReader::new(view, role, schema).read(place, cells, faults);
        // Between brackets, no bound is no limit.
        for (mark, range) in ends.column.marks.iter_mut().zip(&ranges) {
            if *mark == Mark::Missing && *range != Range::Nothing {
                *mark = unbounded;
            }
        }
        ends
    };

    let first = ranges.iter().find_map(brackets);
    let mut intervals = Intervals {
        start: read(Role::Start, cells[0], Mark::Below),
        end: read(Role::End, cells[1], Mark::Above),
        brackets: ranges.iter().map(|range| brackets(range).or(first).unwrap_or_default()).collect(),
        seen: Seen::default(),
    };
    intervals.seen.first_range =
        schema.first_range.or(first).filter(|_| view.plan.converted_to == Some(JobClosed::OfFirstRange));
    days::extend_closed_ends(view, &mut intervals, cells);
    for row in bounds::reversed_rows(&intervals.start.column, &intervals.end.column) {
        view.refuse(faults, row, place, "starts after its end");
    }
    intervals
}

/// The bracket of an end that has no bound means nothing. It is taken to be the usual one, which spares
/// converting the ranges beside it.
fn brackets(range: &Range<'_>) -> Option<Closed> {
    match *range {
        Range::Nothing => None,
        Range::Network { .. } => Some(Closed::Both),
        Range::Bracketed { lower, upper, closed } => {
            Some(Closed::holding(closed.holds_start() || lower.is_empty(), closed.holds_end() && !upper.is_empty()))
        }
    }
}

/// The starts or the ends of `ranges`, as a column of their own would have them.
fn ends(ranges: &[Range<'_>], role: Role) -> Cells {
    let address = |first, last| if role == Role::Start { first } else { last };
    let value = |range: &Range<'_>| match *range {
        Range::Nothing => Some(Value::Missing),
        Range::Network { first, last } => Some(Value::Address(address(first, last))),
        Range::Bracketed { .. } => None,
    };
    if let Some(values) = ranges.iter().map(value).collect() {
        return Cells::Values(values);
    }
    let mut texts = Strings::default();
    for range in ranges {
        match *range {
            Range::Nothing => {}
            Range::Network { first, last } => _ = write!(texts.bytes, "{}", Ipv6Addr::from(address(first, last))),
            Range::Bracketed { lower, .. } if role == Role::Start => texts.bytes.extend_from_slice(lower),
            Range::Bracketed { upper, .. } => texts.bytes.extend_from_slice(upper),
        }
        texts.close();
    }
    Cells::Text(texts)
}
