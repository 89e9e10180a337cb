//! Whole numbers on an axis that also has addresses.
//!
//! A table may be indexed before the other is read, so the first rows of both have to tell whether
//! there are addresses.

use super::binding::{Axis, Role};
use super::view::{ChunkView, ColumnCells};
use crate::columns::{Column, Mark, Values};
use crate::formats::cell::range::{self, Range};
use crate::formats::cell::{address, trim};

/// Rows past these have no say.
const FIRST_ROWS: usize = 100;

/// The axes on which the first rows of `view` have an address or a network, perhaps more than once.
pub(crate) fn axes(view: &ChunkView<'_>) -> Vec<Axis> {
    let has_address = |role: &Role| {
        let Some(ColumnCells::Text(texts)) = view.plan.column(*role).map(|column| view.values(column)) else {
            return false;
        };
        let is_address = |cell| match role {
            Role::Range => match range::read(cell) {
                Ok(Range::Network { .. }) => true,
                Ok(Range::Bracketed { lower, upper, .. }) => address::read(lower).or(address::read(upper)).is_some(),
                Ok(Range::Nothing) | Err(_) => false,
            },
            _ => address::read(cell).is_some() && view.plan.dates.by_pattern(cell).is_none(),
        };
        let is_null = |cell: &[u8]| view.plan.null_words.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
        (0..view.len.min(FIRST_ROWS)).map(|row| trim(texts.get(row))).any(|cell| is_address(cell) && !is_null(cell))
    };
    Role::ALL.into_iter().filter(|role| role.axis() != Axis::Weight).filter(has_address).map(Role::axis).collect()
}

/// A small number is an address of IPv4, unless its interval ends at one of IPv6: the first row of a
/// table of those starts at 0.
pub(super) fn widen_starts(view: &ChunkView<'_>, start: &mut Column, end: &Column) {
    let (Values::Address(starts), Values::Address(ends)) = (&mut start.values, &end.values) else { return };
    let Some(column) = view.plan.column(Role::Start).filter(|_| view.plan.column(Role::End).is_some()) else { return };
    for (row, (first, &last)) in starts.iter_mut().zip(ends).enumerate() {
        if let Some(number) = address::number_of_version_4(*first)
            && address::number_of_version_4(last).is_none()
            && end.mark(row) == Mark::Finite
            && view.text_of_value(row, column).and_then(address::read).is_none()
        {
            *first = number.into();
        }
    }
}
