//! Columns of values that widen as they are filled.

use crate::columns::{Column, Exact, Mark, Values};
use crate::formats::cell::{Timestamp, Value};

/// In nanoseconds.
pub(super) const SECOND: u64 = 1_000_000_000;

/// `time` in ticks of `unit` nanoseconds, if it is a whole number of them that fits.
#[inline(always)]
pub(super) fn in_ticks(time: Timestamp, unit: u64) -> Option<i64> {
    // With the unit a constant in each arm, the divisions become multiplications.
    let count = |unit: u32| {
        let whole =
            time.seconds.checked_mul((SECOND as u32 / unit).into()).filter(|_| time.nanoseconds.is_multiple_of(unit));
        whole?.checked_add((time.nanoseconds / unit).into())
    };
    match unit {
        SECOND => count(1_000_000_000),
        1_000_000 => count(1_000_000),
        1_000 => count(1_000),
        _ => count(1),
    }
}

/// Like [`in_ticks`], for a count of nanoseconds.
#[inline(always)]
pub(super) fn whole_ticks(nanoseconds: i64, unit: u64) -> Option<i64> {
    let count = |unit: i64| (nanoseconds % unit == 0).then_some(nanoseconds / unit);
    match unit {
        SECOND => count(1_000_000_000),
        1_000_000 => count(1_000_000),
        1_000 => count(1_000),
        _ => Some(nanoseconds),
    }
}

/// Keeps the capacity, which is that of the whole chunk.
fn converted<T: Copy, U>(values: &Vec<T>, convert: impl Fn(T) -> U) -> Vec<U> {
    let mut wider = Vec::with_capacity(values.capacity());
    wider.extend(values.iter().map(|&value| convert(value)));
    wider
}

/// Adds `value`. What is there must be of its class, or be the integers that [`push_filler`] adds.
fn push(values: &mut Values, value: Value) {
    // An arm either adds the value and returns, or gives a wider form in which to try again.
    *values = match (&mut *values, value) {
        (Values::Integer(all), Value::Integer(integer)) => match i64::try_from(integer) {
            Ok(integer) => return all.push(integer),
            Err(_) => Values::WideInteger(converted(all, i128::from)),
        },
        (Values::WideInteger(all), Value::Integer(integer)) => return all.push(integer),
        (Values::Decimal(all), Value::Integer(integer)) => return all.push(integer as f64),
        (Values::Decimal(all), Value::Decimal(decimal)) => return all.push(decimal),
        (Values::Exact(all), Value::Integer(digits)) => return all.push(Exact { digits, exponent: 0 }),
        (Values::Exact(all), Value::Exact(exact)) => return all.push(exact),
        (Values::Address(all), Value::Address(address)) => return all.push(address),
        (Values::Nanoseconds(all), Value::Timestamp(time)) => return all.push(time.since_1970()),
        (Values::Ticks { ticks, nanoseconds: unit }, Value::Timestamp(time)) => match in_ticks(time, *unit) {
            Some(tick) => return ticks.push(tick),
            None if *unit > 1 && ticks.iter().all(|tick| tick.checked_mul(1000).is_some()) => {
                Values::Ticks { ticks: converted(ticks, |tick| tick * 1000), nanoseconds: *unit / 1000 }
            }
            None => Values::Nanoseconds(converted(ticks, |tick| i128::from(tick) * i128::from(*unit))),
        },
        (Values::Integer(all), Value::Decimal(_)) => Values::Decimal(converted(all, |integer| integer as f64)),
        (Values::WideInteger(all), Value::Decimal(_)) => Values::Decimal(converted(all, |integer| integer as f64)),
        (Values::Integer(all), Value::Exact(_)) => {
            Values::Exact(converted(all, |it| Exact { digits: it.into(), exponent: 0 }))
        }
        (Values::Integer(all), Value::Address(_)) => Values::Address(converted(all, |_| 0)),
        (Values::Integer(all), Value::Timestamp(_)) => {
            Values::Ticks { ticks: std::mem::take(all), nanoseconds: SECOND }
        }
        // A value of another class, which the caller has refused.
        _ => return push_filler(values),
    };
    push(values, value);
}

/// Adds a zero, for a row that has no value.
fn push_filler(values: &mut Values) {
    match values {
        Values::Integer(all) | Values::Ticks { ticks: all, .. } => all.push(0),
        Values::WideInteger(all) | Values::Nanoseconds(all) => all.push(0),
        Values::Decimal(all) => all.push(0.0),
        Values::Address(all) => all.push(0),
        Values::Exact(all) => all.push(Exact::default()),
    }
}

/// A coordinate in a form that can be compared with any other of its class. `Below` and `Above` must
/// stay the first and the last.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Comparable {
    Below,
    Number(i128),
    Decimal(f64),
    /// Nanoseconds since 1970.
    Time(i128),
    Address(u128),
    Above,
}

impl Column {
    /// One with no rows yet, and room for `len`.
    pub(super) fn with_capacity(len: usize) -> Self {
        Self { values: Values::Integer(Vec::with_capacity(len)), marks: Vec::new() }
    }

    /// Adds a row, with a mark unless its value is finite. `len` is the rows of the chunk.
    #[inline]
    pub(super) fn push(&mut self, len: usize, value: Value) {
        let mark = match value {
            Value::Missing => Mark::Missing,
            Value::BELOW => Mark::Below,
            Value::ABOVE => Mark::Above,
            finite => return push(&mut self.values, finite),
        };
        self.set_mark(self.len(), len, mark);
        push_filler(&mut self.values);
    }

    /// Gives each finite row the value that `change` makes of its number and its point.
    pub(super) fn replace(&mut self, mut change: impl FnMut(usize, Comparable) -> Value) {
        let mut changed = Self::with_capacity(self.len());
        for row in 0..self.len() {
            let value = match self.point(row) {
                None => Value::Missing,
                Some(Comparable::Below) => Value::BELOW,
                Some(Comparable::Above) => Value::ABOVE,
                Some(finite) => change(row, finite),
            };
            changed.push(self.len(), value);
        }
        *self = changed;
    }

    pub(super) fn len(&self) -> usize {
        match &self.values {
            Values::Integer(all) | Values::Ticks { ticks: all, .. } => all.len(),
            Values::WideInteger(all) | Values::Nanoseconds(all) => all.len(),
            Values::Decimal(all) => all.len(),
            Values::Address(all) => all.len(),
            Values::Exact(all) => all.len(),
        }
    }

    /// `None` for a missing cell, and for an exact weight.
    #[inline]
    pub(super) fn point(&self, row: usize) -> Option<Comparable> {
        Some(match (self.mark(row), &self.values) {
            (Mark::Missing, _) | (_, Values::Exact(_)) => return None,
            (Mark::Below, _) => Comparable::Below,
            (Mark::Above, _) => Comparable::Above,
            (_, Values::Integer(all)) => Comparable::Number(all[row].into()),
            (_, Values::WideInteger(all)) => Comparable::Number(all[row]),
            (_, Values::Decimal(all)) => Comparable::Decimal(all[row]),
            (_, Values::Ticks { ticks, nanoseconds }) => {
                Comparable::Time(i128::from(ticks[row]) * i128::from(*nanoseconds))
            }
            (_, Values::Nanoseconds(all)) => Comparable::Time(all[row]),
            (_, Values::Address(all)) => Comparable::Address(all[row]),
        })
    }
}

impl Comparable {
    /// `None` unless it is a finite number.
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Number(integer) => Some(integer as f64),
            Self::Decimal(decimal) => Some(decimal),
            Self::Below | Self::Time(_) | Self::Address(_) | Self::Above => None,
        }
    }

    /// Integers beside decimals are rounded, as they are on a decimal axis.
    #[inline]
    pub fn is_after(self, other: Self) -> bool {
        match (self, other) {
            (Self::Number(integer), Self::Decimal(decimal)) => integer as f64 > decimal,
            (Self::Decimal(decimal), Self::Number(integer)) => decimal > integer as f64,
            _ => self > other,
        }
    }
}
