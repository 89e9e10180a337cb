//! An array of words in scratch blocks, paged through a cache that evicts the least recently used.

use slabtree_storage::{Page, Storage};

use crate::error::Result;

const HEADER_WORDS: usize = Page::HEADER / 4;

/// A place in the cache. Frames form a ring in order of use.
struct CacheFrame {
    /// Which block of the array it holds.
    block: usize,
    words: Vec<u32>,
    is_dirty: bool,
    older: usize,
    newer: usize,
}

#[derive(Clone, Copy, Default)]
struct PageEntry {
    /// `None` until it is first evicted dirty. Till then it is all zeros, and costs no read.
    page: Option<Page>,
    frame: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Read,
    Write,
}

/// The cache has all of M for blocks; the table that finds them is free.
pub struct Paged {
    storage: Storage,
    frames: Vec<CacheFrame>,
    capacity: usize,
    newest: usize,
    blocks: Vec<PageEntry>,
}

impl Paged {
    pub fn new(storage: &Storage) -> Self {
        let capacity = storage.memory() / storage.block();
        Self { storage: storage.clone(), frames: Vec::new(), capacity, newest: 0, blocks: Vec::new() }
    }

    pub fn words_per_block(&self) -> usize {
        self.storage.block() / 4 - HEADER_WORDS
    }

    pub fn read(&mut self, mut address: usize, mut words: &mut [u32]) -> Result<()> {
        while !words.is_empty() {
            let held = self.reach(address, words.len(), Access::Read)?;
            let (now, later) = words.split_at_mut(held.len());
            now.copy_from_slice(held);
            address += now.len();
            words = later;
        }
        Ok(())
    }

    pub fn write(&mut self, mut address: usize, mut words: &[u32]) -> Result<()> {
        while !words.is_empty() {
            let held = self.reach(address, words.len(), Access::Write)?;
            let (now, later) = words.split_at(held.len());
            held.copy_from_slice(now);
            address += now.len();
            words = later;
        }
        Ok(())
    }

    /// The words from `address` to the end of its block, but no more than `most`.
    fn reach(&mut self, address: usize, most: usize, access: Access) -> Result<&mut [u32]> {
        let block = address / self.words_per_block();
        let offset = address % self.words_per_block();
        if block >= self.blocks.len() {
            self.blocks.resize(block + 1, PageEntry::default());
        }
        let frame = match self.blocks[block].frame {
            Some(frame) => frame as usize,
            None => self.load(block)?,
        };
        self.touch(frame);
        let CacheFrame { words, is_dirty, .. } = &mut self.frames[frame];
        *is_dirty |= access == Access::Write;
        let rest = &mut words[HEADER_WORDS + offset..];
        let length = most.min(rest.len());
        Ok(&mut rest[..length])
    }

    /// Brings a block into an unused frame or else the oldest, and gives that frame.
    fn load(&mut self, block: usize) -> Result<usize> {
        let mut number = self.frames.len();
        if number < self.capacity {
            let words = vec![0; self.storage.block() / 4];
            self.frames.push(CacheFrame { block, words, is_dirty: false, older: number, newer: number });
        } else {
            number = self.frames[self.newest].newer;
            self.evict(number)?;
        }
        let frame = &mut self.frames[number];
        match self.blocks[block].page {
            Some(page) => page.read(&self.storage, bytemuck::cast_slice_mut(&mut frame.words))?,
            None => frame.words.fill(0),
        }
        frame.block = block;
        self.blocks[block].frame = Some(number as u32);
        Ok(number)
    }

    fn evict(&mut self, number: usize) -> Result<()> {
        let frame = &mut self.frames[number];
        let block = &mut self.blocks[frame.block];
        block.frame = None;
        if std::mem::take(&mut frame.is_dirty) {
            let page = block.page.map_or_else(|| Page::new(&self.storage), Ok)?;
            block.page = Some(page);
            page.write(&self.storage, bytemuck::cast_slice_mut(&mut frame.words))?;
        }
        Ok(())
    }

    /// Makes a frame the newest. A frame that is not in the ring yet is its own neighbour.
    fn touch(&mut self, frame: usize) {
        if frame != self.newest {
            self.chain(self.frames[frame].older, self.frames[frame].newer);
            self.chain(frame, self.frames[self.newest].newer);
            self.chain(self.newest, frame);
            self.newest = frame;
        }
    }

    fn chain(&mut self, older: usize, newer: usize) {
        self.frames[older].newer = newer;
        self.frames[newer].older = older;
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
        let mut paged = Paged::new(&storage);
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
