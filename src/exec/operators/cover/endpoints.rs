//! The starts and the ends of a table's intervals, each in order.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::{Keyed, Merge, Runs};
use slabtree_storage::{Unit, Wide, Word};

use super::findings::Place;
use crate::columns::Closed;
use crate::error::{Error, Result};
use crate::exec::context::{Context, phase};
use crate::exec::stage::{Extent, KeyedLine, Morsel, Placement, StagedTable, UnpackedMorsel};
use crate::exec::weights::SumScale;

/// How many endpoints are taken from a merge at once.
const READ_AHEAD: usize = 1024;

fn double<W: Word>(word: W) -> W {
    word.plus(word)
}

/// The line on which endpoints are sorted, with all keys end to end.
///
/// Within a key, position `2x` is at coordinate `x`, and `2x + 1` just after it. So ends are exact on a
/// continuous axis, whichever of them are closed. Position 0 and [`beyond`](Self::beyond) are unbounded.
#[derive(Clone, Copy)]
pub(super) struct EndpointLine {
    pub coordinates: KeyedLine,
    pub positions: KeyedLine,
}

impl EndpointLine {
    pub fn new(coordinates: KeyedLine) -> Self {
        let mut positions = coordinates;
        positions.grid.top = double(coordinates.grid.top.plus(Wide::ONE));
        Self { coordinates, positions }
    }

    /// The bits that hold every position, and a greater one that marks the end of a list.
    pub fn bits(&self) -> u32 {
        self.positions.end().plus(Wide::ONE).bit_length()
    }

    pub fn beyond<X: Word>(&self) -> X {
        X::from_wide(self.positions.grid.top)
    }

    /// The coordinate that a position within a key is at, or just after.
    #[inline(always)]
    pub fn place<X: Word>(&self, position: X) -> Place {
        let wide = position.to_wide();
        let half = Wide::new(wide.high() >> 1, wide.to_u128() >> 1 | u128::from(wide.high()) << 127);
        (position != X::MIN && position != self.beyond()).then_some(half)
    }

    pub fn is_after_its_place<X: Word>(position: X) -> bool {
        position.to_u128() % 2 == 1
    }
}

/// Where depth changes, and by how much. Without weights, `W` is [`Unit`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Endpoint<X, W> {
    pub position: X,
    pub weight: W,
}

impl<X: Word, W: Word> Keyed for Endpoint<X, W> {
    type Key = X;

    #[inline(always)]
    fn key(&self) -> X {
        self.position
    }
}

/// One thing for the starts and one for the ends.
#[derive(Default)]
pub(super) struct ByEnd<T> {
    pub starts: T,
    pub ends: T,
}

/// A stretch of the axis, as a row that has it for its interval.
#[derive(Clone)]
pub(crate) struct Bounds {
    pub row: Morsel,
    pub extent: Extent,
    pub closed: Closed,
}

/// How rows become endpoints.
#[derive(Clone, Copy)]
pub(super) struct EndpointSort {
    pub line: EndpointLine,
    pub closed: Closed,
    pub is_discrete: bool,
    pub scale: Option<SumScale>,
    pub memory: usize,
}

impl EndpointSort {
    /// The positions of the start and the end of `bounds` within a key.
    pub fn positions_of<X: Word>(&self, bounds: &Bounds) -> Result<[X; 2]> {
        let mut positions = None;
        Self { closed: bounds.closed, scale: None, ..*self }.each_row(
            &bounds.row,
            &mut UnpackedMorsel::default(),
            |_, ends, _| positions = ends,
        );
        positions
            .filter(|[start, end]| start < end)
            .ok_or_else(|| Error::Usage("--between needs a start before its end".into()))
    }

    /// Uses up `table`, unless it `stays`. Only what lies `between` two positions counts, if there are any.
    pub fn run<'a, X: Word, W: Word>(
        &self,
        context: &'a Context,
        table: &StagedTable,
        between: Option<[X; 2]>,
        stays: bool,
    ) -> Result<ByEnd<SortedEndpoints<'a, X, W>>> {
        let storage = &context.enter(phase::ENDPOINT_SORT, table.rows);
        let reading = &context.storage.charging(phase::READ);
        let scan = if stays { table.scan(reading) } else { table.drain(reading) };
        let origin_of = self.line.positions.origins::<X>();
        let [starts, ends] = scan.sort(context, storage, self.memory, |morsel, rows, [starts, ends]| {
            self.each_row(morsel, rows, |key, positions, weight| {
                // A row that covers nothing starts and ends at once, so that it and its key are still counted.
                let [start, end] = match between {
                    None => positions.unwrap_or([X::MIN; 2]),
                    Some([least, most]) => positions
                        .map(|[start, end]| [start.max(least), end.min(most)])
                        .filter(|[start, end]| start < end)
                        .unwrap_or([self.line.beyond(); 2]),
                };
                let endpoint =
                    |position| Endpoint { position: origin_of(key).plus(position), weight: W::from_u128(weight) };
                starts.push(endpoint(start));
                ends.push(endpoint(end));
            });
        })?;
        let merge = |runs: Runs| runs.merge(storage, self.memory / 3 * 2, self.memory / 3);
        let starts = merge(starts)?;
        let ends = merge(ends)?;
        context.enter(phase::WRITE, starts.remaining() + ends.remaining());
        let sorted = |merge| SortedEndpoints { merge, ahead: Vec::new(), next: 0, context };
        Ok(ByEnd { starts: sorted(starts), ends: sorted(ends) })
    }

    /// Calls `each` with the key, the positions within it and the weight of each row that has a key. One that lacks an
    /// end has no positions.
    #[inline(always)]
    pub fn each_row<X: Word>(
        &self,
        morsel: &Morsel,
        rows: &mut UnpackedMorsel<X, Unit>,
        mut each: impl FnMut(u64, Option<[X; 2]>, u128),
    ) {
        let line = self.line.coordinates;
        rows.unpack(morsel, &Placement { line, times: None, closed: Some(Closed::Both), is_log: false });
        let top = X::from_wide(line.grid.top);
        let beyond = self.line.beyond::<X>();
        // On a discrete axis, just after a value is at the next one.
        let just_after = X::from_u128(if self.is_discrete { 2 } else { 1 });
        let shift = |is_after: bool| if is_after { just_after } else { X::MIN };
        for (row, ((&start, &end), &is_live)) in rows.start.iter().zip(&rows.end).zip(&rows.live).enumerate() {
            let Ok(key) = u64::try_from(rows.keys.get(row).copied().unwrap_or(0)) else { continue };
            let [has_start_moved, has_end_moved] = rows.moved.get(row).copied().unwrap_or_default();
            let start = if start == X::MIN {
                start
            } else {
                double(start).plus(shift(self.closed.holds_start() == has_start_moved))
            };
            let end =
                if end == top { beyond } else { double(end).plus(shift(self.closed.holds_end() != has_end_moved)) };
            let weight = self.scale.map_or(1, |scale| rows.weights[row].map_or(0, |weight| scale.units(weight)));
            each(key, is_live.then(|| [start.min(end), end]), weight as u128);
        }
    }
}

/// The endpoints at one position.
#[derive(Clone, Copy)]
pub(super) struct Passed {
    pub count: u64,
    /// Their count, if they have no weights.
    pub weight: u128,
}

impl Passed {
    #[inline(always)]
    pub fn of<W: Word>(count: u64, weight: W) -> Self {
        // A sum in a narrow word gets its sign back.
        let unused = (u128::BITS - W::BITS) % u128::BITS;
        let weight = ((weight.to_u128() << unused) as i128 >> unused) as u128;
        Self { count, weight: if W::BITS == 0 { count.into() } else { weight } }
    }
}

/// Endpoints in order, followed by the greatest position for ever.
pub(super) struct SortedEndpoints<'a, X: Word, W: Word> {
    merge: Merge<Endpoint<X, W>>,
    ahead: Vec<Endpoint<X, W>>,
    next: usize,
    context: &'a Context,
}

impl<X: Word, W: Word> SortedEndpoints<'_, X, W> {
    /// The next position.
    #[inline(always)]
    pub fn peek(&mut self) -> Result<X> {
        Ok(self.head()?.position)
    }

    #[inline(always)]
    fn head(&mut self) -> Result<Endpoint<X, W>> {
        if let Some(&endpoint) = self.ahead.get(self.next) { Ok(endpoint) } else { self.refill() }
    }

    #[cold]
    fn refill(&mut self) -> Result<Endpoint<X, W>> {
        self.ahead.clear();
        self.merge.fill(&mut self.ahead, READ_AHEAD)?;
        self.context.meter.advance(self.ahead.len() as u64);
        if self.ahead.is_empty() {
            self.ahead.push(Endpoint { position: X::MAX, weight: W::MIN });
        }
        self.next = 0;
        Ok(self.ahead[0])
    }

    /// Passes all endpoints at `position`, which may be none.
    #[inline(always)]
    pub fn pass(&mut self, position: X) -> Result<Passed> {
        // The first is passed without a branch: whether starts or ends come next cannot be foreseen.
        let first = self.head()?;
        let mut count = u64::from(first.key() == position);
        let mut weight = if count == 1 { first.weight } else { W::MIN };
        self.next += count as usize;
        while self.peek()? == position {
            weight = weight.plus(self.ahead[self.next].weight);
            count += 1;
            self.next += 1;
        }
        Ok(Passed::of(count, weight))
    }
}
