//! What the pairs of one query come to, where the plan has not worked that out.

use super::chain::{Chain, Pages, Selection};
use super::page::Page;
use crate::columns::{Closed, NO_ROW};
use crate::exec::aggregate::{Aggregate, Pick, Score};
use crate::exec::measure::{Load, Notation, Remainder, Ruler, Span, Step};
use crate::exec::question::{Measure, Partners, Question};

/// It holds the state of the open query.
pub(super) enum Reducer {
    /// Each pair is a line.
    List {
        has_match: bool,
    },
    /// There is a state for each codec, or none before the first match.
    Totals(Vec<u128>),
    Best {
        pick: Pick,
        is_nearest: bool,
        best: Option<(Score, u32)>,
    },
    /// The numbers of the steps tell whether the last is another than the first.
    Load {
        first: Option<(u64, Step)>,
        last: Option<Step>,
    },
    /// It is `None` before the first step.
    Gaps(Option<Remainder>),
}

/// The ends of the step at `place`. On a discrete axis it was staged with its last point.
#[inline(always)]
fn step_span(steps: &Page<'_>, place: u32, ruler: Ruler) -> Span {
    Ruler { closed: Closed::Both, ..ruler }.measured(steps.facts.span(place, ruler))
}

/// The range of the query at `place` as it is measured, unless it holds no point.
#[inline(always)]
fn points_of(pages: &Pages<'_>, place: u32, ruler: Ruler) -> Option<Span> {
    ruler.points_of(pages.queries.facts.span(place, ruler))
}

impl Reducer {
    pub fn of(question: &Question) -> Self {
        match (question.measure, question.aggregates[0]) {
            (Measure::Load { .. }, _) => Self::Load { first: None, last: None },
            (Measure::Gaps, _) => Self::Gaps(None),
            (_, Aggregate::Best(pick)) if question.is_filtered() || question.is_strict => {
                Self::Best { pick, is_nearest: question.measure == Measure::Distance, best: None }
            }
            (_, aggregate) if aggregate.names_intervals() => Self::List { has_match: false },
            _ => Self::Totals(Vec::new()),
        }
    }

    /// Takes a match of the open query, and says how many matches it adds to the statistics.
    #[inline(always)]
    pub fn add(
        &mut self,
        notation: &Notation,
        pages: &Pages<'_>,
        query: u32,
        interval: u32,
        lines: &mut Selection,
    ) -> u64 {
        let ruler = notation.ruler();
        let intervals = &pages.intervals;
        match self {
            Self::List { has_match } => {
                *has_match = true;
                lines.push_pair(query, interval);
                1
            }
            Self::Totals(states) => {
                states.resize(pages.codecs.len(), 0);
                for (state, codec) in states.iter_mut().zip(pages.codecs) {
                    *state = codec.combine(*state, codec.lift(intervals.facts.weight(interval)));
                }
                0
            }
            Self::Best { pick, is_nearest, best } => {
                let span = intervals.facts.span(interval, ruler);
                let row = intervals.numbers.get(interval);
                let score = match is_nearest {
                    true => Some(Score::of_distance(
                        ruler.gap(pages.queries.facts.span(query, ruler), span),
                        row,
                        pick.ties(),
                    )),
                    false => pick.score(row, span, ruler.is_real, intervals.facts.weight(interval)),
                };
                let is_first = best.is_none() && score.is_some();
                *best = score.map(|score| (score, interval)).max(*best);
                is_first.into()
            }
            // The first step comes again as the last, if there is no other.
            Self::Load { first: Some((number, _)), .. } if *number == intervals.numbers.get(interval) => 0,
            Self::Load { first, last } => {
                let step = Step {
                    span: step_span(intervals, interval, ruler),
                    depth: intervals.facts.weight(interval).map_or(1, |depth| depth.digits),
                    before: intervals.facts.load(interval),
                };
                let number = intervals.numbers.get(interval);
                *last = (first.get_or_insert((number, step)).0 != number).then_some(step);
                0
            }
            Self::Gaps(rest) => {
                let rest = rest.get_or_insert_with(|| Remainder(points_of(pages, query, ruler)));
                lines.push_gap(query, rest.subtract(step_span(intervals, interval, ruler)));
                0
            }
        }
    }

    /// Gives `query` its last lines, and is then ready for the next. It says how many matches that adds.
    #[inline(always)]
    pub fn finish(
        &mut self,
        chain: &Chain<'_>,
        notation: &Notation,
        pages: &Pages<'_>,
        query: u32,
        lines: &mut Selection,
    ) -> u64 {
        let ruler = notation.ruler();

        match self {
            Self::List { has_match: true } => *self = Self::List { has_match: false },
            Self::List { has_match: false } => lines.push_pair(query, NO_ROW),
            Self::Totals(states) => {
                states.resize(pages.codecs.len(), 0);
                let matches = pages.codecs[0].matches(states[0]);
                states.iter_mut().zip(pages.codecs).for_each(|(state, codec)| *state = codec.finish(*state));
                lines.push_totals(chain.question.shown, query, states);
                states.clear();
                return matches;
            }
            Self::Best { best, .. } => lines.push_pair(query, best.take().map_or(NO_ROW, |(_, place)| place)),
            Self::Load { first, last } => {
                let mut load = Load::ZERO;
                if let Some((_, step)) = first
                    && let Some(span) = points_of(pages, query, ruler)
                {
                    load =
                        step.load(last.as_ref(), span, ruler).plus(-chain.own_depth(pages, query), ruler.length(span));
                }
                (*first, *last) = (None, None);
                lines.queries.push(query);
                lines.loads.push(load);
            }
            Self::Gaps(None) => lines.push_gap(query, points_of(pages, query, ruler)),
            Self::Gaps(rest) => lines.push_gap(query, rest.take().and_then(|rest| rest.0)),
        }
        0
    }

    pub fn take_best(&mut self) -> Option<u32> {
        if let Self::Best { best, .. } = self { best.take().map(|(_, place)| place) } else { None }
    }
}

impl Selection {
    #[inline(always)]
    fn push_gap(&mut self, query: u32, gap: Option<Span>) {
        if let Some(gap) = gap {
            self.queries.push(query);
            self.gaps.push(gap);
        }
    }
}

impl Chain<'_> {
    /// What a row of one table adds to the depth of its own steps, and so must not count.
    fn own_depth(&self, pages: &Pages<'_>, query: u32) -> i128 {
        if !self.question.measure.is_weighted() || self.question.partners == Partners::All {
            return 0;
        }
        self.depth_scale.map_or(1, |scale| pages.queries.facts.weight(query).map_or(0, |weight| scale.units(weight)))
    }
}
