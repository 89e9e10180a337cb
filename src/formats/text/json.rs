//! JSON Lines: an object on each line, whose members are the cells.

use std::borrow::Cow;
use std::collections::HashMap;

use serde_json::value::RawValue;

use super::dialect::{Dialect, ends_line};
use super::grid::CellBuffers;
use crate::formats::cell::trim;
use crate::formats::origin::{MOST_DEPTH, Member};
use crate::formats::remarks::{Faults, quoted};

/// Bounds the cost of a row where members are named after data.
const MOST_COLUMNS: usize = 4096;

type Name<'a> = Cow<'a, [u8]>;

/// A member's name, and its value as JSON.
type RawMember<'a> = (Name<'a>, &'a [u8]);

/// The length of the value at the start of `text`. Only unusual values need the full parser.
fn value_length(text: &[u8]) -> Option<usize> {
    match text.first()? {
        b'"' => {
            let end = 1 + text[1..].iter().position(|&byte| byte == b'"' || byte == b'\\')?;
            if text[end] == b'"' {
                return Some(end + 1);
            }
        }
        b'{' | b'[' => {}
        _ => {
            let length = text.iter().position(|&byte| !(byte.is_ascii_alphanumeric() || b"+-.".contains(&byte)))?;
            // Python writes `NaN` and `Infinity`.
            let is_word = matches!(&text[..length], b"null" | b"true" | b"false" | b"NaN" | b"Infinity");
            return (is_word || matches!(text[0], b'-' | b'0'..=b'9')).then_some(length);
        }
    }
    Some(serde_json::Deserializer::from_slice(text).into_iter::<&RawValue>().next()?.ok()?.get().len())
}

/// A value as a cell: a string without its quotes, null as nothing, and all else as it is written.
fn text_of(value: &[u8]) -> Option<Cow<'_, [u8]>> {
    Some(match value {
        b"null" => Cow::Borrowed(&[]),
        [b'"', inside @ .., b'"'] if !inside.contains(&b'\\') => Cow::Borrowed(inside),
        [b'"', ..] => {
            let parse = |string: &[u8]| serde_json::from_slice::<String>(string).ok();
            Cow::Owned(parse(value).or_else(|| parse(&with_lone_surrogates_as_text(value)))?.into_bytes())
        }
        _ => Cow::Borrowed(value),
    })
}

/// A JSON string with the backslash of each half of a surrogate pair doubled, if the other half is not there.
///
/// Programs that cut text to a length write such halves. UTF-8 cannot hold them, and as the text of their
/// escapes they stay different from each other.
fn with_lone_surrogates_as_text(string: &[u8]) -> Vec<u8> {
    const ESCAPE: usize = r"\ud83d".len();
    let unit_at = |place: usize| {
        let digits = string.get(place..place + ESCAPE)?.strip_prefix(br"\u")?;
        u16::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
    };
    let mut mended = Vec::with_capacity(string.len() + 1);
    let mut place = 0;
    while let Some(&byte) = string.get(place) {
        let length = match (unit_at(place), unit_at(place + ESCAPE)) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => 2 * ESCAPE,
            (Some(0xd800..=0xdfff), _) => {
                mended.push(b'\\');
                ESCAPE
            }
            _ if byte == b'\\' => 2,
            _ => 1,
        };
        mended.extend(string[place..].iter().take(length));
        place += length;
    }
    mended
}

/// The value at the start of `text` and what follows it, each without the spaces before it.
#[inline]
fn split_value(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = text.trim_ascii_start();
    let (value, rest) = text.split_at(value_length(text)?);
    Some((value, rest.trim_ascii_start()))
}

/// Sets `members` to those of the object that is `line`.
fn read_object<'a>(line: &'a [u8], members: &mut Vec<RawMember<'a>>) -> Option<()> {
    members.clear();
    let mut rest = line.strip_prefix(b"{")?;
    if rest.trim_ascii_start() == b"}" {
        return Some(());
    }
    loop {
        let (name, after) = split_value(rest).filter(|(name, _)| name.starts_with(b"\""))?;
        let (value, after) = split_value(after.strip_prefix(b":")?)?;
        members.push((text_of(name)?, value));
        match after {
            b"}" => return Some(()),
            _ => rest = after.strip_prefix(b",")?,
        }
    }
}

/// The lines that are not blank, each with its number from 0.
fn lines(bytes: &[u8], dialect: Dialect) -> impl Iterator<Item = (u32, &[u8])> {
    let mut start = 0;
    let mut number = 0;
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter_map(move |end| {
        let line = (number, trim(&bytes[start..end]));
        start = end + 1;
        number += u32::from(bytes[end] == dialect.newline);
        Some(line).filter(|(_, text)| !text.is_empty())
    })
}

/// Whether `sample` starts like JSON, and not like a table whose first cell is in braces or brackets.
pub(super) fn is_json(sample: &[u8]) -> bool {
    let mut bytes = sample.iter().filter(|byte| !byte.is_ascii_whitespace());
    let first_line = sample.split(|&byte| ends_line(byte)).next().unwrap_or_default();
    matches!((bytes.next(), bytes.next()), (Some(b'{'), Some(b'"')) | (Some(b'['), Some(b'{')))
        || trim(first_line) == b"{}"
}

/// Whether the value at the start of `sample` goes on past its first line.
pub(super) fn spans_lines(sample: &[u8]) -> bool {
    let has_line_end = |text: &[u8]| text.trim_ascii().iter().any(|&byte| ends_line(byte));
    match serde_json::Deserializer::from_slice(sample).into_iter::<&RawValue>().next() {
        Some(Ok(value)) => has_line_end(value.get().as_bytes()),
        Some(Err(error)) => error.is_eof() && has_line_end(sample),
        None => false,
    }
}

/// The way to the first array of objects in the value at the start of `text`, as jq writes it: `.log.entries[]`.
/// The value lies at `depth`, and may be cut off.
pub(super) fn records_path(text: &[u8], depth: usize) -> Option<String> {
    let mut rest = match text.trim_ascii_start() {
        [b'[', items @ ..] => return items.trim_ascii_start().starts_with(b"{").then(|| "[]".into()),
        [b'{', members @ ..] if depth < MOST_DEPTH => members,
        _ => return None,
    };
    loop {
        let (name, after) = split_value(rest)?;
        let value = after.strip_prefix(b":")?;
        if let Some(path) = records_path(value, depth + 1) {
            let bare = text_of(name).filter(|bare| bare.iter().all(|&byte| byte.is_ascii_alphabetic() || byte == b'_'));
            return Some(format!(".{}{path}", String::from_utf8_lossy(bare.as_deref().unwrap_or(name))));
        }
        rest = split_value(value)?.1.strip_prefix(b",")?;
    }
}

/// The columns that objects have, and the members of the objects within those, as they first appear.
#[derive(Default)]
pub(super) struct Names {
    pub columns: Vec<String>,
    pub members: Vec<Member>,
    /// The column of each path that has been seen, with zeros between its names.
    seen: HashMap<Vec<u8>, usize>,
}

impl Names {
    pub fn add(&mut self, text: &[u8]) {
        lines(text, Dialect::default()).for_each(|(_, line)| self.add_object(line, &mut Vec::new()));
    }

    /// Adds what is in `object`, which lies at the end of `path`.
    fn add_object<'a>(&mut self, object: &'a [u8], path: &mut Vec<Name<'a>>) {
        let mut entries = Vec::new();
        if path.len() > MOST_DEPTH || read_object(object, &mut entries).is_none() {
            return;
        }
        for (name, value) in entries {
            path.push(name);
            let key = path.join(&0);
            if self.seen.contains_key(&key) || self.add_path(key, path).is_some() {
                self.add_object(value, path);
            }
            path.pop();
        }
    }

    /// `None` if there is no room for it.
    fn add_path(&mut self, key: Vec<u8>, path: &[Name<'_>]) -> Option<()> {
        let mut names = path.iter().map(|name| String::from_utf8_lossy(name).into_owned());
        let outermost = names.next()?;
        let column = self.seen.get(&*path[0]).copied().unwrap_or(self.columns.len());
        match path.len() {
            1 if column < MOST_COLUMNS => self.columns.push(outermost),
            2.. if self.members.len() < MOST_COLUMNS => self.members.push(Member { column, path: names.collect() }),
            _ => return None,
        }
        self.seen.insert(key, column);
        Some(())
    }
}

/// The value at the end of `path` within `value`, or null. `entries` is room to work in.
fn value_at<'a>(mut value: &'a [u8], path: &[String], entries: &mut Vec<RawMember<'a>>) -> &'a [u8] {
    for name in path {
        let found = read_object(value, entries).and_then(|()| {
            let exact = entries.iter().rfind(|(other, _)| **other == *name.as_bytes());
            exact.or_else(|| entries.iter().rfind(|(other, _)| other.eq_ignore_ascii_case(name.as_bytes())))
        });
        value = found.map_or(b"null", |&(_, value)| value);
    }
    value
}

/// The column of the member that is at `place` in its object, which mostly is that place.
#[inline]
fn column_of(name: &[u8], place: usize, columns: &[String]) -> Option<usize> {
    let is_named = |column: &String| column.as_bytes() == name;
    if columns.get(place).is_some_and(is_named) {
        return Some(place);
    }
    let in_any_case = || columns.iter().position(|column| column.as_bytes().eq_ignore_ascii_case(name));
    columns.iter().position(is_named).or_else(in_any_case)
}

/// Fills `buffers` with a row for each line of `bytes`: its `columns`, and then the `nested` members. A line that
/// is no object is added to `faults`, and is the only cell of its row.
///
/// This gives the first member that is not a column: its line from 0, and its name.
pub(super) fn split(
    bytes: &[u8],
    dialect: Dialect,
    columns: &[String],
    nested: &[Member],
    buffers: &mut CellBuffers,
    faults: &mut Faults,
) -> Option<(u32, String)> {
    buffers.clear();
    let mut stranger = None;
    let mut members = Vec::new();
    let mut inner_members = Vec::new();
    let mut cells = Vec::new();
    for (number, line) in lines(bytes, dialect) {
        cells.clear();
        let placed = read_object(line, &mut members).and_then(|()| {
            for (place, (name, value)) in members.iter().enumerate() {
                if let Some(column) = column_of(name, place, columns) {
                    cells.resize(cells.len().max(column + 1), Cow::default());
                    cells[column] = text_of(value)?;
                } else {
                    stranger.get_or_insert_with(|| (number, String::from_utf8_lossy(name).into_owned()));
                }
            }
            for (place, Member { column, path }) in nested.iter().enumerate() {
                // An object is never copied to make its cell.
                let object = if let Some(&Cow::Borrowed(cell)) = cells.get(*column) { cell } else { &[] };
                cells.resize(columns.len() + place, Cow::default());
                cells.push(text_of(value_at(object, path, &mut inner_members))?);
            }
            Some(())
        });
        if placed.is_none() {
            faults.add(buffers.lines.len(), || format!(": {} is not a JSON object", quoted(line)));
            cells = vec![Cow::Borrowed(line)];
        }
        // An object of nulls is a row of missing cells. Only `{}` is blank.
        if placed.is_some() && members.is_empty() {
            continue;
        }
        cells.resize(cells.len().max(1), Cow::default());
        for cell in &cells {
            buffers.cells.bytes.extend_from_slice(cell);
            buffers.close_cell();
        }
        buffers.keep_row(number);
    }
    stranger
}
