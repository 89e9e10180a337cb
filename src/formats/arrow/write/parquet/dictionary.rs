//! The dictionary of a column chunk, which all its stripes share.
//!
//! Stripes look up their values side by side, and add the missing ones in their order. So entries
//! are numbered as they first appear, whatever the threads do. The first stripe with values decides
//! whether there is a dictionary at all, and one that would overfill it closes it for the rest.

use std::hash::BuildHasher;
use std::sync::{PoisonError, RwLock};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::order::StripeOrder;

/// So many values show how many different ones there are, up to some hundred thousand.
pub(super) const SAMPLE_VALUES: usize = 2048;
/// Strings up to this length are told apart by their [`Key`] alone.
const SHORT: usize = 16;
/// A dictionary has at most one entry for so many of the bytes that it is allowed.
const BYTES_PER_ENTRY: usize = 16;
const MISSING: u32 = u32::MAX;

/// A number, a short string, or the two ends of a longer one.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Key {
    head: u64,
    tail: u64,
    length: u32,
}

pub(super) trait Value: Copy + PartialEq {
    fn key(self) -> Key;

    /// Its bytes, if its key does not hold them all.
    fn long_bytes(&self) -> Option<&[u8]>;

    /// Appends it as `PLAIN`. A number takes `width` bytes.
    fn push_plain(self, width: usize, out: &mut Vec<u8>);

    fn plain_bytes(self, width: usize) -> usize;
}

impl Value for i64 {
    #[inline]
    fn key(self) -> Key {
        Key { head: self as u64, tail: 0, length: 0 }
    }

    #[inline]
    fn long_bytes(&self) -> Option<&[u8]> {
        None
    }

    fn push_plain(self, width: usize, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.to_le_bytes()[..width]);
    }

    fn plain_bytes(self, width: usize) -> usize {
        width
    }
}

impl Value for &[u8] {
    #[inline]
    fn key(self) -> Key {
        let length = self.len() as u32;
        if let Some((head, tail)) = self.first_chunk().zip(self.last_chunk()) {
            Key { head: u64::from_le_bytes(*head), tail: u64::from_le_bytes(*tail), length }
        } else if let Some((head, tail)) = self.first_chunk().zip(self.last_chunk()) {
            Key { head: u32::from_le_bytes(*head).into(), tail: u32::from_le_bytes(*tail).into(), length }
        } else if let Some((&first, &last)) = self.first().zip(self.last()) {
            Key { head: u16::from_le_bytes([first, self[self.len() / 2]]).into(), tail: last.into(), length }
        } else {
            Key { head: 0, tail: 0, length }
        }
    }

    #[inline]
    fn long_bytes(&self) -> Option<&[u8]> {
        (self.len() > SHORT).then_some(self)
    }

    fn push_plain(self, _: usize, out: &mut Vec<u8>) {
        out.extend_from_slice(&(self.len() as u32).to_le_bytes());
        out.extend_from_slice(self);
    }

    fn plain_bytes(self, _: usize) -> usize {
        size_of::<u32>() + self.len()
    }
}

struct DictionaryEntry {
    key: Key,
    index: u32,
    /// Where it ends in the page.
    end: u32,
}

impl DictionaryEntry {
    /// Its string, if its key does not hold all of it.
    fn long_bytes<'a>(&self, page: &'a [u8]) -> Option<&'a [u8]> {
        let length = self.key.length as usize;
        (length > SHORT).then(|| &page[self.end as usize - length..self.end as usize])
    }
}

#[inline]
fn hash(hasher: &RandomState, key: Key, long_bytes: Option<&[u8]>) -> u64 {
    match long_bytes {
        Some(bytes) => hasher.hash_one(bytes),
        None => hasher.hash_one((key.head, key.tail.wrapping_add(u64::from(key.length) << 56))),
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Status {
    #[default]
    Undecided,
    Open,
    Closed,
}

#[derive(Default)]
struct Entries {
    status: Status,
    hasher: RandomState,
    table: HashTable<DictionaryEntry>,
    /// All values, as `PLAIN`.
    page: Vec<u8>,
    count: usize,
}

impl Entries {
    #[inline]
    fn find<V: Value>(&self, value: V) -> u32 {
        let key = value.key();
        let long_bytes = value.long_bytes();
        let is_equal = |entry: &DictionaryEntry| {
            entry.key == key && long_bytes.is_none_or(|bytes| entry.long_bytes(&self.page) == Some(bytes))
        };
        self.table.find(hash(&self.hasher, key, long_bytes), is_equal).map_or(MISSING, |entry| entry.index)
    }

    fn insert<V: Value>(&mut self, value: V, width: usize) -> u32 {
        let Self { hasher, table, page, count, .. } = self;
        value.push_plain(width, page);
        let entry = DictionaryEntry { key: value.key(), index: *count as u32, end: page.len() as u32 };
        let hash_of = |entry: &DictionaryEntry| hash(hasher, entry.key, entry.long_bytes(page));
        *count += 1;
        table.insert_unique(hash_of(&entry), entry, hash_of).get().index
    }

    /// About what it takes while it is open.
    fn bytes(&self) -> usize {
        self.page.len() + 2 * size_of::<DictionaryEntry>() * self.count
    }
}

/// About how many different values a column has whose first ones are `sample`.
fn estimate_distinct<V: Value>(sample: &[V], width: usize) -> usize {
    let mut seen = Entries::default();
    // A value that repeats the one before it says nothing of those that are still to come.
    let mut draws = 0;
    for run in sample.chunk_by(|before, value| before == value) {
        draws += 1;
        if seen.find(run[0]) == MISSING {
            seen.insert(run[0], width);
        }
    }
    // Of n draws from d values, about n^2 / 2d repeat an earlier one, as long as those are few.
    let repeats = draws - seen.count;
    if 2 * repeats > draws { seen.count } else { seen.count.max(draws * draws / (2 * (repeats + 1))) }
}

pub(super) struct Dictionary {
    entries: RwLock<Entries>,
    pub order: StripeOrder,
    /// The bytes of a number.
    width: usize,
    most_bytes: usize,
}

impl Dictionary {
    pub fn new(width: usize, most_bytes: usize) -> Self {
        Self { entries: RwLock::default(), order: StripeOrder::default(), width, most_bytes }
    }

    /// Sets `indices` for the `values` of a stripe and says how much the dictionary has grown, unless
    /// they are to be written without it. `pays` says whether so many entries would be worth having.
    pub fn index<V: Value>(
        &self,
        stripe: usize,
        values: &[V],
        indices: &mut Vec<u32>,
        pays: impl FnOnce(usize) -> bool,
    ) -> Option<usize> {
        indices.clear();
        let entries = self.entries.read().unwrap_or_else(PoisonError::into_inner);
        match entries.status {
            Status::Undecided => indices.resize(values.len(), MISSING),
            Status::Open => indices.extend(values.iter().map(|&value| entries.find(value))),
            Status::Closed => return None,
        }
        drop(entries);
        let is_complete = !indices.contains(&MISSING);

        self.order.in_turn(stripe, || {
            if is_complete {
                let status = self.entries.read().unwrap_or_else(PoisonError::into_inner).status;
                return (status != Status::Closed).then_some(0);
            }
            let entries = &mut *self.entries.write().unwrap_or_else(PoisonError::into_inner);
            if entries.status == Status::Undecided && self.suits(&values[..values.len().min(SAMPLE_VALUES)], pays) {
                entries.status = Status::Open;
            }
            let growth = (entries.status == Status::Open).then(|| self.add(entries, values, indices)).flatten();
            if growth.is_none() {
                entries.status = Status::Closed;
                entries.table = HashTable::new();
                // Later stripes no longer take turns.
                self.order.lift();
            }
            growth
        })
    }

    fn holds(&self, count: usize, bytes: usize) -> bool {
        count <= self.most_bytes / BYTES_PER_ENTRY && bytes <= self.most_bytes
    }

    fn suits<V: Value>(&self, sample: &[V], pays: impl FnOnce(usize) -> bool) -> bool {
        let usual_bytes = sample.iter().map(|value| value.plain_bytes(self.width)).sum::<usize>() / sample.len();
        let distinct = estimate_distinct(sample, self.width);
        self.holds(distinct, distinct.saturating_mul(usual_bytes)) && pays(distinct)
    }

    /// Adds all `values` whose index is missing and says how much that takes, or else adds none to the page.
    fn add<V: Value>(&self, entries: &mut Entries, values: &[V], indices: &mut [u32]) -> Option<usize> {
        let old_bytes = entries.bytes();
        let old_length = entries.page.len();
        let old_count = entries.count;
        for (&value, index) in values.iter().zip(indices).filter(|(_, index)| **index == MISSING) {
            *index = entries.find(value);
            if *index != MISSING {
                continue;
            }
            if !self.holds(entries.count + 1, entries.page.len() + value.plain_bytes(self.width)) {
                entries.page.truncate(old_length);
                entries.count = old_count;
                return None;
            }
            *index = entries.insert(value, self.width);
        }
        Some(entries.bytes() - old_bytes)
    }

    /// Its values as `PLAIN` and their count, once all stripes are done.
    pub fn take(&self) -> (Vec<u8>, usize) {
        let entries = std::mem::take(&mut *self.entries.write().unwrap_or_else(PoisonError::into_inner));
        (entries.page, entries.count)
    }
}

/// The strings of a `PLAIN` page.
pub(super) fn plain_strings(mut page: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (length, rest) = page.split_first_chunk()?;
        let value;
        (value, page) = rest.split_at(u32::from_le_bytes(*length) as usize);
        Some(value)
    })
}
