//! BGZF: gzip in small members that state their own size, so that an index can point into the file.
//!
//! ```text
//! block = HEADER (16 bytes) | size of the block - 1 (u16) | deflate data | CRC-32 of the text (u32) | its length (u32)
//! file  = block* | CLOSING_BLOCK                                         all numbers are little-endian
//! ```
//!
//! A block depends on nothing but its own text, so any thread can make any block.

use std::io;

use flate2::{Compress, FlushCompress, Status};

/// The most text in a block. It leaves room for the frame even if the text is stored as it is.
pub(super) const BLOCK_TEXT: usize = 0xff00;

/// The header of a gzip member with one extra field, `BC`, up to that field's two bytes.
const HEADER: &[u8; 16] = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0";

/// The block without text, by which readers know that a file is whole.
pub(super) const CLOSING_BLOCK: &[u8; 28] = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";

/// Makes blocks. It keeps nothing from one to the next but its allocations.
pub(super) struct BlockCompressor(Compress);

impl BlockCompressor {
    pub fn new(level: u32) -> Self {
        Self(Compress::new(flate2::Compression::new(level), false))
    }

    /// Appends the blocks of `text` to `out`.
    pub fn compress(&mut self, text: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        for text in text.chunks(BLOCK_TEXT) {
            let start = out.len();
            out.extend_from_slice(HEADER);
            out.extend_from_slice(&[0; 2]);
            self.deflate(text, out)?;
            out.extend_from_slice(&crc32fast::hash(text).to_le_bytes());
            out.extend_from_slice(&(text.len() as u32).to_le_bytes());
            let size = (out.len() - start - 1) as u16;
            out[start + HEADER.len()..][..2].copy_from_slice(&size.to_le_bytes());
        }
        Ok(())
    }

    /// Appends `text` as one deflate stream that is at most five bytes longer.
    fn deflate(&mut self, text: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        const LAST_AND_STORED: u8 = 1;
        let start = out.len();
        // Room for the worst case, so that the stream always ends and leaves nothing pending.
        out.resize(start + text.len() + text.len() / 4 + 64, 0);
        self.0.reset();
        let status = self.0.compress(text, &mut out[start..], FlushCompress::Finish)?;
        let written = self.0.total_out() as usize;
        if status == Status::StreamEnd && written <= text.len() {
            out.truncate(start + written);
        } else {
            let length = text.len() as u16;
            out.truncate(start);
            out.push(LAST_AND_STORED);
            out.extend_from_slice(&length.to_le_bytes());
            out.extend_from_slice(&(!length).to_le_bytes());
            out.extend_from_slice(text);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn each_block_states_its_size_and_can_be_read_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut compressor = BlockCompressor::new(2);
        for length in [0, 1, BLOCK_TEXT, BLOCK_TEXT + 1, 3 * BLOCK_TEXT - 1] {
            for greatest_byte in [3, u8::MAX] {
                let text: Vec<u8> = (0..length).map(|_| random.u8(..=greatest_byte)).collect();
                let mut file = Vec::new();
                compressor.compress(&text, &mut file).unwrap();
                file.extend_from_slice(CLOSING_BLOCK);

                let mut read = Vec::new();
                let mut rest = &file[..];
                while !rest.is_empty() {
                    assert!(rest.starts_with(HEADER));
                    let size = usize::from(u16::from_le_bytes([rest[16], rest[17]])) + 1;
                    flate2::read::GzDecoder::new(&rest[..size]).read_to_end(&mut read).unwrap();
                    rest = &rest[size..];
                }
                assert!(read == text, "{length} bytes up to {greatest_byte}");
            }
        }
    }
}
