//! What the rows so far show of each column, and what follows from it: the type of each axis, and
//! the meaning of spellings such as `03/04/2021` and `1,234`.
//!
//! Chunks are read under [`InferredTypes`] that may be out of date. Their evidence is added in row order,
//! and a chunk is read again if it then turns out to have depended on an inference that has changed.

use std::sync::Arc;

pub(crate) use super::signs::{Evidence, InferredTypes};

use super::binding::{Axis, Role, TableBinding};
use super::signs::{Seen, Sign, doubts};
use super::survey::Survey;
use crate::columns::{Closed, CoordinateType};
use crate::error::{Error, Result};
use crate::formats::cell::{Ambiguity, Class, DAY_FIRST, DECIMAL_COMMA, DECIMAL_POINT, MONTH_FIRST, Style};
use crate::formats::typed::TypeNote;

/// What follows the message that numbers cannot be compared with times.
pub(crate) const EPOCH_ADVICE: &str = ": if the numbers are Unix times, give their unit with --epoch s, ms, us or ns";

/// The first cell that only one style can have written, for each style.
struct Proofs<'a> {
    /// Of a decimal point, or of the day first.
    first: Option<&'a String>,
    /// Of a decimal comma, or of the month first.
    second: Option<&'a String>,
}

/// The other table of a job. With one table there is none of this number.
fn partner(table: usize) -> usize {
    table ^ 1
}

/// The files of a table that are alike in what hints at how numbers and dates are written. A proof of a style
/// holds within one such group. Most tables are one.
#[derive(Clone, Copy, PartialEq, Eq)]
struct FileGroup {
    table: usize,
    delimiter: Option<u8>,
    has_decimal_points: bool,
}

impl FileGroup {
    fn of(table: usize, file: &TableBinding) -> Self {
        Self { table, delimiter: file.delimiter, has_decimal_points: file.has_decimal_points() }
    }
}

/// The evidence of all tables of a job.
pub(crate) struct TypeInference {
    plans: Arc<[TableBinding]>,
    /// See [`InferredTypes::has_addresses`].
    has_addresses: [bool; 3],
    /// A position has a fraction, or has one under some answer to a doubt.
    may_have_fractions: bool,
    /// The first group of each table has the number of that table.
    groups: Vec<FileGroup>,
    /// For each group.
    evidence: Vec<Evidence>,
    /// For each table: all its rows are seen, so no more proof can come from it.
    pub is_complete: Vec<bool>,
    pub survey: Survey,
}

impl TypeInference {
    pub fn new(plans: Arc<[TableBinding]>) -> Self {
        Self {
            has_addresses: [false; 3],
            may_have_fractions: false,
            groups: plans.iter().enumerate().map(|(table, plan)| FileGroup::of(table, plan)).collect(),
            evidence: vec![Evidence::default(); plans.len()],
            is_complete: vec![false; plans.len()],
            survey: Survey::default(),
            plans,
        }
    }

    /// The number of the group that a `file` of `table` is in. Evidence and types go by it.
    pub fn group_of(&mut self, table: usize, file: &TableBinding) -> usize {
        let group = FileGroup::of(table, file);
        self.groups.iter().position(|&known| known == group).unwrap_or_else(|| {
            self.groups.push(group);
            self.evidence.push(Evidence::default());
            self.groups.len() - 1
        })
    }

    pub fn group_count(&self) -> usize {
        self.groups.len()
    }

    fn groups_of(&self, table: usize) -> impl Iterator<Item = usize> {
        (0..self.groups.len()).filter(move |&group| self.groups[group].table == table)
    }

    /// The style that the groups of `table` have proved, if they agree.
    fn proved_in_table(&self, table: usize, axis: Axis, class: Class) -> Option<Style> {
        let mut styles = self.groups_of(table).filter_map(|group| self.proved(group, axis, class));
        styles.next().filter(|&first| styles.all(|style| style == first))
    }

    /// Makes addresses of the whole numbers on `axis`. It must come before any row.
    pub fn expect_addresses(&mut self, axis: Axis) {
        self.has_addresses[axis as usize] = true;
    }

    /// See [`Seen::first_range`].
    pub fn first_range(&self) -> Option<Closed> {
        self.evidence.iter().find_map(|evidence| evidence[Role::Range as usize].first_range)
    }

    /// See [`InferredTypes::is_whole`].
    fn is_whole(&self) -> Option<bool> {
        let mut tables = self.plans.iter().zip(&self.is_complete);
        let is_certain = self.may_have_fractions || tables.all(|(plan, &is_seen)| is_seen || plan.has_whole_positions);
        // Beside a 1-based table a fraction is a bad cell, and does not count.
        let is_required = self.plans.iter().all(TableBinding::needs_whole_positions);
        (is_certain || is_required).then_some(is_required || !self.may_have_fractions)
    }

    /// The columns of `group` and `axis` that have values. `None` stands for all tables, or all axes.
    fn columns(&self, group: Option<usize>, axis: Option<Axis>) -> impl Iterator<Item = &Seen<String>> {
        let tables =
            self.evidence.iter().enumerate().filter(move |&(index, _)| group.is_none_or(|group| group == index));
        (tables.flat_map(|(_, evidence)| Role::ALL.into_iter().zip(evidence)))
            .filter(move |(role, seen)| seen.class.is_some() && axis.is_none_or(|axis| axis == role.axis()))
            .map(|(_, seen)| seen)
    }

    /// The first cell of `axis` with `sign`, in either table.
    fn witness(&self, axis: Axis, sign: Sign) -> Option<&String> {
        self.columns(None, Some(axis)).find_map(|seen| seen.witness(sign))
    }

    /// A proof of each style. A file writes all its numbers alike, and the dates of an axis alike.
    fn proofs(&self, group: usize, axis: Axis, class: Class) -> Proofs<'_> {
        let proof = |sign| {
            let columns = self.columns(Some(group), (class == Class::Time).then_some(axis));
            columns.filter(|seen| seen.class == Some(class)).find_map(|seen| seen.witness(sign))
        };
        Proofs { first: proof(Sign::FirstStyle), second: proof(Sign::SecondStyle) }
    }

    /// The style of a table, if it has proof of just one.
    fn proved(&self, group: usize, axis: Axis, class: Class) -> Option<Style> {
        match self.proofs(group, axis, class) {
            Proofs { first: Some(_), second: None } => Some(0),
            Proofs { first: None, second: Some(_) } => Some(1),
            _ => None,
        }
    }

    /// Only what no later row can overturn is an answer before all rows are seen. So the answers do
    /// not depend on where chunks end.
    fn answer(&self, group: usize, axis: Axis, doubt: Ambiguity) -> Option<Style> {
        let FileGroup { table, delimiter, .. } = self.groups[group];
        let plan = &self.plans[table];
        let own = self.proved(group, axis, doubt.class());
        let other = self.proved_in_table(partner(table), axis, doubt.class());
        let siblings = self.proved_in_table(table, axis, doubt.class());
        let is_alike = self.groups_of(partner(table)).all(|other| self.groups[other].delimiter == delimiter);
        let given = if doubt.class() == Class::Time { plan.dates.order } else { self.mark_for(group, doubt) };
        match (doubt, delimiter) {
            // Final at once: `--date-format`, or a proof that no option contradicts.
            (Ambiguity::Slashed | Ambiguity::Dotted, _) if given.is_some() => given,
            _ if own.is_some() && given.is_none_or(|given| Some(given) == own) => own,
            _ if !self.is_complete[table] => None,
            // At the end, a table's own proof goes before `--decimal-mark`.
            _ if own.or(given).is_some() => own.or(given),
            // With neither, the custom of the delimiter, the other table and the other files are left.
            (Ambiguity::Dotted, _) => Some(DAY_FIRST),
            (Ambiguity::Point, delimiter) if delimiter != Some(b';') => Some(DECIMAL_POINT),
            _ if self.is_complete.contains(&false) => None,
            (Ambiguity::Slashed, _) => siblings.or(other),
            (Ambiguity::Point, _) => other.filter(|_| is_alike).or(siblings),
            (Ambiguity::Comma, _) if is_alike && other.is_some() => other,
            (Ambiguity::Comma, Some(b',')) => Some(DECIMAL_POINT),
            (Ambiguity::Comma, Some(b';')) => Some(DECIMAL_COMMA),
            (Ambiguity::Comma, _) => other.filter(|&style| style == DECIMAL_COMMA).or(siblings),
        }
    }

    /// What the caller says, unless the table's format says what `1.234` is.
    fn mark_for(&self, group: usize, doubt: Ambiguity) -> Option<Style> {
        let FileGroup { table, has_decimal_points, .. } = self.groups[group];
        let plan = &self.plans[table];
        plan.decimal_mark.filter(|_| doubt != Ambiguity::Point || !has_decimal_points)
    }

    pub fn inferred(&self, group: usize) -> InferredTypes {
        let answers = |axis| Ambiguity::ALL.map(|doubt| self.answer(group, axis, doubt));
        InferredTypes {
            classes: std::array::from_fn(|role| {
                self.groups_of(self.groups[group].table).find_map(|it| self.evidence[it][role].class)
            }),
            answers: [Axis::Position, Axis::Time, Axis::Weight].map(answers),
            has_addresses: self.has_addresses,
            is_whole: self.is_whole(),
            first_range: self.first_range(),
            survey: self.survey.state(),
        }
    }

    /// What each group of files has shown so far.
    pub fn evidence(&self) -> &[Evidence] {
        &self.evidence
    }

    /// Whether the doubts of all rows of `table` so far have answers.
    pub fn is_settled(&self, table: usize) -> bool {
        self.groups_of(table).all(|group| self.inferred(group).settle(&self.evidence[group]))
    }

    /// Adds what a chunk shows however its doubts are answered, and says whether any of it is new.
    pub fn add(&mut self, group: usize, evidence: &Evidence) -> Result<bool> {
        let mut is_new = !self.may_have_fractions && may_have_fractions(evidence);
        self.may_have_fractions |= is_new;
        for (known, seen) in self.evidence[group].iter_mut().zip(evidence) {
            known.class = known.class.or(seen.class);
            is_new |= known.first_range.is_none() && seen.first_range.is_some();
            known.first_range = known.first_range.or(seen.first_range);
            known.type_note.clone_from(&seen.type_note);
            for (sign, (known, seen)) in known.witnesses.iter_mut().zip(&seen.witnesses).enumerate() {
                if known.is_none() && seen.is_some() && !Sign::OF_VALUES.contains(&sign) {
                    known.clone_from(seen);
                    is_new = true;
                }
            }
        }
        if is_new {
            self.contradiction().map_or(Ok(()), |message| Err(Error::Input(message)))?;
        }
        Ok(is_new)
    }

    /// Whether `evidence` of `table` could be [added](Self::add) without an error.
    pub fn admits(&self, table: usize, evidence: &Evidence) -> bool {
        let mut trial = Self {
            plans: self.plans.clone(),
            groups: self.groups.clone(),
            evidence: self.evidence.clone(),
            is_complete: self.is_complete.clone(),
            survey: Survey::default(),
            ..*self
        };
        trial.add(table, evidence).is_ok()
    }

    /// Adds the rest, from the reading of a chunk that is final.
    pub fn confirm(&mut self, group: usize, evidence: Evidence) {
        for (known, mut seen) in self.evidence[group].iter_mut().zip(evidence) {
            for sign in Sign::OF_VALUES {
                known.witnesses[sign] = known.witnesses[sign].take().or(seen.witnesses[sign].take());
            }
        }
    }

    /// The message for the first evidence that no further row can reconcile.
    fn contradiction(&self) -> Option<String> {
        let on_axis =
            |axis| self.mixed_classes(axis).or_else(|| self.mixed_zones(axis)).or_else(|| self.mixed_orders(axis));
        [Axis::Position, Axis::Time].into_iter().find_map(on_axis).or_else(|| self.mixed_marks())
    }

    fn mixed_classes(&self, axis: Axis) -> Option<String> {
        let mut classes = self.columns(None, Some(axis)).filter_map(|seen| seen.class.zip(seen.witness(Sign::Value)));
        let (class, first) = classes.next()?;
        let (other, second) = classes.find(|&(other, _)| other != class)?;
        let cure = match (class, other) {
            (Class::Number, Class::Time) | (Class::Time, Class::Number) => EPOCH_ADVICE,
            _ => "",
        };
        Some(format!("{} ({first}) cannot be compared with {} ({second}){cure}", class.plural(), other.plural()))
    }

    fn mixed_zones(&self, axis: Axis) -> Option<String> {
        let zoned = self.witness(axis, Sign::Zoned)?;
        let unzoned = self.witness(axis, Sign::Unzoned)?;
        Some(format!(
            "{zoned} has an offset or a zone, but {unzoned} has none: give its zone with --timezone, such as --timezone UTC"
        ))
    }

    fn mixed_orders(&self, axis: Axis) -> Option<String> {
        (0..self.evidence.len()).find_map(|group| {
            let proofs = self.proofs(group, axis, Class::Time);
            let day = proofs.first?;
            let month = proofs.second?;
            Some(format!("{day} has the day first, but {month} the month: choose with --date-format dmy or mdy"))
        })
    }

    /// A table may mix `1.5` and `1,5`, as long as it has no `1,234` that they would have to settle.
    fn mixed_marks(&self) -> Option<String> {
        for (group, evidence) in self.evidence.iter().enumerate() {
            for (axis, doubt, witness) in doubts(evidence) {
                if let Proofs { first: Some(_), second: Some(against) } = self.proofs(group, axis, doubt.class())
                    && self.mark_for(group, doubt).is_none()
                {
                    return Some(format!("{} ({against} is not written like the rest)", ambiguity(witness, doubt)));
                }
            }
        }
        None
    }

    /// The error for the first doubt that has no answer.
    pub fn require_answers(&self) -> Result<()> {
        for (group, evidence) in self.evidence.iter().enumerate() {
            if let Some((_, doubt, witness)) =
                doubts(evidence).find(|&(axis, doubt, _)| self.answer(group, axis, doubt).is_none())
            {
                return Err(Error::Input(ambiguity(witness, doubt)));
            }
        }
        Ok(())
    }

    pub fn kind(&self, axis: Axis) -> CoordinateType {
        let has = |sign| self.witness(axis, sign).is_some();
        match self.columns(None, Some(axis)).find_map(|seen| seen.class) {
            Some(Class::Time) => {
                let zoned = has(Sign::Zoned) || (has(Sign::Epoch) && !has(Sign::Unzoned));
                CoordinateType::Timestamp { dates_only: !has(Sign::TimeOfDay), zoned }
            }
            Some(Class::Address) => CoordinateType::Address,
            Some(Class::Number) if has(Sign::Fraction) => CoordinateType::Decimal,
            Some(Class::Number) | None => CoordinateType::Integer,
        }
    }

    /// How a doubt is answered, if something speaks for the other answer or nothing for this one.
    fn assumption(&self, group: usize, axis: Axis, doubt: Ambiguity) -> Option<&'static str> {
        let FileGroup { table, delimiter, has_decimal_points } = self.groups[group];
        let plan = &self.plans[table];
        let own = self.proved(group, axis, doubt.class());
        let other = self.proved_in_table(partner(table), axis, doubt.class());
        let siblings = self.proved_in_table(table, axis, doubt.class());
        let is_comma = self.answer(group, axis, doubt) == Some(DECIMAL_COMMA);
        Some(match doubt {
            Ambiguity::Dotted if own.or(plan.dates.order).is_none() && other == Some(MONTH_FIRST) => {
                "with the day first, though the other table has the month first; --date-format settles it"
            }
            Ambiguity::Dotted if own.or(plan.dates.order).is_none() && siblings == Some(MONTH_FIRST) => {
                "with the day first, though other files have the month first; --date-format settles it"
            }
            Ambiguity::Point if has_decimal_points && is_comma => "as thousands, as its table has decimal commas",
            Ambiguity::Point if has_decimal_points && own.is_none() && plan.decimal_mark == Some(DECIMAL_COMMA) => {
                "as a fraction, as its format has decimal points"
            }
            // The proof may be in another file, without which this one would have fractions.
            Ambiguity::Point
                if is_comma
                    && plan.has_several_files
                    && delimiter != Some(b';')
                    && plan.decimal_mark != Some(DECIMAL_COMMA) =>
            {
                "as thousands, as a file of its table has decimal commas; --decimal-mark , confirms it"
            }
            _ if doubt.class() == Class::Time || own.or(plan.decimal_mark).is_some() => return None,
            Ambiguity::Point if has_decimal_points => return None,
            Ambiguity::Point if other != Some(DECIMAL_COMMA) && (siblings.is_none() || delimiter != Some(b';')) => {
                return None;
            }
            _ if is_comma == (doubt == Ambiguity::Comma) => {
                "as a fraction, not as thousands; --decimal-mark settles it"
            }
            _ => "as thousands, not as a fraction; --decimal-mark settles it",
        })
    }

    /// What was taken for granted, and what may be inexact.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (group, evidence) in self.evidence.iter().enumerate() {
            let mut assumptions = doubts(evidence)
                .filter_map(|(axis, doubt, witness)| Some((witness, self.assumption(group, axis, doubt)?)));
            warnings.extend(assumptions.next().map(|(witness, reading)| format!("{witness} is read {reading}")));
        }
        for axis in [Axis::Position, Axis::Time] {
            let option = (axis == Axis::Position && self.plans[0].widens_by_fraction).then_some("--within");
            let fraction = self.witness(axis, Sign::Fraction).map(String::as_str).or(option);
            if let Some((large, fraction)) = self.witness(axis, Sign::LargeInteger).zip(fraction) {
                warnings
                    .push(format!("{large} is rounded to about 16 digits, because {fraction} makes its axis decimal"));
            }
            if let Some(long) = self.witness(axis, Sign::LostDigits) {
                warnings.push(format!(
                    "{long} is rounded to about 16 digits, so values that differ only in later ones count as equal; \
                     integers and timestamps are exact"
                ));
            }
            for (sign, what) in [(Sign::ImpliedUtc, "an INT96 instant"), (Sign::Epoch, "a Unix time")] {
                if let Some((instant, local)) = self.witness(axis, sign).zip(self.witness(axis, Sign::Unzoned)) {
                    warnings.push(format!(
                        "{instant} is {what}, but {local} has no zone and is read as UTC; --timezone names another"
                    ));
                }
            }
            if let Some(number) = self.witness(axis, Sign::NumberedAddress) {
                warnings
                    .push(format!("{number} is read as the number of an IP address, since it is compared with some"));
            }
            warnings.extend(self.extension_warning(axis));
        }
        warnings.extend(self.survey.warnings(&self.plans, |axis| self.kind(axis)));
        warnings
    }

    /// For the first column of `axis` that is compared as it is stored, and may mean something else.
    fn extension_warning(&self, axis: Axis) -> Option<String> {
        let columns = || self.columns(None, Some(axis));
        columns().find_map(|seen| {
            let first = seen.witness(Sign::Value)?;
            match seen.type_note.as_ref()? {
                TypeNote::ImpliedUtc | TypeNote::Seconds | TypeNote::LostMonths => None,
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

fn may_have_fractions(evidence: &Evidence) -> bool {
    let columns = Role::ALL.into_iter().zip(evidence);
    let mut of_positions = columns.filter(|&(role, _)| role.axis() == Axis::Position || role == Role::Duration);
    of_positions.any(|(_, seen)| {
        let signs = [Sign::Fraction, Sign::FirstDoubt, Sign::SecondDoubt];
        seen.class == Some(Class::Number) && signs.into_iter().any(|sign| seen.has(sign))
    })
}

pub(super) fn ambiguity(witness: &str, doubt: Ambiguity) -> String {
    match doubt.class() {
        Class::Time => {
            format!(
                "{witness} may have the day or the month first: say which with --date-format dmy or mdy, or give a pattern such as %y/%m/%d"
            )
        }
        Class::Number | Class::Address => {
            format!("{witness} may be a fraction or have a thousands separator: say which with --decimal-mark . or ,")
        }
    }
}
