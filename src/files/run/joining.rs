//! The last step of a join: the lines of one bucket of matches.

use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::{Keyed, MemorySort};
use slabtree_storage::system::reserve_huge;
use slabtree_storage::{Storage, Word};

use super::lines::Lines;
use super::texts::{Page, Texts};
use super::visit::{Visit, page_excess};
use crate::columns::Text;
use crate::error::Result;
use crate::jobs::spread::{BATCH, Bucket, Record};
use crate::pipeline::{each, lock};

/// Where the other half of a line comes from.
pub(super) enum Partner {
    Number,
    Carried,
    /// Pages of `2^shift` rows.
    Resident {
        pages: Vec<Page>,
        shift: u32,
    },
}

impl Partner {
    pub fn resident(storage: &Storage, workers: usize, texts: &Texts) -> Result<Self> {
        let shift = (texts.rows() / (8 * workers as u64)).bit_length().max(16);
        let mut pages: Vec<Page> = (0..texts.rows().div_ceil(1 << shift)).map(|_| Page::default()).collect();
        let (threads, waiting) = (workers.min(pages.len()), Mutex::new(pages.iter_mut().zip(0..)));
        each(storage, threads, &|_| {
            let mut pages = std::iter::from_fn(|| lock(&waiting).next());
            pages.try_for_each(|(page, index)| {
                texts.load(storage, index << shift..texts.rows().min((index + 1) << shift), page)
            })
        })?;
        Ok(Self::Resident { pages, shift })
    }
}

/// A record that is being put in order: its row in the bucket above its value, and its offset.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Entry {
    key: u64,
    offset: u32,
}

impl Keyed for Entry {
    type Key = u64;

    #[inline(always)]
    fn key(&self) -> u64 {
        self.key
    }
}

pub(super) fn sorting_bytes(bucket: &Bucket) -> u64 {
    bucket.bytes() + bucket.records * (2 * size_of::<Entry>() as u64 + 1)
}

#[derive(Default)]
pub(super) struct Buffers {
    page: Page,
    matched: Vec<bool>,
    records: Vec<u8>,
    entries: Vec<Entry>,
    sort: MemorySort<Entry>,
}

/// The last step, in which buckets are ranges of the rows of `own`.
pub(super) struct Joining<'a> {
    /// Queries without a match get a line too, with this many empty cells.
    pub unmatched: Option<usize>,
    pub is_ordered: bool,
    pub own: Option<&'a Texts>,
    pub partner: Partner,
    /// `own` are the intervals.
    pub is_swapped: bool,
    /// The part of a thread's room that is for a page.
    pub text_share: f64,
}

impl Visit for Joining<'_> {
    type Buffers = Buffers;

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        if bucket.records == 0 && self.unmatched.is_none() {
            return 0;
        }
        let for_page = (room as f64 * self.text_share) as usize;
        let page = self.own.map_or(0, |own| page_excess(own, bucket, 1, for_page));
        if !self.is_ordered {
            return page;
        }
        let key_bits = (bucket.row_count() - 1).bit_length() + (bucket.values.end - 1).bit_length();
        page.max(sorting_bytes(bucket).div_ceil((room - for_page) as u64)).max(if key_bits > 64 { 2 } else { 0 })
    }
}

impl Joining<'_> {
    pub fn write(
        &self,
        storage: &Storage,
        bucket: &Bucket,
        buffers: &mut Buffers,
        lines: &mut Lines<'_>,
    ) -> Result<()> {
        let (Buffers { page, matched, records, entries, sort }, first) = (buffers, bucket.rows.start);
        if bucket.records == 0 && self.unmatched.is_none() {
            return Ok(());
        }
        self.own.map_or(Ok(()), |own| own.load(storage, bucket.rows.clone(), page))?;
        // In order, the queries before this one have had their lines.
        let mut next = first;
        if self.is_ordered {
            let shift = (bucket.values.end - 1).bit_length();
            entries.clear();
            reserve_huge(entries, bucket.records as usize);
            bucket.load(storage, records, |record, offset| {
                entries.push(Entry { key: (record.row - first) << shift | record.value as u64, offset: offset as u32 });
            })?;
            sort.sort(entries);
            let mut batch = Vec::with_capacity(BATCH);
            for entries in entries.chunks(BATCH) {
                for entry in entries {
                    Text { padded: &records[entry.offset as usize..], len: 64 }.prefetch();
                }
                batch.clear();
                batch.extend(entries.iter().map(|entry| bucket.record_at(records, entry.offset as usize)));
                self.write_matches(&batch, page, &mut next, lines)?;
            }
            return self.write_unmatched(page.shown(next..bucket.rows.end), page, lines);
        }
        matched.clear();
        matched.resize(if self.unmatched.is_some() { bucket.row_count() as usize } else { 0 }, false);
        bucket.drain(storage, &mut |records| {
            if !matched.is_empty() {
                records.iter().for_each(|record| matched[(record.row - first) as usize] = true);
            }
            self.write_matches(records, page, &mut { u64::MAX }, lines)
        })?;
        self.write_unmatched(
            page.shown(bucket.rows.clone()).filter(|row| !matched[(row - first) as usize]),
            page,
            lines,
        )
    }

    fn write_unmatched(&self, mut rows: impl Iterator<Item = u64>, page: &Page, lines: &mut Lines<'_>) -> Result<()> {
        let Some(columns) = self.unmatched else { return Ok(()) };
        rows.try_for_each(|row| {
            lines.row(page.get(row))?;
            lines.absent(columns);
            lines.end()
        })
    }

    /// Writes the lines of `records`, and before each those of the unmatched queries from `next` on.
    fn write_matches(&self, records: &[Record<'_>], page: &Page, next: &mut u64, lines: &mut Lines<'_>) -> Result<()> {
        let mut halves = [[Text::default(); 2]; BATCH];
        let slots = halves.iter_mut().zip(records);
        // Rows are looked up apart from being copied, so that their cache misses overlap.
        if self.own.is_some() {
            records.iter().for_each(|record| page.prefetch(record.row));
        }
        match &self.partner {
            Partner::Number => {
                return records.iter().try_for_each(|record| lines.pair(record.row, record.value as u64));
            }
            Partner::Carried if self.is_swapped => {
                slots.for_each(|(slot, record)| *slot = [record.text, page.get(record.row)])
            }
            Partner::Carried => slots.for_each(|(slot, record)| *slot = [page.get(record.row), record.text]),
            Partner::Resident { pages, shift } => slots.for_each(|(slot, record)| {
                let interval = record.value as u64;
                *slot = [page.get(record.row), pages[(interval >> shift) as usize].get(interval)];
            }),
        }
        let mut written = 0;
        for (index, record) in records.iter().enumerate().take_while(|_| self.unmatched.is_some()) {
            let passed = *next..record.row;
            *next = passed.start.max(record.row + 1);
            if !passed.is_empty() {
                lines.rows(&halves[std::mem::replace(&mut written, index)..index])?;
                self.write_unmatched(page.shown(passed), page, lines)?;
            }
        }
        lines.rows(&halves[written..records.len()])
    }
}
