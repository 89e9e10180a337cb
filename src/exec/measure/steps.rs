//! The depth of the intervals as a step function, and what it says of a query.
//!
//! Each step has the load of those before it, so the load of a query needs only its first step and its last.

use super::load::{Load, ProductSum};
use super::ruler::{Ruler, Span, SpanLength};

/// A running load. On a decimal axis its halves are an `f64` and what rounding has taken from that, so that the
/// difference of two is as precise as if the steps between them had been added alone.
#[derive(Clone, Copy, Default)]
pub(crate) struct RunningLoad(ProductSum);

impl RunningLoad {
    fn real_parts(self) -> (f64, f64) {
        (f64::from_bits((self.0.low >> 64) as u64), f64::from_bits(self.0.low as u64))
    }

    /// An endless step is left out. It is a key's first or last, and so never between two others.
    #[inline]
    pub fn plus(self, depth: i128, length: SpanLength) -> Self {
        match (length, Load::Exact(self.0).plus(depth, length)) {
            (SpanLength::Whole(_), Load::Exact(sum)) => Self(sum),
            (SpanLength::Real(length), _) => {
                let (sum, error) = self.real_parts();
                let term = depth as f64 * length;
                let next = sum + term;
                let added = next - sum;
                let error = error + ((sum - (next - added)) + (term - added));
                Self(ProductSum { low: u128::from(next.to_bits()) << 64 | u128::from(error.to_bits()), high: 0 })
            }
            (SpanLength::Whole(_) | SpanLength::Infinite, _) => self,
        }
    }

    /// What has been added since it was `earlier`.
    fn since(self, earlier: Self, ruler: Ruler) -> Load {
        if !ruler.is_real {
            return Load::Exact(self.0.minus(earlier.0));
        }
        let (sum, error) = self.real_parts();
        let (earlier_sum, earlier_error) = earlier.real_parts();
        let load = (sum - earlier_sum) + (error - earlier_error);
        Load::Real(if load.is_nan() { f64::INFINITY } else { load })
    }

    pub fn halves(self) -> [u128; 2] {
        [self.0.low, self.0.high]
    }

    pub fn of_halves([low, high]: [u128; 2]) -> Self {
        Self(ProductSum { low, high })
    }

    pub fn words(self) -> [u64; 4] {
        bytemuck::cast(self.0)
    }

    /// The inverse of [`words`](Self::words), which may lack those at the end that are 0.
    #[inline(always)]
    pub fn of_words(words: &[u64]) -> Self {
        Self(bytemuck::cast([0, 1, 2, 3].map(|word| words.get(word).copied().unwrap_or(0))))
    }
}

/// A stretch of one key's line that has one depth, which is not 0.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub span: Span,
    pub depth: i128,
    /// The load of the key's steps before it.
    pub before: RunningLoad,
}

impl Step {
    /// The load of `query`, whose first step this is. If it has several, it has a `last` one.
    #[inline(always)]
    pub fn load(&self, last: Option<&Self>, query: Span, ruler: Ruler) -> Load {
        let Some(last) = last else { return self.add_part(Load::ZERO, query, ruler) };
        let between = last.before.since(self.before.plus(self.depth, ruler.length(self.span)), ruler);
        last.add_part(self.add_part(between, query, ruler), query, ruler)
    }

    #[inline(always)]
    fn add_part(&self, load: Load, query: Span, ruler: Ruler) -> Load {
        load.plus(self.depth, ruler.length(query.intersection(self.span)))
    }
}

/// What is left of a query while the steps that meet or touch it go by, in order.
#[derive(Clone, Copy, Default)]
pub(crate) struct Remainder(pub Option<Span>);

impl Remainder {
    /// Gives the gap before `step`, if there is one.
    #[inline]
    pub fn subtract(&mut self, step: Span) -> Option<Span> {
        let rest = self.0?;
        self.0 = (step.end < rest.end).then(|| Span { start: step.end.max(rest.start), ..rest });
        (rest.start < step.start).then(|| Span { end: step.start.min(rest.end), ..rest })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::Closed;

    #[test]
    fn a_huge_step_takes_no_digits_from_those_after_it() {
        let earlier = RunningLoad::default().plus(1, SpanLength::Real(1e20));
        let later = (0..1000).fold(earlier, |load, _| load.plus(2, SpanLength::Real(0.125)));
        let ruler = Ruler { is_real: true, is_discrete: false, closed: Closed::Left };
        assert_eq!(RunningLoad::of_words(&later.words()[..2]).since(earlier, ruler), Load::Real(250.0));
    }
}
