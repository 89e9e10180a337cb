//! The index that finds the most preferred match.

use slabtree_storage::system::prefetch;

use super::builder::{BuildOptions, Cost, IndexBuilder, TooLarge};
use super::minima::Minima;
use super::ranks::GroupRanks;
use super::segments::{CHUNK, NONE, Probe, Segments};
use super::time_tree::{self, TimeTree};
use super::winners::Winners;
use super::workspace::ProbeWorkspace;

/// Priorities, rows, a heap and two pieces: 4 + 24 + 8 + 24 bytes.
const COST: Cost = Cost { per_row: 60, per_group: 32 };

/// Keeps the winner at each point. A point takes a rank and one more cache miss. A range takes two
/// ranks and the least of the winners between them, in O(log *n*).
///
/// It takes about 15 bytes for each change of winner, of which a segment makes at most two.
#[derive(Clone)]
pub(crate) struct FirstIndex {
    starts: GroupRanks,
    /// For each piece, the place of its winner in `order`, or else its id.
    labels: Vec<u32>,
    /// Absent if the order is by id, or if labels are never compared.
    order: Option<Vec<u32>>,
    /// Absent unless probes may be ranges.
    minima: Option<Minima>,
    times: Option<TimeTree>,
    bytes: usize,
}

impl FirstIndex {
    /// `order` has ids, the most preferred first. Those that it leaves out never match. By default, the
    /// least id is preferred.
    pub fn build(segments: Segments<'_>, order: Option<&[u32]>, options: BuildOptions) -> Result<Self, TooLarge> {
        let builder = &mut IndexBuilder::new(segments.len(), options)?;
        let priorities = order.map(|order| priorities(order, segments.len(), builder)).transpose()?;
        let (times, rows) = TimeTree::sort(segments, options.groups, priorities.as_deref(), false, builder)?;
        builder.free(priorities.unwrap_or_default());

        let Winners { offsets, starts, mut labels } = Winners::sweep(rows, builder)?;
        let order = match order {
            Some(order) if options.for_ranges || times.is_some() => {
                builder.charge(size_of_val(order))?;
                Some(order.to_vec())
            }
            Some(order) => {
                to_ids(&mut labels, order);
                None
            }
            None => None,
        };
        let minima = options.for_ranges.then(|| Minima::build(&labels, builder)).transpose()?;
        let starts = GroupRanks::build(offsets, starts, builder)?;
        Ok(Self { starts, labels, order, minima, times, bytes: builder.used() })
    }

    /// A bound on the peak of building, for any input.
    pub fn most_bytes(rows: usize, groups: usize, is_timed: bool) -> usize {
        time_tree::most_bytes(COST, rows, groups, is_timed)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Replaces `out` by the id of each probe's most preferred match, or [`NONE`].
    pub fn first(&self, probes: Segments<'_>, workspace: &mut ProbeWorkspace, out: &mut Vec<u32>) {
        assert!(self.minima.is_some() || probes.positions.hi.is_none(), "the index was built for points");
        assert_eq!(self.times.is_some(), probes.times.is_some(), "both sides have times, or neither");
        out.clear();
        out.resize(probes.len(), NONE);
        let mut is_missing = true;
        for (rows, chunk) in probes.chunks() {
            if let Some(tree) = &self.times {
                let copies = tree.copy_probes(chunk, rows.start, &mut workspace.copies);
                for (rows, chunk) in copies.segments().chunks() {
                    for (&owner, label) in copies.owners[rows].iter().zip(self.least_labels(chunk)) {
                        out[owner as usize] = out[owner as usize].min(label);
                    }
                }
                continue;
            }
            let tries_hull = is_missing && self.minima.is_some();
            if !(tries_hull && chunk.hull().is_some_and(|hull| self.first_of_one(hull) == NONE)) {
                let labels = &self.least_labels(chunk)[..rows.len()];
                is_missing = labels.iter().all(|&label| label == NONE);
                out[rows].copy_from_slice(labels);
            }
        }
        if let Some(order) = &self.order {
            to_ids(out, order);
        }
    }

    /// The label of the best match of a probe that comes alone, or [`NONE`]. By default that is its id.
    pub(super) fn first_of_one(&self, probe: Probe) -> u32 {
        let start = self.starts.one_at_most(probe.group, probe.lo) as usize - 1;
        match &self.minima {
            Some(minima) if probe.lo < probe.hi => {
                minima.least(&self.labels, start..self.starts.one_at_most(probe.group, probe.hi) as usize)
            }
            _ => self.labels[start],
        }
    }

    fn least_labels(&self, probes: Segments<'_>) -> [u32; CHUNK] {
        // Each rank gives way to its probe's answer.
        let mut answers = self.starts.at_most(probes.groups, probes.positions.lo);
        let ranks = &mut answers[..probes.len()];
        for &rank in &*ranks {
            prefetch(&self.labels, rank as usize - 1);
        }
        if let (Some(hi), Some(minima)) = (probes.positions.hi, &self.minima) {
            for (rank, end) in ranks.iter_mut().zip(self.starts.at_most(probes.groups, hi)) {
                *rank = minima.least(&self.labels, *rank as usize - 1..end as usize);
            }
        } else {
            ranks.iter_mut().for_each(|rank| *rank = self.labels[*rank as usize - 1]);
        }
        answers
    }
}

/// Each id's first place in `order`, or [`NONE`].
fn priorities(order: &[u32], rows: usize, builder: &mut IndexBuilder) -> Result<Vec<u32>, TooLarge> {
    let mut priorities = builder.zeroed(rows)?;
    priorities.fill(NONE);
    for (place, &id) in order.iter().enumerate().rev() {
        priorities[id as usize] = place as u32;
    }
    Ok(priorities)
}

/// Turns places in `order` into ids, without a branch on [`NONE`].
fn to_ids(labels: &mut [u32], order: &[u32]) {
    let Some(last) = order.len().checked_sub(1) else { return };
    for label in labels {
        *label = std::hint::select_unpredictable(*label == NONE, NONE, order[last.min(*label as usize)]);
    }
}
