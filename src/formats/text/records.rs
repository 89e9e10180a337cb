//! The first rows of a table, as one delimiter would cut them.

use std::collections::HashSet;

use super::chunker::{Chunker, SAMPLE};
use super::dialect::Dialect;
use super::grid::CellBuffers;
use super::notes;
use super::split::split;
use crate::error::Result;
use crate::formats::cell::range::{self, Range};
use crate::formats::cell::{self, CellReading, UNREADABLE, Value, trim};
use crate::formats::names::Sought;

/// Rows past these, comments aside, have no say.
const ROWS: usize = 100;
/// What follows so many bytes of a row has no say.
const LONGEST: usize = 256 << 10;

/// What a cell looks like, as far as telling a header from data goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Missing,
    Value,
    /// It is meant as a value, such as `2024-13-45`, `12x` or `#REF!`.
    Flawed,
    Text,
}

pub(super) fn content(cell: &str) -> Content {
    let is_mistyped =
        || cell.starts_with(|first: char| first.is_ascii_digit()) && cell.matches(char::is_alphabetic).count() <= 2;
    match cell::read(cell.as_bytes()) {
        Ok(CellReading::Sure(Value::Missing)) => Content::Missing,
        Ok(_) => Content::Value,
        Err(UNREADABLE) if !is_mistyped() => Content::Text,
        Err(_) => Content::Flawed,
    }
}

/// Whether a cell is what programs and people write for a value that they lack, such as `-` or `(unknown)`.
/// It does not read as missing, but neither is it the name of a column.
pub(crate) fn is_placeholder(cell: &[u8]) -> bool {
    const WORDS: &str = "unknown unk undefined unset notset unspecified unavailable notavailable notapplicable \
        missing nodata novalue empty blank invalid nil null none na nan nat nd tbd tba pending redacted";
    let letters: String =
        String::from_utf8_lossy(cell).chars().filter(|it| it.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    letters.is_empty() || WORDS.split(' ').any(|word| word == letters)
}

/// The trimmed cells of one whole row: none if it is blank, and `None` if a quote is not closed.
pub(super) fn cells_of(row: &[u8], dialect: Dialect) -> Option<Vec<String>> {
    let buffers = &mut CellBuffers::default();
    let grid = split(row, dialect, 0, &[], buffers).ok()?;
    let cells = (0..grid.len.min(1)).flat_map(|row| grid.cells(row));
    Some(cells.map(|cell| String::from_utf8_lossy(trim(cell)).into_owned()).collect())
}

/// The count of columns in the next rows. Empty ones at the end count unless all rows are seen.
pub(super) fn width(rows: &mut Chunker) -> Result<usize> {
    let dialect = rows.dialect;
    let mut buffers = CellBuffers::default();
    let (sample, is_all) = rows.peek_rows(SAMPLE)?;
    _ = split(sample, dialect, 0, &[], &mut buffers);
    let grid = buffers.grid();
    let is_row = |&row: &usize| !matches!(grid.cell(row, 0), [b'#'] | [b'#', b' ' | b'#', ..]);
    Ok((0..grid.len)
        .filter(is_row)
        .map(|row| if is_all { grid.used_width(row) } else { grid.width(row) })
        .max()
        .unwrap_or(0))
}

/// The top of a table, and what the job reads in its cells beyond the usual.
#[derive(Clone, Copy)]
pub(super) struct TopSample<'a> {
    pub text: &'a [u8],
    pub null_words: &'a [String],
    pub sought: &'a [Sought<'a>],
}

impl TopSample<'_> {
    /// Puts a usual cell of the same [`Content`] in place of one that only this job can read.
    fn simplify(self, cell: &mut String) {
        if cell.is_empty() {
            return;
        }
        if self.null_words.iter().any(|word| word.eq_ignore_ascii_case(cell)) {
            *cell = "NULL".into();
        } else if self.sought.iter().any(|it| it.holds_ranges)
            && let Ok(range) = range::read(cell.as_bytes())
        {
            *cell = if range == Range::Nothing { "NULL" } else { "0" }.into();
        }
    }
}

/// A row that is not blank.
pub(super) struct Record {
    /// Its place in the sample.
    pub start: usize,
    pub end: usize,
    /// The cells are trimmed, and there is at least one.
    pub cells: Vec<String>,
    pub after_blank: bool,
}

impl Record {
    pub fn content(&self, column: usize) -> Content {
        self.cells.get(column).map_or(Content::Text, |cell| content(cell))
    }

    /// Whether the record has this cell, with no value and no name in it.
    pub fn lacks_value(&self, column: usize) -> bool {
        self.cells.get(column).is_some_and(|cell| content(cell) == Content::Missing || is_placeholder(cell.as_bytes()))
    }

    pub fn is_comment(&self) -> bool {
        self.cells[0].starts_with('#') && self.content(0) == Content::Text
    }

    /// The count of cells that are not empty.
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether all of `columns` parse, and one at least has a value.
    pub fn has_values(&self, columns: &[usize]) -> bool {
        let contents = || columns.iter().map(|&column| self.content(column));
        contents().all(|it| matches!(it, Content::Value | Content::Missing))
            && contents().any(|it| it == Content::Value)
    }
}

pub(super) struct Records {
    pub dialect: Dialect,
    pub rows: Vec<Record>,
    /// The header has been given an empty first cell, for a column that it leaves out.
    pub has_row_names: bool,
    /// How many of the rows are not comments.
    pub uncommented: usize,
    /// The most common count of cells, and how many rows have it.
    pub width: usize,
    pub agreeing: usize,
    /// So many bytes of the sample have been read.
    pub length: usize,
}

impl Records {
    /// Whether all rows have one width.
    pub fn is_even(&self) -> bool {
        self.agreeing >= self.uncommented
    }

    pub fn new(sample: TopSample<'_>, dialect: Dialect) -> Self {
        let text = sample.text;
        let mut rows = Vec::<Record>::new();
        let mut start = 0;
        let mut after_blank = false;
        // Each row that is no comment has an entry.
        let mut widths = Vec::new();
        while let Some(length) = dialect.first_row(&text[start..]).filter(|_| widths.len() < ROWS) {
            let row = &text[start..start + length];
            let cells = match row.get(..LONGEST) {
                // The cut may be inside quotes, which the second ending then closes.
                Some(part) => [&b"\n"[..], b"\"\n"].iter().find_map(|end| cells_of(&[part, end].concat(), dialect)),
                None => cells_of(row, dialect),
            };
            let Some(mut cells) = cells else { break };
            // A line at the top that starts with a semicolon is a comment, unless semicolons make it a row.
            let is_remark = || {
                dialect.delimiter != b';'
                    || (cells.len() <= 2 && cells.iter().all(|cell| content(cell) != Content::Value))
            };
            if notes::is_rule(row)
                || notes::is_footer(row)
                || (widths.is_empty() && row.starts_with(b";") && is_remark())
            {
                // A rule goes with the header above it.
                if let Some(above) = rows.last_mut().filter(|above| above.end == start) {
                    above.end += length;
                }
                start += length;
                continue;
            }
            cells.iter_mut().for_each(|cell| sample.simplify(cell));
            let record = Record { start, end: start + length, cells, after_blank };
            start = record.end;
            after_blank = record.cells.is_empty();
            if !after_blank {
                widths.extend((!record.is_comment()).then_some(record.cells.len()));
                // Of a long run of comments only the ends matter, where a header may be.
                if rows.len() > 2 * ROWS && record.is_comment() {
                    rows.pop_if(|last| last.is_comment());
                }
                rows.push(record);
            }
        }
        let header = rows.iter().position(|row| !row.is_comment() && row.columns_of(sample.sought).is_some());
        let has_row_names =
            header.is_some_and(|header| has_row_names(&rows[header], &rows[header + 1..], text, dialect));
        if let Some(header) = header.filter(|_| has_row_names) {
            rows[header].cells.insert(0, String::new());
        }
        let uncommented = widths.len();
        // With nothing but comments, the last may be the header of an empty table.
        widths.extend(rows.last().filter(|_| uncommented == 0).map(|record| record.cells.len()));
        // The last of equals wins, since titles come first.
        let votes = widths.iter().map(|&width| (width, widths.iter().filter(|&&other| other == width).count()));
        let (width, agreeing) = votes.max_by_key(|&(_, count)| count).unwrap_or((1, 0));
        Self { dialect, rows, has_row_names, uncommented, width, agreeing, length: start }
    }
}

/// Whether the `rows` under `header` are as R's `write.table` writes them: each has its own name first, for which the
/// header has no cell. Rows that merely have a cell too many are not, so the names must be quoted as the header is, or
/// be R's own numbers.
fn has_row_names(header: &Record, rows: &[Record], text: &[u8], dialect: Dialect) -> bool {
    let used = |row: &Record| row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    let is_quoted = |row: &Record| text[row.start] == b'"';
    let is_name = |(number, row): (u32, &Record)| match dialect.delimiter {
        _ if is_quoted(header) => is_quoted(row),
        b'\t' => row.cells[0] == number.to_string() || row.content(0) == Content::Text,
        b' ' => row.cells[0] == number.to_string() && header.cells.len() > 1,
        _ => false,
    };
    rows.iter().all(|row| row.cells.len() == header.cells.len() + 1)
        && rows.iter().map(used).max() == Some(used(header) + 1)
        && (1..).zip(rows).all(is_name)
        && rows.iter().map(|row| &row.cells[0]).collect::<HashSet<_>>().len() == rows.len()
}
