//! The cells of a chunk, whatever its format, and their places in messages.

use std::fmt::Display;

use super::binding::TableBinding;
use crate::error::{Location, TableError};
use crate::formats::cell::{Value, trim};
use crate::formats::dense::DenseCells;
use crate::formats::remarks::{Faults, quoted};
use crate::formats::text::grid::{CellGrid, TextColumn};
use crate::formats::typed::{Cells, TypeNote, WantedColumn};

/// One column.
#[derive(Clone, Copy)]
pub(super) enum ColumnCells<'a> {
    Text(TextColumn<'a>),

    Dense(&'a DenseCells),
    Values(&'a [Value]),
}

pub(super) enum Cell<'a> {
    Text(&'a [u8]),
    Value(Value),
}

impl<'a> ColumnCells<'a> {
    #[inline]
    pub fn get(self, row: usize) -> Cell<'a> {
        match self {
            Self::Text(texts) => Cell::Text(texts.get(row)),
            Self::Dense(cells) => Cell::Value(cells.get(row)),
            Self::Values(values) => Cell::Value(values[row]),
        }
    }

    pub fn of(cells: &'a Cells) -> Self {
        match cells {
            Cells::Text(strings) | Cells::Dictionary { values: strings, .. } => Self::Text(TextColumn::of(strings)),

            Cells::Dense(cells) => Self::Dense(cells),
            Cells::Values(values) => Self::Values(values),
            Cells::Noted(_, cells) => Self::of(cells),
        }
    }
}

/// The cells of all columns.
pub(crate) enum ChunkCells<'a> {
    Text {
        grid: CellGrid<'a>,
        /// The cells of each column that is used, after its place in the table. The grid has those of one file.
        columns: &'a [(usize, TextColumn<'a>)],
        /// The chunk starts its file.
        is_first: bool,
        /// The chunk ends its file.
        is_last: bool,
    },
    /// `cells` has an item for each of `wanted`.
    Typed { wanted: &'a [WantedColumn], cells: &'a [Cells] },
}

/// A chunk that is ready to be given its meaning. Rows are counted from its start.
pub(crate) struct ChunkView<'a> {
    pub plan: &'a TableBinding,
    pub body: ChunkCells<'a>,
    pub len: usize,
    /// The number of the first line, or of the first row where there are no lines.
    pub line: u64,
}

impl<'a> ChunkView<'a> {
    /// A column that the plan reads as values.
    pub(super) fn values(&self, column: usize) -> ColumnCells<'a> {
        self.source(WantedColumn { column, as_text: false })
    }

    fn source(&self, wanted: WantedColumn) -> ColumnCells<'a> {
        match self.body {
            ChunkCells::Text { grid, columns, .. } => {
                let found = columns.iter().find(|(column, _)| *column == wanted.column);
                ColumnCells::Text(found.map_or_else(|| grid.column(wanted.column), |&(_, cells)| cells))
            }
            ChunkCells::Typed { .. } => self.typed_cells(wanted).map_or(ColumnCells::Values(&[]), ColumnCells::of),
        }
    }

    fn typed_cells(&self, column: WantedColumn) -> Option<&'a Cells> {
        let ChunkCells::Typed { wanted, cells } = self.body else { return None };
        cells.get(wanted.iter().position(|&other| other == column)?)
    }

    /// What the type of a column of values says beyond its cells.
    pub(super) fn note(&self, column: usize) -> Option<&'a TypeNote> {
        let Cells::Noted(note, _) = self.typed_cells(WantedColumn { column, as_text: false })? else { return None };
        Some(note)
    }

    /// Each row's place among the [`texts`](Self::texts) of a key column. Empty if those are one for each row.
    pub(super) fn text_indices(&self, column: usize) -> &'a [u32] {
        match self.typed_cells(WantedColumn { column, as_text: true }) {
            Some(Cells::Dictionary { indices, .. }) => indices,
            _ => &[],
        }
    }

    /// A column that the plan reads as text.
    pub(super) fn texts(&self, column: usize) -> TextColumn<'a> {
        let ColumnCells::Text(texts) = self.source(WantedColumn { column, as_text: true }) else {
            unreachable!("typed sources give keys as text")
        };
        texts
    }

    /// All cells of the chunk's own file, if that is text.
    pub(crate) fn grid(&self) -> Option<CellGrid<'a>> {
        if let ChunkCells::Text { grid, .. } = self.body { Some(grid) } else { None }
    }

    pub(super) fn line_of(&self, row: usize) -> u64 {
        self.line + self.grid().map_or(row as u64, |grid| grid.line(row))
    }

    /// The error for a row, or for one of its cells. `cause` follows the place of the row.
    pub(super) fn error(&self, row: usize, column: Option<usize>, cause: &str) -> TableError {
        let plan = self.plan;
        let error = TableError::input(self.row_place(row) + cause).in_file(&plan.name).at(self.location(row));
        match column {
            Some(column) => {
                error.in_column(plan.name_of(column).map_or_else(|| (column + 1).to_string(), String::from))
            }
            None => error,
        }
    }

    /// `i.csv, line 3`
    pub(super) fn row_place(&self, row: usize) -> String {
        format!("{}, {}", self.plan.name, self.location(row))
    }

    fn location(&self, row: usize) -> Location {
        if self.plan.format.is_some() { Location::Line(self.line_of(row)) } else { Location::Row(self.line_of(row)) }
    }

    /// `, column "start": "90"`, to follow the place of its row.
    fn cell_place(&self, row: usize, column: usize) -> String {
        format!(", {}: {}", self.plan.label(column), self.shown(row, column))
    }

    /// Makes `row` a bad row. `flaw` is the rest of a sentence that starts with its cell in `column`.
    pub(super) fn refuse(&self, faults: &mut Faults, row: usize, column: usize, flaw: impl Display) {
        faults.add_cell(row, column, || format!("{} {flaw}", self.cell_place(row, column)));
    }

    /// `i.csv, line 3, column "start": "90"`
    pub(super) fn place(&self, row: usize, column: usize) -> String {
        self.row_place(row) + &self.cell_place(row, column)
    }

    /// The text of a cell in a column of values, if it has one.
    pub(super) fn text_of_value(&self, row: usize, column: usize) -> Option<&'a [u8]> {
        let ColumnCells::Text(texts) = self.plan.roles.contains(&Some(column)).then(|| self.values(column))? else {
            return None;
        };
        Some(trim(texts.get(row)))
    }

    /// A cell as messages show it.
    pub(super) fn shown(&self, row: usize, column: usize) -> String {
        let as_text = !self.plan.roles.contains(&Some(column));
        let index = self.text_indices(column).get(row).filter(|_| as_text).map_or(row, |&index| index as usize);
        match self.source(WantedColumn { column, as_text }).get(index) {
            Cell::Text(text) => quoted(trim(text)),
            Cell::Value(value) => written(value),
        }
    }
}

/// A value as messages show it.
fn written(value: Value) -> String {
    match value {
        Value::Missing => "null".into(),
        Value::Integer(integer) => integer.to_string(),
        Value::Decimal(decimal) => format!("{decimal:?}"),
        Value::Exact(exact) => format!("{:?}", exact.nearest()),
        Value::Address(address) => std::net::Ipv6Addr::from(address).to_canonical().to_string(),
        Value::Timestamp(time) | Value::Clock(time) | Value::Month(time, _) => {
            match jiff::Timestamp::new(time.seconds, time.nanoseconds as i32) {
                Ok(instant) if time.zoned => instant.to_string(),
                Ok(instant) if time.has_time => instant.to_string().replace('Z', ""),
                Ok(instant) => instant.strftime("%F").to_string(),
                Err(_) => format!("{} seconds after 1970", time.seconds),
            }
        }
    }
}
