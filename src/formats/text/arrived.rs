//! Whether the lines that have arrived from an open pipe are enough to tell its layout.
//!
//! They are as soon as a query could be among them, since its answer is then due.

use super::dialect::{Dialect, TextFormat, ends_line};
use super::genomic;
use super::header::places;
use super::records::{Content, Record, Records};
use crate::formats::cell::trim;
use crate::formats::names::Sought;

/// So many rows are judged as they are, even if none has a value.
const MOST_ROWS: usize = 20;

/// Whether `sample` has a whole line below the comments at its top, where a format may declare itself.
pub(super) fn has_row(sample: &[u8]) -> bool {
    // A CR at the very end may be half of a line end.
    let sample = sample.strip_suffix(b"\r").unwrap_or(sample);
    let is_comment = |line: &[u8]| Dialect::of(TextFormat::Bed).is_comment(line) || genomic::is_sam_header(line);
    let mut lines = sample.split_inclusive(|&byte| ends_line(byte));
    lines.any(|line| line.last().is_some_and(|&last| ends_line(last)) && !trim(line).is_empty() && !is_comment(line))
}

/// Whether `records` go beyond any title: to the header that is sought, or to a row of data.
pub(super) fn reach_table(records: &Records, sought: &[Sought<'_>]) -> bool {
    let places = places(sought);
    let has_value = |record: &Record| (0..record.cells.len()).any(|column| record.content(column) == Content::Value);
    // A value under a row of the same width is data, though perhaps in a table that lacks the job's columns.
    let is_table = |pair: &[Record]| pair[0].cells.len() == pair[1].cells.len() && has_value(&pair[1]);
    records.named_header(sought).is_some()
        || (places.len() == sought.len() && records.rows.iter().any(|record| record.has_values(&places)))
        || records.rows.windows(2).any(is_table)
        || records.voters >= MOST_ROWS
}
