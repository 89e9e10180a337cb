//! What is asked of each query, the value that an interval carries for it, and what comes back.

use slabtree_storage::{Wide, Word};

use super::stage::{Block, Reading, Staged, real_ordinal};
use super::weights::{self, Scale};
use crate::columns::Exact;
use crate::error::Result;
use crate::tree::Fold;

/// Which one of a query's matches is wanted. Ties go to the interval that was given first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pick {
    /// The interval that was given first.
    First,
    /// The one whose lifetime begins last; without lifetimes, the one that starts last.
    Latest,
    /// The one with the least `end - start`, which is infinite if either is unbounded.
    Narrowest,
}

/// Each says what the value of an [`Answer`] is. A query has no answer if that would be 0, but for
/// the two that name intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    /// An interval's row, once for each match.
    List,
    /// The row of one interval.
    Best(Pick),
    Count,
    /// See [`sum_of`].
    Sum,
    /// The weight's [`rank`](weights::rank).
    Min,
    Max,
}

#[derive(Clone, Copy)]
pub(crate) struct Answer {
    pub query: u64,
    pub value: u128,
}

/// The sum, in units of its [`Scale`], that an answer's value stands for.
pub(crate) fn sum_of(value: u128) -> i128 {
    (value >> 1) as i128 ^ -((value & 1) as i128)
}

/// The bits of a score that hold the interval's row, inverted so that the first is the greatest.
const ROW: u64 = u64::MAX >> 1;

/// A value that compares by `rank`, of which `None` is the least, and then by row.
fn score(rank: Option<u128>, row: u64) -> Wide {
    let (is_ranked, rank) = (rank.is_some(), rank.unwrap_or(0));
    Wide::new((rank >> 64) as u64, rank << 64 | u128::from(u64::from(is_ranked) << 63 | !row & ROW))
}

/// A question about one table of intervals.
#[derive(Clone, Copy)]
pub(crate) struct Asking {
    pub question: Question,
    pub scale: Scale,
    /// The bits of the number of intervals.
    count_bits: u32,
    /// The low bits of a sum's value that count the matches.
    shift: u32,
}

impl Asking {
    pub fn new(question: Question, intervals: &Staged) -> Result<Self> {
        let (count_bits, weights) = (intervals.rows.bit_length(), intervals.seen.weights);
        let mut asking = Self { question, scale: Scale::default(), count_bits, shift: 0 };
        match question {
            Question::Sum => (asking.scale, asking.shift) = (weights.scale(127 - count_bits)?, count_bits),
            Question::Min | Question::Max => weights.check_ranks()?,
            _ => {}
        }
        Ok(asking)
    }

    pub fn fold(&self) -> Fold {
        match self.question {
            Question::List => Fold::List,
            Question::Count | Question::Sum => Fold::Sum,
            Question::Min | Question::Max | Question::Best(_) => Fold::Max,
        }
    }

    /// The bits of an answer's value.
    pub fn answer_bits(&self) -> u32 {
        match self.question {
            Question::List | Question::Best(_) | Question::Count => self.count_bits,
            Question::Sum => self.scale.bits,
            Question::Min | Question::Max => u128::BITS,
        }
    }

    /// The bits that the tree needs to add in.
    pub(super) fn sum_bits(&self) -> u32 {
        self.answer_bits() + self.shift
    }

    /// Fills `values` with one for each row of `block`. A row that has none is no longer live.
    pub(super) fn values<X: Word, T: Word, V: Word>(
        &self,
        block: &mut Block<X, T>,
        reading: &Reading,
        values: &mut Vec<V>,
    ) {
        let (rows, first) = (0..block.live.len(), block.first_row);
        let weight = |row: usize| Exact { digits: block.digits[row], exponent: block.exponents[row] };
        values.clear();
        match self.question {
            Question::List => values.extend(rows.map(|row| V::from_u128((first + row as u64).into()))),
            Question::Count => values.resize(rows.len(), V::ONE),
            Question::Sum => values.extend(rows.map(|row| {
                let units = if block.weighted[row] { self.scale.units(weight(row)) } else { 0 };
                V::from_u128((units << self.shift) as u128 | 1)
            })),
            Question::Min | Question::Max => {
                values.extend(rows.map(|row| V::from_u128(self.oriented(weights::rank(weight(row))))));
                block.live.iter_mut().zip(&block.weighted).for_each(|(live, weighted)| *live &= weighted);
            }
            Question::Best(pick) => values.extend(rows.map(|row| {
                let (start, end) = (block.start[row].to_wide(), block.end[row].to_wide());
                let grid = &reading.line.grid;
                let rank = match pick {
                    Pick::First => None,
                    Pick::Latest => Some(if reading.times.is_some() { block.from[row].to_wide() } else { start })
                        .filter(|&coordinate| coordinate != Wide::MIN)
                        .map(|coordinate| coordinate.minus(Wide::ONE).to_u128()),
                    Pick::Narrowest if start == Wide::MIN || end == grid.top => None,
                    Pick::Narrowest if grid.real => {
                        Some(!u128::from(real_ordinal(grid.real_at(end) - grid.real_at(start))))
                    }
                    Pick::Narrowest => Some(!end.minus(start).to_u128()),
                };
                V::from_wide(score(rank, first + row as u64))
            })),
        }
    }

    /// The tree keeps a maximum, so ranks are inverted on the way in and out for a minimum.
    fn oriented(&self, rank: u128) -> u128 {
        if self.question == Question::Min { !rank } else { rank }
    }

    /// Fills `answers` from what the tree `found`, and says how many matches they stand for.
    pub(super) fn answers<Id: Word, V: Word>(&self, found: &[(Id, V)], answers: &mut Vec<Answer>) -> u64 {
        let found = found.iter().map(|(id, value)| Answer { query: id.to_u128() as u64, value: value.to_u128() });
        answers.clear();
        answers.extend(found);
        let mut matches = answers.len() as u64;
        match self.question {
            Question::List => {}
            Question::Count => matches = answers.iter().fold(0, |sum, answer| sum.saturating_add(answer.value as u64)),
            Question::Sum => {
                let unused = u128::BITS.saturating_sub(V::BITS);
                matches = 0;
                for Answer { value, .. } in answers {
                    matches = matches.saturating_add((*value & ((1 << self.shift) - 1)) as u64);
                    let sum = (*value << unused) as i128 >> (unused + self.shift);
                    *value = (sum << 1 ^ sum >> 127) as u128;
                }
            }
            Question::Min | Question::Max => {
                answers.iter_mut().for_each(|answer| answer.value = self.oriented(answer.value))
            }
            Question::Best(_) => answers.iter_mut().for_each(|answer| answer.value = !answer.value & u128::from(ROW)),
        }
        matches
    }
}
