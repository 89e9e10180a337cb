//! Drops the steps that no query begins or ends near. Each step has the load of all before it, so those are not needed.

use std::collections::VecDeque;

use slabtree_storage::{Storage, Wide};

use crate::columns::Axes;
use crate::error::Result;
use crate::exec::measure::{FactKinds, FactLayout, Facts, Point, Ruler, Step};
use crate::exec::stage::{Morsel, Placement, RealAxes, StagedTable, UnpackedMorsel};

/// So many steps are kept on each side of a query's end, which may be measured one value away from where it is written.
const NEAR: usize = 2;

pub(super) struct StepFilter {
    /// These are the ends of the queries that the sweep has yet to pass, each with its key, descending.
    ends: Vec<(u64, Point)>,
    /// These are the last steps, which are kept if an end follows them.
    recent: VecDeque<Step>,
    /// So many of the next steps follow an end.
    due: usize,
}

impl StepFilter {
    pub const QUERY_BYTES: usize = 2 * size_of::<(u64, Point)>();

    pub fn of(storage: &Storage, queries: &StagedTable, axes: Axes) -> Result<Self> {
        let ruler = Ruler::of(axes);
        let layout = FactLayout::new(FactKinds { ends: 2, has_weight: false }, Some(queries.seen), ruler.is_real);
        let placement = Placement::as_given(queries.seen, RealAxes::of(axes), false);
        let mut ends = Vec::with_capacity(2 * queries.rows as usize);
        let mut scan = queries.scan(storage);
        let mut morsel = Morsel::default();
        let mut rows = UnpackedMorsel::<Wide, Wide>::default();
        while scan.next(&mut morsel)? {
            rows.unpack(&morsel, &placement);
            let facts = Facts::of(layout, std::slice::from_ref(&morsel));
            for row in 0..morsel.rows {
                let Ok(key) = u64::try_from(rows.keys.get(row).copied().unwrap_or(0)) else { continue };
                let span = facts.span(row as u32, ruler);
                ends.extend([(key, span.start), (key, span.end)]);
            }
        }
        ends.sort_unstable_by(|one, other| other.cmp(one));
        Ok(Self { ends, recent: VecDeque::new(), due: 0 })
    }

    /// Takes the next step of `key`, or `None` after its last, and gives `keep` those that are needed.
    #[inline]
    pub fn add(&mut self, key: u64, step: Option<Step>, mut keep: impl FnMut(Step) -> Result<()>) -> Result<()> {
        let reached = step.map_or((key + 1, Point::BELOW), |step| (key, step.span.start));
        while self.ends.pop_if(|end| *end < reached).is_some() {
            self.recent.drain(..).try_for_each(&mut keep)?;
            self.due = NEAR;
        }
        match step {
            Some(step) if self.due > 0 => {
                self.due -= 1;
                keep(step)?;
            }
            Some(step) => {
                if self.recent.len() == NEAR {
                    self.recent.pop_front();
                }
                self.recent.push_back(step);
            }
            None => self.recent.clear(),
        }
        Ok(())
    }
}
