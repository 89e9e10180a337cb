//! The row of totals that spreadsheets have at their foot.

use super::values::Comparable;
use super::view::{ChunkCells, ChunkView};
use crate::columns::{Column, Mark};
use crate::formats::cell::trim;
use crate::formats::remarks::Remarks;

const LABELS: [&str; 12] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totaal",
    "totale",
    "somme",
    "suma",
    "итого",
];

/// The column of the label, if `row` starts with one.
pub(super) fn label(view: &ChunkView<'_>, row: usize) -> Option<usize> {
    let ChunkCells::Text { grid, .. } = &view.body else { return None };
    let (column, cell) = grid.cells(row).map(trim).enumerate().find(|(_, cell)| !cell.is_empty())?;
    let text = std::str::from_utf8(cell).ok().filter(|text| text.len() < 32)?.to_lowercase();
    LABELS.contains(&text.trim_end_matches([':', ' '])).then_some(column)
}

/// A row may be called "total" and still be data. It is a bad row only if it would cover everything,
/// or if it is the last and lacks a position or, in a small table, has the sums of those above it.
pub(super) fn check(view: &ChunkView<'_>, positions: &[&Column], remarks: &mut Remarks) {
    let ChunkCells::Text { is_small, is_last, .. } = view.body else { return };
    let mut refuse =
        |row, column| remarks.faults.add_cell(row, column, || format!("{} is a label", view.cell_place(row, column)));

    // In any row: a label with neither start nor end.
    if let [start, end] = positions {
        let is_open = |&row: &usize| start.marks[row] == Mark::Missing && end.mark(row) == Mark::Missing;
        for row in (0..start.marks.len()).filter(is_open) {
            if let Some(column) = label(view, row) {
                refuse(row, column);
            }
        }
    }

    // In the last row of the table: any label, which gets a warning at least.
    let Some(last) = view.len.checked_sub(1).filter(|_| is_last && !view.plan.is_genomic()) else { return };
    let Some(column) = label(view, last) else { return };
    let lacks_position = positions.iter().any(|values| values.mark(last) == Mark::Missing);
    if lacks_position || (is_small && last > 1 && positions.iter().all(|values| is_sum_of_rest(values, last))) {
        refuse(last, column);
    } else if !remarks.faults.rows.contains(&(last as u32)) {
        remarks.total = Some(view.place(last, column));
    }
}

/// Whether row `last` holds the sum of the rows above it, give or take rounding.
fn is_sum_of_rest(values: &Column, last: usize) -> bool {
    let number = |row| match values.point(row) {
        Some(Comparable::Number(integer)) => integer as f64,
        Some(Comparable::Decimal(decimal)) => decimal,
        Some(Comparable::Below | Comparable::Above | Comparable::Time(_) | Comparable::Address(_)) => f64::NAN,
        None => 0.0,
    };
    let sum: f64 = (0..last).map(number).sum();
    let total = number(last);
    (sum - total).abs() <= 1e-9 * total.abs()
}
