//! The last step of a join: the lines of one bucket of matches.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::{Keyed, MemorySort};
use slabtree_storage::system::reserve_huge;
use slabtree_storage::{Storage, Word};

use super::bucket::{BATCH, Bucket};
use super::lines::LineBuffer;
use super::measured::MeasuredLines;
use super::record::ResultRecord;
use super::row_store::{ResidentRows, RowPage, RowStore};
use super::scheduler::{BucketWork, page_excess};
use crate::columns::{PaddedText, Side};
use crate::error::Result;

/// Where the half of a line comes from that is not a row of the bucket.
pub(super) enum OtherRow {
    /// It is the record's value, written as a number.
    Number,
    /// It is the record's text.
    Carried,
    /// It is the interval that the record's value names.
    Resident(ResidentRows),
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
pub(super) fn sorting_bytes(bucket: &Bucket) -> u64 {
    bucket.bytes() + bucket.records * (2 * size_of::<SortEntry>() as u64 + 1)
}

#[derive(Default)]
pub(super) struct BucketBuffers {
    page: RowPage,
    matched: Vec<bool>,
    records: Vec<u8>,
    entries: Vec<SortEntry>,
    sort: MemorySort<SortEntry>,
}

/// Makes the lines of buckets that are ranges of the rows of `side`.
pub(super) struct BucketWriter<'a> {
    /// Queries without a match get a line too, with this many empty cells.
    pub unmatched: Option<usize>,
    pub is_ordered: bool,
    pub measured: Option<MeasuredLines>,
    pub side: Side,
    /// The rows of `side`, unless numbers are written.
    pub own: Option<&'a RowStore>,
    pub other: OtherRow,
    /// The part of a thread's room that is for a page.
    pub page_share: f64,
}

impl BucketWork for BucketWriter<'_> {
    type Buffers = BucketBuffers;

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        if !self.has_lines(bucket) {
            return 0;
        }
        let for_page = (room as f64 * self.page_share) as usize;
        let page = self.own.map_or(0, |own| page_excess(own, bucket, size_of::<bool>(), for_page));
        if !self.is_ordered {
            return page;
        }
        let records = sorting_bytes(bucket).div_ceil((room - for_page) as u64);
        // A row and a value must share one sort key.
        let key_bits = (bucket.row_count() - 1).bit_length() + (bucket.values.end - 1).bit_length();
        page.max(records).max(if key_bits > u64::BITS { 2 } else { 0 })
    }
}

impl BucketWriter<'_> {
    fn has_lines(&self, bucket: &Bucket) -> bool {
        bucket.records > 0 || self.unmatched.is_some()
    }

    pub fn write(
        &self,
        storage: &Storage,
        bucket: &Bucket,
        buffers: &mut BucketBuffers,
        lines: &mut LineBuffer<'_>,
    ) -> Result<()> {
        if !self.has_lines(bucket) {
            return Ok(());
        }
        if let Some(own) = self.own {
            own.load(storage, bucket.rows.clone(), &mut buffers.page)?;
        }
        if self.is_ordered {
            self.write_in_order(storage, bucket, buffers, lines)
        } else {
            self.write_as_found(storage, bucket, buffers, lines)
        }
    }

    fn write_in_order(
        &self,
        storage: &Storage,
        bucket: &Bucket,
        buffers: &mut BucketBuffers,
        lines: &mut LineBuffer<'_>,
    ) -> Result<()> {
        let BucketBuffers { page, records, entries, sort, .. } = buffers;
        let first = bucket.rows.start;
        let value_bits = (bucket.values.end - 1).bit_length();
        entries.clear();
        reserve_huge(entries, bucket.records as usize);
        bucket.load(storage, records, |record, offset| {
            let key = (record.row - first) << value_bits | record.value as u64;
            entries.push(SortEntry { key, offset: offset as u32 });
        })?;
        sort.sort(entries);

        // The queries before this one have had their lines.
        let mut next = first;
        let mut batch = Vec::with_capacity(BATCH);
        for entries in entries.chunks(BATCH) {
            for entry in entries {
                PaddedText { padded: &records[entry.offset as usize..], len: 64 }.prefetch();
            }
            batch.clear();
            batch.extend(entries.iter().map(|entry| bucket.record_at(records, entry.offset as usize)));
            self.write_matches(&batch, page, &mut next, lines)?;
        }
        self.write_unmatched(page.shown(next..bucket.rows.end), page, lines)
    }

    /// The matches first, and then the queries that had none.
    fn write_as_found(
        &self,
        storage: &Storage,
        bucket: &Bucket,
        buffers: &mut BucketBuffers,
        lines: &mut LineBuffer<'_>,
    ) -> Result<()> {
        let BucketBuffers { page, matched, .. } = buffers;
        let first = bucket.rows.start;
        matched.clear();
        matched.resize(if self.unmatched.is_some() { bucket.row_count() as usize } else { 0 }, false);
        bucket.drain(storage, &mut |records| {
            if !matched.is_empty() {
                records.iter().for_each(|record| matched[(record.row - first) as usize] = true);
            }
            self.write_matches(records, page, &mut { u64::MAX }, lines)
        })?;
        let unmatched = page.shown(bucket.rows.clone()).filter(|row| !matched[(row - first) as usize]);
        self.write_unmatched(unmatched, page, lines)
    }

    fn write_unmatched(
        &self,
        mut rows: impl Iterator<Item = u64>,
        page: &RowPage,
        lines: &mut LineBuffer<'_>,
    ) -> Result<()> {
        let Some(columns) = self.unmatched else { return Ok(()) };
        if let Some(measured) = &self.measured {
            return rows.try_for_each(|row| measured.unmatched(page.get(row), lines));
        }
        rows.try_for_each(|row| {
            lines.row(page.get(row))?;
            lines.absent(columns);
            lines.end()
        })
    }

    /// Writes the lines of `records`, and before each those of the unmatched queries from `next` on.
    fn write_matches(
        &self,
        records: &[ResultRecord<'_>],
        page: &RowPage,
        next: &mut u64,
        lines: &mut LineBuffer<'_>,
    ) -> Result<()> {
        // Rows are looked up apart from being copied, so that their cache misses overlap.
        if self.own.is_some() {
            records.iter().for_each(|record| page.prefetch(record.row));
        }
        let mut halves = [[PaddedText::default(); 2]; BATCH];
        let slots = halves.iter_mut().zip(records);
        match (&self.other, self.side) {
            (OtherRow::Number, _) => {
                return records.iter().try_for_each(|record| lines.pair(record.row, record.value as u64));
            }
            (OtherRow::Carried, Side::Intervals) => {
                slots.for_each(|(slot, record)| *slot = [record.text, page.get(record.row)]);
            }
            (OtherRow::Carried, Side::Queries) => {
                slots.for_each(|(slot, record)| *slot = [page.get(record.row), record.text]);
            }
            (OtherRow::Resident(intervals), _) => {
                slots.for_each(|(slot, record)| *slot = [page.get(record.row), intervals.get(record.value as u64)]);
            }
        }

        let mut written = 0;
        if self.unmatched.is_some() {
            for (index, record) in records.iter().enumerate() {
                let passed = *next..record.row;
                *next = passed.start.max(record.row + 1);
                if !passed.is_empty() {
                    self.write_pairs(&halves[written..index], lines)?;
                    written = index;
                    self.write_unmatched(page.shown(passed), page, lines)?;
                }
            }
        }
        self.write_pairs(&halves[written..records.len()], lines)
    }

    fn write_pairs(&self, pairs: &[[PaddedText<'_>; 2]], lines: &mut LineBuffer<'_>) -> Result<()> {
        match &self.measured {
            Some(measured) => pairs.iter().try_for_each(|&pair| measured.pair(pair, lines)),
            None => lines.rows(pairs),
        }
    }
}
