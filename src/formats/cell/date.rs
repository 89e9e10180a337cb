//! Dates and times as people, spreadsheets, databases and logs write them.

use jiff::tz::TimeZone;

use super::calendar::{DAY, days};
use super::value::{Ambiguity, CellReading, DAY_FIRST, Flaw, MONTH_FIRST, Timestamp, Value};
use super::words::split_run;
use super::{iso, zone};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

const NO_SUCH_DATE: Flaw = "is not a date of the calendar, in the years 1 to 9999";
const UNKNOWN_TIME: Flaw = "has a time of day that cannot be read (--date-format describes other forms)";
const OTHER_ZONE: Flaw = "has an abbreviation that the zone of --timezone does not use at that time";
const ZONE_NAME: Flaw = "has a word that is not a known offset: write one such as +01:00, or name the zone that it stands for with --timezone";

/// The text that is left to read. Methods that fail may have taken some of it.
#[derive(Clone, Copy)]
struct Text<'a>(&'a [u8]);

impl<'a> Text<'a> {
    fn run(&mut self, belongs: impl Fn(&u8) -> bool) -> &'a [u8] {
        let run;
        (run, self.0) = split_run(self.0, belongs);
        run
    }

    /// Keeps what `read` takes only if it succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut copy = *self;
        read(&mut copy).inspect(|_| *self = copy)
    }

    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first().filter(|(first, _)| bytes.contains(first))?;
        self.0 = rest;
        Some(first)
    }

    /// Takes the first of `words` that is next, in any letter case.
    fn word(&mut self, words: &[&str]) -> bool {
        let is_next =
            |word: &&&str| self.0.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word.as_bytes()));
        words.iter().find(is_next).inspect(|word| self.0 = &self.0[word.len()..]).is_some()
    }

    fn spaces(&mut self) {
        while self.word(&[" ", "\u{a0}", "\u{202f}"]) {}
    }

    fn punctuation(&mut self) {
        while self.word(&[" ", ",", ".", "-", "/", "\u{a0}"]) {}
    }

    /// A number and its count of digits, which must be one of `lengths`.
    fn number(&mut self, lengths: &[usize]) -> Option<(u32, usize)> {
        let run = Some(self.run(u8::is_ascii_digit)).filter(|run| lengths.contains(&run.len()))?;
        Some((run.iter().fold(0, |number, digit| number * 10 + u32::from(digit - b'0')), run.len()))
    }

    fn small(&mut self) -> Option<u32> {
        Some(self.number(&[1, 2])?.0)
    }

    fn day(&mut self) -> Option<u32> {
        self.small().inspect(|_| _ = self.word(&["st", "nd", "rd", "th"]))
    }

    /// A year, and whether it has its century. Without, it is one of 1969 to 2068, as in POSIX.
    fn year(&mut self) -> Option<(u32, bool)> {
        Some(match self.number(&[2, 4])? {
            (year, 4) => (year, true),
            (year @ 69.., _) => (1900 + year, false),
            (year, _) => (2000 + year, false),
        })
    }

    /// The place from 1 among `names` of a word that is one of them, or three letters or more of it.
    fn name(&mut self, names: &[&str]) -> Option<u32> {
        let word = Some(self.run(u8::is_ascii_alphabetic)).filter(|word| word.len() >= 3)?;
        let starts = |name: &&str| name.as_bytes().get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
        let index = names.iter().position(starts)?;
        self.punctuation();
        Some(index as u32 + 1)
    }
}

/// A date as it is written, not yet checked against the calendar.
enum Date {
    Known {
        year: u32,
        month: u32,
        day: u32,
    },
    /// Day and month in an order that the spelling does not give.
    Unordered {
        first: u32,
        second: u32,
        year: u32,
        has_century: bool,
        doubt: Ambiguity,
    },
}

/// A time of day. The default is that of a bare date.
#[derive(Default)]
struct TimeOfDay<'a> {
    /// It counts from midnight, less its offset if it has one.
    time: Timestamp,
    /// The name of a zone that stands in place of an offset.
    zone_name: Option<&'a str>,
}

/// `2024/03/01`, `2024-Mar-01`, `20240301T`
fn year_first(text: &mut Text<'_>) -> Option<Date> {
    let (year, length) = text.number(&[4, 8])?;
    if length == 8 {
        return Some(Date::Known { year: year / 10_000, month: year / 100 % 100, day: year % 100 });
    }
    let separator = text.one_of(b"-/. ")?;
    let month = match text.attempt(|text| text.name(&MONTHS)) {
        Some(month) => month,
        None => text.small().filter(|_| separator != b' ' && text.one_of(&[separator]).is_some())?,
    };
    Some(Date::Known { year, month, day: text.small()? })
}

/// `3/14/2024`, `1.3.2024`, `1. 3. 2024`
fn year_last(text: &mut Text<'_>) -> Option<Date> {
    let first = text.small()?;
    let separator = text.one_of(b"-/.")?;
    text.spaces();
    let second = text.small()?;
    text.one_of(&[separator])?;
    text.spaces();
    let (year, has_century) = text.year()?;
    let doubt = if separator == b'.' { Ambiguity::Dotted } else { Ambiguity::Slashed };
    Some(Date::Unordered { first, second, year, has_century, doubt })
}

/// `1 Mar 2024`, `01-Mar-24`, `01MAR2024`
fn day_then_name(text: &mut Text<'_>) -> Option<Date> {
    let day = text.day()?;
    text.punctuation();
    let month = text.name(&MONTHS)?;
    Some(Date::Known { year: text.year()?.0, month, day })
}

/// `March 1st, 2024`, and `Mar  1 10:00:00 UTC 2024` with the time in the middle.
fn name_then_day<'a>(text: &mut Text<'a>) -> Option<(Date, Option<TimeOfDay<'a>>)> {
    let month = text.name(&MONTHS)?;
    let day = text.day()?;
    text.punctuation();
    let clock = text.attempt(|text| clock(text, Colons::Required, 23));
    text.spaces();
    Some((Date::Known { year: text.year()?.0, month, day }, clock))
}

/// Whether a time of day must have colons. After ISO 8601's `T` it may also be `100000` or `10`.
#[derive(Clone, Copy, PartialEq)]
enum Colons {
    Required,
    Optional,
}

/// `2:05 PM`, `10:00:00.25+02`
fn clock<'a>(text: &mut Text<'a>, colons: Colons, last_hour: u32) -> Option<TimeOfDay<'a>> {
    // The digits, as they are written.
    let compact = colons == Colons::Optional;
    let (number, length) = text.number(if compact { &[1, 2, 4, 6] } else { &[1, 2] })?;
    let mut part = || text.attempt(|text| text.one_of(b":").and_then(|_| text.number(&[2]))).map(|(part, _)| part);
    let (hour, minute, second) = match length {
        6 => (number / 10_000, Some(number / 100 % 100), Some(number % 100)),
        4 => (number / 100, Some(number % 100), None),
        _ => (number, part(), part()),
    };
    let mut nanoseconds = 0;
    if second.is_some() && text.one_of(b".,").is_some() {
        (nanoseconds, text.0) = iso::fraction(text.0)?;
    }

    // The half of the day, if there is one, and the range of each part. `24:00` ends the day.
    text.spaces();
    let half = [["am", "a.m."], ["pm", "p.m."]].iter().position(|words| text.word(words));
    let hour = match half {
        Some(half) if (1..=12).contains(&hour) => hour % 12 + 12 * half as u32,
        None if minute.is_some() || compact => hour,
        _ => return None,
    };
    let minute = minute.unwrap_or(0);
    let second = second.unwrap_or(0);
    if minute > 59 || second > 60 || (hour > last_hour && (hour, minute, second, nanoseconds) != (24, 0, 0, 0)) {
        return None;
    }
    // A leap second stays in its minute, after all the rest of it.
    let (second, nanoseconds) = if second == 60 { (59, 999_999_999) } else { (second, nanoseconds) };
    let offset = text.attempt(offset);
    let seconds = i64::from(hour * 3600 + minute * 60 + second) - offset.unwrap_or(0);
    let zone_name = if offset.is_none() { text.attempt(zone_name) } else { None };
    Some(TimeOfDay { time: Timestamp { seconds, nanoseconds, has_time: true, zoned: offset.is_some() }, zone_name })
}

/// `CET`, `(CET)` or `[Europe/Paris]`
fn zone_name<'a>(text: &mut Text<'a>) -> Option<&'a str> {
    text.spaces();
    text.one_of(b"[(");
    let name = text.run(|byte| byte.is_ascii_alphanumeric() || b"/_+-".contains(byte));
    text.one_of(b"])");
    std::str::from_utf8(name).ok().filter(|name| name.len() > 2 && name.starts_with(char::is_alphabetic))
}

/// `Z`, `UTC`, `+02`, `-0530`, `GMT+1`, `+00:53:28`
/// Gives seconds east of Greenwich.
fn offset(text: &mut Text<'_>) -> Option<i64> {
    text.spaces();
    let named = text.word(&["utc", "gmt", "z"]);
    let Some(sign) = text.one_of(b"+-") else {
        skip_bracketed_name(text);
        return named.then_some(0);
    };
    let (number, length) = text.number(&[1, 2, 4])?;
    let mut part = || text.one_of(b":").map_or(Some(0), |_| Some(text.number(&[2])?.0).filter(|&part| part < 60));
    let (hours, minutes, seconds) =
        if length == 4 { (number / 100, number % 100, 0) } else { (number, part()?, part()?) };
    let offset = iso::offset(sign, hours, minutes)? + i64::from(seconds) * if sign == b'-' { -1 } else { 1 };
    // The zone's name adds nothing to its offset.
    skip_bracketed_name(text);
    if text.0.len() > 2 && text.0.iter().all(u8::is_ascii_uppercase) {
        text.0 = &[];
    }
    Some(offset)
}

/// Takes spaces, and the rest if it is in brackets: `[UTC]`, `[Europe/Paris][u-ca=iso8601]`, `(CET)`.
fn skip_bracketed_name(text: &mut Text<'_>) {
    text.spaces();
    if matches!(text.0, [b'[', .., b']'] | [b'(', .., b')']) {
        text.0 = &[];
    }
}

/// What follows a date.
fn time_of_day(mut text: Text<'_>) -> Result<TimeOfDay<'_>, Flaw> {
    if text.0.is_empty() {
        return Ok(TimeOfDay::default());
    }
    let colons = if text.one_of(b"Tt").is_some() { Colons::Optional } else { Colons::Required };
    if colons == Colons::Required && !text.word(&[" at ", ", ", " - ", " ", "_", ":", "\u{a0}"]) {
        return Err(UNKNOWN_TIME);
    }
    text.spaces();
    let clock = clock(&mut text, colons, 23).ok_or(UNKNOWN_TIME)?;
    match text.0.first() {
        None => Ok(clock),
        Some(byte) if byte.is_ascii_alphabetic() => Err(ZONE_NAME),
        Some(_) => Err(UNKNOWN_TIME),
    }
}

/// `06:00` or `2:05 PM`, and `25:10:00` as timetables write the night after a day.
fn bare_clock(mut text: Text<'_>) -> Option<Value> {
    let TimeOfDay { time, zone_name } = clock(&mut text, Colons::Required, 99)?;
    (text.0.is_empty() && !time.zoned && zone_name.is_none()).then_some(Value::Clock(time))
}

/// `2024-03`, `2024/03`, `03/2024`, `Mar 2024` or `2024-Mar`
fn bare_month(mut text: Text<'_>) -> Option<Value> {
    let month = |text: &mut Text<'_>| text.attempt(|text| text.name(&MONTHS)).or_else(|| Some(text.number(&[2])?.0));
    let year = |text: &mut Text<'_>| Some(text.number(&[4])?.0);
    let (year, month) = match text.attempt(year) {
        Some(year) => (year, text.one_of(b"-/").and_then(|_| month(&mut text))?),
        None => {
            let month = month(&mut text)?;
            text.one_of(b"-/");
            (year(&mut text)?, month)
        }
    };
    let first = Timestamp { seconds: days(year, month, 1)? * DAY, ..Timestamp::default() };
    let length = (28..=31).rfind(|&day| days(year, month, day.into()).is_some())?;
    text.0.is_empty().then_some(Value::Month(first, length))
}

/// `None` if the cell is no time of day and no month, and does not start with a date.
pub(super) fn read(cell: &[u8], zone: Option<&TimeZone>) -> Option<Result<CellReading, Flaw>> {
    let mut text = Text(cell);
    text.attempt(|text| text.name(&WEEKDAYS));
    let date = text.attempt(year_first).or_else(|| text.attempt(year_last)).or_else(|| text.attempt(day_then_name));
    let Some((date, clock)) = date.map(|date| (date, None)).or_else(|| name_then_day(&mut text)) else {
        return bare_clock(Text(cell)).or_else(|| bare_month(Text(cell))).map(|value| Ok(CellReading::Sure(value)));
    };
    if clock.is_some() && !text.0.is_empty() {
        return None;
    }
    Some(clock.map_or_else(|| time_of_day(text), Ok).and_then(|clock| {
        let local = reading(date, clock.time).ok_or(NO_SUCH_DATE)?;
        let Some(name) = clock.zone_name else { return Ok(local) };
        let flaw = if zone.is_some() && !name.contains('/') { OTHER_ZONE } else { ZONE_NAME };
        local.map_times(|time| zone::named_instant(name, zone, time)).ok_or(flaw)
    }))
}

/// `None` if the calendar has no such date in either order.
fn reading(date: Date, time: Timestamp) -> Option<CellReading> {
    let value = |year, month, day| {
        let seconds = days(year, month, day)? * DAY + time.seconds;
        Some(Value::Timestamp(Timestamp { seconds, ..time }))
    };
    match date {
        Date::Known { year, month, day } => value(year, month, day).map(CellReading::Sure),
        Date::Unordered { first, second, year, has_century, doubt } => {
            let day_first = value(year, second, first);
            let month_first = value(year, first, second);
            match [day_first, month_first] {
                [None, None] => None,
                [None, Some(value)] => Some(CellReading::Proof(value, MONTH_FIRST)),
                // `14/03/24` proves nothing, since it may start with its year.
                [Some(value), None] if has_century || doubt == Ambiguity::Dotted => {
                    Some(CellReading::Proof(value, DAY_FIRST))
                }
                [Some(value), _] if first == second && has_century => Some(CellReading::Sure(value)),
                values => Some(CellReading::Either(doubt, values)),
            }
        }
    }
}
