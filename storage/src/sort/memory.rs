//! A stable in-memory sort by distribution on the leading bits in which keys differ.

use super::Keyed;
use crate::Word;
use crate::system::reserve_huge;

/// Up to this many records are sorted by insertion.
const FEW: usize = 24;
/// Up to this many bytes are spread over one bucket per record; more would miss the cache.
const IN_CACHE: usize = 256 << 10;

/// The buffers of the sort, kept between calls.
pub struct MemorySort<T> {
    spare: Vec<T>,
    /// A stack of bucket ends, one frame for each level of recursion.
    ends: Vec<u32>,
}

impl<T> Default for MemorySort<T> {
    fn default() -> Self {
        Self { spare: Vec::new(), ends: Vec::new() }
    }
}

impl<T: Keyed> MemorySort<T> {
    /// Sorts fewer than 2^32 records, using as much memory again. Each level of recursion settles
    /// at least 5 bits of the key, and evenly spread keys need two levels at most.
    pub fn sort(&mut self, records: &mut [T]) {
        if records.is_sorted_by_key(T::key) {
            return;
        }
        if let Some(more) = records.len().checked_sub(self.spare.len()) {
            reserve_huge(&mut self.spare, more);
            self.spare.resize(records.len(), T::zeroed());
        }
        sort(records, &mut self.spare[..records.len()], Target::Records, &mut self.ends);
    }
}

/// Which of its two arrays a step of the sort leaves its result in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Records,
    Other,
}

/// Sorts `records` with the help of `other`, which is as long. Each level moves the records across.
fn sort<T: Keyed>(records: &mut [T], other: &mut [T], target: Target, ends: &mut Vec<u32>) {
    let (least, greatest) = (records.iter()).fold((T::Key::MAX, T::Key::MIN), |(least, greatest), record| {
        (least.min(record.key()), greatest.max(record.key()))
    });
    if records.len() <= FEW || least == greatest {
        insertion_sort(records);
        if target == Target::Other {
            other.copy_from_slice(records);
        }
        return;
    }

    // Choose the buckets: a few for each record within the cache, or else as many as bring each there.
    let is_cached = size_of_val(records) <= IN_CACHE;
    let bits = if is_cached {
        records.len().ilog2() + 2
    } else {
        ((size_of_val(records) / IN_CACHE).ilog2() + 4).clamp(5, 10)
    };
    let range = greatest.minus(least);
    let shift = range.bit_length().saturating_sub(bits);
    let bucket = |record: &T| record.key().minus(least).shifted(shift);

    // Count each bucket, turn the counts into starts, and scatter. That leaves the buckets' ends.
    let first_end = ends.len();
    let buckets = range.shifted(shift) + 1;
    ends.resize(first_end + buckets, 0);
    let places = &mut ends[first_end..];
    for record in records.iter() {
        places[bucket(record)] += 1;
    }
    let mut total = 0;
    let mut fullest = 0;
    for place in places.iter_mut() {
        fullest = fullest.max(*place);
        total += std::mem::replace(place, total);
    }
    for record in records.iter() {
        let place = &mut places[bucket(record)];
        other[*place as usize] = *record;
        *place += 1;
    }

    // Sort the buckets, for which the arrays have changed roles. Within the cache they stay in `other`,
    // and small ones wait for the one insertion sort at the end.
    if !is_cached || fullest as usize > FEW {
        let bucket_target = if is_cached || target == Target::Other { Target::Records } else { Target::Other };
        let mut start = 0;
        for index in first_end..first_end + buckets {
            let end = ends[index] as usize;
            if !is_cached || end - start > FEW {
                sort(&mut other[start..end], &mut records[start..end], bucket_target, ends);
            }
            start = end;
        }
    }
    if is_cached {
        // Every record is now within `FEW` places of where it belongs.
        insertion_sort(other);
        if target == Target::Records {
            records.copy_from_slice(other);
        }
    }
    ends.truncate(first_end);
}

#[inline]
fn insertion_sort<T: Keyed>(records: &mut [T]) {
    for next in 1..records.len() {
        let record = records[next];
        if records[next - 1].key() > record.key() {
            let mut place = next;
            while place > 0 && records[place - 1].key() > record.key() {
                records[place] = records[place - 1];
                place -= 1;
            }
            records[place] = record;
        }
    }
}
