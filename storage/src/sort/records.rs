//! The external merge sort of fixed-size records.

use super::runs::Runs;
use super::{Keyed, MemorySort, Merge};
use crate::system::reserve_huge;
use crate::{Reader, Reservation, Result, Storage, Word, Writer};

/// Runs start this long and grow with their number, so a small job does not touch much memory.
const FIRST_RUN_BYTES: usize = 2 << 20;
const RECORDS_AT_ONCE: usize = 1 << 10;

/// Sorts n blocks of records in O(n log_m n) transfers. Records with equal keys come out in any
/// order. Records that arrive in order form a single run, which is never merged.
pub struct Sorter<T: Keyed> {
    storage: Storage,
    memory: usize,
    pending: Vec<T>,
    /// How many records the run in the making may have.
    run_length: usize,
    sort: MemorySort<T>,
    runs: Runs,
    /// Records go straight here if the sort is put off, or if their keys have no bits.
    unsorted: Writer,
    /// The greatest key of the last run, while records may be appended to it.
    last_key: Option<T::Key>,
    reservation: Option<Reservation>,
}

impl<T: Keyed> Sorter<T> {
    /// A sorter that works in `memory` bytes, which must be at least three blocks.
    pub fn new(storage: &Storage, memory: usize) -> Result<Self> {
        let mut sorter = Self { memory, ..Self::deferred(storage) };
        sorter.start_run()?;
        Ok(sorter)
    }

    /// A sorter that only stores its records, in one block of memory. Its runs are in no order until another has
    /// [taken](Self::take) them.
    pub fn deferred(storage: &Storage) -> Self {
        Self {
            storage: storage.clone(),
            memory: 0,
            pending: Vec::new(),
            run_length: 0,
            sort: MemorySort::default(),
            runs: Runs::default(),
            unsorted: Writer::new(storage),
            last_key: None,
            reservation: None,
        }
    }

    /// Adds the records of `runs`, which are in `storage`, and frees them.
    pub fn take(&mut self, storage: &Storage, runs: Runs) -> Result<()> {
        let mut records = Vec::new();
        for run in runs.0 {
            let mut reader = Reader::consume(storage, run);
            while reader.remaining() > 0 {
                records.clear();
                reader.fill(&mut records, RECORDS_AT_ONCE)?;
                self.extend(&records)?;
            }
        }
        Ok(())
    }

    fn start_run(&mut self) -> Result<()> {
        // The in-memory sort needs a second copy and its bucket counts.
        let room = self.memory - self.storage.block();
        if self.reservation.is_none() {
            self.reservation = Some(self.storage.reserve(room)?);
        }
        let bytes = (FIRST_RUN_BYTES << (self.runs.0.len() / 4).min(9)).max(4 * self.storage.block());
        self.run_length = (bytes.min(room / 16 * 7) / size_of::<T>()).clamp(1, 1 << 30);
        Ok(())
    }

    /// Adds a record.
    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        self.extend(&[record])
    }

    /// Adds records.
    #[inline]
    pub fn extend(&mut self, mut records: &[T]) -> Result<()> {
        if T::Key::BITS == 0 || self.memory == 0 {
            return self.unsorted.write(bytemuck::cast_slice(records));
        }
        while self.pending.len() + records.len() > self.pending.capacity().min(self.run_length) {
            if self.pending.capacity() < self.run_length {
                let more = self.run_length - self.pending.len();
                reserve_huge(&mut self.pending, more);
                continue;
            }
            let (now, later) = records.split_at(self.run_length - self.pending.len());
            self.pending.extend_from_slice(now);
            self.write_run()?;
            records = later;
        }
        self.pending.extend_from_slice(records);
        Ok(())
    }

    /// Sorts the pending records into a new run, or onto the last one if they all come after it.
    #[inline(never)]
    fn write_run(&mut self) -> Result<()> {
        self.sort.sort(&mut self.pending);
        if let (Some(first), Some(last)) = (self.pending.first(), self.pending.last()) {
            let continues = self.last_key.replace(last.key()).is_some_and(|key| key <= first.key());
            let run = self.runs.0.pop_if(|_| continues).unwrap_or_default();
            self.runs.0.push(run.extended(&self.storage, &self.pending)?);
            self.pending.clear();
        }
        if let Some(left) = self.runs.excess() {
            // The merge needs the memory, and afterwards the last run is another.
            self.pending = Vec::new();
            self.sort = MemorySort::default();
            self.reservation = None;
            self.last_key = None;
            self.runs.merge_down::<T>(&self.storage, self.memory, left * self.storage.block())?;
        }
        self.start_run()
    }

    /// Writes the last run and gives the memory back.
    pub fn into_runs(mut self) -> Result<Runs> {
        if !self.pending.is_empty() {
            self.write_run()?;
        }
        self.runs.0.extend(Some(self.unsorted.finish()?).filter(|run| !run.is_empty()));
        Ok(self.runs)
    }

    /// The records in order, from a merge that holds no more than `last` bytes or one block.
    pub fn finish(self, last: usize) -> Result<Merge<T>> {
        let storage = self.storage.clone();
        let memory = self.memory;
        self.into_runs()?.merge(&storage, memory, last)
    }
}
