//! All that has to be known of a job to parse a chunk of one of its files.

use super::binding::{Axis, ROLES, Role};
use super::signs::{Findings, doubts};
use crate::columns::Closed;
use crate::formats::cell::{Ambiguity, Class, Style};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Schema {
    /// Indexed by [`Role`]. A column that has had no value takes the class of its first.
    pub(super) classes: [Option<Class>; ROLES],
    /// Indexed by [`Axis`], then by [`Ambiguity`].
    pub(super) answers: [[Option<Style>; 4]; 3],
    /// Indexed by [`Axis`]: a sample has addresses on it, so that its whole numbers are addresses too; or it has times
    /// of day, which its typed seconds then are too.
    pub(super) stands_for: [Option<Class>; 3],
    /// No position of the job has a fraction.
    pub(super) is_whole: bool,
    /// An interval has a bare date as its closed end, so all are made half-open.
    pub(super) has_closed_dates: bool,
    /// The ends that belong to the first range.
    pub(super) first_range: Option<Closed>,
    /// A bit for each part of the key in which `7.0` is `7`.
    pub(super) integer_keys: u64,
}

impl Schema {
    pub(super) fn answer(&self, axis: Axis, doubt: Ambiguity) -> Option<Style> {
        self.answers[axis as usize][doubt as usize]
    }

    /// Whether rows with these `findings` went by its classes and its first range.
    pub fn allows(&self, findings: &Findings) -> bool {
        fn fits<T: PartialEq>(known: Option<T>, seen: Option<T>) -> bool {
            known.zip(seen).is_none_or(|(known, seen)| known == seen)
        }
        self.classes.iter().zip(findings).all(|(&known, seen)| fits(known, seen.class))
            && fits(self.first_range, findings[Role::Range as usize].first_range)
    }

    /// Whether rows with these `findings` mean the same under `other`.
    pub fn agrees(&self, other: &Self, findings: &Findings) -> bool {
        self.integer_keys == other.integer_keys
            && doubts(findings)
                .all(|(role, doubt, _)| self.answer(role.axis(), doubt) == other.answer(role.axis(), doubt))
    }
}
