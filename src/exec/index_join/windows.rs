//! Cuts intervals that come in the order of their starts into windows, each of which can answer the queries of one
//! stretch of the axis by itself.
//!
//! ```text
//!                 low            horizon
//! window k         |----------------|   +-- rows that were read, but may not be the last to start here
//! window k + 1                   |--+---+-----------|
//! ```
//!
//! A window has the rows that were read since the last one, and those of its rows that can still matter. No later row
//! may start at or before its horizon. All positions are on one coarse grid, which keeps their order.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::columns::{ColumnRows, LineBatcher, RowTexts, Strings};
use crate::cores::index::NONE;
use crate::error::Result;
use crate::exec::order::Disorder;
use crate::exec::stage::{PackedChunk, PlacedRows};

/// A morsel costs about as much as this many rows.
const ROWS_PER_MORSEL: usize = 64;
/// The grid has one coordinate for all that lies below it.
const BELOW_GRID: u64 = 1;

/// The rows of a chunk, in the form in which they are written.
pub(super) enum NewRows<'a> {
    Unwritten,
    Texts(RowTexts<'a>),
    Columns(Box<dyn ColumnRows>),
}

/// The intervals of a window.
#[derive(Default)]
pub(super) struct WindowRows {
    pub packed: PackedChunk,
    pub numbers: Vec<u64>,
    pub texts: Strings,
    /// There is at most one once the window has been cut.
    pub columns: Vec<Arc<dyn ColumnRows>>,
}

impl WindowRows {
    /// About what they take, with their index.
    pub fn bytes(&self) -> usize {
        const INDEXED_ROW_BYTES: usize = 96;
        let columns: usize = self.columns.iter().map(|columns| columns.bytes()).sum();
        self.numbers.len() * INDEXED_ROW_BYTES + self.texts.bytes.len() + columns
    }
}

#[derive(Default)]
pub(super) struct WindowCutter {
    pub rows: WindowRows,
    groups: Vec<u32>,
    ends: Vec<u64>,
    disorder: Disorder,
    /// No query of the next window starts before this.
    low: u64,
    /// It is that of the last window, if there was one.
    horizon: Option<u64>,
    /// The next window is cut when it has so many rows. Those that were kept are then a small part of it.
    due_rows: usize,
}

impl WindowCutter {
    /// Adds a chunk, unless one of its rows comes too late.
    pub fn add(
        &mut self,
        first_row: u64,
        packed: PackedChunk,
        placed: &PlacedRows,
        disorder: Disorder,
        rows: NewRows<'_>,
    ) -> bool {
        let segments = placed.segments();
        self.disorder = self.disorder.then(disorder);
        self.groups.extend_from_slice(segments.groups);
        self.ends.extend_from_slice(segments.positions.ends());
        self.rows.numbers.extend(first_row..first_row + segments.groups.len() as u64);
        self.rows.packed.append(packed);
        match rows {
            NewRows::Unwritten => {}
            NewRows::Texts(texts) => (0..segments.groups.len()).for_each(|row| {
                texts.get(row).append_to(&mut self.rows.texts.bytes);
                self.rows.texts.close();
            }),
            NewRows::Columns(columns) => self.rows.columns.push(columns.into()),
        }
        disorder.least.zip(self.horizon).is_none_or(|(least, horizon)| least > horizon.into())
    }

    /// The horizon of the next window, if it is time for one of at least `least_rows`.
    pub fn next_horizon(&self, least_rows: usize) -> Option<u64> {
        let horizon = self.disorder.horizon(self.horizon.map(u128::from))?;
        (self.groups.len() >= self.due_rows.max(least_rows)).then_some(horizon as u64)
    }

    /// Ends a window at `horizon`, and gives it with the positions whose queries it can answer. A query may `reach`
    /// back from those before it. An as-of join has so many `keys`, and needs the last interval of each.
    pub fn cut(
        &mut self,
        horizon: u64,
        reach: u64,
        keys: Option<usize>,
        batcher: Option<&dyn LineBatcher>,
    ) -> Result<(RangeInclusive<u64>, WindowRows)> {
        let positions = self.low..=horizon;
        self.low = self.low.max(horizon.saturating_sub(reach.saturating_mul(2)));
        self.horizon = Some(horizon);
        let kept = self.rows_to_keep(keys);
        let mut rows = std::mem::take(&mut self.rows);
        self.groups = kept.iter().map(|&row| self.groups[row as usize]).collect();
        self.ends = kept.iter().map(|&row| self.ends[row as usize]).collect();
        self.rows.numbers = kept.iter().map(|&row| rows.numbers[row as usize]).collect();
        self.rows.packed = rows.packed.select(&kept);
        self.due_rows = 4 * kept.len() + ROWS_PER_MORSEL * self.rows.packed.morsels.len();
        if rows.texts.len() > 0 {
            self.rows.texts = rows.texts.select(&kept);
        }
        if let Some(batcher) = batcher.filter(|_| !rows.columns.is_empty()) {
            // Of each line, the interval is the second part.
            let joined = batcher.join_chunks(1, std::mem::take(&mut rows.columns), 0)?;
            self.rows.columns.push(joined.select(&kept)?);
            rows.columns.push(joined);
        }
        Ok((positions, rows))
    }

    /// The rows that end at `low` or later, and of the others the last to end for each of so many `keys`.
    fn rows_to_keep(&self, keys: Option<usize>) -> Vec<u32> {
        let mut kept = Vec::new();
        let mut latest = vec![(0, NONE); keys.unwrap_or(0)];
        for ((&group, &end), row) in
            self.groups.iter().zip(&self.ends).zip(0..).filter(|((group, _), _)| **group != NONE)
        {
            if end >= self.low || end == BELOW_GRID {
                kept.push(row);
            } else if let Some(latest) = latest.get_mut(group as usize).filter(|latest| end >= latest.0) {
                *latest = (end, row);
            }
        }
        kept.extend(latest.iter().map(|&(_, row)| row).filter(|&row| row != NONE));
        kept.sort_unstable();
        kept
    }
}
