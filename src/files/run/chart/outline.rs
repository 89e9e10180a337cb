//! One key's depths, at the resolution of a plot.

use slabtree_storage::{Wide, Word};

use crate::exec::operators::cover::{Place, Stretch};
use crate::exec::stage::AxisGrid;

/// Steps are joined while they are narrower than the whole divided by this.
const COLUMNS: f64 = 2000.0;
const MOST_STEPS: usize = 16_000;

/// On a real axis `start` and `end` are values, and on any other, distances from the origin.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub start: f64,
    pub end: f64,
    pub least: u64,
    pub greatest: u64,
}

#[derive(Default)]
pub(super) struct Outline {
    /// The first finite coordinate.
    origin: Option<Wide>,
    steps: Vec<Step>,
}

impl Outline {
    pub fn add(&mut self, grid: &AxisGrid, stretch: Stretch, depth: u64) {
        let mut position = |place: Place, unbounded: f64| {
            let Some(place) = place else { return unbounded };
            let steps = place.minus(*self.origin.get_or_insert(place));
            let steps = steps.high() as f64 * u128::MAX as f64 + steps.to_u128() as f64;
            if grid.real { grid.real_at(place) } else { steps * grid.step() as f64 }
        };
        let (start, end) = (position(stretch.start, f64::NEG_INFINITY), position(stretch.end, f64::INFINITY));
        let gap = self.steps.last().map(|last| Step { start: last.end, end: start, least: 0, greatest: 0 });
        self.steps.extend(gap.filter(|gap| gap.start < gap.end));
        self.steps.push(Step { start, end, least: depth, greatest: depth });
        if self.steps.len() >= MOST_STEPS {
            let (least, greatest) = self.finite();
            let width = greatest / COLUMNS - least / COLUMNS;
            self.steps.dedup_by(|next, step| {
                let fits = next.end - step.start <= width;
                if fits {
                    let least = step.least.min(next.least);
                    *step =
                        Step { start: step.start, end: next.end, least, greatest: step.greatest.max(next.greatest) };
                }
                fits
            });
        }
    }

    pub fn origin(&self) -> Option<Wide> {
        self.origin
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The first and the last finite position.
    fn finite(&self) -> (f64, f64) {
        let mut ends = self.steps.iter().flat_map(|step| [step.start, step.end]).filter(|end| end.is_finite());
        let least = ends.next().unwrap_or(0.0);
        (least, ends.next_back().unwrap_or(least))
    }

    /// The range to draw, which has a margin where the outline is unbounded.
    pub fn shown(&self) -> (f64, f64) {
        let (least, greatest) = self.finite();
        let is_point = least == greatest;
        let margin = if is_point { (least.abs() / 2.0).max(1.0) } else { greatest / 20.0 - least / 20.0 };
        let margin = |end: Option<f64>| if is_point || end.is_some_and(f64::is_infinite) { margin } else { 0.0 };
        let (first, last) = (self.steps.first().map(|step| step.start), self.steps.last().map(|step| step.end));
        ((least - margin(first)).max(f64::MIN), (greatest + margin(last)).min(f64::MAX))
    }
}
