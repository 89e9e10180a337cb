//! Strings as `DELTA_BYTE_ARRAY`: each without the start that it shares with the one before.

use super::packing::push_deltas;

/// A suffix of up to so many bytes is moved as one number.
const WORD: usize = 16;

/// What the encoder keeps from one page to the next.
#[derive(Default)]
pub(super) struct PrefixBuffers {
    prefixes: Vec<i64>,
    suffixes: Vec<i64>,
}

/// How many bytes at their starts are equal.
#[inline]
fn shared_length(first: &[u8], second: &[u8]) -> usize {
    let length = first.len().min(second.len());
    if length < 8 {
        return first.iter().zip(second).take_while(|(first, second)| first == second).count();
    }
    let word = |bytes: &[u8], place: usize| bytes[place..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
    // The last word overlaps the one before it.
    let mut place = 0;
    loop {
        let difference = word(first, place) ^ word(second, place);
        if difference != 0 || place == length - 8 {
            return place + difference.trailing_zeros() as usize / 8;
        }
        place = (place + 8).min(length - 8);
    }
}

/// Appends `values`, and gives the length of the start that they all share.
pub(super) fn push_prefixed(values: &[&[u8]], buffers: &mut PrefixBuffers, out: &mut Vec<u8>) -> usize {
    let PrefixBuffers { prefixes, suffixes } = buffers;
    let Some(first) = values.first() else { return 0 };
    prefixes.clear();
    prefixes.push(0);
    prefixes.extend(values.iter().zip(&values[1..]).map(|(before, value)| shared_length(before, value) as i64));
    suffixes.clear();
    suffixes.extend(values.iter().zip(&*prefixes).map(|(value, prefix)| value.len() as i64 - prefix));
    push_deltas(prefixes, out);
    push_deltas(suffixes, out);

    let mut place = out.len();
    out.resize(place + suffixes.iter().sum::<i64>() as usize + WORD, 0);
    for (value, &length) in values.iter().zip(&*suffixes) {
        let length = length as usize;
        // A store of a fixed size needs no call. The next suffix overwrites its excess.
        if let Some(last) = value.last_chunk::<8>().filter(|_| length <= 8) {
            let suffix = u64::from_le_bytes(*last).wrapping_shr(8 * (8 - length) as u32);
            out[place..place + 8].copy_from_slice(&suffix.to_le_bytes());
        } else if let Some(last) = value.last_chunk::<WORD>().filter(|_| length <= WORD) {
            let suffix = u128::from_le_bytes(*last).wrapping_shr(8 * (WORD - length) as u32);
            out[place..place + WORD].copy_from_slice(&suffix.to_le_bytes());
        } else {
            out[place..place + length].copy_from_slice(&value[value.len() - length..]);
        }
        place += length;
    }
    out.truncate(place);
    prefixes[1..].iter().min().map_or(first.len(), |&least| least as usize)
}
