//! The columns of the result of a join, and their types.

use slabtree_storage::Word;

use super::axis::{AxisValues, decimal_type, written_ends};
use crate::columns::{Axes, CoordinateType, RowEncoding, Sides};
use crate::exec::aggregate::Aggregate;
use crate::exec::measure::Notation;
use crate::exec::operators::join::JoinOutline;
use crate::exec::question::{Measure, Question};
use crate::exec::stage::AxisGrid;
use crate::exec::totals::TotalKind;
use crate::exec::weights::Weights;
use crate::formats::input::TableInfo;
use crate::formats::result_columns::{Computed, ResultPart};

/// The types of computed columns depend on the rows of both tables.
#[derive(Clone, Copy)]
pub(super) struct JoinColumns<'a> {
    pub question: &'a Question,
    pub info: &'a Sides<TableInfo>,
    pub encoding: RowEncoding,
    pub is_streamed: bool,
    /// The intervals' ends have been moved, perhaps to values that their columns' type lacks.
    pub is_widened: bool,
}

impl JoinColumns<'_> {
    /// Whether no query can change the type of a column on these `axes`.
    pub fn are_settled(&self, axes: Axes) -> bool {
        let measure = self.question.measure;
        let has_places = matches!(measure, Measure::Intersection | Measure::Gaps);
        let goes_by_values = match axes.position {
            CoordinateType::Integer => measure.needs_ends(),
            CoordinateType::Decimal | CoordinateType::Timestamp { .. } => has_places,
            CoordinateType::Address => false,
        };
        self.encoding != RowEncoding::Typed
            || !goes_by_values
            || (!self.is_widened && types::are_telling(self.info, axes.position))
    }

    pub fn notation(&self, axes: Axes) -> Notation {
        Notation { axes, written: written_ends(axes, &self.info.queries) }
    }

    /// What a line is made of. The outline has the queries' values unless the columns are settled.
    pub fn parts(&self, JoinOutline { axes, seen }: JoinOutline) -> Vec<ResultPart> {
        let Self { question, info, .. } = *self;
        // Every plan has to come to the same types, so values that some never see do not count.
        let is_settled = self.are_settled(axes);
        let extent =
            if is_settled { seen.intervals.positions } else { seen.intervals.positions.join(seen.queries.positions) };
        let axis = AxisValues { grid: AxisGrid::new(extent, axes.position.is_real()), kind: axes.position };
        let found = match axis.place_type() {
            Computed::Timestamp { zoned, .. } if self.is_streamed && !is_settled => {
                Computed::Timestamp { zoned, nanoseconds: true }
            }
            found => found,
        };
        let grows = axes.position == CoordinateType::Integer && axes.closed != self.notation(axes).written;
        // Addresses are written as text, whatever holds them in the tables.
        let bounds =
            types::shared_bounds(info).filter(|_| axes.position != CoordinateType::Address && !self.is_widened);
        let place = |name| match bounds {
            Some(bounds) => info.queries.all_columns().place(
                name,
                bounds,
                (!extent.is_empty()).then_some(found),
                axis.exact_places(),
                grows,
            ),
            None => ResultPart::cell(name, found),
        };
        let is_short = found == Computed::Integer && extent.is_exact_as_real();
        let length = |name| ResultPart::cell(name, if is_short { Computed::Integer } else { axis.length_type() });
        let weights = seen.intervals.weights;
        let cells = match question.measure {
            Measure::Nothing | Measure::Starts => Vec::new(),
            Measure::RowNumbers => ["query", "interval"].map(|name| ResultPart::cell(name, Computed::Integer)).into(),
            Measure::Totals => question.aggregates.iter().map(|&total| self.total(total, weights)).collect(),
            Measure::Intersection => vec![place("overlap_start"), place("overlap_end"), length("overlap_length")],
            Measure::Distance => vec![length("distance")],
            Measure::Load { is_weighted: false } => vec![length("covered")],
            Measure::Gaps => vec![place("gap_start"), place("gap_end")],
            Measure::Load { is_weighted: true } => {
                let depth =
                    if info.intervals.column_of("weight").is_some() { weights.total } else { f64::from(u32::MAX) };
                let bound = depth * axis.grid.top.to_u128() as f64;
                let kind = if is_short { decimal_type(bound, weights.places) } else { Computed::Float };
                vec![ResultPart::cell("load", kind)]
            }
        };
        let rows = [(question.rows.queries, &info.queries), (question.rows.intervals, &info.intervals)];
        rows.into_iter().filter(|&(is_written, _)| is_written).map(|(_, table)| table.row_part()).chain(cells).collect()
    }

    fn total(&self, total: Aggregate, weights: Weights) -> ResultPart {
        let intervals = &self.info.intervals;
        let found = decimal_type(weights.total, weights.places);
        let weight = |bound| {
            intervals.column_of("weight").map_or(found, |column| intervals.all_columns().widen(column, bound, found))
        };
        let (name, kind) = total.column();
        ResultPart::cell(
            name,
            match kind {
                TotalKind::Count => Computed::Integer,
                TotalKind::Sum => weight(weights.total),
                TotalKind::Real => Computed::Float,
                // One weight always fits the type of its column.
                TotalKind::Weight => weight(0.0),
            },
        )
    }
}

/// What the types of the tables' columns say.
#[cfg(feature = "parquet")]
mod types {
    use arrow_schema::DataType;

    use super::{CoordinateType, Sides, TableInfo};

    /// Those of its start and its end, or twice that of its point.
    fn of_positions(table: &TableInfo) -> Option<[&DataType; 2]> {
        let at = table.used.iter().find_map(|&(option, column)| (option == "at").then_some(column));
        let columns = [at.or(table.start)?, at.or(table.end)?];
        let schema = table.schema.as_ref()?;
        Some(columns.map(|column| schema.field(column).data_type()))
    }

    /// The queries' start and end, if the intervals' have the same types.
    pub fn shared_bounds(info: &Sides<TableInfo>) -> Option<[usize; 2]> {
        let bounds = [info.queries.start?, info.queries.end?];
        (of_positions(&info.queries)? == of_positions(&info.intervals)?).then_some(bounds)
    }

    /// Whether the queries can hold nothing that an `axis` of the intervals does not allow for.
    pub fn are_telling(info: &Sides<TableInfo>, axis: CoordinateType) -> bool {
        let Some(types) = of_positions(&info.queries) else { return false };
        let is_shared = shared_bounds(info).is_some() && types[0] == types[1];
        match axis {
            CoordinateType::Integer => types.iter().all(|&it| it.is_integer() && *it != DataType::UInt64),
            CoordinateType::Decimal => is_shared && types[0].is_floating(),
            CoordinateType::Timestamp { dates_only: true, .. } => is_shared && *types[0] == DataType::Date32,
            CoordinateType::Timestamp { .. } => is_shared && matches!(types[0], DataType::Timestamp(..)),
            CoordinateType::Address => false,
        }
    }
}

#[cfg(not(feature = "parquet"))]
mod types {
    use super::{CoordinateType, Sides, TableInfo};

    pub fn shared_bounds(_: &Sides<TableInfo>) -> Option<[usize; 2]> {
        None
    }

    pub fn are_telling(_: &Sides<TableInfo>, _: CoordinateType) -> bool {
        false
    }
}
