//! What a cell means. Every format's coordinates and weights are read here and nowhere else.

pub(crate) mod address;
mod calendar;
mod date;
pub(crate) mod digits;
pub(crate) mod elapsed;
pub(crate) mod iso;
mod number;
pub(crate) mod precision;
pub(crate) mod range;
mod rules;
#[cfg(test)]
mod tests;
mod zone;

pub(crate) use elapsed::amount;
pub(crate) use number::{as_coordinate, as_exact, as_weight, exact_sum};
pub(crate) use rules::DateRules;

use crate::columns::Exact;
use zone::NamedTime;

/// The content of one coordinate or weight cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    Missing,
    Integer(i128),
    /// May be infinite or NaN.
    Decimal(f64),
    /// A decimal fraction, with any number of digits.
    Exact(Exact),
    Timestamp(Timestamp),
    Address(u128),
}

/// A date or a time, counted from 1970-01-01.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Timestamp {
    pub seconds: i64,
    /// Below 10^9, and added to `seconds` also when that is negative.
    pub nanoseconds: u32,
    /// False for a date.
    pub has_time: bool,
    /// An instant counted in UTC, rather than a wall-clock reading.
    pub zoned: bool,
}

impl Timestamp {
    /// An instant, unless it is very far from 1970.
    pub fn of_nanoseconds(nanoseconds: i128) -> Option<Self> {
        Some(Self {
            seconds: nanoseconds.div_euclid(elapsed::SECOND).try_into().ok()?,
            nanoseconds: nanoseconds.rem_euclid(elapsed::SECOND) as u32,
            has_time: true,
            zoned: true,
        })
    }
}

/// Values of one class can be compared with each other, and with no others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Number,
    Time,
    Address,
}

impl Class {
    pub fn plural(self) -> &'static str {
        match self {
            Self::Number => "numbers",
            Self::Time => "dates or times",
            Self::Address => "IP addresses",
        }
    }
}

/// One of the two ways to write a class of values: 0 or 1. It indexes arrays with an item for each.
pub(crate) type Style = usize;
pub(crate) const DECIMAL_POINT: Style = 0;
pub(crate) const DECIMAL_COMMA: Style = 1;
pub(crate) const DAY_FIRST: Style = 0;
pub(crate) const MONTH_FIRST: Style = 1;

/// A spelling whose value depends on the [`Style`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ambiguity {
    /// `1.234`
    Point,
    /// `1,234`
    Comma,
    /// `03/04/2021`, `03-04-2021`
    Slashed,
    /// `3.4.2021`
    Dotted,
}

impl Ambiguity {
    pub const ALL: [Self; 4] = [Self::Point, Self::Comma, Self::Slashed, Self::Dotted];

    pub fn class(self) -> Class {
        match self {
            Self::Point | Self::Comma => Class::Number,
            Self::Slashed | Self::Dotted => Class::Time,
        }
    }
}

/// What the text of a cell says by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CellReading {
    Sure(Value),
    /// A spelling that only one style has, such as `1,5` or `13/01/2024`.
    Proof(Value, Style),
    /// The value in each style, if it has one.
    Either(Ambiguity, [Option<Value>; 2]),
}

impl CellReading {
    /// The reading with `change` made to its times. `None` if that leaves it no value.
    fn map_times(self, change: impl Fn(Timestamp) -> Option<Timestamp>) -> Option<Self> {
        let changed =
            |value| if let Value::Timestamp(time) = value { change(time).map(Value::Timestamp) } else { None };
        match self {
            Self::Sure(value) => changed(value).map(Self::Sure),
            Self::Proof(value, style) => Some(Self::Proof(changed(value)?, style)),
            Self::Either(doubt, values) => {
                let values = values.map(|value| value.and_then(changed));
                values.iter().any(Option::is_some).then_some(Self::Either(doubt, values))
            }
        }
    }
}

/// Why a cell has no value: the rest of a sentence that starts with its text.
pub(crate) type Flaw = &'static str;

pub(crate) const OUT_OF_YEARS: Flaw = "is outside the years 1 to 9999";
pub(crate) const UNREADABLE: Flaw = "is not a number, a date or an IP address";

/// Reads the text of a cell.
pub(crate) fn read(cell: &[u8]) -> Result<CellReading, Flaw> {
    let cell = trim(cell);
    if let Some(timestamp) = iso::read(cell) {
        return Ok(CellReading::Sure(Value::Timestamp(timestamp)));
    }
    // Addresses go first: `10.100.200.250` is also a number with thousands separators.
    if let Some(value) = word(cell).or_else(|| address::read(cell).map(Value::Address)) {
        return Ok(CellReading::Sure(value));
    }
    match number::read(cell).or_else(|| date::read(cell)) {
        Some(Ok(reading)) => Ok(reading),
        Some(Err(flaw)) => read_with_zone(cell).unwrap_or(Err(flaw)),
        None => read_with_zone(cell).unwrap_or_else(|| Err(flaw_of(cell))),
    }
}

/// `None` unless the cell is a local time and the name of a zone.
fn read_with_zone(cell: &[u8]) -> Option<Result<CellReading, Flaw>> {
    let named = NamedTime::of(cell)?;
    let local = read_local(&named)?;
    let reading = named.zone().and_then(|zone| local.map_times(|time| Some(zone::instant(&zone, time))));
    Some(reading.ok_or(date::ZONE_NAME))
}

/// The wall-clock reading that goes with the name of a zone.
fn read_local(named: &NamedTime<'_>) -> Option<CellReading> {
    date::read(named.local.as_bytes())?.ok()?.map_times(|time| (time.has_time && !time.zoned).then_some(time))
}

/// The value of a word for no value, infinity or NaN.
fn word(cell: &[u8]) -> Option<Value> {
    if cell.last().is_some_and(u8::is_ascii_digit) {
        return None;
    }
    let is_one_of = |cell: &[u8], words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
    if is_one_of(cell, &["", "null", "na", "n/a", "none", "nat", "\\n"]) {
        return Some(Value::Missing);
    }
    let (negative, rest) = number::sign(cell);
    if is_one_of(rest, &["inf", "infinity", "∞"]) {
        return Some(Value::Decimal(if negative { f64::NEG_INFINITY } else { f64::INFINITY }));
    }
    is_one_of(rest, &["nan"]).then_some(Value::Decimal(f64::NAN))
}

/// Tells apart the things that people take for coordinates.
fn flaw_of(cell: &[u8]) -> Flaw {
    const SPREADSHEET_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    let before = |byte| cell.iter().position(|&other| other == byte).map(|place| &cell[..place]);
    if before(b'/').is_some_and(|network| address::read(network).is_some()) {
        "is a network, not an address: name a column of networks with --range"
    } else if range::bracketed(cell).is_some() {
        "is a range, not one value: name a column of ranges with --range"
    } else if before(b':').is_some_and(|hour| matches!(hour, [b'0'..=b'9'] | [b'0'..=b'2', b'0'..=b'9'])) {
        "is a time of day without a date"
    } else if before(b'%').is_some_and(|number| number::read(trim(number)).is_some()) {
        "is a percentage: write it as a plain number"
    } else if SPREADSHEET_ERRORS.iter().any(|error| cell.eq_ignore_ascii_case(error.as_bytes())) {
        "is the error of a spreadsheet's formula"
    } else {
        UNREADABLE
    }
}

/// A cell without the spaces around it, the invisible ones of spreadsheets and web pages included.
#[inline]
pub(crate) fn trim(cell: &[u8]) -> &[u8] {
    match cell {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] | [] => cell,
        _ => trim_spaces(cell),
    }
}

fn trim_spaces(mut cell: &[u8]) -> &[u8] {
    const SPACES: [&str; 6] = ["\u{a0}", "\u{2009}", "\u{200b}", "\u{202f}", "\u{3000}", "\u{feff}"];
    loop {
        cell = cell.trim_ascii();
        let strip = |space: &&str| cell.strip_prefix(space.as_bytes()).or_else(|| cell.strip_suffix(space.as_bytes()));
        match SPACES.iter().find_map(strip) {
            Some(rest) => cell = rest,
            None => return cell,
        }
    }
}
