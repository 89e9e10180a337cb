//! Blocks that stay in the model's memory, so that a small job touches no scratch. Lists are read
//! and written in them directly, with no copy.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::{Arc, Mutex};

use memmap2::{MmapMut, MmapRaw};

use crate::lock::lock;
use crate::system::HUGE_PAGE;

/// How many slabs are made before they are needed.
const AHEAD: usize = 2;
const PAGE: usize = 4096;
/// Marks in a block's count of users: its one user writes, and it is free once it has no users.
const WRITTEN: u32 = 1 << 31;
const FREED: u32 = 1 << 30;

/// Resident blocks are given out first come, first served, and never evicted.
pub(crate) struct Pool {
    block: usize,
    blocks_per_slab: usize,
    state: Mutex<State>,
}

struct State {
    limit: usize,
    /// For each block that was ever given out; only these have been touched.
    users: Vec<u32>,
    free: Vec<usize>,
    slabs: Vec<MmapRaw>,
    /// Slabs that are being made ahead of need.
    coming: usize,
}

impl Pool {
    pub fn new(block: usize, limit: usize) -> Arc<Self> {
        let state = State { limit, users: Vec::new(), free: Vec::new(), slabs: Vec::new(), coming: 0 };
        Arc::new(Self { block, blocks_per_slab: (HUGE_PAGE / block).max(1), state: Mutex::new(state) })
    }

    /// A free block, or `None` when the pool is full or the system refuses more memory.
    pub fn allocate(&self) -> Option<usize> {
        let mut state = lock(&self.state);
        if let Some(block) = state.free.pop() {
            return Some(block);
        }
        let touched = state.users.len();
        if touched == state.limit {
            return None;
        }
        if touched == state.slabs.len() * self.blocks_per_slab {
            // A huge page is resident as a whole, and clearing one would slow a small job down.
            let slab = self.new_slab(!state.slabs.is_empty() && touched + self.blocks_per_slab <= state.limit)?;
            state.slabs.push(slab.into());
        }
        state.users.push(0);
        Some(touched)
    }

    fn new_slab(&self, is_huge: bool) -> Option<MmapMut> {
        let slab = MmapMut::map_anon(self.blocks_per_slab * self.block).ok()?;
        if is_huge && slab.len() >= HUGE_PAGE {
            #[cfg(target_os = "linux")]
            let _ = slab.advise(memmap2::Advice::HugePage);
        }
        Some(slab)
    }

    /// Adds a slab whose pages are there, if the pool is growing and is far from full.
    pub fn grow_ahead(&self) {
        if self.block > HUGE_PAGE {
            return;
        }
        let slabs = |blocks: usize| blocks / self.blocks_per_slab;
        let mut state = lock(&self.state);
        let used = slabs(state.users.len());
        let made = state.slabs.len() + state.coming;
        if used < AHEAD || !state.free.is_empty() || made > used + AHEAD || made + 2 * AHEAD > slabs(state.limit) {
            return;
        }
        state.coming += 1;
        drop(state);
        let mut slab = self.new_slab(true);
        slab.iter_mut().flat_map(|slab| slab.iter_mut().step_by(PAGE)).for_each(|byte| *byte = 1);
        let mut state = lock(&self.state);
        state.coming -= 1;
        if state.slabs.len() < slabs(state.limit) {
            state.slabs.extend(slab.map(MmapRaw::from));
        }
    }

    /// The block is given out again only when its frames are gone.
    pub fn free(&self, block: usize) {
        let mut state = lock(&self.state);
        if state.users[block] == 0 { state.free.push(block) } else { state.users[block] |= FREED }
    }

    /// Frees all blocks that have no frame.
    pub fn clear(&self) {
        let mut state = lock(&self.state);
        state.free = (0..state.users.len()).rev().filter(|&block| state.users[block] == 0).collect();
    }

    /// Lowers the limit towards `blocks`, as far as the pool has not grown, and says by how many.
    pub fn shrink_to(&self, blocks: usize) -> usize {
        let mut state = lock(&self.state);
        let limit = blocks.max(state.slabs.len() * self.blocks_per_slab).min(state.limit);
        std::mem::replace(&mut state.limit, limit) - limit
    }

    /// The block, to be written. `None` if it is in use.
    pub fn frame(self: &Arc<Self>, block: usize) -> Option<Frame> {
        self.lend(block, |users| (users == 0).then_some(WRITTEN + 1))
    }

    /// The first bytes of the block, to be read. `None` if it is being written.
    pub fn view(self: &Arc<Self>, block: usize, length: usize) -> Option<View> {
        self.lend(block, |users| (users < FREED - 1).then(|| users + 1)).map(|frame| View::new(frame, length))
    }

    fn lend(self: &Arc<Self>, block: usize, admit: impl Fn(u32) -> Option<u32>) -> Option<Frame> {
        let mut state = lock(&self.state);
        state.users[block] = admit(state.users[block])?;
        let slab = state.slabs[block / self.blocks_per_slab].as_mut_ptr();
        let start = NonNull::new(slab.wrapping_add(block % self.blocks_per_slab * self.block))?;
        Some(Frame { bytes: NonNull::slice_from_raw_parts(start, self.block), lender: Some((Arc::clone(self), block)) })
    }

    fn take_back(&self, block: usize) {
        let mut state = lock(&self.state);
        state.users[block] = (state.users[block] & !WRITTEN) - 1;
        if state.users[block] == FREED {
            state.users[block] = 0;
            state.free.push(block);
        }
    }
}

/// The memory of one block: the pool's, or without a lender its own. Both kinds are one pointer, so
/// that no record has to ask which it is.
pub(crate) struct Frame {
    bytes: NonNull<[u8]>,
    lender: Option<(Arc<Pool>, usize)>,
}

// SAFETY: a frame is a `Box<[u8]>`, or a borrow that the pool's lock has granted.
unsafe impl Send for Frame {}
// SAFETY: a shared frame can only be read.
unsafe impl Sync for Frame {}

impl Frame {
    /// Zeros, outside the pool.
    pub fn new(length: usize) -> Self {
        Self { bytes: Box::leak(vec![0; length].into_boxed_slice()).into(), lender: None }
    }

    /// Goes back to the pool, or is kept as the `spare`.
    pub fn retire(self, spare: &mut Option<Self>) {
        if self.lender.is_none() && !self.is_empty() {
            *spare = Some(self);
        }
    }
}

impl Default for Frame {
    fn default() -> Self {
        Self::new(0)
    }
}

impl Deref for Frame {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        // SAFETY: the frame keeps its memory alive, and no other frame of it is written.
        unsafe { self.bytes.as_ref() }
    }
}

impl DerefMut for Frame {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: a frame that shares its memory with others never leaves its `View`.
        unsafe { self.bytes.as_mut() }
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        match &self.lender {
            Some((pool, block)) => pool.take_back(*block),
            // SAFETY: this is the box that `new` leaked.
            None => drop(unsafe { Box::from_raw(self.bytes.as_ptr()) }),
        }
    }
}

/// The first bytes of a frame, which can only be read.
#[derive(Default)]
pub(crate) struct View {
    frame: Frame,
    length: usize,
}

impl View {
    pub fn new(frame: Frame, length: usize) -> Self {
        Self { length: length.min(frame.len()), frame }
    }

    pub fn retire(self, spare: &mut Option<Frame>) {
        self.frame.retire(spare);
    }
}

impl Deref for View {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        // SAFETY: `new` has made sure that the frame is as long.
        unsafe { self.frame.get_unchecked(..self.length) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_has_readers_or_one_writer() {
        let pool = Pool::new(512, 1);
        let block = pool.allocate().unwrap();
        let mut frame = pool.frame(block).unwrap();
        frame[..3].copy_from_slice(b"abc");
        assert!(pool.frame(block).is_none() && pool.view(block, 3).is_none());
        drop(frame);
        let views = [pool.view(block, 3).unwrap(), pool.view(block, 2).unwrap()];
        assert_eq!([&*views[0], &*views[1]], [&b"abc"[..], b"ab"]);
        assert!(pool.frame(block).is_none());
        let mut spare = None;
        views.into_iter().for_each(|view| view.retire(&mut spare));
        assert!(spare.is_none() && pool.frame(block).is_some());
    }

    #[test]
    fn a_freed_block_comes_back_after_its_last_reader() {
        let pool = Pool::new(512, 1);
        let block = pool.allocate().unwrap();
        let [first, second] = [(); 2].map(|()| pool.view(block, 1).unwrap());
        pool.free(block);
        drop(first);
        assert_eq!(pool.allocate(), None);
        drop(second);
        assert_eq!([pool.allocate(), pool.allocate()], [Some(block), None]);
    }

    #[test]
    fn only_untouched_memory_is_given_up() {
        let pool = Pool::new(HUGE_PAGE / 4, 100);
        pool.allocate().unwrap();
        assert_eq!([pool.shrink_to(200), pool.shrink_to(90), pool.shrink_to(0)], [0, 10, 86]);
        assert_eq!(std::iter::from_fn(|| pool.allocate()).count(), 3);
    }

    #[test]
    fn growing_ahead_stays_near_the_need_and_within_the_limit() {
        let pool = Pool::new(HUGE_PAGE / 2, 21);
        let mut most_ahead = 0;
        for given in 0..21 {
            (0..5).for_each(|_| pool.grow_ahead());
            let ahead = lock(&pool.state).slabs.len() - usize::div_ceil(given, 2);
            assert!(ahead == 0 || given >= 2 * AHEAD, "a small job pays for nothing");
            most_ahead = most_ahead.max(ahead);
            assert_eq!(pool.allocate(), Some(given));
        }
        assert_eq!((most_ahead, pool.allocate(), lock(&pool.state).slabs.len()), (AHEAD + 1, None, 11));
    }
}
