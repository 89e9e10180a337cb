//! The body of a page in Snappy's format, compressed where that pays.
//!
//! ```text
//! body      its length: varint | literals and copies
//! literal   (length - 1) << 2 | bytes;  or  63 << 2 | length - 1: u32 | bytes
//! copy      (length - 1) << 2 + 2 | how far back: u16
//! ```
//!
//! Ids, names and paths mostly repeat the start of the string before them, and little else. The library has to search
//! for that, which is a fifth of a job that writes them. Here it is known where each string starts.

use parquet::errors::Result;
use snap::raw::Encoder;

use crate::columns::PaddedText;
use crate::formats::arrow::kernels::push_varint;

/// A longer body is compressed only if so many of its bytes shrink by a quarter.
const SAMPLE_BYTES: usize = 2 << 10;
const LONGEST_SHORT_LITERAL: usize = 60;
const LONG_LITERAL: u8 = 63 << 2;
const COPY: u8 = 2;
/// So many bytes of two strings are compared.
const COMPARED: usize = 32;

/// If `body` ends in plain `strings`, those start at the given offset.
pub(super) fn compressed(body: &[u8], strings: Option<usize>) -> Result<Vec<u8>> {
    let mut encoder = Encoder::new();
    let mut out = Vec::with_capacity(body.len());
    push_varint(body.len() as u64, &mut out);
    let start = strings.unwrap_or(body.len() / 2);
    let sample = body[start..].get(..SAMPLE_BYTES).unwrap_or_default();
    let searched = encoder.compress_vec(sample)?.len();
    let mut by_prefixes = Vec::new();
    push_strings(if strings.is_some() { sample } else { &[] }, &mut by_prefixes);
    if searched > SAMPLE_BYTES / 4 * 3 {
        push_literal(PaddedText::whole(body), &mut out);
    } else if !by_prefixes.is_empty() && by_prefixes.len() <= searched / 4 * 5 {
        push_literal(PaddedText::whole(&body[..start]), &mut out);
        push_strings(&body[start..], &mut out);
    } else {
        out = encoder.compress_vec(body)?;
    }
    // A page waits until its row group is complete, and the copy has no spare capacity.
    Ok(out.as_slice().into())
}

#[inline(always)]
fn push_literal(bytes: PaddedText<'_>, out: &mut Vec<u8>) {
    match bytes.len {
        0 => {}
        len @ ..=LONGEST_SHORT_LITERAL => out.push((len as u8 - 1) << 2),
        len => {
            out.push(LONG_LITERAL);
            out.extend((len as u32 - 1).to_le_bytes());
        }
    }
    bytes.append_to(out);
}

/// Each string has its length before it. The last may be cut off.
fn push_strings(plain: &[u8], out: &mut Vec<u8>) {
    let mut written = 0;
    let mut previous = 0;
    let mut start = 0;
    while let Some(record) = plain.get(start..).and_then(<[u8]>::first_chunk::<{ COMPARED + 1 }>) {
        let length = size_of::<u32>() + bytemuck::pod_read_unaligned::<u32>(&record[..4]).to_le() as usize;
        // Lengths that differ mostly do so in their first byte alone, so the comparison starts after that.
        let shared = shared_bytes(&record[1..], &plain[previous + 1..][..COMPARED]).min(length - 1);
        let first = start + usize::from(record[0] != plain[previous]);
        let end = start + 1 + shared;
        if let (Ok(distance @ 1..), 4..) = (u16::try_from(start - previous), end - first) {
            push_literal(PaddedText { padded: &plain[written..], len: first - written }, out);
            let [low, high] = distance.to_le_bytes();
            out.extend_from_slice(&[((end - first - 1) as u8) << 2 | COPY, low, high]);
            written = end;
        }
        previous = start;
        start += length;
    }
    push_literal(PaddedText::whole(&plain[written..]), out);
}

/// How many of the first [`COMPARED`] bytes are equal, from the start on.
#[inline(always)]
fn shared_bytes(one: &[u8], other: &[u8]) -> usize {
    let word = |bytes: &[u8], start: usize| bytemuck::pod_read_unaligned::<u128>(&bytes[start..][..16]).to_le();
    let [first, second] = [0, 16].map(|start| (word(one, start) ^ word(other, start)).trailing_zeros() as usize / 8);
    first + if first == 16 { second } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_library_reads_any_strings_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..400 {
            let prefix = "customer/".repeat(round % 9);
            let longest = [0, 3, 7, 70, 300, 70_000][round % 6];
            let mut body = vec![7; round % 5 * 20];
            let start = body.len();
            for _ in 0..random.usize(..if longest > 300 { 8 } else { 600 }) {
                let digits = (0..random.usize(..=longest)).map(|_| random.digit(10));
                let string: String = prefix.chars().chain(digits).collect();
                body.extend((string.len() as u32).to_le_bytes());
                body.extend(string.as_bytes());
            }
            let mut by_prefixes = Vec::new();
            push_varint((body.len() - start) as u64, &mut by_prefixes);
            push_strings(&body[start..], &mut by_prefixes);
            let read = |bytes: &[u8]| snap::raw::Decoder::new().decompress_vec(bytes).unwrap();
            assert_eq!(read(&by_prefixes), body[start..], "round {round}");
            assert_eq!(read(&compressed(&body, Some(start)).unwrap()), body, "round {round}");
            if round % 9 == 2 && longest <= 7 && body.len() > SAMPLE_BYTES {
                assert!(by_prefixes.len() < body.len() / 2, "round {round}");
            }
        }
    }
}
