//! The fast way for dates and times as programs write them: `2024-03-01[T10:00:00[.5][Z|+02:00]]`.
//!
//! Whatever is not read here goes to the general reader, which gives the same values.

use super::calendar::{DAY, days};
use super::digits::above_nine;
use super::value::Timestamp;

/// If `text` has a digit wherever `pattern` has a zero and equals it elsewhere: at each digit, the
/// two-digit number that starts there.
#[inline(always)]
pub(super) fn pairs(text: &[u8; 8], pattern: &[u8; 8]) -> Option<[u8; 8]> {
    let fixed = u64::from_le_bytes(pattern.map(|byte| if byte == b'0' { 0 } else { 0xff }));
    let digits = u64::from_le_bytes(*text) ^ u64::from_le_bytes(*pattern);
    (above_nine(digits) | digits & fixed == 0).then(|| (digits * 10 + (digits >> 8)).to_le_bytes())
}

#[inline(always)]
fn two_digits(tens: u8, ones: u8) -> Option<u32> {
    let tens = tens.wrapping_sub(b'0');
    let ones = ones.wrapping_sub(b'0');
    (tens < 10 && ones < 10).then(|| u32::from(tens * 10 + ones))
}

/// The date of the cell before, which in a log is nearly always that of the next too.
#[derive(Clone, Copy)]
pub(crate) struct LastDate {
    year_and_month: [u8; 8],
    day: [u8; 2],
    midnight: i64,
}

impl LastDate {
    pub const EPOCH: Self = Self { year_and_month: *b"1970-01-", day: *b"01", midnight: 0 };

    #[inline(always)]
    fn midnight_of(&mut self, year_and_month: [u8; 8], day: [u8; 2]) -> Option<i64> {
        if (year_and_month != self.year_and_month) | (day != self.day) {
            let [century, _, year, _, _, month, ..] = pairs(&year_and_month, b"0000-00-")?.map(u32::from);
            let midnight = days(century * 100 + year, month, two_digits(day[0], day[1])?)? * DAY;
            *self = Self { year_and_month, day, midnight };
        }
        Some(self.midnight)
    }
}

/// `None` if the cell is not of just this form, or not a time of the calendar.
#[inline(always)]
pub(crate) fn read(cell: &[u8]) -> Option<Timestamp> {
    read_after(cell, &mut { LastDate::EPOCH })
}

/// The same, for one of many cells.
#[inline(always)]
pub(crate) fn read_after(cell: &[u8], last: &mut LastDate) -> Option<Timestamp> {
    let (&year_and_month, rest) = cell.split_first_chunk()?;
    let (&day, rest) = rest.split_first_chunk()?;
    let midnight = last.midnight_of(year_and_month, day)?;
    let (clock, rest) = match rest {
        [] => return Some(Timestamp { seconds: midnight, ..Timestamp::default() }),
        [b'T' | b' ', rest @ ..] => rest.split_first_chunk()?,
        _ => return None,
    };
    let [hour, _, _, minute, _, _, second, _] = pairs(clock, b"00:00:00")?.map(i64::from);
    if hour > 23 || minute > 59 || second > 59 {
        return None;
    }
    let seconds = midnight + hour * 3600 + minute * 60 + second;
    if rest.is_empty() {
        return Some(Timestamp { seconds, nanoseconds: 0, has_time: true, zoned: false });
    }
    let (nanoseconds, rest) = match rest {
        [b'.', rest @ ..] => fraction(rest)?,
        _ => (0, rest),
    };
    let offset = match *rest {
        [] | [b'Z'] => 0,
        [sign, a, b] => offset(sign, two_digits(a, b)?, 0)?,
        [sign, a, b, b':', c, d] => offset(sign, two_digits(a, b)?, two_digits(c, d)?)?,
        _ => return None,
    };
    Some(Timestamp { seconds: seconds - offset, nanoseconds, has_time: true, zoned: !rest.is_empty() })
}

/// The nanoseconds in the digits after a decimal mark, and what follows them. Digits after the ninth are dropped.
#[inline(always)]
pub(super) fn fraction(text: &[u8]) -> Option<(u32, &[u8])> {
    const SCALES: [u32; 9] = [100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1_000, 100, 10, 1];
    let mut nanoseconds = 0;
    let mut length = 0;
    while let Some(digit @ b'0'..=b'9') = text.get(length) {
        nanoseconds += u32::from(digit - b'0') * SCALES.get(length).unwrap_or(&0);
        length += 1;
    }
    (length > 0).then(|| (nanoseconds, &text[length..]))
}

/// Seconds east of Greenwich.
#[inline(always)]
pub(super) fn offset(sign: u8, hours: u32, minutes: u32) -> Option<i64> {
    let seconds = (hours < 24 && minutes < 60).then(|| i64::from(hours * 3600 + minutes * 60))?;
    match sign {
        b'+' => Some(seconds),
        b'-' => Some(-seconds),
        _ => None,
    }
}
