//! The fan-out and the size of the leaves, from M and B.

use slabtree_storage::Storage;

use super::capacity::Capacity;
use super::multislab_lists::ListEntry;
use super::record::{Mode, SegmentOf};

/// Leaves are not made smaller than this just to have more of them.
const SMALL_LEAF_BYTES: u64 = 256 << 10;
/// How many sampled endpoints a leaf should get.
const SAMPLES_PER_LEAF: u64 = 128;

/// How large the leaves of the tree are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "files", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Leaves {
    /// Up to a memory-load of endpoints: the fast tree
    #[default]
    Memory,
    /// One block of endpoints: the tree of the theorem
    Block,
}

/// What one tree looks like and may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TreeShape {
    /// The most slabs of a node: the branching factor.
    pub fan_out: usize,
    /// In bytes. Trees that run side by side each have a part of M.
    pub memory: usize,
    pub leaves: Leaves,
    /// There are no more leaves than this just to have them small.
    pub most_small_leaves: u64,
    block: usize,
}

impl TreeShape {
    /// The shape of a tree that works in `memory` bytes.
    ///
    /// The fan-out is the greatest between √m/2 and √m at which the output blocks and the directory
    /// of lists leave most of `memory` to the buffer.
    pub fn new(storage: &Storage, memory: usize, leaves: Leaves) -> Self {
        let blocks = storage.memory() / storage.block();
        let block = storage.block();
        let with = |fan_out| Self { fan_out, memory, leaves, most_small_leaves: u64::MAX, block };
        let least = least_fan_out(blocks);
        let mut widest_first = (least..=blocks.isqrt()).rev().map(with);
        widest_first.find(|shape| 3 * shape.overhead() <= memory).unwrap_or(with(least))
    }

    /// The least memory in which a tree still works well.
    pub fn least_memory(storage: &Storage) -> usize {
        4 * Self::new(storage, 0, Leaves::Memory).overhead()
    }

    /// Two output blocks for each child, two blocks of the buffer, four for scanning a list and for
    /// answers, and the directory of lists with room to grow.
    pub fn overhead(self) -> usize {
        let blocks = 2 * self.fan_out + 6;
        let multislabs = self.fan_out * (self.fan_out + 1) / 2;
        blocks * self.block + 2 * multislabs * size_of::<ListEntry>()
    }

    /// What is left for records while the caller holds `held` bytes.
    pub(super) fn capacity<M: Mode>(self, held: usize) -> Capacity {
        Capacity::new::<M>(self.memory.saturating_sub(held + self.overhead()))
    }

    /// The segments that a leaf can have in memory.
    pub(super) fn memory_load<M: Mode>(self) -> u64 {
        let capacity = self.capacity::<M>(0);
        capacity.tails.max(capacity.segments) as u64
    }

    /// The most segments that a leaf is planned for. Those that expire are seldom all alive at once, and
    /// to count a second load costs less than one more level does.
    pub(super) fn leaf_segments<M: Mode>(self) -> u64 {
        self.memory_load::<M>()
            * if M::EXPIRES {
                4
            } else if M::COUNTERS {
                2
            } else {
                1
            }
    }

    /// How many leaves to have: as many as the least height allows, since small ones stay in cache.
    fn leaf_count<M: Mode>(self, segments: u64) -> u64 {
        let needed = segments.div_ceil(self.leaf_segments::<M>()).max(1);
        // The leaves of a full tree of the least height that has `needed`.
        let mut possible = self.fan_out as u64;
        while possible < needed {
            possible = possible.saturating_mul(self.fan_out as u64);
        }
        let small = SMALL_LEAF_BYTES.max(2 * self.block as u64) / size_of::<SegmentOf<M>>() as u64;
        (segments / small).min(self.most_small_leaves).clamp(needed, possible)
    }

    /// One in how many of `segments` has to give its endpoints for the base tree.
    pub fn sample_stride<M: Mode>(self, segments: u64) -> u64 {
        match self.leaves {
            Leaves::Memory => (2 * segments / self.leaf_count::<M>(segments) / SAMPLES_PER_LEAF).max(1),
            Leaves::Block => 1,
        }
    }

    /// How many of `endpoints`, taken from `segments`, go to one leaf.
    pub fn quota<M: Mode>(self, segments: u64, endpoints: u64) -> u64 {
        match self.leaves {
            Leaves::Memory => endpoints / self.leaf_count::<M>(segments) + 1,
            Leaves::Block => (2 * self.block / size_of::<SegmentOf<M>>()) as u64,
        }
    }
}

/// √m/2, rounded up.
fn least_fan_out(blocks: usize) -> usize {
    (blocks - 1).isqrt() / 2 + 1
}
