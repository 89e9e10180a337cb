//! The index that counts matches and sums their weights.

use slabtree_storage::system::prefetch;

use super::builder::{BuildOptions, Cost, IndexBuilder, TooLarge};
use super::ranks::GroupRanks;
use super::rows::AHEAD;
use super::segments::{CHUNK, Probe, Segments};
use super::sort::{SortInput, Sorted};
use super::time_tree::{self, TimeTree};
use super::workspace::ProbeWorkspace;

/// Twice a key, its directories and a sum: 2 × (8 + 10 + 16) bytes.
const COST: Cost = Cost { per_row: 68, per_group: 32 };

/// A probe's matches are the segments that start by its end, less those that end before its start.
/// So a count takes two ranks, and a sum two more cache misses.
///
/// A range takes about 22 bytes, and 32 more with a weight. A point takes half.
#[derive(Clone)]
pub(crate) struct SumIndex {
    starts: Endpoints,
    /// Absent for points.
    ends: Option<Endpoints>,
    times: Option<TimeTree>,
    bytes: usize,
}

#[derive(Clone)]
struct Endpoints {
    ranks: GroupRanks,
    /// The wrapping sum of the weights before each place, and of all. Empty without weights.
    sums: Vec<u128>,
}

/// The sums of the weights before each of `ids`, and of all. With `owners`, the ids are those of copies.
fn prefix_sums(
    weights: &[u128],
    owners: Option<&[u32]>,
    ids: &[u32],
    builder: &mut IndexBuilder,
) -> Result<Vec<u128>, TooLarge> {
    let mut sums: Vec<u128> = builder.zeroed(ids.len() + 1)?;
    let owner = |id: u32| owners.map_or(id, |owners| owners[id as usize]) as usize;
    let task_len = builder.task_len(ids.len());
    builder.run(sums[1..].chunks_mut(task_len).zip(ids.chunks(task_len)), |(sums, ids)| {
        let mut sum = 0_u128;
        for (place, (slot, &id)) in sums.iter_mut().zip(ids).enumerate() {
            if let Some(&id) = ids.get(place + AHEAD) {
                prefetch(weights, owner(id));
            }
            sum = sum.wrapping_add(weights[owner(id)]);
            *slot = sum;
        }
    });

    // Each task summed from zero, and now gets the total of those before it.
    let mut total = 0_u128;
    let tasks = sums[1..].chunks_mut(task_len).map(|sums| {
        let before = total;
        total = total.wrapping_add(sums[sums.len() - 1]);
        (sums, before)
    });
    builder.run(tasks, |(sums, before)| sums.iter_mut().for_each(|sum| *sum = sum.wrapping_add(before)));
    Ok(sums)
}

impl SumIndex {
    pub fn build(segments: Segments<'_>, weights: Option<&[u128]>, options: BuildOptions) -> Result<Self, TooLarge> {
        let builder = &mut IndexBuilder::new(segments.len(), options)?;
        let timed = segments.times.map(|times| TimeTree::of_lifetimes(segments, times, options.groups, builder));
        let (times, copies) = timed.transpose()?.unzip();
        let segments = copies.as_ref().map_or(segments, |copies| copies.segments());
        let group_count = times.as_ref().map_or(options.groups, TimeTree::node_count);
        let owners = copies.as_ref().map(|copies| &copies.owners[..]);
        let mut endpoints = |keys| {
            let column = SortInput { groups: segments.groups, group_count, keys, keeps_ids: weights.is_some() };
            let Sorted { offsets, keys, ids } = column.sort(builder)?;
            let sums = weights.map_or(Ok(Vec::new()), |weights| prefix_sums(weights, owners, &ids, builder))?;
            builder.free(ids);
            GroupRanks::build(offsets, keys, builder).map(|ranks| Endpoints { ranks, sums })
        };
        let starts = endpoints(segments.positions.lo)?;
        let ends = segments.positions.hi.map(endpoints).transpose()?;
        copies.unwrap_or_default().free(builder);
        Ok(Self { starts, ends, times, bytes: builder.used() })
    }

    /// A bound on the peak of building, for any input, with weights.
    pub fn most_bytes(rows: usize, groups: usize, is_timed: bool) -> usize {
        time_tree::most_bytes(COST, rows, groups, is_timed)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Replaces `out` by the number of each probe's matches.
    pub fn count(&self, probes: Segments<'_>, workspace: &mut ProbeWorkspace, out: &mut Vec<u32>) {
        out.clear();
        out.resize(probes.len(), 0);
        self.each_chunk(probes, workspace, &mut |owners, started, ended| {
            for ((&owner, started), ended) in owners.iter().zip(started).zip(ended) {
                out[owner as usize] += started - ended;
            }
        });
    }

    /// The number of matches of a probe that comes alone.
    #[inline]
    pub(super) fn count_one(&self, probe: Probe) -> u32 {
        self.starts.ranks.one_at_most(probe.group, probe.hi) - self.ends().ranks.one_below(probe.group, probe.lo)
    }

    /// The starts of the segments, in order.
    pub(super) fn starts(&self) -> &GroupRanks {
        &self.starts.ranks
    }

    /// Replaces `out` by the wrapping sum of the weights of each probe's matches.
    pub fn sum(&self, probes: Segments<'_>, workspace: &mut ProbeWorkspace, out: &mut Vec<u128>) {
        assert!(!self.starts.sums.is_empty(), "the index was built without weights");
        out.clear();
        out.resize(probes.len(), 0);
        let start_sums = &self.starts.sums;
        let end_sums = &self.ends().sums;
        self.each_chunk(probes, workspace, &mut |owners, started, ended| {
            for (&started, &ended) in started.iter().zip(ended).take(owners.len()) {
                prefetch(start_sums, started as usize);
                prefetch(end_sums, ended as usize);
            }
            for ((&owner, &started), &ended) in owners.iter().zip(started).zip(ended) {
                let sum = start_sums[started as usize].wrapping_sub(end_sums[ended as usize]);
                out[owner as usize] = out[owner as usize].wrapping_add(sum);
            }
        });
    }

    #[inline]
    fn ends(&self) -> &Endpoints {
        self.ends.as_ref().unwrap_or(&self.starts)
    }

    /// Shows `add` chunks of probes with their two ranks. A probe may come several times, or never.
    fn each_chunk(&self, probes: Segments<'_>, workspace: &mut ProbeWorkspace, add: &mut AddRanks<'_>) {
        assert_eq!(self.times.is_some(), probes.times.is_some(), "both sides have times, or neither");
        let started = |chunk: Segments<'_>| self.starts.ranks.at_most(chunk.groups, chunk.positions.ends());
        let ended = |chunk: Segments<'_>| self.ends().ranks.below(chunk.groups, chunk.positions.lo);
        let mut is_missing = true;
        for (rows, chunk) in probes.chunks() {
            if let Some(tree) = &self.times {
                let copies = tree.copy_probes(chunk, rows.start, &mut workspace.copies);
                for (rows, chunk) in copies.segments().chunks() {
                    add(&copies.owners[rows], &started(chunk), &ended(chunk));
                }
            } else if !(is_missing && chunk.hull().is_some_and(|hull| self.count_one(hull) == 0)) {
                let owners: [u32; CHUNK] = std::array::from_fn(|place| (rows.start + place) as u32);
                let started = started(chunk);
                let ended = ended(chunk);
                is_missing = started == ended;
                add(&owners[..rows.len()], &started, &ended);
            }
        }
    }
}

/// Takes probes, their ranks among starts, and their ranks among ends.
type AddRanks<'a> = dyn FnMut(&[u32], &[u32; CHUNK], &[u32; CHUNK]) + 'a;
