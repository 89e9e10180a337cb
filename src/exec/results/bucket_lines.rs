//! Gives the chain the pairs of one bucket.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::{Keyed, MemorySort};
use slabtree_storage::system::reserve_huge;
use slabtree_storage::{Storage, Word};

use super::bucket::{Bucket, MOST_RECORDS};
use super::chain::{Chain, Lines, Pages};
use super::compression::RowCompressor;
use super::kept::{KeptTable, PageBuffers};
use super::page::{Page, PageRows, ResidentTable, RowNumbers};
use super::record::ResultRecord;
use super::scheduler::{BucketScheduler, BucketWork, page_excess};
use crate::columns::{PADDING, PaddedText, Side};
use crate::error::Result;
use crate::exec::aggregate::AggregateCodec;
use crate::exec::measure::{FactLayout, Facts};
use crate::exec::question::{Codecs, Question};

/// Compressed rows are unpacked into at most so many bytes at a time.
const MOST_UNPACKED: usize = 512 << 10;
/// The records between asking for one and reading it.
const LOOK_AHEAD: usize = 32;

/// Where the half of a pair comes from that is not a row of the bucket.
pub(super) enum OtherRows {
    /// A record's text is its facts, and then its row if the table `has_rows`, unless it has been through a
    /// `compressor`.
    Carried { layout: FactLayout, has_rows: bool, compressor: Option<RowCompressor> },
    /// A record's value is its place here.
    Resident(ResidentTable),
}

/// A record that is being put in order.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct SortEntry {
    /// Its row within the bucket, above its value.
    key: u64,
    /// Where it is among the loaded records.
    offset: u32,
}

impl Keyed for SortEntry {
    type Key = u64;

    #[inline(always)]
    fn key(&self) -> u64 {
        self.key
    }
}

/// What it takes to load a bucket and sort it: its records, and two entries and a count for each.
fn sorting_bytes(bucket: &Bucket) -> u64 {
    bucket.bytes() + bucket.records * (2 * size_of::<SortEntry>() as u64 + 1)
}

#[derive(Default)]
pub(super) struct BucketBuffers {
    page: PageBuffers,
    records: Vec<u8>,
    entries: Vec<SortEntry>,
    sort: MemorySort<SortEntry>,
}

/// The best match so far of a query whose further matches are yet to come: its row, its value and its text.
type HeldMatch = Option<(u64, u128, Vec<u8>)>;

/// Whether the matches of a query have to come together, and in order.
pub(super) fn is_sorted(question: &Question, queries: &KeptTable) -> bool {
    question.is_ordered || question.is_by_query() || queries.has_columns()
}

/// For buckets that are ranges of the rows of `side`.
pub(super) struct BucketLines<'a, 'c> {
    chain: &'a Chain<'c>,
    side: Side,
    own: &'a KeptTable,
    other: OtherRows,
    codecs: &'a [AggregateCodec],
    is_sorted: bool,
    /// The part of a thread's room that is for a page.
    page_share: f64,
}

impl BucketWork for BucketLines<'_, '_> {
    type Buffers = BucketBuffers;

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        if bucket.records == 0 && !self.chain.question.is_by_query() {
            return 0;
        }
        let for_page = (room as f64 * self.page_share) as usize;
        let page = page_excess(self.own, bucket, 0, for_page);
        if !self.is_sorted {
            return page;
        }
        let records = sorting_bytes(bucket).div_ceil((room - for_page) as u64);
        // A row and a value must share one sort key.
        let key_bits = (bucket.row_count() - 1).bit_length() + (bucket.values.end - 1).bit_length();
        page.max(records).max(if key_bits > u64::BITS { 2 } else { 0 })
    }
}

impl<'a, 'c> BucketLines<'a, 'c> {
    pub fn new(
        chain: &'a Chain<'c>,
        side: Side,
        own: &'a KeptTable,
        other: OtherRows,
        codecs: &'a Codecs,
        buckets: &[Bucket],
    ) -> Self {
        let is_sorted = is_sorted(chain.question, own);
        // To sort, a thread holds a page and the records, and shares its room by their sizes.
        let record_bytes: u64 = buckets.iter().map(sorting_bytes).sum();
        let share = (own.bytes() as f64 / (own.bytes() + record_bytes + 1) as f64).clamp(0.125, 0.875);
        Self {
            chain,
            side,
            own,
            other,
            codecs: &codecs.asked,
            is_sorted,
            page_share: if is_sorted { share } else { 1.0 },
        }
    }

    pub fn write_all(&self, scheduler: BucketScheduler<'_>, buckets: Vec<Bucket>) -> Result<()> {
        scheduler.write(self.chain, buckets, |bucket, buffers, lines| {
            let held = &mut None;
            scheduler.descend(self, bucket, buffers, &mut |storage, bucket, buffers| {
                self.write(storage, bucket, buffers, held, lines)
            })
        })
    }

    fn write(
        &self,
        storage: &Storage,
        bucket: &Bucket,
        buffers: &mut BucketBuffers,
        held: &mut HeldMatch,
        lines: &mut Lines<'_, '_>,
    ) -> Result<()> {
        if bucket.records == 0 && !self.chain.question.is_by_query() {
            return Ok(());
        }
        let BucketBuffers { page, records, entries, sort } = buffers;
        let value_bits = (bucket.values.end - 1).bit_length();
        entries.clear();
        if self.is_sorted {
            reserve_huge(entries, bucket.records as usize);
            bucket.load(storage, records, |record, offset| {
                let key = (record.row - bucket.rows.start) << value_bits | record.value as u64;
                entries.push(SortEntry { key, offset: offset as u32 });
            })?;
            sort.sort(entries);
        }
        let mut rest = &entries[..];
        self.own.pages(storage, bucket.rows.clone(), page, &mut |page, places, omitted| {
            let end = page.numbers.get(places.end) - bucket.rows.start;
            lines.open(places, omitted);
            if !self.is_sorted {
                bucket.drain(storage, &mut |records| self.unpack(page, records, held, lines))?;
            }
            let of_page = rest.split_off(..rest.partition_point(|entry| entry.key() >> value_bits < end));
            let mut batch = Vec::with_capacity(MOST_RECORDS);
            for entries in of_page.unwrap_or_default().chunks(MOST_RECORDS) {
                batch.clear();
                batch.extend(entries.iter().enumerate().map(|(place, entry)| {
                    let later = entries.get(place + LOOK_AHEAD).unwrap_or(entry);
                    PaddedText { padded: &records[later.offset as usize..], len: 64 }.prefetch();
                    bucket.record_at(records, entry.offset as usize)
                }));
                self.unpack(page, &batch, held, lines)?;
            }
            self.give(page, &[], held, true, lines)?;
            if bucket.is_continued {
                return Ok(());
            }
            let best = held.take();
            self.with_pages(page, &[], &best, |pages, own, other| {
                lines.add_pairs(pages, own, other)?;
                lines.close_page(pages)
            })
        })
    }

    /// Gives `records` on, with their texts as they were before any compression.
    fn unpack(
        &self,
        page: Page<'_>,
        records: &[ResultRecord<'_>],
        held: &mut HeldMatch,
        lines: &mut Lines<'_, '_>,
    ) -> Result<()> {
        let OtherRows::Carried { compressor: Some(compressor), .. } = &self.other else {
            return self.give(page, records, held, false, lines);
        };
        let bytes: usize = records.iter().map(|record| 2 * record.text.len).sum();
        if bytes > MOST_UNPACKED && records.len() > 1 {
            return records.chunks(records.len() / 2).try_for_each(|records| self.unpack(page, records, held, lines));
        }
        let mut texts = vec![0; bytes + PADDING];
        let mut unpacked = records.to_vec();
        // Each text has its own room, so that none has to wait for the length of the one before.
        let mut start = 0;
        for (place, ResultRecord { text, .. }) in unpacked.iter_mut().enumerate() {
            records.get(place + LOOK_AHEAD).inspect(|later| later.text.prefetch());
            let room = 2 * text.len;
            text.len = compressor.decompress(*text, &mut texts[start..]);
            start += room;
        }
        let mut rest = &texts[..];
        for (ResultRecord { text, .. }, record) in unpacked.iter_mut().zip(records) {
            text.padded = rest;
            rest = &rest[2 * record.text.len..];
        }
        self.give(page, &unpacked, held, false, lines)
    }

    /// Adds the pairs of `records`. Their lines are encoded at once if they name carried rows, or if the page `ends`.
    fn give(
        &self,
        page: Page<'_>,
        records: &[ResultRecord<'_>],
        held: &mut HeldMatch,
        ends: bool,
        lines: &mut Lines<'_, '_>,
    ) -> Result<()> {
        let earlier = held.take();
        self.with_pages(page, records, &earlier, |pages, queries, intervals| {
            lines.add_pairs(pages, queries, intervals)?;
            if let OtherRows::Resident(_) = self.other {
                return if ends { lines.write(pages, false) } else { Ok(()) };
            }
            *held = lines.take_best().map(|(query, best)| {
                let Page { numbers, rows, facts } = pages.intervals;
                let text = if let PageRows::Encoded(rows) = rows { rows.text(best).bytes() } else { &[] };
                (page.numbers.get(query), numbers.get(best).into(), [facts.record(best), text].concat())
            });
            lines.write(pages, false)
        })
    }

    /// Calls `work` with the pages, the queries and the intervals of a `held` match and of `records`.
    fn with_pages(
        &self,
        own: Page<'_>,
        records: &[ResultRecord<'_>],
        held: &HeldMatch,
        work: impl FnOnce(&Pages<'_>, &[u32], &[u32]) -> Result<()>,
    ) -> Result<()> {
        let held =
            held.as_ref().map(|&(row, value, ref text)| ResultRecord { row, value, text: PaddedText::whole(text) });
        let records = || held.iter().chain(records);
        let first = own.numbers.get(0);
        let own_places: Vec<u32> = records().map(|record| (record.row - first) as u32).collect();
        let (layout, has_rows) = match self.other {
            OtherRows::Carried { layout, has_rows, .. } => (layout, has_rows),
            OtherRows::Resident(ref table) => {
                let places: Vec<u32> = records().map(|record| record.value as u32).collect();
                return work(
                    &Pages { queries: own, intervals: table.page(), codecs: self.codecs },
                    &own_places,
                    &places,
                );
            }
        };
        let skipped = layout.bytes();
        let mut facts = Facts::new(layout);
        if skipped > 0 {
            records().for_each(|record| facts.push_record(&record.text.padded[..skipped]));
        }
        let numbers: Vec<u64> = records().map(|record| record.value as u64).collect();
        let texts: Vec<_> =
            records().map(|it| PaddedText { padded: &it.text.padded[skipped..], len: it.text.len - skipped }).collect();
        let rows = if has_rows { PageRows::Encoded(&texts) } else { PageRows::Unwritten };
        let other = Page { numbers: RowNumbers::Listed(&numbers), rows, facts: &facts };
        let places: Vec<u32> = (0..numbers.len() as u32).collect();
        match self.side {
            Side::Queries => work(&Pages { queries: own, intervals: other, codecs: self.codecs }, &own_places, &places),
            Side::Intervals => {
                work(&Pages { queries: other, intervals: own, codecs: self.codecs }, &places, &own_places)
            }
        }
    }
}
