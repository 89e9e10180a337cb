//! Listing in no set order.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use crate::cores::index::builder::{BuildOptions, IndexBuilder, TooLarge, bytes_of};
use crate::cores::index::ranks::GroupRanks;
use crate::cores::index::rows::SortedSegments;
use crate::cores::index::segments::{CHUNK, NONE, Probe, Segments};
use crate::cores::index::windows::SLACK;
use crate::cores::index::work;
use crate::cores::prefetch::prefetch;

/// The line, cut by the rule of [`Windows`](crate::cores::index::windows::Windows), for segments of one
/// group. Those keep each window in order of id, so a probe reads all of it. Here the order is free.
///
/// A window has copies only of the segments that contain its opening, by falling end, so that a probe's
/// matches among them come first. Its other matches are among the rows from there to the probe's end.
/// At most max(4*k*, [`SLACK`]) of these have ended before a probe with *k* matches.
pub struct Lists {
    openings: GroupRanks,
    /// One more than there are openings.
    windows: Vec<ListWindow>,
    copies: Vec<OpenSegment>,
    /// In order of start.
    rows: Vec<Row>,
}

#[derive(Clone, Copy)]
struct ListWindow {
    /// Its copies end where those of the next begin.
    first_copy: u32,
    /// The first row that starts after the opening.
    first_row: u32,
}

/// What is left of a segment that has started.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct OpenSegment {
    hi: u64,
    id: u32,
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Row {
    lo: u64,
    rest: OpenSegment,
}

impl Lists {
    pub fn build(segments: Segments<'_>, options: BuildOptions) -> Result<Self, TooLarge> {
        let builder = &mut IndexBuilder::new(segments.len(), options)?;
        let SortedSegments { starts, tails, .. } = SortedSegments::sort(segments, 1, None, builder)?;
        let rows = starts
            .into_iter()
            .zip(tails)
            .map(|(lo, tail)| Row { lo, rest: OpenSegment { hi: tail.hi, id: tail.label } });
        let rows: Vec<Row> = rows.collect();

        let mut openings = Vec::new();
        let mut windows = Vec::new();
        let mut copies = Vec::new();
        sweep(&rows, |opening, live, first_row| {
            openings.push(opening);
            windows.push(ListWindow { first_copy: copies.len() as u32, first_row: first_row as u32 });
            copies.extend_from_slice(live);
        });
        windows.push(ListWindow { first_copy: copies.len() as u32, first_row: rows.len() as u32 });
        openings.shrink_to_fit();
        windows.shrink_to_fit();
        copies.shrink_to_fit();
        let offsets = vec![0, openings.len() as u32];
        Ok(Self { openings: GroupRanks::build(offsets, openings, builder)?, windows, copies, rows })
    }

    pub fn bytes(&self) -> usize {
        self.openings.bytes() + bytes_of(&self.windows) + bytes_of(&self.copies) + bytes_of(&self.rows)
    }

    /// Shows `each` the matches of a probe that comes alone.
    #[inline]
    pub fn visit<B>(&self, probe: Probe, each: impl FnMut(u32) -> ControlFlow<B>) -> ControlFlow<B> {
        self.visit_at(self.openings.one_at_most(probe.group, probe.lo), probe, each)
    }

    /// The same for each of `probes` in turn. `each` gets the place of a probe, and an id.
    #[inline]
    pub fn visit_batch<B>(
        &self,
        probes: Segments<'_>,
        mut each: impl FnMut(usize, u32) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        for (places, chunk) in probes.chunks() {
            let ranks = self.locate(chunk);
            for ((place, probe), &rank) in places.zip(chunk.probes()).zip(&ranks) {
                self.visit_at(rank, probe, |id| each(place, id))?;
            }
        }
        ControlFlow::Continue(())
    }

    /// The rank of each probe's start among the openings. Asks for the first lines that it will read.
    fn locate(&self, probes: Segments<'_>) -> [u32; CHUNK] {
        let located = self.openings.at_most(probes.groups, probes.positions.lo);
        let ranks = &located[..probes.len()];
        // Probes that come in order read these arrays in order, which needs no hints.
        if ranks.is_sorted() {
            return located;
        }
        for &rank in ranks {
            prefetch(&self.windows, rank as usize - 1);
        }
        for &rank in ranks {
            let window = self.windows[rank as usize - 1];
            prefetch(&self.copies, window.first_copy as usize);
            prefetch(&self.copies, window.first_copy as usize + 5);
            prefetch(&self.rows, window.first_row as usize);
            prefetch(&self.rows, window.first_row as usize + 3);
            prefetch(&self.rows, window.first_row as usize + 6);
        }
        located
    }

    #[inline(always)]
    fn visit_at<B>(&self, rank: u32, probe: Probe, mut each: impl FnMut(u32) -> ControlFlow<B>) -> ControlFlow<B> {
        if probe.group == NONE {
            return ControlFlow::Continue(());
        }
        let pair = &self.windows[rank as usize - 1..][..2];
        let copies = &self.copies[pair[0].first_copy as usize..pair[1].first_copy as usize];
        for copy in copies.iter().take_while(|copy| copy.hi >= probe.lo) {
            each(copy.id)?;
        }
        for row in self.rows[pair[0].first_row as usize..].iter().take_while(|row| row.lo <= probe.hi) {
            work::count(1);
            if row.rest.hi >= probe.lo {
                each(row.rest.id)?;
            }
        }
        ControlFlow::Continue(())
    }
}

/// Shows `each` where each window opens, the segments that contain that point by falling end, and the
/// first row that starts after it.
fn sweep(rows: &[Row], mut each: impl FnMut(u64, &[OpenSegment], usize)) {
    let mut live: Vec<OpenSegment> = Vec::new();
    let mut next = 0;
    let mut opening = 0;
    loop {
        while let Some(row) = rows.get(next).filter(|row| row.lo <= opening) {
            live.push(row.rest);
            next += 1;
        }
        live.retain(|rest| rest.hi >= opening);
        live.sort_unstable_by_key(|rest| Reverse(rest.hi));
        work::count(live.len());
        each(opening, &live, next);

        let mut last = rows.get(next + live.len().max(SLACK)).map_or(u64::MAX, |row| row.lo - 1);
        if live.len() > SLACK {
            last = last.min(live[live.len() / 4].hi);
        }
        let Some(after) = last.checked_add(1) else { return };
        opening = after;
    }
}
