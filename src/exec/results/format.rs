//! What the lines of a join are made of.

use super::materializer::Materializer;
use super::measured::MeasuredLines;
use super::partitioner::Solver;
use super::row_store::RowStore;
use super::totals::{TotalLine, Totals};
use crate::columns::{Axes, ResultSink, Sides};
use crate::error::Result;
use crate::exec::aggregate::AggregateCodec;
use crate::exec::context::Context;
use crate::exec::measure::{Measure, Notation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LineKind {
    /// The row numbers of a match.
    Numbers,
    /// A query and an interval.
    Rows { keeps_unmatched: bool },
    /// A query, and what its answer says.
    Total(TotalLine),
}

impl LineKind {
    /// Whether a query's lines depend on all its matches, or on its having none.
    pub fn is_by_query(self) -> bool {
        match self {
            Self::Numbers => false,
            Self::Rows { keeps_unmatched } => keeps_unmatched,
            Self::Total(_) => true,
        }
    }

    /// The tables whose rows are written.
    pub fn rows(self) -> Sides<bool> {
        match self {
            Self::Numbers => Sides { intervals: false, queries: false },
            Self::Rows { .. } => Sides { intervals: true, queries: true },
            Self::Total(_) => Sides { intervals: false, queries: true },
        }
    }
}

/// How the lines of a join are written.
#[derive(Clone, Copy)]
pub(crate) struct LineFormat {
    pub kind: LineKind,
    /// The empty cells that stand for no interval.
    pub interval_columns: usize,
    pub is_ordered: bool,
    /// The sink is flushed whenever the queries so far have their lines.
    pub is_streamed: bool,
    /// The cells that follow a query and an interval. Their rows then have trailers.
    pub measure: Option<Measure>,
    /// Lines depend on the length that two ranges share.
    pub measures_overlaps: bool,
    /// It is chosen with the columns of the result, before any line is written.
    pub notation: Option<Notation>,
}

impl LineFormat {
    /// For lines in order, with no computed cell and one empty cell for no interval.
    pub fn plain(kind: LineKind) -> Self {
        Self {
            kind,
            interval_columns: 1,
            is_ordered: true,
            is_streamed: false,
            measure: None,
            measures_overlaps: false,
            notation: None,
        }
    }

    /// Writes the lines for the answers of `solvers`, which are made of `rows`. Only totals have more than
    /// one solver, each with its codec.
    pub fn write(
        self,
        context: &Context,
        mut solvers: Vec<Solver<'_>>,
        codecs: &[AggregateCodec],
        rows: &Sides<RowStore>,
        sink: &mut dyn ResultSink,
    ) -> Result<()> {
        match self.kind {
            LineKind::Numbers | LineKind::Rows { .. } => self.materializer(rows).run(context, solvers.remove(0), sink),
            LineKind::Total(total) => Totals { queries: &rows.queries, total, codecs, is_ordered: self.is_ordered }
                .run(context, solvers, sink),
        }
    }

    /// The format for rows that have shown more of the axes, unless the columns cannot hold their cells.
    pub fn on(self, axes: Axes) -> Option<Self> {
        let Some(notation) = self.notation else { return Some(self) };
        Some(Self { notation: Some(notation.on(axes)?), ..self })
    }

    /// What makes the lines, if they have a `measure`.
    pub fn measured(self) -> Option<MeasuredLines> {
        Some(MeasuredLines::new(self.measure?, self.notation?, self.interval_columns))
    }

    /// For lines that name intervals.
    pub(super) fn materializer(self, rows: &Sides<RowStore>) -> Materializer<'_> {
        Materializer {
            rows: self.kind.rows().intervals.then_some(rows),
            unmatched: (self.kind == LineKind::Rows { keeps_unmatched: true }).then_some(self.interval_columns),
            is_ordered: self.is_ordered,
            measured: self.measured(),
        }
    }
}
