//! The names of keys in order of number: a list in which each is its length, a `u32`, and its bytes.

use slabtree_storage::{List, Reader, Storage, Writer};

use crate::error::Result;

pub(super) fn push(names: &mut Writer, name: &[u8]) -> Result<()> {
    names.push(&(name.len() as u32))?;
    Ok(names.write(name)?)
}

/// Reads such a list, and frees it.
pub(crate) struct KeyNames {
    reader: Reader,
    name: Vec<u8>,
    read: u64,
}

impl KeyNames {
    pub fn new(storage: &Storage, names: List) -> Self {
        Self { reader: Reader::consume(storage, names), name: Vec::new(), read: 0 }
    }

    /// The name of `key`, which is no less than the last that was asked for.
    #[inline]
    pub fn get(&mut self, key: u64) -> Result<&[u8]> {
        while self.read <= key {
            self.name.resize(self.reader.pull::<u32>()?.unwrap_or(0) as usize, 0);
            self.reader.read(&mut self.name)?;
            self.read += 1;
        }
        Ok(&self.name)
    }
}
