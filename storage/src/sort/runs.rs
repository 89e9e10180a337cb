//! The sorted runs of a merge sort, and the order in which they are merged.

use std::cmp::Reverse;

use super::{Keyed, Merge};
use crate::{List, Result, Storage, Writer};

/// Beyond this many runs some are merged early, so that their names do not fill memory.
const MOST_RUNS: usize = 1 << 14;

/// Sorted runs of records of one type.
#[derive(Default)]
pub struct Runs(pub(super) Vec<List>);

impl Runs {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Adds `more`.
    pub fn join(&mut self, more: Self) {
        self.0.extend(more.0);
    }

    /// Merges runs within `memory` bytes until the last merge needs no more than `last` bytes.
    pub fn merge_down<T: Keyed>(&mut self, storage: &Storage, memory: usize, last: usize) -> Result<()> {
        self.reduce((last / storage.block()).max(1), (memory / storage.block() - 1).max(2), &mut |runs| {
            let mut merge = Merge::<T>::new(storage, runs)?;
            let mut writer = Writer::new(storage);
            while let Some(record) = merge.pull()? {
                writer.push(&record)?;
            }
            writer.finish()
        })
    }

    /// The records in order, from a merge that holds no more than `last` bytes or one block. Any
    /// merges before it work in `memory` bytes.
    pub fn merge<T: Keyed>(mut self, storage: &Storage, memory: usize, last: usize) -> Result<Merge<T>> {
        self.merge_down::<T>(storage, memory, last)?;
        Merge::new(storage, self.0)
    }

    /// Merges the shortest runs, `fan_in` at a time, until at most `left` remain.
    pub(super) fn reduce(
        &mut self,
        left: usize,
        fan_in: usize,
        merge: &mut dyn FnMut(Vec<List>) -> Result<List>,
    ) -> Result<()> {
        self.0.sort_by_key(|run| Reverse(run.bytes()));
        while self.0.len() > left {
            // The odd merge comes first, where the runs are shortest.
            let count = (self.0.len() - left - 1) % (fan_in - 1) + 2;
            let merged = merge(self.0.split_off(self.0.len() - count))?;
            let place = self.0.partition_point(|run| run.bytes() > merged.bytes());
            self.0.insert(place, merged);
        }
        Ok(())
    }

    /// How many to reduce to, if there are too many.
    pub(super) fn excess(&self) -> Option<usize> {
        (self.0.len() > MOST_RUNS).then_some(MOST_RUNS / 2)
    }
}
