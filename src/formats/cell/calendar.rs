//! The proleptic Gregorian calendar, for years 1 to 9999.

pub(super) const DAY: i64 = 86_400;

/// Days from 1970-01-01, if there is such a date.
#[inline(always)]
pub(super) fn days(year: u32, month: u32, day: u32) -> Option<i64> {
    const LENGTHS: [u8; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    // Years start in March here, which puts the leap day last.
    const SINCE_MARCH: [u16; 12] = [306, 337, 0, 31, 61, 92, 122, 153, 184, 214, 245, 275];
    /// What the formula below gives for 1970-01-01.
    const EPOCH: i64 = 719_469;
    let index = month.wrapping_sub(1) as usize;
    let length = u32::from(*LENGTHS.get(index)?);
    if !(1..=9999).contains(&year) || (day.wrapping_sub(1) >= length && !is_leap_day(year, month, day)) {
        return None;
    }
    let year = year - u32::from(month < 3);
    // Four years have 1461 days, and three centuries in four lack a leap day.
    let centuries = year / 100;
    let days = year * 1461 / 4 - centuries + centuries / 4 + u32::from(SINCE_MARCH[index]) + day;
    Some(i64::from(days) - EPOCH)
}

#[cold]
fn is_leap_day(year: u32, month: u32, day: u32) -> bool {
    (month, day) == (2, 29) && year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400))
}
