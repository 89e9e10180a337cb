//! Spares a job the chunks of a table in order that lie apart from all that could match.
//!
//! They have been read and checked, so this is for any format, and changes no warning.

use crate::columns::{BoundsFilter, Column, ParsedChunk, Values};
use crate::vectorized::extremes;

/// Asking costs as much as placing a few hundred rows.
const LEAST_ROWS: usize = 1 << 10;
/// The rows that are asked about first. In a shuffled table they cover nearly all, and nothing more is done.
const SAMPLE_ROWS: usize = 8;

/// Whether `filter` rules out all rows of `chunk`. Keys are still to be counted, so a chunk that has any is kept.
pub(super) fn rules_out(chunk: &ParsedChunk, filter: BoundsFilter<'_>) -> bool {
    let is_out = |step| bounds(chunk, step).is_some_and(|mut bounds| !filter(&mut bounds));
    chunk.len >= LEAST_ROWS && chunk.keys.is_none() && is_out((chunk.len - 1) / SAMPLE_ROWS) && is_out(1)
}

/// Of the positions of every `step`th row, if all are finite integers or times.
fn bounds(chunk: &ParsedChunk, step: usize) -> Option<ParsedChunk> {
    let start = extreme(chunk.at.as_ref().or(chunk.start.as_ref())?, step, i64::min)?;
    let end = extreme(chunk.at.as_ref().or(chunk.end.as_ref())?, step, i64::max)?;
    Some(ParsedChunk { len: 1, start: Some(start), end: Some(end), ..ParsedChunk::default() })
}

fn extreme(column: &Column, step: usize, outer: impl Fn(i64, i64) -> i64) -> Option<Column> {
    let of = |all: &[i64]| match step {
        1 => extremes(all).map(|(least, greatest)| outer(least, greatest)),
        _ => all.iter().copied().step_by(step).reduce(&outer),
    };
    let values = match column.marks.is_empty().then_some(&column.values)? {
        Values::Integer(all) => Values::Integer(vec![of(all)?]),
        &Values::Ticks { ref ticks, nanoseconds } => Values::Ticks { ticks: vec![of(ticks)?], nanoseconds },
        Values::WideInteger(_)
        | Values::Decimal(_)
        | Values::Nanoseconds(_)
        | Values::Address(_)
        | Values::Exact(_) => {
            return None;
        }
    };
    Some(Column { values, marks: Vec::new() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::Mark;

    #[test]
    fn one_row_out_of_order_or_unbounded_keeps_its_chunk() {
        let column = |values: Vec<i64>| Some(Column { values: Values::Integer(values), marks: Vec::new() });
        let reaches_5000 = |bounds: &mut ParsedChunk| matches!(&bounds.end, Some(Column { values: Values::Integer(end), .. }) if end[0] >= 5_000);
        let start = column((0..2_000).collect());
        let mut chunk = ParsedChunk { len: 2_000, start, end: column((1..2_001).collect()), ..ParsedChunk::default() };
        assert!(rules_out(&chunk, &reaches_5000));

        chunk.end.as_mut().unwrap().marks =
            (0..2_000).map(|row| if row == 7 { Mark::Above } else { Mark::Finite }).collect();
        assert!(!rules_out(&chunk, &reaches_5000));
        chunk.end = column((1..2_001).map(|end| if end == 7 { 5_000 } else { end }).collect());
        assert!(!rules_out(&chunk, &reaches_5000));
    }
}
