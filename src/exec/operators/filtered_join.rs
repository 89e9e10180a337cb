//! A join in which not every pair that overlaps is a match: one must share enough, or be of two different rows.
//!
//! A plain join lists the pairs, by whichever plan, and a [fold](crate::exec::results::LineFold) makes the
//! lines from those that count. The one exception is a count within one table, which is only one too high.

use super::join::{Join, JoinReport, JoinRequest};
use crate::columns::{ResultSink, RowEncoding, Sides, TableSource};
use crate::error::Result;
use crate::exec::aggregate::{Aggregate, AggregateCodec};
use crate::exec::context::Context;
use crate::exec::measure::{Annotated, Notation, Threshold, Trailer};
use crate::exec::refusal::Refusal;
use crate::exec::results::{
    FoldedSource, FoldingSink, LatestAxes, LineFormat, LineKind, OtherRowsFold, PairFilter, PairFold, Partners,
    TotalLine,
};

pub(crate) struct FilteredJoin<'a> {
    pub inner: Join<'a>,
    /// One for each aggregate that was asked for.
    pub codecs: Vec<AggregateCodec>,
    request: JoinRequest<'a>,
    partners: Partners,
    /// If counts are corrected, and no pair is listed.
    counted: Option<TotalLine>,
}

/// Calls `work` with the tables as the inner join has to see them.
fn with_source<T>(
    source: &mut dyn TableSource,
    request: &JoinRequest<'_>,
    lists_pairs: bool,
    axes: &LatestAxes,
    work: impl FnOnce(&mut dyn TableSource) -> T,
) -> T {
    let source = &mut FoldedSource {
        source,
        encodings: Sides::from_fn(|side| request.format.kind.rows()[side].then_some(request.encoding)),
        needs_all_rows: request.aggregates.iter().any(|aggregate| aggregate.needs_weights()),
        axes,
    };
    work(&mut Annotated { source, trailer: lists_pairs.then_some(Trailer::Identity) })
}

impl<'a> FilteredJoin<'a> {
    pub fn build(
        context: &Context,
        source: &mut dyn TableSource,
        request: JoinRequest<'a>,
        is_one_table: bool,
        has_threshold: bool,
    ) -> Result<Self> {
        let kind = request.format.kind;
        let partners = match (is_one_table, kind.is_by_query()) {
            (false, _) => Partners::All,
            (true, true) => Partners::Others,
            (true, false) => Partners::Later,
        };
        let counted = match kind {
            LineKind::Total(total) if !has_threshold && request.aggregates == [Aggregate::Count] => Some(total),
            LineKind::Total(_) | LineKind::Rows { .. } | LineKind::Numbers => None,
        };
        let (aggregates, inner_kind): (&[Aggregate], _) = match counted {
            Some(_) => (&[Aggregate::Count], LineKind::Total(TotalLine::Cells)),
            None => (&[Aggregate::List], LineKind::Rows { keeps_unmatched: kind.is_by_query() }),
        };
        let inner = JoinRequest {
            aggregates,
            format: LineFormat {
                kind: inner_kind,
                is_ordered: request.format.is_ordered || (counted.is_none() && kind.is_by_query()),
                measure: None,
                ..request.format
            },
            // Only so that rows are kept as bytes. The source gives them their real form.
            encoding: RowEncoding::Text { delimiter: b',', spreadsheet: false },
            ..request
        };
        let axes = LatestAxes::new(source.axes());
        let inner = with_source(source, &request, counted.is_none(), &axes, |it| Join::build(context, it, inner))?;
        let codecs = AggregateCodec::for_each(request.aggregates, inner.interval_rows(), inner.weights)
            .map_err(|error| (request.refuse)(Refusal::Weights(error)))?;
        Ok(Self { inner, codecs, request, partners, counted })
    }

    /// Writes the result.
    pub fn finish(
        self,
        context: &Context,
        source: &mut dyn TableSource,
        sink: &mut dyn ResultSink,
        notation: Notation,
        threshold: Option<Threshold>,
    ) -> Result<JoinReport> {
        let Self { inner, codecs, request, partners, counted } = self;
        let axes = LatestAxes::new(source.axes());
        let run = |sink: &mut dyn ResultSink| {
            with_source(source, &request, counted.is_none(), &axes, |source| inner.finish(context, source, sink))
        };
        let report;
        let matches = if let Some(total) = counted {
            let mut sink = FoldingSink::new(sink, OtherRowsFold { total, matches: 0 });
            report = run(&mut sink)?;
            sink.finish()?.matches
        } else {
            let format = LineFormat { notation: Some(notation), ..request.format };
            let fold = PairFold::new(PairFilter { partners, threshold }, format, &codecs, &axes, request.refuse);
            let mut sink = FoldingSink::new(sink, fold);
            report = run(&mut sink)?;
            sink.finish()?.matches
        };
        context.set_matches(matches);
        Ok(report)
    }
}
