//! The one way in which a passing row can change an index: a first fraction makes its axis decimal.
//!
//! That matters only if the index has integers beyond `f64`'s, which must then be rounded as the tree
//! rounds them. The planner keeps clear of this where it may.

use std::sync::{Arc, Mutex};

use crate::columns::{Axes, CoordinateType};
use crate::error::Result;
use crate::exec::stage::{RealAxes, TableStats};
use crate::pipeline::lock;

/// Whether a table with these values has integers that a fraction would round.
pub(crate) fn has_large_integers(seen: TableStats, axes: Axes) -> bool {
    (axes.position == CoordinateType::Integer && !seen.positions.is_exact_as_real())
        || (axes.time == CoordinateType::Integer && !seen.times.is_exact_as_real())
}

struct CurrentIndex<I> {
    /// `None` only after a failure.
    index: Option<Arc<I>>,
    real: RealAxes,
    has_answered: bool,
}

/// An index that is built again if that happens before it has answered anything.
pub(super) struct Rebuildable<I> {
    seen: TableStats,
    current: Mutex<CurrentIndex<I>>,
}

impl<I> Rebuildable<I> {
    /// `index` was built on a table with the values `seen`, and with the axes `real`.
    pub fn new(index: I, seen: TableStats, real: RealAxes) -> Self {
        Self { seen, current: Mutex::new(CurrentIndex { index: Some(Arc::new(index)), real, has_answered: false }) }
    }

    /// The index as it is, for uses that hold however it is rounded.
    pub fn peek(&self) -> Option<Arc<I>> {
        lock(&self.current).index.clone()
    }

    /// The index for rows with these `axes`, or `None` if it is too late for one.
    pub fn get(&self, axes: Axes, build: impl FnOnce(RealAxes) -> Result<Option<I>>) -> Result<Option<Arc<I>>> {
        let mut current = lock(&self.current);
        let real = RealAxes::of(axes);
        let is_stale = (real.position && !current.real.position && !self.seen.positions.is_exact_as_real())
            || (real.time && !current.real.time && !self.seen.times.is_exact_as_real());
        if is_stale {
            if current.has_answered {
                return Ok(None);
            }
            // The old one goes first, to make room.
            current.index = None;
            current.index = build(real)?.map(Arc::new);
            current.real = real;
        }
        current.has_answered = true;
        Ok(current.index.clone())
    }
}
