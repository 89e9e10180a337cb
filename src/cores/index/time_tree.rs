//! Times, reduced to groups.
//!
//! A tree stands on the ranks of each group's times. A period goes to the nodes that cover it exactly,
//! and a moment to the nodes above its leaf, so the two meet in one node if the period holds the moment,
//! and else in none. With nodes for groups, an index without times does the rest. See Bentley,
//! *Decomposable Searching Problems*.
//!
//! Segments and probes are each copied O(log *n*) times. A lifetime that spans *s* distinct times of
//! its group has about log₂ *s* copies; a moment in a group of *m* has 1 + log₄ *m*.

use super::builder::{Cost, IndexBuilder, TooLarge, largest_group, rows_of};
use super::copies::Copies;
use super::ranks::GroupRanks;
use super::rows::SortedSegments;
use super::segments::{CHUNK, NONE, Ranges, Segments};
use super::sort::{SortInput, Sorted};
use crate::cores::heap::covering;

/// The fan-out of a tree of moments, which has a copy of all on each level.
const FAN_OUT: usize = 4;
/// A tree and what builds it, copies aside: two times a row, with their ranks, leaves and nodes.
const TREE_COST: Cost = Cost { per_row: 96, per_group: 40 };
const COPY_BYTES: usize = 24;

/// A bound on the peak of building an index that costs `cost` without times.
pub fn most_bytes(cost: Cost, rows: usize, groups: usize, is_timed: bool) -> usize {
    if !is_timed {
        return cost.with_threads(rows, groups);
    }
    // A lifetime spans at most 2n leaves, and has at most two nodes of each size.
    let copies = rows.saturating_mul(2 * (rows.max(1).ilog2() as usize + 1));
    let nodes = rows.saturating_mul(4).saturating_add(groups.saturating_add(1).saturating_mul(2));
    let index = Cost { per_row: cost.per_row + COPY_BYTES, ..cost }.of(copies, nodes);
    TREE_COST.with_threads(rows, groups).saturating_add(index)
}

#[derive(Clone)]
pub struct TimeTree {
    times: GroupRanks,
    nodes: TimeNodes,
}

#[derive(Clone)]
enum TimeNodes {
    /// A binary segment tree of which only the nodes that hold a lifetime are kept. A time's leaf is its
    /// rank plus its group, so that groups share none.
    Lifetimes {
        /// The lowest node over each leaf, or [`NONE`].
        lowest: Vec<u32>,
        /// The next node above each, or [`NONE`].
        parents: Vec<u32>,
    },
    /// A range tree, whose leaves are the segments in order of group and time.
    Moments {
        /// The number of the first node on each level from the leaves up, and the number of all.
        level_starts: Vec<u32>,
    },
}

impl TimeTree {
    /// Sorts segments as [`SortedSegments::sort`] does. If they have times, it sorts their copies in a tree,
    /// which is one of moments if it is `for_periods` and their times are points.
    pub fn sort(
        segments: Segments<'_>,
        group_count: usize,
        labels: Option<&[u32]>,
        for_periods: bool,
        builder: &mut IndexBuilder,
    ) -> Result<(Option<Self>, SortedSegments), TooLarge> {
        let Some(times) = segments.times else {
            return Ok((None, SortedSegments::sort(segments, group_count, labels, builder)?));
        };
        let build = if for_periods && times.hi.is_none() { Self::of_moments } else { Self::of_lifetimes };
        let (tree, mut copies) = build(segments, times, group_count, builder)?;
        if let Some(labels) = labels {
            copies.owners.iter_mut().for_each(|owner| *owner = labels[*owner as usize]);
        }
        let rows = SortedSegments::sort(copies.segments(), tree.node_count(), Some(&copies.owners), builder)?;
        copies.free(builder);
        Ok((Some(tree), rows))
    }

    /// A tree for probes whose times are points, and the copies of the segments in it.
    pub fn of_lifetimes(
        segments: Segments<'_>,
        lifetimes: Ranges<'_>,
        group_count: usize,
        builder: &mut IndexBuilder,
    ) -> Result<(Self, Copies), TooLarge> {
        let Sorted { offsets, keys, .. } = changes(segments.groups, lifetimes, group_count, builder)?;
        let leaf_count = keys.len() + group_count + 1;
        let times = GroupRanks::build(offsets, keys, builder)?;
        let spans = leaf_spans(&times, segments.groups, lifetimes, builder)?;

        // Nodes are first numbered as in a heap, to mark those in use.
        let mut numbers: Vec<u32> = builder.zeroed(2 * leaf_count)?;
        let mut copy_count = 0;
        let node_of = |leaf: u32| leaf_count + leaf as usize;
        for &[start, end] in &spans {
            covering(node_of(start), node_of(end), |node| {
                numbers[node] = 1;
                copy_count += 1;
            });
        }
        let mut parents = builder.zeroed(numbers.iter().filter(|&&mark| mark == 1).count())?;
        parents.clear();
        numbers[0] = NONE;
        for node in 1..numbers.len() {
            let above = numbers[node / 2];
            numbers[node] = if numbers[node] == 1 {
                parents.push(above);
                parents.len() as u32 - 1
            } else {
                above
            };
        }

        let mut copies = Copies::with_room(copy_count, segments, builder)?;
        for (id, &[start, end]) in spans.iter().enumerate() {
            covering(node_of(start), node_of(end), |node| copies.push(id, numbers[node]));
        }
        copies.place(segments.positions, 0);
        builder.free(spans);
        numbers.copy_within(leaf_count.., 0);
        builder.truncate(&mut numbers, leaf_count);
        Ok((Self { times, nodes: TimeNodes::Lifetimes { lowest: numbers, parents } }, copies))
    }

    /// A tree for segments whose times are points, and their copies in it.
    fn of_moments(
        segments: Segments<'_>,
        moments: Ranges<'_>,
        group_count: usize,
        builder: &mut IndexBuilder,
    ) -> Result<(Self, Copies), TooLarge> {
        let column = SortInput { groups: segments.groups, group_count, keys: moments.lo, keeps_ids: true };
        let Sorted { offsets, keys, ids } = column.sort(builder)?;
        // No probe covers a node that is larger than its group.
        let levels = largest_group(&offsets).max(1).ilog(FAN_OUT) + 1;
        let mut copies = Copies::with_room(ids.len().saturating_mul(levels as usize), segments, builder)?;
        let mut level_starts = vec![0];
        let mut node = 0;
        for level in 0..levels {
            for ids in ids.chunks(FAN_OUT.pow(level)) {
                ids.iter().for_each(|&id| copies.push(id as usize, node));
                node += 1;
            }
            level_starts.push(node);
        }
        copies.place(segments.positions, 0);
        builder.free(ids);
        Ok((
            Self { times: GroupRanks::build(offsets, keys, builder)?, nodes: TimeNodes::Moments { level_starts } },
            copies,
        ))
    }

    pub fn node_count(&self) -> usize {
        match &self.nodes {
            TimeNodes::Lifetimes { parents, .. } => parents.len(),
            TimeNodes::Moments { level_starts } => level_starts[level_starts.len() - 1] as usize,
        }
    }

    /// If true, no moment is copied to two nodes.
    pub fn is_flat(&self) -> bool {
        match &self.nodes {
            TimeNodes::Lifetimes { parents, .. } => parents.iter().all(|&parent| parent == NONE),
            TimeNodes::Moments { .. } => false,
        }
    }

    /// Copies a chunk of probes, numbered from `first`, to their nodes, in order of probe.
    pub fn copy_probes<'a>(&self, probes: Segments<'_>, first: usize, copies: &'a mut Copies) -> &'a Copies {
        let times = probes.times.expect("both sides have times");
        let ends = self.times.at_most(probes.groups, times.ends());
        copies.clear();
        match &self.nodes {
            TimeNodes::Lifetimes { lowest, parents } => {
                assert!(times.hi.is_none(), "lifetimes are probed by moments");
                let mut nodes = [NONE; CHUNK];
                for ((node, &rank), &group) in nodes.iter_mut().zip(&ends).zip(probes.groups) {
                    *node = lowest[rank as usize + self.times.clamp_group(group)];
                }
                for (probe, mut node) in (first..).zip(nodes) {
                    while node != NONE {
                        copies.push(probe, node);
                        node = parents[node as usize];
                    }
                }
            }
            TimeNodes::Moments { level_starts } => {
                let starts = self.times.below(probes.groups, times.lo);
                for ((probe, mut start), mut end) in (first..first + probes.len()).zip(starts).zip(ends) {
                    for level_start in level_starts {
                        if start >= end {
                            break;
                        }
                        // What does not fill a node of the next level is covered on this one.
                        let inner_start = start.next_multiple_of(FAN_OUT as u32).min(end);
                        let inner_end = (end - end % FAN_OUT as u32).max(inner_start);
                        for node in (start..inner_start).chain(inner_end..end) {
                            copies.push(probe, level_start + node);
                        }
                        start = inner_start / FAN_OUT as u32;
                        end = inner_end / FAN_OUT as u32;
                    }
                }
            }
        }
        copies.place(probes.positions, first);
        copies
    }
}

/// The distinct times of each group at which a lifetime starts, or has just ended.
fn changes(
    groups: &[u32],
    lifetimes: Ranges<'_>,
    group_count: usize,
    builder: &mut IndexBuilder,
) -> Result<Sorted, TooLarge> {
    let mut both_groups = builder.zeroed(2 * groups.len())?;
    let mut times = builder.zeroed(2 * groups.len())?;
    for (row, (&lo, &hi)) in lifetimes.lo.iter().zip(lifetimes.ends()).enumerate() {
        both_groups[2 * row..][..2].fill(groups[row]);
        // A lifetime without end adds nothing to its start.
        times[2 * row..][..2].copy_from_slice(&[lo, hi.checked_add(1).unwrap_or(lo)]);
    }
    let mut sorted = SortInput { groups: &both_groups, group_count, keys: &times, keeps_ids: false }.sort(builder)?;
    builder.free(both_groups);
    builder.free(times);

    let Sorted { offsets, keys, .. } = &mut sorted;
    let mut len = 0;
    for group in 0..offsets.len() - 1 {
        let first = len;
        for place in rows_of(offsets, group) {
            if len == first || keys[len - 1] != keys[place] {
                keys[len] = keys[place];
                len += 1;
            }
        }
        offsets[group] = first as u32;
    }
    offsets[group_count + 1] = len as u32;
    builder.truncate(keys, len);
    Ok(sorted)
}

/// The half-open range of the leaves of each lifetime; none for a row of no group.
fn leaf_spans(
    times: &GroupRanks,
    groups: &[u32],
    lifetimes: Ranges<'_>,
    builder: &mut IndexBuilder,
) -> Result<Vec<[u32; 2]>, TooLarge> {
    let mut spans = builder.zeroed(groups.len())?;
    let task_len = builder.task_len(groups.len());
    builder.run(spans.chunks_mut(task_len).enumerate(), |(task, spans)| {
        for (first, spans) in (task * task_len..).step_by(CHUNK).zip(spans.chunks_mut(CHUNK)) {
            let rows = first..first + spans.len();
            let groups = &groups[rows.clone()];
            let firsts = times.at_most(groups, &lifetimes.lo[rows.clone()]);
            let lasts = times.at_most(groups, &lifetimes.ends()[rows]);
            for (row, &group) in groups.iter().enumerate().filter(|&(_, &group)| group != NONE) {
                spans[row] = [firsts[row] + group, lasts[row] + group + 1];
            }
        }
    });
    Ok(spans)
}
