//! Lines of a query, an interval, and the cells that are computed from their [trailers](trailer).

use slabtree_storage::system::prefetch;

use super::lines::LineBuffer;
use crate::columns::{NO_ROW, PaddedText, Strings};
use crate::error::Result;
use crate::exec::measure::{Measure, Notation, Ruler, trailer};

/// The lines between asking for memory and using it.
const LOOK_AHEAD: usize = 12;

#[derive(Clone, Copy)]
pub(crate) struct MeasuredLines {
    measure: Measure,
    notation: Notation,
    ruler: Ruler,
    interval_columns: usize,
}

impl MeasuredLines {
    pub(super) fn new(measure: Measure, notation: Notation, interval_columns: usize) -> Self {
        Self { measure, notation, ruler: Ruler::of(notation.axes), interval_columns }
    }

    #[inline]
    pub fn pair(&self, [query, interval]: [PaddedText<'_>; 2], lines: &mut LineBuffer<'_>) -> Result<()> {
        let (query, query_ends) = trailer::split(query, self.ruler);
        let (interval, interval_ends) = trailer::split(interval, self.ruler);
        lines.row(query)?;
        lines.row(interval)?;
        self.measure.cells(self.ruler, query_ends, interval_ends, |cell| {
            lines.computed(|out| self.notation.push(cell, out));
        });
        lines.end()
    }

    pub fn unmatched(&self, query: PaddedText<'_>, lines: &mut LineBuffer<'_>) -> Result<()> {
        lines.row(trailer::split(query, self.ruler).0)?;
        lines.absent(self.interval_columns);
        (0..self.measure.cell_count()).for_each(|_| lines.absent(1));
        lines.end()
    }

    /// The cells as columns. Each table comes as its trailers, and its row in each line.
    pub fn columns(&self, queries: (&Strings, &[u32]), intervals: (&Strings, &[u32])) -> Vec<Strings> {
        let mut columns = vec![Strings::default(); self.measure.cell_count()];
        let ends = |trailers: &Strings, row: u32| trailer::split(trailers.text(row as usize), self.ruler).1;
        for (line, (&query, &interval)) in queries.1.iter().zip(intervals.1).enumerate() {
            // An interval's trailer is two cache misses away: its place, and then its bytes.
            let ahead =
                |lines: usize| intervals.1.get(line + lines).filter(|&&row| row != NO_ROW).map(|&row| row as usize);
            ahead(2 * LOOK_AHEAD).inspect(|&row| prefetch(&intervals.0.ends, row));
            ahead(LOOK_AHEAD).inspect(|&row| prefetch(&intervals.0.bytes, intervals.0.start(row) as usize));
            if interval != NO_ROW {
                let mut columns = columns.iter_mut();
                self.measure.cells(self.ruler, ends(queries.0, query), ends(intervals.0, interval), |cell| {
                    columns.next().into_iter().for_each(|column| self.notation.push(cell, &mut column.bytes));
                });
            }
            columns.iter_mut().for_each(Strings::close);
        }
        columns
    }
}
