//! What the cells of a column show.

use super::binding::{Axis, ROLES, Role};
use super::schema::Schema;
use crate::columns::Closed;
use crate::formats::cell::{Ambiguity, CellReading, Class, Style, Value};

/// Something that a cell can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    /// Any value of the column's class.
    Value,
    /// A number that is not a 64-bit integer, and so makes its axis decimal.
    Fraction,
    /// An integer that would lose digits on a decimal axis.
    LongInteger,
    /// A decimal that looks like a Unix time, and has more digits than `f64` keeps.
    LongUnixTime,
    TimeOfDay,
    /// A time of day without a date.
    Clock,
    /// A month without a day.
    Month,
    /// An instant.
    Zoned,
    /// A wall-clock reading.
    Unzoned,
    /// A number that was read as a Unix time.
    Epoch,
    /// An address, even in a column of another class.
    Address,
    /// A whole number that was taken for an address.
    NumberedAddress,
    /// A duration without a unit that was added to a time.
    BareDuration,
    /// A number that was moved to the next one, which depends on whether its axis has fractions.
    Moved,
    /// A bare date that belongs to its interval as its end, which makes the job half-open.
    ClosedDate,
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
    /// The ends that belong to the first range, if the job is to go by them.
    pub first_range: Option<Closed>,
    /// Indexed by [`Sign`].
    witnesses: [Option<T>; Sign::COUNT],
}

impl Seen<usize> {
    /// The value of the cell in `row` under `schema`, if it has one there. This notes its proof or its doubt.
    pub(super) fn settle(&mut self, reading: CellReading, axis: Axis, schema: &Schema, row: usize) -> Option<Value> {
        let (value, sign) = match reading {
            CellReading::Sure(value) => return Some(value),
            CellReading::Proof(value, style) => (Some(value), Sign::proof(style)),
            // Without an answer any value will do, since the rows are then not passed on.
            CellReading::Either(doubt, values) => (values[schema.answer(axis, doubt).unwrap_or(0)], Sign::doubt(doubt)),
        };
        self.class = reading.styled_class();
        self.note(sign, row);
        value
    }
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

    /// Forgets the signs that depend on how doubts are answered.
    pub(super) fn forget_values(&mut self) {
        for sign in [Sign::Fraction, Sign::LongInteger, Sign::LongUnixTime] {
            self.witnesses[sign as usize] = None;
        }
    }

    /// Adds what later rows of the same column show.
    pub(super) fn extend(&mut self, later: Self) {
        self.class = self.class.or(later.class);
        self.first_range = self.first_range.or(later.first_range);
        for (known, later) in self.witnesses.iter_mut().zip(later.witnesses) {
            *known = known.take().or(later);
        }
    }

    pub fn map<U>(self, describe: impl Fn(T) -> U) -> Seen<U> {
        let witnesses = self.witnesses.map(|witness| witness.map(&describe));
        Seen { class: self.class, first_range: self.first_range, witnesses }
    }
}

/// What some rows show, for each [`Role`].
pub(crate) type Findings = [Seen<String>; ROLES];

/// Each doubt that the rows raise, with its column and the first cell to do so.
pub(super) fn doubts(findings: &Findings) -> impl Iterator<Item = (Role, Ambiguity, &String)> {
    Role::ALL.into_iter().zip(findings).flat_map(|(role, seen)| {
        let raised = move |doubt: Ambiguity| {
            let witness = seen.witness(Sign::doubt(doubt));
            Some((role, doubt, witness.filter(|_| seen.class == Some(doubt.class()))?))
        };
        Ambiguity::ALL.into_iter().filter_map(raised)
    })
}
