//! Dates, times and durations as counts of ticks.

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, Int64Array};
use arrow_schema::DataType;

use super::{ArrowResult, cast};
use crate::columns::Mark;
use crate::formats::typed::places;

/// A day has so many seconds.
pub(super) const DAY: i64 = 86_400;

/// What a column's ticks count.
#[derive(Clone, Copy)]
pub(super) enum Clock {
    /// Days since 1970, of `ticks_per_day` each.
    Date { ticks_per_day: i64 },
    /// Since 1970, in units of `10^-places` seconds.
    Timestamp { places: u32, zoned: bool },
    /// A duration or a time of day, in units of `10^-places` seconds.
    Span { places: u32 },
}

/// A column of dates, times or durations, widened to 64 bits.
pub(super) struct Ticks {
    pub clock: Clock,
    pub counts: Int64Array,
    /// The greatest count that the column's own width holds.
    greatest: i64,
}

impl Ticks {
    /// `None` for an array of any other type.
    pub fn of(array: &dyn Array) -> ArrowResult<Option<Self>> {
        let clock = match array.data_type() {
            DataType::Date32 => Clock::Date { ticks_per_day: 1 },
            DataType::Date64 => Clock::Date { ticks_per_day: DAY * 1_000 },
            DataType::Timestamp(unit, zone) => Clock::Timestamp { places: places(unit), zoned: zone.is_some() },
            DataType::Time32(unit) | DataType::Time64(unit) | DataType::Duration(unit) => {
                Clock::Span { places: places(unit) }
            }
            _ => return Ok(None),
        };
        let (counts, greatest) = match array.data_type().primitive_width() {
            Some(4) => (cast(&cast(array, &DataType::Int32)?, &DataType::Int64)?, i32::MAX.into()),
            _ => (cast(array, &DataType::Int64)?, i64::MAX),
        };
        Ok(Some(Self { clock, counts: counts.as_primitive::<Int64Type>().clone(), greatest }))
    }

    /// Writes a date or a timestamp as Arrow would in UTC, unless its year has other than four digits.
    #[inline]
    pub fn push_iso(&self, row: usize, out: &mut Vec<u8>) -> bool {
        let count = self.counts.value(row);
        let split = |second: i64| (count.div_euclid(second), count.rem_euclid(second) * (1_000_000_000 / second));
        // With a constant in each arm, the divisions become multiplications.
        let (seconds, nanoseconds) = match self.clock {
            _ if self.mark(count) != Mark::Finite => return false,
            Clock::Span { .. } => return false,
            Clock::Date { ticks_per_day } => (midnight(count, ticks_per_day), 0),
            Clock::Timestamp { places: 0, .. } => split(1),
            Clock::Timestamp { places: 3, .. } => split(1_000),
            Clock::Timestamp { places: 6, .. } => split(1_000_000),
            Clock::Timestamp { .. } => split(1_000_000_000),
        };
        let time = jiff::Timestamp::from_second(seconds).map(|instant| jiff::tz::Offset::UTC.to_datetime(instant));
        let Some(time) = time.ok().filter(|time| time.year() >= 0) else { return false };

        let mut text = *b"0000-00-00T00:00:00.000000000";
        let mut put = |digits: std::ops::Range<usize>, mut number: u32| {
            for digit in text[digits].iter_mut().rev() {
                *digit = b'0' + (number % 10) as u8;
                number /= 10;
            }
        };
        put(0..4, time.year() as u32);
        put(5..7, time.month() as u32);
        put(8..10, time.day() as u32);
        put(11..13, time.hour() as u32);
        put(14..16, time.minute() as u32);
        put(17..19, time.second() as u32);
        if nanoseconds != 0 {
            put(20..29, nanoseconds as u32);
        }
        let length = match nanoseconds {
            _ if matches!(self.clock, Clock::Date { .. }) => 10,
            0 => 19,
            _ if nanoseconds % 1_000_000 == 0 => 23,
            _ if nanoseconds % 1_000 == 0 => 26,
            _ => 29,
        };
        let end = out.len() + length;
        out.extend_from_slice(&text);
        out.truncate(end);
        out.extend(matches!(self.clock, Clock::Timestamp { zoned: true, .. }).then_some(b'Z'));
        true
    }

    /// Without a branch for each row. A sentinel has the highest bit that `greatest` has, or lacks it if it is
    /// negative.
    pub fn may_have_sentinels(&self) -> bool {
        self.counts.values().iter().fold(0, |bits, count| bits | (count ^ count >> 63)) > self.greatest / 2
    }

    /// Some counts are sentinels, which stand for no moment. DuckDB writes `infinity` as the greatest count, and
    /// `-infinity` as its negative. NumPy's `NaT` is the least count.
    #[inline]
    pub fn mark(&self, count: i64) -> Mark {
        match count {
            i64::MIN => Mark::Missing,
            _ if count.abs() != self.greatest => Mark::Finite,
            _ if count < 0 => Mark::Below,
            _ => Mark::Above,
        }
    }
}

/// The seconds from 1970 to the midnight that starts the date.
pub(super) fn midnight(count: i64, ticks_per_day: i64) -> i64 {
    if ticks_per_day == 1 { count * DAY } else { count.div_euclid(ticks_per_day) * DAY }
}
