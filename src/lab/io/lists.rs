//! Lists of segments in paged memory. Each is an array that doubles, so a scan reads few blocks.

use super::paged::Paged;
use crate::error::{Error, Result};

/// A list's head: the address of its entries, the words in use, and the words it has room for.
pub const HEAD_WORDS: usize = 3;

/// The first word of an entry is its last moment. All entries of one list are
/// equally long.
pub struct PagedLists {
    pub memory: Paged,
    /// The first address that is not in use.
    end: usize,
    entries: Vec<u32>,
}

impl PagedLists {
    /// The addresses below `reserved` are the caller's, and the heads lie among them.
    pub fn new(memory: Paged, reserved: usize) -> Self {
        Self { memory, end: reserved, entries: Vec::new() }
    }

    /// Adds `entry` to the list whose head is at `head`.
    pub fn push(&mut self, head: usize, entry: &[u32], now: u32) -> Result<()> {
        let fields = self.memory.words::<HEAD_WORDS>(head)?;
        let [mut address, mut used, mut room] = fields.map(|field| field as usize);
        // A full list first drops what has expired, and moves only if it is still half full.
        if used == room {
            self.load(fields, entry.len(), now)?;
            used = self.entries.len();
            if 2 * used >= room {
                room = (2 * room).max(entry.len());
                address = self.allocate(room)?;
            }
            self.memory.write(address, &self.entries)?;
        }
        self.memory.write(address + used, entry)?;
        self.memory.write(head, &[address, used + entry.len(), room].map(|field| field as u32))
    }

    /// The live entries of a list, of `width` words each. The others are dropped from it.
    pub fn scan(&mut self, head: usize, width: usize, now: u32) -> Result<std::slice::ChunksExact<'_, u32>> {
        let fields = self.memory.words::<HEAD_WORDS>(head)?;
        self.load(fields, width, now)?;
        if self.entries.len() < fields[1] as usize {
            self.memory.write(fields[0] as usize, &self.entries)?;
            self.memory.write(head + 1, &[self.entries.len() as u32])?;
        }
        Ok(self.entries.chunks_exact(width))
    }

    fn load(&mut self, [address, used, _]: [u32; HEAD_WORDS], width: usize, now: u32) -> Result<()> {
        self.entries.resize(used as usize, 0);
        self.memory.read(address as usize, &mut self.entries)?;
        let mut kept = 0;
        for start in (0..used as usize).step_by(width) {
            if self.entries[start] >= now {
                self.entries.copy_within(start..start + width, kept);
                kept += width;
            }
        }
        self.entries.truncate(kept);
        Ok(())
    }

    /// Room that lies in as few blocks as it can.
    fn allocate(&mut self, words: usize) -> Result<usize> {
        let block = self.memory.words_per_block();
        let address = if self.end % block + words > block { self.end.next_multiple_of(block) } else { self.end };
        self.end = address + words;
        match u32::try_from(self.end) {
            Ok(_) => Ok(address),
            Err(_) => Err(Error::Input("a baseline has outgrown its 16 GiB; use fewer rows or less stretch".into())),
        }
    }
}
