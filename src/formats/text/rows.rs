//! The rows of a chunk in the form in which they will be written.

use std::ops::Range;

use super::chunker::TextChunk;
use super::grid::{CellGrid, SPARE, append};
use super::layout::Layout;
use crate::columns::{ChunkRows, ColumnRows, FileSpan, RowEncoding, RowTexts, Rows, Strings, push_cell, push_part};
use crate::error::Result;

/// Where a cell of a row comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum CellSource {
    /// A column of the grid.
    Grid(usize),
    Constant(String),
}

impl CellSource {
    /// The cells of `len` rows, if they are not in the grid.
    pub fn constant_cells(&self, len: usize) -> Strings {
        match self {
            Self::Grid(_) => Strings::default(),
            Self::Constant(text) => Strings::repeated(text.as_bytes(), len),
        }
    }
}

/// Neighbouring cells of a row.
#[derive(Clone, Debug)]
enum CellRun {
    Grid(Range<usize>),
    /// One cell, already encoded.
    Constant(Vec<u8>),
}

/// How a file's rows are wanted.
#[derive(Clone, Debug)]
pub(crate) struct TextRowForm {
    encoding: RowEncoding,
    /// `None` if a row is written whole.
    runs: Option<Vec<CellRun>>,
    /// If the file can be read again: what is added to an offset in it, to make that of a [`FileSpan`].
    file_base: Option<u64>,
}

impl TextRowForm {
    /// A row is made of `cells`, which are at least one; or without them it is written whole.
    pub fn new(encoding: RowEncoding, cells: Option<&[CellSource]>, file_base: Option<u64>) -> Self {
        let mut runs = Vec::new();
        for cell in cells.unwrap_or_default() {
            match (cell, runs.last_mut()) {
                (&CellSource::Grid(column), Some(CellRun::Grid(run))) if run.end == column => run.end += 1,
                (&CellSource::Grid(column), _) => runs.push(CellRun::Grid(column..column + 1)),
                (CellSource::Constant(text), _) => {
                    let mut bytes = Vec::new();
                    match encoding {
                        RowEncoding::Text { delimiter, spreadsheet } => {
                            push_cell(&mut bytes, text.as_bytes(), delimiter, spreadsheet);
                        }
                        RowEncoding::Typed => push_part(&mut bytes, Some(text.as_bytes())),
                    }
                    runs.push(CellRun::Constant(bytes));
                }
            }
        }
        Self { encoding, runs: cells.map(|_| runs), file_base }
    }
}

/// The rows of a chunk whose cells have been found.
pub(crate) struct TextRows<'a> {
    pub layout: &'a Layout,
    pub form: &'a TextRowForm,
    pub chunk: &'a TextChunk,
    pub grid: CellGrid<'a>,
}

impl TextRows<'_> {
    /// The delimiter of the output, if it wants rows as ordinary text.
    fn plain_delimiter(&self) -> Option<u8> {
        match self.form.encoding {
            RowEncoding::Text { delimiter, spreadsheet: false } => Some(delimiter),
            RowEncoding::Text { .. } | RowEncoding::Typed => None,
        }
    }

    /// The same, if the rows are in place and no cell will need quotes.
    fn unquoted_delimiter(&self) -> Option<u8> {
        let dialect = self.layout.dialect;
        let own = dialect.delimiter;
        self.plain_delimiter().filter(|&delimiter| {
            let stays = delimiter == own
                && (dialect.has_quoting() || (own == b'\t' && dialect.format.is_genomic() && self.form.runs.is_none()));
            // No cell of a row in place holds the file's own delimiter.
            let unwanted = if delimiter == own { b'"' } else { delimiter };
            self.grid.is_in_place() && (stays || memchr::memchr2(unwanted, b'"', self.grid.bytes).is_none())
        })
    }

    /// Whether the grid's bytes are the rows as they are wanted, each followed by one `\n`.
    fn is_as_wanted(&self) -> bool {
        let is_own = |delimiter| delimiter == self.layout.dialect.delimiter || self.layout.columns.len() == 1;
        self.form.runs.is_none() && self.grid.is_verbatim() && self.unquoted_delimiter().is_some_and(is_own)
    }
}

impl ChunkRows for TextRows<'_> {
    fn is_lazy(&self) -> bool {
        !self.is_as_wanted()
    }

    fn stored(&self) -> Result<Rows> {
        let bytes = self.grid.bytes;
        let is_in_file = std::ptr::eq(bytes, &self.chunk.bytes[..]) && self.is_as_wanted();
        Ok(match self.form.file_base.zip(self.chunk.offset).filter(|_| is_in_file) {
            Some((base, offset)) => Rows::InFile(FileSpan {
                offset: base + offset,
                length: bytes.len() as u32,
                crc: crc32fast::hash(bytes),
            }),
            None => Rows::Encoded(encode(self)),
        })
    }

    fn texts(&self, wanted: Option<&[u32]>) -> Result<RowTexts<'_>> {
        if self.is_as_wanted() {
            let ends = self.grid.spans().map(|(_, end)| end as u32 + 1).collect();
            return Ok(RowTexts { bytes: self.grid.bytes.into(), ends, gap: 1 }.select(wanted));
        }
        Ok(wanted.map_or_else(|| encode(self), |wanted| encode_some(self, wanted)).into())
    }

    fn columns(&self, wanted: Option<&[u32]>) -> Result<Box<dyn ColumnRows>> {
        Ok(Box::new(wanted.map_or_else(|| encode(self), |wanted| encode_some(self, wanted))))
    }
}

fn encode_some(source: &TextRows<'_>, wanted: &[u32]) -> Strings {
    encode_each(source, wanted.iter().map(|&row| row as usize))
}

/// Row by row: in runs of cells if none needs quotes, and else cell by cell.
fn encode_each(source: &TextRows<'_>, wanted: impl ExactSizeIterator<Item = usize>) -> Strings {
    let TextRows { layout, form, ref grid, .. } = *source;
    let mut rows = Strings::default();
    rows.ends.reserve_exact(wanted.len());
    let Some((runs, delimiter)) = form.runs.as_ref().and_then(|runs| Some((runs, source.unquoted_delimiter()?))) else {
        for row in wanted {
            encode_row(layout, form, grid, row, &mut rows.bytes);
            rows.close();
        }
        return rows;
    };
    for row in wanted {
        for run in runs {
            match run {
                CellRun::Grid(columns) => {
                    let length = rows.bytes.len();
                    let start = grid.column(columns.start).span(row).0;
                    let end = grid.column(columns.end - 1).span(row).1;
                    append::<64>(&mut rows.bytes, grid.bytes, start, end);
                    replace(&mut rows.bytes[length..], layout.dialect.delimiter, delimiter);
                }
                CellRun::Constant(cell) => rows.bytes.extend_from_slice(cell),
            }
            rows.bytes.push(delimiter);
        }
        rows.bytes.pop();
        rows.close();
    }
    rows
}

/// Takes the cheapest way that gives the same bytes as [`encode_row`] would for each row.
fn encode(source: &TextRows<'_>) -> Strings {
    let TextRows { layout, form, ref grid, .. } = *source;
    if form.runs.is_some() {
        return encode_each(source, 0..grid.len);
    }
    let mut rows = Strings::default();
    let own = layout.dialect.delimiter;

    rows.ends.reserve_exact(grid.len);
    rows.bytes.reserve(grid.bytes.len() + 64);
    // Without quotes, a row that is in place differs from what is wanted by its delimiter at most.
    if let Some(delimiter) = source.unquoted_delimiter() {
        for (start, end) in grid.spans() {
            append::<64>(&mut rows.bytes, grid.bytes, start, end);
            rows.close();
        }
        replace(&mut rows.bytes, own, delimiter);
        return rows;
    }

    // Copied cells that need no quotes make a row once their spare bytes are delimiters.
    let joined = source.plain_delimiter().filter(|&delimiter| grid.is_plain_copy(delimiter));
    for row in 0..grid.len {
        if joined.is_some() && grid.width(row) == layout.columns.len() {
            let start = grid.column(0).span(row).0;
            let end = grid.column(layout.columns.len() - 1).span(row).1;
            append::<64>(&mut rows.bytes, grid.bytes, start, end);
        } else {
            encode_row(layout, form, grid, row, &mut rows.bytes);
        }
        rows.close();
    }
    if let Some(delimiter) = joined {
        replace(&mut rows.bytes, SPARE, delimiter);
    }
    rows
}

#[inline]
fn replace(bytes: &mut [u8], old: u8, new: u8) {
    if old != new {
        bytes.iter_mut().for_each(|byte| *byte = if *byte == old { new } else { *byte });
    }
}

/// Appends one row, cell by cell. A whole one is padded to the width of the table.
#[inline]
fn encode_row(layout: &Layout, form: &TextRowForm, grid: &CellGrid<'_>, row: usize, out: &mut Vec<u8>) {
    let whole = [CellRun::Grid(0..layout.columns.len().max(if layout.ragged { grid.width(row) } else { 0 }))];
    // Such a row is skipped, and padding many of them could take any amount of memory.
    let runs = if grid.width(row) < layout.least { &[] } else { form.runs.as_deref().unwrap_or(&whole) };
    let RowEncoding::Text { delimiter, spreadsheet } = form.encoding else {
        return runs.iter().for_each(|run| match run {
            CellRun::Grid(columns) => columns.clone().for_each(|column| push_part(out, Some(grid.cell(row, column)))),
            CellRun::Constant(cell) => out.extend_from_slice(cell),
        });
    };
    // Between tabs, the whole rows of a format that has no quoting stay as they are.
    let is_plain = layout.dialect.format.is_genomic() && form.runs.is_none() && delimiter == b'\t' && !spreadsheet;
    let length = out.len();
    for run in runs {
        match run {
            CellRun::Grid(columns) => {
                for (start, end) in columns.clone().map(|column| grid.column(column).span(row)) {
                    let cell = &grid.bytes[start..end];
                    if is_plain || (!spreadsheet && is_harmless(cell, delimiter)) {
                        append::<32>(out, grid.bytes, start, end);
                    } else {
                        push_cell(out, cell, delimiter, spreadsheet);
                    }
                    out.push(delimiter);
                }
            }
            CellRun::Constant(cell) => {
                out.extend_from_slice(cell);
                out.push(delimiter);
            }
        }
    }
    out.truncate(out.len().saturating_sub(1).max(length));
}

/// Whether a cell is sure to need no quotes.
#[inline]
fn is_harmless(cell: &[u8], delimiter: u8) -> bool {
    !cell.iter().fold(false, |found, &byte| found | (byte < b' ') | (byte == b'"') | (byte == delimiter))
}
