//! Groups matches by their other row, and has each take along the row by which they are grouped now.

use slabtree_storage::Storage;

use super::bucket::{BATCH, Bucket};
use super::compression::RowCompressor;
use super::kept::{KeptTable, PageBuffers};
use super::page::{Page, PageRows};
use super::partitioner::{PartitionWriter, ResultPartitioner};
use super::scheduler::{BucketScheduler, BucketWork, page_excess};
use crate::columns::{PaddedText, Strings};
use crate::error::Result;
use crate::exec::context::{Context, phase};

/// A compressor learns from so many rows at each of so many places.
const SAMPLED_ROWS: u64 = 64;
const SAMPLED_PLACES: u64 = 16;
/// A sample of longer rows would take too much memory.
const LONGEST_COMPRESSED: usize = 1 << 10;

pub(super) struct Carrier<'a> {
    pub table: &'a KeptTable,
    pub compressor: Option<RowCompressor>,
}

impl BucketWork for Carrier<'_> {
    type Buffers = (PageBuffers, Strings);

    fn excess(&self, bucket: &Bucket, room: usize) -> u64 {
        if bucket.records == 0 { 0 } else { page_excess(self.table, bucket, 0, room / self.copies()) }
    }
}

/// The texts of the first `count` rows of `page`.
fn texts(page: Page<'_>, count: u32) -> impl Iterator<Item = PaddedText<'_>> {
    let rows = if let PageRows::Encoded(rows) = page.rows { Some(rows) } else { None };
    (0..count).map_while(move |place| Some(rows?.text(place)))
}

impl<'a> Carrier<'a> {
    /// For so many `matches` that each name a row of `table`.
    pub fn new(storage: &Storage, table: &'a KeptTable, matches: u64) -> Result<Self> {
        let rows = table.staged.rows;
        let bytes = matches.saturating_mul(table.bytes() / rows.max(1));
        // All rows of a page are compressed, which is wasted if most have no match.
        let pays = matches >= rows / 2 && storage.reaches_disk(bytes);
        if !pays || table.layout.bytes() > 0 || table.longest() > LONGEST_COMPRESSED {
            return Ok(Self { table, compressor: None });
        }
        let mut sample = Strings::default();
        let mut buffers = PageBuffers::default();
        for first in (0..rows).step_by(rows.div_ceil(SAMPLED_PLACES) as usize) {
            table.pages(storage, first..rows.min(first + SAMPLED_ROWS), &mut buffers, &mut |page, places, _| {
                texts(page, places.end).for_each(|row| sample.push(row.bytes()));
                Ok(())
            })?;
        }
        Ok(Self { table, compressor: RowCompressor::train(&sample) })
    }

    /// A page is held once more if it is compressed.
    fn copies(&self) -> usize {
        1 + usize::from(self.compressor.is_some())
    }

    /// What the largest page of `buckets` takes.
    pub fn page_bytes(&self, buckets: &[Bucket]) -> u64 {
        self.copies() as u64 * buckets.iter().map(|bucket| self.table.bytes_of(&bucket.rows)).max().unwrap_or(0)
    }

    fn carry(
        &self,
        storage: &Storage,
        bucket: &Bucket,
        (buffers, compressed): &mut (PageBuffers, Strings),
        writer: &mut PartitionWriter<'_>,
    ) -> Result<()> {
        self.table.pages(storage, bucket.rows.clone(), buffers, &mut |page, wanted, _| {
            let mut rows = page.rows;
            if let Some(compressor) = &self.compressor {
                compressed.clear();
                texts(page, wanted.end).for_each(|row| compressor.compress(row, compressed));
                rows = PageRows::Encoded(compressed);
            }
            let mut places = Vec::new();
            bucket.drain(storage, &mut |records| {
                for records in records.chunks(BATCH) {
                    places.clear();
                    places.extend(records.iter().map(|record| (record.row - bucket.rows.start) as u32));
                    let mut texts = [PaddedText::default(); BATCH];
                    if let PageRows::Encoded(rows) = rows {
                        rows.fetch(&places, &mut texts);
                    }
                    for ((record, &place), &text) in records.iter().zip(&places).zip(&texts) {
                        writer.push_row(record.value as u64, record.row, page.facts.record(place), text)?;
                    }
                }
                Ok(())
            })
        })
    }
}

/// Moves the matches of `buckets` to `partitioner`, with their rows if there is a `carrier`.
pub(super) fn regroup(
    context: &Context,
    scheduler: BucketScheduler<'_>,
    carrier: Option<&Carrier<'_>>,
    buckets: Vec<Bucket>,
    partitioner: &ResultPartitioner,
) -> Result<()> {
    let storage = context.storage.charging(phase::RESULT_SORT);
    scheduler.share_out(buckets, &|next| {
        let mut writer = partitioner.writer();
        let mut buffers = Default::default();
        while let Some(bucket) = next() {
            match carrier {
                Some(carrier) => {
                    scheduler.descend(carrier, bucket, &mut buffers, &mut |storage, bucket, buffers| {
                        if bucket.records == 0 { Ok(()) } else { carrier.carry(storage, bucket, buffers, &mut writer) }
                    })?
                }
                None => bucket.drain(&storage, &mut |records| {
                    records.iter().try_for_each(|record| writer.push(record.value as u64, record.row.into()))
                })?,
            }
        }
        writer.finish()
    })
}
