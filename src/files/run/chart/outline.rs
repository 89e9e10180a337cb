//! One key's depths, at the resolution of a plot.
//!
//! Among decimals a position is a value, and on any other axis a distance from the origin.

use slabtree_storage::{Wide, Word};

use crate::exec::operators::cover::Edge;

/// Steps are joined while they are narrower than the whole divided by this.
const COLUMNS: f64 = 2000.0;
const MOST_STEPS: usize = 16_000;

/// The heights of the two shades. Both are the depth of a stretch; a window has its mean and its greatest.
#[derive(Clone, Copy, Default)]
pub(super) struct Depths {
    pub dark: f64,
    pub light: f64,
}

impl Depths {
    /// What is drawn where both share a pixel.
    pub fn join(self, other: Self) -> Self {
        Self { dark: self.dark.min(other.dark), light: self.light.max(other.light) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct OutlineStep {
    pub start: f64,
    pub end: f64,
    pub depths: Depths,
}

/// A range of positions.
#[derive(Clone, Copy)]
pub(super) struct PlotRange {
    pub least: f64,
    pub greatest: f64,
}

#[derive(Default)]
pub(super) struct Outline {
    /// The ordinal of the first finite edge, or 0 among decimals.
    origin: Option<Wide>,
    steps: Vec<OutlineStep>,
}

impl Outline {
    /// Adds a step to the right of all others. An edge that is `None` is unbounded.
    pub fn add(&mut self, start: Option<Edge>, end: Option<Edge>, depths: Depths) {
        let start = start.map_or(f64::NEG_INFINITY, |edge| self.position(edge));
        let end = end.map_or(f64::INFINITY, |edge| self.position(edge));
        let gap = self.steps.last().map(|last| OutlineStep { start: last.end, end: start, depths: Depths::default() });
        self.steps.extend(gap.filter(|gap| gap.start < gap.end));
        self.steps.push(OutlineStep { start, end, depths });
        if self.steps.len() >= MOST_STEPS {
            self.coarsen();
        }
    }

    fn position(&mut self, edge: Edge) -> f64 {
        match edge {
            Edge::Ordinal(ordinal) => {
                let distance = ordinal.minus(*self.origin.get_or_insert(ordinal));
                distance.high() as f64 * u128::MAX as f64 + distance.to_u128() as f64
            }
            Edge::Real(value) => {
                self.origin = Some(Wide::MIN);
                value
            }
        }
    }

    fn coarsen(&mut self) {
        let PlotRange { least, greatest } = self.finite();
        let width = greatest / COLUMNS - least / COLUMNS;
        self.steps.dedup_by(|next, step| {
            let fits = next.end - step.start <= width;
            if fits {
                step.end = next.end;
                step.depths = step.depths.join(next.depths);
            }
            fits
        });
    }

    /// The ordinal at position 0, if any edge is finite.
    pub fn origin(&self) -> Option<u128> {
        self.origin.map(|origin| origin.min(u128::MAX.to_wide()).to_u128())
    }

    pub fn steps(&self) -> &[OutlineStep] {
        &self.steps
    }

    /// From the first to the last finite position.
    fn finite(&self) -> PlotRange {
        let mut ends = self.steps.iter().flat_map(|step| [step.start, step.end]).filter(|end| end.is_finite());
        let least = ends.next().unwrap_or(0.0);
        PlotRange { least, greatest: ends.next_back().unwrap_or(least) }
    }

    /// The range to draw, which has a margin where the outline is unbounded.
    pub fn shown(&self) -> PlotRange {
        let PlotRange { least, greatest } = self.finite();
        let is_point = least == greatest;
        let margin = if is_point { (least.abs() / 2.0).max(1.0) } else { greatest / 20.0 - least / 20.0 };
        let margin_at = |end: Option<f64>| if is_point || end.is_some_and(f64::is_infinite) { margin } else { 0.0 };
        let before = margin_at(self.steps.first().map(|step| step.start));
        let after = margin_at(self.steps.last().map(|step| step.end));
        PlotRange { least: (least - before).max(f64::MIN), greatest: (greatest + after).min(f64::MAX) }
    }
}
