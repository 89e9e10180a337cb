//! What a job did.

use std::time::Duration;

/// The sizes and the block transfers of a job.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// How matches were found: `tree`, `index-intervals` or `index-queries`.
    pub plan: &'static str,
    /// Intervals given.
    pub intervals: u64,
    /// Queries given.
    pub queries: u64,
    /// Matches listed, counted or summed, up to `u64::MAX`. Where only the best match of a query
    /// is sought, the queries that have one. For a [`Tree`](crate::Tree), the calls of its callback.
    pub matches: u64,
    /// The model's M.
    pub memory_bytes: u64,
    /// The model's B.
    pub block_bytes: u64,
    /// The most children that a node of the external tree may have; 0 if it was not used.
    pub fan_out: u64,
    /// The levels above the deepest leaf of the external tree; 0 if it was not used.
    pub height: u32,
    /// Blocks read from scratch.
    pub blocks_read: u64,
    /// Blocks written to scratch.
    pub blocks_written: u64,
    /// The bytes of input files and pipes that were gone through. Rows that were read again count again.
    pub input_bytes: u64,
    /// The most scratch that was in use at once.
    pub peak_scratch_bytes: u64,
    /// How long threads were held up by transfers, added over all threads. It includes copying to and from the page
    /// cache.
    pub wait_time: Duration,
    /// Time and transfers by phase.
    pub phases: Vec<Phase>,
    /// Set if the backend could not work as it was asked to, and says why.
    pub notice: Option<String>,
}

/// One phase's part of [`Stats`]. A transfer belongs to the phase that wrote the block, or that
/// works on it; the clock runs for one phase at a time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Phase {
    /// Such as `time sort` or `tree`.
    pub name: &'static str,
    /// Wall time.
    pub time: Duration,
    /// The processor time that all threads of the process took meanwhile. It is zero on Windows.
    pub cpu_time: Duration,
    /// Blocks read from scratch.
    pub blocks_read: u64,
    /// Blocks written to scratch.
    pub blocks_written: u64,
}
