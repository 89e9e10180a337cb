//! What the top of a table says of its columns, and the first rows by which that is judged.

use super::chunker::{Chunker, LONGEST_ROW};
use super::dialect::Dialect;
use super::grid::CellBuffers;
use super::repeats::HeaderCells;
use super::split::split;
use crate::error::Result;
use crate::formats::names::numbered;

/// How much is looked at, unless rows are long. It is fixed, so that no setting changes a layout.
pub(super) const SAMPLE: usize = 64 << 10;

/// The columns of a table, as its top shows them.
pub(super) struct Heading {
    pub names: Vec<String>,
    pub has_header: bool,
    /// The cells of the row that names them, even where the format has no use for the names.
    pub header: Vec<String>,
    /// How many of them a row must have.
    pub least: usize,
    /// The first row is data, though it has only placeholders where its coordinates would be.
    pub resembles_header: bool,
}

impl Heading {
    pub fn numbered(count: usize) -> Self {
        Self { names: numbered(count), has_header: false, header: Vec::new(), least: 0, resembles_header: false }
    }

    /// Names that stand in no row of their own.
    pub fn declared(names: Vec<String>, least: usize) -> Self {
        Self { names, has_header: true, header: Vec::new(), least, resembles_header: false }
    }
}

/// The whole rows in the next `length` bytes, or else one long row, and whether they are the last.
pub(super) fn whole_rows(chunker: &mut Chunker, dialect: Dialect, length: usize) -> Result<(&[u8], bool)> {
    while chunker.is_live() && dialect.first_row(chunker.arrived()).is_none() && chunker.await_more(LONGEST_ROW)? {}
    let (sample, is_all) = chunker.peek(length)?;
    let mut whole = dialect.whole_rows(sample);
    let mut seen = length;
    let mut is_stuck = whole == 0 && !is_all;
    while is_stuck {
        if seen > LONGEST_ROW {
            return Err(chunker.too_long());
        }
        seen = (2 * seen).min(LONGEST_ROW + 1);
        let (sample, is_all) = chunker.peek(seen)?;
        whole = dialect.first_row(sample).unwrap_or(0);
        is_stuck = whole == 0 && !is_all;
    }
    chunker.peek(whole)
}

/// The count of columns in the next rows. Empty ones at the end count unless all rows are seen.
pub(super) fn width(chunker: &mut Chunker, dialect: Dialect) -> Result<usize> {
    let mut sheet = CellBuffers::default();
    let (sample, is_all) = whole_rows(chunker, dialect, SAMPLE)?;
    _ = split(sample, dialect, 0, HeaderCells::default(), &mut sheet);
    let grid = sheet.grid();
    Ok((0..grid.len).map(|row| if is_all { grid.used_width(row) } else { grid.width(row) }).max().unwrap_or(0))
}
