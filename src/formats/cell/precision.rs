//! Whether a decimal is written with more digits than its `f64` keeps.

use super::number;
use crate::columns::Exact;

/// An `f64` gives back any number of so many digits.
const FLOAT_DIGITS: u32 = f64::DIGITS;
/// Numbers with more digits than this may have had their last ones cut off when they were read.
const UNCUT_DIGITS: u32 = 28;

/// Whether `written` has more than 15 significant digits, and `nearest` does not give them back.
/// A float that was printed with many digits, as by `%.18e`, loses none.
pub(crate) fn loses_digits(written: Exact, nearest: f64) -> bool {
    let mut digits = written.digits.unsigned_abs();
    let mut exponent = i32::from(written.exponent);
    while digits >= 10_u128.pow(FLOAT_DIGITS) && digits.is_multiple_of(10) {
        digits /= 10;
        exponent += 1;
    }
    if digits < 10_u128.pow(FLOAT_DIGITS) {
        return false;
    }
    let slack = u128::from(digits >= 10_u128.pow(UNCUT_DIGITS));
    let kept = scaled(nearest.abs(), exponent).or_else(|| printed(nearest.abs(), digits.ilog10() as usize));
    let is_shortest = || format!("{:e}", nearest.abs()).replace('.', "").starts_with(&format!("{digits}e"));
    kept.is_none_or(|kept| kept.abs_diff(digits) > slack) && !is_shortest()
}

/// Whether `integer` is neither an `f64`, nor the shortest digits of one, as `1.2345678e17` is.
#[inline]
pub(crate) fn is_long_integer(integer: i128) -> bool {
    let nearest = integer as f64;
    nearest as i128 != integer && nearest.to_string().parse() != Ok(integer)
}

/// [`loses_digits`] for the text of a number with a decimal point. Cheap unless it has many digits.
#[inline(always)]
pub(crate) fn text_loses_digits(cell: &[u8], nearest: f64) -> bool {
    cell.len() > FLOAT_DIGITS as usize + 1 && long_text_loses_digits(cell, nearest)
}

fn long_text_loses_digits(cell: &[u8], nearest: f64) -> bool {
    let leading = cell.iter().take_while(|byte| matches!(byte, b'-' | b'+' | b'0' | b'.')).count();
    let has_inner_point = nearest.abs() >= 1.0;
    if cell.len() - leading <= FLOAT_DIGITS as usize + usize::from(has_inner_point) {
        return false;
    }
    number::with_point(cell).is_some_and(|exact| loses_digits(exact, nearest))
}

/// `size / 10^exponent`, rounded half to even as printing does, if 128 bits are enough to work it out.
fn scaled(size: f64, exponent: i32) -> Option<u128> {
    let places = u32::try_from(-exponent).ok().filter(|_| size.is_normal())?;
    // size = mantissa × 2^power, and 10^places = 5^places × 2^places.
    let mantissa = size.to_bits() & ((1 << 52) - 1) | 1 << 52;
    let power = (size.to_bits() >> 52) as i32 - 1075;
    let product = 5_u128.checked_pow(places)?.checked_mul(mantissa.into())?;
    let shift = u32::try_from(exponent - power).ok().filter(|shift| (1..128).contains(shift))?;
    let is_odd = product >> shift & 1;
    Some(product.checked_add((1 << (shift - 1)) - 1 + is_odd)? >> shift)
}

/// The first `places + 1` digits of `size`, rounded.
fn printed(size: f64, places: usize) -> Option<u128> {
    format!("{size:.places$e}").split_once('e')?.0.replace('.', "").parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_lost_unless_printing_the_float_gives_them_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let float = (1.0 + random.f64()) * 10_f64.powi(random.i32(-40..15));
            let places = random.usize(15..27);
            let mut text = format!("{float:.places$e}").into_bytes();
            if random.bool() {
                text[places + 1] = random.u8(b'0'..=b'9');
            }
            let text = String::from_utf8(text).unwrap();
            let nearest: f64 = text.parse().unwrap();
            let digits = text.split_once('e').unwrap().0.trim_end_matches('0');
            let places = digits.len() - 2;
            let is_shortest = format!("{nearest:e}").starts_with(&format!("{digits}e"));
            let expected = places >= 15 && !format!("{nearest:.places$e}").starts_with(digits) && !is_shortest;
            assert_eq!(text_loses_digits(text.as_bytes(), nearest), expected, "{text}");
        }
    }
}
