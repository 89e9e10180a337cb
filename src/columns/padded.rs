//! Short texts that are copied in moves of fixed size, which are much cheaper than those of any size.

use slabtree_storage::system::prefetch;

/// Buffers of texts and records end with this many spare bytes, so that such a move stays inside.
pub(crate) const PADDING: usize = 128;

/// For each length, the mask of so many low bytes. Looking it up costs less than a shift of 128 bits.
const LOW_BYTES: [u128; 16] = {
    let mut masks = [0; 16];
    let mut length = 1;
    while length < masks.len() {
        masks[length] = masks[length - 1] << 8 | 0xff;
        length += 1;
    }
    masks
};

/// A text, and whatever follows it in its buffer.
#[derive(Clone, Copy, Default)]
pub(crate) struct PaddedText<'a> {
    pub padded: &'a [u8],
    pub len: usize,
}

impl<'a> PaddedText<'a> {
    pub fn whole(bytes: &'a [u8]) -> Self {
        Self { padded: bytes, len: bytes.len() }
    }

    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        &self.padded[..self.len]
    }

    /// Its bytes as a little-endian number, if there are fewer than 16.
    #[inline(always)]
    pub fn to_number(self) -> u128 {
        match self.padded.first_chunk() {
            Some(bytes) => u128::from_le_bytes(*bytes) & LOW_BYTES[self.len % 16],
            None => self.bytes().iter().rev().fold(0, |number, &byte| number << 8 | u128::from(byte)),
        }
    }

    /// Asks for the cache lines that a copy will read first.
    #[inline(always)]
    pub fn prefetch(self) {
        prefetch(self.padded, 0);
        prefetch(self.padded, if self.len <= 32 { 31 } else { 63 });
        if self.len > 64 {
            prefetch(self.padded, 127);
        }
    }

    /// Shows `copy` the text in pieces, each with its offset. A short one comes in pieces of fixed
    /// length, with what follows it. They add to each other, since the compiler would make one call of
    /// any length out of alternatives.
    #[inline(always)]
    fn widened(self, mut copy: impl FnMut(usize, &[u8])) {
        let Some(window) = self.padded.first_chunk::<PADDING>().filter(|_| self.len <= PADDING) else {
            return copy(0, self.bytes());
        };
        copy(0, &window[..32]);
        if self.len > 32 {
            copy(32, &window[32..64]);
            if self.len > 64 {
                copy(64, &window[64..]);
            }
        }
    }

    /// Copies it to the start of `out`, of which up to [`PADDING`] bytes may be overwritten.
    #[inline(always)]
    pub fn copy_to(self, out: &mut [u8]) {
        self.widened(
            #[inline(always)]
            |offset, bytes| out[offset..][..bytes.len()].copy_from_slice(bytes),
        );
    }

    /// Like [`copy_to`](Self::copy_to), with `separator` after it. Gives what is left of `out`.
    #[inline(always)]
    pub fn copy_before(self, separator: u8, out: &mut [u8]) -> &mut [u8] {
        self.copy_to(out);
        out[self.len] = separator;
        &mut out[self.len + 1..]
    }

    #[inline(always)]
    pub fn append_to(self, out: &mut Vec<u8>) {
        let end = out.len() + self.len;
        self.widened(
            #[inline(always)]
            |_, bytes| out.extend_from_slice(bytes),
        );
        out.truncate(end);
    }
}
