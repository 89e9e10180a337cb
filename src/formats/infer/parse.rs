//! Gives the cells of a chunk their meaning, and finds its bad rows.

use super::binding::{ROLES, Role};
use super::column::{ColumnReader, ReadColumn};
use super::intervals::Intervals;
use super::schema::Schema;
use super::signs::{Findings, Seen};
use super::view::ChunkView;
use super::{bounds, closedness, events, features, keys, missing, nulls, totals};
use crate::columns::{Column, Mark, ParsedChunk, Values};
use crate::error::{Result, TableError};
use crate::formats::options::Missing;
use crate::formats::remarks::{Fault, Faults};

/// A chunk without its rows.
pub(crate) struct Parsed {
    pub columns: ParsedChunk,
    pub findings: Findings,
    /// The error for the first of the rows that are skipped.
    pub bad_row: Option<TableError>,
    /// So many intervals match nothing for want of a duration.
    pub missing_durations: usize,
}

/// `faults` are those that were found when the chunk was cut into cells.
pub(crate) fn parse(view: &ChunkView<'_>, schema: &Schema, mut faults: Faults) -> Result<Parsed> {
    let plan = view.plan;
    let mut parsed = ParsedChunk { len: view.len, ..ParsedChunk::default() };
    keys::read(view, schema, &mut parsed);
    events::read_log(view, &mut parsed, &mut faults);

    // Rows are checked as they are written, so that messages can quote them.
    let intervals = Intervals::read(view, schema, &mut faults);
    let mut seen = <[Seen<usize>; ROLES]>::default();
    let mut read = |role: Role| {
        let place = plan.column(role)?;
        let read = ColumnReader::new(view, role, schema).read(place, view.values(place), &mut faults);
        seen[role as usize] = read.seen;
        Some(read.column)
    };
    parsed.at = read(Role::At);
    parsed.from = read(Role::From);
    parsed.until = read(Role::Until);
    parsed.time = read(Role::Time);
    parsed.weight = read(Role::Weight);
    let ends = intervals.as_ref().map(|intervals| [&intervals.start.column, &intervals.end.column]);
    check_rows(view, &parsed, ends, &mut faults);
    events::read(view, &mut parsed, &mut faults);
    parsed.skipped = faults.rows;
    parsed.skipped.sort_unstable();
    parsed.skipped.dedup();
    missing::refuse_unstarted(view, &parsed, ends)?;
    let summed_ends = ends.filter(|_| plan.options.missing.is_none() && plan.column(Role::Duration).is_some());
    let missing_durations = summed_ends.map_or(0, |[_, end]| missing::lacking(&parsed, end).count());

    // Then they are converted.
    if let Some(mut intervals) = intervals {
        let Intervals { start: ReadColumn { column: start, .. }, end: ReadColumn { column: end, .. }, .. } =
            &mut intervals;
        missing::open_ends(plan, Role::Start, start);
        missing::open_ends(plan, Role::End, end);
        let unwidened = plan.widens_empty_rows.then(|| features::widen_empty_rows(start, end)).flatten();
        let unmoved = closedness::convert(&mut intervals, plan, schema).filter(|_| !plan.forgets_written_ends);
        parsed.written_ends = unwidened.or(unmoved);
        parsed.start = Some(intervals.start.column);
        parsed.end = Some(intervals.end.column);
        seen[plan.end_role() as usize] = intervals.seen;
        seen[Role::Start as usize] = intervals.start.seen;
        seen[Role::End as usize] = intervals.end.seen;
    }
    // A lifetime of which only one end has a column is unbounded at the other.
    if parsed.from.is_some() || parsed.until.is_some() {
        for (role, ends, mark) in
            [(Role::From, &mut parsed.from, Mark::Below), (Role::Until, &mut parsed.until, Mark::Above)]
        {
            let unbounded = || Column { values: Values::Integer(vec![0; view.len]), marks: vec![mark; view.len] };
            missing::open_ends(plan, role, ends.get_or_insert_with(unbounded));
        }
    }
    features::convert(view, &mut parsed)?;
    if plan.needs_bounds {
        bounds::check_bounded(view, &parsed)?;
    }

    let findings = Role::ALL.map(|role| {
        let place = plan.source_column(role).unwrap_or_default();
        std::mem::take(&mut seen[role as usize]).map(|row| view.place(row, place))
    });
    Ok(Parsed { columns: parsed, findings, missing_durations, bad_row: faults.first.map(|fault| bad_row(view, fault)) })
}

/// Finds the rows that are bad although each of their cells can be read. `ends` are those of the intervals.
fn check_rows(view: &ChunkView<'_>, parsed: &ParsedChunk, ends: Option<[&Column; 2]>, faults: &mut Faults) {
    let plan = view.plan;
    if let (Some(from), Some(until)) = (&parsed.from, &parsed.until) {
        bounds::check_order(view, [Role::From, Role::Until], [from, until], faults);
    }
    if let Some([start, end]) = ends.filter(|_| plan.options.missing != Some(Missing::Skip)) {
        features::check_present(view, Role::Start, start, faults);
        features::check_present(view, Role::End, end, faults);
    }
    if let Some((weights, place)) =
        parsed.weight.as_ref().zip(plan.column(Role::Weight)).filter(|_| plan.refuses_negative_weights)
    {
        let is_negative = |&row: &usize| match &weights.values {
            Values::Integer(all) => all[row] < 0,
            Values::Exact(all) => all[row].digits < 0,
            _ => unreachable!("weights are integers or exact decimals"),
        };
        (0..view.len)
            .filter(is_negative)
            .for_each(|row| view.refuse(faults, row, place, "is negative, which a depth cannot be"));
    }
    if plan.operation.is_none() && plan.events.is_none() {
        totals::check(view, &ends.into_iter().flatten().chain(&parsed.at).collect::<Vec<_>>(), faults);
    }
}

fn bad_row(view: &ChunkView<'_>, Fault { row, column, description }: Fault) -> TableError {
    let is_total = totals::label(view, row).is_some();
    let hint = if is_total { ": this looks like a row of totals" } else { "" };
    let text = column.and_then(|column| view.text_of_value(row, column));
    let advice = text.filter(|_| !is_total).and_then(nulls::advice).unwrap_or_default();
    view.error(row, column, &format!("{description}{hint}")).advise(&advice)
}
