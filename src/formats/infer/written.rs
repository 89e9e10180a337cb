//! The values that a table of text has in its coordinates, durations and weights, for a result that has types.
//!
//! They are read as the job reads them, but stay as they are written: no end is moved, and none is filled in.

use super::binding::{Axis, Role, TableBinding};
use super::column::{ColumnReader, ReadColumn};
use super::schema::Schema;
use super::signs::Sign;
use super::values::Comparable;
use super::view::{Cell, ChunkView};
use crate::columns::{
    Axes, ChunkRows, Column, ColumnRows, CoordinateType, Mark, RowTexts, Rows, Strings, Values, push_part, take_part,
};
use crate::error::Result;
use crate::formats::cell::elapsed::{self, DAY};
use crate::formats::cell::{self, Class};
use crate::formats::remarks::Faults;
use crate::formats::result_columns::Computed;

/// What the cells of a column need of its type, as a set of bits. More rows only add to it.
pub(crate) type Needs = u16;

const NUMBER: Needs = 1;
const FRACTION: Needs = 1 << 1;
/// An integer would lose digits as a float.
const LONG: Needs = 1 << 2;
/// An integer, or a count of nanoseconds, is beyond `i64`.
const WIDE: Needs = 1 << 3;
const INFINITY: Needs = 1 << 4;
const DATE: Needs = 1 << 5;
const TIME_OF_DAY: Needs = 1 << 6;
const ZONE: Needs = 1 << 7;
const NANOSECONDS: Needs = 1 << 8;
/// A duration spells its unit, or a time of day lies past midnight.
const DURATION: Needs = 1 << 9;
const TEXT: Needs = 1 << 10;

pub(crate) fn cell_type(needs: Needs) -> Computed {
    let has = |need: Needs| needs & need == need;
    let nanoseconds = has(NANOSECONDS);
    if has(TEXT) || has(NUMBER | DURATION) || has(WIDE | NANOSECONDS) {
        Computed::Text
    } else if has(DATE) && (has(TIME_OF_DAY) || has(ZONE)) {
        Computed::Timestamp { zoned: has(ZONE), nanoseconds }
    } else if has(DATE) {
        Computed::Date
    } else if has(DURATION) || has(TIME_OF_DAY) {
        Computed::Span { is_time_of_day: !has(DURATION), nanoseconds }
    } else if has(FRACTION) || (has(INFINITY) && !has(LONG)) {
        Computed::Float
    } else if has(WIDE) {
        Computed::Number { integer: true }
    } else {
        Computed::Integer
    }
}

/// What a column of `role` is expected to need, going by the other columns of its axis.
pub(crate) fn expected_needs(role: Role, axes: Axes) -> Needs {
    let kind = match role.axis() {
        Axis::Position => axes.position,
        Axis::Time => axes.time,
        Axis::Weight => return 0,
    };
    match kind {
        CoordinateType::Integer => 0,
        CoordinateType::Decimal => FRACTION,
        CoordinateType::Timestamp { undated: true, .. } => TIME_OF_DAY,
        CoordinateType::Timestamp { dates_only, zoned, .. } => {
            DATE | when(!dates_only, TIME_OF_DAY) | when(zoned, ZONE)
        }
        CoordinateType::Address => TEXT,
    }
}

fn when(condition: bool, needs: Needs) -> Needs {
    if condition { needs } else { 0 }
}

/// A cell of each row that gets a type.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TypedCell {
    /// Its place in a row of the result.
    pub place: usize,
    pub role: Role,
    pub needs: Needs,
}

/// The cells that get types, in a `row` that is made of these columns.
pub(crate) fn typed_cells(plan: &TableBinding, row: &[usize]) -> Vec<TypedCell> {
    // The end of a variant follows from its bases, and the row of a log is its id.
    let has_values = |role: Role, column: usize| {
        plan.column(role) == Some(column)
            && role != Role::Range
            && !plan.is_variant_end(column)
            && plan.operation.is_none()
    };
    let typed = |(place, &column): (usize, &usize)| {
        Some(TypedCell { place, role: Role::ALL.into_iter().find(|&role| has_values(role, column))?, needs: 0 })
    };
    row.iter().enumerate().filter_map(typed).collect()
}

/// The values of `role` in a chunk, and what they need. The `skipped` rows are bad ones, and ascend.
pub(crate) fn read(view: &ChunkView<'_>, role: Role, schema: &Schema, skipped: &[u32]) -> (Column, Needs) {
    let place = view.plan.column(role).unwrap_or_default();
    let read_as = match role {
        Role::Point => Role::Start,
        Role::Duration => Role::Weight,
        other => other,
    };
    let mut faults = Faults::default();
    let ReadColumn { column, seen } =
        ColumnReader::new(view, read_as, schema).read(place, view.values(place), &mut faults);
    faults.rows.retain(|row| skipped.binary_search(row).is_err());
    if !faults.rows.is_empty() {
        return spelled_durations(view, place, column, &faults.rows);
    }
    let of_class = match seen.class {
        None => 0,
        Some(Class::Number) => NUMBER,
        Some(Class::Time) => DATE,
        Some(Class::Clock) => {
            let is_late = |row| matches!(column.point(row), Some(Comparable::Time(time)) if !(0..DAY).contains(&time));
            when((0..view.len).any(is_late), DURATION)
        }
        Some(Class::Address) => TEXT,
    };
    let signs = [(Sign::LongInteger, LONG), (Sign::TimeOfDay, TIME_OF_DAY), (Sign::Zoned, ZONE)];
    let of_signs = signs.into_iter().fold(0, |needs, (sign, need)| needs | when(seen.has(sign), need));
    let needs = of_class | of_signs | needs_of(&column);
    (column, needs)
}

/// A column of durations whose `spelled` rows are not bare `numbers`.
fn spelled_durations(view: &ChunkView<'_>, place: usize, mut numbers: Column, spelled: &[u32]) -> (Column, Needs) {
    let is_counted =
        |row| numbers.mark(row) == Mark::Finite && numbers.point(row).is_none_or(|it| it.number() != Some(0.0));
    let mut needs = DURATION | when((0..view.len).any(is_counted), NUMBER);
    let mut lengths = vec![0; view.len];
    for &row in spelled {
        let Cell::Text(text) = view.values(place).get(row as usize) else { return (numbers, TEXT) };
        elapsed::spelled(cell::trim(text)).map_or_else(|_| needs |= TEXT, |length| lengths[row as usize] = length);
        numbers.set_mark(row as usize, view.len, Mark::Finite);
    }
    let column = Column { values: Values::Nanoseconds(lengths), ..numbers };
    needs |= needs_of(&column);
    (column, needs)
}

fn needs_of(column: &Column) -> Needs {
    let of_time = |time: i128| when(time % 1_000 != 0, NANOSECONDS) | when(i64::try_from(time).is_err(), WIDE);
    let of_values = match &column.values {
        Values::Integer(_) | Values::Address(_) => 0,
        Values::WideInteger(_) => WIDE,
        Values::Decimal(_) | Values::Exact(_) => FRACTION,
        Values::Nanoseconds(times) => times.iter().fold(0, |needs, &time| needs | of_time(time)),
        // Ticks are only as fine as their values need.
        &Values::Ticks { ref ticks, nanoseconds } => {
            let greatest = ticks.iter().map(|tick| tick.unsigned_abs()).max().unwrap_or(0);
            when(nanoseconds < 1_000, NANOSECONDS) | when(greatest > i64::MAX.unsigned_abs() / nanoseconds, WIDE)
        }
    };
    of_values | when(column.marks.iter().any(|mark| matches!(mark, Mark::Below | Mark::Above)), INFINITY)
}

/// The bits of a value in the type `to`. Only floats have an infinity; in other types it is null.
#[inline]
fn bits(column: &Column, row: usize, to: Computed) -> Option<i128> {
    let tick = match to {
        Computed::Date => DAY as i64,
        Computed::Timestamp { nanoseconds: false, .. } | Computed::Span { nanoseconds: false, .. } => 1_000,
        _ => 1,
    };
    let float = |float: f64| Some(float.to_bits().into());
    match (column.mark(row), &column.values, to) {
        (Mark::Below, _, Computed::Float) => float(f64::NEG_INFINITY),
        (Mark::Above, _, Computed::Float) => float(f64::INFINITY),
        (Mark::Below | Mark::Above | Mark::Missing, ..) => None,
        (_, Values::Exact(all), _) => float(all[row].nearest()),
        (_, _, Computed::Float) => float(column.point(row)?.number()?),
        (_, &Values::Ticks { ref ticks, nanoseconds }, _) if nanoseconds as i64 >= tick => {
            Some(i128::from(ticks[row]) * i128::from(nanoseconds as i64 / tick))
        }
        _ => match column.point(row)? {
            Comparable::Number(integer) => Some(integer),
            Comparable::Time(time) => Some(time / i128::from(tick)),
            _ => None,
        },
    }
}

/// Rows in [`RowEncoding::Typed`](crate::columns::RowEncoding::Typed), with the bits of their values in place of the
/// text of some cells. The bits are those of a little-endian `i128`, or the first half of them if the type needs no
/// more.
pub(crate) struct TypedRows<'a> {
    pub texts: &'a dyn ChunkRows,
    /// Their places ascend.
    pub cells: &'a [TypedCell],
    /// Each of `cells` has a column.
    pub values: Vec<Column>,
}

impl TypedRows<'_> {
    fn encoded(&self, wanted: Option<&[u32]>) -> Result<Strings> {
        let texts = self.texts.texts(wanted)?;
        let types =
            self.cells.iter().zip(&self.values).map(|(cell, values)| (cell.place, cell_type(cell.needs), values));
        let typed: Vec<_> = types.filter(|&(_, to, _)| to != Computed::Text).collect();
        let len = texts.ends.len();
        let mut rows = Strings {
            bytes: Vec::with_capacity(texts.bytes.len() + 8 * len * typed.len()),
            ends: Vec::with_capacity(len),
        };
        for line in 0..len {
            let mut rest = texts.get(line).bytes();
            let mut next_place = 0;
            for &(place, to, values) in &typed {
                for _ in next_place..place {
                    push_part(&mut rows.bytes, take_part(&mut rest).flatten());
                }
                take_part(&mut rest);
                next_place = place + 1;
                match bits(values, wanted.map_or(line, |rows| rows[line] as usize), to).map(i128::to_le_bytes) {
                    Some(bits) if matches!(to, Computed::Number { .. }) => push_part(&mut rows.bytes, Some(&bits)),
                    Some(bits) => push_part(&mut rows.bytes, Some(&bits[..size_of::<i64>()])),
                    None => push_part(&mut rows.bytes, None),
                }
            }
            rows.push(rest);
        }
        Ok(rows)
    }
}

impl ChunkRows for TypedRows<'_> {
    fn is_lazy(&self) -> bool {
        true
    }

    fn stored(&self) -> Result<Rows> {
        self.encoded(None).map(Rows::Encoded)
    }

    fn texts(&self, wanted: Option<&[u32]>) -> Result<RowTexts<'_>> {
        Ok(self.encoded(wanted)?.into())
    }

    fn columns(&self, wanted: Option<&[u32]>) -> Result<Box<dyn ColumnRows>> {
        Ok(Box::new(self.encoded(wanted)?))
    }
}
