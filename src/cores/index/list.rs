//! The index that lists matches.

use std::ops::ControlFlow;

use super::builder::{BuildOptions, IndexBuilder, TooLarge};
use super::chain::Chain;
use super::matches::{MatchConsumer, Matches};
use super::occupancy::Occupancy;
use super::segments::{CHUNK, Segments};
use super::time_tree::TimeTree;
use super::windows::Windows;
use super::workspace::ProbeWorkspace;

/// Lists each probe's matches in order of id, in O(log *n* + *k*) and the time to order them.
///
/// Disjoint ranges and points take about 27 bytes each. Others take 30 to 70, and 24 more if probes may
/// be ranges.
pub(crate) struct ListIndex {
    layout: ListLayout,
    times: Option<TimeTree>,
    /// Only without times.
    occupancy: Option<Occupancy>,
    id_count: usize,
    /// If true, no point has two matches. Without times, the converse holds too.
    pub(super) is_disjoint: bool,
    for_ranges: bool,
    bytes: usize,
}

enum ListLayout {
    Chain(Chain),
    Windows(Windows),
}

impl ListIndex {
    pub fn build(segments: Segments<'_>, options: BuildOptions) -> Result<Self, TooLarge> {
        let builder = &mut IndexBuilder::new(segments.len(), options)?;
        let (times, rows) = TimeTree::sort(segments, options.groups, None, options.for_ranges, builder)?;
        let is_disjoint = rows.is_disjoint && times.as_ref().is_none_or(TimeTree::is_flat);
        let occupancy = if times.is_none() { Occupancy::build(&rows, builder)? } else { None };
        let layout = if rows.is_disjoint || segments.positions.hi.is_none() {
            ListLayout::Chain(Chain::build(rows, builder)?)
        } else {
            ListLayout::Windows(Windows::build(rows, options.for_ranges, builder)?)
        };
        Ok(Self {
            layout,
            times,
            occupancy,
            id_count: segments.len(),
            is_disjoint,
            for_ranges: options.for_ranges,
            bytes: builder.used(),
        })
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Shows `each` all matches, by probe and then by id, as runs of probes and of ids, until it breaks.
    #[allow(clippy::type_complexity)]
    pub fn report<B>(
        &self,
        probes: Segments<'_>,
        workspace: &mut ProbeWorkspace,
        each: &mut dyn FnMut(&[u32], &[u32]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let mut outcome = ControlFlow::Continue(());
        let _ = self.report_to(probes, workspace, &mut |probes, ids| {
            each(probes, ids).map_break(|value| outcome = ControlFlow::Break(value))
        });
        outcome
    }

    fn report_to(
        &self,
        probes: Segments<'_>,
        workspace: &mut ProbeWorkspace,
        each: &mut MatchConsumer<'_>,
    ) -> ControlFlow<()> {
        assert!(self.for_ranges || probes.positions.hi.is_none(), "the index was built for points");
        assert_eq!(self.times.is_some(), probes.times.is_some(), "both sides have times, or neither");
        let mut matches = Matches::new(&mut workspace.matches, self.id_count, each);
        if let Some(occupancy) = &self.occupancy {
            let candidates = &mut workspace.copies;
            occupancy.sift(probes, candidates);
            for (rows, chunk) in candidates.segments().chunks() {
                self.report_chunk(chunk, &candidates.owners[rows], &mut matches)?;
            }
            return matches.finish();
        }
        let mut is_missing = true;
        for (rows, chunk) in probes.chunks() {
            if let Some(tree) = &self.times {
                let copies = tree.copy_probes(chunk, rows.start, &mut workspace.copies);
                for (rows, chunk) in copies.segments().chunks() {
                    self.report_chunk(chunk, &copies.owners[rows], &mut matches)?;
                }
                continue;
            }
            let before = matches.progress();
            match &self.layout {
                ListLayout::Chain(chain) if is_missing && chunk.hull().is_some_and(|hull| !chain.has_match(hull)) => {}
                ListLayout::Chain(chain) if self.is_disjoint && chunk.positions.hi.is_none() => {
                    chain.stab(chunk, rows.start as u32, &mut matches)?;
                }
                ListLayout::Chain(_) | ListLayout::Windows(_) => {
                    let owners: [u32; CHUNK] = std::array::from_fn(|place| (rows.start + place) as u32);
                    self.report_chunk(chunk, &owners, &mut matches)?;
                }
            }
            is_missing = matches.progress() == before;
        }
        matches.finish()
    }

    fn report_chunk(&self, probes: Segments<'_>, owners: &[u32], matches: &mut Matches<'_>) -> ControlFlow<()> {
        match &self.layout {
            ListLayout::Chain(chain) => chain.report(probes, owners, matches),
            ListLayout::Windows(windows) => windows.report(probes, owners, matches),
        }
    }
}
