//! What the caller has said about dates: their form and their time zone.

use jiff::civil::date;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::TimeZone;

use super::calendar::{DAY, days};
use super::elapsed::{self, SECOND};
use super::read::read_in;
use super::value::{CellReading, DAY_FIRST, Flaw, MONTH_FIRST, Style, Timestamp};
use super::words::trim;
use super::zone;
use crate::error::{Error, Result};

/// `--date-format` and `--timezone`.
#[derive(Clone, Debug, Default)]
pub(crate) struct DateRules {
    /// In the notation of `strptime`.
    pattern: Option<String>,
    /// The pattern makes dates of cells that would be numbers, as `%Y%m%d` and `%s` do.
    pub numeric: bool,
    /// Whether the day or the month comes first, if the caller has said.
    pub order: Option<Style>,
    /// The pattern starts with a year of two digits.
    short_year_first: bool,
    /// The name of a zone that the pattern takes is an abbreviation, as with `%Z`.
    abbreviates: bool,
    zone: Option<TimeZone>,
}

impl DateRules {
    pub fn new(format: Option<&str>, zone: Option<&str>) -> Result<Self> {
        let rules = Self { zone: zone.map(zone::find).transpose()?, ..Self::default() };
        let Some(format) = format else { return Ok(rules) };
        if let Some(order) = ["dmy", "mdy"].iter().position(|name| format.eq_ignore_ascii_case(name)) {
            return Ok(Self { order: Some([DAY_FIRST, MONTH_FIRST][order]), ..rules });
        }
        // jiff would let `%y` overwrite the century, and reads the name of a zone only as `%Q`.
        let parts = || format.split("%%");
        let pattern: Vec<_> = parts().map(|part| part.replace("%C%y", "%Y").replace("%Z", "%Q")).collect();
        let abbreviates = parts().any(|part| part.contains("%Z"));
        let rules = Self { pattern: Some(pattern.join("%%")), abbreviates, ..rules };

        // What the pattern is like shows in a date whose year, month and day all differ.
        let example = date(2001, 11, 22).at(10, 0, 0, 0).to_zoned(TimeZone::UTC);
        let example = example.and_then(|example| strtime::format(format, &example));
        let Some(example) = example.ok().filter(|example| rules.by_pattern(example.as_bytes()).is_some()) else {
            return Err(Error::Usage(format!(
                "--date-format {format:?} does not describe a date: give dmy, mdy or a pattern such as \"%d/%m/%Y %H:%M\""
            )));
        };
        // Cells that the pattern does not fit, such as those with a time of day, keep its order.
        let order = match example.get(..2) {
            Some("22") => Some(DAY_FIRST),
            Some("11") => Some(MONTH_FIRST),
            _ => None,
        };
        let numeric = example.parse::<f64>().is_ok();
        let short_year_first = example.starts_with("01");
        Ok(Self { numeric, order, short_year_first, ..rules })
    }

    /// Whether a date that does not fit the pattern starts as if it did. Read as usual, `24.03.30`
    /// would be in 2030.
    pub fn is_misled_by(&self, cell: &[u8]) -> bool {
        let has_long_year = || {
            let before_clock = cell.split(|&byte| byte == b':').next().unwrap_or(cell);
            before_clock.windows(4).any(|run| run.iter().all(u8::is_ascii_digit))
        };
        self.short_year_first && matches!(trim(cell), [b'0'..=b'9', b'0'..=b'9', ..]) && !has_long_year()
    }

    pub fn has_pattern(&self) -> bool {
        self.pattern.is_some()
    }

    pub fn has_zone(&self) -> bool {
        self.zone.is_some()
    }

    /// What the text of a cell says, the abbreviations of the zone being known.
    pub fn read(&self, cell: &[u8]) -> std::result::Result<CellReading, Flaw> {
        read_in(cell, self.zone.as_ref())
    }

    /// The cell's value, if there is a pattern and it fits.
    pub fn by_pattern(&self, cell: &[u8]) -> Option<Timestamp> {
        let pattern = self.pattern.as_ref()?;
        // Programs leave out a fraction that is zero.
        let in_whole_seconds = || BrokenDownTime::parse("%s", trim(cell)).ok().filter(|_| pattern == "%s.%f");
        let parts = BrokenDownTime::parse(pattern, trim(cell)).ok().or_else(in_whole_seconds)?;
        if let Some(whole) = parts.timestamp() {
            // `-0.5` has its sign in the text alone.
            let has_minus = || trim(cell).starts_with(b"-") && pattern.starts_with("%s");
            let is_negative = whole.as_second() < 0 || (whole.as_second() == 0 && has_minus());
            let fraction = parts.subsec_nanosecond().unwrap_or(0) as u32;
            let (seconds, nanoseconds) = if is_negative && fraction > 0 {
                (whole.as_second() - 1, 1_000_000_000 - fraction)
            } else {
                (whole.as_second(), fraction)
            };
            return Some(Timestamp { seconds, nanoseconds, has_time: true, zoned: true });
        }
        let civil = parts.to_datetime().ok()?;
        let offset = parts.offset();
        // `%Y` takes the 24 of `1/3/24` for the year 24.
        if civil.year() < 1000 && !String::from_utf8_lossy(cell).contains(&format!("{:04}", civil.year())) {
            return None;
        }
        let midnight = days(u32::try_from(civil.year()).ok()?, civil.month() as u32, civil.day() as u32)? * DAY;
        let clock = i64::from(civil.hour()) * 3600 + i64::from(civil.minute()) * 60 + i64::from(civil.second());
        let time = Timestamp {
            seconds: midnight + clock - offset.map_or(0, |offset| i64::from(offset.seconds())),
            nanoseconds: civil.subsec_nanosecond() as u32,
            has_time: parts.hour().is_some() || offset.is_some(),
            zoned: offset.is_some(),
        };
        match parts.iana_time_zone().filter(|_| !time.zoned) {
            Some(name) if !self.abbreviates => Some(zone::instant(&zone::find(name).ok()?, time)),
            Some(name) => zone::named_instant(name, self.zone.as_ref(), time),
            None => Some(time),
        }
    }

    pub fn zone(&self) -> Option<&TimeZone> {
        self.zone.as_ref()
    }

    /// The start of the day that is so many `days` after the one that starts at `midnight`. Both are nanoseconds since
    /// 1970.
    pub fn later_midnight(&self, midnight: i128, days: u8) -> i128 {
        let later = midnight + i128::from(days) * elapsed::DAY;
        let Some(zone) = &self.zone else { return later };
        i128::from(zone::next_midnight(zone, ((later - elapsed::DAY / 2) / SECOND) as i64)) * SECOND
    }

    /// Makes an instant of a wall-clock reading, if there is a zone.
    #[inline]
    pub fn localised(&self, time: Timestamp) -> Timestamp {
        match &self.zone {
            Some(zone) if !time.zoned => zone::instant(zone, time),
            _ => time,
        }
    }
}
