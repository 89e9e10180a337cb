//! Turns the pairs or the totals that a plan has found into lines.

use std::ops::Range;

use super::bucket::BATCH;
use super::compute;
use super::page::Page;
use super::reduce::Reducer;
use super::writer::{ResultWriter, TaskWriter};
use crate::columns::{NO_ROW, PartLines, ResultSink};
use crate::error::Result;
use crate::exec::aggregate::{Aggregate, AggregateCodec};
use crate::exec::context::Context;
use crate::exec::measure::{Load, Notation, Span, Threshold};
use crate::exec::question::{Partners, Question, Shown};
use crate::exec::weights::SumScale;
use crate::pipeline::Turn;

/// Lines are encoded once there are more than this, and than their page has queries. So a chunk in which each query
/// has at most one line is passed on whole, and one that matches everything in parts.
const SELECTION_LINES: usize = 16 << 10;
/// No more lines than this wait to be encoded, however large their page is.
const MOST_SELECTED: usize = 64 << 10;
/// A selected line and its cells take up to about this. So many lines are a fixed cost.
const LINE_BYTES: usize = 128;
const FEW_LINES: usize = 2 << 10;

/// What all threads share to make the lines of a join.
pub(crate) struct Chain<'a> {
    pub context: &'a Context,
    pub question: &'a Question,
    pub threshold: Option<Threshold>,
    pub notation: Notation,
    /// The depths of steps count these units. Without it they count intervals.
    pub depth_scale: Option<SumScale>,
    pub writer: ResultWriter<'a>,
}

/// The rows that pairs name by their places.
#[derive(Clone, Copy)]
pub(crate) struct Pages<'a> {
    pub queries: Page<'a>,
    pub intervals: Page<'a>,
    /// These encode the totals that were asked for.
    pub codecs: &'a [AggregateCodec],
}

/// Consecutive lines. Besides their queries, they have what their question needs.
#[derive(Default)]
pub(super) struct Selection {
    pub queries: Vec<u32>,
    /// A line that has none has `NO_ROW`.
    pub intervals: Vec<u32>,
    /// The values of a line's totals are side by side.
    pub totals: Vec<u128>,
    pub gaps: Vec<Span>,
    pub loads: Vec<Load>,
}

impl Selection {
    #[inline(always)]
    pub fn push_pair(&mut self, query: u32, interval: u32) {
        self.queries.push(query);
        self.intervals.push(interval);
    }

    /// Adds the line of a query with these `totals`, if it is `shown`.
    #[inline(always)]
    pub fn push_totals(&mut self, shown: Shown, query: u32, totals: &[u128]) {
        if shown == Shown::All || (shown == Shown::Matched) == (totals[0] != 0) {
            self.queries.push(query);
            totals.iter().for_each(|&total| self.totals.push(total));
        }
    }
}

/// The lines of one task. If they are [by query](Question::is_by_query), queries must come in order.
pub(crate) struct Lines<'t, 'a> {
    pub chain: &'t Chain<'a>,
    /// A stream may change it.
    pub notation: Notation,
    writer: TaskWriter<'t, 'a>,
    selection: Selection,
    most_selected: usize,
    /// The task has memory for so many selected lines.
    room: usize,
    reducer: Reducer,
    /// The places of the queries that are yet to get their lines. The reducer has the pairs so far of the first.
    open: Range<u32>,
    /// The places of the queries that get no line, descending.
    omitted: Vec<u32>,
    /// It counts the matches that pass the filter.
    matches: u64,
}

impl<'a> Chain<'a> {
    /// For a question without a threshold or steps. A line without an interval has so many `absent_columns`.
    pub fn new(
        context: &'a Context,
        question: &'a Question,
        notation: Notation,
        sink: &'a mut dyn ResultSink,
        absent_columns: usize,
        is_streamed: bool,
    ) -> Self {
        let writer = ResultWriter::new(context, sink, absent_columns, is_streamed);
        Self { context, question, threshold: None, notation, depth_scale: None, writer }
    }

    /// For a task that has `memory` bytes for its lines.
    pub fn lines<'t>(&'t self, turn: Option<&'t Turn<'t>>, memory: usize) -> Lines<'t, 'a> {
        let room = (memory / LINE_BYTES).clamp(FEW_LINES, MOST_SELECTED);
        Lines {
            chain: self,
            notation: self.notation,
            writer: self.writer.task(turn, memory),
            selection: Selection::default(),
            most_selected: SELECTION_LINES.min(room),
            room,
            reducer: Reducer::of(self.question),
            open: 0..0,
            omitted: Vec::new(),
            matches: 0,
        }
    }

    /// Whether a pair that a plan has found is a match.
    #[inline(always)]
    fn is_match(&self, notation: &Notation, pages: &Pages<'_>, query: u32, interval: u32) -> bool {
        let is_partner =
            self.question.partners.allow(pages.queries.numbers.get(query), pages.intervals.numbers.get(interval));
        let ruler = notation.ruler();
        let shares_enough = |least: Threshold| {
            least.is_met(ruler, pages.queries.facts.span(query, ruler), pages.intervals.facts.span(interval, ruler))
        };
        is_partner && self.threshold.is_none_or(shares_enough)
    }
}

impl Lines<'_, '_> {
    /// Starts on the queries at `places` of a page, unless the last page [has queries left](Self::close).
    pub fn open(&mut self, places: Range<u32>, omitted: &[u32]) {
        if self.open.is_empty() {
            self.most_selected = places.len().max(SELECTION_LINES).min(self.room);
            self.omitted = omitted.iter().rev().copied().filter(|place| places.contains(place)).collect();
            self.open = places;
        }
    }

    pub fn add_pairs(&mut self, pages: &Pages<'_>, queries: &[u32], intervals: &[u32]) -> Result<()> {
        let question = self.chain.question;
        let is_filtered = question.is_filtered();
        let is_by_query = question.is_by_query();
        if !is_filtered && !is_by_query {
            self.selection.queries.extend_from_slice(queries);
            self.selection.intervals.extend_from_slice(intervals);
            return self.write_if_full(pages);
        }
        if !is_filtered && self.has_one_line_each(queries) {
            return self.add_singles(pages, queries, intervals);
        }
        for (queries, intervals) in queries.chunks(BATCH).zip(intervals.chunks(BATCH)) {
            intervals.iter().for_each(|&interval| pages.intervals.facts.prefetch(interval));
            for (&query, &interval) in queries.iter().zip(intervals) {
                if is_filtered && !self.chain.is_match(&self.notation, pages, query, interval) {
                    continue;
                }
                if is_by_query && self.open.start < query {
                    self.close(pages, query)?;
                }
                self.matches += self.reducer.add(&self.notation, pages, query, interval, &mut self.selection);
            }
            self.write_if_full(pages)?;
        }
        Ok(())
    }

    /// Whether all queries from the first of these to the last get one line, as in most left joins.
    fn has_one_line_each(&self, queries: &[u32]) -> bool {
        let [first, .., last] = *queries else { return false };
        let is_plain = matches!(self.reducer, Reducer::List { .. }) && self.omitted.is_empty();
        let rises = || queries.iter().zip(&queries[1..]).fold(true, |all, (query, next)| all & (query < next));
        is_plain && (last - first) as usize <= self.most_selected && rises()
    }

    /// It takes no branch on whether a query has a match, which cannot be foreseen.
    fn add_singles(&mut self, pages: &Pages<'_>, queries: &[u32], intervals: &[u32]) -> Result<()> {
        let first = queries[0];
        let last = queries[queries.len() - 1];
        self.close(pages, first)?;
        let lines = &mut self.selection;
        let start = lines.queries.len();
        lines.queries.extend(first..last + 1);
        lines.intervals.resize(lines.queries.len(), NO_ROW);
        for (&query, &interval) in queries.iter().zip(intervals) {
            lines.intervals[start + (query - first) as usize] = interval;
        }
        self.matches += queries.len() as u64;
        self.open.start = last;
        self.reducer = Reducer::List { has_match: true };
        self.write_if_full(pages)
    }

    /// Gives the next queries their lines. Their `totals` are side by side.
    pub fn add_totals(&mut self, pages: &Pages<'_>, totals: &mut [u128]) -> Result<()> {
        let question = self.chain.question;
        if question.partners != Partners::All && question.aggregates == [Aggregate::Count] {
            totals.iter_mut().for_each(|count| *count = count.saturating_sub(1));
            self.matches = totals.iter().fold(self.matches, |sum, &count| sum.saturating_add(count as u64));
        }
        for totals in totals.chunks(FEW_LINES * pages.codecs.len()) {
            for totals in totals.chunks(pages.codecs.len()) {
                if let Some(query) = self.next_query() {
                    self.selection.push_totals(question.shown, query, totals);
                }
            }
            self.write_if_full(pages)?;
        }
        Ok(())
    }

    /// Passes the first open query, and gives it unless it is omitted.
    #[inline(always)]
    fn next_query(&mut self) -> Option<u32> {
        self.open.next().filter(|query| self.omitted.pop_if(|omitted| omitted == query).is_none())
    }

    /// Says that the queries before the place `end` have no more pairs.
    #[inline(always)]
    pub fn close(&mut self, pages: &Pages<'_>, end: u32) -> Result<()> {
        if !self.chain.question.is_by_query() {
            self.open.start = end;
        }
        while self.open.start < end {
            if let Some(query) = self.next_query() {
                self.matches += self.reducer.finish(self.chain, &self.notation, pages, query, &mut self.selection);
                self.write_if_full(pages)?;
            }
        }
        Ok(())
    }

    /// Takes back the best interval so far of the open query, which has to be added again with the next pairs.
    pub fn take_best(&mut self) -> Option<(u32, u32)> {
        let best = self.reducer.take_best()?;
        self.matches -= 1;
        Some((self.open.start, best))
    }

    #[inline(always)]
    fn write_if_full(&mut self, pages: &Pages<'_>) -> Result<()> {
        if self.selection.queries.len() > self.most_selected { self.write(pages, false) } else { Ok(()) }
    }

    /// Encodes the lines so far, after which the pages may change. `is_last` says that the queries get no more.
    #[inline(never)]
    pub fn write(&mut self, pages: &Pages<'_>, is_last: bool) -> Result<()> {
        let Self { chain, selection, .. } = self;
        if selection.queries.is_empty() {
            return Ok(());
        }
        chain.context.storage.check()?;
        let cells = compute::cells(chain, &self.notation, pages, selection);
        let mut parts = Vec::new();
        parts.extend(pages.queries.rows.part(&mut selection.queries, is_last)?);
        if chain.question.rows.intervals {
            parts.extend(pages.intervals.rows.part(&mut selection.intervals, false)?);
        }
        parts.extend(cells.iter().map(PartLines::Cells));
        self.writer.write(&parts)?;
        selection.queries.clear();
        selection.intervals.clear();
        selection.totals.clear();
        selection.gaps.clear();
        selection.loads.clear();
        Ok(())
    }

    /// Gives all open queries their lines, and encodes them.
    pub fn close_page(&mut self, pages: &Pages<'_>) -> Result<()> {
        self.close(pages, self.open.end)?;
        self.write(pages, true)
    }

    pub fn finish(self) -> Result<()> {
        self.chain.context.add_kept_matches(self.matches);
        self.writer.finish()
    }
}
