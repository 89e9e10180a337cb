//! The record of a bucket: a row and a value in as few bytes as they need, and perhaps a text.
//!
//! ```text
//! value         row | value
//! short text    row | value | length: u8 | text
//! long text     row | value | 255 | length: u32 | text
//! ```
//!
//! Numbers are little-endian. Only the low bytes of the row are kept, as its bucket knows the others.
//! Records are written and read in moves of fixed size that reach past their ends.

use slabtree_storage::{Reader, Writer};

use crate::columns::{PADDING, PaddedText};
use crate::error::Result;

/// A row, a value and the length of a text take no more than this.
pub(super) const HEAD: usize = 32;
/// In place of a text's length: it follows as a `u32`.
const LONG: u8 = u8::MAX;

#[derive(Clone, Copy)]
pub(crate) struct ResultRecord<'a> {
    pub row: u64,
    pub value: u128,
    pub text: PaddedText<'a>,
}

/// What a record has besides its row.
#[derive(Clone, Copy)]
pub(super) struct Payload {
    pub value_bits: u32,
    pub has_text: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct RecordLayout {
    row_bytes: usize,
    value_bytes: usize,
    row_mask: u64,
    value_mask: u128,
    pub has_text: bool,
}

impl RecordLayout {
    /// Only the low `row_bits` of a row are kept; its bucket knows the others.
    pub fn new(row_bits: u32, payload: Payload) -> Self {
        let row_bytes = row_bits.max(1).div_ceil(8) as usize;
        let value_bytes = payload.value_bits.div_ceil(8) as usize;
        Self {
            row_bytes,
            value_bytes,
            row_mask: u64::MAX >> (64 - 8 * row_bytes),
            value_mask: u128::MAX.unbounded_shr(128 - 8 * value_bytes as u32),
            has_text: payload.has_text,
        }
    }

    /// Puts a record's row and value at the start of `room`, and gives their length.
    #[inline(always)]
    fn put(&self, room: &mut [u8], row: u64, value: u128) -> usize {
        room[..8].copy_from_slice(&row.to_le_bytes());
        room[self.row_bytes.min(8)..][..16].copy_from_slice(&value.to_le_bytes());
        self.fixed_bytes()
    }

    #[inline(always)]
    fn fixed_bytes(&self) -> usize {
        (self.row_bytes + self.value_bytes).min(24)
    }

    #[inline(always)]
    pub fn write(&self, writer: &mut Writer, row: u64, value: u128) -> Result<()> {
        Ok(writer.write_with::<HEAD>(
            #[inline(always)]
            |room| self.put(room, row, value),
        )?)
    }

    #[inline(always)]
    pub fn write_with_text(&self, writer: &mut Writer, row: u64, value: u128, text: PaddedText<'_>) -> Result<()> {
        if text.len > PADDING {
            return self.write_long(writer, row, value, text.bytes());
        }
        Ok(writer.write_with::<{ HEAD + PADDING }>(
            #[inline(always)]
            |room| {
                let length = self.put(room, row, value);
                room[length] = text.len as u8;
                text.copy_to(&mut room[length + 1..]);
                length + 1 + text.len
            },
        )?)
    }

    #[inline(never)]
    fn write_long(&self, writer: &mut Writer, row: u64, value: u128, text: &[u8]) -> Result<()> {
        self.write(writer, row, value)?;
        if text.len() < usize::from(LONG) {
            writer.push(&(text.len() as u8))?;
        } else {
            writer.push(&LONG)?;
            writer.push(&(text.len() as u32))?;
        }
        Ok(writer.write(text)?)
    }

    /// The record at `offset`, and where it ends. There must be [`HEAD`] bytes there, but its text may
    /// reach beyond `padded`.
    #[inline(always)]
    pub fn read<'a>(&self, padded: &'a [u8], offset: usize, first_row: u64) -> (ResultRecord<'a>, usize) {
        let head = &padded[offset..offset + HEAD];
        let row = bytemuck::pod_read_unaligned::<u64>(&head[..8]).to_le() & self.row_mask | first_row & !self.row_mask;
        let value =
            bytemuck::pod_read_unaligned::<u128>(&head[self.row_bytes.min(8)..][..16]).to_le() & self.value_mask;
        let length = self.fixed_bytes();
        if !self.has_text {
            return (ResultRecord { row, value, text: PaddedText::default() }, offset + length);
        }
        let (start, len) = match head[length] {
            LONG => (offset + length + 5, bytemuck::pod_read_unaligned::<u32>(&head[length + 1..][..4]) as usize),
            short => (offset + length + 1, short.into()),
        };
        (ResultRecord { row, value, text: PaddedText { padded: &padded[start..], len } }, start + len)
    }

    /// Takes the next record from `reader`, whichever blocks it lies in, and keeps it in `buffer`.
    pub fn pull<'a>(&self, reader: &mut Reader, buffer: &'a mut Vec<u8>, first_row: u64) -> Result<ResultRecord<'a>> {
        buffer.resize(HEAD, 0);
        let mut held = reader.read(&mut buffer[..self.fixed_bytes() + usize::from(self.has_text)])?;
        if self.has_text && buffer[held - 1] == LONG {
            held += reader.read(&mut buffer[held..held + 4])?;
        }
        let end = self.read(buffer, 0, first_row).1;
        buffer.resize(end + PADDING, 0);
        reader.read(&mut buffer[held..end])?;
        Ok(self.read(buffer, 0, first_row).0)
    }
}
