//! Rows that were given one by one, gathered into columns.

use super::coordinate::Coordinate;
use crate::columns::{Column, Mark, Values};
use crate::jobs::stage::real_value;

pub(super) fn column<P: Coordinate>() -> Column {
    Column {
        values: if P::REAL { Values::Decimal(Vec::new()) } else { Values::Address(Vec::new()) },
        marks: Vec::new(),
    }
}

/// Appends the value that has `ordinal`, or else `absent`.
#[inline]
pub(super) fn push(column: &mut Column, ordinal: Option<u128>, absent: Mark) {
    let mut mark = if ordinal.is_some() { Mark::Finite } else { absent };
    match &mut column.values {
        Values::Decimal(values) => {
            let value = ordinal.map_or(0.0, |ordinal| real_value(ordinal as u64));
            if value.is_infinite() {
                mark = if value < 0.0 { Mark::Below } else { Mark::Above };
            }
            values.push(value);
        }
        // Addresses are their own ordinals.
        Values::Address(values) => values.push(ordinal.unwrap_or(0)),
        Values::Integer(values) => values.push(ordinal.unwrap_or(0) as i64),
        _ => {}
    }
    column.marks.push(mark);
}

/// Appends a lower and an upper end, each unbounded if it is absent.
#[inline]
pub(super) fn push_ends(columns: &mut [Column], [start, end]: [Option<u128>; 2]) {
    push(&mut columns[0], start, Mark::Below);
    push(&mut columns[1], end, Mark::Above);
}
