//! What is asked of each query, the value that an interval carries for it, and what comes back.

use slabtree_storage::{Wide, Word};

use super::answers::Answer;
use super::measure::{Point, Span, SpanLength};
use super::stage::{Morsel, Placement, UnpackedMorsel, real_ordinal, widened};
use super::weights::{self, SumScale, Weights};
use crate::columns::Exact;
use crate::error::Result;
use crate::tree::Fold;

/// Which one of a query's matches is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pick {
    /// The interval that was given first.
    First,
    /// The interval that was given last.
    Last,
    /// The one whose lifetime begins last; without lifetimes, the one that starts last. Of equals it is the last.
    Latest,
    /// The one with the least `end - start`, which is infinite if either is unbounded. Of equals it is the first.
    Narrowest,
    /// The one with the greatest weight, which it must have. Of equals it is the first.
    Heaviest,
}

impl Pick {
    /// What the interval of a `row` is worth, unless it cannot be picked. With lifetimes, `span` starts with that.
    #[inline(always)]
    pub(crate) fn score(self, row: u64, span: Span, is_real: bool, weight: Option<Exact>) -> Option<Score> {
        let rank = match self {
            Self::First | Self::Last => None,
            Self::Latest => span.start.ordinal(),
            Self::Narrowest => span.length(is_real).ordinal().map(|length| !length),
            Self::Heaviest => Some(weights::rank(weight?)),
        };
        Some(Score::new(rank, row, self.ties()))
    }

    /// Whether it goes by the order of rows alone.
    pub(crate) fn is_by_row(self) -> bool {
        matches!(self, Self::First | Self::Last)
    }

    pub(crate) fn ties(self) -> Ties {
        match self {
            Self::First | Self::Narrowest | Self::Heaviest => Ties::First,
            Self::Last | Self::Latest => Ties::Last,
        }
    }
}

/// Which of two rows wins if nothing else tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ties {
    First,
    Last,
}

impl Ties {
    /// The row of the greater precedence wins. The precedence of a precedence is the row again.
    #[inline(always)]
    pub fn precedence(self, row: u64) -> u64 {
        match self {
            Self::First => !row,
            Self::Last => row,
        }
    }
}

/// Each says what the value of an [`Answer`] is. A query has no answer if that would be 0, but for
/// the two that name intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aggregate {
    /// An interval's row, once for each match.
    List,
    /// The row of one interval.
    Best(Pick),
    Count,
    /// See [`sum_of`].
    Sum,
    /// See [`AggregateCodec::parts`].
    Mean,
    /// The weight's [`rank`](weights::rank).
    Min,
    Max,
}

/// The first and the last match, which are all that the load of a query needs of its steps.
pub(crate) const OUTERMOST: [Aggregate; 2] = [Aggregate::Best(Pick::First), Aggregate::Best(Pick::Last)];

impl Aggregate {
    pub fn needs_weights(self) -> bool {
        match self {
            Self::Sum | Self::Mean | Self::Min | Self::Max | Self::Best(Pick::Heaviest) => true,
            Self::List | Self::Best(_) | Self::Count => false,
        }
    }

    /// Whether its answers are rows of intervals, and not totals.
    pub fn names_intervals(self) -> bool {
        matches!(self, Self::List | Self::Best(_))
    }

    pub fn adds_weights(self) -> bool {
        match self {
            Self::Sum | Self::Mean => true,
            Self::List | Self::Best(_) | Self::Count | Self::Min | Self::Max => false,
        }
    }
}

/// The sum, in units of its [`SumScale`], that an answer's value stands for.
pub(crate) fn sum_of(value: u128) -> i128 {
    (value >> 1) as i128 ^ -((value & 1) as i128)
}

/// The inverse of [`sum_of`]: the sign goes to the lowest bit, so that small sums are small values.
pub(crate) fn value_of_sum(sum: i128) -> u128 {
    (sum << 1 ^ sum >> 127) as u128
}

/// A sum of weights. A mean is its quotient.
#[derive(Clone, Copy)]
pub(crate) struct SumParts {
    /// In units of its [`SumScale`].
    pub sum: i128,
    /// The matches that have a weight, or 0 unless they are needed.
    pub count: u64,
}

/// What an interval is worth to a [`Pick`]: the greatest wins. It is never 0.
///
/// ```text
/// rank: 128 bits | 1 if it has a rank | 1 if ties go to the last | the precedence of its row: 62 bits
/// ```
///
/// The rank is the ordinal of a start, or the inverse of a width, and so does not depend on a grid.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Score(pub Wide);

impl Score {
    const HAS_RANK: u64 = 1 << 63;
    const PREFERS_LAST: u64 = 1 << 62;
    const ROW: u64 = Self::PREFERS_LAST - 1;

    #[inline]
    pub fn new(rank: Option<u128>, row: u64, ties: Ties) -> Self {
        let flags = u64::from(rank.is_some()) * Self::HAS_RANK + u64::from(ties == Ties::Last) * Self::PREFERS_LAST;
        let low = flags | ties.precedence(row) & Self::ROW;
        let rank = rank.unwrap_or(0);
        Self(Wide::new((rank >> 64) as u64, rank << 64 | u128::from(low)))
    }

    /// What an interval at a `distance` from a query is worth as its nearest. A match has none, and beats all.
    pub fn of_distance(distance: Option<SpanLength>, row: u64, ties: Ties) -> Self {
        let rank = distance.map_or(Some(u128::MAX), |distance| Some(!distance.ordinal()?.saturating_add(1)));
        Self::new(rank, row, ties)
    }

    fn rank(self) -> Option<u128> {
        let low = self.0.to_u128();
        (low as u64 & Self::HAS_RANK != 0).then(|| u128::from(self.0.high()) << 64 | low >> 64)
    }

    fn ties(self) -> Ties {
        if self.0.to_u128() as u64 & Self::PREFERS_LAST == 0 { Ties::First } else { Ties::Last }
    }

    pub fn row(self) -> u64 {
        self.ties().precedence(self.0.to_u128() as u64) & Self::ROW
    }

    pub fn of_row(self, row: u64) -> Self {
        Self::new(self.rank(), row, self.ties())
    }

    /// A score that was worked out on integers, as it is once their axis is decimal. 0 stays 0.
    pub fn on_real_axis(self, pick: Pick) -> Self {
        let Some(rank) = self.rank() else { return self };
        let rank = match pick {
            Pick::First | Pick::Last | Pick::Heaviest => rank,
            Pick::Latest => widened(rank),
            Pick::Narrowest => !u128::from(real_ordinal(!rank as f64)),
        };
        Self::new(Some(rank), self.row(), self.ties())
    }
}

/// A question about one table of intervals.
#[derive(Clone, Copy)]
pub(crate) struct AggregateCodec {
    pub aggregate: Aggregate,
    pub scale: SumScale,
    /// How many codecs, from this one on, make one total. It is 0 for the later [limbs](SumScale) of a sum.
    pub limbs: usize,
    /// The bits of the number of intervals.
    count_bits: u32,
    /// The low bits of a sum's value that count the matches.
    shift: u32,
}

impl AggregateCodec {
    /// For so many `intervals`. Fails if their `weights` cannot be summed or compared, and have to be.
    pub fn new(aggregate: Aggregate, intervals: u64, weights: Weights) -> Result<Self> {
        let count_bits = intervals.bit_length();
        let mut codec = Self { aggregate, scale: SumScale::default(), limbs: 1, count_bits, shift: 0 };
        match aggregate {
            Aggregate::Sum | Aggregate::Mean => {
                codec.scale = weights.scale(127 - count_bits)?;
                codec.shift = count_bits;
            }
            Aggregate::Min | Aggregate::Max | Aggregate::Best(Pick::Heaviest) => {
                weights.check_ranks()?;
                // The scale has no bits unless it holds every weight.
                codec.scale =
                    weights.scale(127).ok().filter(|scale| scale.places == weights.places).unwrap_or_default();
            }
            Aggregate::List | Aggregate::Best(_) | Aggregate::Count => {}
        }
        Ok(codec)
    }

    /// One for each of `aggregates`, and one for each further limb that a sum needs to be exact.
    pub fn for_each(aggregates: &[Aggregate], intervals: u64, weights: Weights) -> Result<Vec<Self>> {
        let mut codecs = Vec::new();
        for &aggregate in aggregates {
            let first = Self::new(aggregate, intervals, weights)?;
            let mut later = Vec::new();
            if aggregate.adds_weights() {
                later = weights.limbs_below(first.scale, intervals, 127 - first.count_bits)?;
            }
            codecs.push(Self { limbs: 1 + later.len(), ..first });
            codecs.extend(later.into_iter().map(|scale| Self { scale, limbs: 0, ..first }));
        }
        Ok(codecs)
    }

    /// The low bits of an answer's value that count its matches. Its sum is above them.
    #[inline(always)]
    fn answer_shift(&self) -> u32 {
        if self.aggregate == Aggregate::Mean { self.shift } else { 0 }
    }

    /// What the `value` of an answer stands for, if the aggregate adds weights.
    pub fn parts(&self, value: u128) -> SumParts {
        SumParts { sum: sum_of(value >> self.answer_shift()), count: (value & ((1 << self.answer_shift()) - 1)) as u64 }
    }

    /// The inverse of [`parts`](Self::parts).
    #[inline(always)]
    pub fn value_of(&self, SumParts { sum, count }: SumParts) -> u128 {
        value_of_sum(sum) << self.answer_shift() | u128::from(count) & ((1 << self.answer_shift()) - 1)
    }

    /// Joins the values of two answers, of which the `other` is not 0, unless the aggregate adds weights.
    pub fn merge(&self, one: u128, other: u128) -> u128 {
        if one == 0 { other } else { self.oriented(self.combine(self.oriented(one), self.oriented(other))) }
    }

    pub fn fold(&self) -> Fold {
        match self.aggregate {
            Aggregate::List => Fold::List,
            Aggregate::Count | Aggregate::Sum | Aggregate::Mean => Fold::Sum,
            Aggregate::Min | Aggregate::Max | Aggregate::Best(_) => Fold::Max,
        }
    }

    /// The bits of an answer's value.
    pub fn answer_bits(&self) -> u32 {
        match self.aggregate {
            Aggregate::List | Aggregate::Best(_) | Aggregate::Count => self.count_bits,
            Aggregate::Sum | Aggregate::Mean => self.scale.bits + self.answer_shift(),
            Aggregate::Min | Aggregate::Max => u128::BITS,
        }
    }

    /// The bits that the tree needs to add in.
    pub(super) fn sum_bits(&self) -> u32 {
        self.scale.bits + self.count_bits
    }

    /// The value that an interval with this `weight` gives a total, or 0 if it gives none. The low bits of a sum count
    /// its matches, to which even an interval without a weight belongs.
    #[inline(always)]
    pub fn lift(&self, weight: Option<Exact>) -> u128 {
        match (self.aggregate, weight) {
            (Aggregate::Count | Aggregate::List | Aggregate::Best(_), _) | (Aggregate::Sum, None) => 1,
            (Aggregate::Sum | Aggregate::Mean, Some(weight)) => (self.scale.units(weight) << self.shift) as u128 | 1,
            (Aggregate::Min | Aggregate::Max, Some(weight)) => self.oriented(weights::rank(weight)),
            (Aggregate::Mean | Aggregate::Min | Aggregate::Max, None) => 0,
        }
    }

    /// Joins two values of a total, as trees and indexes do.
    #[inline(always)]
    pub fn combine(&self, one: u128, other: u128) -> u128 {
        if self.fold() == Fold::Sum { one.wrapping_add(other) } else { one.max(other) }
    }

    /// How many matches the combined `value` of a query stands for.
    #[inline(always)]
    pub fn matches(&self, value: u128) -> u64 {
        match self.aggregate {
            Aggregate::Count => value as u64,
            Aggregate::Sum | Aggregate::Mean => (value & ((1 << self.shift) - 1)) as u64,
            Aggregate::Min | Aggregate::Max => (value != 0).into(),
            Aggregate::List | Aggregate::Best(_) => 1,
        }
    }

    /// The value of the answer of a query whose values combine to `value`.
    #[inline(always)]
    pub fn finish(&self, value: u128) -> u128 {
        let sum = value as i128 >> self.shift;
        match self.aggregate {
            Aggregate::List | Aggregate::Count => value,
            Aggregate::Sum | Aggregate::Mean => self.value_of(SumParts { sum, count: self.matches(value) }),
            Aggregate::Min | Aggregate::Max if value == 0 => 0,
            Aggregate::Min | Aggregate::Max => self.oriented(value),
            Aggregate::Best(_) => Score(value.to_wide()).row().into(),
        }
    }

    /// Fills `values` with one for each row of `block`. A row that has none is no longer live.
    pub(super) fn values<X: Word, T: Word, V: Word>(
        &self,
        block: &mut UnpackedMorsel<X, T>,
        placement: &Placement,
        values: &mut Vec<V>,
    ) {
        let rows = 0..block.live.len();
        let first = block.first_row;
        let weight = |row: usize| block.weights.get(row).copied().flatten();
        values.clear();
        match self.aggregate {
            Aggregate::List => values.extend(rows.map(|row| V::from_u128((first + row as u64).into()))),
            Aggregate::Count => values.resize(rows.len(), V::ONE),
            Aggregate::Sum | Aggregate::Mean | Aggregate::Min | Aggregate::Max => {
                values.extend(rows.map(|row| V::from_u128(self.lift(weight(row)))));
            }
            Aggregate::Best(pick) => values.extend(rows.map(|row| {
                let grid = &placement.line.grid;
                let born = placement
                    .times
                    .filter(|_| pick == Pick::Latest)
                    .map(|times| Point::on_grid(&times, block.from[row]));
                let start = born.unwrap_or_else(|| Point::on_grid(grid, block.start[row]));
                let span = Span { start, end: Point::on_grid(grid, block.end[row]) };
                V::from_wide(
                    pick.score(first + row as u64, span, grid.real, weight(row)).map_or(Wide::MIN, |score| score.0),
                )
            })),
        }
        if self.aggregate.needs_weights() && self.aggregate != Aggregate::Sum {
            block.live.iter_mut().zip(&block.weights).for_each(|(live, weight)| *live &= weight.is_some());
        }
    }

    /// The value that each interval of `morsel` would carry down the tree, or 0 if it has none.
    pub(super) fn values_of(&self, morsel: &Morsel, placement: &Placement) -> Vec<Wide> {
        let mut unpacked = UnpackedMorsel::<Wide, Wide>::default();
        let mut values = Vec::new();
        unpacked.unpack(morsel, placement);
        self.values(&mut unpacked, placement, &mut values);
        values.iter_mut().zip(&unpacked.live).filter(|(_, live)| !**live).for_each(|(value, _)| *value = Wide::MIN);
        values
    }

    /// The tree keeps a maximum, so ranks are inverted on the way in and out for a minimum.
    fn oriented(&self, rank: u128) -> u128 {
        if self.aggregate == Aggregate::Min { !rank } else { rank }
    }

    /// Fills `answers` from what the tree `found`, and says how many matches they stand for.
    pub(super) fn answers<Id: Word, V: Word>(&self, found: &[(Id, V)], answers: &mut Vec<Answer>) -> u64 {
        answers.clear();
        answers.extend(found.iter().map(|(id, value)| Answer { query: id.to_u128() as u64, value: value.to_u128() }));
        if self.aggregate == Aggregate::List {
            return answers.len() as u64;
        }
        // A sum in a narrow word gets its sign back.
        let unused = if self.aggregate.adds_weights() { u128::BITS.saturating_sub(V::BITS) } else { 0 };
        answers.iter_mut().fold(0, |matches: u64, Answer { value, .. }| {
            let combined = ((*value << unused) as i128 >> unused) as u128;
            *value = self.finish(combined);
            matches.saturating_add(self.matches(combined))
        })
    }
}
