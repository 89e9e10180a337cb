//! Puts answers in order of row by distribution. Rows are dense, so a bucket is a range of them,
//! and one that is too large for memory is distributed again.

mod bucket;
mod record;

use std::sync::Mutex;

pub(crate) use bucket::{BATCH, Bucket};
pub(crate) use record::Record;

use crate::columns::Text;
use crate::error::Result;
use crate::pipeline::lock;
use record::Format;
use slabtree_storage::{Storage, Word, Writer};

/// More lists than this, written at once, no longer fit the cache.
const MOST_BUCKETS: usize = 256;
/// A bucket of this many rows keeps its texts near the cache.
const CACHED_ROWS: u64 = 1 << 16;

/// The low bits that a bucket should leave to its members, if there are `count` to be spread over
/// at most `most` buckets.
fn shift_for(count: u64, most: usize) -> u32 {
    (count.div_ceil(most.clamp(2, MOST_BUCKETS) as u64).max(1) - 1).bit_length()
}

/// Buckets that several threads fill at once.
pub(crate) struct Spread {
    storage: Storage,
    format: Format,
    shift: u32,
    buckets: Mutex<Vec<Bucket>>,
}

impl Spread {
    /// Buckets for so many `rows`, which each thread writes in `memory` bytes.
    pub fn new(storage: &Storage, rows: u64, value_bits: u32, has_text: bool, memory: usize) -> Self {
        let wanted_rows = CACHED_ROWS.min(memory as u64 / 64).max(1);
        let shift = shift_for(rows, memory / storage.block()).max(wanted_rows.ilog2());
        let format = Format::new(shift, value_bits, has_text);
        let whole = Bucket::new(format, 0..rows, value_bits);
        Self { storage: storage.clone(), format, shift, buckets: Mutex::new(whole.by_rows(shift)) }
    }

    pub fn spreader(&self) -> Spreader<'_> {
        let lists = (0..lock(&self.buckets).len()).map(|_| (Writer::new(&self.storage), 0));
        Spreader { spread: self, format: self.format, shift: self.shift, lists: lists.collect() }
    }

    /// The buckets, in order of row.
    pub fn finish(self) -> Vec<Bucket> {
        std::mem::take(&mut lock(&self.buckets))
    }
}

/// One thread's way into a [`Spread`].
pub(crate) struct Spreader<'a> {
    spread: &'a Spread,
    format: Format,
    shift: u32,
    lists: Vec<(Writer, u64)>,
}

impl Spreader<'_> {
    #[inline(always)]
    fn start(&mut self, row: u64) -> (&Format, &mut Writer) {
        let (writer, records) = &mut self.lists[(row >> self.shift) as usize];
        *records += 1;
        writer.prefetch();
        (&self.format, writer)
    }

    #[inline(always)]
    pub fn push(&mut self, row: u64, value: u128) -> Result<()> {
        let (format, writer) = self.start(row);
        format.write(writer, row, value)
    }

    #[inline(always)]
    pub fn push_with_text(&mut self, row: u64, value: u128, text: Text<'_>) -> Result<()> {
        let (format, writer) = self.start(row);
        format.write_with_text(writer, row, value, text)
    }

    pub fn finish(self) -> Result<()> {
        for (index, (writer, records)) in self.lists.into_iter().enumerate() {
            let list = writer.finish()?;
            lock(&self.spread.buckets)[index].add(list, records);
        }
        Ok(())
    }
}
