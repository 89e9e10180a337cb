//! The blocks just ahead of the reader, which threads decode between two chunks.
//!
//! Chunks pass gates in row order, so a thread that decodes a block while it has a chunk holds up
//! all others. One that has no chunk holds up nobody.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, Weak};

use super::blocks::Block;
use crate::formats::typed::DecodeAhead;
use crate::pipeline::lock;

/// A block that the reader has not come to.
pub(super) struct Upcoming {
    /// Among the rows of the file that are read.
    pub first_row: u64,
    pub block: Weak<Block>,
    /// The most that it takes.
    pub bytes: usize,
}

#[derive(Default)]
pub(super) struct DecodeWindow {
    /// Those that may be decoded, in the order in which they are needed.
    jobs: Arc<Mutex<VecDeque<Weak<Block>>>>,
    /// In row order. The first `offered` of them have been among the jobs.
    upcoming: VecDeque<Upcoming>,
    offered: usize,
    offered_bytes: usize,
}

impl DecodeWindow {
    /// `blocks` follow all that it has.
    pub fn extend(&mut self, mut blocks: Vec<Upcoming>) {
        blocks.sort_by_key(|block| block.first_row);
        self.upcoming.extend(blocks);
    }

    /// Offers the blocks up to `row`, and at most `count` after it that take `bytes`. Says whether there is room for more.
    pub fn advance(&mut self, row: u64, count: usize, bytes: usize) -> bool {
        let mut jobs = lock(&self.jobs);
        while jobs.front().is_some_and(|block| block.strong_count() == 0) {
            jobs.pop_front();
        }
        while self.upcoming.front().is_some_and(|next| next.first_row <= row)
            && let Some(reached) = self.upcoming.pop_front()
        {
            if self.offered == 0 {
                jobs.push_back(reached.block);
            } else {
                self.offered -= 1;
                self.offered_bytes -= reached.bytes;
            }
        }
        while self.offered < count {
            let Some(next) = self.upcoming.get(self.offered) else { return self.offered_bytes < bytes };
            if self.offered_bytes.saturating_add(next.bytes) > bytes {
                break;
            }
            jobs.push_back(next.block.clone());
            self.offered += 1;
            self.offered_bytes += next.bytes;
        }
        false
    }

    pub fn decode_ahead(&self) -> DecodeAhead {
        let jobs = self.jobs.clone();
        Arc::new(move || {
            let next = || lock(&jobs).pop_front();
            std::iter::from_fn(next).filter_map(|block| block.upgrade()).for_each(|block| block.prepare());
        })
    }
}
