//! What a join is asked: the one definition of each emit.

use super::aggregate::{Aggregate, AggregateCodec, OUTERMOST, Pick};
use super::measure::FactKinds;
use super::weights::Weights;
use crate::columns::{Side, Sides};
use crate::error::Result;
use crate::job::Emit;

/// The queries that get lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shown {
    Matched,
    /// One without a match gets one line, with no interval.
    All,
    Unmatched,
}

/// The cells that end each line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Nothing,
    /// The numbers of the query and of the interval.
    RowNumbers,
    /// One for each aggregate.
    Totals,
    /// The start, the end and the length of what the two share.
    Intersection,
    /// The gap between the two.
    Distance,
    /// The start of the query, and that of the interval.
    Starts,
    /// The sum of depth times shared length. Unless it is weighted, the depth is 1 wherever there is any interval.
    Load {
        is_weighted: bool,
    },
    /// The start and the end of a stretch of the query that no interval covers.
    Gaps,
}

impl Measure {
    /// Whether the queries meet the [steps](super::measure::Step) of the intervals' depth, and not the intervals.
    pub fn is_of_steps(self) -> bool {
        matches!(self, Self::Load { .. } | Self::Gaps)
    }

    /// Whether the depth of a step is the sum of the intervals' weights, each of which is 1 if they have none.
    pub fn is_weighted(self) -> bool {
        self == Self::Load { is_weighted: true }
    }

    pub fn needs_ends(self) -> bool {
        !matches!(self, Self::Nothing | Self::RowNumbers | Self::Totals)
    }
}

/// The intervals that a query may match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Partners {
    All,
    /// In one table: all rows but its own.
    Others,
    /// In one table: the rows after its own, so that each pair comes once.
    Later,
}

impl Partners {
    /// Whether the rows of these numbers may match.
    #[inline(always)]
    pub fn allow(self, query: u64, interval: u64) -> bool {
        match self {
            Self::All => true,
            Self::Others => interval != query,
            Self::Later => interval > query,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Question {
    /// There are several only if each is a total.
    pub aggregates: Vec<Aggregate>,
    pub shown: Shown,
    /// The tables whose rows are written.
    pub rows: Sides<bool>,
    pub measure: Measure,
    pub partners: Partners,
    /// A pair has to share enough to be a match.
    pub has_threshold: bool,
    /// Both rows of a pair have lifetimes. The tree can only list such pairs.
    pub has_rectangles: bool,
    /// Intervals at distance 0 are left out, and a plan may give several of which one is the nearest.
    pub is_strict: bool,
    /// Lines come in the order of the queries, and then of the intervals.
    pub is_ordered: bool,
}

/// How the aggregates of a question are encoded for one table of intervals.
#[derive(Clone, Default)]
pub(crate) struct Codecs {
    /// These are for what the lines show.
    pub asked: Vec<AggregateCodec>,
    /// These are for what a plan has to find.
    pub searched: Vec<AggregateCodec>,
}

impl Question {
    pub fn of(emit: Emit) -> Self {
        use Aggregate::{Best, Count, List, Max, Mean, Min, Sum};
        const BOTH: Sides<bool> = Sides { intervals: true, queries: true };
        const QUERY: Sides<bool> = Sides { intervals: false, queries: true };
        let (aggregate, shown, rows, measure) = match emit {
            Emit::Rows => (List, Shown::Matched, BOTH, Measure::Nothing),
            Emit::Intersection => (List, Shown::Matched, BOTH, Measure::Intersection),
            Emit::Left => (List, Shown::All, BOTH, Measure::Nothing),
            Emit::Pairs => (List, Shown::Matched, Sides::default(), Measure::RowNumbers),
            Emit::Matched => (Count, Shown::Matched, QUERY, Measure::Nothing),
            Emit::Unmatched => (Count, Shown::Unmatched, QUERY, Measure::Nothing),
            Emit::Count => (Count, Shown::All, QUERY, Measure::Totals),
            Emit::Sum => (Sum, Shown::All, QUERY, Measure::Totals),
            Emit::Mean => (Mean, Shown::All, QUERY, Measure::Totals),
            Emit::Min => (Min, Shown::All, QUERY, Measure::Totals),
            Emit::Max => (Max, Shown::All, QUERY, Measure::Totals),
            Emit::First => (Best(Pick::First), Shown::All, BOTH, Measure::Nothing),
            Emit::Latest => (Best(Pick::Latest), Shown::All, BOTH, Measure::Nothing),
            Emit::Narrowest => (Best(Pick::Narrowest), Shown::All, BOTH, Measure::Nothing),
            Emit::Heaviest => (Best(Pick::Heaviest), Shown::All, BOTH, Measure::Nothing),
            Emit::Covered => (List, Shown::All, QUERY, Measure::Load { is_weighted: false }),
            Emit::Load => (List, Shown::All, QUERY, Measure::Load { is_weighted: true }),
            Emit::Gaps => (List, Shown::All, QUERY, Measure::Gaps),
        };
        let aggregates = vec![aggregate];
        Self {
            aggregates,
            shown,
            rows,
            measure,
            partners: Partners::All,
            has_threshold: false,
            has_rectangles: false,
            is_strict: false,
            is_ordered: true,
        }
    }

    /// The same question of one table, whose rows never match themselves. If it `is_directed`, one row may match
    /// another that does not match it.
    pub fn within_one_table(self, is_directed: bool) -> Self {
        Self { partners: if self.is_by_query() || is_directed { Partners::Others } else { Partners::Later }, ..self }
    }

    /// Whether a query's lines depend on all its matches, or on its having none.
    pub fn is_by_query(&self) -> bool {
        self.shown != Shown::Matched || self.aggregates != [Aggregate::List]
    }

    /// Whether a plan has to list pairs, of which only some may be matches. A row that matches anything matches itself,
    /// so a count within one table is only one too high, and needs no pairs.
    pub fn is_filtered(&self) -> bool {
        let is_corrected = self.measure.is_of_steps() || self.is_strict || self.aggregates == [Aggregate::Count];
        self.has_threshold || self.has_rectangles || (self.partners != Partners::All && !is_corrected)
    }

    /// Whether each pair that matches gets a line.
    pub fn lists_all_pairs(&self) -> bool {
        self.aggregates == [Aggregate::List] && !self.measure.is_of_steps() && !self.has_threshold
    }

    /// What a plan has to find. Several searches that name intervals give their pairs together.
    pub fn searches(&self) -> Vec<Aggregate> {
        match self.measure {
            Measure::Load { .. } => OUTERMOST.into(),
            _ if self.is_filtered() => vec![Aggregate::List],
            _ => self.aggregates.clone(),
        }
    }

    /// Fails if the `weights` of so many `intervals` do not allow an aggregate.
    pub fn codecs(&self, intervals: u64, weights: Weights) -> Result<Codecs> {
        let asked = AggregateCodec::for_each(&self.aggregates, intervals, weights)?;
        Ok(Codecs { asked, searched: AggregateCodec::for_each(&self.searches(), intervals, weights)? })
    }

    pub fn needs_weights(&self) -> bool {
        self.aggregates.iter().any(|aggregate| aggregate.needs_weights())
    }

    /// What the lines need to know of the rows of `side`, which are ranges if they `have_ends`.
    pub fn facts(&self, side: Side, have_ends: bool) -> FactKinds {
        let is_reduced = self.is_filtered() && side == Side::Intervals;
        let is_picked = is_reduced && matches!(self.aggregates[0], Aggregate::Best(_));
        let needs_ends = self.measure.needs_ends() || self.has_threshold || is_picked;
        let is_weighted = self.measure.is_weighted() && (side == Side::Intervals || self.partners != Partners::All);
        FactKinds {
            ends: usize::from(needs_ends) * if have_ends { 2 } else { 1 },
            has_weight: is_weighted || (is_reduced && self.needs_weights()),
        }
    }
}
