//! Reads one column of a chunk, and notes what its cells show.

use super::binding::{Axis, Role};
use super::nulls;
use super::runs::{self, EXACT_INTEGERS, Points};
use super::signs::{InferredTypes, Seen, Sign};
use super::values::{push, push_filler};
use super::view::{ChunkView, Source};
use crate::columns::{Column, Mark, Values};
use crate::formats::cell::{self, Ambiguity, CellReading, Class, DECIMAL_POINT, Flaw, Value, precision};
use crate::formats::remarks::Faults;
use crate::formats::typed::TypeNote;

/// A column while it is read. `column` has a value or a filler for each row so far.
struct ColumnReader<'a> {
    view: &'a ChunkView<'a>,
    role: Role,
    beliefs: &'a InferredTypes,
    /// The pattern of `--date-format` is tried on each cell first.
    by_pattern: bool,
    /// Only integers are allowed.
    whole: bool,
    /// From earlier chunks, or else from the first value of this one.
    class: Option<Class>,
    column: Column,
    /// The witnesses are rows of the chunk.
    seen: Seen<usize>,
}

/// The column, in which missing and bad cells are marked `Missing`, and what it shows of its axis.
pub(super) fn read(
    view: &ChunkView<'_>,
    role: Role,
    place: usize,
    beliefs: &InferredTypes,
    faults: &mut Faults,
) -> (Column, Seen<usize>) {
    let plan = view.plan;
    let axis = role.axis();
    let mut reader = ColumnReader {
        view,
        role,
        beliefs,
        by_pattern: plan.dates.has_pattern() && axis != Axis::Weight && plan.pattern_axis.is_none_or(|it| it == axis),
        whole: axis == Axis::Position && (plan.is_genomic() || plan.shifts.is_some()),
        class: beliefs.classes[role as usize],
        column: Column { values: Values::Integer(Vec::with_capacity(view.len)), marks: Vec::new() },
        seen: Seen::default(),
    };
    let blanked = nulls::blanked(view.values(place), view.len, &plan.null_words);
    let source = blanked.as_ref().map_or(view.values(place), Source::of);

    // One cell goes the general way, which notes what it shows; then a run of its like goes the fast way.
    let mut row = 0;
    while row < view.len {
        let value = match source {
            Source::Text(texts) if texts.get(row).is_empty() => Ok(Value::Missing),
            Source::Text(texts) => reader.value_of(texts.get(row), row),
            Source::Integers(integers) if reader.by_pattern => {
                reader.value_of(itoa::Buffer::new().format(integers[row]).as_bytes(), row)
            }
            Source::Integers(integers) => Ok(Value::Integer(integers[row].into())),
            Source::Values(values) => Ok(values[row]),
        };
        if let Err(flaw) = value.and_then(|value| reader.add(value, row)) {
            faults.add_cell(row, place, || format!("{} {flaw}", view.cell_place(row, place)));
            reader.add_mark(row, Mark::Missing);
        }
        row = reader.hurry(source, row + 1);
    }

    // What shows only in the column as a whole.
    reader.find_large_integer();
    reader.seen.type_note = view.note(place).cloned();
    if reader.seen.type_note == Some(TypeNote::ImpliedUtc) && !plan.dates.has_zone() {
        reader.seen.reinterpret(Sign::Zoned, Sign::ImpliedUtc);
    }
    (reader.column, reader.seen)
}

impl ColumnReader<'_> {
    /// What a text stands for under the present beliefs. Notes the proof or the doubt that it holds.
    fn value_of(&mut self, text: &[u8], row: usize) -> Result<Value, Flaw> {
        let plan = self.view.plan;
        if let Some(time) = self.by_pattern.then(|| plan.dates.by_pattern(text)).flatten() {
            return Ok(Value::Timestamp(time));
        }
        if self.role == Role::Weight && plan.is_genomic() && text == b"." {
            return Ok(Value::Missing);
        }
        let (value, class) = match plan.dates.read(text)? {
            CellReading::Sure(Value::Timestamp(_))
            | CellReading::Proof(Value::Timestamp(_), _)
            | CellReading::Either(Ambiguity::Slashed | Ambiguity::Dotted, _)
                if plan.dates.is_misled_by(text) =>
            {
                return Err("does not fit --date-format");
            }
            CellReading::Sure(value) => return Ok(value),
            CellReading::Proof(value @ Value::Timestamp(_), style) if plan.dates.order.is_some() => {
                return (plan.dates.order == Some(style)).then_some(value).ok_or("does not fit --date-format");
            }
            CellReading::Proof(value, style) => {
                let class = if matches!(value, Value::Timestamp(_)) { Class::Time } else { Class::Number };
                self.admit(class, row)?;
                self.seen.note(Sign::proof(style), row);
                return Ok(value);
            }
            CellReading::Either(doubt, values) => {
                self.admit(doubt.class(), row)?;
                self.seen.note(Sign::doubt(doubt), row);
                // Without an answer any value will do, since the chunk is then read again.
                (values[self.beliefs.answer(self.role.axis(), doubt).unwrap_or(0)], doubt.class())
            }
        };
        value.ok_or(if class == Class::Time { "is not a date in the order of the others" } else { cell::UNREADABLE })
    }

    /// The first value of a column gives its class.
    fn admit(&mut self, class: Class, row: usize) -> Result<(), Flaw> {
        let expected =
            if self.role == Role::Weight || self.whole { Class::Number } else { *self.class.get_or_insert(class) };
        match expected {
            _ if class == expected => {}
            Class::Number if self.role == Role::Weight || self.whole => return Err("is not a number"),
            Class::Number => return Err("is not a number, as the cells above it are"),
            Class::Time => return Err("is not a date or time, as the cells above it are"),
            Class::Address => return Err("is not an IP address, as the cells above it are"),
        }
        self.seen.class = Some(class);
        self.seen.note(Sign::Value, row);
        Ok(())
    }

    /// Adds a row that has no finite value.
    fn add_mark(&mut self, row: usize, mark: Mark) {
        self.column.set_mark(row, self.view.len, mark);
        push_filler(&mut self.column.values);
    }

    /// Adds a row and notes what its value shows. After an error the row is still to be added.
    fn add(&mut self, value: Value, row: usize) -> Result<(), Flaw> {
        if value == Value::Missing {
            self.add_mark(row, Mark::Missing);
            return Ok(());
        }
        let written = value;
        let mut value = if self.role == Role::Weight { cell::as_weight(value) } else { cell::as_coordinate(value) }?;
        match value {
            Value::Decimal(f64::INFINITY) => self.add_mark(row, Mark::Above),
            Value::Decimal(f64::NEG_INFINITY) => self.add_mark(row, Mark::Below),
            Value::Decimal(_) if self.whole => return Err("is not a whole number, as a genomic position must be"),
            Value::Decimal(nearest) => {
                self.admit(Class::Number, row)?;
                // The integers so far are about to become floats.
                self.find_large_integer();
                self.seen.note(Sign::Fraction, row);
                if let Value::Exact(exact) = written
                    && !self.seen.has(Sign::LostDigits)
                    && precision::loses_digits(exact, nearest)
                {
                    self.seen.note(Sign::LostDigits, row);
                }
            }
            Value::Integer(integer) => {
                self.admit(Class::Number, row)?;
                if integer.unsigned_abs() > EXACT_INTEGERS.into() {
                    self.seen.note(Sign::LargeInteger, row);
                }
            }
            Value::Exact(_) | Value::Missing => self.admit(Class::Number, row)?,
            Value::Address(_) => self.admit(Class::Address, row)?,
            Value::Timestamp(time) => {
                self.admit(Class::Time, row)?;
                let time = self.view.plan.dates.localised(time);
                self.seen.note(if time.zoned { Sign::Zoned } else { Sign::Unzoned }, row);
                if time.has_time {
                    self.seen.note(Sign::TimeOfDay, row);
                }
                value = Value::Timestamp(time);
            }
        }
        if self.column.mark(row) == Mark::Finite {
            push(&mut self.column.values, value);
        }
        Ok(())
    }

    /// Looks among the integers that came the fast way.
    fn find_large_integer(&mut self) {
        // The fold has no branch, and rules out most columns.
        if let Values::Integer(all) = &self.column.values
            && all.iter().fold(0, |bits, &integer| bits | (integer ^ integer >> 63) as u64) >= EXACT_INTEGERS
            && let Some(row) = all.iter().position(|integer| integer.unsigned_abs() > EXACT_INTEGERS)
        {
            self.seen.note(Sign::LargeInteger, row);
        }
    }

    /// Reads from `row` on for as long as cells show nothing new, and gives the next row.
    fn hurry(&mut self, mut source: Source<'_>, row: usize) -> usize {
        let has = |sign| self.seen.has(sign);
        let dates = &self.view.plan.dates;
        if !has(Sign::Value) || (self.by_pattern && (dates.numeric || self.class != Some(Class::Number))) {
            return row;
        }
        let is_number = self.seen.class == Some(Class::Number);
        let points = Points {
            plain: has(Sign::proof(DECIMAL_POINT)),
            doubtful: has(Sign::doubt(Ambiguity::Point))
                && self.beliefs.answer(self.role.axis(), Ambiguity::Point) == Some(DECIMAL_POINT),
        };
        // Empty cells are marked in a pass of their own, which only a column that has some pays for.
        if let Source::Text(texts) = &mut source {
            texts.passes_empty = !self.column.marks.is_empty();
        }
        let next = match (&mut self.column.values, source) {
            (Values::Integer(all), Source::Text(texts)) if is_number => match runs::integers(texts, all) {
                _ if points.plain => runs::whole_decimals(texts, all, points),
                next => next,
            },
            (Values::Integer(all), Source::Integers(integers)) if is_number => {
                all.extend_from_slice(&integers[row..]);
                all.len()
            }
            (Values::Decimal(all), Source::Text(texts)) => runs::decimals(texts, all, points, &self.seen),
            (Values::Address(all), Source::Text(texts)) => runs::addresses(texts, all),
            (Values::Ticks { ticks, nanoseconds }, Source::Text(texts)) => {
                runs::timestamps(texts, ticks, *nanoseconds, dates, &self.seen)
            }
            (Values::Integer(all), Source::Values(values)) if is_number => runs::typed_integers(values, all),
            (Values::Decimal(all), Source::Values(values)) => runs::typed_decimals(values, all),
            (Values::Ticks { ticks, nanoseconds }, Source::Values(values)) => {
                runs::typed_timestamps(values, ticks, *nanoseconds, dates, &self.seen)
            }
            // These have no fast way.
            (Values::WideInteger(_) | Values::Nanoseconds(_) | Values::Exact(_), _)
            | (Values::Integer(_) | Values::Decimal(_) | Values::Ticks { .. } | Values::Address(_), _) => row,
        };
        if let (Source::Text(texts), Some(marks)) = (source, self.column.marks.get_mut(row..next)) {
            for (mark, (start, end)) in marks.iter_mut().zip((row..).map(|row| texts.span(row))) {
                *mark = if start == end { Mark::Missing } else { Mark::Finite };
            }
        }
        next
    }
}
