//! Intervals that are widened as they are read, so that every plan matches them as it would any others.

use super::stage::{integer_ordinal, real_ordinal};
use crate::columns::{Amount, Axes, AxisAmount, Closed, Column, CoordinateType, Mark, ParsedChunk, Side, Values};
use crate::error::Result;
use crate::job::Direction;

const OPTION: &str = "--within";
const DAY: u128 = 86_400 * 1_000_000_000;
/// No two integers or times are this far apart, and adding it to one cannot overflow.
const WIDEST: u128 = 1 << 100;

/// Moves the ends of each interval outwards, if there is an amount. Its cells stay as they are.
#[derive(Clone, Copy)]
pub(crate) struct Widening {
    pub by: Option<Amount>,
    /// The side of a query on which intervals are reached. Those before it need only their ends moved.
    pub direction: Direction,
    /// The job measures the gaps between ends, or has rows of BED that reach further than they are long.
    pub keeps_written_ends: bool,
}

impl Widening {
    pub const NONE: Self = Self { by: None, direction: Direction::Any, keeps_written_ends: true };

    pub fn axes(&self, axes: Axes) -> Axes {
        self.by.map_or(axes, |by| widened_axes(axes, by))
    }

    /// For a `chunk` of the table of `side`, on the [widened](Self::axes) `axes`.
    pub fn apply(&self, side: Side, chunk: &mut ParsedChunk, axes: Axes) -> Result<()> {
        // Integers and addresses are counted, and a range whose ends have moved holds as many as before.
        if axes.position.is_discrete() && !self.keeps_written_ends {
            chunk.written_ends = None;
        }
        self.by.filter(|_| side == Side::Intervals).map_or(Ok(()), |by| widen(chunk, axes, by, self.direction))
    }
}

/// A fraction does to an axis what it would do in a cell, and so does a part of a day.
fn widened_axes(axes: Axes, by: Amount) -> Axes {
    let position = match axes.position {
        CoordinateType::Integer if by.has_fraction() => CoordinateType::Decimal,
        CoordinateType::Timestamp { dates_only, zoned, undated } => {
            let is_days = by.on(axes.position, OPTION).ok().is_none_or(|by| by.floor.is_multiple_of(DAY));
            CoordinateType::Timestamp { dates_only: dates_only && is_days, zoned, undated }
        }
        CoordinateType::Integer | CoordinateType::Decimal | CoordinateType::Address => axes.position,
    };
    Axes { position, ..axes }
}

fn widen(chunk: &mut ParsedChunk, axes: Axes, by: Amount, direction: Direction) -> Result<()> {
    let len = chunk.len;
    let is_real = axes.position.is_real();
    if let (Some(start), Some(end)) = (&mut chunk.start, &chunk.end)
        && axes.closed != Closed::Both
    {
        // What covers nothing must not come to cover something.
        for row in 0..len {
            if ordinal(start, row, is_real).is_some_and(|start| Some(start) == ordinal(end, row, is_real)) {
                start.set_mark(row, len, Mark::Missing);
            }
        }
    }
    let matched = [chunk.start.as_mut(), chunk.end.as_mut()];
    let written = chunk.written_ends.iter_mut().flat_map(|ends| ends.each_mut().map(Some));
    for (column, outwards) in matched.into_iter().chain(written).zip([Mark::Below, Mark::Above].into_iter().cycle()) {
        let is_moved = direction != if outwards == Mark::Below { Direction::Before } else { Direction::After };
        // Without a value, neither the column nor the axis need have its type yet.
        if let Some(column) = column.filter(|it| is_moved && (it.marks.is_empty() || it.marks.contains(&Mark::Finite)))
        {
            shift(column, len, by.on(axes.position, OPTION)?, outwards, is_real);
        }
    }
    Ok(())
}

#[inline(always)]
fn ordinal(column: &Column, row: usize, is_real: bool) -> Option<u128> {
    let whole = |value: i128| if is_real { real_ordinal(value as f64).into() } else { integer_ordinal(value) };
    (column.mark(row) == Mark::Finite).then(|| match &column.values {
        Values::Integer(values) => whole(values[row].into()),
        Values::WideInteger(values) | Values::Nanoseconds(values) => whole(values[row]),
        Values::Ticks { ticks, nanoseconds } => whole(i128::from(ticks[row]) * i128::from(*nanoseconds)),
        Values::Decimal(values) => real_ordinal(values[row]).into(),
        Values::Address(values) => values[row],
        Values::Exact(_) => unreachable!("only weights are exact decimals"),
    })
}

/// Moves a column `towards` one of the infinities. A value that leaves its axis becomes that infinity.
fn shift(column: &mut Column, len: usize, by: AxisAmount, towards: Mark, is_real: bool) {
    let is_up = towards == Mark::Above;
    let whole = by.floor.min(WIDEST) as i128 * if is_up { 1 } else { -1 };
    let real = if is_up { by.real } else { -by.real };
    let narrow = |values: &[i64], unit: u64| -> Option<Vec<i64>> {
        let steps = i64::try_from(whole / i128::from(unit)).ok().filter(|_| whole % i128::from(unit) == 0)?;
        values.iter().map(|value| value.checked_add(steps)).collect()
    };
    let wide = |values: &[i64], unit: u64| values.iter().map(|&it| i128::from(it) * i128::from(unit) + whole).collect();
    let all_wide = |values: &[i128]| values.iter().map(|value| value.saturating_add(whole)).collect();

    let mut beyond = Vec::new();
    let mut reals = |values: &mut dyn Iterator<Item = f64>| {
        let moved: Vec<f64> = values.map(|value| value + real + 0.0).collect();
        beyond.extend((0..len).filter(|&row| moved[row].is_infinite()));
        Values::Decimal(moved)
    };
    column.values = match &column.values {
        Values::Decimal(values) => reals(&mut values.iter().copied()),
        Values::Integer(values) if is_real => reals(&mut values.iter().map(|&value| value as f64)),
        Values::WideInteger(values) if is_real => reals(&mut values.iter().map(|&value| value as f64)),
        Values::Integer(values) => {
            narrow(values, 1).map_or_else(|| Values::WideInteger(wide(values, 1)), Values::Integer)
        }
        Values::WideInteger(values) => Values::WideInteger(all_wide(values)),
        &Values::Ticks { ref ticks, nanoseconds } => narrow(ticks, nanoseconds).map_or_else(
            || Values::Nanoseconds(wide(ticks, nanoseconds)),
            |ticks| Values::Ticks { ticks, nanoseconds },
        ),
        Values::Nanoseconds(values) => Values::Nanoseconds(all_wide(values)),
        Values::Address(values) => {
            let moved = |value: u128| if is_up { value.checked_add(by.floor) } else { value.checked_sub(by.floor) };
            beyond.extend((0..len).filter(|&row| moved(values[row]).is_none()));
            Values::Address(values.iter().map(|&value| moved(value).unwrap_or(value)).collect())
        }
        Values::Exact(_) => unreachable!("only weights are exact decimals"),
    };
    for row in beyond {
        if column.mark(row) == Mark::Finite {
            column.set_mark(row, len, towards);
        }
    }
}
