//! The rules by which text is cut into rows and cells.

use memchr::{memchr, memrchr2};

pub(super) const UNCLOSED: &str =
    "a quote opens here and is not closed at the end of a cell (--no-quotes reads quotes as text)";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum TextFormat {
    /// CSV and its relatives.
    #[default]
    Delimited,
    JsonLines,
    /// A log that declares its fields, as those of Zeek and of W3C do. Only the latter has quoting.
    Zeek,
    Bed,
    /// GTF is read as GFF.
    Gff,
    Vcf,
    /// Picard's interval list has a header as SAM does.
    IntervalList,
}

impl TextFormat {
    pub fn is_genomic(self) -> bool {
        matches!(self, Self::Bed | Self::Gff | Self::Vcf | Self::IntervalList)
    }

    pub fn is_one_based(self) -> bool {
        matches!(self, Self::Gff | Self::Vcf | Self::IntervalList)
    }
}

/// The delimiter of a table with one column. Text never holds this byte.
pub(crate) const NO_DELIMITER: u8 = 0;

/// Outside quotes, each of LF, CR and CRLF ends a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Dialect {
    pub format: TextFormat,
    pub delimiter: u8,
    /// The delimiter is a space, and stands for any run of them. Those around a line do not count.
    pub merges_spaces: bool,
    /// The byte by which lines are counted.
    pub newline: u8,
    /// Quotes are text even in a format that has quoting.
    pub no_quotes: bool,
}

#[inline]
pub(super) fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// `text` up to its last line end, whatever is quoted.
pub(super) fn whole_lines(text: &[u8]) -> &[u8] {
    &text[..memrchr2(b'\n', b'\r', text).map_or(0, |last| last + 1)]
}

/// Whether a byte can stand between cells.
pub(crate) fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"\0\"\r\n".contains(&byte)
}

impl Dialect {
    /// The dialect with tabs between cells, whose lines are counted by LF.
    pub const fn of(format: TextFormat) -> Self {
        Self { format, delimiter: b'\t', merges_spaces: false, newline: b'\n', no_quotes: false }
    }

    pub fn has_quoting(self) -> bool {
        matches!(self.format, TextFormat::Delimited | TextFormat::Zeek) && !self.no_quotes
    }

    pub fn count_lines(self, bytes: &[u8]) -> u64 {
        memchr::memchr_iter(self.newline, bytes).count() as u64
    }

    /// Whether a line holds no row, in a format that has such lines anywhere.
    #[inline]
    pub fn is_comment(self, line: &[u8]) -> bool {
        let rest = match line.first() {
            Some(b'#') => return self.format.is_genomic() || self.format == TextFormat::Zeek,
            Some(b'@') => return self.format == TextFormat::IntervalList,
            Some(b't' | b'b') if self.format.is_genomic() => {
                line.strip_prefix(b"track").or(line.strip_prefix(b"browser"))
            }
            _ => None,
        };
        // A sequence may be called `track`; then a position follows.
        rest.is_some_and(|rest| {
            let next = rest.iter().find(|&&byte| byte != b' ' && byte != b'\t');
            rest.first().is_none_or(u8::is_ascii_whitespace) && !next.is_some_and(u8::is_ascii_digit)
        })
    }

    /// Whether the quote at `place`, itself outside quotes, has only spaces before it in its cell.
    #[inline]
    pub fn opens_cell(self, bytes: &[u8], place: usize) -> bool {
        let before = bytes[..place].iter().rev().find(|&&byte| byte != b' ' || byte == self.delimiter);
        before.is_none_or(|&byte| byte == self.delimiter || ends_line(byte))
    }

    /// The length of the first row of `bytes` with its line end, if it is whole.
    pub fn first_row(self, bytes: &[u8]) -> Option<usize> {
        let mut next = 0;
        loop {
            let place = next + memchr::memchr3(b'\n', b'\r', b'"', &bytes[next..])?;
            next = match bytes[place..] {
                [b'\r', b'\n', ..] => return Some(place + 2),
                [b'\r' | b'\n', ..] => return Some(place + 1),
                _ if self.has_quoting() && self.opens_cell(bytes, place) => closing_quote(bytes, place)? + 1,
                _ => place + 1,
            };
        }
    }

    /// The length of the whole rows at the start of `bytes`.
    pub fn whole_rows(self, bytes: &[u8]) -> usize {
        let after_last_line = |from: usize, to| memrchr2(b'\n', b'\r', &bytes[from..to]).map(|place| from + place + 1);
        // Only quotes are visited. The rows up to `length` are whole, and the text from `outside` to the next
        // opening quote is in no quoted cell, so that any line end in it ends a row.
        let mut length = 0;
        let mut outside = 0;
        let mut next = 0;
        while let Some(quote) = self.has_quoting().then(|| next_quote(bytes, next)).flatten() {
            next = quote + 1;
            if self.opens_cell(bytes, quote) {
                // One delimiter between two quoted cells is not worth a search.
                if quote > outside + 1 || ends_line(bytes[outside]) {
                    length = after_last_line(outside, quote).unwrap_or(length);
                }
                let Some(close) = closing_quote(bytes, quote) else { return length };
                outside = close + 1;
                next = outside;
            }
        }
        after_last_line(outside, bytes.len()).unwrap_or(length)
    }
}

/// The place of the first quote from `from` on.
#[inline]
pub(super) fn next_quote(bytes: &[u8], from: usize) -> Option<usize> {
    // Quotes that are there at all are mostly near, and then a call costs more than the search.
    if let Some(&word) = bytes[from..].first_chunk::<16>() {
        const ONES: u128 = u128::MAX / 0xff;
        // Quotes become zero bytes, and the lowest of those gets its high bit set.
        let word = u128::from_le_bytes(word) ^ (ONES * b'"' as u128);
        let zeros = word.wrapping_sub(ONES) & !word & (ONES * 0x80);
        if zeros != 0 {
            return Some(from + zeros.trailing_zeros() as usize / 8);
        }
    }
    memchr(b'"', &bytes[from..]).map(|place| from + place)
}

/// The place of the quote that closes the one at `open`. Doubled quotes do not.
#[inline]
pub(super) fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut quote = next_quote(bytes, open + 1)?;
    while bytes.get(quote + 1) == Some(&b'"') {
        quote = next_quote(bytes, quote + 2)?;
    }
    Some(quote)
}
