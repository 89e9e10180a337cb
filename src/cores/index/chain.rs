//! Listing among segments that do not nest.

use std::ops::ControlFlow;

use slabtree_storage::system::prefetch;

use super::builder::{BuildOptions, IndexBuilder, TooLarge};
use super::matches::Matches;
use super::ranks::GroupRanks;
use super::rows::{SortedSegments, Tail};
use super::segments::{CHUNK, NONE, Probe, Segments};

/// Segments whose ends ascend with their starts, as disjoint ranges and points do. A probe's matches
/// are neighbours, and the last is the last that starts by the probe's end.
///
/// It takes about 27 bytes a segment. A probe costs a rank and one more cache miss.
pub(crate) struct Chain {
    starts: GroupRanks,
    tails: Vec<Tail>,
}

impl Chain {
    /// For `segments` of which no two share more than an end.
    pub fn of(segments: Segments<'_>, options: BuildOptions) -> Result<Self, TooLarge> {
        let builder = &mut IndexBuilder::new(segments.len(), options)?;
        Self::build(SortedSegments::sort(segments, options.groups, None, builder)?, builder)
    }

    /// It is a bound, since directories are not measured.
    pub fn bytes(&self) -> usize {
        self.tails.len() * (size_of::<Tail>() + 2 * size_of::<u64>())
    }

    /// Each probe with its first match, and again with its last if that is another.
    pub fn outermost(&self, probes: Segments<'_>) -> (Vec<u32>, Vec<u32>) {
        let mut owners = vec![0; 2 * probes.len()];
        let mut ids = vec![0; 2 * probes.len()];
        let mut len = 0;
        for (rows, chunk) in probes.chunks() {
            let ends = self.ends(chunk);
            let starts = self.starts_before(chunk, &ends);
            for ((owner, end), start) in rows.zip(ends).zip(starts) {
                // A probe without a match reads the segment before it, which is in the cache.
                for (place, is_match) in
                    [(start.min(end.wrapping_sub(1)), start < end), (end.wrapping_sub(1), start + 1 < end)]
                {
                    owners[len] = owner as u32;
                    ids[len] = self.tails.get(place as usize).map_or(NONE, |tail| tail.label);
                    len += usize::from(is_match);
                }
            }
        }
        owners.truncate(len);
        ids.truncate(len);
        (owners, ids)
    }

    /// Where the matches of each probe start, given their `ends`. Only one that has a start within it takes another
    /// rank.
    fn starts_before(&self, probes: Segments<'_>, ends: &[u32; CHUNK]) -> [u32; CHUNK] {
        // Only the last of the segments that start before a probe can reach it.
        let first = |earlier: u32, group, lo| earlier - u32::from(self.before(earlier, group, lo).1);
        ends[..probes.len()].iter().for_each(|&end| self.starts.prefetch_before(end));
        let mut starts = *ends;
        let mut long = [0; CHUNK];
        let mut groups = [0; CHUNK];
        let mut lows = [0; CHUNK];
        let mut count = 0;
        for (place, (start, probe)) in starts.iter_mut().zip(probes.probes()).enumerate() {
            (long[count], groups[count], lows[count]) = (place, probe.group, probe.lo);
            count += usize::from(self.starts.key_before(*start) >= Some(probe.lo));
            *start = first(*start, probe.group, probe.lo);
        }
        let earlier = self.starts.below(&groups[..count], &lows[..count]);
        (0..count).for_each(|index| starts[long[index]] = first(earlier[index], groups[index], lows[index]));
        starts
    }

    pub(super) fn build(rows: SortedSegments, builder: &mut IndexBuilder) -> Result<Self, TooLarge> {
        Ok(Self { starts: GroupRanks::build(rows.offsets, rows.starts, builder)?, tails: rows.tails })
    }

    /// Whether a probe that comes alone has a match.
    pub(super) fn has_match(&self, probe: Probe) -> bool {
        self.before(self.starts.one_at_most(probe.group, probe.hi), probe.group, probe.lo).1
    }

    /// Adds the matches of a chunk of points, numbered from `first`, among disjoint segments.
    pub(super) fn stab(&self, probes: Segments<'_>, first: u32, matches: &mut Matches<'_>) -> ControlFlow<()> {
        let ends = self.ends(probes);
        let probes = ends.iter().zip(probes.groups).zip(probes.positions.lo);
        matches.add_singles(first, probes.map(|((&end, &group), &point)| self.before(end, group, point)))
    }

    /// Adds the matches of a chunk of probes, each under its number in `owners`.
    pub(super) fn report(&self, probes: Segments<'_>, owners: &[u32], matches: &mut Matches<'_>) -> ControlFlow<()> {
        let ends = self.ends(probes);
        ends[..probes.len()].iter().for_each(|&end| prefetch(&self.tails, (end as usize).wrapping_sub(2)));
        for (((&end, &group), &lo), &owner) in ends.iter().zip(probes.groups).zip(probes.positions.lo).zip(owners) {
            let mut start = end;
            while self.before(start, group, lo).1 {
                start -= 1;
            }
            if start < end {
                matches.turn_to(owner)?;
                matches.expect_disorder();
                matches.add(&self.tails[start as usize..end as usize], |tail| (tail.label, true));
            }
        }
        ControlFlow::Continue(())
    }

    /// Where each probe's matches end.
    fn ends(&self, probes: Segments<'_>) -> [u32; CHUNK] {
        let ends = self.starts.at_most(probes.groups, probes.positions.ends());
        for &end in &ends[..probes.len()] {
            prefetch(&self.tails, (end as usize).wrapping_sub(1));
        }
        ends
    }

    /// The label of the segment before `place`, and whether that is of `group` and reaches `lo`.
    #[inline(always)]
    fn before(&self, place: u32, group: u32, lo: u64) -> (u32, bool) {
        let tail = self.tails.get((place as usize).wrapping_sub(1));
        tail.map_or((NONE, false), |tail| (tail.label, (tail.group == group) & (tail.hi >= lo)))
    }
}
