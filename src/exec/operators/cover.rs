//! How deeply a table's intervals cover the line: sort their starts and their ends, and sweep.
//!
//! An event at `2x` happens at coordinate `x`, and one at `2x + 1` just after it. So ends are exact
//! on a continuous axis, whichever of them are closed.

use std::sync::Mutex;

use slabtree_storage::sort::{Merge, Runs, Sorter};
use slabtree_storage::{Unit, Wide, Word};

use crate::columns::Closed;
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::exec::stage::{KeyedLine, Morsel, Placement, StagedTable, UnpackedMorsel};
use crate::pipeline::{each, lock};

/// A coordinate on the grid, or `None` for an unbounded end. On a discrete axis it may be `top`.
pub(crate) type Place = Option<Wide>;

/// A stretch of one key's line.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    pub start: Place,
    pub end: Place,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Length {
    /// In steps of the grid.
    Steps(Wide),
    Real(f64),
    Infinite,
}

#[derive(Clone, Copy)]
pub(crate) struct Summary {
    pub intervals: u64,
    pub covered: Length,
    pub max_depth: u64,
    pub max_at: Place,
}

/// Findings of one kind come in order. A key's summary comes after its stretches.
pub(crate) enum Finding {
    /// A maximal stretch of one depth above 0.
    Depth(Stretch, u64),
    /// A maximal stretch of the union.
    Merged(Stretch),
    Summary(Summary),
}

/// The findings that are made besides summaries.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wanted {
    pub depths: bool,
    pub merged: bool,
}

pub(crate) struct Cover {
    pub table: StagedTable,
    pub line: KeyedLine,
    pub closed: Closed,
    /// There is nothing between two neighbouring values, so intervals are made half-open.
    pub is_discrete: bool,
    pub wanted: Wanted,
}

/// Takes each finding with the number of its key.
type Sink<'a> = &'a mut dyn FnMut(u64, Finding) -> Result<()>;

fn double<W: Word>(word: W) -> W {
    word.plus(word)
}

impl Cover {
    pub fn run(self, context: &Context, sink: Sink<'_>) -> Result<()> {
        let mut events = self.line;
        events.grid.top = double(self.line.grid.top.plus(Wide::ONE));
        match events.end().plus(Wide::ONE).bit_length() {
            ..=32 => self.run_in::<u32>(context, events, sink),
            33..=64 => self.run_in::<u64>(context, events, sink),
            _ => self.run_in::<Wide>(context, events, sink),
        }
    }

    fn run_in<X: Word>(self, context: &Context, events: KeyedLine, sink: Sink<'_>) -> Result<()> {
        let storage = &context.enter(phase::ENDPOINT_SORT, self.table.rows);
        let workers = context.workers(self.table.rows);
        let memory = (context.memory - 2 * storage.block()) / workers / 2;
        let scan = Mutex::new(self.table.drain(&context.storage.charging(phase::READ)));
        let runs = Mutex::new([Runs::default(), Runs::default()]);
        each(storage, workers, &|_| {
            let mut sorters = [Sorter::<X>::new(storage, memory)?, Sorter::new(storage, memory)?];
            let mut morsel = Morsel::default();
            let mut block = UnpackedMorsel::default();
            let mut made = [Vec::new(), Vec::new()];
            while lock(&scan).next(&mut morsel)? {
                self.make_events(&morsel, &mut block, events, &mut made);
                sorters.iter_mut().zip(&made).try_for_each(|(sorter, events)| sorter.extend(events))?;
                context.meter.advance(block.live.len() as u64);
            }
            for (index, sorter) in sorters.into_iter().enumerate() {
                let more = sorter.into_runs()?;
                lock(&runs)[index].join(more);
            }
            Ok(())
        })?;
        let [starts, ends] = std::mem::take(&mut *lock(&runs));
        let merge = |runs: Runs| runs.merge::<X>(storage, context.memory / 3 * 2, context.memory / 3);
        let starts = merge(starts)?;
        let ends = merge(ends)?;
        context.enter(phase::WRITE, starts.remaining() + ends.remaining());
        let [mut starts, mut ends] = [starts, ends].map(|merge| Events { merge, ahead: Vec::new(), next: 0, context });
        while starts.peek()? != X::MAX {
            let key = events.key_at(starts.peek()?.to_wide());
            self.sweep_key(key, events, [&mut starts, &mut ends], sink)?;
        }
        Ok(())
    }

    /// A row that covers nothing starts and ends at once, so that it is still counted.
    fn make_events<X: Word>(
        &self,
        morsel: &Morsel,
        block: &mut UnpackedMorsel<X, Unit>,
        events: KeyedLine,
        [starts, ends]: &mut [Vec<X>; 2],
    ) {
        block.unpack(morsel, &Placement { line: self.line, times: None, closed: Some(Closed::Both), is_log: false });
        let origin = events.origins::<X>();
        let top = X::from_wide(self.line.grid.top);
        let beyond = X::from_wide(events.grid.top);
        let after = |is_after: bool| X::from_u128(u128::from(is_after) << u32::from(self.is_discrete));
        let after_start = after(!self.closed.holds_start());
        let after_end = after(self.closed.holds_end());
        starts.clear();
        ends.clear();
        for (row, ((&start, &end), &live)) in block.start.iter().zip(&block.end).zip(&block.live).enumerate() {
            let Ok(key) = u64::try_from(block.keys.get(row).copied().unwrap_or(0)) else { continue };
            let start = if start == X::MIN { start } else { double(start).plus(after_start) };
            let end = if end == top { beyond } else { double(end).plus(after_end) };
            starts.push(origin(key).plus(if live { start.min(end) } else { X::MIN }));
            ends.push(origin(key).plus(if live { end } else { X::MIN }));
        }
    }

    fn sweep_key<X: Word>(
        &self,
        key: u64,
        events: KeyedLine,
        [starts, ends]: [&mut Events<'_, X>; 2],
        sink: Sink<'_>,
    ) -> Result<()> {
        let origin = events.origins::<X>()(key);
        let beyond = X::from_wide(events.grid.top);
        let place = |event: X| (event != X::MIN && event != beyond).then(|| half(event.to_wide()));
        let stretch = |start: X, end: X| Stretch { start: place(start), end: place(end) };
        let mut covered = if self.line.grid.real { Length::Real(0.0) } else { Length::Steps(Wide::MIN) };
        let mut close = |start: X, end: X, sink: Sink<'_>| {
            let merged = stretch(start, end);
            let grid = &self.line.grid;
            covered = match (covered, merged.start.zip(merged.end)) {
                (Length::Steps(sum), Some((start, end))) => Length::Steps(sum.plus(end.minus(start))),
                (Length::Real(sum), Some((start, end))) => {
                    Length::Real(sum + (grid.real_at(end) - grid.real_at(start)))
                }
                _ => Length::Infinite,
            };
            if self.wanted.merged { sink(key, Finding::Merged(merged)) } else { Ok(()) }
        };

        let mut intervals = 0;
        let mut depth = 0_u64;
        let mut since = X::MIN;
        let mut deepest = (0, X::MIN);
        let mut union_start = None;
        loop {
            let event = starts.peek()?.min(ends.peek()?);
            let at = event.minus(origin);
            if event == X::MAX || at > beyond {
                break;
            }
            let started = starts.take(event)?;
            let ended = ends.take(event)?;
            intervals += started;
            if started == ended {
                continue;
            }
            if depth > 0 && self.wanted.depths {
                sink(key, Finding::Depth(stretch(since, at), depth))?;
            }
            // Two stretches with only one point between them touch, and are joined.
            if depth == 0 && (union_start.is_none() || half(since.to_wide()) != half(at.to_wide())) {
                union_start.replace(at).map_or(Ok(()), |start| close(start, since, sink))?;
            }
            (depth, since) = (depth + started - ended, at);
            if depth > deepest.0 {
                deepest = (depth, at);
            }
        }
        union_start.map_or(Ok(()), |start| close(start, since, sink))?;
        sink(key, Finding::Summary(Summary { intervals, covered, max_depth: deepest.0, max_at: place(deepest.1) }))
    }
}

#[inline(always)]
fn half(word: Wide) -> Wide {
    Wide::new(word.high() >> 1, word.to_u128() >> 1 | u128::from(word.high()) << 127)
}

/// Sorted events, followed by the greatest word for ever.
struct Events<'a, X: Word> {
    merge: Merge<X>,
    ahead: Vec<X>,
    next: usize,
    context: &'a Context,
}

impl<X: Word> Events<'_, X> {
    #[inline(always)]
    fn peek(&mut self) -> Result<X> {
        if let Some(&event) = self.ahead.get(self.next) { Ok(event) } else { self.refill() }
    }

    #[cold]
    fn refill(&mut self) -> Result<X> {
        self.ahead.clear();
        self.merge.fill(&mut self.ahead, 1024)?;
        self.context.meter.advance(self.ahead.len() as u64);
        self.ahead.extend(self.ahead.is_empty().then_some(X::MAX));
        self.next = 0;
        Ok(self.ahead[0])
    }

    /// Passes all events at `event`, and says how many they were.
    #[inline(always)]
    fn take(&mut self, event: X) -> Result<u64> {
        // The first is passed without a branch: whether starts or ends come next cannot be foreseen.
        let mut count = u64::from(self.peek()? == event);
        self.next += count as usize;
        while self.peek()? == event {
            (self.next, count) = (self.next + 1, count + 1);
        }
        Ok(count)
    }
}
