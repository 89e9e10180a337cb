//! Windows of time, which begin where the clocks of a zone say so. All times are nanoseconds since 1970.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::columns::push_timestamp;
use crate::exec::operators::cover::WindowWidth;
use crate::files::run::axis::{DAY, SECOND};

const FIRST_MONDAY: i128 = 4 * DAY;
/// The calendar repeats every 400 years.
const CYCLE: i128 = 146_097 * DAY;
const MONTHS_IN_CYCLE: i128 = 400 * 12;

/// The reading of a clock at the start of a `month`, which is counted from January of the year 0.
fn start_of_month(month: i128) -> i128 {
    let in_cycle = month.rem_euclid(MONTHS_IN_CYCLE);
    let first_day = jiff::civil::date((in_cycle / 12) as i16, (in_cycle % 12) as i8 + 1, 1);
    first_day.duration_since(jiff::civil::date(1970, 1, 1)).as_nanos() + month.div_euclid(MONTHS_IN_CYCLE) * CYCLE
}

#[derive(Clone)]
pub(super) struct Zone(TimeZone);

/// Changes of clocks are at whole seconds. The days beyond the range of [`Timestamp`] have none.
fn timestamp(seconds: i128) -> Timestamp {
    let seconds = seconds.clamp(Timestamp::MIN.as_second().into(), Timestamp::MAX.as_second().into());
    Timestamp::from_second(seconds as i64).unwrap_or_default()
}

impl Zone {
    /// `None` for UTC, whose windows need no zone.
    pub fn new(zone: TimeZone) -> Option<Self> {
        (!zone.to_fixed_offset().is_ok_and(|offset| offset.is_zero())).then_some(Self(zone))
    }

    /// Writes an instant as its clocks show it, with their offset.
    pub fn push(&self, out: &mut Vec<u8>, instant: i128) {
        let offset = self.offset_at(instant);
        push_timestamp(out, instant + offset, false, false);
        let sign = if offset < 0 { '-' } else { '+' };
        let seconds = offset.abs() / SECOND;
        // Writing to a vector cannot fail.
        _ = write!(out, "{sign}{:02}:{:02}", seconds / 3600, seconds / 60 % 60);
        if seconds % 60 != 0 {
            _ = write!(out, ":{:02}", seconds % 60);
        }
    }

    /// How far its clocks are ahead of UTC.
    fn offset_at(&self, instant: i128) -> i128 {
        i128::from(self.0.to_offset(timestamp(instant.div_euclid(SECOND))).seconds()) * SECOND
    }

    fn change_after(&self, instant: i128) -> Option<i128> {
        let change = self.0.following(timestamp(instant.div_euclid(SECOND))).next()?;
        Some(change.timestamp().as_nanosecond())
    }

    /// The last change that is no later than `instant`.
    fn change_until(&self, instant: i128) -> Option<i128> {
        let change = self.0.preceding(timestamp(instant.div_euclid(SECOND) + 1)).next()?;
        Some(change.timestamp().as_nanosecond())
    }
}

/// Cuts time into periods. A window lasts while the clocks show one period, so a day may have 23 or 25 hours.
pub(super) struct Calendar {
    pub width: i128,
    /// Periods are so many months, and `width` is only about what they last.
    pub months: Option<u16>,
    /// `None` for UTC, and for times that have no zone.
    pub zone: Option<Zone>,
}

impl Calendar {
    pub fn of_months(months: u16, zone: Option<Zone>) -> Self {
        Self { width: i128::from(months) * 30 * DAY, months: Some(months), zone }
    }

    /// The readings of a clock that are in one period with `reading`. Weeks begin on Monday, and months are counted
    /// from the year 0, so that quarters and years begin in January.
    fn period(&self, reading: i128) -> Range<i128> {
        if let Some(months) = self.months.map(i128::from) {
            let estimate = (reading * MONTHS_IN_CYCLE).div_euclid(CYCLE) + 1970 * 12;
            let month =
                (estimate - 1..=estimate + 1).rfind(|&month| start_of_month(month) <= reading).unwrap_or(estimate);
            let first = month - month.rem_euclid(months);
            return start_of_month(first)..start_of_month(first + months);
        }
        let origin = if self.width % (7 * DAY) == 0 { FIRST_MONDAY } else { 0 };
        let start = reading - (reading - origin).rem_euclid(self.width);
        start..start + self.width
    }

    pub fn into_windows(self) -> WindowWidth {
        WindowWidth::Calendar { units: self.width as u128, periods: Arc::new(move |instant| self.window_at(instant)) }
    }

    fn window_at(&self, instant: i128) -> Range<i128> {
        let Some(zone) = &self.zone else { return self.period(instant) };
        let period = self.period(instant + zone.offset_at(instant));
        self.start(zone, instant, period.start)..self.end(zone, instant, period.end)
    }

    /// Whether a window begins at a `change` of the clocks. An hour that they repeat is a window of its own.
    fn is_edge(&self, zone: &Zone, change: i128) -> bool {
        let reading = change + zone.offset_at(change);
        let period = self.period(reading);
        !period.contains(&(change - 1 + zone.offset_at(change - 1))) || (self.width < DAY && period.start == reading)
    }

    /// Goes back from `instant` until the clocks show `reading`, or jump into its period.
    fn start(&self, zone: &Zone, mut instant: i128, reading: i128) -> i128 {
        loop {
            let start = reading - zone.offset_at(instant);
            match zone.change_until(instant).filter(|&change| change >= start) {
                None => return start,
                Some(change) if self.is_edge(zone, change) => return change,
                Some(change) => instant = change - 1,
            }
        }
    }

    /// Goes on from `instant` until the clocks show `reading`, or jump out of the period before it.
    fn end(&self, zone: &Zone, mut instant: i128, reading: i128) -> i128 {
        loop {
            let end = reading - zone.offset_at(instant);
            match zone.change_after(instant).filter(|&change| change <= end) {
                None => return end,
                Some(change) if self.is_edge(zone, change) => return change,
                Some(change) => instant = change,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The hours of three windows, from `first` on.
    fn hours(zone: &str, first: &str, width_in_hours: i128) -> Vec<f64> {
        let calendar = Calendar {
            months: None,
            width: width_in_hours * 3600 * SECOND,
            zone: Some(Zone(TimeZone::get(zone).unwrap())),
        };
        let mut start = first.parse::<Timestamp>().unwrap().as_nanosecond();
        let next = |_| {
            let window = calendar.window_at(start);
            assert_eq!(window.start, start);
            assert_eq!(calendar.window_at(window.end - 1), window);
            start = window.end;
            (window.end - window.start) as f64 / 3600e9
        };
        (0..3).map(next).collect()
    }

    #[test]
    fn windows_follow_the_clocks_across_their_changes() {
        assert_eq!(hours("America/New_York", "2024-03-09T00:00-05", 24), [24.0, 23.0, 24.0]);
        assert_eq!(hours("America/New_York", "2024-11-02T00:00-04", 24), [24.0, 25.0, 24.0]);
        assert_eq!(hours("America/New_York", "2024-11-03T00:00-04", 1), [1.0; 3]);
        assert_eq!(hours("America/New_York", "2024-11-03T00:00-04", 2), [3.0, 2.0, 2.0]);
        assert_eq!(hours("America/New_York", "2024-03-10T00:00-05", 2), [2.0, 1.0, 2.0]);
        assert_eq!(hours("Europe/Paris", "2024-03-18T00:00+01", 168), [168.0, 167.0, 168.0]);
        // Midnight is skipped, is repeated, and is put back to the day before.
        assert_eq!(hours("America/Havana", "2024-03-09T00:00-05", 24), [24.0, 23.0, 24.0]);
        assert_eq!(hours("America/Havana", "2024-11-02T00:00-04", 24), [24.0, 25.0, 24.0]);
        assert_eq!(hours("America/Santiago", "2024-04-05T00:00-03", 24), [24.0, 25.0, 24.0]);
        assert_eq!(hours("Australia/Lord_Howe", "2024-04-07T00:00+11", 1), [1.0, 1.5, 1.0]);
    }
}
