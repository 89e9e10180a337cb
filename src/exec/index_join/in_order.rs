//! The plan for two logs in the order of their positions: the index plan, applied to one window after another.
//!
//! ```text
//! intervals -> parse -> cut into windows, in order -> index -+
//!                                                            +- a short queue of windows
//! queries   -> parse -> probe the window of each, make lines +
//! ```
//!
//! Both tables are read at once, and nothing goes to storage. If the order or the memory fails, the job starts again.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::indexed_intervals::IndexedIntervals;
use super::interval_index::{IndexSpec, IntervalIndex, Probes};
use super::query_pass::{Queries, QueryPass};
use super::windows::{NewRows, WindowCutter, WindowRows};
use crate::columns::{Axes, RowEncoding, Scan, ScanCounts, Side, Sides};
use crate::cores::index::NONE;
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::exec::measure::{FactKinds, FactLayout, Facts};
use crate::exec::order::Disorder;
use crate::exec::results::{Lines, ResidentTable};
use crate::exec::stage::{IndexGrids, PackedChunk, PlacedRows, TableStats};
use crate::pipeline::{Gate, Turn, each, lock};

/// Whoever waits looks this often whether the job has been cancelled.
const PATIENCE: Duration = Duration::from_millis(5);
/// The intervals are not read further ahead of the queries than this, which keeps their windows in the cache.
const MOST_AHEAD_BYTES: usize = 32 << 20;

/// The least rows of a window.
pub(crate) fn window_rows(context: &Context) -> usize {
    (context.storage.memory() >> 11).min(32 << 10)
}

struct Window {
    /// It answers the queries that lie within these.
    positions: RangeInclusive<u64>,
    bytes: usize,
    rows: Mutex<WindowRows>,
    /// The first thread that needs it builds it. It is `None` if that has failed.
    indexed: OnceLock<Option<IndexedIntervals>>,
}

#[derive(Default)]
struct WindowQueue {
    windows: VecDeque<Arc<Window>>,
    /// How far a query has started before the end of any so far. It is `None` until the first have been seen.
    reach: Option<u64>,
    /// The earliest chunk of queries needs a window that is yet to come.
    is_awaited: bool,
    /// All queries have been answered.
    is_closed: bool,
}

impl WindowQueue {
    fn bytes(&self) -> usize {
        self.windows.iter().map(|window| window.bytes).sum()
    }
}

/// Says whether the columns of the result suit these axes and intervals.
pub(crate) type Suits<'a> = &'a (dyn Fn(Axes, TableStats) -> bool + Sync);

struct InOrder<'a, 'c> {
    pass: QueryPass<'a, 'c>,
    spec: IndexSpec,
    interval_facts: FactKinds,
    suits: Suits<'a>,
    /// The first chunk of either table fixes the coarse grid.
    grids: OnceLock<Option<IndexGrids>>,
    cutter: Mutex<WindowCutter>,
    queue: Mutex<WindowQueue>,
    changed: Condvar,
}

/// Reads both tables and writes the result. Each window is indexed by `spec`, and its rows have `interval_facts`.
pub(crate) fn run(
    pass: QueryPass<'_, '_>,
    spec: IndexSpec,
    interval_facts: FactKinds,
    suits: Suits<'_>,
) -> Result<Sides<ScanCounts>> {
    let context = pass.chain.context;
    let (grids, cutter, queue, changed) = Default::default();
    let join = InOrder { pass, spec, interval_facts, suits, grids, cutter, queue, changed };
    // Either table may be most of the work. Each gets all threads, unless that would keep more cores busy than were
    // given.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = if context.threads < cores { context.threads / 2 } else { context.threads };
    let counts = Mutex::new(Sides::default());
    let storage = context.enter(phase::PROBE, 0);
    context.meter.write_early();
    each(&storage, 2, &|side| {
        let scan = Scan { threads, ..Scan::of(Side::BOTH[side]) };
        let count = if scan.side == Side::Intervals { join.read_intervals(scan) } else { join.answer_queries(scan) }?;
        lock(&counts)[scan.side] = count;
        Ok(())
    })?;
    join.require(suits(pass.intake.axes(), lock(&join.cutter).rows.packed.seen))?;
    Ok(*lock(&counts))
}

impl InOrder<'_, '_> {
    /// Has the job start again on another plan, unless a condition of this one `holds`.
    fn require(&self, holds: bool) -> Result<()> {
        if holds { Ok(()) } else { Err(self.pass.intake.source.abandon_order()) }
    }

    fn wait<'q>(&self, queue: MutexGuard<'q, WindowQueue>) -> Result<MutexGuard<'q, WindowQueue>> {
        self.pass.chain.context.storage.check()?;
        Ok(self.changed.wait_timeout(queue, PATIENCE).unwrap_or_else(PoisonError::into_inner).0)
    }

    /// The rows of a chunk on the coarse grid, and their disorder. The first chunk of a table has to look like a log.
    fn place(&self, side: Side, first_row: u64, packed: &PackedChunk) -> Result<(PlacedRows, Disorder)> {
        let Some(grids) = self.grids.get_or_init(|| IndexGrids::around(packed.seen.positions, self.spec.real.position))
        else {
            return Err(self.pass.intake.source.abandon_order());
        };
        let shape = self.spec.shape(side);
        let placed = PlacedRows::of_table(&self.pass.chain.context.storage, 1, packed, grids, shape)?;
        let rows = placed.segments();
        let ends = if side == Side::Queries { rows.positions.ends() } else { rows.positions.lo };
        let live = rows.positions.lo.iter().zip(ends).zip(rows.groups).filter(|(_, group)| **group != NONE);
        let disorder = Disorder::of(live.map(|((&first, &last), _)| [first, last]));
        // A table that is sorted by key first would go back at its second key.
        let is_keyed = packed.morsels.iter().any(|morsel| morsel.is_keyed());
        let mixes_keys = || !is_keyed || rows.groups.iter().any(|&group| group != rows.groups[0]);
        self.require(first_row > 0 || (disorder.is_slight() && mixes_keys()))?;
        Ok((placed, disorder))
    }

    fn read_intervals(&self, scan: Scan<'_>) -> Result<ScanCounts> {
        let QueryPass { intake, chain, encoding, .. } = self.pass;
        let least_rows = window_rows(chain.context);
        let counts = intake.scan(scan, &|chunk, packed| {
            let (placed, disorder) = self.place(Side::Intervals, chunk.first_row, &packed)?;
            // The grid has the ends that are matched, and the nearest interval goes by those that are written.
            self.require(self.spec.reach.is_none() || !packed.seen.has_moved_ends)?;
            let rows = match encoding {
                _ if !chain.question.rows.intervals => NewRows::Unwritten,
                RowEncoding::Text { .. } => NewRows::Texts(chunk.rows.texts(None)?),
                RowEncoding::Typed => NewRows::Columns(chunk.rows.columns(None)?),
            };
            chunk.turn.wait(Gate::Output)?;
            let mut cutter = lock(&self.cutter);
            self.require(cutter.add(chunk.first_row, packed, &placed, disorder, rows))?;
            self.require(
                cutter.rows.bytes() <= self.spec.memory / 2 && (self.suits)(chunk.axes, cutter.rows.packed.seen),
            )?;
            let Some(horizon) = cutter.next_horizon(least_rows.max(self.keys()?)) else { return Ok(()) };
            let window = self.push_window(&mut cutter, horizon)?;
            drop(cutter);
            chunk.turn.pass(Gate::Output);
            window.map_or(Ok(()), |window| self.indexed(&window).map(drop))
        })?;
        self.push_window(&mut lock(&self.cutter), u64::MAX)?;
        Ok(counts)
    }

    /// The keys that both tables have shown so far.
    fn keys(&self) -> Result<usize> {
        self.pass.intake.stager.keys.count_in_memory().ok_or_else(|| self.pass.intake.source.abandon_order())
    }

    /// Cuts a window, once there is room for it. It is given back unless no query is left.
    fn push_window(&self, cutter: &mut WindowCutter, horizon: u64) -> Result<Option<Arc<Window>>> {
        let mut queue = lock(&self.queue);
        while !queue.is_closed && (queue.reach.is_none() || (self.is_full(&queue) && !queue.is_awaited)) {
            queue = self.wait(queue)?;
        }
        self.require(queue.bytes() <= self.spec.memory)?;
        let WindowQueue { reach, is_closed, .. } = *queue;
        drop(queue);
        let as_of_keys = self.spec.reach.map(|_| self.keys()).transpose()?.map(|keys| keys.max(1));
        let (positions, rows) =
            cutter.cut(horizon, reach.unwrap_or(0), as_of_keys, self.pass.chain.writer.batcher.as_deref())?;
        if is_closed {
            return Ok(None);
        }
        let window = Arc::new(Window { positions, bytes: rows.bytes(), rows: rows.into(), indexed: OnceLock::new() });
        let mut queue = lock(&self.queue);
        queue.windows.push_back(window.clone());
        queue.is_awaited = false;
        self.changed.notify_all();
        Ok(Some(window))
    }

    fn is_full(&self, queue: &WindowQueue) -> bool {
        queue.bytes() > MOST_AHEAD_BYTES.min(self.spec.memory / 2)
    }

    /// An error in building comes again, and is reported, when the job has started again.
    fn indexed<'w>(&self, window: &'w Window) -> Result<&'w IndexedIntervals> {
        let build = || {
            let WindowRows { packed, numbers, texts, mut columns } = std::mem::take(&mut *lock(&window.rows));
            let codecs = self.pass.chain.question.codecs(numbers.len() as u64, packed.seen.weights).ok()?;
            let spec = IndexSpec { keys: self.keys().ok()?, threads: 1, ..self.spec };
            let index =
                IntervalIndex::build(&self.pass.chain.context.storage, &packed, &codecs.searched, &spec).ok()??;
            let layout = FactLayout::new(self.interval_facts, Some(packed.seen), spec.real.position);
            let encoded = (self.pass.chain.question.rows.intervals && columns.is_empty()).then(|| Box::new(texts) as _);
            let table =
                ResidentTable { encoded, columns: columns.pop(), facts: Facts::of(layout, &packed.morsels), numbers };
            Some(IndexedIntervals { index, table, codecs })
        };
        window.indexed.get_or_init(build).as_ref().ok_or_else(|| self.pass.intake.source.abandon_order())
    }

    fn answer_queries(&self, scan: Scan<'_>) -> Result<ScanCounts> {
        let counts = self.pass.run(scan, &|queries, probes, lines| self.answer(queries, probes, lines))?;
        *lock(&self.queue) = WindowQueue { is_closed: true, ..WindowQueue::default() };
        self.changed.notify_all();
        Ok(counts)
    }

    /// Answers each run of the queries of a chunk that one window can.
    fn answer(&self, queries: Queries<'_>, probes: &mut Probes, lines: &mut Lines<'_, '_>) -> Result<()> {
        let (placed, disorder) = self.place(Side::Queries, queries.page.numbers.get(0), queries.packed)?;
        let mut queue = lock(&self.queue);
        queue.reach = queue.reach.max(Some(disorder.lateness as u64));
        self.changed.notify_all();
        drop(queue);
        let rows = placed.segments();
        let positions =
            |row: usize| (rows.groups[row] != NONE).then(|| rows.positions.lo[row]..=rows.positions.ends()[row]);
        let mut first = 0;
        while first < rows.groups.len() {
            let window = self.window_for((first..rows.groups.len()).find_map(positions), queries.turn)?;
            let is_outside = |query: RangeInclusive<u64>| !holds(&window.positions, &query);
            let end = (first..rows.groups.len())
                .find(|&row| positions(row).is_some_and(is_outside))
                .unwrap_or(rows.groups.len());
            let indexed = self.indexed(&window)?;
            let pages = &indexed.pages(queries.page);
            for morsel in &queries.packed.morsels {
                let within = |row: usize| row.saturating_sub(morsel.first_row as usize).min(morsel.rows);
                if within(first) < within(end) {
                    indexed.answer(pages, morsel, within(first)..within(end), probes, lines)?;
                }
            }
            lines.close(pages, end as u32)?;
            lines.write(pages, first == 0 && end == rows.groups.len())?;
            first = end;
        }
        Ok(())
    }

    /// The first window that can answer `query`. Any will do for queries that match nothing.
    fn window_for(&self, query: Option<RangeInclusive<u64>>, turn: &Turn<'_>) -> Result<Arc<Window>> {
        let mut queue = lock(&self.queue);
        loop {
            // Only the earliest chunk knows that no other needs the windows before its own.
            let is_earliest = turn.is_due(Gate::Output);
            if let Some(query) = query.as_ref().filter(|_| is_earliest) {
                let passed = query.start().saturating_sub(queue.reach.unwrap_or(0).saturating_mul(2));
                while queue.windows.get(1).is_some_and(|next| *next.positions.end() < passed) {
                    queue.windows.pop_front();
                    self.changed.notify_all();
                }
            }
            let reaches =
                |window: &&Arc<Window>| query.as_ref().is_none_or(|query| query.end() <= window.positions.end());
            if let Some(window) = queue.windows.iter().find(reaches) {
                self.require(query.is_none_or(|query| holds(&window.positions, &query)))?;
                return Ok(window.clone());
            }
            if is_earliest || !self.is_full(&queue) {
                if is_earliest && !std::mem::replace(&mut queue.is_awaited, true) {
                    self.changed.notify_all();
                }
                queue = self.wait(queue)?;
            } else {
                drop(queue);
                turn.wait(Gate::Output)?;
                queue = lock(&self.queue);
            }
        }
    }
}

fn holds(window: &RangeInclusive<u64>, query: &RangeInclusive<u64>) -> bool {
    window.start() <= query.start() && query.end() <= window.end()
}
