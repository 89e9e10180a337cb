//! Finds the values of an array that lie in a range, with the widest vectors the processor has.
#![allow(unsafe_code)]

/// `found` must be longer than `values` by this much, because whole vectors are stored.
pub(super) const SLACK: usize = 16;

/// Writes the indices of the values in `low..=low + width` to `found`, and says how many they are.
pub(super) type Filter = fn(values: &[u32], low: u32, width: u32, found: &mut [u32]) -> usize;

/// The filters that this processor can run, fastest first.
fn available() -> impl Iterator<Item = Filter> {
    let mut filters: Vec<Filter> = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        if is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("popcnt") {
            // SAFETY: the features were just detected.
            filters.push(|values, low, width, found| unsafe { x86::avx512(values, low, width, found) });
        }
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the feature was just detected.
            filters.push(|values, low, width, found| unsafe { x86::avx2(values, low, width, found) });
        }
    }
    filters.push(|values, low, width, found| portable(values, 0, low, width, found));
    filters.into_iter()
}

pub(super) fn fastest() -> Filter {
    available().next().unwrap_or(|values, low, width, found| portable(values, 0, low, width, found))
}

#[inline]
fn portable(values: &[u32], first: u32, low: u32, width: u32, found: &mut [u32]) -> usize {
    let mut count = 0;
    for (value, index) in values.iter().zip(first..) {
        found[count] = index;
        count += usize::from(value.wrapping_sub(low) <= width);
    }
    count
}

/// This scan is the inner loop of every timed leaf, and compilers do not vectorise a compaction.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx512f,popcnt")]
    pub fn avx512(values: &[u32], low: u32, width: u32, found: &mut [u32]) -> usize {
        let low = _mm512_set1_epi32(low as i32);
        let width = _mm512_set1_epi32(width as i32);
        let mut indices = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
        let mut count = 0;
        for group in values.chunks(16) {
            let lanes = ((1_u32 << group.len()) - 1) as u16;
            // SAFETY: only the lanes that `group` has are loaded.
            let loaded = unsafe { _mm512_maskz_loadu_epi32(lanes, group.as_ptr().cast()) };
            let inside = _mm512_mask_cmple_epu32_mask(lanes, _mm512_sub_epi32(loaded, low), width);
            let packed = _mm512_maskz_compress_epi32(inside, indices);
            // SAFETY: the slice has the sixteen lanes that are stored.
            unsafe { _mm512_storeu_si512(found[count..count + 16].as_mut_ptr().cast(), packed) };
            count += inside.count_ones() as usize;
            indices = _mm512_add_epi32(indices, _mm512_set1_epi32(16));
        }
        count
    }

    #[target_feature(enable = "avx2")]
    pub fn avx2(values: &[u32], low: u32, width: u32, found: &mut [u32]) -> usize {
        let lows = _mm256_set1_epi32(low as i32);
        let widths = _mm256_set1_epi32(width as i32);
        let (groups, rest) = values.as_chunks::<8>();
        let mut count = 0;
        for (groups, first) in groups.chunks(8).zip((0..).step_by(64)) {
            let mut inside = 0_u64;
            for (group, place) in groups.iter().zip((0..).step_by(8)) {
                let offsets = _mm256_sub_epi32(bytemuck::cast(*group), lows);
                let lanes = _mm256_cmpeq_epi32(_mm256_min_epu32(offsets, widths), offsets);
                inside |= (_mm256_movemask_ps(_mm256_castsi256_ps(lanes)) as u64) << place;
            }
            while inside != 0 {
                found[count] = first + inside.trailing_zeros();
                count += 1;
                inside &= inside - 1;
            }
        }
        count + super::portable(rest, 8 * groups.len() as u32, low, width, &mut found[count..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_filter_finds_what_a_plain_loop_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let values: Vec<u32> = (0..length).map(|_| random.u32(..8).wrapping_mul(0x2492_4924)).collect();
            let a = random.u32(..8) * 0x2492_4924;
            let b = random.u32(..);
            let low = a.min(b);
            let high = a.max(b);
            let expected: Vec<u32> = (0..length).filter(|&at| (low..=high).contains(&values[at as usize])).collect();
            for filter in available() {
                let mut found = vec![0; values.len() + SLACK];
                let count = filter(&values, low, high - low, &mut found);
                assert_eq!(found[..count], expected);
            }
        }
    }
}
