//! An array of words in scratch blocks, paged through a cache that evicts the least recently used.

use std::collections::BTreeMap;

use slabtree_storage::{Page, Storage};

use crate::error::Result;

const HEADER_WORDS: usize = Page::HEADER / 4;

#[derive(Clone, Default)]
struct Block {
    /// `None` until it is first evicted dirty. Till then it is all zeros, and costs no read.
    page: Option<Page>,
    /// Empty unless it is in the cache.
    words: Vec<u32>,
    is_dirty: bool,
    last_use: u64,
}

/// The cache has all of its memory for blocks; the table that finds them is free.
pub struct Paged {
    storage: Storage,
    blocks: Vec<Block>,
    /// The blocks in the cache, by their last use.
    cached: BTreeMap<u64, usize>,
    capacity: usize,
    clock: u64,
}

impl Paged {
    /// An array with a cache of so many bytes.
    pub fn new(storage: &Storage, memory: usize) -> Self {
        let capacity = memory / storage.block();
        Self { storage: storage.clone(), blocks: Vec::new(), cached: BTreeMap::new(), capacity, clock: 1 }
    }

    pub fn words_per_block(&self) -> usize {
        self.storage.block() / 4 - HEADER_WORDS
    }

    pub fn read(&mut self, mut address: usize, mut words: &mut [u32]) -> Result<()> {
        while !words.is_empty() {
            let held = self.reach(address, words.len(), false)?;
            let (now, later) = words.split_at_mut(held.len());
            now.copy_from_slice(held);
            address += now.len();
            words = later;
        }
        Ok(())
    }

    pub fn words<const N: usize>(&mut self, address: usize) -> Result<[u32; N]> {
        let mut words = [0; N];
        self.read(address, &mut words).map(|()| words)
    }

    pub fn write(&mut self, mut address: usize, mut words: &[u32]) -> Result<()> {
        while !words.is_empty() {
            let held = self.reach(address, words.len(), true)?;
            let (now, later) = words.split_at(held.len());
            held.copy_from_slice(now);
            address += now.len();
            words = later;
        }
        Ok(())
    }

    /// The words from `address` to the end of its block, but no more than `most`.
    fn reach(&mut self, address: usize, most: usize, is_written: bool) -> Result<&mut [u32]> {
        let number = address / self.words_per_block();
        let offset = address % self.words_per_block();
        if number >= self.blocks.len() {
            self.blocks.resize(number + 1, Block::default());
        }
        if self.blocks[number].last_use != self.clock {
            if self.cached.remove(&self.blocks[number].last_use).is_none() {
                self.load(number)?;
            }
            self.clock += 1;
            self.blocks[number].last_use = self.clock;
            self.cached.insert(self.clock, number);
        }
        let Block { words, is_dirty, .. } = &mut self.blocks[number];
        *is_dirty |= is_written;
        let rest = &mut words[HEADER_WORDS + offset..];
        let length = most.min(rest.len());
        Ok(&mut rest[..length])
    }

    /// Brings a block into the cache, in place of the oldest if that is full.
    fn load(&mut self, number: usize) -> Result<()> {
        if self.cached.len() == self.capacity
            && let Some((_, oldest)) = self.cached.pop_first()
        {
            let block = &mut self.blocks[oldest];
            let mut words = std::mem::take(&mut block.words);
            if std::mem::take(&mut block.is_dirty) {
                let page = block.page.map_or_else(|| Page::new(&self.storage), Ok)?;
                block.page.insert(page).write(&self.storage, bytemuck::cast_slice_mut(&mut words))?;
            }
        }
        let Block { page, words, .. } = &mut self.blocks[number];
        *words = vec![0; self.storage.block() / 4];
        Ok(page.map_or(Ok(()), |page| page.read(&self.storage, bytemuck::cast_slice_mut(words)))?)
    }
}

#[cfg(test)]
mod tests {
    use slabtree_storage::Settings;

    use super::*;

    #[test]
    fn contents_and_transfers_equal_those_of_a_naive_cache() {
        let storage =
            Storage::new(Settings { memory: Some(64 * 512), block: Some(512), ..Settings::default() }).unwrap();
        let mut paged = Paged::new(&storage, storage.memory());
        let mut rng = fastrand::Rng::with_seed(1);
        let mut twin = vec![0; 100 * paged.words_per_block()];
        let mut cached = Vec::<(usize, bool)>::new();
        let mut stored = [false; 100];
        let mut transfers = [0, 0];
        for step in 0..5_000 {
            let start = rng.usize(..twin.len() - 200);
            let is_write = rng.u8(..4) == 0;
            let mut words = vec![step; rng.usize(1..200)];
            let range = start..start + words.len();
            for block in start / paged.words_per_block()..range.end.div_ceil(paged.words_per_block()) {
                let hit = cached.iter().position(|held| held.0 == block).map(|place| cached.remove(place));
                transfers[0] += u64::from(hit.is_none() && stored[block]);
                cached.push((block, is_write || hit.is_some_and(|held| held.1)));
                if let Some((oldest, true)) = (cached.len() > 64).then(|| cached.remove(0)) {
                    stored[oldest] = true;
                    transfers[1] += 1;
                }
            }
            if is_write {
                paged.write(start, &words).unwrap();
                twin[range].fill(step);
            } else {
                paged.read(start, &mut words).unwrap();
                assert_eq!(words, twin[range]);
            }
        }
        assert_eq!([storage.usage().blocks_read, storage.usage().blocks_written], transfers);
    }
}
