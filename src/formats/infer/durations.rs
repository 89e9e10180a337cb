//! Adds a column of durations to the starts, exactly, to give the ends.
//!
//! Starts are instants by then if they have a zone, so a duration is elapsed time across a change of clocks.

use super::binding::{Axis, Role};
use super::column::{ColumnReader, ReadColumn};
use super::nulls;
use super::runs::{self, Points};
use super::schema::Schema;
use super::signs::{Seen, Sign};
use super::units::{self, NamedUnit};
use super::values::{Comparable, whole_ticks};
use super::view::{Cell, ChunkView, ColumnCells};
use crate::columns::{Exact, Mark, Values};
use crate::formats::cell::elapsed::{self, DAY, NO_DURATION, SECOND};
use crate::formats::cell::{self, Class, Flaw, Timestamp, Value};
use crate::formats::remarks::Faults;
use crate::formats::typed::TypeNote;

const NEEDS_TIMES: Flaw =
    "is a length of time, but the start is no date or time: if it is a Unix time, say so with --epoch";

struct Adder<'a> {
    source: ColumnCells<'a>,
    start: &'a ReadColumn,
    schema: &'a Schema,
    /// What a bare number counts beside a time, if anything says so.
    unit: Option<NamedUnit>,
    /// A duration may be added to a start that is a number: neither has a unit, or both are typed as seconds.
    suits_numbers: bool,
    /// How the column writes its numbers.
    seen: Seen<usize>,
}

/// The ends, which are `Missing` where the start or the duration is, and what the durations in `place` show.
pub(super) fn add(
    view: &ChunkView<'_>,
    place: usize,
    start: &ReadColumn,
    schema: &Schema,
    faults: &mut Faults,
) -> (ReadColumn, Seen<usize>) {
    let blanked = nulls::blanked(view.values(place), view.len, &view.plan.null_words);
    let note = view.note(place);
    // A typed length of time comes as seconds, whatever a bare number would count.
    let is_in_seconds = note == Some(&TypeNote::Seconds);
    let given = view.plan.options.duration_unit.map(|unit| NamedUnit::Nanoseconds(unit.nanoseconds()));
    let named = view.plan.name_of(place).and_then(units::of_header);
    let start_note = view.plan.column(Role::Start).and_then(|column| view.note(column));
    let mut adder = Adder {
        source: blanked.as_ref().map_or(view.values(place), ColumnCells::of),
        start,
        schema,
        unit: if is_in_seconds { Some(NamedUnit::Nanoseconds(SECOND as i64)) } else { given.or(named) },
        suits_numbers: if is_in_seconds { start_note == note } else { given.is_none() },
        seen: Seen::default(),
    };
    let mut ends = ColumnReader::new(view, Role::End, schema);
    while ends.column.len() < view.len {
        ends.add(adder.end(ends.column.len()), place, faults);
        adder.read_run(&mut ends);
    }
    (ends.finish(), adder.seen)
}

impl Adder<'_> {
    /// The value in `row`, and whether it is the nanoseconds of a duration that spells its unit.
    fn length(&mut self, row: usize) -> Result<(Value, bool), Flaw> {
        let text = match self.source.get(row) {
            Cell::Text(text) => cell::trim(text),
            Cell::Value(value) => return Ok((value, false)),
        };
        elapsed::spelled(text).map(|nanoseconds| (Value::Integer(nanoseconds), true)).or_else(|flaw| {
            let reading = cell::read(text)
                .ok()
                .filter(|reading| !matches!(reading.first(), Some(Value::Timestamp(_) | Value::Clock(_))));
            Ok((reading.and_then(|it| self.seen.settle(it, Axis::Weight, self.schema, row)).ok_or(flaw)?, false))
        })
    }

    /// The nanoseconds that a bare number counts beside a time.
    fn nanoseconds(&self) -> Option<i64> {
        match self.unit {
            Some(NamedUnit::Nanoseconds(unit)) => Some(unit),
            Some(NamedUnit::Calendar) => None,
            None => Some(SECOND as i64),
        }
    }

    fn end(&mut self, row: usize) -> Result<Value, Flaw> {
        let (length, is_spelled) = self.length(row)?;
        let count = match (length, cell::as_exact(length)) {
            (Value::BELOW, _) | (_, Some(Exact { digits: ..0, .. })) => return Err("is a negative duration"),
            (Value::Missing | Value::ABOVE, _) => {
                return Ok(self.start.column.point(row).map_or(Value::Missing, |_| length));
            }
            (_, count) => count.ok_or(NO_DURATION)?,
        };
        let sum = |start| {
            let end = cell::as_exact(start).and_then(|start| cell::exact_sum(start, count).ok());
            end.ok_or("gives an end that is too large a number")
        };
        match self.start.column.point(row) {
            None => Ok(Value::Missing),
            Some(Comparable::Below) => Ok(Value::BELOW),
            Some(Comparable::Above) => Ok(Value::ABOVE),
            Some(Comparable::Time(start)) => {
                if !is_spelled && self.unit.is_none() && count.digits != 0 {
                    self.seen.note(Sign::BareDuration, row);
                }
                let unit = if is_spelled { Some(1) } else { self.nanoseconds() };
                let length = elapsed::nanoseconds(
                    count,
                    unit.ok_or("counts months or years, which have no one length")?.into(),
                )?;
                let end = Timestamp::within_years(start + length)
                    .ok_or("ends after the year 9999: is --duration-unit right?")?;
                let zoned = self.start.seen.has(Sign::Zoned);
                let end = Timestamp { has_time: length % DAY != 0, zoned, ..end };
                Ok(if self.start.seen.class == Some(Class::Clock) { Value::Clock(end) } else { Value::Timestamp(end) })
            }
            _ if is_spelled || !self.suits_numbers => Err(NEEDS_TIMES),
            Some(Comparable::Number(start)) => sum(Value::Integer(start)),
            Some(Comparable::Decimal(start)) => sum(Value::Decimal(start)),
            Some(Comparable::Address(start)) => {
                let count = cell::whole(count).ok_or("is not a whole number of addresses")?;
                Ok(start.checked_add_signed(count).map_or(Value::ABOVE, Value::Address))
            }
        }
    }

    /// Adds to `ends` for as long as rows are ordinary and show nothing new.
    fn read_run(&self, ends: &mut ColumnReader<'_>) {
        let Self { source, start: ReadColumn { column: start, seen: of_start }, .. } = *self;
        let points = Points::of(&self.seen, Axis::Weight, self.schema);
        // The first bare number has to be noted.
        let unit = self.nanoseconds().filter(|_| self.unit.is_some() || self.seen.has(Sign::BareDuration));
        let nanoseconds = |row| match (source.get(row), runs::count(source, row)) {
            (Cell::Text(text), None) => elapsed::quick_clock(text),
            (Cell::Text(text), Some(count)) if count.exponent != 0 && !points.allow(text) => None,
            (_, count) => elapsed::quick_nanoseconds(count?, unit?).filter(|&length| length >= 0),
        };
        let finite = |starts: &[i64], row: usize| (start.mark(row) == Mark::Finite).then(|| starts[row]);
        match (&start.values, &mut ends.column.values) {
            (Values::Ticks { ticks: starts, nanoseconds: coarse }, Values::Ticks { ticks, nanoseconds: tick })
                if coarse >= tick =>
            {
                let refinement = (coarse / *tick) as i64;
                let limit = Timestamp::SECONDS.end.saturating_mul(SECOND as i64 / *tick as i64);
                let has_times = of_start.has(Sign::TimeOfDay) || ends.seen.has(Sign::TimeOfDay);
                runs::by_row(ticks, starts.len(), |row| {
                    let length = nanoseconds(row).filter(|length| has_times || length % DAY as i64 == 0)?;
                    let end = finite(starts, row)?.checked_mul(refinement)?.checked_add(whole_ticks(length, *tick)?);
                    end.filter(|&end| end < limit)
                });
            }
            (Values::Integer(starts), Values::Integer(all)) if self.suits_numbers && ends.seen.has(Sign::Value) => {
                runs::by_row(all, starts.len(), |row| {
                    let count = runs::count(source, row).filter(|count| count.exponent == 0 && count.digits >= 0)?;
                    finite(starts, row)?.checked_add(count.digits.try_into().ok()?)
                });
            }
            _ => {}
        }
    }
}
