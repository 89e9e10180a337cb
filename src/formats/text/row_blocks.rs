//! A plain file in blocks that end with a line, which any thread can read by position and look through.
//!
//! A truncated file is noticed as in a sequential read: the bytes just before a block are
//! remembered, and must still be there once it has been read.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::sync::Arc;

use slabtree_storage::backend::read_at;

use super::dialect::{Dialect, TextFormat};
use super::gff;
use super::stream::truncated;
use crate::pipeline::BlockSource;

/// The end of a block is looked for in so many of its last bytes.
const TAIL_BYTES: usize = 4 << 10;
/// So many bytes are enough to know a file again.
const LEAST_KNOWN: usize = 256;

pub(super) struct RowBlocks {
    file: Arc<File>,
    dialect: Dialect,
    /// Where the next block starts.
    position: u64,
    /// The bytes before that.
    before: Vec<u8>,
    /// Of the file, when it was opened.
    size: u64,
}

pub(super) struct BlockClaim {
    file: Arc<File>,
    dialect: Dialect,
    start: u64,
    length: usize,
    before: Vec<u8>,
    tail: Vec<u8>,
}

pub(super) struct RowBlock {
    pub bytes: Vec<u8>,
    /// The count of its lines, if it is all whole rows, given that it starts with one.
    pub lines: Option<u64>,
}

fn read(file: &File, start: u64, bytes: &mut [u8]) -> io::Result<()> {
    read_at(file, start, bytes)
        .map_err(|error| if error.kind() == ErrorKind::UnexpectedEof { truncated() } else { error })
}

/// The `length` bytes before `end`.
fn read_before(file: &File, end: u64, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    read(file, end - length as u64, &mut bytes).map(|()| bytes)
}

impl RowBlocks {
    /// Goes on where the sequential reads of `file` have stopped, the last of which gave `known`.
    pub fn new(file: Arc<File>, size: u64, dialect: Dialect, known: &[u8]) -> io::Result<Self> {
        let position = (&*file).stream_position()?;
        let before = if known.len() >= LEAST_KNOWN {
            known[known.len().saturating_sub(TAIL_BYTES)..].to_vec()
        } else {
            read_before(&file, position, position.min(LEAST_KNOWN as u64) as usize)?
        };
        Ok(Self { file, dialect, position, before, size })
    }

    /// Lets the sequential reads go on after the last block.
    pub fn hand_over(self) -> io::Result<()> {
        (&*self.file).seek(SeekFrom::Start(self.position)).map(drop)
    }

    fn claim_block(&mut self, size: usize) -> io::Result<BlockClaim> {
        let mut tail = read_before(&self.file, self.position + size as u64, size.min(TAIL_BYTES))?;
        let excess = memchr::memrchr(b'\n', &tail).map_or(0, |place| tail.len() - place - 1);
        tail.truncate(tail.len() - excess);
        let before = std::mem::replace(&mut self.before, tail.clone());
        let start = self.position;
        self.position += (size - excess) as u64;
        Ok(BlockClaim { file: self.file.clone(), dialect: self.dialect, start, length: size - excess, before, tail })
    }
}

impl BlockSource for RowBlocks {
    type Claim = io::Result<BlockClaim>;
    type Block = io::Result<RowBlock>;

    /// The end of the file is left to the sequential reads, which tell the last row and see it grow.
    fn claim(&mut self, size: usize) -> Option<Self::Claim> {
        (self.position + 2 * size as u64 <= self.size).then(|| self.claim_block(size))
    }

    fn load(claim: Self::Claim, mut bytes: Vec<u8>) -> Self::Block {
        let BlockClaim { file, dialect, start, length, before, tail } = claim?;
        bytes.reserve_exact(length.saturating_sub(bytes.len()));
        bytes.resize(length, 0);
        read(&file, start, &mut bytes)?;
        // The older bytes are checked last, so that they vouch for the read.
        if !bytes.ends_with(&tail) || read_before(&file, start, before.len())? != before {
            return Err(truncated());
        }
        let is_whole = bytes.ends_with(b"\n")
            && dialect.whole_rows(&bytes) == length
            && (dialect.format != TextFormat::Gff || gff::sequences_start(&bytes).is_none());
        Ok(RowBlock { lines: is_whole.then(|| dialect.count_lines(&bytes)), bytes })
    }
}
