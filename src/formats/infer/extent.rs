//! Finds jobs in which no query lies between the least start and the greatest end of the intervals.
//! That usually means that the two tables are in different units.
//!
//! Workers find the extent of each chunk. Queries on both sides of the intervals are also looked at
//! one by one, if they come after the intervals. All this ends with the first query that is inside.

use super::binding::{Axis, TableBinding};
use super::values::Comparable;
use super::view::written;
use crate::columns::{Column, CoordinateType, Mark, ParsedChunk, Values};
use crate::formats::cell::{Timestamp, Value};

const INTERVALS: usize = 0;
const QUERIES: usize = 1;

/// A stretch of an axis with both its ends, so that `--closed` plays no part.
#[derive(Clone, Copy)]
struct Hull {
    least: Comparable,
    greatest: Comparable,
}

impl Hull {
    fn of_row(lower: &Column, upper: &Column, row: usize) -> Option<Self> {
        Some(Self { least: lower.point(row)?, greatest: upper.point(row)? })
    }

    fn hull(self, other: Self) -> Self {
        Self {
            least: if self.least.is_after(other.least) { other.least } else { self.least },
            greatest: if other.greatest.is_after(self.greatest) { other.greatest } else { self.greatest },
        }
    }

    fn meets(self, other: Self) -> bool {
        !self.least.is_after(other.greatest) && !other.least.is_after(self.greatest)
    }

    fn text(self, kind: CoordinateType) -> String {
        let [least, greatest] = [self.least, self.greatest].map(|point| written(value_of(point, kind)));
        format!("from {least} to {greatest}")
    }
}

fn value_of(point: Comparable, kind: CoordinateType) -> Value {
    match point {
        Comparable::Below => Value::Decimal(f64::NEG_INFINITY),
        Comparable::Above => Value::Decimal(f64::INFINITY),
        Comparable::Number(integer) => Value::Integer(integer),
        Comparable::Decimal(decimal) => Value::Decimal(decimal),
        Comparable::Address(address) => Value::Address(address),
        Comparable::Time(nanoseconds) => Value::Timestamp(Timestamp {
            seconds: nanoseconds.div_euclid(1_000_000_000) as i64,
            nanoseconds: nanoseconds.rem_euclid(1_000_000_000) as u32,
            has_time: !matches!(kind, CoordinateType::Timestamp { dates_only: true, .. }),
            zoned: matches!(kind, CoordinateType::Timestamp { zoned: true, .. }),
        }),
    }
}

/// The least or the greatest point of `column`, whichever has the infinity `outermost`.
fn extreme(column: &Column, outermost: Mark) -> Option<Comparable> {
    fn among<T: Copy + PartialOrd>(all: &[T], marks: &[Mark], outermost: Mark) -> Option<T> {
        let least = |best: T, value: T| if value < best { value } else { best };
        let greatest = |best: T, value: T| if value > best { value } else { best };
        let finite = all.iter().zip(marks).filter(|&(_, &mark)| mark == Mark::Finite).map(|(&value, _)| value);
        match (outermost == Mark::Below, marks.is_empty()) {
            (true, true) => all.iter().copied().reduce(least),
            (false, true) => all.iter().copied().reduce(greatest),
            (true, false) => finite.reduce(least),
            (false, false) => finite.reduce(greatest),
        }
    }
    let marks = &column.marks[..];
    if let Some(row) = marks.iter().position(|&mark| mark == outermost) {
        return column.point(row);
    }
    let finite = match &column.values {
        Values::Integer(all) => among(all, marks, outermost).map(|integer| Comparable::Number(integer.into())),
        Values::WideInteger(all) => among(all, marks, outermost).map(Comparable::Number),
        Values::Decimal(all) => among(all, marks, outermost).map(Comparable::Decimal),
        Values::Ticks { ticks, nanoseconds } => {
            among(ticks, marks, outermost).map(|tick| Comparable::Time(i128::from(tick) * i128::from(*nanoseconds)))
        }
        Values::Nanoseconds(all) => among(all, marks, outermost).map(Comparable::Time),
        Values::Address(all) => among(all, marks, outermost).map(Comparable::Address),
        Values::Exact(_) => None,
    };
    // What is left is missing, or the other infinity.
    finite.or_else(|| (0..marks.len()).find_map(|row| column.point(row)))
}

/// Where the rows of one chunk lie on one axis.
pub(crate) struct ChunkExtent {
    extent: Hull,
    /// The lower and upper ends of queries, which for points are the same.
    queries: Option<(Column, Column)>,
}

impl ChunkExtent {
    /// `None` if the chunk has no value on `axis`.
    pub fn of(parsed: &ParsedChunk, table: usize, axis: Axis) -> Option<Self> {
        let (point, lower, upper) = match axis {
            Axis::Position => (&parsed.at, &parsed.start, &parsed.end),
            Axis::Time => (&parsed.time, &parsed.from, &parsed.until),
            Axis::Weight => return None,
        };
        let lower = point.as_ref().or(lower.as_ref())?;
        let upper = point.as_ref().or(upper.as_ref())?;
        let kept = |column: &Column| {
            let mut column = column.clone();
            parsed.skipped.iter().for_each(|&row| column.set_mark(row as usize, parsed.len, Mark::Missing));
            column
        };
        let copies = (table == QUERIES || !parsed.skipped.is_empty()).then(|| (kept(lower), kept(upper)));
        let (lower, upper) = copies.as_ref().map_or((lower, upper), |(lower, upper)| (lower, upper));
        let extent = Hull { least: extreme(lower, Mark::Below)?, greatest: extreme(upper, Mark::Above)? };
        Some(Self { extent, queries: copies.filter(|_| table == QUERIES) })
    }
}

/// Where both tables lie on one axis, as far as they are read.
#[derive(Default)]
pub(crate) struct Extents {
    tables: [Option<Hull>; 2],
    /// A query lies within the intervals' extent, so further chunks need not be added.
    pub is_met: bool,
    /// Some queries came before the intervals, and are known only by their extent.
    has_early_queries: bool,
}

impl Extents {
    /// The chunks of one table must all come before those of the other.
    pub fn add(&mut self, table: usize, chunk: &ChunkExtent) {
        self.tables[table] = Some(self.tables[table].map_or(chunk.extent, |known| known.hull(chunk.extent)));
        let Some((lower, upper)) = &chunk.queries else {
            let extents = self.tables[INTERVALS].zip(self.tables[QUERIES]).filter(|_| self.has_early_queries);
            self.is_met |= extents.is_some_and(|(intervals, queries)| intervals.meets(queries));
            return;
        };
        match self.tables[INTERVALS] {
            Some(intervals) if !self.is_met && intervals.meets(chunk.extent) => {
                let mut queries = (0..lower.len()).filter_map(|row| Hull::of_row(lower, upper, row));
                self.is_met = queries.any(|query| query.meets(intervals));
            }
            Some(_) => {}
            None => self.has_early_queries = true,
        }
    }

    pub(super) fn warning(&self, plans: &[TableBinding], axis: Axis, kind: CoordinateType) -> Option<String> {
        let intervals = self.tables[INTERVALS]?;
        let queries = self.tables[QUERIES]?;
        if self.is_met || (axis == Axis::Position && plans[INTERVALS].matches_apart) {
            return None;
        }
        let (query, what) = if axis == Axis::Time { ("query's time", "lifetimes") } else { ("query", "intervals") };
        Some(format!(
            "no {query} lies within the extent of the {what}, so nothing matches: {} runs {}, and {} {}; \
             are they in the same units?",
            plans[INTERVALS].name,
            intervals.text(kind),
            plans[QUERIES].name,
            queries.text(kind)
        ))
    }
}
