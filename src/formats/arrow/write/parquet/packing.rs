//! Parquet's encodings of integers: bit packing, its hybrid with runs, and deltas.

use crate::vectorized::vectorized;

/// So many values of any width fill whole bytes and half-words.
const PACK: usize = 32;
/// A block of deltas has four miniblocks.
const BLOCK: usize = 4 * PACK;
/// The most values in one bit-packed run of indices.
const LONGEST_PACKED: usize = 15 * PACK;

pub(super) fn push_varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(super) fn push_zigzag(value: i64, out: &mut Vec<u8>) {
    push_varint(((value << 1) ^ (value >> 63)) as u64, out);
}

fn bits(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// With a constant width, the loop unrolls into shifts by constants.
fn pack_fixed<const WIDTH: usize>(values: &[u64; PACK], out: &mut Vec<u8>) {
    let mut words = [0u64; PACK + 1];
    macro_rules! place {
        ($($index:literal)*) => {$(
            let word = $index * WIDTH / 64;
            let shift = $index * WIDTH % 64;
            words[word] |= values[$index] << shift;
            if shift + WIDTH > 64 {
                words[word + 1] |= values[$index].wrapping_shr(64 - shift as u32);
            }
        )*};
    }
    place!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    words.iter_mut().for_each(|word| *word = word.to_le());
    out.extend_from_slice(&bytemuck::bytes_of(&words)[..PACK / 8 * WIDTH]);
}

/// Appends `values`, none of which has more than `width` bits, from the lowest bit up.
fn pack(values: &[u64; PACK], width: u32, out: &mut Vec<u8>) {
    macro_rules! by_width {
        ($($width:literal)*) => {
            match width {
                0 => {}
                $($width => pack_fixed::<$width>(values, out),)*
                _ => pack_fixed::<64>(values, out),
            }
        };
    }
    by_width!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32
        33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63);
}

/// Appends `values` as `DELTA_BINARY_PACKED`. Their range must leave two bits of their type unused.
pub(super) fn push_deltas(values: &[i64], out: &mut Vec<u8>) {
    push_varint(BLOCK as u64, out);
    push_varint((BLOCK / PACK) as u64, out);
    push_varint(values.len() as u64, out);
    push_zigzag(values.first().copied().unwrap_or(0), out);
    vectorized(
        #[inline(always)]
        || push_delta_blocks(values, out),
    );
}

#[inline(always)]
fn push_delta_blocks(values: &[i64], out: &mut Vec<u8>) {
    let mut deltas = [0i64; BLOCK];
    for (block, before) in values.get(1..).unwrap_or_default().chunks(BLOCK).zip(values.chunks(BLOCK)) {
        let mut least = i64::MAX;
        for ((delta, value), before) in deltas.iter_mut().zip(block).zip(before) {
            *delta = value.wrapping_sub(*before);
            least = least.min(*delta);
        }
        deltas[block.len()..].fill(least);
        push_zigzag(least, out);
        let widths = out.len();
        out.extend_from_slice(&[0; BLOCK / PACK]);
        for (place, miniblock) in deltas.as_chunks::<PACK>().0.iter().enumerate() {
            let mut excess = [0; PACK];
            for (excess, delta) in excess.iter_mut().zip(miniblock) {
                *excess = delta.wrapping_sub(least) as u64;
            }
            let width = bits(excess.iter().fold(0, |all, value| all | value));
            out[widths + place] = width as u8;
            pack(&excess, width, out);
        }
    }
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
    let width = bits(indices.iter().fold(1, |all, &index| all | index).into());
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
                let mut wide = [0; PACK];
                wide.iter_mut().zip(group).for_each(|(wide, &index)| *wide = index.into());
                pack(&wide, width, out);
            }
            out.truncate(end);
        }
        rest = &rest[count..];
    }
}
