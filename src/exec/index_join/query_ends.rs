//! The exact ends of passing queries, for whatever measures them.

use std::ops::Range;

use slabtree_storage::Wide;

use crate::exec::measure::{Point, Span};
use crate::exec::stage::{AxisGrid, Morsel};

/// The exact ends of a morsel of queries, which an index's grid does not keep.
#[derive(Default)]
pub(super) struct QuerySpans {
    starts: Vec<Wide>,
    /// Empty for points.
    ends: Vec<Wide>,
}

impl QuerySpans {
    pub fn read(&mut self, morsel: &Morsel, has_ends: bool, is_real: bool) {
        self.ends.clear();
        morsel.place_ends(&AxisGrid::of_all_values(is_real), &mut self.starts, has_ends.then_some(&mut self.ends));
    }

    #[inline(always)]
    pub fn get(&self, query: usize) -> Span {
        let start = self.starts[query];
        Span { start: Point(start), end: Point(self.ends.get(query).copied().unwrap_or(start)) }
    }
}

/// Those of a chunk, for rows that are asked for in order. A morsel is unpacked when it is first needed.
pub(super) struct ChunkSpans<'a> {
    /// The morsels after `rows`.
    later: &'a [Morsel],
    rows: Range<u32>,
    spans: QuerySpans,
    has_ends: bool,
    is_real: bool,
}

impl<'a> ChunkSpans<'a> {
    pub fn new(morsels: &'a [Morsel], has_ends: bool, is_real: bool) -> Self {
        Self { later: morsels, rows: 0..0, spans: QuerySpans::default(), has_ends, is_real }
    }

    #[inline(always)]
    pub fn get(&mut self, row: u32) -> Span {
        if row >= self.rows.end {
            self.advance(row);
        }
        self.spans.get((row - self.rows.start) as usize)
    }

    #[inline(never)]
    fn advance(&mut self, row: u32) {
        while let Some(morsel) = self.later.split_off_first() {
            self.rows = self.rows.end..self.rows.end + morsel.rows as u32;
            if row < self.rows.end {
                return self.spans.read(morsel, self.has_ends, self.is_real);
            }
        }
    }
}
