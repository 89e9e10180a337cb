//! The records of a range of rows, in any order.

use std::ops::Range;

use slabtree_storage::system::reserve_huge;
use slabtree_storage::{List, Reader, Storage, Word, Writer};

use super::record::{Format, HEAD, Record};
use super::shift_for;
use crate::columns::PADDING;
use crate::error::Result;

/// How many records are shown at a time: enough to overlap their cache misses.
pub(crate) const BATCH: usize = 128;

pub(crate) struct Bucket {
    pub rows: Range<u64>,
    /// Where the values lie, if they are rows of another table.
    pub values: Range<u64>,
    pub records: u64,
    format: Format,
    lists: Vec<List>,
}

impl Bucket {
    pub(super) fn new(format: Format, rows: Range<u64>, value_bits: u32) -> Self {
        Self { rows, values: 0..1 << value_bits.min(63), records: 0, format, lists: Vec::new() }
    }

    pub(super) fn add(&mut self, list: List, records: u64) {
        self.lists.push(list);
        self.records += records;
    }

    pub fn row_count(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    pub fn bytes(&self) -> u64 {
        self.lists.iter().map(|list| list.bytes()).sum()
    }

    fn empty(&self, rows: Range<u64>, values: Range<u64>) -> Self {
        Self { rows, values, records: 0, format: self.format, lists: Vec::new() }
    }

    /// Empty buckets of `2^shift` of its rows each.
    pub(super) fn by_rows(&self, shift: u32) -> Vec<Self> {
        cut(&self.rows, shift).map(|rows| self.empty(rows, self.values.clone())).collect()
    }

    /// Distributes the records over at most `most` buckets, in order: by row, or by value if there
    /// is only one row. Buckets of values are never empty.
    pub fn split(self, storage: &Storage, most: usize) -> Result<Vec<Self>> {
        let by_row = self.row_count() > 1;
        let range = if by_row { self.rows.clone() } else { self.values.clone() };
        let (format, shift) = (self.format, shift_for(range.end - range.start, most));
        let by_value = || cut(&range, shift).map(|values| self.empty(self.rows.clone(), values)).collect();
        let mut buckets: Vec<Self> = if by_row { self.by_rows(shift) } else { by_value() };
        let mut lists: Vec<_> = buckets.iter().map(|_| (Writer::new(storage), 0)).collect();
        self.drain(storage, &mut |records| {
            for record in records {
                let place = if by_row { record.row } else { record.value as u64 };
                let (writer, count) = &mut lists[((place - range.start) >> shift) as usize];
                *count += 1;
                if format.has_text {
                    format.write_with_text(writer, record.row, record.value, record.text)?;
                } else {
                    format.write(writer, record.row, record.value)?;
                }
            }
            Ok(())
        })?;
        for (bucket, (writer, records)) in buckets.iter_mut().zip(lists) {
            bucket.add(writer.finish()?, records);
        }
        buckets.retain(|bucket| by_row || bucket.records > 0);
        Ok(buckets)
    }

    /// Shows `each` all records, up to [`BATCH`] at a time, and frees them.
    pub fn drain(&self, storage: &Storage, each: &mut dyn FnMut(&[Record<'_>]) -> Result<()>) -> Result<()> {
        let (mut straddling, format, first_row) = (Vec::new(), self.format, self.rows.start);
        for &list in &self.lists {
            let mut reader = Reader::consume(storage, list);
            while reader.remaining() > 0 {
                let (bytes, mut records, mut offset) = (reader.peek()?, Vec::with_capacity(BATCH), 0);
                while offset + HEAD <= bytes.len() {
                    let (record, end) = format.read(bytes, offset, first_row);
                    if end > bytes.len() {
                        break;
                    }
                    records.push(record);
                    offset = end;
                    if records.len() == BATCH {
                        each(&records)?;
                        records.clear();
                    }
                }
                if !records.is_empty() {
                    each(&records)?;
                }
                reader.skip(offset as u64)?;
                if offset == 0 {
                    each(&[format.pull(&mut reader, &mut straddling, first_row)?])?;
                }
            }
        }
        Ok(())
    }

    /// Reads all records into `buffer`, frees them, and calls `each` with each and its offset.
    pub fn load(&self, storage: &Storage, buffer: &mut Vec<u8>, mut each: impl FnMut(Record<'_>, usize)) -> Result<()> {
        let length = self.bytes() as usize;
        buffer.clear();
        reserve_huge(buffer, length + PADDING);
        for &list in &self.lists {
            Reader::consume(storage, list).fill(buffer, usize::MAX)?;
        }
        buffer.resize(length + PADDING, 0);
        let mut offset = 0;
        while offset < length {
            let (record, end) = self.format.read(buffer, offset, self.rows.start);
            each(record, std::mem::replace(&mut offset, end));
        }
        Ok(())
    }

    /// A record that was [loaded](Self::load).
    #[inline(always)]
    pub fn record_at<'a>(&self, buffer: &'a [u8], offset: usize) -> Record<'a> {
        self.format.read(buffer, offset, self.rows.start).0
    }

    /// Fills `values` with the value of each row's one record plus `bias`, or 0, and frees the records.
    pub fn place<V: Word>(&self, storage: &Storage, bias: u128, values: &mut Vec<V>) -> Result<()> {
        values.clear();
        values.resize(self.row_count() as usize, V::MIN);
        self.drain(storage, &mut |records| {
            for record in records {
                values[(record.row - self.rows.start) as usize] = V::from_u128(record.value + bias);
            }
            Ok(())
        })
    }
}

fn cut(range: &Range<u64>, shift: u32) -> impl Iterator<Item = Range<u64>> {
    let starts = (0..(range.end - range.start).div_ceil(1 << shift)).map(move |index| range.start + (index << shift));
    starts.map(move |start| start..range.end.min(start + (1 << shift)))
}
