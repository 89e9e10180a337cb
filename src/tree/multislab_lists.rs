//! The segments that a node keeps: a list for each multislab, or a leaf's one list.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::{List, Reader, Storage, Writer};

use super::record::{Mode, SegmentOf};
use crate::error::Result;

/// The first and the last of a run of slabs.
pub(super) type Multislab = [u32; 2];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct ListEntry {
    multislab: Multislab,
    pub list: List,
}

/// A node's lists while its buffer is being emptied.
pub(super) struct MultislabLists<M: Mode> {
    /// The lists that are not empty, in order of multislab.
    entries: Vec<ListEntry>,
    /// The tails of all lists, in order of arrival. Segments that expire soon never leave memory.
    tails: Vec<SegmentOf<M>>,
    piece: Vec<SegmentOf<M>>,
}

impl<M: Mode> Default for MultislabLists<M> {
    fn default() -> Self {
        Self { entries: Vec::new(), tails: Vec::new(), piece: Vec::new() }
    }
}

impl<M: Mode> MultislabLists<M> {
    /// Starts on the node whose directory of lists is `stored`.
    pub fn open(&mut self, storage: &Storage, stored: List) -> Result<()> {
        self.entries = stored.take(storage)?;
        self.tails.clear();
        Ok(())
    }

    /// Writes the tails out, and gives the new directory.
    pub fn close(&mut self, storage: &Storage, multislab: &dyn Fn(&SegmentOf<M>) -> Multislab) -> Result<List> {
        self.write_tails(storage, multislab)?;
        Ok(List::of(storage, &self.entries)?)
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.tails.is_empty()
    }

    /// What a scan of everything costs, in bytes.
    pub fn weight(&self, storage: &Storage) -> u64 {
        let lists = self.entries.iter().map(|entry| entry.list.bytes() + storage.block() as u64);
        lists.sum::<u64>() + size_of_val(&self.tails[..]) as u64
    }

    /// Shows `probe` the tails and the lists that are `stabbed`, and drops from them what has expired
    /// by `clock`. So every segment that is read is either reported or read for the last time.
    pub fn scan(
        &mut self,
        storage: &Storage,
        stabbed: impl Fn(Multislab) -> bool,
        clock: M::T,
        probe: &mut dyn FnMut(&[SegmentOf<M>]) -> Result<()>,
    ) -> Result<()> {
        let most = storage.block().div_ceil(size_of::<SegmentOf<M>>());
        for entry in self.entries.iter_mut().filter(|entry| stabbed(entry.multislab)) {
            let open = if M::EXPIRES { Reader::consume } else { Reader::new };
            let mut reader = open(storage, entry.list);
            let mut survivors = Writer::new(storage);
            while reader.remaining() > 0 {
                self.piece.clear();
                reader.fill(&mut self.piece, most)?;
                probe(&self.piece)?;
                if M::EXPIRES {
                    self.piece.retain(|segment| segment.last_moment() >= clock);
                    survivors.write(bytemuck::cast_slice(&self.piece))?;
                }
            }
            if M::EXPIRES {
                entry.list = survivors.finish()?;
            }
        }
        self.entries.retain(|entry| !entry.list.is_empty());
        probe(&self.tails)
    }

    /// Adds those of `segments` that outlive `clock`, holding no more than `most` in memory.
    pub fn keep(
        &mut self,
        storage: &Storage,
        segments: &[SegmentOf<M>],
        clock: M::T,
        most: usize,
        multislab: &dyn Fn(&SegmentOf<M>) -> Multislab,
    ) -> Result<()> {
        if M::EXPIRES {
            self.tails.retain(|segment| segment.last_moment() >= clock);
        }
        for segments in segments.chunks(most) {
            if self.tails.len() + segments.len() > most {
                self.write_tails(storage, multislab)?;
            }
            if M::EXPIRES {
                self.tails.extend(segments.iter().filter(|segment| segment.last_moment() >= clock));
            } else {
                self.tails.extend_from_slice(segments);
            }
        }
        Ok(())
    }

    fn write_tails(&mut self, storage: &Storage, multislab: &dyn Fn(&SegmentOf<M>) -> Multislab) -> Result<()> {
        // A leaf's one list stays in order of arrival, which splitting the leaf relies on. Long
        // segments are cut to their multislab, so their ends sort them by list.
        if !self.tails.is_sorted_by_key(multislab) {
            self.tails.sort_unstable_by_key(|segment| (segment.lo, segment.hi));
        }
        let known = self.entries.len();
        for group in self.tails.chunk_by(|a, b| multislab(a) == multislab(b)) {
            let multislab = multislab(&group[0]);
            match self.entries[..known].binary_search_by_key(&multislab, |entry| entry.multislab) {
                Ok(index) => self.entries[index].list = self.entries[index].list.extended(storage, group)?,
                Err(_) => self.entries.push(ListEntry { multislab, list: List::of(storage, group)? }),
            }
        }
        sort_entries(&mut self.entries);
        self.tails.clear();
        Ok(())
    }
}

fn sort_entries(entries: &mut [ListEntry]) {
    entries.sort_unstable_by_key(|entry| entry.multislab);
}
