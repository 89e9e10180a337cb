//! Parquet's encodings of integers: bit packing, its hybrid with runs, and deltas.

use slabtree_storage::Word;

use crate::formats::arrow::kernels::push_varint;
use crate::vectorized::{extremes, vectorized};

/// So many values of any width fill whole bytes and half-words.
const PACK: usize = 32;
/// A block of deltas has four miniblocks.
const BLOCK: usize = 4 * PACK;
/// fastparquet misreads wider deltas, in silence. Indices are always narrower.
const WIDEST: u32 = 28;
/// Snappy takes about so many bytes for a run of equal numbers, apart from half a byte for each.
const RUN_BYTES: usize = 10;
/// The most values in one bit-packed run of indices.
const LONGEST_PACKED: usize = 15 * PACK;

pub(super) fn push_zigzag(value: i64, out: &mut Vec<u8>) {
    push_varint(((value << 1) ^ (value >> 63)) as u64, out);
}

/// Appends `values`, none of which has more than `width` bits, from the lowest bit up.
#[inline(always)]
fn pack(values: &[u32; PACK], width: u32, out: &mut Vec<u8>) {
    // Two values and the bits left over from a byte fit one word. Each word is stored whole, and partly overwritten.
    let mut bytes = [0; PACK * WIDEST as usize / 8 + size_of::<u64>()];
    let mut end = 0;
    let mut word = 0;
    let mut filled = 0;
    for &[first, second] in values.as_chunks().0 {
        word |= (u64::from(first) | u64::from(second) << width) << filled;
        filled += 2 * width;
        bytes[end..][..size_of::<u64>()].copy_from_slice(&word.to_le_bytes());
        end += filled as usize / 8;
        word >>= filled / 8 * 8;
        filled %= 8;
    }
    out.extend_from_slice(&bytes[..end]);
}

/// Integers of `width` bytes as `DELTA_BINARY_PACKED`, if all readers can decode that and it is smaller than plain.
pub(super) fn deltas(values: &[i64], width: usize) -> Option<Vec<u8>> {
    // Readers disagree on differences that overflow. A few values do not make up for the padding.
    let (least, greatest) = extremes(values)?;
    if greatest.abs_diff(least) >> (8 * width - 2) != 0 || values.len() < PACK {
        return None;
    }
    let mut out = Vec::with_capacity(values.len() * size_of::<u32>());
    push_varint(BLOCK as u64, &mut out);
    push_varint((BLOCK / PACK) as u64, &mut out);
    push_varint(values.len() as u64, &mut out);
    push_zigzag(values[0], &mut out);
    let changes = vectorized(
        #[inline(always)]
        || push_delta_blocks(values, &mut out),
    )?;
    // In runs of unrelated values, as a join repeats them, each delta is as wide as the jumps between the runs.
    (out.len() <= changes * RUN_BYTES + values.len() / 2).then_some(out)
}

/// Gives the number of deltas that are not zero, unless one is too wide.
#[inline(always)]
fn push_delta_blocks(values: &[i64], out: &mut Vec<u8>) -> Option<usize> {
    let mut deltas = [0i64; BLOCK];
    let mut changes = 0;
    for (block, before) in values[1..].chunks(BLOCK).zip(values.chunks(BLOCK)) {
        let mut least = i64::MAX;
        for ((delta, value), before) in deltas.iter_mut().zip(block).zip(before) {
            *delta = value.wrapping_sub(*before);
            least = least.min(*delta);
            changes += usize::from(*delta != 0);
        }
        deltas[block.len()..].fill(least);
        push_zigzag(least, out);
        let widths = out.len();
        out.extend_from_slice(&[0; BLOCK / PACK]);
        for (place, miniblock) in deltas.as_chunks::<PACK>().0.iter().enumerate() {
            let width = miniblock.iter().fold(0, |all, delta| all | delta.wrapping_sub(least) as u64).bit_length();
            if width > WIDEST {
                return None;
            }
            out[widths + place] = width as u8;
            pack(&std::array::from_fn(|place| miniblock[place].wrapping_sub(least) as u32), width, out);
        }
    }
    Some(changes)
}

/// Appends the header of a run of `count` equal values. The value follows, in whole bytes.
pub(super) fn push_run_header(count: usize, out: &mut Vec<u8>) {
    push_varint((count as u64) << 1, out);
}

/// Appends the header of a bit-packed run, which is padded to a multiple of eight values.
pub(super) fn push_packed_header(count: usize, out: &mut Vec<u8>) {
    push_varint((count.div_ceil(8) as u64) << 1 | 1, out);
}

/// Appends `indices` as `RLE_DICTIONARY`: their width, and then runs.
pub(super) fn push_indices(indices: &[u32], out: &mut Vec<u8>) {
    let width = indices.iter().fold(1, |all, &index| all | index).bit_length();
    out.push(width as u8);
    let starts_run = |rest: &[u32]| rest.first_chunk::<PACK>().is_some_and(|next| next.iter().all(|it| *it == next[0]));
    let mut rest = indices;
    while let Some(&first) = rest.first() {
        let mut count;
        if starts_run(rest) {
            count = rest.iter().take_while(|&&index| index == first).count();
            push_run_header(count, out);
            out.extend_from_slice(&first.to_le_bytes()[..width.div_ceil(8) as usize]);
        } else {
            count = PACK;
            while count < rest.len().min(LONGEST_PACKED) && !starts_run(&rest[count..]) {
                count += PACK;
            }
            count = count.min(rest.len());
            push_packed_header(count, out);
            let end = out.len() + count.div_ceil(8) * width as usize;
            for group in rest[..count].chunks(PACK) {
                let mut padded = [0; PACK];
                padded[..group.len()].copy_from_slice(group);
                pack(&padded, width, out);
            }
            out.truncate(end);
        }
        rest = &rest[count..];
    }
}
