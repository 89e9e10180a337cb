//! A column of byte strings.

use super::padded::PaddedText;

/// Byte strings laid end to end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Strings {
    pub bytes: Vec<u8>,
    /// Where each string ends in `bytes`.
    pub ends: Vec<u32>,
}

impl Strings {
    pub fn repeated(string: &[u8], count: usize) -> Self {
        Self { bytes: string.repeat(count), ends: (1..=count).map(|row| (row * string.len()) as u32).collect() }
    }

    /// Ends the string made of all bytes added since the last one.
    #[inline]
    pub fn close(&mut self) {
        self.ends.push(self.bytes.len() as u32);
    }

    #[inline]
    pub fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.close();
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        self.text(index).bytes()
    }

    /// Where a string starts in `bytes`.
    #[inline(always)]
    pub fn start(&self, index: usize) -> u32 {
        if index == 0 { 0 } else { self.ends[index - 1] }
    }

    #[inline(always)]
    pub fn text(&self, index: usize) -> PaddedText<'_> {
        let start = self.start(index);
        PaddedText { padded: &self.bytes[start as usize..], len: (self.ends[index] - start) as usize }
    }

    /// Only `rows`.
    pub fn select(&self, rows: &[u32]) -> Self {
        let mut selected =
            Self { bytes: Vec::with_capacity(self.bytes.len() / 2), ends: Vec::with_capacity(rows.len()) };
        for &row in rows {
            self.text(row as usize).append_to(&mut selected.bytes);
            selected.close();
        }
        selected
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }
}
