//! The computed cells of `cover`: their values, and their types in typed output.

use slabtree_storage::{Wide, Word};

use super::calendar::Zone;
use super::lines::CoverLines;
use crate::columns::{Axes, Cells, Closed, CoordinateType};
use crate::error::{Error, Result};
use crate::exec::measure::{Notation, Point, Span};
use crate::exec::operators::cover::{CoverStretch, Edge, Finding, Place, Tolerance, WindowWidth};
use crate::exec::stage::{AxisGrid, integer_value};
use crate::exec::weights::{SumScale, Weights};
use crate::files::run::axis::{AxisValues, DAY, SECOND, decimal_type};
use crate::formats::input::TableInfo;
use crate::formats::result_columns::{Computed, ResultPart};

/// What a depth counts.
#[derive(Clone, Copy)]
pub(super) enum DepthUnit {
    Intervals,
    Weights { column: usize, seen: Weights, scale: SumScale },
}

impl DepthUnit {
    /// Fails if the weights cannot be summed.
    pub fn new(info: &TableInfo, seen: Weights) -> Result<Self> {
        let Some(column) = info.column_of("weight") else {
            return Ok(Self::Intervals);
        };
        let scale = seen
            .depth_scale()
            .map_err(|error| Error::Input(format!("{}: {error}, or leave out --weight", info.name)))?;
        Ok(Self::Weights { column, seen, scale })
    }

    pub fn column(self) -> Option<usize> {
        if let Self::Weights { column, .. } = self { Some(column) } else { None }
    }

    pub fn scale(self) -> Option<SumScale> {
        if let Self::Weights { scale, .. } = self { Some(scale) } else { None }
    }

    /// Depth is counted in units of this decimal place.
    pub fn places(self) -> u32 {
        self.scale().map_or(0, |scale| scale.places)
    }

    /// The type for a depth times a whole number up to `factor`.
    fn product_type(self, row: &ResultPart, factor: f64) -> Computed {
        match self {
            // No table has 2^40 rows over one point.
            Self::Intervals => decimal_type(factor * (1_u64 << 40) as f64, 0),
            Self::Weights { column, seen, .. } => {
                let bound = seen.total * factor;
                row.widen(column, bound, decimal_type(bound, seen.places))
            }
        }
    }
}

pub(super) struct CoverCells {
    /// Findings are on this grid.
    pub grid: AxisGrid,
    /// Their depths count units of this decimal place.
    pub places: u32,
    pub unit: DepthUnit,
    pub table_axis: AxisValues,
    /// The axis of the stretches or the windows: an edge of a window can have a time of day among dates.
    axis: AxisValues,
    pub notation: Notation,
    windows: Option<WindowWidth>,
    /// How far a session of points lasts beyond the stretch that they cover.
    linger: Option<Tolerance>,
    /// The zone in which the edges of windows are written as text.
    pub zone: Option<Zone>,
    /// The bounds of `--between` can be edges, and the type of the columns may not hold them.
    pub is_cut: bool,
}

impl CoverCells {
    /// The ends that are `written` belong to the stretches of the result.
    pub fn new(
        axis: AxisValues,
        axes: Axes,
        written: Closed,
        unit: DepthUnit,
        windows: Option<WindowWidth>,
        linger: Option<Tolerance>,
    ) -> Self {
        let notation = Notation { axes, written };
        let mut cells = Self {
            grid: axis.grid,
            places: unit.places(),
            unit,
            table_axis: axis,
            axis,
            notation,
            windows,
            linger,
            zone: None,
            is_cut: false,
        };
        let overhang = cells.overhang();
        match (&mut cells.notation.axes.position, overhang) {
            (kind, _) if matches!(cells.windows, Some(WindowWidth::Real { .. })) => *kind = CoordinateType::Decimal,
            (CoordinateType::Timestamp { dates_only, .. }, Some(units)) => {
                *dates_only &= units.is_multiple_of(DAY as u128)
            }
            _ => {}
        }
        cells.axis.kind = cells.notation.axes.position;
        cells
    }

    /// How far a window or a session may reach beyond the values, unless edges are floats.
    fn overhang(&self) -> Option<u128> {
        let linger = self.linger.filter(|_| !self.axis.kind.is_real()).map(|linger| linger.units());
        self.windows.as_ref().map_or(linger, WindowWidth::units)
    }

    /// The type that suits the values of starts and ends.
    fn edge_type(&self) -> Computed {
        let grid = &self.axis.grid;
        let Some(units) = self.overhang() else { return self.axis.place_type() };
        let fits = |coordinate| {
            let value = grid.checked_ordinal(coordinate).map_or(0, integer_value);
            value.unsigned_abs().saturating_add(units) <= i64::MAX as u128
        };
        let is_narrow = grid.is_empty() || (fits(Wide::ONE) && fits(grid.top));
        match self.axis.kind {
            CoordinateType::Integer if is_narrow => Computed::Integer,
            CoordinateType::Integer => Computed::Number { integer: true },
            CoordinateType::Timestamp { undated: true, .. } => Computed::Text,
            CoordinateType::Timestamp { dates_only: true, zoned: false, .. } => Computed::Date,
            CoordinateType::Timestamp { zoned, .. } => {
                match units.is_multiple_of(1000) && (self.windows.is_some() || grid.step() >= 1000) {
                    true => Computed::Timestamp { zoned, nanoseconds: false },
                    false if is_narrow => Computed::Timestamp { zoned, nanoseconds: true },
                    false => Computed::Text,
                }
            }
            CoordinateType::Decimal | CoordinateType::Address => self.axis.place_type(),
        }
    }

    /// A start or an end, in the type of the table's own if that is sure to hold it.
    fn edge_part(&self, name: &str, info: &TableInfo) -> ResultPart {
        let found = (!self.axis.grid.is_empty()).then(|| self.edge_type());
        let is_integer = self.axis.kind == CoordinateType::Integer;
        let leaves_values = match self.overhang() {
            None if self.windows.is_none() && self.linger.is_none() => {
                self.is_cut || (is_integer && self.notation.written != self.notation.axes.written)
            }
            Some(_) if is_integer => true,
            // Every type of time holds whole seconds.
            Some(units) if units.is_multiple_of(SECOND as u128) => false,
            Some(_) | None => return ResultPart::cell(name, self.edge_type()),
        };
        // Places keep the type of their columns only if they are what those hold.
        match info.start.zip(info.end).filter(|_| self.axis.kind != CoordinateType::Address) {
            Some((start, end)) => {
                info.all_columns().place(name, [start, end], found, self.axis.exact_places(), leaves_values)
            }
            None => ResultPart::cell(name, found.unwrap_or(Computed::Integer)),
        }
    }

    /// All columns of `lines`.
    pub fn parts(&self, lines: CoverLines, info: &TableInfo) -> Vec<ResultPart> {
        let row = info.all_columns();
        let edge = |name| self.edge_part(name, info);
        let depth = |name| match self.unit {
            DepthUnit::Intervals => ResultPart::cell(name, Computed::Integer),
            DepthUnit::Weights { .. } => ResultPart::cell(name, self.unit.product_type(&row, 1.0)),
        };
        let load_type = match self.overhang() {
            Some(units) if self.axis.kind.is_discrete() => self.unit.product_type(&row, units as f64),
            Some(_) | None => Computed::Float,
        };

        let mut parts: Vec<_> = info.key_columns.iter().map(|&column| row.key(column)).collect();
        parts.extend(match lines {
            CoverLines::Summary => vec![
                ResultPart::cell("intervals", Computed::Integer),
                ResultPart::cell("covered", self.axis.length_type()),
                depth("max_depth"),
                edge("max_at"),
            ],
            CoverLines::Depth => vec![edge("start"), edge("end"), depth("depth")],
            CoverLines::Merged | CoverLines::Gaps => vec![edge("start"), edge("end")],
            CoverLines::Windows => {
                vec![edge("start"), edge("end"), depth("max_depth"), ResultPart::cell("load", load_type)]
            }
        });
        parts
    }

    /// The value at `place`, or else the infinity that is `unbounded`.
    #[inline]
    fn point(&self, place: Place, unbounded: Point) -> Point {
        place.map_or(unbounded, |coordinate| Point::at(&self.grid, coordinate))
    }

    /// Where the stretch of the union is over whose intervals end at `place`.
    #[inline]
    fn point_after(&self, place: Place, unbounded: Point) -> Point {
        let lingering =
            place.zip(self.linger).map(|(coordinate, linger)| linger.after(Edge::at(&self.grid, coordinate)).point());
        lingering.unwrap_or_else(|| self.point(place, unbounded))
    }

    #[inline]
    fn span(&self, finding: &Finding) -> Span {
        match *finding {
            Finding::Gap(CoverStretch { start, end }) => {
                Span { start: self.point_after(start, Point::BELOW), end: self.point(end, Point::ABOVE) }
            }
            Finding::Depth(CoverStretch { start, end }, _) | Finding::Merged(CoverStretch { start, end }) => {
                Span { start: self.point(start, Point::BELOW), end: self.point_after(end, Point::ABOVE) }
            }
            Finding::Window(window) => Span { start: window.start.point(), end: window.end.point() },
            Finding::Summary(summary) => Span { start: self.point(summary.max_at, Point::BELOW), end: Point::ABOVE },
        }
    }

    /// Whether `finding` can be written. A stretch that ends before the first address has no last point.
    #[inline]
    pub fn can_write(&self, finding: &Finding) -> bool {
        self.axis.kind != CoordinateType::Address
            || !self.notation.has_last_points()
            || self.span(finding).end != Point::of_ordinal(0)
    }

    fn places(&self, points: impl Iterator<Item = Point>) -> Cells {
        match &self.zone {
            Some(zone) => Cells::texts(points.filter_map(Point::ordinal), |it, out| zone.push(out, integer_value(it))),
            None => self.notation.places(points),
        }
    }

    /// The columns after the keys, for `findings` that are all `lines`.
    pub fn of(&self, lines: CoverLines, findings: &[Finding]) -> Vec<Cells> {
        let notation = &self.notation;
        let spans: Vec<Span> = findings.iter().map(|finding| self.span(finding)).collect();
        let depth = |finding: &Finding| match *finding {
            Finding::Depth(_, depth) => depth as i128,
            Finding::Window(window) => window.max_depth as i128,
            Finding::Summary(summary) => summary.max_depth as i128,
            Finding::Merged(_) | Finding::Gap(_) => 0,
        };
        let depths =
            || Cells::Numbers { digits: findings.iter().map(depth).collect(), exponent: -(self.places as i16) };
        let summaries = findings
            .iter()
            .filter_map(|finding| if let Finding::Summary(summary) = finding { Some(summary) } else { None });
        let loads =
            findings.iter().map(|finding| if let Finding::Window(window) = finding { Some(window.load) } else { None });
        let ends = || notation.ends(&spans).map(|points| self.places(points)).into_iter();
        match lines {
            CoverLines::Summary => vec![
                Cells::integers(summaries.clone().map(|summary| summary.intervals)),
                notation.lengths(summaries.map(|summary| Some(summary.covered.on(&self.grid)))),
                depths(),
                self.places(spans.iter().map(|span| span.start)),
            ],
            CoverLines::Depth => ends().chain([depths()]).collect(),
            CoverLines::Merged | CoverLines::Gaps => ends().collect(),
            CoverLines::Windows => ends().chain([depths(), notation.loads(loads, self.places)]).collect(),
        }
    }
}
