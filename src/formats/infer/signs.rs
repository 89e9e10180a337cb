//! What the cells of a column show, and what is inferred of a table on the strength of it.

use super::binding::{Axis, ROLES, Role};
use super::survey::SurveyState;
use crate::columns::Closed;
use crate::formats::cell::{Ambiguity, Class, Style};
use crate::formats::typed::TypeNote;

/// Something that a cell can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    /// Any value of the column's class.
    Value,
    /// A number that is not a 64-bit integer, and so makes its axis decimal.
    Fraction,
    /// One that `f64` may not hold.
    LargeInteger,
    /// A decimal with more digits than `f64` keeps.
    LostDigits,
    TimeOfDay,
    /// An instant.
    Zoned,
    /// A wall-clock reading.
    Unzoned,
    /// An instant whose type has no zone, in a job without `--timezone`. It goes with either of the above.
    ImpliedUtc,
    /// A Unix time. It too goes with either.
    Epoch,
    /// A whole number that was taken for an address.
    NumberedAddress,
    /// A number that has to be moved to the next one, and so needs to know whether its axis has fractions.
    Moved,
    /// Proof of a decimal point, or of the day first.
    FirstStyle,
    /// Proof of a decimal comma, or of the month first.
    SecondStyle,
    /// `1.234` or `03/04/2021`
    FirstDoubt,
    /// `1,234` or `3.4.2021`
    SecondDoubt,
}

impl Sign {
    /// These may come of a guess at a doubt, and so count only in the reading that is passed on.
    pub(super) const OF_VALUES: [usize; 3] =
        [Self::Fraction as usize, Self::LargeInteger as usize, Self::LostDigits as usize];
    /// `SecondDoubt` must stay the last.
    const COUNT: usize = Self::SecondDoubt as usize + 1;

    pub fn proof(style: Style) -> Self {
        [Self::FirstStyle, Self::SecondStyle][style]
    }

    pub fn doubt(doubt: Ambiguity) -> Self {
        match doubt {
            Ambiguity::Point | Ambiguity::Slashed => Self::FirstDoubt,
            Ambiguity::Comma | Ambiguity::Dotted => Self::SecondDoubt,
        }
    }
}

/// The class of a column, and the first cell with each sign: its row in a chunk, or its description.
#[derive(Clone, Debug, Default)]
pub(crate) struct Seen<T> {
    pub class: Option<Class>,
    pub type_note: Option<TypeNote>,
    /// The ends that belong to the first range, if the job is to go by them.
    pub first_range: Option<Closed>,
    /// Indexed by [`Sign`].
    pub(super) witnesses: [Option<T>; Sign::COUNT],
}

impl<T> Seen<T> {
    #[inline]
    pub fn note(&mut self, sign: Sign, witness: T) {
        self.witnesses[sign as usize].get_or_insert(witness);
    }

    pub fn has(&self, sign: Sign) -> bool {
        self.witness(sign).is_some()
    }

    pub(super) fn witness(&self, sign: Sign) -> Option<&T> {
        self.witnesses[sign as usize].as_ref()
    }

    /// Takes what showed `sign` as showing `other` instead.
    pub fn reinterpret(&mut self, sign: Sign, other: Sign) {
        self.witnesses[other as usize] = self.witnesses[sign as usize].take();
    }

    pub fn map<U>(self, describe: impl Fn(T) -> U) -> Seen<U> {
        Seen {
            class: self.class,
            type_note: self.type_note,
            first_range: self.first_range,
            witnesses: self.witnesses.map(|witness| witness.map(&describe)),
        }
    }
}

/// One for each role.
pub(crate) type Evidence = [Seen<String>; ROLES];

/// What is taken as known of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct InferredTypes {
    /// Indexed by [`Role`].
    pub classes: [Option<Class>; ROLES],
    /// Indexed by [`Axis`], then by [`Ambiguity`].
    pub(super) answers: [[Option<Style>; 4]; 3],
    /// Indexed by [`Axis`]: the first rows of a table have addresses on it, so its whole numbers are addresses too.
    pub(super) has_addresses: [bool; 3],
    /// Whether all positions of the job are whole numbers. `None` until that is certain.
    pub(super) is_whole: Option<bool>,
    /// See [`Seen::first_range`].
    pub(super) first_range: Option<Closed>,
    pub survey: SurveyState,
}

impl InferredTypes {
    pub fn answer(&self, axis: Axis, doubt: Ambiguity) -> Option<Style> {
        self.answers[axis as usize][doubt as usize]
    }

    /// Whether a chunk that shows `evidence` needs no answer that is lacking.
    pub fn settle(&self, evidence: &Evidence) -> bool {
        doubts(evidence).all(|(axis, doubt, _)| self.answer(axis, doubt).is_some())
            && (self.is_whole.is_some() || !has_moved(evidence))
    }

    /// Whether a chunk that shows `evidence` went by the classes and the first range that are known.
    pub fn allow(&self, evidence: &Evidence) -> bool {
        fn fits<T: PartialEq>(known: Option<T>, seen: Option<T>) -> bool {
            known.zip(seen).is_none_or(|(known, seen)| known == seen)
        }
        self.classes.iter().zip(evidence).all(|(&known, seen)| fits(known, seen.class))
            && fits(self.first_range, evidence[Role::Range as usize].first_range)
    }

    /// Whether `other` has the same answers to the doubts in `evidence`.
    pub fn agree(&self, other: &Self, evidence: &Evidence) -> bool {
        doubts(evidence).all(|(axis, doubt, _)| self.answer(axis, doubt) == other.answer(axis, doubt))
            && (self.is_whole == other.is_whole || !has_moved(evidence))
    }
}

fn has_moved(evidence: &Evidence) -> bool {
    evidence.iter().any(|seen| seen.has(Sign::Moved))
}

/// Each doubt that a table raises, with the first cell to do so.
pub(super) fn doubts(evidence: &Evidence) -> impl Iterator<Item = (Axis, Ambiguity, &String)> {
    Role::ALL.into_iter().zip(evidence).flat_map(|(role, seen)| {
        let raised = move |doubt: Ambiguity| {
            let witness = seen.witness(Sign::doubt(doubt));
            Some((role.axis(), doubt, witness.filter(|_| seen.class == Some(doubt.class()))?))
        };
        Ambiguity::ALL.into_iter().filter_map(raised)
    })
}
