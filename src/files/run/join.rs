//! Lines made of a query and an interval that it matches.
//!
//! No row is fetched from storage for a single match. Either all intervals fit in memory, or the
//! matches are first grouped by one table, take its rows along, and are then grouped by the other.

use slabtree_storage::{Storage, Word};

use super::joining::{Joining, Partner, sorting_bytes};
use super::stream;
use super::texts::{Page, Texts};
use super::visit::{Crew, Visit, page_excess};
use crate::error::Result;
use crate::formats::output::Output;
use crate::jobs::context::{Context, phase};
use crate::jobs::problem::Problem;
use crate::jobs::question::Asking;
use crate::jobs::solve::{Target, solve, spreading_memory};
use crate::jobs::spread::{BATCH, Bucket, Spread};

/// Texts beyond this are never held all at once: a page has offsets of 32 bits.
const MOST_RESIDENT: usize = 2 << 30;
/// Fetching rows at random from more text than this is slower than taking them along, unless the
/// average row is fetched more often than this.
const NEAR_BYTES: u64 = 24 << 20;
const REUSES: u64 = 8;

/// What is written for the matches.
#[derive(Clone, Copy)]
pub(super) struct Join<'a> {
    /// Of the intervals and the queries; without them, row numbers are written.
    pub texts: Option<[&'a Texts; 2]>,
    /// Queries without a match get a line too, with this many empty cells.
    pub unmatched: Option<usize>,
    pub is_ordered: bool,
}

impl Join<'_> {
    pub fn run(self, context: &Context, problem: Problem, asking: Asking, output: &mut Output) -> Result<()> {
        let (rows, storage) =
            ([problem.intervals.rows, problem.queries.rows], context.storage.charging(phase::RESULT_SORT));
        if !self.is_ordered && self.unmatched.is_none() && stream::is_possible(context, self.texts, NEAR_BYTES) {
            return stream::run(context, problem, asking, self.texts, output);
        }
        let resident_bytes = self.texts.map_or(0, |[intervals, _]| intervals.bytes());
        let fits = resident_bytes <= (context.memory / 2).min(MOST_RESIDENT) as u64;
        let is_resident = fits && resident_bytes <= NEAR_BYTES;
        // Only lines that are grouped by query can be ordered, or show that a query has no match.
        let carried = match self.texts {
            Some([intervals, queries]) if !is_resident => {
                let is_shorter = queries.bytes() / queries.rows().max(1) < intervals.bytes() / intervals.rows().max(1);
                Some(usize::from(is_shorter && !self.is_ordered && self.unmatched.is_none()))
            }
            _ => None,
        };
        let first = carried.unwrap_or(1);
        let spread = Spread::new(
            &storage,
            rows[first],
            rows[1 - first].bit_length(),
            false,
            spreading_memory(context, &problem),
        );
        solve(context, problem, asking, Target::Spread { spread: &spread, by_interval: first == 0 })?;

        let mut buckets = spread.finish();
        let matches: u64 = buckets.iter().map(|bucket| bucket.records).sum();
        let is_resident = is_resident || fits && matches / REUSES > rows[0];
        let carried = carried.filter(|_| !is_resident);
        let memory = context.memory - if is_resident { resident_bytes as usize } else { 0 };
        let texts = self.texts.as_ref().map_or(&[][..], |texts| &texts[..]);
        let crew = Crew::new(context, rows[0] + rows[1] + matches, texts, memory);
        let storage = context.enter(phase::RESULT_SORT, matches);
        let _reservation = storage.reserve(context.memory - memory)?;
        let (own, partner) = match (self.texts, carried) {
            (None, _) => (None, Partner::Number),
            (Some([_, queries]), _) if matches == 0 => (Some(queries), Partner::Carried),
            (Some([intervals, queries]), None) => {
                (Some(queries), Partner::resident(&storage, crew.workers, intervals)?)
            }
            (Some(texts), Some(side)) => (Some(texts[1 - side]), Partner::Carried),
        };
        if let Some(side) = carried {
            let value_bits = if self.is_ordered { rows[side].bit_length() } else { 0 };
            let spread = Spread::new(&storage, rows[1 - side], value_bits, true, crew.spreading_memory());
            carry(crew, texts[side], buckets, &spread)?;
            buckets = spread.finish();
        } else if first == 0 {
            let spread = Spread::new(&storage, rows[1], rows[0].bit_length(), false, crew.spreading_memory());
            regroup(crew, &storage, buckets, &spread)?;
            buckets = spread.finish();
        }
        let record_bytes: u64 = buckets.iter().map(sorting_bytes).sum();
        let text_share = own.map_or(0.0, |own| own.bytes() as f64 / (own.bytes() + record_bytes + 1) as f64);
        let text_share = if self.is_ordered { text_share.clamp(0.125, 0.875) } else { 1.0 };
        let stage = Joining {
            unmatched: self.unmatched,
            is_ordered: self.is_ordered,
            own,
            partner,
            is_swapped: carried == Some(1),
            text_share,
        };
        crew.write(&stage, buckets, self.is_ordered, output, |storage, bucket, buffers, lines| {
            stage.write(storage, bucket, buffers, lines)
        })
    }
}

impl Visit for Texts {
    type Buffers = Page;

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        if bucket.records == 0 { 0 } else { page_excess(self, bucket, 0, room) }
    }
}

/// Regroups matches by their other row, each with the text of the row that it was grouped by.
fn carry(crew: Crew<'_>, texts: &Texts, buckets: Vec<Bucket>, spread: &Spread) -> Result<()> {
    crew.share_out(buckets, &|next| {
        let (mut spreader, mut page) = (spread.spreader(), Page::default());
        while let Some(bucket) = next() {
            crew.descend(texts, bucket, &mut page, &mut |storage, bucket, page| {
                if bucket.records == 0 {
                    return Ok(());
                }
                texts.load(storage, bucket.rows.clone(), page)?;
                let mut fetched = Vec::with_capacity(BATCH);
                bucket.drain(storage, &mut |records| {
                    records.iter().for_each(|record| page.prefetch(record.row));
                    fetched.clear();
                    fetched.extend(records.iter().map(|record| page.get(record.row)));
                    let mut matches = records.iter().zip(&fetched);
                    matches.try_for_each(|(record, &text)| {
                        spreader.push_with_text(record.value as u64, record.row.into(), text)
                    })
                })
            })?;
        }
        spreader.finish()
    })
}

/// Regroups matches by their other row.
fn regroup(crew: Crew<'_>, storage: &Storage, buckets: Vec<Bucket>, spread: &Spread) -> Result<()> {
    crew.share_out(buckets, &|next| {
        let mut spreader = spread.spreader();
        while let Some(bucket) = next() {
            bucket.drain(storage, &mut |records| {
                records.iter().try_for_each(|record| spreader.push(record.value as u64, record.row.into()))
            })?;
        }
        spreader.finish()
    })
}
