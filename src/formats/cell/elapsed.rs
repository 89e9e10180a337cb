//! Lengths of time, in exact nanoseconds. A day is 24 hours. What is finer than a nanosecond is rounded.

use jiff::SpanRelativeTo;
use jiff::fmt::temporal::SpanParser;

use super::value::{Flaw, Timestamp, Value};
use super::words::{sign, split_run, trim};
use super::{digits, iso, number};
use crate::columns::{Amount, Exact, POWERS_OF_TEN};

pub(crate) const SECOND: i128 = 1_000_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
pub(crate) const DAY: i128 = 24 * HOUR;
const WEEK: i128 = 7 * DAY;
/// More than lies between any two dates, and so little that sums of durations cannot overflow.
const LONGEST: i128 = 1 << 96;

pub(crate) const NO_DURATION: Flaw = "is not a duration such as 90, 01:30:00, 2-01:30:00, PT90M, 1h30m or 250ms";
const NO_AMOUNT: Flaw = "is neither a number nor a duration such as 01:30:00, PT90M, 1h30m or 250ms";
const NO_FIXED_LENGTH: Flaw = "counts months or years, which have no fixed length";
const TWO_PARTS: Flaw = "may be hours and minutes or minutes and seconds: write all three";
const TOO_LONG: Flaw = "is too long a duration";

/// A number with a point for its decimal mark, or else a duration.
pub(crate) fn amount(text: &[u8]) -> Result<Amount, Flaw> {
    let text = trim(text);
    match number::with_point(text) {
        Some(number) => Ok(Amount::number(number)),
        None => {
            spelled(text).map(Amount::nanoseconds).map_err(|flaw| if flaw == NO_DURATION { NO_AMOUNT } else { flaw })
        }
    }
}

/// The nanoseconds in a duration that spells its unit. It may be negative.
///
/// It is written as on a clock (`01:30:00`, `2-01:30:00`, `2 days 01:30:00`), as in ISO 8601
/// (`PT90M`), or with units (`1h30m`, `250 ms`).
pub(crate) fn spelled(text: &[u8]) -> Result<i128, Flaw> {
    let (negative, text) = sign(text);
    let size = match text {
        [b'P' | b'p', ..] => iso_8601(text),
        _ => with_units(text),
    }?;
    if size > LONGEST {
        return Err(TOO_LONG);
    }
    Ok(if negative { -size } else { size })
}

/// The time of day that a typed cell has as a number of seconds.
pub(crate) fn clock_of_seconds(value: Value) -> Result<Value, Flaw> {
    let Some(seconds) = number::as_exact(value) else { return Ok(value) };
    Timestamp::within_years(nanoseconds(seconds, SECOND)?).map(Value::Clock).ok_or(TOO_LONG)
}

/// `count` times `unit` nanoseconds.
#[inline]
pub(crate) fn nanoseconds(count: Exact, unit: i128) -> Result<i128, Flaw> {
    match quick_nanoseconds(count, unit as i64) {
        Some(total) => Ok(total.into()),
        None => rounded_nanoseconds(count, unit),
    }
}

/// The fast way for [`nanoseconds`], for counts that need neither rounding nor more than 64 bits.
#[inline(always)]
pub(crate) fn quick_nanoseconds(count: Exact, unit: i64) -> Option<i64> {
    let digits = i64::try_from(count.digits).ok()?;
    match count.exponent {
        0 => digits.checked_mul(unit),
        -9..0 if unit == SECOND as i64 => digits.checked_mul(POWERS_OF_TEN[(9 + count.exponent) as usize] as i64),
        -9..0 => {
            let scale = POWERS_OF_TEN[usize::from(count.exponent.unsigned_abs())] as i64;
            digits.checked_mul(unit / scale).filter(|_| unit % scale == 0)
        }
        _ => None,
    }
}

/// The fast way for `bytes[start..end]`, if it is plain digits with up to nine after a point.
#[inline(always)]
pub(crate) fn quick_count(bytes: &[u8], start: usize, end: usize) -> Option<Exact> {
    let whole = |end| digits::integer(bytes, start, end).filter(|_| bytes[start] != b'-');
    if let Some(digits) = whole(end) {
        return Some(Exact { digits: digits.into(), exponent: 0 });
    }
    let mut fraction = 0;
    let mut scale = 1;
    for (places, &byte) in bytes[start..end].iter().rev().take(10).enumerate() {
        if byte == b'.' && places > 0 {
            let digits = whole(end - places - 1)?.checked_mul(scale)?.checked_add(fraction)?;
            return Some(Exact { digits: digits.into(), exponent: -(places as i16) });
        }
        fraction += scale * i64::from(byte.checked_sub(b'0').filter(|&digit| digit < 10)?);
        scale *= 10;
    }
    None
}

/// The fast way for `01:30:00` and `2-01:30:00`.
#[inline(always)]
pub(crate) fn quick_clock(cell: &[u8]) -> Option<i64> {
    let (days, clock) = cell.split_last_chunk()?;
    let [hours, _, _, minutes, _, _, seconds, _] = iso::pairs(clock, b"00:00:00")?.map(i64::from);
    let days = match *days {
        [] => 0,
        [ones @ b'0'..=b'9', b'-'] => i64::from(ones - b'0'),
        _ => return None,
    };
    (minutes < 60 && seconds < 60).then(|| (((days * 24 + hours) * 60 + minutes) * 60 + seconds) * SECOND as i64)
}

fn rounded_nanoseconds(count: Exact, unit: i128) -> Result<i128, Flaw> {
    let Exact { mut digits, mut exponent } = count;
    // Digits that do not fit beside the unit's are far below a nanosecond, or the product is too long anyway.
    while exponent < 0 && digits.checked_mul(unit).is_none() {
        digits /= 10;
        exponent += 1;
    }
    let product = digits.checked_mul(unit).ok_or(TOO_LONG)?;
    let scale = 10_i128.checked_pow(exponent.unsigned_abs().into());
    let total = match scale {
        _ if product == 0 => Some(0),
        Some(scale) if exponent < 0 => Some(product / scale + product % scale / (scale / 2)),
        Some(scale) => product.checked_mul(scale),
        None => (exponent < 0).then_some(0),
    };
    total.filter(|total| (-LONGEST..=LONGEST).contains(total)).ok_or(TOO_LONG)
}

/// `P1DT2H30M`. XML Schema writes all parts, as in `P0Y0M1DT0H0M0S`.
fn iso_8601(text: &[u8]) -> Result<i128, Flaw> {
    let Ok(span) = SpanParser::new().parse_span(text) else {
        // jiff has no fractions of days and weeks.
        return if matches!(text.last(), Some(b'D' | b'd' | b'W' | b'w')) {
            with_units(&text[1..])
        } else {
            Err(NO_DURATION)
        };
    };
    span.to_duration(SpanRelativeTo::days_are_24_hours()).map(|length| length.as_nanos()).or(Err(NO_FIXED_LENGTH))
}

/// `1h30m` or `1 hour, 30 minutes`, where a clock's reading may stand for all that is below days.
fn with_units(mut text: &[u8]) -> Result<i128, Flaw> {
    let mut total = 0;
    // Units have to fall, so that there are few parts.
    let mut last_unit = i128::MAX;
    loop {
        let (count, rest) = split_run(text, |byte| byte.is_ascii_digit() || *byte == b'.');
        let count = number::with_point(count).ok_or(NO_DURATION)?;
        let (name, rest) = match rest {
            [b':', ..] if last_unit > HOUR => return Ok(total + clock(text, last_unit == DAY)?),
            // Slurm writes `2-01:30:00`.
            [b'-', rest @ ..] if count.exponent == 0 && rest.contains(&b':') => (&b"d"[..], rest),
            _ => split_run(rest.trim_ascii_start(), |byte| byte.is_ascii_alphabetic() || !byte.is_ascii()),
        };
        match unit_named(name) {
            // Some databases write all parts of an interval: `0 years 0 mons 1 days`.
            Err(NO_FIXED_LENGTH) if count.digits == 0 => {}
            Ok(unit) if unit >= last_unit => return Err(NO_DURATION),
            unit => {
                last_unit = unit?;
                total += nanoseconds(count, last_unit)?;
            }
        }
        text = rest.strip_prefix(b",").unwrap_or(rest).trim_ascii_start();
        if text.is_empty() {
            return Ok(total);
        }
    }
}

/// `01:30:00` or `05:30.25`, and after days also `01:30`.
fn clock(text: &[u8], follows_days: bool) -> Result<i128, Flaw> {
    let (whole, rest) = split_run(text, |byte| byte.is_ascii_digit() || *byte == b':');
    let fraction = match rest {
        [] => None,
        [b'.' | b',', digits @ ..] => {
            Some(iso::fraction(digits).filter(|(_, rest)| rest.is_empty()).ok_or(NO_DURATION)?.0)
        }
        _ => return Err(NO_DURATION),
    };
    let mut parts = whole.split(|&byte| byte == b':');
    let mut count = parts.next().and_then(number::with_point).ok_or(NO_DURATION)?;
    for part in parts.clone().take(2) {
        let [tens @ b'0'..=b'5', ones] = *part else { return Err(NO_DURATION) };
        count.digits = 60 * count.digits + i128::from(10 * (tens - b'0') + ones - b'0');
    }
    // Only seconds have a fraction.
    let unit = match (parts.count(), fraction, follows_days) {
        (2, ..) | (1, Some(_), false) => SECOND,
        (1, None, true) => MINUTE,
        (1, ..) => return Err(TWO_PARTS),
        _ => return Err(NO_DURATION),
    };
    Ok(nanoseconds(count, unit)? + i128::from(fraction.unwrap_or(0)))
}

fn unit_named(name: &[u8]) -> Result<i128, Flaw> {
    let mut letters = [0; 12];
    let lower = letters.get_mut(..name.len()).ok_or(NO_DURATION)?;
    lower.copy_from_slice(name);
    lower.make_ascii_lowercase();
    match std::str::from_utf8(lower).map_err(|_| NO_DURATION)? {
        // Many programs tell months from minutes by the capital.
        _ if name == b"M" => Err(NO_FIXED_LENGTH),
        "ns" | "nsec" | "nanosecond" | "nanoseconds" => Ok(1),
        "us" | "\u{b5}s" | "\u{3bc}s" | "usec" | "microsecond" | "microseconds" => Ok(1_000),
        "ms" | "msec" | "millisecond" | "milliseconds" => Ok(1_000_000),
        "s" | "sec" | "secs" | "second" | "seconds" => Ok(SECOND),
        "m" | "min" | "mins" | "minute" | "minutes" => Ok(MINUTE),
        "h" | "hr" | "hrs" | "hour" | "hours" => Ok(HOUR),
        "d" | "day" | "days" => Ok(DAY),
        "w" | "week" | "weeks" => Ok(WEEK),
        "mo" | "mon" | "mons" | "month" | "months" | "y" | "yr" | "yrs" | "year" | "years" => Err(NO_FIXED_LENGTH),
        _ => Err(NO_DURATION),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A bare number counts seconds.
    fn duration(text: &[u8]) -> Result<i128, Flaw> {
        let text = trim(text);
        number::with_point(text).map_or_else(|| spelled(text), |seconds| nanoseconds(seconds, SECOND))
    }

    #[test]
    fn every_spelling_gives_the_same_nanoseconds() {
        let same = |expected: i128, texts: &[&str]| {
            texts.iter().for_each(|text| assert_eq!(duration(text.as_bytes()), Ok(expected), "{text}"));
        };
        same(90 * MINUTE, &["5400", "5.4e3", "01:30:00", "1:30:00", "0-01:30", "PT90M", "pt1,5h", "P0Y0M0DT1H30M0S"]);
        same(90 * MINUTE, &["1h30m", "1h 30m", "1.5h", " 90 min ", "1 hour, 30 minutes", "0 days 01:30:00", "90:00.0"]);
        same(49 * HOUR, &["2-01:00:00", "49:00:00", "2 days, 1:00:00", "P2DT1H", "2d1h"]);
        same(36 * HOUR, &["P1.5D", "1.5 DAYS", "0 years 0 mons 1 days 12 hours", "36:00:00,0"]);
        same(SECOND / 4, &["0.25", ".25", "250ms", "250000\u{b5}s", "00:00:00.25", "PT0.25S", "0.2499999999999"]);
        same(1_234_000_000, &["1.234", "1s234ms"]);
        same(-WEEK, &["-1w", "-P1W", "-604800"]);
        same(9_007_199_254_740_993_000_000_001, &["9007199254740993.000000001", "9007199254740993s1ns"]);
        same(0, &["0", "0s", "P0D", "1e-400", "0e400"]);
    }

    #[test]
    fn the_fast_ways_give_what_the_general_ones_do() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut quick = 0;
        for _ in 0..20_000 {
            let whole = random.u64(..) >> random.u32(..64);
            let fraction: String = (0..random.usize(..12)).map(|_| random.digit(10)).collect();
            let clock = [(); 3].map(|()| format!("{:02}", random.u8(..64))).join(":");
            let forms = [format!("{whole}"), format!("{whole}.{fraction}"), format!("{}-{clock}", whole % 12), clock];
            let mut bytes = format!("{:32}{}", "", forms[random.usize(..4)]).into_bytes();
            if random.u8(..8) == 0 {
                let place = random.usize(32..bytes.len());
                bytes[place] = random.choice(*b"-.:e ").unwrap();
            }
            let cell = &bytes[32..];
            if let Some(total) = quick_clock(cell) {
                assert_eq!(duration(cell), Ok(total.into()), "{}", cell.escape_ascii());
            }
            let Some(count) = quick_count(&bytes, 32, bytes.len()) else { continue };
            assert_eq!(duration(cell), rounded_nanoseconds(count, SECOND), "{}", cell.escape_ascii());
            for unit in [1, 1_000, 1_000_000, SECOND, MINUTE, DAY] {
                assert_eq!(nanoseconds(count, unit), rounded_nanoseconds(count, unit), "{count:?}");
            }
            quick += 1;
        }
        assert!(quick > 5_000, "{quick}");
    }

    #[test]
    fn what_has_no_one_length_is_refused() {
        let refused = |flaw: Flaw, texts: &[&str]| {
            texts.iter().for_each(|text| assert_eq!(duration(text.as_bytes()), Err(flaw), "{text}"));
        };
        refused(NO_DURATION, &["", "P", "PT", "h", "1h30", "30m1h", "1h1h", "1:60:00", "1:00:00x", "1-2", "1,234"]);
        refused(NO_DURATION, &["2024-03-01", "2024-03-01 10:00:00", "1h 01:00:00", "P1H", "1.5:00:00", "inf"]);
        refused(NO_FIXED_LENGTH, &["P1M", "P1Y", "1 mon", "2y", "1M"]);
        refused(TWO_PARTS, &["01:30"]);
        refused(TOO_LONG, &["1e30", "999999999999999999999999999999d"]);
    }
}
