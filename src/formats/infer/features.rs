//! The rules for the positions of a job that has a genomic table.

use super::binding::Role;
use super::values::Comparable;
use super::view::ChunkView;
use crate::columns::{Column, Mark, ParsedChunk, Values};
use crate::error::{Error, Result};
use crate::formats::cell::Value;
use crate::formats::remarks::Faults;
use crate::formats::text::genomic;

/// Finds the rows of a genomic file that lack the start or the end that its format requires.
pub(super) fn check_present(view: &ChunkView<'_>, role: Role, values: &Column, faults: &mut Faults) {
    let Some(format) = view.plan.format.filter(|format| format.is_genomic()) else { return };
    let Some(place) = view.plan.column(role).filter(|place| genomic::bounds(format).contains(place)) else {
        return;
    };
    for (row, _) in values.marks.iter().enumerate().filter(|&(_, &mark)| mark == Mark::Missing) {
        view.refuse(faults, row, place, "is missing, but a feature needs both its ends");
    }
}

/// Has each row of no length, such as the site of an insertion, reach the base on each side of it, as bedtools does.
/// If there are any, this gives the starts and the ends as they were, which lengths and distances go by.
pub(super) fn widen_empty_rows(start: &mut Column, end: &mut Column) -> Option<Box<[Column; 2]>> {
    let (Values::Integer(starts), Values::Integer(ends)) = (&start.values, &end.values) else { return None };
    starts.iter().zip(ends).fold(false, |found, (start, end)| found | (start == end)).then_some(())?;
    let before = Box::new([start.clone(), end.clone()]);
    let is_empty = |row| i8::from(before[0].point(row) == before[1].point(row));
    shift(start, |row| -is_empty(row));
    shift(end, is_empty);
    Some(before)
}

/// Adds to each whole position what `by` gives for its row.
fn shift(column: &mut Column, by: impl Fn(usize) -> i8) {
    if let Values::Integer(all) = &mut column.values
        && all.iter().fold(true, |fits, position| fits & (i64::MIN + 1..i64::MAX).contains(position))
    {
        return all.iter_mut().enumerate().for_each(|(row, position)| *position += i64::from(by(row)));
    }
    column.replace(|row, point| {
        let Comparable::Number(position) = point else { return Value::Missing };
        Value::Integer((position + i128::from(by(row))).clamp(i64::MIN.into(), u64::MAX.into()))
    });
}

/// Makes positions 0-based and half-open, and features of one base into points.
pub(super) fn convert(view: &ChunkView<'_>, parsed: &mut ParsedChunk) -> Result<()> {
    let plan = view.plan;
    if let Some(shifts) = plan.shifts {
        for (column, by) in
            [(&mut parsed.start, shifts.start), (&mut parsed.end, shifts.end), (&mut parsed.at, shifts.at)]
        {
            column.iter_mut().for_each(|column| shift(column, |_| by));
        }
    }
    let Some((start, end)) = parsed.start.as_mut().zip(parsed.end.as_mut()) else { return Ok(()) };
    if plan.single_base {
        parsed.skipped.iter().for_each(|&row| start.set_mark(row as usize, view.len, Mark::Missing));
        let is_long = |&row: &usize| match (start.point(row), end.point(row)) {
            (Some(Comparable::Number(start)), Some(Comparable::Number(end))) => end > start + 1,
            (start, end) => start.is_some() && end.is_some(),
        };
        let may_be_long = match (&start.values, &end.values) {
            (Values::Integer(starts), Values::Integer(ends)) if start.marks.is_empty() && end.marks.is_empty() => {
                starts.iter().zip(ends).fold(false, |any, (start, end)| any | (end.wrapping_sub(*start) as u64 > 1))
            }
            _ => true,
        };
        if let Some(row) = (0..view.len).take_while(|_| may_be_long).find(is_long) {
            let [start, end] = [Role::Start, Role::End].map(|role| view.shown(row, plan.column(role).unwrap_or(0)));
            return Err(Error::Input(format!(
                "{}: the query from {start} to {end} is longer than one base. Use `slabtree overlap` for ranges, \
                 or choose a column as the point with --at",
                view.row_place(row)
            )));
        }
        parsed.at = parsed.start.take();
        parsed.end = None;
    } else if plan.shifts.is_some_and(|shifts| shifts.start > shifts.end) {
        // Shifting both ends of `(5, 5)` inwards has crossed them, by one.
        let crossed: Vec<_> = (0..view.len).map(|row| i8::from(start.point(row) > end.point(row))).collect();
        shift(end, |row| crossed[row]);
    }
    Ok(())
}
