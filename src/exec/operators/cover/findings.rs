//! What the sweep finds. Depths are counts of intervals, or sums of weights in the units of their scale.

use slabtree_storage::{Wide, Word};

use crate::error::Result;
use crate::exec::measure::{Load, Point, Span, SpanLength};
use crate::exec::stage::{AxisGrid, real_ordinal};

/// A coordinate on the grid, or `None` for an unbounded end. On a discrete axis it may be `top`.
pub(crate) type Place = Option<Wide>;

/// A stretch of one key's line.
#[derive(Clone, Copy)]
pub(crate) struct CoverStretch {
    pub start: Place,
    pub end: Place,
}

impl CoverStretch {
    #[inline]
    pub fn span(self, grid: &AxisGrid) -> Span {
        let point = |place: Place, unbounded| place.map_or(unbounded, |place| Point::at(grid, place));
        Span { start: point(self.start, Point::BELOW), end: point(self.end, Point::ABOVE) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CoveredLength {
    /// In steps of the grid.
    Steps(Wide),
    Real(f64),
    Infinite,
}

impl CoveredLength {
    pub(super) fn between(grid: &AxisGrid, start: Wide, end: Wide) -> Self {
        if grid.real { Self::Real(grid.real_at(end) - grid.real_at(start)) } else { Self::Steps(end.minus(start)) }
    }

    pub fn on(self, grid: &AxisGrid) -> SpanLength {
        match self {
            // Only addresses can be so many, and their step is 1.
            Self::Steps(steps) => SpanLength::Whole(Wide::new(steps.high(), steps.to_u128() * u128::from(grid.step()))),
            Self::Real(length) => SpanLength::Real(length),
            Self::Infinite => SpanLength::Infinite,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct CoverSummary {
    pub intervals: u64,
    pub covered: CoveredLength,
    pub max_depth: u128,
    pub max_at: Place,
}

/// A value of the axis that need not be on the grid. Those that are compared are of one kind.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Edge {
    /// That of an integer, a time or an address. It may lie past the last address.
    Ordinal(Wide),
    Real(f64),
}

impl Edge {
    #[inline]
    pub fn point(self) -> Point {
        match self {
            Self::Ordinal(ordinal) => Point(ordinal.plus(Wide::ONE)),
            Self::Real(real) => Point::of_ordinal(real_ordinal(real).into()),
        }
    }

    /// The value at a coordinate above 0.
    pub fn at(grid: &AxisGrid, coordinate: Wide) -> Self {
        const AFTER_THE_LAST_ADDRESS: Wide = Wide::new(1, 0);
        if grid.real {
            return Self::Real(grid.real_at(coordinate));
        }
        Self::Ordinal(grid.checked_ordinal(coordinate).map_or(AFTER_THE_LAST_ADDRESS, Word::to_wide))
    }
}

/// `[start, end)`, in which some point has a depth above 0 unless all windows of a stretch are wanted.
#[derive(Clone, Copy)]
pub(crate) struct LoadWindow {
    pub start: Edge,
    pub end: Edge,
    pub max_depth: u128,
    pub load: Load,
}

/// Findings of one kind come in order. A key's summary comes after all its others.
#[derive(Clone, Copy)]
pub(crate) enum Finding {
    /// A maximal stretch of one depth above 0.
    Depth(CoverStretch, u128),
    /// A maximal stretch of the union.
    Merged(CoverStretch),
    /// What lies between two stretches of the union.
    Gap(CoverStretch),
    Window(LoadWindow),
    Summary(CoverSummary),
}

/// Takes the findings of one key.
pub(super) type KeySink<'a> = &'a mut dyn FnMut(Finding) -> Result<()>;
