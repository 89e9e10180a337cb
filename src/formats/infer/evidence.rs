//! What the rows of a job have shown, and the schema that follows from it.
//!
//! It outlives an attempt at the job, so that the next one starts with the schema that the last one lacked.

use std::collections::BTreeMap;

use super::binding::{Axis, Role, TableBinding};
use super::parse::parse;
use super::sample::{Sample, Samples};
use super::schema::Schema;
use super::signs::{Findings, Seen, Sign};
use super::styles::{FileStyles, customary};
use super::view::ChunkView;
use crate::columns::{Axes, Closed, CoordinateType};
use crate::error::{Error, Result};
use crate::formats::cell::{Ambiguity, Class, Style};
use crate::formats::remarks::Faults;

const AXES: [Axis; 2] = [Axis::Position, Axis::Time];

/// One file of one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileId {
    pub table: usize,
    pub part: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Evidence {
    tables: [Findings; 2],
    /// The files that raise a doubt, and the last one that was read.
    files: BTreeMap<FileId, FileStyles>,
    /// See [`Schema::stands_for`].
    pub stands_for: [Option<Class>; 3],
    pub samples: Samples,
    /// For each table and role, what its cells need of their type in a result.
    pub needs: [[super::written::Needs; super::binding::ROLES]; 2],
    /// For each table, the message if the ends in its sample look inclusive.
    inclusive_samples: [Option<String>; 2],
    /// No more proof is to be waited for, so custom and other files answer the doubts that are left.
    pub is_closed: bool,
    /// A doubt has been met that the rows before it do not settle.
    pub needs_survey: bool,
}

impl Evidence {
    /// The columns of `axis` that have values, in the `tables` of these numbers.
    fn columns(&self, tables: std::ops::Range<usize>, axis: Axis) -> impl Iterator<Item = &Seen<String>> {
        let columns = self.tables[tables].iter().flat_map(|findings| Role::ALL.into_iter().zip(findings));
        columns.filter(move |(role, seen)| seen.class.is_some() && role.axis() == axis).map(|(_, seen)| seen)
    }

    /// The first cell of `axis` with `sign`, in either table.
    pub fn witness(&self, axis: Axis, sign: Sign) -> Option<&String> {
        self.columns(0..2, axis).find_map(|seen| seen.witness(sign))
    }

    pub fn class(&self, axis: Axis) -> Option<Class> {
        self.columns(0..2, axis).find_map(|seen| seen.class)
    }

    /// The order of day and month that all files of `table` have, if they agree.
    fn date_order(&self, table: usize, axis: Axis) -> Option<Style> {
        let is_proved = |style| self.columns(table..table + 1, axis).any(|seen| seen.has(Sign::proof(style)));
        (is_proved(0) != is_proved(1)).then(|| usize::from(is_proved(1)))
    }

    fn answer(&self, id: FileId, file: &TableBinding, axis: Axis, doubt: Ambiguity) -> Option<Style> {
        let unread = FileStyles::default();
        let own = self.files.get(&id).unwrap_or(&unread).answer(file, axis, doubt);
        match doubt {
            _ if own.is_some() || !self.is_closed => own,
            Ambiguity::Slashed => self.date_order(id.table, axis).or_else(|| self.date_order(1 - id.table, axis)),
            Ambiguity::Dotted | Ambiguity::Point | Ambiguity::Comma => customary(file, doubt),
        }
    }

    pub fn schema(&self, id: FileId, file: &TableBinding) -> Schema {
        let answers = |axis| Ambiguity::ALL.map(|doubt| self.answer(id, file, axis, doubt));
        Schema {
            classes: self.tables[id.table].each_ref().map(|seen| seen.class),
            answers: [Axis::Position, Axis::Time, Axis::Weight].map(answers),
            stands_for: self.stands_for,
            is_whole: self.witness(Axis::Position, Sign::Fraction).is_none(),
            has_closed_dates: self.has_closed_dates(),
            first_range: self.first_range(),
            integer_keys: self.samples.integer_keys(),
        }
    }

    pub fn has_closed_dates(&self) -> bool {
        self.witness(Axis::Position, Sign::ClosedDate).is_some()
    }

    fn first_range(&self) -> Option<Closed> {
        self.tables.iter().find_map(|findings| findings[Role::Range as usize].first_range)
    }

    /// `closed` is `None` if the first range, or else the type of the positions, is to tell.
    pub fn axes(&self, closed: Option<Closed>) -> Axes {
        let [position, time] = AXES.map(|axis| {
            let has = |sign| self.witness(axis, sign).is_some();
            match self.class(axis) {
                Some(class @ (Class::Time | Class::Clock)) => CoordinateType::Timestamp {
                    dates_only: !has(Sign::TimeOfDay),
                    zoned: has(Sign::Zoned),
                    undated: class == Class::Clock,
                },
                Some(Class::Address) => CoordinateType::Address,
                Some(Class::Number) if has(Sign::Fraction) => CoordinateType::Decimal,
                Some(Class::Number) | None => CoordinateType::Integer,
            }
        });
        let usual = if position == CoordinateType::Address { Closed::Both } else { Closed::Left };
        let written = closed.or(self.first_range()).unwrap_or(usual);
        Axes { position, time, closed: if self.has_closed_dates() { Closed::Left } else { written }, written }
    }

    /// Notes the axes on which the sample `view` has addresses, networks or times of day.
    pub fn add_meanings(&mut self, view: &ChunkView<'_>) {
        let Ok(parsed) = parse(view, &Schema::default(), Faults::default()) else { return };
        for (role, seen) in Role::ALL.into_iter().zip(parsed.findings) {
            let found =
                seen.has(Sign::Address).then_some(Class::Address).or(seen.has(Sign::Clock).then_some(Class::Clock));
            let known = &mut self.stands_for[role.axis() as usize];
            *known = known.or(found);
        }
    }

    /// Adds what some rows show however their doubts are answered.
    pub fn add_spellings(&mut self, id: FileId, file: &TableBinding, findings: &Findings) -> Result<()> {
        let before = FileId { part: id.part.wrapping_sub(1), ..id };
        if self.files.get(&before).is_some_and(|styles| styles.doubts.is_empty()) {
            self.files.remove(&before);
        }
        let mut spellings = findings.clone();
        spellings.iter_mut().for_each(Seen::forget_values);
        self.add(id.table, file, spellings)?;
        self.files.entry(id).or_default().add(findings, file)
    }

    /// Adds all that some rows of `table` show, or that its types do.
    pub fn add(&mut self, table: usize, file: &TableBinding, findings: Findings) -> Result<()> {
        self.tables[table].iter_mut().zip(findings).for_each(|(known, seen)| known.extend(seen));
        let on_axis =
            |axis| self.mixed_classes(axis).or_else(|| self.mixed_zones(axis)).or_else(|| self.rounded(axis, file));
        AXES.into_iter().find_map(on_axis).map_or(Ok(()), |message| Err(Error::Input(message)))
    }

    /// Adds the top of `table`, whose doubts have answers.
    pub fn add_sample(&mut self, table: usize, sample: &Sample<'_>) -> Result<()> {
        if sample.view.plan.options.judged_keys.is_some() {
            return Ok(());
        }
        self.inclusive_samples[table] = sample.inclusive_ends();
        self.samples.add(sample)
    }

    /// The message for a table whose ends look inclusive. A later fraction or time of day shows that they have no
    /// steps.
    pub fn inclusive_ends(&self) -> Option<&String> {
        let is_discrete = |table| {
            let mut columns = self.columns(table..table + 1, Axis::Position);
            columns.all(|seen| !seen.has(Sign::Fraction) && !seen.has(Sign::TimeOfDay))
        };
        (0..2).find_map(|table| self.inclusive_samples[table].as_ref().filter(|_| is_discrete(table)))
    }

    /// The message for the first doubt of a file that has no answer.
    pub fn open_doubt(&self, id: FileId, file: &TableBinding) -> Option<String> {
        let mut doubts = self.files.get(&id)?.doubts.iter();
        Some(doubts.find(|doubt| self.answer(id, file, doubt.axis, doubt.ambiguity).is_none())?.message())
    }

    /// Notes that rows of a file are read under `schema`. If earlier ones were read otherwise, it forgets what their
    /// values showed, and gives the message for that doubt.
    pub fn rely_on(&mut self, id: FileId, schema: &Schema) -> Option<String> {
        let mut overturned = None;
        for doubt in &mut self.files.get_mut(&id)?.doubts {
            let answer = schema.answer(doubt.axis, doubt.ambiguity);
            if std::mem::replace(&mut doubt.used, answer).is_some_and(|used| Some(used) != answer) {
                overturned = Some(doubt.message());
                self.tables.iter_mut().flatten().for_each(Seen::forget_values);
            }
        }
        overturned
    }

    fn mixed_classes(&self, axis: Axis) -> Option<String> {
        let mut classes = self.columns(0..2, axis).filter_map(|seen| seen.class.zip(seen.witness(Sign::Value)));
        let (class, first) = classes.next()?;
        let (other, second) = classes.find(|&(other, _)| other != class)?;
        let cure = match (class, other) {
            (Class::Number, Class::Time) | (Class::Time, Class::Number) => {
                ": if the numbers are Unix times, give their unit with --epoch s, ms, us or ns"
            }
            _ => "",
        };
        Some(format!("{} ({first}) cannot be compared with {} ({second}){cure}", class.plural(), other.plural()))
    }

    fn mixed_zones(&self, axis: Axis) -> Option<String> {
        let zoned = self.witness(axis, Sign::Zoned)?;
        let unzoned = self.witness(axis, Sign::Unzoned)?;
        let what =
            if self.witness(axis, Sign::Epoch) == Some(zoned) { "is a Unix time" } else { "has an offset or a zone" };
        Some(format!(
            "{zoned} {what}, but {unzoned} has no zone: give its zone with --timezone, such as --timezone UTC"
        ))
    }

    fn rounded(&self, axis: Axis, file: &TableBinding) -> Option<String> {
        if let Some(time) = self.witness(axis, Sign::LongUnixTime) {
            return Some(format!(
                "{time} has more digits than a decimal keeps: if it is a Unix time, --epoch keeps it to the nanosecond"
            ));
        }
        let long = self.witness(axis, Sign::LongInteger)?;
        let option = (axis == Axis::Position && file.options.widens_by_fraction).then_some("the fraction in --within");
        let fraction = self.witness(axis, Sign::Fraction).map(String::as_str).or(option)?;
        Some(format!(
            "{long} would be rounded to about 16 digits, because {fraction} makes its axis decimal: \
             use whole numbers throughout, or --epoch if these are Unix times"
        ))
    }
}
