//! The lines above the first feature of a genomic file, kept for an output of the same format.

use slabtree_storage::{List, Reader, Storage};

use super::charset::repaired;
use super::dialect::ends_line;
use crate::error::Result;

/// More than this goes to scratch: a VCF header has a line for each of perhaps a million contigs.
const MOST_IN_MEMORY: usize = 128 << 10;

/// Lines in UTF-8, each ended by LF: first those of `spilled`, then those of `recent`.
#[derive(Default)]
pub(crate) struct HeaderLines {
    spilled: List,
    recent: Vec<u8>,
}

impl HeaderLines {
    /// Adds those of `lines` that are not blank.
    pub(super) fn extend(&mut self, lines: &[u8], storage: &Storage) -> Result<()> {
        for line in repaired(lines).split(|&byte| ends_line(byte)).filter(|line| !line.trim_ascii().is_empty()) {
            self.recent.extend_from_slice(line);
            self.recent.push(b'\n');
        }
        if self.recent.len() > MOST_IN_MEMORY {
            self.spilled = self.spilled.extended(storage, &std::mem::take(&mut self.recent))?;
        }
        Ok(())
    }

    /// Gives `write` all the text, in parts that may end anywhere.
    pub fn write_to(self, storage: &Storage, mut write: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut reader = Reader::consume(storage, self.spilled);
        while reader.remaining() > 0 {
            let mut part = Vec::new();
            reader.fill(&mut part, MOST_IN_MEMORY)?;
            write(&part)?;
        }
        write(&self.recent)
    }
}
