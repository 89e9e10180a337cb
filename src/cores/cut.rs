//! Places between the points of the line, which make open and closed ends one case.

use std::ops::{Bound, RangeBounds};

use super::Error;

/// An interval as callers get it back.
pub type Bounds<K> = (Bound<K>, Bound<K>);

/// A place at, just below or just above a coordinate. An interval is what lies between two cuts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cut<K> {
    pub at: K,
    /// Orders the cuts of one coordinate. It fits in [`TIER_BITS`] bits.
    pub tier: u8,
}

pub const TIER_BITS: u32 = 3;

/// An open end, kept apart from the closed starts of its coordinate.
pub const OPEN_END: u8 = 0;
/// A closed start or an open end.
pub const BELOW: u8 = 2;
/// The coordinate itself. No interval starts or ends here, so a query never ties.
pub const POINT: u8 = 3;
/// A closed end or an open start.
pub const ABOVE: u8 = 4;
/// An open start, kept apart from the closed ends of its coordinate.
const OPEN_START: u8 = 6;

impl<K: Copy> Cut<K> {
    pub fn new(at: K, tier: u8) -> Self {
        Self { at, tier }
    }

    /// This start of an interval, at a cut that no end shares.
    pub fn as_start_apart(self) -> Self {
        if self.tier == ABOVE { Self::new(self.at, OPEN_START) } else { self }
    }

    /// A cut after this start or end of an interval, and before every other that follows it.
    pub fn just_after(self) -> Self {
        Self::new(self.at, self.tier + 1)
    }
}

/// A non-empty interval with both ends: `lo < hi`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CutSpan<K> {
    pub lo: Cut<K>,
    pub hi: Cut<K>,
}

impl<K: Ord + Copy> CutSpan<K> {
    pub fn new(interval: impl RangeBounds<K>) -> Result<Self, Error> {
        match QueryRange::new(interval)?.ends {
            [Some(lo), Some(hi)] => Ok(Self { lo, hi }),
            _ => Err(Error::UnboundedInterval),
        }
    }

    /// The same points, between cuts that no start shares with an end.
    pub fn apart(mut self) -> Self {
        self.lo = self.lo.as_start_apart();
        if self.hi.tier == BELOW {
            self.hi.tier = OPEN_END;
        }
        self
    }

    pub fn bounds(self) -> Bounds<K> {
        let bound = |cut: Cut<K>, closed| match cut.tier == closed {
            true => Bound::Included(cut.at),
            false => Bound::Excluded(cut.at),
        };
        (bound(self.lo, BELOW), bound(self.hi, ABOVE))
    }
}

/// The non-empty range of a query, which may be unbounded on either side.
#[derive(Clone, Copy, Debug)]
pub struct QueryRange<K> {
    pub ends: [Option<Cut<K>>; 2],
}

impl<K: Ord + Copy> QueryRange<K> {
    pub fn new(range: impl RangeBounds<K>) -> Result<Self, Error> {
        let cut = |bound: Bound<&K>, closed, open| match bound {
            Bound::Included(&at) => Some(Cut::new(at, closed)),
            Bound::Excluded(&at) => Some(Cut::new(at, open)),
            Bound::Unbounded => None,
        };
        let lo = cut(range.start_bound(), BELOW, ABOVE);
        let hi = cut(range.end_bound(), ABOVE, BELOW);
        match (lo, hi) {
            (Some(lo), Some(hi)) if lo.at > hi.at => Err(Error::ReversedInterval),
            (Some(lo), Some(hi)) if lo >= hi => Err(Error::EmptyInterval),
            _ => Ok(Self { ends: [lo, hi] }),
        }
    }

    /// Whether the window has points before `cut` (side 0) or after it (side 1).
    pub fn reaches(&self, side: usize, cut: Cut<K>) -> bool {
        self.ends[side].is_none_or(|end| if side == 0 { end < cut } else { end > cut })
    }
}
