//! The dictionary of a column chunk.
//!
//! The first stripe with values decides whether there is one, and a stripe that would overfill it closes it for the
//! rest.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashSet};

/// So many values show how many different ones there are, up to some hundred thousand.
pub(super) const SAMPLE_VALUES: usize = 2048;
/// A dictionary has at most one entry for so many of the bytes that it is allowed.
const BYTES_PER_ENTRY: usize = 16;

/// A number or a string.
pub(super) trait Value: Copy + PartialEq {
    /// Equal values have equal fingerprints, and different ones nearly never do.
    fn fingerprint(self) -> u64;

    /// Whether it is the value at the start of `plain`, which has the same fingerprint.
    fn opens(self, plain: &[u8]) -> bool;

    /// Appends it as `PLAIN`. A number takes `width` bytes.
    fn push_plain(self, width: usize, out: &mut Vec<u8>);
}

impl Value for i64 {
    #[inline]
    fn fingerprint(self) -> u64 {
        self as u64
    }

    #[inline]
    fn opens(self, _: &[u8]) -> bool {
        true
    }

    #[inline]
    fn push_plain(self, width: usize, out: &mut Vec<u8>) {
        if width == 4 { out.extend((self as i32).to_le_bytes()) } else { out.extend(self.to_le_bytes()) }
    }
}

impl Value for &[u8] {
    #[inline]
    fn fingerprint(self) -> u64 {
        FixedState::default().hash_one(self)
    }

    #[inline]
    fn opens(self, plain: &[u8]) -> bool {
        plain.strip_prefix(&(self.len() as u32).to_le_bytes()).is_some_and(|rest| rest.starts_with(self))
    }

    #[inline]
    fn push_plain(self, _: usize, out: &mut Vec<u8>) {
        out.extend((self.len() as u32).to_le_bytes());
        out.extend_from_slice(self);
    }
}

/// About how many different values a column has whose first ones are `sample`.
pub(super) fn estimate_distinct<V: Value>(sample: &[V]) -> usize {
    // A value that repeats the one before it says nothing of those that are still to come.
    let draws: Vec<_> = sample.chunk_by(|before, value| before == value).map(|run| run[0].fingerprint()).collect();
    let seen = draws.iter().collect::<HashSet<_, FixedState>>().len();
    // Of n draws from d values, about n^2 / 2d repeat an earlier one, as long as those are few.
    let repeats = draws.len() - seen;
    if 2 * repeats > draws.len() { seen } else { seen.max(draws.len().pow(2) / (2 * (repeats + 1))) }
}

#[derive(Default)]
pub(super) struct Dictionary {
    /// All entries, as `PLAIN`.
    pub page: Vec<u8>,
    pub count: usize,
    /// For each fingerprint, the index of its entry and where that starts in the page.
    entries: HashMap<u64, (u32, u32), FixedState>,
    is_closed: bool,
}

impl Dictionary {
    /// Gives the index of each of `values`, or closes the dictionary because its page would exceed `most_bytes`.
    /// An empty dictionary is opened only if it `pays`.
    pub fn indices<V: Value>(
        &mut self,
        values: &[V],
        width: usize,
        most_bytes: usize,
        pays: impl FnOnce() -> bool,
    ) -> Option<Vec<u32>> {
        let old_length = self.page.len();
        let old_count = self.count;
        let is_open = !self.is_closed && (self.count > 0 || values.is_empty() || pays());
        let indices = is_open.then(|| self.intern(values, width, most_bytes)).flatten();
        if indices.is_none() {
            self.page.truncate(old_length);
            self.page.shrink_to_fit();
            self.count = old_count;
            self.entries = HashMap::default();
            self.is_closed = true;
        }
        indices
    }

    fn intern<V: Value>(&mut self, values: &[V], width: usize, most_bytes: usize) -> Option<Vec<u32>> {
        let mut indices = Vec::with_capacity(values.len());
        for &value in values {
            indices.push(match self.entries.get(&value.fingerprint()) {
                Some(&(index, start)) if value.opens(&self.page[start as usize..]) => index,
                _ => self.add(value, width, most_bytes)?,
            });
        }
        Some(indices)
    }

    /// A value whose fingerprint is taken counts as one that does not fit.
    #[cold]
    fn add<V: Value>(&mut self, value: V, width: usize, most_bytes: usize) -> Option<u32> {
        let index = self.count as u32;
        let is_new = self.entries.insert(value.fingerprint(), (index, self.page.len() as u32)).is_none();
        value.push_plain(width, &mut self.page);
        self.count += 1;
        (is_new && fits(self.count, self.page.len(), most_bytes)).then_some(index)
    }
}

/// Whether `count` entries of so many `bytes` in all make a dictionary of at most `most_bytes`.
pub(super) fn fits(count: usize, bytes: usize, most_bytes: usize) -> bool {
    count <= most_bytes / BYTES_PER_ENTRY && bytes <= most_bytes
}
