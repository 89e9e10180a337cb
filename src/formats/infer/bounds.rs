//! What has to hold of the two ends of an interval or a lifetime.

use super::binding::Role;
use super::view::ChunkView;
use crate::columns::{Column, Mark, ParsedChunk, Values};
use crate::error::Result;
use crate::formats::remarks::Faults;
use crate::formats::text::dialect::TextFormat;

/// Finds the rows whose lower end is above their upper end.
pub(super) fn check_order(view: &ChunkView<'_>, roles: [Role; 2], [lower, upper]: [&Column; 2], faults: &mut Faults) {
    let [Some(lower_place), Some(upper_place)] = roles.map(|role| view.plan.column(role)) else { return };
    let what = if roles[0] == Role::Start { "interval" } else { "lifetime" };
    // An interval list writes an empty interval with its end one before its start.
    let is_empty = |row: usize| match (view.plan.format, &lower.values, &upper.values) {
        (Some(TextFormat::IntervalList), Values::Integer(starts), Values::Integer(ends)) => {
            starts[row].checked_sub(1) == Some(ends[row])
        }
        _ => false,
    };
    for row in reversed_rows(lower, upper).filter(|&row| !is_empty(row)) {
        let end = view.shown(row, upper_place);
        let label = view.plan.label(upper_place);
        view.refuse(faults, row, lower_place, format_args!("is after the end of its {what}, {end} in {label}"));
    }
}

/// The rows whose lower end is above their upper end.
pub(super) fn reversed_rows(lower: &Column, upper: &Column) -> impl Iterator<Item = usize> {
    let is_reversed =
        |&row: &usize| lower.point(row).zip(upper.point(row)).is_some_and(|(lower, upper)| lower.is_after(upper));
    (0..if is_plainly_in_order(lower, upper) { 0 } else { lower.len() }).filter(is_reversed)
}

/// Whether a quick look shows all rows to be in order, as it does in a good chunk of one type.
fn is_plainly_in_order(lower: &Column, upper: &Column) -> bool {
    fn are_in_order<T: PartialOrd>(lower: &[T], upper: &[T], marks: [&[Mark]; 2]) -> bool {
        let is_open = |row: usize| marks.iter().any(|marks| marks.get(row).is_some_and(|&mark| mark != Mark::Finite));
        // With no early exit, the loop is vectorised.
        lower.iter().zip(upper).fold(true, |all, (lower, upper)| all & (lower <= upper))
            || lower.iter().zip(upper).enumerate().all(|(row, (lower, upper))| lower <= upper || is_open(row))
    }
    let marks = [&lower.marks[..], &upper.marks];
    let are_values_in_order = match (&lower.values, &upper.values) {
        (Values::Integer(lower), Values::Integer(upper)) => are_in_order(lower, upper, marks),
        (Values::Ticks { ticks: lower, nanoseconds: unit }, Values::Ticks { ticks: upper, nanoseconds }) => {
            unit == nanoseconds && are_in_order(lower, upper, marks)
        }
        (Values::Decimal(lower), Values::Decimal(upper)) => are_in_order(lower, upper, marks),
        (Values::Address(lower), Values::Address(upper)) => are_in_order(lower, upper, marks),
        _ => false,
    };
    are_values_in_order && !lower.marks.contains(&Mark::Above) && !upper.marks.contains(&Mark::Below)
}

/// Fails at the first interval that is unbounded. Missing ends must already have their meaning.
pub(super) fn check_bounded(view: &ChunkView<'_>, parsed: &ParsedChunk) -> Result<()> {
    let Some((start, end)) = parsed.start.as_ref().zip(parsed.end.as_ref()) else { return Ok(()) };
    if start.marks.is_empty() && end.marks.is_empty() {
        return Ok(());
    }
    let is_unbounded = |&row: &usize| {
        let marks = (start.mark(row), end.mark(row));
        matches!(marks, (Mark::Below, Mark::Finite | Mark::Above) | (Mark::Finite, Mark::Above))
            && parsed.skipped.binary_search(&(row as u32)).is_err()
    };
    let Some(row) = (0..view.len).find(is_unbounded) else { return Ok(()) };
    Err(view
        .error(row, None, ": the interval is unbounded")
        .advise(", so --every would never end: say which stretch you want with --between START END")
        .into())
}
