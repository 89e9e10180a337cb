//! The one definition of a query's nearest interval.
//!
//! It is the first match, or in an as-of join the last, which every plan can find. Without a match, each interval
//! of the query's key lies wholly before it or wholly after it, and only two can be nearest:
//!
//! ```text
//!   ----)        the last to end                     the first to start    [-------
//!  -------)  <--------------------- [ query ) ----------------------->  [---
//! ```
//!
//! A plan finds those two by order alone, and a [`Chooser`] measures.

use slabtree_storage::Word;

use super::aggregate::{Pick, Ties};
use super::measure::{Point, Ruler, Span, SpanLength};
use crate::columns::{Amount, Axes};
use crate::job::Direction;

/// Where the nearest interval of a query without a match may be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    pub direction: Direction,
    pub within: Option<Amount>,
    /// Intervals at distance 0 are left out.
    pub is_strict: bool,
    /// Even a query that has a match gets its neighbours, as that match may not count.
    pub looks_past_matches: bool,
}

impl Reach {
    /// Which of several matches is the nearest. Of rows with one time, an as-of join wants the one that came last.
    pub fn pick(self) -> Pick {
        match self.direction {
            Direction::Before => Pick::Last,
            Direction::After | Direction::Any => Pick::First,
        }
    }

    /// Whether any interval before a query will do, however far away it is.
    pub fn is_as_of(self) -> bool {
        self.direction == Direction::Before && self.within.is_none() && !self.is_strict
    }

    /// The caller refuses an amount that does not suit an axis with values. On any other it makes no difference.
    pub fn on(self, axes: Axes) -> Chooser {
        let ruler = Ruler::of(axes);
        let within = self.within.and_then(|within| within.on(axes.position, "--within").ok());
        let within = within.map_or(SpanLength::Infinite, |within| match ruler.is_real {
            true => SpanLength::Real(within.real),
            false => SpanLength::Whole(within.floor.to_wide()),
        });
        let touching = ruler.length(Span::default());
        let (most_before, most_after) = match self.direction {
            Direction::Before => (within, touching),
            Direction::After => (touching, within),
            Direction::Any => (within, within),
        };
        Chooser { reach: self, ruler, ties: self.pick().ties(), most_before, most_after }
    }
}

/// An interval that a query does not match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Neighbour {
    /// Of its end that faces the query, which is finite.
    pub ordinal: u128,
    pub row: u64,
}

/// The intervals on either side of a query that has no match. Of equal ends, each is the row that wins ties.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Neighbours {
    pub before: Option<Neighbour>,
    pub after: Option<Neighbour>,
}

/// A [`Reach`] on one axis.
#[derive(Clone, Copy)]
pub(crate) struct Chooser {
    pub reach: Reach,
    pub ruler: Ruler,
    pub ties: Ties,
    most_before: SpanLength,
    most_after: SpanLength,
}

impl Chooser {
    /// The row of the nearer of the two, if one is within reach.
    #[inline(always)]
    pub fn choose(&self, query: Span, neighbours: Neighbours) -> Option<u64> {
        let gap = |start, end| self.ruler.length(Span { start, end });
        let before = neighbours.before.map(|it| (gap(Point::of_ordinal(it.ordinal), query.start), it.row));
        let after = neighbours.after.map(|it| (gap(query.end, Point::of_ordinal(it.ordinal)), it.row));
        match (before.filter(|it| it.0 <= self.most_before), after.filter(|it| it.0 <= self.most_after)) {
            (Some(before), Some(after)) => {
                let order = |(gap, row)| (gap, !self.ties.precedence(row));
                Some(if order(before) < order(after) { before.1 } else { after.1 })
            }
            (before, after) => before.or(after).map(|(_, row)| row),
        }
    }
}
