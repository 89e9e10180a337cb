//! Plain integers, many digits at a time.

/// `KEEP[n..n + 16]` keeps the last `n` of sixteen bytes.
const KEEP: &[u8] = [[0; 16], [0xff; 16]].as_flattened();

/// Nonzero unless every byte is at most 9.
#[inline(always)]
pub(super) fn above_nine(digits: u64) -> u64 {
    (digits | digits.wrapping_add(0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080
}

/// What the portable `sixteen` gives, in a third of its instructions.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
#[inline(always)]
fn sixteen(text: &[u8; 16], keep: &[u8; 16]) -> Option<u64> {
    use std::arch::x86_64::*;
    // SAFETY: every x86-64 has SSE2, and none of these calls touches memory.
    unsafe {
        let digits = _mm_and_si128(_mm_xor_si128(bytemuck::cast(*text), _mm_set1_epi8(0x30)), bytemuck::cast(*keep));
        let pairs = _mm_srli_epi16(_mm_mullo_epi16(digits, _mm_set1_epi16(10 << 8 | 1)), 8);
        let fours = _mm_madd_epi16(pairs, _mm_set1_epi32(1 << 16 | 100));
        let eights =
            _mm_cvtsi128_si64(_mm_madd_epi16(_mm_packs_epi32(fours, fours), _mm_set1_epi32(1 << 16 | 10_000))) as u64;
        let are_digits = _mm_movemask_epi8(_mm_adds_epu8(digits, _mm_set1_epi8(0x76))) == 0;
        are_digits.then(|| (eights & 0xffff_ffff) * 100_000_000 + (eights >> 32))
    }
}

/// The value of eight digits, the first in the lowest byte.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn fold(digits: u64) -> u64 {
    // Each step joins neighbours: eight numbers of one digit become four of two, two of four, one of eight.
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// The value of those of sixteen bytes that a mask keeps, if they are all digits.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn sixteen(text: &[u8; 16], keep: &[u8; 16]) -> Option<u64> {
    const ZEROS: u64 = 0x3030_3030_3030_3030;
    let [high, low]: [u64; 2] = bytemuck::cast(*text);
    let [keep_high, keep_low]: [u64; 2] = bytemuck::cast(*keep);
    // Each kept byte becomes the value of its digit, and each other a leading zero.
    let high = u64::from_le((high ^ ZEROS) & keep_high);
    let low = u64::from_le((low ^ ZEROS) & keep_low);
    (above_nine(high) | above_nine(low) == 0).then(|| fold(high) * 100_000_000 + fold(low))
}

/// The value of `bytes[start..end]` if it is an `i64` in plain digits. It looks at the bytes before
/// the cell, and so may also give `None` near the start of `bytes`.
#[inline(always)]
pub(crate) fn integer(bytes: &[u8], start: usize, end: usize) -> Option<i64> {
    let negative = *bytes.get(start)? == b'-';
    let length = end.wrapping_sub(start + usize::from(negative));
    let size = if (1..=16).contains(&length) {
        sixteen(bytes.get(..end)?.last_chunk()?, KEEP[length..].first_chunk()?)? as i64
    } else {
        long(bytes.get(..end)?, length)?
    };
    Some(if negative { -size } else { size })
}

/// The value of the 17 to 19 digits at the end of `bytes`.
#[inline(never)]
fn long(bytes: &[u8], length: usize) -> Option<i64> {
    let (before, low) = bytes.split_last_chunk().filter(|_| (17..=19).contains(&length))?;
    let high = sixteen(before.last_chunk()?, KEEP[length - 16..].first_chunk()?)?;
    i64::try_from(high * 10_u64.pow(16) + sixteen(low, &[0xff; 16])?).ok()
}

/// The value of a short decimal such as `-12.5`, for which one division is exact enough.
#[inline(always)]
pub(crate) fn decimal(bytes: &[u8], start: usize, end: usize) -> Option<f64> {
    const POWERS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    const ONES: u128 = u128::MAX / 0xff;
    let negative = *bytes.get(start)? == b'-';
    let length = Some(end.wrapping_sub(start + usize::from(negative))).filter(|length| (2..=16).contains(length))?;
    let text = u128::from_le_bytes(*bytes.get(..end)?.last_chunk()?);
    // Of the bytes that may occur, only the point lacks this bit.
    let points = !text & (ONES * 0x10) & u128::from_le_bytes(*KEEP[length..].first_chunk()?);
    let places = points.leading_zeros() as usize / 8;
    let power = POWERS.get(places).filter(|_| bytes[end - 1 - places] == b'.')?;
    // Closes the gap of the point: the digits before it move one byte on.
    let fraction = u128::from_le_bytes(*KEEP[places..].first_chunk()?);
    let digits = text & fraction | text << 8 & !fraction;
    let size = sixteen(&digits.to_le_bytes(), KEEP[length - 1..].first_chunk()?)? as i64 as f64 / power;
    Some(if negative { -size } else { size })
}
