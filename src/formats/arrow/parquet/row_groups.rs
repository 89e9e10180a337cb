//! Hands out the selected columns of a Parquet file in pieces, one row group after another.
//!
//! ```text
//! column a   | block         | block         | block |
//! column b   | block   | block   | block   | block   |
//! pieces     |         |     |   |         | |       |
//! ```
//!
//! Cutting a piece decodes nothing, unless a column has to be read [in order](super::in_order).

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use arrow_schema::SchemaRef;
use parquet::file::reader::Length;

use super::blocks::Block;
use super::column::miscounted;
use super::in_order::{InOrder, OpenParquet};
use super::plan::{GroupPlan, GroupPlanner};
use super::window::{DecodeWindow, Upcoming};
use crate::columns::TableSize;
use crate::error::Result;
use crate::formats::arrow::piece::{LateCells, Piece, PieceColumn, PieceFilter, PieceSource, ReadColumns};
use crate::formats::typed::DecodeAhead;

/// Of the row groups after the current one. Those that are passed over need no other memory.
const MOST_PLANS: usize = 64;

pub(super) struct RowGroupReader {
    file: OpenParquet,
    /// What the table is said to hold.
    declared: SchemaRef,
    threads: usize,
    projection: ReadColumns,
    /// Made for the first piece.
    groups: Option<Groups>,
}

/// How far reading has come.
struct Groups {
    planner: GroupPlanner,
    unplanned: Range<usize>,
    /// The first is being read.
    plans: VecDeque<GroupPlan>,
    /// The next row of the first plan.
    row: usize,
    /// The first plan's columns that have no blocks.
    in_order: InOrder,
    window: DecodeWindow,
    /// The rows of the groups before the first plan, and before those that are unplanned.
    rows_before: u64,
    rows_planned: u64,
}

impl RowGroupReader {
    pub fn new(file: OpenParquet, declared: SchemaRef, threads: usize) -> Self {
        Self { file, declared, threads, projection: ReadColumns::default(), groups: None }
    }
}

impl PieceSource for RowGroupReader {
    fn size(&self) -> Option<TableSize> {
        let mut size = TableSize { rows: 0, bytes: 0 };
        for group in self.file.metadata.metadata().row_groups() {
            size.rows = size.rows.saturating_add(group.num_rows().unsigned_abs());
            for chunk in group.columns() {
                // A value may take a few bits in the file, and takes a word in memory.
                let words = chunk.num_values().unsigned_abs().saturating_mul(size_of::<u64>() as u64);
                size.bytes = size.bytes.saturating_add(chunk.uncompressed_size().unsigned_abs().max(words));
            }
        }
        Some(size)
    }

    fn select(&mut self, projection: ReadColumns) {
        self.projection = projection;
    }

    fn next(&mut self, filter: Option<PieceFilter<'_>>) -> Result<Option<Piece>> {
        let file = &self.file;
        let groups = self.groups.get_or_insert_with(|| Groups {
            planner: GroupPlanner::new(file, &self.declared, self.projection.clone(), self.threads, filter.is_some()),
            unplanned: 0..file.metadata.metadata().num_row_groups(),
            plans: VecDeque::new(),
            row: 0,
            in_order: InOrder::default(),
            window: DecodeWindow::default(),
            rows_before: 0,
            rows_planned: 0,
        });
        groups.plan_ahead(file, self.threads, filter)?;
        let Some(mut piece) = groups.cut(file)? else { return Ok(None) };
        let rows = piece.len as u64 + piece.passed_over;
        let share = rows as f64 / file.metadata.metadata().file_metadata().num_rows().max(1) as f64;
        piece.input_bytes = (share.min(1.0) * file.bytes.len() as f64) as u64;
        Ok(Some(piece))
    }

    fn decode_ahead(&self) -> Option<DecodeAhead> {
        self.groups.as_ref().filter(|_| self.threads > 1).map(|groups| groups.window.decode_ahead())
    }
}

impl Groups {
    /// Plans the current group, and as many after it as the window reaches into.
    fn plan_ahead(&mut self, file: &OpenParquet, threads: usize, filter: Option<PieceFilter<'_>>) -> Result<()> {
        // A block of each column, and enough more to keep all threads busy.
        let count = if threads > 1 { self.planner.projection.columns.len() + 2 * threads } else { 0 };
        loop {
            let bytes = self.plans.iter().map(|plan| plan.spare_memory).min().unwrap_or(0);
            let has_room = self.window.advance(self.rows_before.saturating_add(self.row as u64), count, bytes);
            let is_wanted = self.plans.is_empty() || (has_room && self.plans.len() < MOST_PLANS);
            let Some(index) = is_wanted.then(|| self.unplanned.next()).flatten() else { return Ok(()) };
            let plan = file.bytes.parse(|| Ok(self.planner.plan(file, index, filter)))?;
            let upcoming = |block: &Arc<Block>| Upcoming {
                first_row: self.rows_planned.saturating_add(block.rows.start as u64),
                block: Arc::downgrade(block),
                bytes: block.bytes.saturating_add(block.working_bytes),
            };
            self.window.extend(plan.columns.iter().flatten().flatten().map(upcoming).collect());
            self.rows_planned = self.rows_planned.saturating_add(plan.rows as u64);
            self.plans.push_back(plan);
        }
    }

    /// The next piece of the first plan.
    fn cut(&mut self, file: &OpenParquet) -> Result<Option<Piece>> {
        let Some(plan) = self.plans.front_mut() else { return Ok(None) };
        let start = self.row;
        if start == 0 && (plan.rows == 0 || plan.columns.iter().any(Option::is_none)) {
            let ReadColumns { columns, piece_bytes, .. } = &self.planner.projection;
            let places = (0..columns.len()).filter(|&place| plan.columns[place].is_none());
            let columns: Vec<_> = places.map(|it| (columns[it], self.planner.chunks(file, plan.index, it))).collect();
            self.in_order = file.bytes.parse(|| match plan.rows {
                0 => Err(miscounted()),
                _ => InOrder::open(file, plan.index, &columns, *piece_bytes),
            })?;
        }

        let piece = match plan.passed_over.front().filter(|rows| rows.start == start).map(Range::len) {
            Some(rows) => {
                plan.passed_over.pop_front();
                Piece { passed_over: rows as u64, ..Piece::default() }
            }
            None => rows_from(start, plan, &mut self.in_order, file)?,
        };
        self.row += piece.len + piece.passed_over as usize;
        for blocks in plan.columns.iter_mut().flatten() {
            while blocks.front().is_some_and(|block| block.rows.end <= self.row) {
                blocks.pop_front();
            }
        }
        if self.row == plan.rows {
            self.rows_before = self.rows_before.saturating_add(self.row as u64);
            self.row = 0;
            self.plans.pop_front();
            file.bytes.parse(|| std::mem::take(&mut self.in_order).finish())?;
        }
        Ok(Some(piece))
    }
}

/// The rows of a group from `start` on, as far as each column has them in one array.
fn rows_from(start: usize, plan: &GroupPlan, in_order: &mut InOrder, file: &OpenParquet) -> Result<Piece> {
    let ends = plan.columns.iter().flatten().map(|blocks| blocks[0].rows.end);
    let mut len = ends.fold(plan.passed_over.front().map_or(plan.rows, |rows| rows.start), usize::min) - start;
    let mut decoded = Vec::new();
    if in_order.has_columns() {
        decoded = file.bytes.parse(|| in_order.read(len))?;
        len = decoded[0].len();
    }
    let mut decoded = decoded.into_iter().map(PieceColumn::Decoded);
    let mut columns = Vec::with_capacity(plan.columns.len());
    for blocks in &plan.columns {
        let Some(block) = blocks.as_ref().map(|blocks| &blocks[0]) else {
            columns.extend(decoded.next());
            continue;
        };
        let rows = start - block.rows.start..start - block.rows.start + len;
        columns.push(match block.is_uneven {
            true => PieceColumn::Decoded(block.slice(rows)?),
            false => PieceColumn::Late { cells: block.clone(), rows },
        });
    }
    Ok(Piece { len, columns, ..Piece::default() })
}
