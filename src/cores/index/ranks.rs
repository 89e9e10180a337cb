//! The rank of a key among the sorted keys of its group.

use std::hint::select_unpredictable;
use std::ops::Range;

use slabtree_storage::system::prefetch;

use super::builder::{IndexBuilder, TooLarge, rows_of, take};
use super::scale::BucketScale;
use super::segments::{CHUNK, only_group};
use super::work;

/// The most keys that are searched without a directory.
const FEW: usize = 15;
/// The most groups whose offsets are taken to be in the cache.
const CACHED_GROUPS: usize = 1 << 11;

/// The most buckets that a chunk may span if each of its probes is to find most lines in the cache.
const NEAR_BUCKETS: usize = 8 * CHUNK;

/// Keys in order of group and value, with a radix directory for each group of more than a few.
///
/// A directory has a bucket for every one or two keys. A crowded bucket has a second directory, on its
/// own span of keys, and what is crowded even there is searched by halving. So a rank costs two cache
/// misses on smooth keys, four on clusters, and O(log *n*) on any.
///
/// Besides keys and offsets, it takes at most 10 bytes a key, 3 on smooth keys, and 4 a group.
#[derive(Clone)]
pub struct GroupRanks {
    /// Where each group starts, and the end. The last group answers for all beyond it.
    offsets: Vec<u32>,
    keys: Vec<u64>,
    /// For each group, which of `directories` is its own. Empty if none has one.
    directory_of: Vec<u32>,
    directories: Vec<Directory>,
    /// For each directory, where each bucket starts in `keys`, and the end.
    buckets: Vec<u32>,
    /// The second directories, each in the places of the keys that it is for. Empty if none is needed.
    fine_buckets: Vec<u32>,
}

#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Directory {
    scale: BucketScale,
    first_bucket: u32,
    group: u32,
}

/// Places between which a rank is known to lie.
#[derive(Clone, Copy, Default)]
struct RankRange {
    start: u32,
    end: u32,
}

impl RankRange {
    #[inline(always)]
    fn at(bounds: &[u32], index: usize) -> Self {
        let pair = &bounds[index..index + 2];
        Self { start: pair[0], end: pair[1] }
    }

    #[inline(always)]
    fn places(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline(always)]
    fn is_crowded(self) -> bool {
        (self.end - self.start) as usize > FEW
    }
}

impl GroupRanks {
    pub fn build(offsets: Vec<u32>, keys: Vec<u64>, builder: &mut IndexBuilder) -> Result<Self, TooLarge> {
        let groups = offsets.len() - 1;
        let crowded_groups = || (0..groups).filter(|&group| RankRange::at(&offsets, group).is_crowded());
        let mut directories: Vec<Directory> = builder.zeroed(crowded_groups().count())?;
        let mut directory_of = builder.zeroed(if directories.is_empty() { 0 } else { groups })?;
        let mut bucket_count = 0;
        for (number, group) in crowded_groups().enumerate() {
            let keys = &keys[rows_of(&offsets, group)];
            let scale = BucketScale::fit(keys, keys.len() - 1);
            directory_of[group] = number as u32;
            directories[number] = Directory { scale, first_bucket: bucket_count as u32, group: group as u32 };
            bucket_count += scale.buckets() + 1;
        }
        let mut ranks = Self { offsets, keys, directory_of, directories, buckets: vec![], fine_buckets: vec![] };
        ranks.buckets = ranks.fill_directories(builder.zeroed(bucket_count)?, builder);
        ranks.fine_buckets = ranks.fine_directories(builder)?;
        Ok(ranks)
    }

    /// Tasks are runs of buckets, so that threads share even a single directory.
    fn fill_directories(&self, mut buckets: Vec<u32>, builder: &IndexBuilder) -> Vec<u32> {
        let task_len = builder.task_len(buckets.len());
        builder.run(buckets.chunks_mut(task_len).enumerate(), |(task, mut rest)| {
            let start = task * task_len;
            let first = self.directories.partition_point(|directory| directory.first_bucket as usize <= start) - 1;
            for directory in &self.directories[first..] {
                if rest.is_empty() {
                    break;
                }
                let scale = directory.scale;
                let skipped = start.saturating_sub(directory.first_bucket as usize);
                let bounds = take(&mut rest, scale.buckets() + 1 - skipped);
                let rows = rows_of(&self.offsets, directory.group as usize);
                let place =
                    |bucket| rows.start + self.keys[rows.clone()].partition_point(|&key| scale.bucket(key) < bucket);
                let places = place(skipped)..place(skipped + bounds.len() - 1);
                self.fill(bounds, places, scale, skipped);
            }
        });
        buckets
    }

    /// Writes the starts of the buckets from `skipped` on to `bounds`, which are zero. All but the last
    /// of them hold the keys at `places`.
    fn fill(&self, bounds: &mut [u32], places: Range<usize>, scale: BucketScale, skipped: usize) {
        let mut start = places.start as u32;
        for (end, &key) in (start + 1..).zip(&self.keys[places]) {
            bounds[scale.bucket(key) + 1 - skipped] = end;
        }
        for bound in bounds {
            start = start.max(*bound);
            *bound = start;
        }
    }

    fn fine_directories(&self, builder: &mut IndexBuilder) -> Result<Vec<u32>, TooLarge> {
        let crowded_buckets = || {
            let spans = self.directories.iter().flat_map(|directory| {
                let bounds = &self.buckets[directory.first_bucket as usize..][..=directory.scale.buckets()];
                bounds.windows(2).map(|pair| RankRange::at(pair, 0))
            });
            spans.filter(|span| span.is_crowded() && self.keys[span.start as usize] != self.keys[span.end as usize - 1])
        };
        let mut fine = builder.zeroed(if crowded_buckets().next().is_some() { self.keys.len() } else { 0 })?;
        if !fine.is_empty() {
            crowded_buckets().for_each(|span| {
                let scale = fine_scale(&self.keys[span.places()]);
                self.fill(&mut fine[span.places()][..=scale.buckets()], span.places(), scale, 0);
            });
        }
        Ok(fine)
    }

    /// The group that answers for `group`.
    #[inline(always)]
    pub fn clamp_group(&self, group: u32) -> usize {
        (group as usize).min(self.offsets.len() - 2)
    }

    /// Asks for what [`key_before`](Self::key_before) reads.
    #[inline(always)]
    pub fn prefetch_before(&self, place: u32) {
        prefetch(&self.keys, (place as usize).wrapping_sub(1));
    }

    /// The key before `place`, which may be of an earlier group.
    #[inline(always)]
    pub fn key_before(&self, place: u32) -> Option<u64> {
        self.keys.get((place as usize).wrapping_sub(1)).copied()
    }

    /// For each probe of a chunk, the place after the last key of its group that is at most its own.
    pub fn at_most(&self, groups: &[u32], keys: &[u64]) -> [u32; CHUNK] {
        self.search::<true>(groups, keys)
    }

    /// For each probe of a chunk, the place after the last key of its group that is below its own.
    pub fn below(&self, groups: &[u32], keys: &[u64]) -> [u32; CHUNK] {
        self.search::<false>(groups, keys)
    }

    /// What [`at_most`](Self::at_most) gives for a probe that comes alone.
    #[inline]
    pub fn one_at_most(&self, group: u32, key: u64) -> u32 {
        let group = self.clamp_group(group);
        let mut span = RankRange::at(&self.offsets, group);
        if span.is_crowded() {
            let directory = &self.directories[self.directory_of[group] as usize];
            span = RankRange::at(&self.buckets, directory.first_bucket as usize + directory.scale.bucket(key));
        }
        span.start + self.keys[span.places()].partition_point(|&other| other <= key) as u32
    }

    /// What [`below`](Self::below) gives for a probe that comes alone.
    #[inline]
    pub fn one_below(&self, group: u32, key: u64) -> u32 {
        key.checked_sub(1).map_or(self.offsets[self.clamp_group(group)], |before| self.one_at_most(group, before))
    }

    fn search<const OR_EQUAL: bool>(&self, groups: &[u32], keys: &[u64]) -> [u32; CHUNK] {
        let mut ranks = [0; CHUNK];
        let sorted = &self.keys[..];
        let Some(last) = sorted.len().checked_sub(1) else { return ranks };
        let precedes = |other: u64, key: u64| if OR_EQUAL { other <= key } else { other < key };

        if let Some(directory) = self.directory_for_neighbours(groups, keys) {
            self.search_neighbours(directory, keys, &mut ranks, precedes);
            return ranks;
        }
        let mut spans = [RankRange::default(); CHUNK];
        let spans = &mut spans[..keys.len()];
        if self.find_buckets(groups, keys, spans) {
            self.narrow(keys, spans, precedes);
        }
        for ((rank, span), &key) in ranks.iter_mut().zip(&*spans).zip(keys) {
            let Range { mut start, end } = span.places();
            // A step may stop short at the end. In an empty span it reads any key, and stays.
            let step = |start: usize, stride: usize| {
                work::count(1);
                let next = (start + stride).min(end);
                select_unpredictable(precedes(sorted[next.wrapping_sub(1).min(last)], key), next, start)
            };
            if end - start > 7 {
                start = (3..=(end - start).ilog2()).rev().fold(start, |start, bit| step(start, 1 << bit));
            }
            *rank = step(step(step(start, 4), 2), 1) as u32;
        }
        ranks
    }

    /// The directory of a chunk of one group whose first, middle and last keys lie close together, as
    /// those of sorted probes do. The others are not looked at: a wrong guess only costs time.
    fn directory_for_neighbours(&self, groups: &[u32], keys: &[u64]) -> Option<&Directory> {
        let group = self.clamp_group(*groups.first()?);
        if !RankRange::at(&self.offsets, group).is_crowded() {
            return None;
        }
        let directory = &self.directories[self.directory_of[group] as usize];
        let bucket = |probe: usize| directory.scale.bucket(keys[probe]);
        let is_near = |probe| bucket(probe).abs_diff(bucket(0)) <= NEAR_BUCKETS;
        (is_near(keys.len() / 2) && is_near(keys.len() - 1) && only_group(groups).is_some()).then_some(directory)
    }

    /// Neighbours share their cache lines, so they are searched in one pass with no prefetching.
    #[inline(always)]
    fn search_neighbours(
        &self,
        directory: &Directory,
        keys: &[u64],
        ranks: &mut [u32],
        precedes: impl Fn(u64, u64) -> bool,
    ) {
        let scale = directory.scale;
        let bounds = &self.buckets[directory.first_bucket as usize..][..=scale.buckets()];
        let sorted = &self.keys[..self.offsets[directory.group as usize + 1] as usize];
        for (rank, &key) in ranks.iter_mut().zip(keys) {
            work::count(3);
            let span = RankRange::at(bounds, scale.bucket(key));
            // The keys of later buckets do not precede, so the steps need not stop at this one's end.
            let within = match sorted[span.start as usize..].first_chunk::<7>() {
                Some(next) if span.end - span.start <= 7 => [4, 2, 1]
                    .iter()
                    .fold(0, |at, stride| at + stride * usize::from(precedes(next[at + stride - 1], key))),
                _ => sorted[span.places()].partition_point(|&other| precedes(other, key)),
            };
            *rank = span.start + within as u32;
        }
    }

    /// Finds each probe's bucket, or its group if that is small. Returns whether any is crowded.
    fn find_buckets(&self, groups: &[u32], keys: &[u64], spans: &mut [RankRange]) -> bool {
        let has_directories = !self.directories.is_empty();
        if self.offsets.len() > CACHED_GROUPS {
            for &group in groups {
                prefetch(&self.offsets, self.clamp_group(group));
                if has_directories {
                    prefetch(&self.directory_of, self.clamp_group(group));
                }
            }
        }
        let ask_for_keys = |span: RankRange| {
            prefetch(&self.keys, span.start as usize);
            prefetch(&self.keys, (span.end as usize).wrapping_sub(1));
        };
        if !has_directories {
            for (span, &group) in spans.iter_mut().zip(groups) {
                *span = RankRange::at(&self.offsets, self.clamp_group(group));
                ask_for_keys(*span);
            }
            return false;
        }

        // A pair of bounds is in `buckets` or in `offsets`; a reference serves for both.
        let mut pairs = [&[0; 2]; CHUNK];
        for ((pair, &group), &key) in pairs.iter_mut().zip(groups).zip(keys) {
            let group = self.clamp_group(group);
            let mut bounds = &self.offsets[group..group + 2];
            if RankRange::at(bounds, 0).is_crowded() {
                let directory = &self.directories[self.directory_of[group] as usize];
                let bucket = directory.first_bucket as usize + directory.scale.bucket(key);
                bounds = &self.buckets[bucket..bucket + 2];
                prefetch(bounds, 0);
            }
            *pair = bounds.first_chunk().unwrap_or(pair);
        }
        let mut is_any_crowded = false;
        for (span, pair) in spans.iter_mut().zip(&pairs) {
            *span = RankRange::at(*pair, 0);
            is_any_crowded |= span.is_crowded();
            ask_for_keys(*span);
        }
        is_any_crowded
    }

    /// Takes the probes of crowded buckets through the second directories.
    fn narrow(&self, keys: &[u64], spans: &mut [RankRange], precedes: impl Fn(u64, u64) -> bool) {
        let mut pending = [(0_u32, 0_u32); CHUNK];
        let mut len = 0;
        for (probe, (span, &key)) in spans.iter_mut().zip(keys).enumerate().filter(|(_, (span, _))| span.is_crowded()) {
            let bucket = &self.keys[span.places()];
            if !precedes(bucket[0], key) {
                span.end = span.start;
            } else if precedes(bucket[bucket.len() - 1], key) {
                span.start = span.end;
            } else {
                let fine_bucket = span.start as usize + fine_scale(bucket).bucket(key);
                prefetch(&self.fine_buckets, fine_bucket);
                pending[len] = (probe as u32, fine_bucket as u32);
                len += 1;
            }
        }
        for &(probe, fine_bucket) in &pending[..len] {
            let span = RankRange::at(&self.fine_buckets, fine_bucket as usize);
            prefetch(&self.keys, (span.start + span.end) as usize / 2);
            spans[probe as usize] = span;
        }
    }
}

/// The scale of a second directory follows from its keys, so it is not stored.
#[inline]
fn fine_scale(keys: &[u64]) -> BucketScale {
    BucketScale::over(keys[0], keys[keys.len() - 1], keys.len() - 1)
}
