//! Shrinks the rows that matches take along through scratch, by digram coding.
//!
//! Each row is compressed by itself, since it leaves its neighbours behind. It is cut into pairs of bytes, of which the
//! last is filled up with a zero, and each becomes one byte. That halves rows of numbers, times and few words. A row
//! with a rare pair stays as it is, after a mark. Methods that search for longer strings take several times as long.

use std::cmp::Reverse;

use crate::columns::{PaddedText, Strings};

/// It is the code of all rare pairs, and the mark of a row that is not compressed.
const RARE: u8 = u8::MAX;
const PAIRS: usize = 1 << 16;

pub(super) struct RowCompressor {
    codes: Box<[u8; PAIRS]>,
    pairs: Box<[[u8; 2]; 256]>,
}

/// Shows `each` the pairs of a row as numbers, eight at a time. The last are filled up with zeros.
#[inline(always)]
fn each_eight(row: PaddedText<'_>, mut each: impl FnMut([u16; 8])) {
    let (whole, rest) = row.bytes().as_chunks::<16>();
    let last = PaddedText { padded: &row.padded[row.len - rest.len()..], len: rest.len() }.to_number().to_le_bytes();
    let mut show = |bytes: [u8; 16]| each(bytemuck::cast::<_, [u16; 8]>(bytes).map(u16::from_le));
    whole.iter().for_each(|&bytes| show(bytes));
    show(last);
}

impl RowCompressor {
    /// It is `None` unless it takes a third off rows like those of the `sample`.
    pub fn train(sample: &Strings) -> Option<Self> {
        let rows = || (0..sample.len()).map(|row| sample.text(row));
        let mut counts = vec![0_u32; PAIRS];
        rows().for_each(|row| each_eight(row, |pairs| pairs.iter().for_each(|&pair| counts[usize::from(pair)] += 1)));
        let mut by_count: Vec<u16> = (0..=u16::MAX).collect();
        by_count.sort_by_key(|&pair| Reverse(counts[usize::from(pair)]));
        let mut compressor = Self { codes: Box::new([RARE; PAIRS]), pairs: Box::new([[0; 2]; 256]) };
        for (code, pair) in (0..RARE).zip(by_count) {
            compressor.codes[usize::from(pair)] = code;
            compressor.pairs[usize::from(code)] = pair.to_le_bytes();
        }
        let mut compressed = Strings::default();
        rows().for_each(|row| compressor.compress(row, &mut compressed));
        (compressed.bytes.len() < sample.bytes.len() / 3 * 2).then_some(compressor)
    }

    /// Adds `row` to `rows`. It grows by one byte at most.
    #[inline(always)]
    pub fn compress(&self, row: PaddedText<'_>, rows: &mut Strings) {
        const ONES: u64 = u64::MAX / 0xff;
        let start = rows.bytes.len();
        let mut rare = 0;
        each_eight(
            row,
            #[inline(always)]
            |pairs| {
                let codes =
                    pairs.iter().rev().fold(0, |codes, &pair| codes << 8 | u64::from(self.codes[usize::from(pair)]));
                // The high bit of a byte stays set only if all its bits are.
                rare |= codes & ((codes & (0x7f * ONES)) + ONES);
                rows.bytes.extend_from_slice(&codes.to_le_bytes());
            },
        );
        rows.bytes.truncate(start + row.len.div_ceil(2));
        // A zero at the end would be taken for the filler.
        if rare & (0x80 * ONES) != 0 || row.bytes().last() == Some(&0) {
            rows.bytes.truncate(start);
            rows.bytes.push(RARE);
            rows.bytes.extend_from_slice(row.bytes());
        }
        rows.close();
    }

    /// Puts the row that was `compressed` at the start of `out`, and gives its length. There must be room for twice as
    /// much, and for padding.
    #[inline(always)]
    pub fn decompress(&self, compressed: PaddedText<'_>, out: &mut [u8]) -> usize {
        if let [RARE, row @ ..] = compressed.bytes() {
            out[..row.len()].copy_from_slice(row);
            return row.len();
        }
        // Rows of about one length take the same number of steps, which can be foreseen.
        let codes = compressed.padded.get(..compressed.len.next_multiple_of(8)).unwrap_or(compressed.bytes());
        for (pair, &code) in out[..2 * codes.len()].as_chunks_mut().0.iter_mut().zip(codes) {
            *pair = self.pairs[usize::from(code)];
        }
        2 * compressed.len - usize::from(out[..2 * compressed.len].last() == Some(&0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::PADDING;

    #[test]
    fn any_row_comes_back_and_numbers_take_half() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut sample = Strings::default();
        (0..500).for_each(|_| sample.push(format!("{},{}", random.u32(..), random.u64(..)).as_bytes()));
        let compressor = RowCompressor::train(&sample).unwrap();
        let mut compressed = Strings::default();
        compressor.compress(PaddedText::whole(b"1234567890,1234567890"), &mut compressed);
        assert_eq!(compressed.bytes.len(), 11);

        for length in (0..70).cycle().take(7000) {
            let odd_bytes = [0, RARE, b'x'];
            let byte =
                |_| if random.usize(..=length) == 0 { odd_bytes[random.usize(..3)] } else { random.u8(b'0'..=b'9') };
            let row: Vec<u8> = (0..length).map(byte).collect();
            compressed.clear();
            compressor.compress(PaddedText::whole(&row), &mut compressed);
            assert!(compressed.bytes.len() <= length + 1);
            compressed.bytes.extend(vec![RARE; random.usize(..20)]);
            let mut out = vec![0; 2 * compressed.text(0).len + PADDING];
            let length = compressor.decompress(compressed.text(0), &mut out);
            assert_eq!(out[..length], row);
        }
    }

    #[test]
    fn noise_is_not_compressed() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut sample = Strings::default();
        (0..500).for_each(|_| sample.push(&random.u128(..).to_le_bytes()));
        assert!(RowCompressor::train(&sample).is_none());
    }
}
