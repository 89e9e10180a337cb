//! Scratch in RAM, for designs that make too many transfers to wait for a file on each.

use std::io;
use std::sync::Mutex;

use slabtree_storage::backend::Backend;

use crate::pipeline::lock;

#[derive(Default)]
pub struct Ram(Mutex<Vec<u8>>);

impl Backend for Ram {
    fn grow(&self, old: u64, new: u64) -> io::Result<()> {
        let mut bytes = lock(&self.0);
        bytes.try_reserve_exact((new - old) as usize)?;
        bytes.resize(new as usize, 0);
        Ok(())
    }

    fn read(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        bytes.copy_from_slice(&lock(&self.0)[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        lock(&self.0)[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }
}
