//! Results with one value for each query, which is folded from its matches.

use slabtree_storage::Word;

use super::bucket::Bucket;
use super::lines::LineBuffer;
use super::numbers::push_decimal;
use super::partitioner::Solver;
use super::row_store::{RowPage, RowStore};
use super::scheduler::{BucketScheduler, BucketWork, page_excess};
use crate::columns::{Exact, ResultSink, Side};
use crate::error::Result;
use crate::exec::aggregate::{AggregateCodec, sum_of};
use crate::exec::context::{Context, phase};
use crate::exec::weights::ranked;

/// What the value of a query's answer does to its line. A query without an answer has the value 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Total {
    Count,
    Sum,
    /// A least or greatest weight.
    Weight,
    /// It adds no cell, and the line is left out if the value is 0.
    Matched,
    /// It adds no cell, and the line is left out unless the value is 0.
    Unmatched,
}

impl Total {
    #[inline(always)]
    pub fn has_line(self, value: u128) -> bool {
        match self {
            Self::Count | Self::Sum | Self::Weight => true,
            Self::Matched => value != 0,
            Self::Unmatched => value == 0,
        }
    }

    /// Adds the cell for `value`, if there is one.
    #[inline(always)]
    pub fn push_cell(self, codec: &AggregateCodec, value: u128, lines: &mut LineBuffer<'_>) {
        match self {
            Self::Count => lines.count(value as u64),
            Self::Weight if value == 0 => lines.absent(1),
            Self::Sum | Self::Weight => lines.computed(|out| self.push_number(codec, value, out)),
            Self::Matched | Self::Unmatched => {}
        }
    }

    /// Writes the number that `value` stands for, if there is one.
    #[inline]
    pub fn push_number(self, codec: &AggregateCodec, value: u128, out: &mut Vec<u8>) {
        match self {
            Self::Count => push_decimal(out, Exact { digits: value as i128, exponent: 0 }),
            Self::Sum => push_decimal(out, Exact { digits: sum_of(value), exponent: -(codec.scale.places as i16) }),
            Self::Weight if value != 0 => push_decimal(out, ranked(value)),
            Self::Weight | Self::Matched | Self::Unmatched => {}
        }
    }
}

/// Writes each query with its [`Total`].
pub(crate) struct Totals<'a> {
    pub queries: &'a RowStore,
    pub total: Total,
    pub codec: AggregateCodec,
    pub is_ordered: bool,
}

/// One of the vectors is used: the narrowest that holds a value.
#[derive(Default)]
pub(crate) struct TotalBuffers {
    page: RowPage,
    narrow: Vec<u32>,
    wide: Vec<u128>,
}

impl BucketWork for Totals<'_> {
    type Buffers = TotalBuffers;

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        page_excess(self.queries, bucket, if self.is_narrow() { size_of::<u32>() } else { size_of::<u128>() }, room)
    }
}

impl Totals<'_> {
    fn is_narrow(&self) -> bool {
        self.codec.answer_bits() <= u32::BITS
    }

    pub fn run(&self, context: &Context, solver: Solver<'_>, sink: &mut dyn ResultSink) -> Result<()> {
        let buckets = solver.into_buckets(context, Side::Queries, self.codec.answer_bits())?;
        let scheduler = BucketScheduler::new(context, self.queries.rows(), self.queries.longest, context.memory);
        scheduler.write(self, buckets, self.is_ordered, sink, |storage, bucket, buffers, lines| {
            let TotalBuffers { page, narrow, wide } = buffers;
            self.queries.load(storage, bucket.rows.clone(), page)?;
            if self.is_narrow() {
                bucket.place(storage, 0, narrow)?;
                self.write(bucket, page, narrow, lines)
            } else {
                bucket.place(storage, 0, wide)?;
                self.write(bucket, page, wide, lines)
            }
        })
    }

    fn write<V: Word>(&self, bucket: &Bucket, page: &RowPage, values: &[V], lines: &mut LineBuffer<'_>) -> Result<()> {
        for row in page.shown(bucket.rows.clone()) {
            let value = values[(row - bucket.rows.start) as usize].to_u128();
            if self.total.has_line(value) {
                lines.row(page.get(row))?;
                self.total.push_cell(&self.codec, value, lines);
                lines.end()?;
            }
        }
        Ok(())
    }
}

/// Totals with no rows to attach.
struct BareValues;

impl BucketWork for BareValues {
    type Buffers = Vec<u128>;

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        (bucket.row_count() * size_of::<u128>() as u64).div_ceil(room as u64)
    }
}

/// Calls `each`, on this thread, with every query in order and the value of its answer if it has one.
pub(crate) fn each_in_order(
    context: &Context,
    solver: Solver<'_>,
    codec: AggregateCodec,
    each: &mut dyn FnMut(u64, Option<u128>) -> Result<()>,
) -> Result<()> {
    let buckets = solver.into_buckets(context, Side::Queries, codec.answer_bits())?;
    context.enter(phase::RESULT_SORT, 0);
    let scheduler = BucketScheduler::alone(context);
    let mut values = Vec::new();
    for bucket in buckets {
        scheduler.descend(&BareValues, bucket, &mut values, &mut |storage, bucket, values| {
            // The bias tells the value 0, which may be an interval's row, from no answer.
            bucket.place(storage, 1, values)?;
            bucket.rows.clone().zip(values).try_for_each(|(query, value)| each(query, value.checked_sub(1)))
        })?;
    }
    Ok(())
}
