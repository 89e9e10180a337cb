//! Plain loops, compiled a second time for processors with wider vectors.
#![allow(unsafe_code)]

/// Runs `work`, which has to be `#[inline(always)]` for its loops to gain anything.
///
/// Every x86-64 has SSE2 alone, which cannot compare numbers of 64 bits.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has the feature that the function is compiled for.
        return unsafe { with_avx2(work) };
    }
    work()
}

/// The least and the greatest of `values`.
pub(crate) fn extremes(values: &[i64]) -> Option<(i64, i64)> {
    let &first = values.first()?;
    Some(vectorized(
        #[inline(always)]
        || values.iter().fold((first, first), |(least, greatest), &value| (least.min(value), greatest.max(value))),
    ))
}

/// Bytes that are 0 or 1, as bits from the lowest up.
#[inline(always)]
pub(crate) fn as_bits(bytes: [u8; 8]) -> u8 {
    (u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}

/// The places of the `values` that are wanted. It takes no branch for a value, so it suits those that cannot be
/// foreseen.
#[inline]
pub(crate) fn rows_where<T: Copy>(values: &[T], is_wanted: impl Fn(T) -> bool) -> Vec<u32> {
    let mut rows = vec![0; values.len()];
    let mut count = 0;
    for (&value, row) in values.iter().zip(0..) {
        rows[count] = row;
        count += usize::from(is_wanted(value));
    }
    rows.truncate(count);
    rows
}
