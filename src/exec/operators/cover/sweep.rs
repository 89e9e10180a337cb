//! Follows the depth along each key's line.

use slabtree_storage::Word;

use super::endpoints::{ByEnd, EndpointLine, Passed, SortedEndpoints};
use super::findings::{CoverStretch, CoverSummary, Finding, KeySink};
use super::union::StretchMerger;
use super::wanted::WantedFindings;
use super::windows::LoadWindows;
use crate::error::Result;

/// What the sweeps of all keys share.
pub(super) struct DepthSweep<X> {
    pub line: EndpointLine,
    pub wanted: WantedFindings,
    /// These are the positions of `wanted.between` within a key.
    pub between: Option<[X; 2]>,
}

impl<X: Word> DepthSweep<X> {
    pub fn run<W: Word>(
        &self,
        endpoints: ByEnd<SortedEndpoints<'_, X, W>>,
        sink: &mut dyn FnMut(u64, Finding) -> Result<()>,
    ) -> Result<()> {
        let ByEnd { mut starts, mut ends } = endpoints;
        let beyond = self.line.beyond::<X>();
        // A stretch that counts is idle if there are no intervals.
        if starts.peek()? == X::MAX && self.between.is_some() {
            return KeySweep::new(self).finish(&mut |finding| sink(0, finding));
        }
        while starts.peek()? != X::MAX {
            let key = self.line.positions.key_at(starts.peek()?.to_wide());
            let origin = self.line.positions.origins::<X>()(key);
            let sink = &mut |finding| sink(key, finding);
            let mut sweep = KeySweep::new(self);
            loop {
                let position = starts.peek()?.min(ends.peek()?);
                let at = position.minus(origin);
                if position == X::MAX || at > beyond {
                    break;
                }
                sweep.step(at, starts.pass(position)?, ends.pass(position)?, sink)?;
            }
            sweep.finish(sink)?;
        }
        Ok(())
    }
}

/// The sweep of one key. Depths wrap, so that they may be negative.
pub(super) struct KeySweep<'a, X> {
    shared: &'a DepthSweep<X>,
    union: StretchMerger<'a>,
    windows: Option<LoadWindows<'a>>,
    pub intervals: u64,
    /// The depth has been the same from `since` on.
    depth: u128,
    since: X,
    max_depth: u128,
    max_at: X,
}

impl<'a, X: Word> KeySweep<'a, X> {
    pub fn new(shared: &'a DepthSweep<X>) -> Self {
        let DepthSweep { line, wanted, between } = shared;
        let grid = &line.coordinates.grid;
        Self {
            shared,
            union: StretchMerger::new(grid, wanted),
            windows: wanted.windows.as_ref().map(|width| LoadWindows::new(grid, width)),
            intervals: 0,
            depth: 0,
            since: between.map_or(X::MIN, |[start, _]| start),
            max_depth: 0,
            max_at: X::MIN,
        }
    }

    /// Passes the endpoints `at` the next position.
    #[inline(always)]
    pub fn step(&mut self, at: X, started: Passed, ended: Passed, sink: KeySink<'_>) -> Result<()> {
        let line = &self.shared.line;
        // What lies outside the stretch that counts starts and ends beyond all positions.
        self.intervals += if at == line.beyond() { 0 } else { started.count };
        if started.weight == ended.weight {
            return Ok(());
        }
        self.end_stretch(at, sink)?;
        if self.depth == 0 {
            self.union.enter(line.place(at), sink)?;
        }
        self.depth = self.depth.wrapping_add(started.weight).wrapping_sub(ended.weight);
        self.since = at;
        if self.depth == 0 {
            self.union.leave(line.place(at));
        } else if self.depth > self.max_depth {
            self.max_depth = self.depth;
            self.max_at = at;
        }
        Ok(())
    }

    /// Reports the stretch of one depth that ends `at` a position.
    #[inline(always)]
    fn end_stretch(&mut self, at: X, sink: KeySink<'_>) -> Result<()> {
        let DepthSweep { line, wanted, between } = self.shared;
        let stretch = || CoverStretch { start: line.place(self.since), end: line.place(at) };
        let has_depth = self.depth != 0;
        if has_depth && wanted.depths {
            sink(Finding::Depth(stretch(), self.depth))?;
        }
        if let Some(windows) = self.windows.as_mut().filter(|_| has_depth && X::BITS <= u64::BITS)
            && windows.add_inside(self.since.to_u128() as u64 / 2, at.to_u128() as u64 / 2, self.depth)
        {
            return Ok(());
        }
        let Some([start, end]) = between.filter(|_| !has_depth) else {
            let holds_end = EndpointLine::is_after_its_place(at);
            return match &mut self.windows {
                Some(windows) if has_depth => windows.add(stretch(), holds_end, self.depth, sink),
                Some(_) | None => Ok(()),
            };
        };
        if stretch().start == stretch().end && self.since != X::MIN || self.since == at {
            return Ok(());
        }
        // The gaps between two stretches of the union are the merger's.
        if wanted.gaps && (self.since == start || at == end) {
            sink(Finding::Gap(stretch()))?;
        }
        self.windows.as_mut().map_or(Ok(()), |windows| windows.add(stretch(), false, 0, sink))
    }

    pub fn finish(mut self, sink: KeySink<'_>) -> Result<()> {
        if let Some([_, end]) = self.shared.between {
            self.end_stretch(end, sink)?;
        }
        if let Some(windows) = &mut self.windows {
            windows.close(sink)?;
        }
        let Self { intervals, max_depth, max_at, .. } = self;
        let covered = self.union.finish(sink)?;
        sink(Finding::Summary(CoverSummary { intervals, covered, max_depth, max_at: self.shared.line.place(max_at) }))
    }
}
