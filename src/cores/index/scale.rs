//! A monotone map from keys to buckets.

/// Buckets of one width, a power of two. The first and the last take all keys beyond the others.
#[derive(Clone, Copy, Default, bytemuck::Zeroable)]
pub struct BucketScale {
    base: u64,
    shift: u32,
    last: u32,
}

impl BucketScale {
    /// Spreads `low..=high` over at most `buckets`, which are two or more.
    #[inline]
    pub fn over(low: u64, high: u64, buckets: usize) -> Self {
        let span = high - low;
        let buckets = buckets as u64;
        let shift = buckets.leading_zeros().saturating_sub(span.leading_zeros());
        let shift = shift + u32::from(span >> shift >= buckets);
        Self { base: low, shift, last: (span >> shift) as u32 }
    }

    /// Spreads the bulk of `sorted` over at most `buckets`, which are four or more. Unbounded ends and
    /// outliers get the first and the last to themselves.
    pub fn fit(sorted: &[u64], buckets: usize) -> Self {
        let span = |keys: &[u64]| keys[keys.len() - 1] - keys[0];
        let mut bulk = between(sorted, 0, u64::MAX);
        if bulk.is_empty() {
            return Self::over(0, u64::MAX, 2);
        }
        // Keys are left out only if that narrows the buckets by much: the more keys, the more it must.
        for (share, gain) in [(usize::MAX, 4), (64, 4), (8, 16)] {
            let trimmed = bulk.len() / share;
            let inner = between(bulk, bulk[trimmed], bulk[bulk.len() - 1 - trimmed]);
            if inner.len() > bulk.len() / 8 && span(inner) < span(bulk) / gain {
                bulk = inner;
            }
        }
        let high = bulk[bulk.len() - 1];
        let shift = Self::over(bulk[0], high, buckets - 2).shift;
        let base = bulk[0].saturating_sub(1 << shift);
        Self { base, shift, last: ((high - base) >> shift) as u32 + 1 }
    }

    pub fn buckets(self) -> usize {
        self.last as usize + 1
    }

    #[inline(always)]
    pub fn bucket(self, key: u64) -> usize {
        (key.saturating_sub(self.base) >> self.shift).min(u64::from(self.last)) as usize
    }
}

/// The keys strictly between two values.
fn between(sorted: &[u64], low: u64, high: u64) -> &[u64] {
    let above = &sorted[sorted.partition_point(|&key| key <= low)..];
    &above[..above.partition_point(|&key| key < high)]
}
