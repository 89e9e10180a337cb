//! The directives of Zeek's logs: lines that start with `#`, above the rows and wherever logs were joined.
//!
//! ```text
//! #separator \x09         after a space, and escaped; the others have the separator before each value
//! #empty_field   (empty)
//! #unset_field   -
//! #fields        ts   uid   id.orig_h
//! ```

use super::dialect::{Dialect, ends_line};
use super::genomic::lines;

/// What the directives of a log say.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Directives {
    pub separator: Vec<u8>,
    /// Empty until they are declared.
    pub fields: Vec<String>,
    /// The words for a cell that has no value, and for one whose value is empty.
    unset: String,
    empty: String,
}

/// What Zeek writes unless it is told otherwise.
impl Default for Directives {
    fn default() -> Self {
        Self { separator: b"\t".into(), fields: Vec::new(), unset: "-".into(), empty: "(empty)".into() }
    }
}

/// Whether `sample` starts as a log of Zeek does, or as one of which only the names and types are left.
pub(super) fn is_zeek(sample: &[u8]) -> bool {
    let has = |directive: &[u8]| {
        lines(sample).take_while(|line| line.starts_with(b"#")).any(|line| line.starts_with(directive))
    };
    has(b"#fields") && (has(b"#separator ") || has(b"#types\t"))
}

/// `text` with each escape such as `\x09` replaced by its byte.
fn unescaped(mut text: &[u8]) -> Vec<u8> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let mut bytes = Vec::new();
    loop {
        text = match *text {
            [] => return bytes,
            [b'\\', b'x', high, low, ref rest @ ..] if digit(high).and(digit(low)).is_some() => {
                bytes.extend(digit(high).zip(digit(low)).map(|(high, low)| (16 * high + low) as u8));
                rest
            }
            [byte, ref rest @ ..] => {
                bytes.push(byte);
                rest
            }
        };
    }
}

impl Directives {
    /// Takes in a line that starts with `#`.
    pub(super) fn read(&mut self, line: &[u8]) {
        let line = line.split(|&byte| ends_line(byte)).next().unwrap_or_default();
        if let Some(separator) = line.strip_prefix(b"#separator ") {
            self.separator = unescaped(separator);
            return;
        }
        let [separator] = self.separator[..] else { return };
        let mut cells = line.split(|&byte| byte == separator);
        let directive = cells.next().unwrap_or_default();
        let mut values = cells.map(|cell| String::from_utf8_lossy(cell).into_owned());
        match directive {
            b"#fields" => self.fields = values.collect(),
            b"#unset_field" => self.unset = values.next().unwrap_or_default(),
            b"#empty_field" => self.empty = values.next().unwrap_or_default(),
            _ => {}
        }
    }

    /// The words that stand for a missing cell.
    pub fn null_words(&self) -> impl Iterator<Item = &String> {
        [&self.unset, &self.empty].into_iter().filter(|word| !word.is_empty())
    }

    /// The offset of the first directive among `rows` that says something else than these.
    pub(super) fn first_change(&self, rows: &[u8]) -> Option<usize> {
        let mut now = self.clone();
        memchr::memchr_iter(b'#', rows).filter(|&place| place == 0 || ends_line(rows[place - 1])).find(|&place| {
            now.read(&rows[place..]);
            now != *self
        })
    }

    /// `dialect` with the separator, if that is one byte that can stand between cells.
    pub(super) fn dialect(&self, dialect: Dialect) -> Option<Dialect> {
        let [delimiter] = self.separator[..] else { return None };
        super::dialect::is_delimiter(delimiter).then_some(Dialect { delimiter, ..dialect })
    }
}
