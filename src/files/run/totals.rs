//! Lines made of a query and one value that is folded from its matches.

use slabtree_storage::Word;

use super::Emit;
use super::lines::Lines;
use super::numbers::push_decimal;
use super::texts::{Page, Texts};
use super::visit::{Crew, Visit, page_excess};
use crate::columns::Exact;
use crate::error::Result;
use crate::formats::output::Output;
use crate::jobs::context::{Context, phase};
use crate::jobs::problem::Problem;
use crate::jobs::question::{Asking, sum_of};
use crate::jobs::solve::{Target, solve, spreading_memory};
use crate::jobs::spread::{Bucket, Spread};
use crate::jobs::weights::ranked;

pub(super) struct Totals<'a> {
    pub queries: &'a Texts,
    pub emit: Emit,
    pub asking: Asking,
    pub is_ordered: bool,
}

/// One of the vectors is used: the narrowest that holds a value.
#[derive(Default)]
pub(super) struct Buffers {
    page: Page,
    narrow: Vec<u32>,
    wide: Vec<u128>,
}

impl Visit for Totals<'_> {
    type Buffers = Buffers;

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        page_excess(self.queries, bucket, if self.is_narrow() { size_of::<u32>() } else { size_of::<u128>() }, room)
    }
}

impl Totals<'_> {
    fn is_narrow(&self) -> bool {
        self.asking.answer_bits() <= u32::BITS
    }

    pub fn run(&self, context: &Context, problem: Problem, output: &mut Output) -> Result<()> {
        let (rows, storage) = (problem.queries.rows, context.storage.charging(phase::RESULT_SORT));
        let spread = Spread::new(&storage, rows, self.asking.answer_bits(), false, spreading_memory(context, &problem));
        solve(context, problem, self.asking, Target::Spread { spread: &spread, by_interval: false })?;
        let crew = Crew::new(context, rows, &[self.queries], context.memory);
        crew.write(self, spread.finish(), self.is_ordered, output, |storage, bucket, buffers, lines| {
            let Buffers { page, narrow, wide } = buffers;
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

    fn write<V: Word>(&self, bucket: &Bucket, page: &Page, values: &[V], lines: &mut Lines<'_>) -> Result<()> {
        let exponent = -(self.asking.scale.places as i16);
        for row in page.shown(bucket.rows.clone()) {
            let value = values[(row - bucket.rows.start) as usize].to_u128();
            if self.emit == if value == 0 { Emit::Matched } else { Emit::Unmatched } {
                continue;
            }
            lines.row(page.get(row))?;
            match self.emit {
                Emit::Count => lines.count(value as u64),
                Emit::Sum => lines.computed(|out| push_decimal(out, Exact { digits: sum_of(value), exponent })),
                Emit::Min | Emit::Max if value == 0 => lines.absent(1),
                Emit::Min | Emit::Max => lines.computed(|out| push_decimal(out, ranked(value))),
                _ => {}
            }
            lines.end()?;
        }
        Ok(())
    }
}
