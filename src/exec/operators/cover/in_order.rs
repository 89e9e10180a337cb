//! The summaries and windows of a log that is in the order of its starts, in one pass and without storage.
//!
//! Each key has a sweep, and the endpoints that it has yet to pass. From time to time all sweeps go on to a horizon,
//! which no later row is expected to start at or before. If one does, or the memory fails, the job starts again.

use std::sync::{Mutex, OnceLock};

use slabtree_storage::{Unit, Word};

use super::endpoints::{ByEnd, Endpoint, EndpointLine, EndpointSort, Passed};
use super::findings::{Finding, KeySink};
use super::sweep::{DepthSweep, KeySweep};
use super::wanted::WantedFindings;
use crate::columns::{Scan, Side};
use crate::error::Result;
use crate::exec::intake::Intake;
use crate::exec::measure::Ruler;
use crate::exec::order::Disorder;
use crate::exec::stage::{AxisGrid, KeyedLine, TableStats, UnpackedMorsel};
use crate::exec::weights::SumScale;
use crate::pipeline::{Gate, lock};

/// The sweeps go on when at least so many rows have come, and several for each key.
const LEAST_ROWS: usize = 8 << 10;
const ROWS_PER_KEY: usize = 8;
/// The sweeps of more keys than this miss the cache, on one thread. A sort is then faster, if it needs no scratch.
const MANY_KEYS: usize = 8 << 10;
/// So it is if there is a window for every few rows.
const ROWS_PER_FINDING: usize = 4;
const SORTED_ROW_BYTES: u64 = 64;
/// It is beyond every position.
const NOWHERE: u64 = u64::MAX;

struct OpenKey<'a, W> {
    sweep: KeySweep<'a, u64>,
    pending: ByEnd<Vec<Endpoint<u64, W>>>,
}

#[derive(Default)]
struct Progress<'a, W> {
    keys: Vec<OpenKey<'a, W>>,
    /// These are for each key, and so many in all.
    findings: Vec<Vec<Finding>>,
    found: usize,
    seen: TableStats,
    disorder: Disorder,
    horizon: Option<u128>,
    /// It counts the ends that are pending.
    pending: usize,
    /// The sweeps go on when so many are.
    due: usize,
}

/// What the pass has found. Places are on `grid`.
pub(crate) struct OrderedCover {
    /// These are for each number of a key.
    pub findings: Vec<Vec<Finding>>,
    pub grid: AxisGrid,
    pub seen: TableStats,
    pub rows: u64,
}

/// Passes the `endpoints` from `next` on that are `at` a position. The last of them is [`NOWHERE`].
#[inline(always)]
fn pass<W: Word>(endpoints: &[Endpoint<u64, W>], next: &mut usize, at: u64) -> Passed {
    // The first is passed without a branch: whether starts or ends come next cannot be foreseen.
    let first = *next;
    let is_here = endpoints[first].position == at;
    let mut weight = if is_here { endpoints[first].weight } else { W::MIN };
    *next += usize::from(is_here);
    while endpoints[*next].position == at {
        weight = weight.plus(endpoints[*next].weight);
        *next += 1;
    }
    Passed::of((*next - first) as u64, weight)
}

impl<W: Word> OpenKey<'_, W> {
    /// Passes all endpoints up to `horizon`.
    fn advance(&mut self, horizon: u64, sink: KeySink<'_>) -> Result<()> {
        let ByEnd { starts, ends } = &mut self.pending;
        for endpoints in [&mut *starts, &mut *ends] {
            endpoints.sort_unstable_by_key(|endpoint| endpoint.position);
            endpoints.push(Endpoint { position: NOWHERE, weight: W::MIN });
        }
        let mut next = ByEnd::<usize>::default();
        loop {
            let at = u64::min(starts[next.starts].position, ends[next.ends].position);
            if at > horizon {
                break;
            }
            self.sweep.step(at, pass(starts, &mut next.starts, at), pass(ends, &mut next.ends, at), sink)?;
        }
        for (endpoints, passed) in [(starts, next.starts), (ends, next.ends)] {
            endpoints.pop();
            endpoints.drain(..passed);
        }
        Ok(())
    }
}

/// Reads the table of `intake`, whose positions are not addresses. If it `has_weights`, depths are in
/// [`SumScale::SURE`].
pub(crate) fn summarise(intake: &Intake<'_>, has_weights: bool, wanted: &WantedFindings) -> Result<OrderedCover> {
    if has_weights { run::<u128>(intake, Some(SumScale::SURE), wanted) } else { run::<Unit>(intake, None, wanted) }
}

fn run<W: Word>(intake: &Intake<'_>, scale: Option<SumScale>, wanted: &WantedFindings) -> Result<OrderedCover> {
    let axes = intake.axes();
    let ruler = Ruler::of(axes);
    let shared = OnceLock::new();
    let require = |holds: bool| if holds { Ok(()) } else { Err(intake.source.abandon_order()) };
    let size = intake.source.outline(Side::Intervals).size;
    let fits_sorted = size.is_some_and(|size| size.rows <= intake.context.storage.memory() as u64 / SORTED_ROW_BYTES);
    let most_keys = if fits_sorted { MANY_KEYS } else { usize::MAX };
    // A vector may have twice the room that it needs.
    let most_found = intake.context.memory.for_intake() / (2 * size_of::<Finding>());
    let keep = |findings: &mut Vec<Finding>, found: &mut usize, finding| {
        findings.push(finding);
        *found += 1;
        require(*found <= most_found)
    };
    let progress = Mutex::new(Progress::<W>::default());

    let counts = intake.scan(Scan::of(Side::Intervals), &|chunk, packed| {
        let shared = shared.get_or_init(|| {
            let line =
                EndpointLine::new(KeyedLine { grid: AxisGrid::around(packed.seen.positions, ruler.is_real), keys: 1 });
            DepthSweep { line, wanted: wanted.clone(), between: None }
        });
        let line = shared.line;
        require(chunk.axes == axes && line.coordinates.grid.holds(packed.seen.positions))?;
        require(chunk.columns.skipped.is_empty() && packed.seen.weights.fit_sure_scale())?;
        let maker = EndpointSort { line, closed: axes.closed, is_discrete: ruler.is_discrete, scale, memory: 0 };
        let mut rows = Vec::with_capacity(chunk.columns.len);
        let mut unpacked = UnpackedMorsel::default();
        for morsel in &packed.morsels {
            maker.each_row::<u64>(morsel, &mut unpacked, |key, ends, weight| {
                rows.push((key as usize, ends.unwrap_or([NOWHERE; 2]), W::from_u128(weight)));
            });
        }
        let starts = rows.iter().map(|&(_, [start, _], _)| start).filter(|&start| start != NOWHERE);
        let disorder = Disorder::of(starts.map(|start| [start; 2]));
        // A table that is sorted by key first would go back at its second key.
        let mixes_keys = chunk.columns.keys.is_none() || rows.iter().any(|row| row.0 != rows[0].0);
        require(chunk.first_row > 0 || (disorder.is_slight() && mixes_keys))?;

        chunk.turn.wait(Gate::Output)?;
        let progress = &mut *lock(&progress);
        let keys = intake.stager.keys.count_in_memory();
        // A vector may have twice the room that it needs.
        let endpoint_bytes = 4 * size_of::<Endpoint<u64, W>>() * (progress.pending + rows.len());
        let bytes = keys.unwrap_or(0) * size_of::<OpenKey<'_, W>>() + endpoint_bytes;
        require(keys.is_some_and(|keys| keys <= most_keys) && bytes <= intake.context.memory.for_resident())?;
        require(disorder.least.zip(progress.horizon).is_none_or(|(least, horizon)| least > horizon))?;
        let open = || OpenKey { sweep: KeySweep::new(shared), pending: ByEnd::default() };
        progress.keys.resize_with(keys.unwrap_or(0).max(chunk.columns.keys.is_none().into()), open);
        progress.findings.resize_with(progress.keys.len(), Vec::new);
        progress.seen = progress.seen.join(packed.seen);
        progress.disorder = progress.disorder.then(disorder);
        progress.pending += rows.len();
        for &(key, [start, end], weight) in &rows {
            let key = &mut progress.keys[key];
            if start == NOWHERE {
                key.sweep.intervals += 1;
            } else {
                key.pending.starts.push(Endpoint { position: start, weight });
                key.pending.ends.push(Endpoint { position: end, weight });
            }
        }
        let is_due = progress.pending >= progress.due.max(ROWS_PER_KEY * progress.keys.len());
        if let Some(horizon) = progress.disorder.horizon(progress.horizon).filter(|_| is_due) {
            for (key, findings) in progress.keys.iter_mut().zip(&mut progress.findings) {
                key.advance(horizon as u64, &mut |finding| keep(findings, &mut progress.found, finding))?;
            }
            require(!fits_sorted || progress.found <= LEAST_ROWS + chunk.first_row as usize / ROWS_PER_FINDING)?;
            progress.horizon = Some(horizon);
            progress.pending = progress.keys.iter().map(|key| key.pending.ends.len()).sum();
            progress.due = 3 * progress.pending + LEAST_ROWS;
        }
        Ok(())
    })?;

    let Progress { keys, mut findings, mut found, seen, .. } = std::mem::take(&mut *lock(&progress));
    require(seen.weights.fit_sure_scale())?;
    let grid = shared.get().ok_or_else(|| intake.source.abandon_order())?.line.coordinates.grid;
    for (mut key, findings) in keys.into_iter().zip(&mut findings) {
        key.advance(NOWHERE - 1, &mut |finding| keep(findings, &mut found, finding))?;
        // The last window and the summary take no more than the sweep gives back.
        findings.reserve_exact(2);
        key.sweep.finish(&mut |finding| {
            findings.push(finding);
            Ok(())
        })?;
    }
    Ok(OrderedCover { findings, grid, seen, rows: counts.rows })
}
