//! Places, lengths and loads as the cells of a result.

use std::io::Write;
use std::net::Ipv6Addr;

use slabtree_storage::{Wide, Word};

use super::load::Load;
use super::ruler::{Point, Ruler, Span, SpanLength};
use crate::columns::{Axes, Cells, Closed, CoordinateType, INFINITE, NO_NUMBER, push_clock, push_long_decimal};
use crate::exec::stage::{integer_value, real_value};

const DAY: u64 = 86_400 * 1_000_000_000;

/// How the values of the axis of positions are written.
#[derive(Clone, Copy)]
pub(crate) struct Notation {
    pub axes: Axes,
    /// The ends that belong to a stretch as it is written.
    pub written: Closed,
}

impl Notation {
    pub fn ruler(&self) -> Ruler {
        Ruler::of(self.axes)
    }

    /// The distance between neighbouring values. Only integers, addresses and days have one.
    fn step(&self) -> u64 {
        match self.axes.position {
            CoordinateType::Integer | CoordinateType::Address => 1,
            CoordinateType::Timestamp { dates_only: true, zoned: false, .. } if self.axes.closed == Closed::Left => DAY,
            CoordinateType::Decimal | CoordinateType::Timestamp { .. } => 0,
        }
    }

    /// Whether a stretch is written with its last point, and not with an end that it only comes near.
    pub fn has_last_points(&self) -> bool {
        self.written.holds_end() && self.step() > 0
    }

    /// Lengths of time are counted in nanoseconds, and written in seconds.
    fn length_places(&self) -> u32 {
        if matches!(self.axes.position, CoordinateType::Timestamp { .. }) { 9 } else { 0 }
    }

    /// The cell is empty for a point that is unbounded, or past the last address.
    pub fn places(&self, points: impl Iterator<Item = Point>) -> Cells {
        let ordinals = points.map(Point::ordinal);
        let value = |ordinal: Option<u128>| ordinal.map_or(NO_NUMBER, integer_value);
        match self.axes.position {
            CoordinateType::Integer => Cells::integers(ordinals.map(value)),
            CoordinateType::Decimal => {
                Cells::Reals(ordinals.map(|it| it.map_or(f64::NAN, |it| real_value(it as u64))).collect())
            }
            CoordinateType::Timestamp { undated: true, .. } => Cells::texts(ordinals.map(value), |time, out| {
                if time != NO_NUMBER {
                    push_clock(out, time)
                }
            }),
            CoordinateType::Timestamp { dates_only, zoned, .. } => {
                Cells::Times { nanoseconds: ordinals.map(value).collect(), dates_only: dates_only && !zoned, zoned }
            }
            // Writing to a vector cannot fail.
            CoordinateType::Address => Cells::texts(ordinals, |ordinal, out| {
                _ = ordinal.map(|bits| write!(out, "{}", Ipv6Addr::from_bits(bits).to_canonical()));
            }),
        }
    }

    /// The starts and the ends that are written for `spans`, which have been [measured](Ruler::measured).
    pub fn ends<'a>(&self, spans: &'a [Span]) -> [impl Iterator<Item = Point> + use<'a>; 2] {
        [(false, !self.written.holds_start()), (true, self.written.holds_end())].map(|(is_end, is_moved)| {
            let step = (self.step() * u64::from(is_moved)).to_wide();
            let before = move |point: Point| Point(point.0.minus(step)).min(Point::of_ordinal(u128::MAX));
            let points = spans.iter().map(move |span| if is_end { span.end } else { span.start });
            points.map(move |it| if step != Wide::MIN && it.is_finite() { before(it) } else { it })
        })
    }

    pub fn lengths(&self, lengths: impl Iterator<Item = Option<SpanLength>>) -> Cells {
        match self.axes.position {
            CoordinateType::Decimal | CoordinateType::Address => {
                self.loads(lengths.collect::<Vec<_>>().into_iter().map(|it| it.map(Load::of)), 0)
            }
            CoordinateType::Integer | CoordinateType::Timestamp { .. } => {
                let digits = lengths.map(|length| match length {
                    Some(SpanLength::Whole(count)) => count.to_u128() as i128,
                    Some(SpanLength::Real(_) | SpanLength::Infinite) => INFINITE,
                    None => NO_NUMBER,
                });
                Cells::Numbers { digits: digits.collect(), exponent: -(self.length_places() as i16) }
            }
        }
    }

    /// For `loads` whose depths count units of so many decimal `places`.
    pub fn loads(&self, loads: impl Iterator<Item = Option<Load>> + Clone, places: u32) -> Cells {
        let places = places + self.length_places();
        let real = |load: Load| load.nearest() / 10_f64.powi(places as i32);
        if self.axes.position.is_real() {
            return Cells::Reals(loads.map(|load| load.map_or(f64::NAN, real)).collect());
        }
        let mut are_narrow = true;
        let digits = loads.clone().map(|load| {
            let digits = match load {
                Some(Load::Exact(load)) => load.narrow(),
                Some(Load::Real(load)) => (load == f64::INFINITY).then_some(INFINITE),
                None => Some(NO_NUMBER),
            };
            are_narrow &= digits.is_some();
            digits.unwrap_or(0)
        });
        let digits = digits.collect();
        match are_narrow {
            true => Cells::Numbers { digits, exponent: -(places as i16) },
            false => Cells::texts(loads, |load, out| match load {
                Some(Load::Exact(load)) => push_long_decimal(out, &load.to_string(), places as usize),
                Some(Load::Real(load)) if !load.is_nan() => _ = write!(out, "{load}"),
                Some(Load::Real(_)) | None => {}
            }),
        }
    }
}
