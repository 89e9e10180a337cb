//! The cells that end each line.

use super::chain::{Chain, Pages, Selection};
use crate::columns::{Cells, NO_ROW};
use crate::exec::measure::{Notation, Point, Ruler, Span};
use crate::exec::question::Measure;
use crate::exec::totals;

/// The lines between asking for memory and using it.
const LOOK_AHEAD: usize = 24;

/// The ends of a line's query, and those of its interval if it has one. That is the first of `intervals`.
#[inline(always)]
fn line_spans(pages: &Pages<'_>, ruler: Ruler, query: u32, intervals: &[u32]) -> (Span, Option<Span>) {
    let facts = pages.intervals.facts;
    facts.prefetch(intervals.get(LOOK_AHEAD).copied().unwrap_or(0));
    let interval = if intervals[0] == NO_ROW { None } else { Some(facts.span(intervals[0], ruler)) };
    (pages.queries.facts.span(query, ruler), interval)
}

/// One column for each cell of the `selection`.
pub(super) fn cells(
    chain: &Chain<'_>,
    notation: &Notation,
    pages: &Pages<'_>,
    selection: &mut Selection,
) -> Vec<Cells> {
    let ruler = notation.ruler();
    let Selection { queries, intervals, totals, gaps, loads } = selection;
    let spans = || {
        (0..queries.len()).map(
            #[inline(always)]
            |line| line_spans(pages, ruler, queries[line], &intervals[line..]),
        )
    };
    let ends = |spans: &[Span]| notation.ends(spans).map(|points| notation.places(points));
    match chain.question.measure {
        Measure::Nothing => Vec::new(),
        Measure::RowNumbers => vec![
            Cells::integers(queries.iter().map(|&place| pages.queries.numbers.get(place))),
            Cells::integers(intervals.iter().map(|&place| pages.intervals.numbers.get(place))),
        ],
        Measure::Totals => totals::cells(pages.codecs, totals),
        Measure::Intersection => {
            let share = |(query, interval): (Span, Option<Span>)| {
                ruler.measured(query).intersection(ruler.measured(interval.unwrap_or(query)))
            };
            let shared: Vec<Span> = spans().map(share).collect();
            let lengths = notation.lengths(shared.iter().map(|&span| Some(ruler.length(span))));
            ends(&shared).into_iter().chain([lengths]).collect()
        }
        Measure::Distance => {
            vec![notation.lengths(spans().map(|(query, interval)| Some(ruler.distance(query, interval?))))]
        }
        Measure::Starts => vec![
            notation.places(queries.iter().map(|&query| pages.queries.facts.span(query, ruler).start)),
            notation.places(spans().map(|(_, interval)| interval.map_or(Point::ABOVE, |span| span.start))),
        ],
        Measure::Load { .. } => {
            vec![
                notation.loads(loads.iter().map(|&load| Some(load)), chain.depth_scale.map_or(0, |scale| scale.places)),
            ]
        }
        Measure::Gaps => ends(gaps).into(),
    }
}
