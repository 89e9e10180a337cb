//! What the rows so far show of each column, and what follows from it: the type of each axis, and
//! the meaning of spellings such as `03/04/2021` and `1,234`.
//!
//! Chunks are read under [`Beliefs`] that may be out of date. Their evidence is added in row order,
//! and a chunk is read again if it then turns out to have depended on a belief that has changed.

use super::plan::{Axis, Plan, ROLES, Role};
use super::survey::{Survey, SurveyState};
use crate::error::{Error, Result};
use crate::table::cell::{Class, DAY_FIRST, DECIMAL_COMMA, DECIMAL_POINT, Doubt, MONTH_FIRST, Style};
use crate::table::input::typed::TypeNote;
use crate::table::parsed::Kind;

/// Something that a cell can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    Value,
    Fraction,
    /// One that `f64` may not hold.
    LargeInteger,
    /// A decimal with more digits than `f64` keeps.
    LostDigits,
    TimeOfDay,
    Zoned,
    Unzoned,
    /// An instant whose type has no zone, in a job without `--timezone`. It goes with either of the above.
    ImpliedUtc,
    FirstStyle,
    SecondStyle,
    /// `1.234` or `03/04/2021`
    FirstDoubt,
    /// `1,234` or `3.4.2021`
    SecondDoubt,
}

impl Sign {
    /// These may come of a guess at a doubt, and so count only in the reading that is passed on.
    const OF_VALUES: [usize; 3] = [Self::Fraction as usize, Self::LargeInteger as usize, Self::LostDigits as usize];
    const COUNT: usize = Self::SecondDoubt as usize + 1;

    pub fn proof(style: Style) -> Self {
        [Self::FirstStyle, Self::SecondStyle][style]
    }

    pub fn doubt(doubt: Doubt) -> Self {
        if matches!(doubt, Doubt::Point | Doubt::Slashed) { Self::FirstDoubt } else { Self::SecondDoubt }
    }
}

/// The class of a column, and the first cell with each sign: its row in a chunk, or its description.
#[derive(Clone, Debug, Default)]
pub(crate) struct Seen<T> {
    pub class: Option<Class>,
    pub type_note: Option<TypeNote>,
    witnesses: [Option<T>; Sign::COUNT],
}

impl<T> Seen<T> {
    #[inline]
    pub fn note(&mut self, sign: Sign, witness: T) {
        self.witnesses[sign as usize].get_or_insert(witness);
    }

    pub fn has(&self, sign: Sign) -> bool {
        self.witnesses[sign as usize].is_some()
    }

    /// Takes what showed `sign` as showing `other` instead.
    pub fn reinterpret(&mut self, sign: Sign, other: Sign) {
        self.witnesses[other as usize] = self.witnesses[sign as usize].take();
    }

    pub fn map<U>(self, describe: impl Fn(T) -> U) -> Seen<U> {
        Seen {
            class: self.class,
            type_note: self.type_note,
            witnesses: self.witnesses.map(|witness| witness.map(&describe)),
        }
    }
}

/// One for each role.
pub(crate) type Evidence = [Seen<String>; ROLES];

/// What is taken as known of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Beliefs {
    pub classes: [Option<Class>; ROLES],
    answers: [[Option<Style>; 4]; 3],
    pub survey: SurveyState,
}

impl Beliefs {
    pub fn answer(&self, axis: Axis, doubt: Doubt) -> Option<Style> {
        self.answers[axis as usize][doubt as usize]
    }

    /// Whether a chunk that shows `evidence` needs no answer that is lacking.
    pub fn settle(&self, evidence: &Evidence) -> bool {
        doubts(evidence).all(|(axis, doubt, _)| self.answer(axis, doubt).is_some())
    }

    /// Whether `other` would have given a chunk that shows `evidence` the same classes.
    pub fn allow(&self, evidence: &Evidence) -> bool {
        (self.classes.iter().zip(evidence))
            .all(|(known, seen)| known.zip(seen.class).is_none_or(|(known, seen)| known == seen))
    }

    /// Whether `other` has the same answers to the doubts in `evidence`.
    pub fn agree(&self, other: &Self, evidence: &Evidence) -> bool {
        doubts(evidence).all(|(axis, doubt, _)| self.answer(axis, doubt) == other.answer(axis, doubt))
    }
}

/// Each doubt that a table raises, with the first cell to do so.
fn doubts(evidence: &Evidence) -> impl Iterator<Item = (Axis, Doubt, &String)> {
    Role::ALL.into_iter().zip(evidence).flat_map(|(role, seen)| {
        let raised = move |doubt: Doubt| {
            let witness = seen.witnesses[Sign::doubt(doubt) as usize].as_ref();
            Some((role.axis(), doubt, witness.filter(|_| seen.class == Some(doubt.class()))?))
        };
        Doubt::ALL.into_iter().filter_map(raised)
    })
}

/// The evidence of all tables of a job.
pub(crate) struct Inquiry<'a> {
    plans: &'a [Plan],
    decimal_mark: Option<Style>,
    tables: Vec<Evidence>,
    /// All rows are seen, so no more proof can come.
    pub is_complete: bool,
    pub survey: Survey,
}

impl<'a> Inquiry<'a> {
    pub fn new(plans: &'a [Plan], decimal_mark: Option<u8>) -> Self {
        let decimal_mark = decimal_mark.map(|mark| if mark == b',' { DECIMAL_COMMA } else { DECIMAL_POINT });
        Self {
            plans,
            decimal_mark,
            tables: vec![Evidence::default(); plans.len()],
            is_complete: false,
            survey: Survey::default(),
        }
    }

    /// The columns of `tables` that have values, with those of all axes if `axis` is `None`.
    fn columns(&self, table: Option<usize>, axis: Option<Axis>) -> impl Iterator<Item = &Seen<String>> {
        let tables = self.tables.iter().enumerate().filter(move |&(index, _)| table.is_none_or(|table| table == index));
        (tables.flat_map(|(_, evidence)| Role::ALL.into_iter().zip(evidence)))
            .filter(move |(role, seen)| seen.class.is_some() && axis.is_none_or(|axis| axis == role.axis()))
            .map(|(_, seen)| seen)
    }

    fn witness(&self, axis: Axis, sign: Sign) -> Option<&String> {
        self.columns(None, Some(axis)).find_map(|seen| seen.witnesses[sign as usize].as_ref())
    }

    /// A proof of each style. A file writes all its numbers alike, and the dates of an axis alike.
    fn proofs(&self, table: usize, axis: Axis, class: Class) -> [Option<&String>; 2] {
        [0, 1].map(|style| {
            let columns = self.columns(Some(table), (class == Class::Time).then_some(axis));
            columns
                .filter(|seen| seen.class == Some(class))
                .find_map(|seen| seen.witnesses[Sign::proof(style) as usize].as_ref())
        })
    }

    fn proved(&self, table: usize, axis: Axis, class: Class) -> Option<Style> {
        match self.proofs(table, axis, class) {
            [Some(_), None] => Some(0),
            [None, Some(_)] => Some(1),
            _ => None,
        }
    }

    /// Only what no later row can overturn is an answer before all rows are seen. So the answers do
    /// not depend on where chunks end.
    fn answer(&self, table: usize, axis: Axis, doubt: Doubt) -> Option<Style> {
        let plan = &self.plans[table];
        let (own, other) = (self.proved(table, axis, doubt.class()), self.proved(table ^ 1, axis, doubt.class()));
        let is_alike = self.plans.get(table ^ 1).is_some_and(|other| other.delimiter == plan.delimiter);
        let given = if doubt.class() == Class::Time { plan.dates.order } else { self.mark_for(table, doubt) };
        match (doubt, plan.delimiter) {
            (Doubt::Slashed | Doubt::Dotted, _) if given.is_some() => given,
            _ if own.is_some() && given.is_none_or(|given| Some(given) == own) => own,
            _ if !self.is_complete => None,
            _ if own.or(given).is_some() => own.or(given),
            (Doubt::Slashed, _) => other,
            (Doubt::Dotted, _) => Some(DAY_FIRST),
            (Doubt::Point, Some(b';')) => other.filter(|_| is_alike),
            (Doubt::Point, _) => Some(DECIMAL_POINT),
            (Doubt::Comma, _) if is_alike && other.is_some() => other,
            (Doubt::Comma, Some(b',')) => Some(DECIMAL_POINT),
            (Doubt::Comma, Some(b';')) => Some(DECIMAL_COMMA),
            (Doubt::Comma, _) => other.filter(|&style| style == DECIMAL_COMMA),
        }
    }

    /// What the caller says, unless the table's format says what `1.234` is.
    fn mark_for(&self, table: usize, doubt: Doubt) -> Option<Style> {
        self.decimal_mark.filter(|_| doubt != Doubt::Point || !self.plans[table].has_decimal_points())
    }

    pub fn beliefs(&self, table: usize) -> Beliefs {
        let answers = |axis| Doubt::ALL.map(|doubt| self.answer(table, axis, doubt));
        Beliefs {
            classes: self.tables[table].each_ref().map(|seen| seen.class),
            answers: [Axis::Position, Axis::Time, Axis::Weight].map(answers),
            survey: self.survey.state(),
        }
    }

    /// Whether the doubts of all rows so far have answers.
    pub fn is_settled(&self) -> bool {
        (0..self.tables.len()).all(|table| self.beliefs(table).settle(&self.tables[table]))
    }

    /// Adds what a chunk shows however its doubts are answered, and says whether any of it is new.
    pub fn add(&mut self, table: usize, evidence: &Evidence) -> Result<bool> {
        let mut is_new = false;
        for (known, seen) in self.tables[table].iter_mut().zip(evidence) {
            known.class = known.class.or(seen.class);
            known.type_note.clone_from(&seen.type_note);
            for (sign, (known, seen)) in known.witnesses.iter_mut().zip(&seen.witnesses).enumerate() {
                if known.is_none() && seen.is_some() && !Sign::OF_VALUES.contains(&sign) {
                    (*known, is_new) = (seen.clone(), true);
                }
            }
        }
        if is_new {
            self.contradiction().map_or(Ok(()), |message| Err(Error::Input(message)))?;
        }
        Ok(is_new)
    }

    /// Adds the rest, from the reading of a chunk that is final.
    pub fn confirm(&mut self, table: usize, evidence: Evidence) {
        for (known, mut seen) in self.tables[table].iter_mut().zip(evidence) {
            for sign in Sign::OF_VALUES {
                known.witnesses[sign] = known.witnesses[sign].take().or(seen.witnesses[sign].take());
            }
        }
    }

    fn contradiction(&self) -> Option<String> {
        for axis in [Axis::Position, Axis::Time] {
            let mut classes =
                (self.columns(None, Some(axis))).filter_map(|seen| seen.class.zip(seen.witnesses[0].as_ref()));
            if let Some((class, first)) = classes.next()
                && let Some((other, second)) = classes.find(|&(other, _)| other != class)
            {
                return Some(format!(
                    "{} ({first}) cannot be compared with {} ({second})",
                    class.plural(),
                    other.plural()
                ));
            }
            if let Some((zoned, unzoned)) = self.witness(axis, Sign::Zoned).zip(self.witness(axis, Sign::Unzoned)) {
                return Some(format!(
                    "{zoned} has an offset, but {unzoned} has none: give its zone with --timezone, such as --timezone UTC"
                ));
            }
            for table in 0..self.tables.len() {
                if let [Some(day), Some(month)] = self.proofs(table, axis, Class::Time) {
                    return Some(format!(
                        "{day} has the day first, but {month} the month: choose with --date-format dmy or mdy"
                    ));
                }
            }
        }
        for (table, evidence) in self.tables.iter().enumerate() {
            for (axis, doubt, witness) in doubts(evidence) {
                if let [Some(_), Some(against)] = self.proofs(table, axis, doubt.class())
                    && self.mark_for(table, doubt).is_none()
                {
                    return Some(format!("{} ({against} is not written like the rest)", ambiguity(witness, doubt)));
                }
            }
        }
        None
    }

    /// The error for the first doubt that has no answer.
    pub fn require_answers(&self) -> Result<()> {
        for (table, evidence) in self.tables.iter().enumerate() {
            if let Some((_, doubt, witness)) =
                doubts(evidence).find(|&(axis, doubt, _)| self.answer(table, axis, doubt).is_none())
            {
                return Err(Error::Input(ambiguity(witness, doubt)));
            }
        }
        Ok(())
    }

    pub fn kind(&self, axis: Axis) -> Kind {
        let has = |sign| self.witness(axis, sign).is_some();
        match self.columns(None, Some(axis)).find_map(|seen| seen.class) {
            Some(Class::Time) => Kind::Timestamp { dates_only: !has(Sign::TimeOfDay), zoned: has(Sign::Zoned) },
            Some(Class::Address) => Kind::Address,
            _ if has(Sign::Fraction) => Kind::Decimal,
            _ => Kind::Integer,
        }
    }

    /// How a doubt is answered, if something speaks for the other answer or nothing for this one.
    fn assumption(&self, table: usize, axis: Axis, doubt: Doubt) -> Option<&'static str> {
        let [own, other] = [table, table ^ 1].map(|table| self.proved(table, axis, doubt.class()));
        let (plan, is_comma) = (&self.plans[table], self.answer(table, axis, doubt) == Some(DECIMAL_COMMA));
        Some(match doubt {
            Doubt::Dotted if own.or(plan.dates.order).is_none() && other == Some(MONTH_FIRST) => {
                "with the day first, though the other table has the month first; --date-format settles it"
            }
            Doubt::Point if plan.has_decimal_points() && is_comma => "as thousands, as its table has decimal commas",
            Doubt::Point if plan.has_decimal_points() && own.is_none() && self.decimal_mark == Some(DECIMAL_COMMA) => {
                "as a fraction, as its format has decimal points"
            }
            _ if doubt.class() == Class::Time || own.or(self.decimal_mark).is_some() => return None,
            Doubt::Point if other != Some(DECIMAL_COMMA) || plan.has_decimal_points() => return None,
            _ if is_comma == (doubt == Doubt::Comma) => "as a fraction, not as thousands; --decimal-mark settles it",
            _ => "as thousands, not as a fraction; --decimal-mark settles it",
        })
    }

    /// What was taken for granted, and what may be inexact.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (table, evidence) in self.tables.iter().enumerate() {
            let mut assumptions = doubts(evidence)
                .filter_map(|(axis, doubt, witness)| Some((witness, self.assumption(table, axis, doubt)?)));
            warnings.extend(assumptions.next().map(|(witness, reading)| format!("{witness} is read {reading}")));
        }
        for axis in [Axis::Position, Axis::Time] {
            if let Some((large, fraction)) =
                self.witness(axis, Sign::LargeInteger).zip(self.witness(axis, Sign::Fraction))
            {
                warnings
                    .push(format!("{large} is rounded to about 16 digits, because {fraction} makes its axis decimal"));
            }
            if let Some(long) = self.witness(axis, Sign::LostDigits) {
                warnings.push(format!(
                    "{long} is rounded to about 16 digits, so values that differ only in later ones count as equal; \
                     integers and timestamps are exact"
                ));
            }
            if let Some((instant, local)) = self.witness(axis, Sign::ImpliedUtc).zip(self.witness(axis, Sign::Unzoned))
            {
                warnings.push(format!(
                    "{instant} is an INT96 instant, but {local} has no zone and is read as UTC; --timezone names another"
                ));
            }
            warnings.extend(self.extension_warning(axis));
        }
        warnings.extend(self.survey.warnings(self.plans, |axis| self.kind(axis)));
        warnings
    }

    /// For the first column of `axis` that is compared as it is stored, and may mean something else.
    fn extension_warning(&self, axis: Axis) -> Option<String> {
        let columns = || self.columns(None, Some(axis));
        columns().find_map(|seen| {
            let first = seen.witnesses[Sign::Value as usize].as_ref()?;
            match seen.type_note.as_ref()? {
                TypeNote::ImpliedUtc => None,
                // Periods of one frequency are in the order of their ordinals.
                TypeNote::Period(_) if columns().all(|other| other.type_note == seen.type_note) => None,
                TypeNote::Period(frequency) => Some(format!(
                    "{first} is the ordinal of a pandas Period of {frequency:?}, and is compared with plain numbers; \
                     .dt.to_timestamp() makes it a time"
                )),
                TypeNote::UnknownExtension(name) => Some(format!(
                    "{first} has the extension type {name:?}, which is not known here, and is compared as it is stored"
                )),
            }
        })
    }
}

fn ambiguity(witness: &str, doubt: Doubt) -> String {
    match doubt.class() {
        Class::Time => {
            format!(
                "{witness} may have the day or the month first: say which with --date-format dmy or mdy, or give a pattern such as %y/%m/%d"
            )
        }
        _ => format!("{witness} may be a fraction or have a thousands separator: say which with --decimal-mark . or ,"),
    }
}
