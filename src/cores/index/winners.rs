//! The least label at each point, as a step function.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::builder::{IndexBuilder, TooLarge, largest_group, make_room, rows_of, take};
use super::rows::{SortedSegments, Tail};
use super::segments::NONE;
use super::sort::accumulate;
use super::work;

/// Each group's line, cut into pieces on which one label is the least, or [`NONE`] is. A group of *m*
/// segments has at most 2*m* + 1 pieces, the first of which starts at 0.
pub struct Winners {
    pub offsets: Vec<u32>,
    pub starts: Vec<u64>,
    pub labels: Vec<u32>,
}

/// A segment that has started: its label, and its row within its group.
type Contender = Reverse<(u32, u32)>;

impl Winners {
    /// Takes O(*n* log *n*). Segments labelled [`NONE`] take no part.
    pub fn sweep(rows: SortedSegments, builder: &mut IndexBuilder) -> Result<Self, TooLarge> {
        // Each run of groups fills the front of a region that has room for its most pieces.
        let region = |group: usize| 2 * rows.offsets[group] as usize + group;
        let room = region(rows.offsets.len() - 1);
        let runs = builder.group_runs(&rows.offsets);
        let mut offsets: Vec<u32> = builder.zeroed(rows.offsets.len())?;
        let mut starts = builder.zeroed(room)?;
        let mut labels = builder.zeroed(room)?;
        let heap_bytes =
            builder.charge_buffers(largest_group(&rows.offsets), rows.starts.len(), size_of::<Contender>())?;

        let mut counts = &mut offsets[1..];
        let mut rest = Pieces { starts: &mut starts, labels: &mut labels, len: 0 };
        let tasks = runs.iter().map(|groups| {
            let room = region(groups.end) - region(groups.start);
            let pieces = Pieces { starts: take(&mut rest.starts, room), labels: take(&mut rest.labels, room), len: 0 };
            (groups.clone(), take(&mut counts, groups.len()), pieces)
        });
        builder.run_with(tasks, |(groups, counts, mut pieces), buffer| {
            for (group, count) in groups.zip(counts) {
                let places = rows_of(&rows.offsets, group);
                *count = pieces.add_group(&rows.starts[places.clone()], &rows.tails[places], buffer) as u32;
            }
        });
        builder.refund(heap_bytes);

        accumulate(&mut offsets);
        for Range { start, end } in runs {
            let filled = region(start)..region(start) + (offsets[end] - offsets[start]) as usize;
            starts.copy_within(filled.clone(), offsets[start] as usize);
            labels.copy_within(filled, offsets[start] as usize);
        }
        let len = offsets[offsets.len() - 1] as usize;
        builder.truncate(&mut starts, len);
        builder.truncate(&mut labels, len);
        builder.free(rows.offsets);
        builder.free(rows.starts);
        builder.free(rows.tails);
        Ok(Self { offsets, starts, labels })
    }
}

struct Pieces<'a> {
    starts: &'a mut [u64],
    labels: &'a mut [u32],
    len: usize,
}

impl Pieces<'_> {
    /// Adds the pieces of one group, and returns their number.
    fn add_group(&mut self, starts: &[u64], tails: &[Tail], buffer: &mut Vec<Contender>) -> usize {
        make_room(buffer, starts.len());
        // The winner stays out of the heap, which disjoint segments therefore never touch. Segments that
        // have ended leave the heap when they come to its top.
        let mut heap = BinaryHeap::from(std::mem::take(buffer));
        let mut winner: Option<usize> = None;
        let first = self.len;
        let mut next = 0;
        let mut at = 0;
        loop {
            while winner.is_some_and(|row| tails[row].hi < at) {
                winner = heap.pop().map(|Reverse((_, row))| row as usize);
            }
            while starts.get(next).is_some_and(|&start| start <= at) {
                let mut best = next;
                if let Some(mut other) = winner {
                    if tails[other].label < tails[best].label {
                        std::mem::swap(&mut best, &mut other);
                    }
                    if tails[other].hi > tails[best].hi {
                        heap.push(Reverse((tails[other].label, other as u32)));
                    }
                }
                winner = Some(best);
                next += 1;
            }
            work::count(1);
            let label = winner.map_or(NONE, |row| tails[row].label);
            if self.len == first || self.labels[self.len - 1] != label {
                self.starts[self.len] = at;
                self.labels[self.len] = label;
                self.len += 1;
            }
            let after_winner = winner.and_then(|row| tails[row].hi.checked_add(1));
            at = match (after_winner, starts.get(next)) {
                (Some(end), Some(&start)) => end.min(start),
                (Some(event), None) | (None, Some(&event)) => event,
                (None, None) => break,
            };
        }
        *buffer = heap.into_vec();
        self.len - first
    }
}
