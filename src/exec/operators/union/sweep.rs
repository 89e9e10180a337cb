//! Finds the stretches that each query meets, when the union does not fit in memory.
//!
//! The queries are swept along the union twice: by their starts for the first stretch, and by their ends for
//! the last. The stretches then reach their queries as the rows of any join do. `gaps` needs all from the
//! first to the last, each of which makes a line; `covered` needs only those two.

use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::{Keyed, Merge, Sorter};
use slabtree_storage::{Storage, Wide, Word};

use super::fold::UnionFold;
use crate::columns::{ResultSink, Rows, Sides, Strings};
use crate::error::Result;
use crate::exec::answers::{Answer, AnswerSink, AnswerTarget};
use crate::exec::context::{Context, phase};
use crate::exec::measure::{Notation, Point, Ruler, Union, UnionCells, UnionReader, UnionStretch};
use crate::exec::results::{BATCH, FoldingSink, LineFormat, LineKind, RowChunk, RowStore, RowStoreWriter, Solver};
use crate::exec::stage::{AxisGrid, KeyedLine, Morsel, MorselEnds, StagedTable};
use crate::pipeline::lock;

/// One end of a query on the line of all keys, with what is known of its other end.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct QueryEnd<X, Other> {
    at: X,
    other: Other,
    row: u64,
}

impl<X: Word, Other: Word> Keyed for QueryEnd<X, Other> {
    type Key = X;

    #[inline(always)]
    fn key(&self) -> X {
        self.at
    }
}

/// Counts the stretches that a rising position has left behind.
struct StretchCursor {
    line: KeyedLine,
    stretches: UnionReader,
    next: Option<UnionStretch>,
    passed: u64,
}

impl StretchCursor {
    fn new(line: KeyedLine, mut stretches: UnionReader) -> Result<Self> {
        Ok(Self { line, next: stretches.next()?, stretches, passed: 0 })
    }

    /// Passes the stretches of earlier keys, and those of its own of which `is_behind` holds.
    #[inline]
    fn advance(&mut self, at: Wide, is_behind: impl Fn(UnionStretch, Point) -> bool) -> Result<u64> {
        let key = self.line.key_at(at);
        let point = match at.minus(self.line.origins::<Wide>()(key)) {
            coordinate if coordinate == Wide::MIN => Point::BELOW,
            coordinate if coordinate == self.line.grid.top => Point::ABOVE,
            coordinate => Point::at(&self.line.grid, coordinate),
        };
        while self.next.is_some_and(|next| next.key < key || (next.key == key && is_behind(next, point))) {
            self.next = self.stretches.next()?;
            self.passed += 1;
        }
        Ok(self.passed)
    }
}

pub(super) struct SweptUnion {
    pub cells: UnionCells,
    pub union: Union,
    pub queries: StagedTable,
    /// The queries' rows, with their identities.
    pub rows: RowStore,
    /// All keys have numbers below this.
    pub keys: u64,
}

impl SweptUnion {
    pub fn write(self, context: &Context, notation: Notation, sink: &mut dyn ResultSink) -> Result<()> {
        let grid = AxisGrid::new(self.queries.seen.positions, Ruler::of(notation.axes).is_real);
        let line = KeyedLine { grid, keys: self.keys.max(1) };
        if line.end().bit_length() <= u64::BITS {
            self.write_in::<u64>(context, line, notation, sink)
        } else {
            self.write_in::<Wide>(context, line, notation, sink)
        }
    }

    fn write_in<X: Word>(
        self,
        context: &Context,
        line: KeyedLine,
        notation: Notation,
        sink: &mut dyn ResultSink,
    ) -> Result<()> {
        let ruler = Ruler::of(notation.axes);
        let storage = context.enter(phase::ENDPOINT_SORT, self.queries.rows);
        let cursor = || StretchCursor::new(line, self.union.read(&storage, ruler));
        let stretches = self.stretches_as_rows(&storage, ruler)?;

        let mut by_start = self.by_start::<X>(context, &storage, line)?;
        let mut by_end = Sorter::new(&storage, context.memory / 2)?;
        let mut firsts = cursor()?;
        while let Some(QueryEnd { at, other, row }) = by_start.pull()? {
            let first = firsts.advance(at.to_wide(), |stretch, start| { stretch.span }.end < start)?;
            by_end.push(QueryEnd { at: other, other: first, row })?;
        }
        drop((by_start, firsts));

        let cells = self.cells;
        let last_sweep = Mutex::new((by_end.finish(context.memory / 4)?, cursor()?));
        let solve = move |mut target: AnswerTarget<'_>| {
            target.collect(context, 1, &|sink| {
                let (by_end, lasts) = &mut *lock(&last_sweep);
                answer(cells, by_end, lasts, sink)
            })
        };
        let solver = Solver {
            rows: Sides { intervals: self.union.len(), queries: self.queries.rows },
            spare_memory: context.memory / 2,
            is_sure: true,
            solve: Box::new(solve),
        };
        let format = LineFormat::plain(LineKind::Rows { keeps_unmatched: true });
        let mut sink = FoldingSink::new(sink, UnionFold::new(cells, notation));
        format.write(context, vec![solver], &[], &Sides { intervals: stretches, queries: self.rows }, &mut sink)?;
        sink.finish().map(drop)
    }

    fn stretches_as_rows(&self, storage: &Storage, ruler: Ruler) -> Result<RowStore> {
        let mut store = RowStoreWriter::new(storage, None);
        let mut stretches = self.union.read(storage, ruler);
        loop {
            let mut rows = Strings::default();
            while rows.len() < 4 * BATCH
                && let Some(stretch) = stretches.next()?
            {
                rows.push(bytemuck::bytes_of(&stretch));
            }
            let count = rows.len();
            if count == 0 {
                return store.finish();
            }
            store.push(&RowChunk::new(storage, &Rows::Encoded(rows), count, &[]))?;
        }
    }

    /// The queries that have a key and both ends, each with its end.
    fn by_start<X: Word>(
        &self,
        context: &Context,
        storage: &Storage,
        line: KeyedLine,
    ) -> Result<Merge<QueryEnd<X, X>>> {
        let mut sorter = Sorter::new(storage, context.memory / 4 * 3)?;
        let mut scan = self.queries.drain(storage);
        let mut morsel = Morsel::default();
        let mut ends = MorselEnds::<X>::default();
        let origin_of = line.origins::<X>();
        while scan.next(&mut morsel)? {
            ends.unpack(&morsel, &line.grid);
            for place in (0..morsel.rows).filter(|&place| ends.is_given[place]) {
                let Ok(key) = u64::try_from(ends.keys.get(place).copied().unwrap_or(0)) else { continue };
                let at = origin_of(key).plus(ends.starts[place]);
                let other = origin_of(key).plus(ends.ends[place]);
                sorter.push(QueryEnd { at, other, row: morsel.first_row + place as u64 })?;
            }
            context.meter.advance(morsel.rows as u64);
        }
        Ok(sorter.finish(context.memory / 4)?)
    }
}

/// Gives `sink` each query with the numbers of the stretches that it needs.
fn answer<X: Word>(
    cells: UnionCells,
    by_end: &mut Merge<QueryEnd<X, u64>>,
    lasts: &mut StretchCursor,
    sink: AnswerSink<'_>,
) -> Result<()> {
    while let Some(QueryEnd { at, other: first, row }) = by_end.pull()? {
        let mut met = first..lasts.advance(at.to_wide(), |stretch, end| { stretch.span }.start <= end)?;
        let mut give = |stretch: u64| sink(&[Answer { query: row, value: stretch.into() }]);
        match cells {
            UnionCells::Covered => [met.next(), met.next_back()].into_iter().flatten().try_for_each(&mut give)?,
            UnionCells::Gaps => met.try_for_each(&mut give)?,
        }
    }
    Ok(())
}
