//! The rules that go by the top of each table. Each stops a job whose tables have two readings.

use std::collections::HashMap;

use super::binding::{Axis, Role};
use super::signs::{Findings, Sign};
use super::units::{self, NamedUnit};
use super::values::Comparable;
use super::view::ChunkView;
use crate::columns::{Column, Exact, ParsedChunk};
use crate::error::{Error, Result};
use crate::formats::cell::elapsed::{DAY, SECOND};
use crate::formats::cell::{self, CellReading, DECIMAL_POINT, Value, precision, trim};

const MOST_ROWS: usize = 1_000;

/// The first rows of a table.
pub(crate) struct Sample<'a> {
    pub view: &'a ChunkView<'a>,
    pub parsed: &'a ParsedChunk,
    pub findings: &'a Findings,
}

/// A column whose numbers look like Unix times.
#[derive(Debug)]
struct UnixColumn {
    axis: Axis,
    /// The nanoseconds that they seem to count, and that `--epoch` says they do, or else 1.
    unit: i64,
    given: i64,
    witness: String,
}

/// What is kept of the samples of a job, to compare them with each other.
#[derive(Debug, Default)]
pub(crate) struct Samples {
    unix_columns: Vec<UnixColumn>,
    /// The decimals that are written as text, by their axis and the bits of their `f64`.
    decimals: HashMap<(usize, u64), Exact>,
    /// For each part of the key, whether `7.0` is `7` in it. The first sample with such a key decides for all.
    integer_keys: Vec<Option<bool>>,
}

impl Samples {
    /// A bit for each part of the key in which `7.0` is `7`.
    pub fn integer_keys(&self) -> u64 {
        self.integer_keys.iter().zip(0..u64::BITS).map(|(&it, part)| u64::from(it == Some(true)) << part).sum()
    }

    /// Takes the top of any file. pandas writes a column of integers as `7.0` once a value in it is missing.
    pub fn add_keys(&mut self, view: &ChunkView<'_>) {
        if let Some(bits) = view.plan.options.judged_keys {
            self.integer_keys = (0..u64::BITS).map(|part| Some(bits >> part & 1 == 1)).collect();
            return;
        }
        self.integer_keys.resize(view.plan.keys.len(), None);
        for (&column, is_integer) in view.plan.keys.iter().zip(&mut self.integer_keys) {
            let texts = view.texts(column);
            let cells = (0..texts.len.min(MOST_ROWS)).map(|row| trim(texts.get(row)));
            let is_missing = |cell: &&[u8]| matches!(cell::read(cell), Ok(CellReading::Sure(Value::Missing)));
            let has_point_zero = |cell| without_point_zero(cell).is_some();
            if is_integer.is_none() && cells.clone().any(has_point_zero) {
                *is_integer = Some(cells.filter(|cell| !is_missing(cell)).all(has_point_zero));
            }
        }
    }

    /// Takes the top of a table whose doubts have answers.
    pub fn add(&mut self, sample: &Sample<'_>) -> Result<()> {
        let problem =
            (self.mixed_units(sample)).or_else(|| self.merged_decimals(sample)).or_else(|| sample.bare_duration());
        problem.map_or(Ok(()), |message| Err(Error::Input(message)))
    }

    fn mixed_units(&mut self, sample: &Sample<'_>) -> Option<String> {
        for column in sample.coordinates().filter_map(|(role, values)| sample.unix_column(role, values)) {
            let is_other_unit = |known: &&UnixColumn| {
                known.axis == column.axis && known.unit * column.given != column.unit * known.given
            };
            if let Some(known) = self.unix_columns.iter().find(is_other_unit) {
                let [first, second] = [known.unit, column.unit].map(units::name);
                return Some(format!(
                    "{} looks like a Unix time in {first}, but {} like one in {second}: give each table its unit, as in \
                     --epoch intervals:{first} --epoch queries:{second}",
                    known.witness, column.witness
                ));
            }
            self.unix_columns.push(column);
        }
        None
    }

    /// Finds two decimals that differ only in digits which their `f64` does not keep.
    fn merged_decimals(&mut self, sample: &Sample<'_>) -> Option<String> {
        let view = sample.view;
        for (role, values) in sample.coordinates() {
            let Some(column) = view.plan.column(role) else { continue };
            for row in sample.rows() {
                let Some(Comparable::Decimal(nearest)) = values.point(row) else { continue };
                let Some(written) = view.text_of_value(row, column).and_then(written_decimal) else { continue };
                let known = *self.decimals.entry((role.axis() as usize, nearest.to_bits())).or_insert(written);
                if known != written && [known, written].iter().any(|&it| precision::loses_digits(it, nearest)) {
                    return Some(format!(
                        "{} differs from another value only beyond the 16 digits that a decimal keeps: \
                         write such values as whole numbers, or give --epoch if they are Unix times",
                        view.place(row, column)
                    ));
                }
            }
        }
        None
    }
}

/// The digits of `7.0`.
#[inline]
pub(super) fn without_point_zero(key: &[u8]) -> Option<&[u8]> {
    let whole = key.strip_suffix(b".0")?;
    let digits = whole.strip_prefix(b"-").unwrap_or(whole);
    (!digits.is_empty() && digits.iter().all(u8::is_ascii_digit)).then_some(whole)
}

fn written_decimal(text: &[u8]) -> Option<Exact> {
    match cell::read(text).ok()? {
        CellReading::Sure(value) | CellReading::Proof(value, DECIMAL_POINT) => {
            cell::as_exact(value).map(Exact::reduced)
        }
        CellReading::Proof(..) | CellReading::Either(..) => None,
    }
}

impl Sample<'_> {
    fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.parsed.len.min(MOST_ROWS)).filter(|&row| self.parsed.skipped.binary_search(&(row as u32)).is_err())
    }

    fn coordinates(&self) -> impl Iterator<Item = (Role, &Column)> {
        let ParsedChunk { start, end, at, from, until, time, .. } = self.parsed;
        Role::ALL
            .into_iter()
            .zip([start, end, at, from, until, time])
            .filter_map(|(role, it)| Some((role, it.as_ref()?)))
    }

    fn has(&self, role: Role, sign: Sign) -> bool {
        self.findings[role as usize].has(sign)
    }

    /// `None` unless most `values` look like Unix times of one unit.
    fn unix_column(&self, role: Role, values: &Column) -> Option<UnixColumn> {
        let plan = self.view.plan;
        let column = plan.source_column(role).filter(|_| !plan.needs_whole_positions())?;
        let given = plan.epoch_on(role.axis()).map_or(1, |epoch| epoch.nanoseconds());
        let number = |row| match values.point(row)? {
            Comparable::Time(nanoseconds) if self.has(role, Sign::Epoch) => Some(nanoseconds as f64 / given as f64),
            point => point.number(),
        };
        let mut numbers: Vec<_> = self.rows().filter_map(|row| Some((number(row)?, row))).collect();
        numbers.sort_by(|one, other| one.0.total_cmp(&other.0));
        let &(median, row) = numbers.get(numbers.len().saturating_sub(1) / 2)?;
        let unit = units::of_unix_time(median)?;
        let alike = numbers.iter().filter(|&&(number, _)| units::of_unix_time(number) == Some(unit)).count();
        // An end such as 999999999999 stands for "never".
        let is_sentinel = matches!(role, Role::End | Role::Until) && (median + 1.0).log10().fract() < 1e-6;
        (2 * alike > numbers.len() && !is_sentinel).then(|| UnixColumn {
            axis: role.axis(),
            unit,
            given,
            witness: self.view.place(row, column),
        })
    }

    /// Finds durations whose unit is in doubt.
    fn bare_duration(&self) -> Option<String> {
        let plan = self.view.plan;
        let column = plan.column(Role::Duration).filter(|_| plan.options.duration_unit.is_none())?;
        let start = self.parsed.start.as_ref()?;
        if let Some(NamedUnit::Nanoseconds(unit)) = plan.name_of(column).and_then(units::of_header) {
            let start =
                self.unix_column(Role::Start, start).filter(|it| it.unit != unit && plan.options.epoch.is_none())?;
            return Some(format!(
                "{} looks like a Unix time in {name}, but {} counts another unit: say so with --epoch {name}",
                start.witness,
                plan.label(column),
                name = units::name(start.unit)
            ));
        }
        let duration = self.findings[Role::Duration as usize].witness(Sign::BareDuration)?;
        let is_finer = plan.options.epoch.is_some_and(|epoch| i128::from(epoch.nanoseconds()) < SECOND);
        let beside = match self.has(Role::Start, Sign::TimeOfDay) {
            false => "a date",
            true if is_finer && self.has(Role::Start, Sign::Epoch) => "a Unix time that does not count seconds",
            true => return None,
        };
        Some(format!("{duration} is added to {beside}, and has no unit: give one with --duration-unit"))
    }

    /// Finds intervals such as January 1 to 31 and February 1 to 28, whose ends seem to belong to them.
    pub(super) fn inclusive_ends(&self) -> Option<String> {
        let plan = self.view.plan;
        let (starts, ends) = self.parsed.start.as_ref().zip(self.parsed.end.as_ref())?;
        let is_unsaid = plan.closed.is_none() && !plan.has_genomic_ends && plan.end_role() == Role::End;
        let is_discrete = |role| !self.has(role, Sign::TimeOfDay) && !self.has(role, Sign::Fraction);
        if !is_unsaid || !is_discrete(Role::Start) || !is_discrete(Role::End) {
            return None;
        }
        // The keys of a log are its ids.
        let keys = self.parsed.keys.as_ref().filter(|_| plan.operation.is_none());
        let key = |row| keys.map_or(&[][..], |keys| keys.get(self.parsed.key_of(row)));
        /// This is the mean length of a month.
        const MONTH: i128 = 146_097 * DAY / 4_800;
        let step = if self.has(Role::Start, Sign::Month) && self.has(Role::End, Sign::Month) { MONTH } else { DAY };
        let whole = |values: &Column, row| match values.point(row)? {
            Comparable::Number(integer) => Some(integer),
            // The midnights of one zone lie within a few hours of a whole number of days from each other.
            Comparable::Time(time) => Some((time - self.first_time(starts)? + step / 2).div_euclid(step)),
            Comparable::Decimal(_) | Comparable::Address(_) | Comparable::Below | Comparable::Above => None,
        };
        let mut starting = HashMap::<_, usize>::new();
        for row in self.rows() {
            *starting.entry((key(row), whole(starts, row))).or_default() += 1;
        }
        let starting_at = |row, place| starting.get(&(key(row), Some(place))).copied().unwrap_or(0);
        let bounded: Vec<_> = self.rows().filter_map(|row| Some((row, whole(ends, row)?))).collect();
        let touches =
            |&(row, end): &(usize, i128)| starting_at(row, end) > usize::from(whole(starts, row) == Some(end));
        let short: Vec<_> = bounded.iter().filter(|&&(row, end)| starting_at(row, end + 1) > 0).collect();
        if short.len() < 2 || 2 * short.len() <= bounded.len() || bounded.iter().any(touches) {
            return None;
        }
        Some(format!(
            "{} is one step before the start of another row, as most ends are: if an end belongs to its interval, \
             give --closed both, and otherwise --closed left",
            self.view.place(short[0].0, plan.column(Role::End)?)
        ))
    }

    fn first_time(&self, values: &Column) -> Option<i128> {
        self.rows().find_map(|row| if let Comparable::Time(time) = values.point(row)? { Some(time) } else { None })
    }
}
