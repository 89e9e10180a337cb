//! Puts totals that come in no order into that of their queries.

use super::bucket::Bucket;
use super::chain::{Chain, Pages};
use super::kept::{KeptTable, PageBuffers};
use super::partitioner::{Solver, into_buckets};
use super::record::Payload;
use super::scheduler::{BucketScheduler, BucketWork, page_excess};
use crate::columns::Side;
use crate::error::Result;
use crate::exec::aggregate::AggregateCodec;
use crate::exec::context::{Context, phase};
use crate::exec::question::Partners;

/// For buckets whose queries each have so many `columns` of values.
struct Totals<'a> {
    /// Without them, the values need no page.
    queries: Option<&'a KeptTable>,
    columns: usize,
}

impl BucketWork for Totals<'_> {
    type Buffers = (PageBuffers, Vec<u128>);

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        let row_bytes = self.columns * size_of::<u128>();
        let of_values = (bucket.row_count() * row_bytes as u64).div_ceil(room as u64);
        self.queries.map_or(of_values, |queries| page_excess(queries, bucket, row_bytes, room))
    }
}

/// All answers, by query. Of several aggregates, a record's text is one byte that says which it is of.
fn buckets(context: &Context, solvers: Vec<Solver<'_>>, codecs: &[AggregateCodec]) -> Result<Vec<Bucket>> {
    let value_bits = codecs.iter().map(AggregateCodec::answer_bits).max().unwrap_or(0);
    let payload = Payload { value_bits, has_text: solvers.len() > 1 };
    into_buckets(context, solvers, Side::Queries, payload, Partners::All)
}

/// Writes each query with its totals. There is one of `solvers` for each of `codecs`.
pub(super) fn write(
    chain: &Chain<'_>,
    queries: &KeptTable,
    codecs: &[AggregateCodec],
    solvers: Vec<Solver<'_>>,
) -> Result<()> {
    let context = chain.context;
    let buckets = buckets(context, solvers, codecs)?;
    let work = Totals { queries: Some(queries), columns: codecs.len() };
    let scheduler = BucketScheduler::new(context, queries.staged.rows, queries.longest(), context.memory.steps);
    scheduler.write(chain, buckets, |bucket, buffers, lines| {
        scheduler.descend(&work, bucket, buffers, &mut |storage, bucket, (page, values)| {
            bucket.place(storage, codecs.len(), 0, values)?;
            let mut rest = &mut values[..];
            queries.pages(storage, bucket.rows.clone(), page, &mut |page, places, omitted| {
                let pages = &Pages { queries: page, intervals: page, codecs };
                let totals = rest.split_off_mut(..places.len() * codecs.len()).unwrap_or_default();
                lines.open(places, omitted);
                lines.add_totals(pages, totals)?;
                lines.close_page(pages)
            })
        })
    })
}

/// Calls `each`, on this thread, with every query in order and the value of its answer if it has one.
pub(crate) fn each_in_order(
    context: &Context,
    solver: Solver<'_>,
    codec: AggregateCodec,
    each: &mut dyn FnMut(u64, Option<u128>) -> Result<()>,
) -> Result<()> {
    let buckets = buckets(context, vec![solver], &[codec])?;
    context.enter(phase::RESULT_SORT, 0);
    let scheduler = BucketScheduler::new(context, 0, 0, context.memory.steps);
    let buffers = &mut Default::default();
    buckets.into_iter().try_for_each(|bucket| {
        scheduler.descend(
            &Totals { queries: None, columns: 1 },
            bucket,
            buffers,
            &mut |storage, bucket, (_, values)| {
                // The bias tells the value 0, which may be an interval's row, from no answer.
                bucket.place(storage, 1, 1, values)?;
                bucket.rows.clone().zip(values).try_for_each(|(query, value)| each(query, value.checked_sub(1)))
            },
        )
    })
}
