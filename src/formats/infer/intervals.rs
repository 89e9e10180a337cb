//! The starts and the ends of a chunk, however its table writes them.

use super::binding::Role;
use super::column::{ColumnReader, ReadColumn};
use super::schema::Schema;
use super::signs::{Seen, Sign};
use super::values::Comparable;
use super::view::ChunkView;
use super::{bounds, days, durations, ranges};
use crate::columns::{Closed, Column, Mark, Values};
use crate::formats::cell::{Value, address};
use crate::formats::remarks::Faults;
use crate::formats::text::vcf::{NotWhole, Variant};

pub(super) struct Intervals {
    pub start: ReadColumn,
    pub end: ReadColumn,
    /// The ends that belong to each row, if rows may differ in that.
    pub brackets: Vec<Closed>,
    /// What a column of durations or of ranges shows beside them.
    pub seen: Seen<usize>,
}

impl Intervals {
    fn new(start: ReadColumn, end: ReadColumn) -> Self {
        Self { start, end, brackets: Vec::new(), seen: Seen::default() }
    }

    /// `None` for a table of points or of events.
    pub fn read(view: &ChunkView<'_>, schema: &Schema, faults: &mut Faults) -> Option<Self> {
        let plan = view.plan;
        let starts = plan.source_column(Role::Start)?;
        let ends = plan.source_column(Role::End)?;
        let mut read = |role, place| ColumnReader::new(view, role, schema).read(place, view.values(place), faults);
        Some(match plan.end_role() {
            Role::Range => ranges::read(view, starts, schema, faults),
            Role::Point => {
                let points = read(Role::Start, starts);
                Self::new(points.clone(), points)
            }
            Role::Duration => {
                let start = read(Role::Start, starts);
                let (end, seen) = durations::add(view, ends, &start, schema, faults);
                Self { seen, ..Self::new(start, end) }
            }
            _ => {
                let start = read(Role::Start, starts);
                let end = match plan.is_variant_end(ends) {
                    true => ReadColumn { column: variant_ends(view, &start.column, faults), seen: Seen::default() },
                    false => read(Role::End, ends),
                };
                let mut intervals = Self::new(start, end);
                intervals.widen_numbered_starts(view, starts);
                if let Some(closed) = plan.closed.filter(|closed| closed.holds_end() && !plan.is_genomic()) {
                    intervals.brackets = vec![closed; view.len];
                    days::extend_closed_ends(view, &mut intervals, [view.values(starts), view.values(ends)]);
                }
                let columns = [&intervals.start.column, &intervals.end.column];
                bounds::check_order(view, [Role::Start, Role::End], columns, faults);
                intervals
            }
        })
    }

    /// A small number in the column `place` is an address of IPv4, unless its interval ends at one of IPv6: the first
    /// row of a table of those starts at 0.
    fn widen_numbered_starts(&mut self, view: &ChunkView<'_>, place: usize) {
        let is_numbered = self.start.seen.has(Sign::NumberedAddress);
        let (Values::Address(starts), Values::Address(ends), true) =
            (&mut self.start.column.values, &self.end.column.values, is_numbered)
        else {
            return;
        };
        for (row, (first, &last)) in starts.iter_mut().zip(ends).enumerate() {
            if let Some(number) = address::number_of_version_4(*first)
                && address::number_of_version_4(last).is_none()
                && self.end.column.mark(row) == Mark::Finite
                && view.text_of_value(row, place).and_then(address::read).is_none()
            {
                *first = number.into();
            }
        }
    }
}

/// The last position of each VCF record.
fn variant_ends(view: &ChunkView<'_>, start: &Column, faults: &mut Faults) -> Column {
    let mut ends = start.clone();
    let Some(grid) = view.grid() else { return ends };
    ends.replace(|row, start| {
        let Comparable::Number(position) = start else { return Value::Missing };
        let variant = Variant { position, width: grid.width(row), cell: |column| grid.cell(row, column) };
        let last = variant.last_position().unwrap_or_else(|NotWhole { column, field }| {
            view.refuse(faults, row, column, format_args!("has {field} that is not a whole number"));
            position
        });
        Value::Integer(last.min(u64::MAX.into()))
    });
    ends
}
