//! What a missing end of an interval or a lifetime means.

use super::binding::{Role, TableBinding};
use super::values::Comparable;
use super::view::ChunkView;
use crate::columns::{Column, Mark, Operation, ParsedChunk};
use crate::error::Result;
use crate::formats::options::Missing;

/// The intervals that lack a value in `column`. Bad rows, and the deletes and queries of a log, are not intervals.
pub(super) fn lacking(parsed: &ParsedChunk, column: &Column) -> impl Iterator<Item = usize> {
    (0..column.marks.len()).filter(|&row| {
        column.marks[row] == Mark::Missing
            && parsed.skipped.binary_search(&(row as u32)).is_err()
            && parsed.operations.get(row).is_none_or(|&operation| operation == Operation::Insert)
    })
}

/// Fails at the first row that may have held since ever or may never have begun, unless a bad row is to be told before
/// it. `parsed` has the operations, the bad rows and the lifetimes.
pub(super) fn refuse_unstarted(view: &ChunkView<'_>, parsed: &ParsedChunk, ends: Option<[&Column; 2]>) -> Result<()> {
    let plan = view.plan;
    let Some([start, end]) = ends.filter(|_| plan.options.missing.is_none() && !plan.single_base) else {
        return Ok(());
    };
    // "Up to 10" is how brackets of numbers begin.
    let is_lowest_bracket = |row| plan.end_role() == Role::End && end.point(row).and_then(Comparable::number).is_some();
    let first = |role, values: Option<&Column>| {
        let place = plan.column(role)?;
        Some((lacking(parsed, values?).find(|&row| role != Role::Start || !is_lowest_bracket(row))?, place))
    };
    let doubts = [first(Role::Start, Some(start)), first(Role::From, parsed.from.as_ref())];
    let is_first = |row: usize| plan.options.skip_bad || parsed.skipped.first().is_none_or(|&bad| row < bad as usize);
    let Some((row, place)) = doubts.into_iter().flatten().min().filter(|&(row, _)| is_first(row)) else {
        return Ok(());
    };
    let cause = format!(", {} is empty, so the row may hold since ever, or may never have begun", plan.label(place));
    let advice = ": say which with --missing unbounded or --missing running";
    Err(view.error(row, Some(place), &cause).advise(advice).into())
}

/// Makes the missing ends of `role` unbounded if `--missing` says that they are. The rows of the others match nothing.
pub(super) fn open_ends(plan: &TableBinding, role: Role, ends: &mut Column) {
    // A feature of one base is a point, as is what comes from `--point`. A range has brought its own open ends.
    let unbounded = match (role, plan.end_role(), plan.options.missing) {
        (.., Some(Missing::Skip)) | (Role::Start | Role::From, _, Some(Missing::Running)) => return,
        (Role::Start | Role::End, ..) if plan.single_base => return,
        (Role::From, ..) | (Role::Start, Role::End, _) => Mark::Below,
        (Role::Until, ..) | (Role::End, Role::End, _) | (Role::End, Role::Duration, Some(Missing::Running)) => {
            Mark::Above
        }
        _ => return,
    };
    ends.marks.iter_mut().filter(|mark| **mark == Mark::Missing).for_each(|mark| *mark = unbounded);
}
