//! Sorting a column by group and key.
//!
//! One pass on all threads scatters the rows to their final arrays, in parts that mostly fit the
//! cache. Each part is then sorted where it lies, by a distribution sort that leaves crowded buckets to
//! a comparison sort: O(*n*) on smooth keys and O(*n* log *n*) on any. Equal keys keep their order.

use super::builder::{IndexBuilder, TooLarge, make_room, take};
use super::scale::BucketScale;
use super::segments::NONE;

/// Groups are scattered to at most this many bins, and their keys split into about as many parts.
const BINS: usize = 256;
const PART_ROWS: usize = if cfg!(test) { 64 } else { 1 << 13 };
const SAMPLES_PER_PART: usize = 8;
/// The most keys that are left to an insertion sort.
const FEW: usize = 24;

/// Rows in order of group and key, without those of no group.
pub struct Sorted {
    /// Where each group starts, then an empty group that stands for [`NONE`], then the end.
    pub offsets: Vec<u32>,
    pub keys: Vec<u64>,
    /// Empty unless asked for.
    pub ids: Vec<u32>,
}

/// What to sort. The peak is 32 bytes a row and 4 a group, of which 12 or 8 a row remain.
#[derive(Clone, Copy)]
pub struct SortInput<'a> {
    pub groups: &'a [u32],
    pub group_count: usize,
    pub keys: &'a [u64],
    pub keeps_ids: bool,
}

impl SortInput<'_> {
    pub fn sort(self, builder: &mut IndexBuilder) -> Result<Sorted, TooLarge> {
        assert_eq!(self.groups.len(), self.keys.len());
        let partition = RangeMap::new(self);
        let stripe = self.keys.len().div_ceil(builder.threads).max(1);
        let counts = self.count(&partition, stripe, builder);
        let sizes: Vec<usize> =
            (0..partition.parts).map(|part| counts.iter().map(|counts| counts[part] as usize).sum()).collect();
        let rows = sizes.iter().sum();

        // Where groups share a part, the ids tell them apart.
        let shares_parts = partition.shift > 0;
        let mut sorted = Sorted {
            offsets: builder.zeroed(self.group_count + 2)?,
            keys: builder.zeroed(rows)?,
            ids: builder.zeroed(if self.keeps_ids || shares_parts { rows } else { 0 })?,
        };
        self.scatter(&partition, stripe, &counts, &mut sorted, builder);

        let largest = sizes.iter().copied().max().unwrap_or(0);
        let buffer_bytes = builder.charge_buffers(largest, rows, size_of::<Item>() + size_of::<u32>())?;
        self.sort_parts(&partition, &sizes, &mut sorted, builder);
        builder.refund(buffer_bytes);

        // So far each group's size stands in the place of its end.
        accumulate(&mut sorted.offsets);
        if !self.keeps_ids {
            builder.free(std::mem::take(&mut sorted.ids));
        }
        Ok(sorted)
    }

    /// How many rows of each stripe go to each part.
    fn count(self, partition: &RangeMap, stripe: usize, builder: &IndexBuilder) -> Vec<Vec<u32>> {
        let mut counts = vec![vec![0; partition.parts]; self.keys.len().div_ceil(stripe)];
        let stripes = self.groups.chunks(stripe).zip(self.keys.chunks(stripe));
        builder.run(stripes.zip(&mut counts), |((groups, keys), counts)| {
            for (&group, &key) in groups.iter().zip(keys).filter(|&(&group, _)| group != NONE) {
                counts[partition.part(group, key)] += 1;
            }
        });
        counts
    }

    fn scatter(
        self,
        partition: &RangeMap,
        stripe: usize,
        counts: &[Vec<u32>],
        out: &mut Sorted,
        builder: &IndexBuilder,
    ) {
        let mut keys = &mut out.keys[..];
        let mut ids = &mut out.ids[..];
        let mut cursors: Vec<_> = counts.iter().map(|_| Vec::with_capacity(partition.parts)).collect();
        for part in 0..partition.parts {
            for (cursors, counts) in cursors.iter_mut().zip(counts) {
                let len = counts[part] as usize;
                cursors.push((take(&mut keys, len).iter_mut(), take(&mut ids, len).iter_mut()));
            }
        }
        let stripes = self.groups.chunks(stripe).zip(self.keys.chunks(stripe));
        builder.run(stripes.zip(cursors).enumerate(), |(number, ((groups, keys), mut cursors))| {
            for (id, (&group, &key)) in (number * stripe..).zip(groups.iter().zip(keys)) {
                if group == NONE {
                    continue;
                }
                let (keys, ids) = &mut cursors[partition.part(group, key)];
                if let Some(slot) = keys.next() {
                    *slot = key;
                }
                if let Some(slot) = ids.next() {
                    *slot = id as u32;
                }
            }
        });
    }

    /// Sorts each part, and writes the size of group `g` to `offsets[g + 1]`.
    fn sort_parts(self, partition: &RangeMap, sizes: &[usize], sorted: &mut Sorted, builder: &IndexBuilder) {
        let mut keys = &mut sorted.keys[..];
        let mut ids = &mut sorted.ids[..];
        let parts = sizes.iter().map(|&len| SortRange { keys: take(&mut keys, len), ids: take(&mut ids, len) });
        let group_sizes = &mut sorted.offsets[1..=self.group_count];
        if partition.shift == 0 {
            for (size, bin) in group_sizes.iter_mut().zip(&partition.bins) {
                *size = sizes[bin.first_part..][..bin.scale.buckets()].iter().sum::<usize>() as u32;
            }
            return builder.run_with(parts, SortRange::sort);
        }
        builder.run_with(parts.zip(group_sizes.chunks_mut(1 << partition.shift)), |(mut part, sizes), buffers| {
            part.order_groups(self.groups, (1 << partition.shift) - 1, sizes, buffers);
            for &mut len in sizes {
                SortRange { keys: take(&mut part.keys, len as usize), ids: take(&mut part.ids, len as usize) }
                    .sort(buffers);
            }
        });
    }
}

/// Replaces each count by the sum of those up to it.
pub fn accumulate(counts: &mut [u32]) {
    let mut sum = 0;
    for count in counts {
        sum += *count;
        *count = sum;
    }
}

/// Replaces each count by the sum of those before it.
fn to_starts(counts: &mut [u32]) {
    let mut sum = 0;
    for count in counts {
        sum += std::mem::replace(count, sum);
    }
}

/// A monotone map from rows to parts. A bin is one group split by key, or several groups in one part.
struct RangeMap {
    /// From a group to its bin.
    shift: u32,
    bins: Vec<Bin>,
    parts: usize,
}

#[derive(Clone, Copy, Default)]
struct Bin {
    scale: BucketScale,
    first_part: usize,
}

impl RangeMap {
    fn new(column: SortInput<'_>) -> Self {
        let shift = column.group_count.div_ceil(BINS).next_power_of_two().ilog2();
        let mut bins = vec![Bin::default(); column.group_count.div_ceil(1 << shift)];
        if shift == 0 {
            let samples = (column.keys.len() / PART_ROWS).min(BINS) * SAMPLES_PER_PART;
            let mut sample: Vec<(u32, u64)> =
                sample_places(column.keys.len(), samples).map(|row| (column.groups[row], column.keys[row])).collect();
            sample.sort_unstable();
            for rows in sample.chunk_by(|a, b| a.0 == b.0) {
                let parts = rows.len() / SAMPLES_PER_PART;
                if parts >= 2 && rows[0].0 != NONE {
                    let keys: Vec<u64> = rows.iter().map(|row| row.1).collect();
                    bins[rows[0].0 as usize].scale = BucketScale::fit(&keys, parts + 2);
                }
            }
        }
        let mut parts = 0;
        for bin in &mut bins {
            bin.first_part = parts;
            parts += bin.scale.buckets();
        }
        Self { shift, bins, parts }
    }

    #[inline(always)]
    fn part(&self, group: u32, key: u64) -> usize {
        let bin = &self.bins[(group >> self.shift) as usize];
        bin.first_part + bin.scale.bucket(key)
    }
}

/// Places spread by the golden ratio, which no period in the rows follows.
fn sample_places(len: usize, samples: usize) -> impl Iterator<Item = usize> {
    (0..samples as u32).map(move |step| ((u64::from(step.wrapping_mul(0x9E37_79B9)) * len as u64) >> 32) as usize)
}

#[derive(Clone, Copy, Default)]
struct Item {
    key: u64,
    id: u32,
    group: u32,
}

#[derive(Default)]
struct SortBuffers {
    items: Vec<Item>,
    counts: Vec<u32>,
}

/// Rows that one thread sorts. The ids ascend at first, or are absent.
struct SortRange<'a> {
    keys: &'a mut [u64],
    ids: &'a mut [u32],
}

impl SortRange<'_> {
    /// A counting sort by the bits of the group under `mask`. Leaves the groups' sizes in `sizes`.
    fn order_groups(&mut self, groups: &[u32], mask: u32, sizes: &mut [u32], buffers: &mut SortBuffers) {
        let items = &mut buffers.items;
        make_room(items, self.keys.len());
        let rows = self.keys.iter().zip(&*self.ids);
        items.extend(rows.map(|(&key, &id)| Item { key, id, group: groups[id as usize] & mask }));
        for item in &*items {
            sizes[item.group as usize] += 1;
        }
        if items.is_sorted_by_key(|item| item.group) {
            return;
        }
        to_starts(sizes);
        for item in &*items {
            let place = &mut sizes[item.group as usize];
            self.keys[*place as usize] = item.key;
            self.ids[*place as usize] = item.id;
            *place += 1;
        }
        for group in (1..sizes.len()).rev() {
            sizes[group] -= sizes[group - 1];
        }
    }

    fn sort(mut self, buffers: &mut SortBuffers) {
        if self.keys.is_sorted() {
            return;
        }
        if self.keys.len() > FEW {
            self.distribute(buffers);
        }
        self.insertion_sort();
    }

    /// Brings each row to within [`FEW`] places of its own.
    fn distribute(&mut self, buffers: &mut SortBuffers) {
        let len = self.keys.len();
        let mut sample = [0; 128];
        let sample = &mut sample[..(len / 8).clamp(8, 128)];
        for (place, slot) in sample_places(len, sample.len()).zip(sample.iter_mut()) {
            *slot = self.keys[place];
        }
        sample.sort_unstable();
        let scale = BucketScale::fit(sample, len);

        let SortBuffers { items, counts } = buffers;
        make_room(counts, len);
        counts.resize(scale.buckets(), 0);
        for &key in &*self.keys {
            counts[scale.bucket(key)] += 1;
        }
        to_starts(counts);
        if items.len() < len {
            make_room(items, len);
            items.resize(len, Item::default());
        }
        for (row, &key) in self.keys.iter().enumerate() {
            let place = &mut counts[scale.bucket(key)];
            items[*place as usize] = Item { key, id: self.ids.get(row).copied().unwrap_or(0), group: 0 };
            *place += 1;
        }

        let mut start = 0;
        for &end in &*counts {
            if (end - start) as usize > FEW {
                items[start as usize..end as usize].sort_unstable_by_key(|item| (item.key, item.id));
            }
            start = end;
        }
        self.keys.iter_mut().zip(&*items).for_each(|(key, item)| *key = item.key);
        self.ids.iter_mut().zip(&*items).for_each(|(id, item)| *id = item.id);
    }

    fn insertion_sort(&mut self) {
        let has_ids = !self.ids.is_empty();
        for row in 1..self.keys.len() {
            let key = self.keys[row];
            let mut place = row;
            while place > 0 && self.keys[place - 1] > key {
                self.keys.swap(place - 1, place);
                if has_ids {
                    self.ids.swap(place - 1, place);
                }
                place -= 1;
            }
            super::work::count(1 + row - place);
        }
    }
}
