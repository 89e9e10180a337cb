//! How the working memory of a job is divided.

use slabtree_storage::{Reservation, Storage};

use crate::error::Result;

/// Reading gains nothing from more memory than this, for each thread.
const MOST_FOR_READING: usize = 16 << 20;
/// An index of a few rows may take this much however small the memory: it comes out of the fixed allowance.
const LEAST_FOR_INDEX: usize = 1 << 20;
/// The strings of a column that is held whole have offsets of 31 bits.
const MOST_FOR_COLUMNS: usize = 1 << 30;

/// ```text
/// working memory = what is set aside for the whole job: the output, lists of files, columns
///                + what its steps take in turn
/// with an index, the latter = reading: 2/8 | keys, index and rows: 5/8 | lines: 1/8
/// while tables are staged   = reading: 1/4 | keys: 1/4 | each further state of the intake: 1/4
/// in a chain of sorts       = the last merge of one: 1/4 | the next sort, or the tree: 3/4
/// while lines are made      = resident rows: 1/2 at most | buckets and lines: the rest
/// ```
pub(crate) struct MemoryPlan {
    /// The steps of the job take this in turn.
    pub steps: usize,
    /// The rows of each table may stay in memory as columns if they take no more than this.
    pub columns: usize,
    /// The pool has given this up for an index.
    pub from_pool: usize,
    set_aside: Vec<Reservation>,
}

impl MemoryPlan {
    pub fn new(storage: &Storage) -> Self {
        Self { steps: storage.working(), columns: 0, from_pool: 0, set_aside: Vec::new() }
    }

    /// Takes `bytes` from the steps until the job ends, and gives their number back.
    pub fn set_aside(&mut self, storage: &Storage, bytes: usize) -> Result<usize> {
        self.set_aside.push(storage.reserve(bytes)?);
        self.steps -= bytes;
        Ok(bytes)
    }

    /// Takes on `bytes` that the pool has given up.
    pub fn grow(&mut self, bytes: usize) {
        self.steps += bytes;
    }

    pub fn set_aside_for_output(&mut self, storage: &Storage) -> Result<usize> {
        self.set_aside(storage, self.steps / 8)
    }

    /// Lets the rows of `tables` stay columns, if the `bytes` that the largest is likely to take leave room for the
    /// rest.
    pub fn set_aside_for_columns(&mut self, storage: &Storage, tables: usize, bytes: u64) -> Result<()> {
        let room = (self.steps / 2 / tables).min(MOST_FOR_COLUMNS);
        if bytes <= room as u64 {
            // The estimate may be low, and what is not used is not taken.
            self.columns = room.min((4 * bytes as usize).max(self.steps / 16));
            self.set_aside(storage, tables * self.columns)?;
        }
        Ok(())
    }

    pub fn for_reading(&self, threads: usize) -> usize {
        (self.steps / 4).min(MOST_FOR_READING.saturating_mul(threads.max(2)))
    }

    /// What each of so many `threads` has for lines that wait for their turn.
    pub fn for_lines(&self, threads: usize) -> usize {
        self.steps / 8 / threads
    }

    /// What an index and the rows that it needs may take beside keys of so many bytes.
    pub fn for_index(&self, key_bytes: usize) -> usize {
        (self.steps / 8 * 5 + self.from_pool).saturating_sub(key_bytes).max(LEAST_FOR_INDEX)
    }

    /// What the columns of a table may take that is to be indexed. Joining their chunks holds them twice.
    pub fn for_indexed_columns(&self) -> usize {
        (self.for_index(0) / 3).clamp(LEAST_FOR_INDEX, MOST_FOR_COLUMNS).max(self.columns)
    }

    /// What a step has that sorts or searches, while another feeds it or takes its output.
    pub fn for_sort(&self) -> usize {
        self.steps / 4 * 3
    }

    /// What that other step has, such as the last merge of an earlier sort.
    pub fn for_merge(&self) -> usize {
        self.steps / 4
    }

    /// What each of so many `trees` has that run side by side.
    pub fn for_tree(&self, trees: usize) -> usize {
        self.for_sort() / trees
    }

    /// What each of two sorts has that are open at once.
    pub fn for_one_of_two(&self) -> usize {
        self.steps / 2
    }

    /// What the sorts have to which records are dealt. Unpacking them takes the rest.
    pub fn for_dealing(&self) -> usize {
        self.steps / 8 * 7
    }

    /// What one state may take that grows while a table is read.
    pub fn for_intake(&self) -> usize {
        self.steps / 4
    }

    /// What may stay in memory through a step that works beside it.
    pub fn for_resident(&self) -> usize {
        self.steps / 2
    }

    /// What may stay beside any step, even one that has been given all the rest.
    pub fn for_small_tables(&self) -> usize {
        self.steps / 16
    }

    pub fn for_keys(&self) -> usize {
        self.for_intake() + self.from_pool
    }
}
