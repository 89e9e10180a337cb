//! Blocks of input that threads load between their tasks, so that whoever holds the source only picks them up.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};

use super::turns::Chores;
use super::workers::lock;

pub(crate) trait BlockSource: Send + 'static {
    type Claim;
    type Block: Send;

    /// Sets aside the next block of about `size` bytes, which should be quick. After a `None` it is not asked again.
    fn claim(&mut self, size: usize) -> Option<Self::Claim>;

    /// The block may take over `buffer`, whatever it holds.
    fn load(claim: Self::Claim, buffer: Vec<u8>) -> Self::Block;
}

enum BlockSlot<Block> {
    Loading,
    Loaded(Block),
    /// Its thread has panicked.
    Lost,
}

struct BlockQueue<Block> {
    slots: VecDeque<BlockSlot<Block>>,
    /// The number of the first slot.
    taken: usize,
    spare: Vec<Vec<u8>>,
    block_bytes: usize,
    /// Helpers load no more while there are so many slots.
    depth: usize,
}

struct Claims<S> {
    /// `None` once it has been given back.
    source: Option<S>,
    has_ended: bool,
}

/// Gives the blocks of a source in order. It has no thread: a block that no helper has loaded is
/// loaded when it is asked for.
pub(crate) struct Prefetch<S: BlockSource> {
    /// Is locked before `queue`.
    claims: Mutex<Claims<S>>,
    queue: Mutex<BlockQueue<S::Block>>,
    loaded: Condvar,
}

/// Fills a slot when it is dropped, even by a panic.
struct Loading<'a, S: BlockSource> {
    prefetch: &'a Prefetch<S>,
    number: usize,
    block: Option<S::Block>,
}

impl<S: BlockSource> Drop for Loading<'_, S> {
    fn drop(&mut self) {
        let mut queue = lock(&self.prefetch.queue);
        let place = self.number - queue.taken;
        queue.slots[place] = self.block.take().map_or(BlockSlot::Lost, BlockSlot::Loaded);
        self.prefetch.loaded.notify_all();
    }
}

impl<S: BlockSource> Prefetch<S> {
    pub fn new(source: S) -> Self {
        let queue = BlockQueue { slots: VecDeque::new(), taken: 0, spare: Vec::new(), block_bytes: 1, depth: 1 };
        let claims = Claims { source: Some(source), has_ended: false };
        Self { claims: Mutex::new(claims), queue: Mutex::new(queue), loaded: Condvar::new() }
    }

    /// Sets the size of the blocks that are claimed from now on.
    pub fn set_block_bytes(&self, bytes: usize) {
        lock(&self.queue).block_bytes = bytes;
    }

    /// Lets helpers keep so many blocks ready.
    pub fn set_depth(&self, blocks: usize) {
        lock(&self.queue).depth = blocks;
    }

    /// Keeps `buffer` for a later block.
    pub fn recycle(&self, buffer: Vec<u8>) {
        let mut queue = lock(&self.queue);
        if queue.spare.len() + queue.slots.len() < queue.depth {
            queue.spare.push(buffer);
        }
    }

    /// Loads one more block, unless there are `most` already or the source has ended.
    fn load_next(&self, most: impl FnOnce(&BlockQueue<S::Block>) -> usize) {
        let mut claims = lock(&self.claims);
        let queue = lock(&self.queue);
        if claims.has_ended || queue.slots.len() >= most(&queue) {
            return;
        }
        let size = queue.block_bytes;
        drop(queue);
        let Some(claim) = claims.source.as_mut().and_then(|source| source.claim(size)) else {
            claims.has_ended = true;
            return;
        };
        let mut queue = lock(&self.queue);
        let mut loading = Loading { prefetch: self, number: queue.taken + queue.slots.len(), block: None };
        queue.slots.push_back(BlockSlot::Loading);
        let buffer = queue.spare.pop().unwrap_or_default();
        drop(queue);
        drop(claims);
        loading.block = Some(S::load(claim, buffer));
    }

    /// The next block, or `None` at the end. Only one thread may call it at a time.
    pub fn take(&self) -> Option<S::Block> {
        if lock(&self.queue).slots.is_empty() {
            self.load_next(|_| 1);
        }
        let is_loading = |queue: &mut BlockQueue<S::Block>| matches!(queue.slots.front(), Some(BlockSlot::Loading));
        let mut queue = self.loaded.wait_while(lock(&self.queue), is_loading).unwrap_or_else(PoisonError::into_inner);
        let slot = queue.slots.pop_front()?;
        queue.taken += 1;
        match slot {
            BlockSlot::Loaded(block) => Some(block),
            BlockSlot::Loading | BlockSlot::Lost => panic!("the thread that loaded a block has panicked"),
        }
    }

    /// Ends the claims and gives the source back, once. Blocks that were claimed can still be taken.
    pub fn stop(&self) -> Option<S> {
        lock(&self.claims).source.take()
    }
}

impl<S: BlockSource> Chores for Prefetch<S> {
    fn help(&self) {
        self.load_next(|queue| queue.depth);
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;
    use std::thread;

    use super::*;

    impl BlockSource for Range<u32> {
        type Claim = u32;
        type Block = u32;

        fn claim(&mut self, _: usize) -> Option<u32> {
            self.next()
        }

        fn load(number: u32, _: Vec<u8>) -> u32 {
            (0..number % 4).for_each(|_| thread::yield_now());
            number
        }
    }

    #[test]
    fn blocks_come_in_order_and_few_are_ahead() {
        let prefetch = Prefetch::new(0..2000);
        prefetch.set_depth(3);
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..2000).for_each(|_| prefetch.help()));
            }
            for number in 0..1000 {
                assert_eq!(prefetch.take(), Some(number));
                assert!(lock(&prefetch.queue).slots.len() <= 3);
            }
        });
        let unclaimed = prefetch.stop().unwrap();
        assert!(std::iter::from_fn(|| prefetch.take()).chain(unclaimed).eq(1000..2000));
    }
}
