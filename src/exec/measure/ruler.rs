//! Exact places on the axis of positions, and the lengths between them.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::{Wide, Word};

use crate::columns::{Axes, Closed, CoordinateType};
use crate::exec::stage::{AxisGrid, real_value, widened};

/// A coordinate on the [grid of all values](AxisGrid::of_all_values).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Point(pub Wide);

impl Point {
    pub const BELOW: Self = Self(Wide::MIN);
    pub const ABOVE: Self = Self(AxisGrid::ABOVE_ALL_VALUES);

    #[inline(always)]
    pub fn of_ordinal(ordinal: u128) -> Self {
        Self(ordinal.to_wide().plus(Wide::ONE))
    }

    /// The value at a coordinate above 0 of another grid. It may be the end after the last address.
    #[inline]
    pub fn at(grid: &AxisGrid, coordinate: Wide) -> Self {
        grid.checked_ordinal(coordinate).map_or(Self(Wide::new(1, 1)), Self::of_ordinal)
    }

    /// An integer, as it is on a decimal axis.
    pub fn widened(self) -> Self {
        if self.is_finite() { Self::of_ordinal(widened(self.0.minus(Wide::ONE).to_u128())) } else { self }
    }

    #[inline(always)]
    pub fn is_finite(self) -> bool {
        self != Self::BELOW && self != Self::ABOVE
    }

    /// Its value, if it is finite and its axis is decimal.
    #[inline(always)]
    fn real(self) -> f64 {
        real_value((self.0.to_u128() as u64).wrapping_sub(1))
    }
}

/// Two ends. Those of a point are equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Span {
    pub start: Point,
    pub end: Point,
}

impl Span {
    /// Integers, as they are on a decimal axis.
    pub fn widened(self) -> Self {
        Self { start: self.start.widened(), end: self.end.widened() }
    }

    /// It is reversed if the two lie apart.
    #[inline(always)]
    pub fn intersection(self, other: Self) -> Self {
        Self { start: self.start.max(other.start), end: self.end.min(other.end) }
    }
}

/// Of two lengths on one axis, the longer is the greater.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum SpanLength {
    /// So many integers, addresses or nanoseconds.
    Whole(Wide),
    Real(f64),
    Infinite,
}

impl SpanLength {
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Self::Whole(one), Self::Whole(other)) => Self::Whole(one.plus(other)),
            (Self::Real(one), Self::Real(other)) => Self::Real(one + other),
            (Self::Whole(_) | Self::Real(_) | Self::Infinite, _) => Self::Infinite,
        }
    }
}

/// How an axis is measured: integers and addresses are counted, and decimals and times keep their ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ruler {
    /// Points are those of `f64`s.
    pub is_real: bool,
    /// There is nothing between two neighbouring values.
    pub is_discrete: bool,
    pub closed: Closed,
}

impl Ruler {
    pub fn of(axes: Axes) -> Self {
        let is_discrete = match axes.position {
            CoordinateType::Integer | CoordinateType::Address => true,
            CoordinateType::Decimal | CoordinateType::Timestamp { .. } => false,
        };
        Self { is_real: axes.position.is_real(), is_discrete, closed: axes.closed }
    }

    /// A range as it is measured and written: on a discrete axis, it is made half-open.
    #[inline(always)]
    pub fn measured(self, given: Span) -> Span {
        let moved = |point: Point, is_moved: bool| {
            if is_moved && self.is_discrete && point.is_finite() { Point(point.0.plus(Wide::ONE)) } else { point }
        };
        Span { start: moved(given.start, !self.closed.holds_start()), end: moved(given.end, self.closed.holds_end()) }
    }

    /// The same, unless the range holds no point of the axis.
    #[inline(always)]
    pub fn points_of(self, given: Span) -> Option<Span> {
        let span = self.measured(given);
        let is_one_point = span.start == span.end && self.closed == Closed::Both && span.start.is_finite();
        (span.start < span.end || is_one_point).then_some(span)
    }

    #[inline(always)]
    pub fn zero(self) -> SpanLength {
        if self.is_real { SpanLength::Real(0.0) } else { SpanLength::Whole(Wide::MIN) }
    }

    /// It is 0 for a reversed span.
    #[inline(always)]
    pub fn length(self, Span { start, end }: Span) -> SpanLength {
        if start >= end {
            self.zero()
        } else if start == Point::BELOW || end == Point::ABOVE {
            SpanLength::Infinite
        } else if self.is_real {
            SpanLength::Real(end.real() - start.real())
        } else {
            SpanLength::Whole(end.0.minus(start.0))
        }
    }
}
