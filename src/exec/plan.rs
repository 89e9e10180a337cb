//! Chooses how a join will run. It decides, and does nothing.
//!
//! ```text
//! both tables are long -> InOrder -> a row is out of order: the job starts again, and goes on below
//!
//!                  first_table             choose                  the index is built
//! queries are few  -> stage the queries    -> IndexQueries    --+-> it fits: the other table passes by
//! otherwise        -> stage the intervals  -> IndexIntervals  --+-> it does not: stage the other too
//!                                          -> Tree ---------------> stage the other too
//! ```
//!
//! Only the first steps go by estimates. The table that is read first is staged as the tree would stage it, so a wrong
//! guess loses nothing.

use super::aggregate::Aggregate;
use super::question::{Measure, Partners, Question};
use crate::columns::{Side, Sides, TableOutline, TableSize};
use crate::job::Plan;

/// Indexing this many intervals takes a few milliseconds, so nothing is gained by doing otherwise.
const FEW_ROWS: u64 = 1 << 16;
/// An index of more intervals than this is far larger than any cache.
const MANY_ROWS: u64 = 1 << 22;
/// A table is much smaller than one that has this many times its rows.
const LOPSIDED: u64 = 16;
/// Against intervals of unknown size, queries are indexed if they take no more than this.
const SMALL_BYTES: u64 = 32 << 20;
/// About what an index takes for a row, while it is built.
const INDEX_ROW_BYTES: u64 = 96;

/// How a join runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    Tree,
    IndexIntervals,
    IndexQueries,
    InOrder,
}

impl Strategy {
    /// Its name in the statistics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tree => "tree",
            Self::IndexIntervals => "index-intervals",
            Self::IndexQueries => "index-queries",
            Self::InOrder => "in-order",
        }
    }
}

/// What waits until all queries that pass by an index are known to be good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hold {
    /// Lines are written as the queries are read.
    Nothing,
    /// They are staged, as for the tree.
    Queries,
    /// The result's bytes wait, which the sink has to see to. Columns are not worth making into rows to be held.
    Output,
}

/// When a result may get its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delivery {
    /// Only once all queries have been read: they may change its columns.
    Last,
    /// Once all input is known to be good, as it cannot be taken back.
    Checked,
    /// At any time: it is published only if the job succeeds.
    Revocable,
    /// As soon as can be.
    Streamed,
}

/// All that is known before a row is read.
#[derive(Clone, Copy)]
pub(crate) struct Planner<'a> {
    /// What the caller asks for, or what its other settings imply.
    pub plan: Plan,
    pub question: &'a Question,
    pub tables: Sides<TableOutline>,
    /// An index may take this, with the rows that it needs.
    pub memory: u64,
    pub is_timed: bool,
    pub delivery: Delivery,
    pub has_typed_output: bool,
}

/// Whether memory should go to an index rather than to the pool. The tree needs little working memory, and
/// is the likely plan for two large tables of like size.
pub(crate) fn favours_index(plan: Plan, is_streamed: bool, tables: Sides<TableOutline>) -> bool {
    let rows = tables.intervals.size.zip(tables.queries.size).map(|(one, other)| [one.rows, other.rows]);
    let are_both_large = rows.is_some_and(|[one, other]| one.min(other) > MANY_ROWS.max(one.max(other) / 2));
    match plan {
        Plan::Auto => is_streamed || !are_both_large,
        Plan::IndexIntervals | Plan::IndexQueries => true,
        Plan::Tree => false,
    }
}

impl Planner<'_> {
    /// Whether the tree may take over from an index that does not fit.
    pub fn may_fall_back(&self) -> bool {
        self.plan == Plan::Auto && self.delivery != Delivery::Streamed
    }

    /// Whether the intervals have to be read first. Their steps need all of them, and one table is read once.
    fn starts_with_intervals(&self) -> bool {
        self.question.measure.is_of_steps() || self.question.partners != Partners::All
    }

    /// Whether to go by the order of the tables, which their first rows will confirm or refute. A window has at least
    /// `window_rows` intervals.
    pub fn tries_order(&self, window_rows: usize) -> bool {
        let is_long = self.tables.intervals.size.is_some_and(|size| size.rows > 4 * window_rows as u64);
        let is_plain = !self.is_timed && !self.starts_with_intervals() && self.delivery != Delivery::Last;
        let filters_well = self.has_few_queries() && self.has_far_more_intervals();
        let is_sorted_faster = |size: TableSize| self.is_index_hardly_used(size.rows) && self.fits(size);
        self.may_fall_back()
            && is_plain
            && is_long
            && !filters_well
            && !self.tables.intervals.size.is_some_and(is_sorted_faster)
    }

    /// Whether an index of so many `intervals` would be built for totals of far fewer queries. The tree's sorts cost
    /// less.
    fn is_index_hardly_used(&self, intervals: u64) -> bool {
        let is_few = |queries: TableSize| queries.rows < intervals / 4;
        !self.question.rows.intervals && intervals > FEW_ROWS && self.tables.queries.size.is_some_and(is_few)
    }

    /// Whether the queries are so few that most steps of the intervals are of no use to them. Those are then dropped.
    pub fn filters_steps(&self) -> bool {
        matches!(self.question.measure, Measure::Load { .. }) && self.may_fall_back() && self.has_far_more_intervals()
    }

    fn has_far_more_intervals(&self) -> bool {
        let sizes = self.tables.intervals.size.zip(self.tables.queries.size);
        sizes.is_some_and(|(intervals, queries)| intervals.rows / LOPSIDED > queries.rows)
    }

    pub fn first_table(&self) -> Side {
        let has_few_queries = match self.plan {
            Plan::Auto => self.may_fall_back() && self.has_few_queries(),
            Plan::Tree | Plan::IndexIntervals => false,
            Plan::IndexQueries => true,
        };
        if has_few_queries && !self.starts_with_intervals() { Side::Queries } else { Side::Intervals }
    }

    /// Whether it is worth keeping the intervals' rows as an index would want them.
    pub fn may_index_intervals(&self) -> bool {
        let is_likely = |size: TableSize| size.bytes <= self.memory && !self.is_tree_faster(size.rows);
        self.plan != Plan::Tree && (!self.may_fall_back() || self.tables.intervals.size.is_none_or(is_likely))
    }

    /// A generous bound on what it takes to index a table, with a key for each row.
    pub fn most_index_bytes(&self, size: TableSize) -> u64 {
        const KEY_BYTES: u64 = 160;
        const COPY_BYTES: u64 = 160;
        // A lifetime is copied to about one node on each level of a tree.
        let copies = if self.is_timed { u64::from(size.rows.max(1).ilog2()) + 1 } else { 1 };
        let row_bytes = KEY_BYTES + COPY_BYTES * copies * self.question.searches().len() as u64;
        // Typed rows are held up to three times while they are joined.
        size.rows.saturating_mul(row_bytes).saturating_add(size.bytes.saturating_mul(3))
    }

    fn fits(&self, size: TableSize) -> bool {
        size.rows.saturating_mul(INDEX_ROW_BYTES).saturating_add(size.bytes) <= self.memory
    }

    fn lists(&self) -> bool {
        self.question.searches() == [Aggregate::List]
    }

    /// Whether the tree can write lines as it finds their matches.
    fn is_unsorted_list(&self) -> bool {
        !self.question.is_by_query() && !self.question.is_ordered
    }

    fn has_few_queries(&self) -> bool {
        let Some(queries) = self.tables.queries.size.filter(|&size| self.fits(size)) else { return false };
        // Folding over lifetimes indexes the passing intervals in batches, which is slower than the tree.
        if self.is_timed && !self.lists() {
            return false;
        }
        let Some(intervals) = self.tables.intervals.size else { return queries.bytes <= SMALL_BYTES };
        // Its matches are stored before they are written, which the other plans would then spare.
        if self.is_unsorted_list() && intervals.bytes <= SMALL_BYTES {
            return false;
        }
        let times_more = intervals.rows / queries.rows.max(1);
        match self.fits(intervals) {
            true => intervals.rows > FEW_ROWS && times_more >= LOPSIDED,
            false => times_more >= if self.is_timed { LOPSIDED } else { 2 },
        }
    }

    /// The strategy to try, now that the `first` table has turned out to have so many `rows`.
    pub fn choose(&self, first: Side, rows: u64) -> Strategy {
        let holds_needlessly = self.is_unsorted_list() && self.hold() == Hold::Output;
        let wastes_time_index = self.is_timed && !self.has_many_queries_for(rows);
        let is_worse_than_tree =
            holds_needlessly || wastes_time_index || self.is_tree_faster(rows) || self.filters_steps();
        match (self.plan, first) {
            (_, Side::Queries) => Strategy::IndexQueries,
            (Plan::Tree, _) => Strategy::Tree,
            (Plan::IndexQueries, _) if self.question.measure.is_of_steps() => Strategy::Tree,
            _ if is_worse_than_tree && self.may_fall_back() => Strategy::Tree,
            (Plan::Auto | Plan::IndexIntervals | Plan::IndexQueries, Side::Intervals) => Strategy::IndexIntervals,
        }
    }

    /// Whether the tree finds bare matches faster although so many `intervals` might fit. An index far
    /// larger than the cache takes as long to build as the tree's sorts, which only many queries repay,
    /// or columns that it spares from becoming rows. To list many, it is tried only if it is likely to fit.
    fn is_tree_faster(&self, intervals: u64) -> bool {
        let has_few_queries = self.tables.queries.size.is_some_and(|queries| queries.rows / 2 < intervals);
        let size = TableSize { rows: intervals, bytes: self.tables.intervals.size.map_or(0, |size| size.bytes) };
        let spares_columns = self.has_columns() && (!self.lists() || self.fits(size));
        let is_bare = !self.question.measure.needs_ends() && !self.question.is_filtered();
        // One table is staged once for both sides, which halves the tree's work and spares an index nothing.
        let is_one_table = self.question.partners != Partners::All && !self.question.measure.is_of_steps();
        let is_large = intervals > MANY_ROWS;
        let is_index_wasted = self.is_index_hardly_used(intervals) || (is_large && has_few_queries && !spares_columns);
        (is_one_table && is_large) || (is_bare && is_index_wasted)
    }

    /// Whether the queries come or go as typed columns.
    fn has_columns(&self) -> bool {
        self.has_typed_output || self.tables.queries.is_typed
    }

    /// Whether an index with lifetimes, which takes O(n log n) to build, is used enough to pay.
    fn has_many_queries_for(&self, intervals: u64) -> bool {
        intervals <= FEW_ROWS || self.tables.queries.size.is_some_and(|queries| queries.rows / intervals >= LOPSIDED)
    }

    pub fn hold(&self) -> Hold {
        match self.delivery {
            _ if self.question.partners != Partners::All => Hold::Queries,
            Delivery::Streamed | Delivery::Revocable => Hold::Nothing,
            Delivery::Checked if self.has_columns() => Hold::Output,
            Delivery::Checked | Delivery::Last => Hold::Queries,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::Emit;

    const MILLION: u64 = 1_000_000;

    /// A table of no rows is one of unknown size.
    fn planner(question: &Question, intervals: u64, queries: u64) -> Planner<'_> {
        let outline = |rows: u64| TableOutline {
            size: (rows > 0).then_some(TableSize { rows, bytes: 50 * rows }),
            ..TableOutline::default()
        };
        Planner {
            plan: Plan::Auto,
            question,
            tables: Sides { intervals: outline(intervals), queries: outline(queries) },
            memory: 100 << 20,
            is_timed: false,
            delivery: Delivery::Revocable,
            has_typed_output: false,
        }
    }

    #[test]
    fn the_much_smaller_table_is_read_first() {
        let rows = &Question::of(Emit::Rows);
        for (intervals, queries, first) in [
            (400_000, 10 * MILLION, Side::Intervals),
            (10 * MILLION, 100, Side::Queries),
            (10 * MILLION, 10 * MILLION, Side::Intervals),
            (1_000, 10, Side::Intervals),
            (0, 100, Side::Queries),
            (10 * MILLION, 0, Side::Intervals),
        ] {
            assert_eq!(planner(rows, intervals, queries).first_table(), first, "{intervals} {queries}");
        }
    }

    #[test]
    fn two_large_tables_of_text_go_to_the_tree_even_if_one_fits() {
        let rows = &Question::of(Emit::Rows);
        let large = planner(rows, 10 * MILLION, 10 * MILLION);
        let takes_tree = |planner: Planner<'_>, rows| planner.choose(Side::Intervals, rows) == Strategy::Tree;
        assert!(takes_tree(large, 10 * MILLION));
        assert!(!takes_tree(large, 2 * MILLION));
        assert!(!takes_tree(planner(rows, 0, 100 * MILLION), 10 * MILLION));
        assert!(!takes_tree(Planner { plan: Plan::IndexIntervals, ..large }, 10 * MILLION));
        let typed = Planner { has_typed_output: true, memory: 2 << 30, ..large };
        assert!(!takes_tree(typed, 10 * MILLION) && typed.may_index_intervals());
        let crowded = Planner { memory: 1 << 30, ..typed };
        assert!(takes_tree(crowded, 10 * MILLION) && !crowded.may_index_intervals());
    }

    #[test]
    fn one_large_table_goes_to_the_tree() {
        let clashes = &Question { partners: Partners::Later, ..Question::of(Emit::Rows) };
        let typed = Planner { has_typed_output: true, memory: 8 << 30, ..planner(clashes, 0, 0) };
        assert_eq!(typed.choose(Side::Intervals, 10 * MILLION), Strategy::Tree);
        assert_eq!(typed.choose(Side::Intervals, MILLION), Strategy::IndexIntervals);
    }

    #[test]
    fn order_is_tried_only_on_two_long_tables_without_lifetimes() {
        let rows = &Question::of(Emit::Rows);
        let long = planner(rows, 10 * MILLION, 10 * MILLION);
        assert!(long.tries_order(1_000));
        assert!(!Planner { is_timed: true, ..long }.tries_order(1_000));
        assert!(!Planner { plan: Plan::Tree, ..long }.tries_order(1_000));
        assert!(!planner(rows, 2_000, 10 * MILLION).tries_order(1_000));
        assert!(!planner(rows, 10 * MILLION, 100).tries_order(1_000));
    }

    #[test]
    fn a_result_that_cannot_be_taken_back_waits() {
        let rows = &Question::of(Emit::Rows);
        let revocable = planner(rows, 0, 0);
        let checked = Planner { delivery: Delivery::Checked, ..revocable };
        assert_eq!(revocable.hold(), Hold::Nothing);
        assert_eq!(checked.hold(), Hold::Queries);
        assert_eq!(Planner { has_typed_output: true, ..checked }.hold(), Hold::Output);
    }
}
