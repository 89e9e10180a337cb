//! Cuts one key's depths into windows. Those without any depth cost nothing.

use std::net::Ipv4Addr;
use std::ops::Range;
use std::sync::Arc;

use slabtree_storage::{Wide, Word};

use super::findings::{CoverStretch, Edge, Finding, KeySink, LoadWindow};
use crate::columns::{Amount, CoordinateType, Exact};
use crate::error::{Error, Result};
use crate::exec::measure::{Load, SpanLength};
use crate::exec::stage::{AxisGrid, integer_ordinal, integer_value};

/// Wider than any axis of integers or times, and so narrow that no edge overflows.
const WIDEST: u128 = 1 << 100;
/// Up to this many windows from 0, neighbouring edges are different floats.
const MOST_REAL_WINDOWS: f64 = (1_u64 << 50) as f64;
/// The ordinal of the integer 0.
const ZERO: u128 = 1 << 127;

/// Gives the window of time that holds an instant. All are nanoseconds since 1970.
pub(crate) type Periods = Arc<dyn Fn(i128) -> Range<i128> + Send + Sync>;

#[derive(Clone)]
pub(crate) enum WindowWidth {
    /// Times are cut where a calendar says, into windows that mostly last `units`.
    Calendar { units: u128, periods: Periods },
    /// Edges are a multiple of `units` away from the ordinal `origin`.
    Whole { units: u128, origin: u128 },
    /// Edges are the floats that are nearest to the multiples of `exact`.
    Real { exact: Exact, nearest: f64 },
}

impl WindowWidth {
    /// Fails unless `amount` can cut the values of `grid`. `option` is what messages call it.
    pub fn new(amount: Amount, kind: CoordinateType, grid: &AxisGrid, option: &str) -> Result<Self> {
        let wrong = |why: &str| Err(Error::Usage(format!("{option} {why}")));
        if grid.is_empty() {
            return Ok(Self::Whole { units: 1, origin: ZERO });
        }
        let width = amount.on(kind, option)?;
        let first = Edge::at(grid, Wide::ONE);
        let last = Edge::at(grid, grid.top.minus(Wide::ONE));

        if grid.real || !width.is_whole() {
            let furthest = real(first).abs().max(real(last).abs());
            if furthest / MOST_REAL_WINDOWS >= width.real {
                return wrong("is too small for positions of this size: floats cannot tell its windows apart");
            }
            if !(furthest + 2.0 * width.real).is_finite() {
                return wrong("gives windows that end beyond the greatest float");
            }
            return Ok(Self::Real { exact: amount.exact(), nearest: width.real });
        }
        let origin = match kind {
            CoordinateType::Address => {
                let ipv4 = |address: Ipv4Addr| address.to_ipv6_mapped().to_bits();
                let all = ipv4(Ipv4Addr::UNSPECIFIED)..=ipv4(Ipv4Addr::BROADCAST);
                let is_ipv4 = |edge| matches!(edge, Edge::Ordinal(ordinal) if all.contains(&ordinal.to_u128()));
                if is_ipv4(first) && is_ipv4(last) { *all.start() } else { 0 }
            }
            CoordinateType::Integer | CoordinateType::Decimal | CoordinateType::Timestamp { .. } => ZERO,
        };
        match width.floor {
            0 => wrong("must be at least a nanosecond"),
            units if units == u128::MAX || (origin == ZERO && units > WIDEST) => wrong("is too large"),
            units => Ok(Self::Whole { units, origin }),
        }
    }

    /// The usual width, in the units of the axis.
    pub(super) fn nearest(&self) -> f64 {
        match *self {
            Self::Calendar { units, .. } | Self::Whole { units, .. } => units as f64,
            Self::Real { nearest, .. } => nearest,
        }
    }

    /// The usual width in the units of the axis, unless edges are floats.
    pub fn units(&self) -> Option<u128> {
        match self {
            Self::Calendar { units, .. } | Self::Whole { units, .. } => Some(*units),
            Self::Real { .. } => None,
        }
    }

    /// The window that holds `point`, with nothing in it yet.
    fn window_at(&self, point: Edge) -> LoadWindow {
        let exact = |start, end| LoadWindow {
            start: Edge::Ordinal(start),
            end: Edge::Ordinal(end),
            max_depth: 0,
            load: Load::ZERO,
        };
        match (self, point) {
            (Self::Calendar { periods, .. }, Edge::Ordinal(ordinal)) => {
                let window = periods(integer_value(ordinal.to_u128()));
                exact(integer_ordinal(window.start).to_wide(), integer_ordinal(window.end).to_wide())
            }
            (&Self::Whole { units, origin }, Edge::Ordinal(ordinal)) => {
                // Only a start can open a window, and none lies past the last address.
                let ordinal = ordinal.to_u128();
                let into_window = if ordinal >= origin {
                    (ordinal - origin) % units
                } else {
                    units - 1 - (origin - ordinal - 1) % units
                };
                let start = (ordinal - into_window).to_wide();
                exact(start, start.plus(units.to_wide()))
            }
            (&Self::Real { exact, nearest }, Edge::Real(point)) => {
                // The quotient is rounded, so it may be off by one.
                let mut index = (point / nearest).floor() as i64;
                while multiple(exact, nearest, index) > point {
                    index -= 1;
                }
                while multiple(exact, nearest, index + 1) <= point {
                    index += 1;
                }
                let edge = |index| Edge::Real(multiple(exact, nearest, index));
                LoadWindow { start: edge(index), end: edge(index + 1), max_depth: 0, load: Load::Real(0.0) }
            }
            (Self::Calendar { .. } | Self::Whole { .. }, Edge::Real(_)) | (Self::Real { .. }, Edge::Ordinal(_)) => {
                unreachable!("points are made edges of the width's kind")
            }
        }
    }
}

/// The float that is nearest to `index` times `width`, so that the third multiple of 0.1 is 0.3.
fn multiple(width: Exact, nearest: f64, index: i64) -> f64 {
    width.digits.checked_mul(index.into()).map_or(index as f64 * nearest, |digits| Exact { digits, ..width }.nearest())
}

/// An edge on an axis of numbers, as a float.
fn real(edge: Edge) -> f64 {
    match edge {
        Edge::Ordinal(ordinal) => integer_value(ordinal.to_u128()) as f64,
        Edge::Real(real) => real,
    }
}

/// Takes the stretches of one depth, from left to right.
pub(super) struct LoadWindows<'a> {
    grid: &'a AxisGrid,
    width: &'a WindowWidth,
    /// The window in which the last stretch ended.
    open: Option<LoadWindow>,
    /// The coordinates below this lie before its end. It is 0 if none is open, or if its edges are floats.
    inside_end: u64,
    /// The open window has yet to get these of the stretches inside it: their depths times their steps, and their
    /// greatest depth.
    inside_load: u128,
    inside_depth: u64,
}

impl<'a> LoadWindows<'a> {
    pub fn new(grid: &'a AxisGrid, width: &'a WindowWidth) -> Self {
        Self { grid, width, open: None, inside_end: 0, inside_load: 0, inside_depth: 0 }
    }

    fn edge(&self, coordinate: Wide) -> Edge {
        let edge = Edge::at(self.grid, coordinate);
        match self.width {
            WindowWidth::Calendar { .. } | WindowWidth::Whole { .. } => edge,
            WindowWidth::Real { .. } => Edge::Real(real(edge)),
        }
    }

    /// Takes a stretch between two coordinates if it lies inside the open window, as most do.
    #[inline(always)]
    pub fn add_inside(&mut self, start: u64, end: u64, depth: u128) -> bool {
        let Some(depth) = u64::try_from(depth).ok().filter(|_| end < self.inside_end) else { return false };
        self.inside_load += u128::from(depth) * u128::from(end - start);
        self.inside_depth = self.inside_depth.max(depth);
        true
    }

    /// A stretch that `holds_end` gives its depth, though no load, to a window that starts there.
    pub fn add(&mut self, stretch: CoverStretch, holds_end: bool, depth: u128, sink: KeySink<'_>) -> Result<()> {
        let Some((start, last)) = stretch.start.zip(stretch.end) else {
            unreachable!("unbounded intervals are refused as they are read");
        };
        let mut from = self.edge(start);
        let end = self.edge(last);
        loop {
            if self.open.is_some_and(|window| window.end <= from) {
                self.close(sink)?;
            }
            let width = self.width;
            let window = self.open.get_or_insert_with(|| width.window_at(from));
            let until = if end < window.end { end } else { window.end };
            window.max_depth = window.max_depth.max(depth);
            add_load(window, width, depth, from, until);
            if end < window.end || (end == window.end && !holds_end) {
                if let (Edge::Ordinal(end), Edge::Ordinal(edge)) = (end, window.end) {
                    let steps = edge.minus(end).to_u128().div_ceil(self.grid.step().into());
                    self.inside_end = last.plus(steps.to_wide()).min(u64::MAX.to_wide()).to_u128() as u64;
                }
                return Ok(());
            }
            from = window.end;
        }
    }

    /// Ends the open window.
    pub fn close(&mut self, sink: KeySink<'_>) -> Result<()> {
        let Some(window) = self.open.take() else { return Ok(()) };
        let load = window.load.plus(self.grid.step().into(), SpanLength::Whole(self.inside_load.to_wide()));
        let max_depth = window.max_depth.max(self.inside_depth.into());
        *self = Self::new(self.grid, self.width);
        sink(Finding::Window(LoadWindow { load, max_depth, ..window }))
    }
}

fn add_load(window: &mut LoadWindow, width: &WindowWidth, depth: u128, from: Edge, until: Edge) {
    let length = match (from, until) {
        (Edge::Ordinal(from), Edge::Ordinal(until)) => SpanLength::Whole(until.minus(from)),
        // The width is nearer to the truth than the difference of two rounded edges.
        _ if from == window.start && until == window.end => SpanLength::Real(width.nearest()),
        _ => SpanLength::Real(real(until) - real(from)),
    };
    window.load = window.load.plus(depth as i128, length);
}
