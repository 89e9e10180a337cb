//! The rows of a chunk in the form in which they will be written.

use std::fs::File;
use std::io::ErrorKind;
use std::sync::Arc;

use slabtree_storage::backend::read_at;

use super::chunker::TextChunk;
use super::grid::{CellGrid, SPARE, append};
use super::layout::Layout;
use super::scan::line_ends;
use crate::columns::{
    ChunkRows, ColumnRows, FileSpan, RowEncoding, RowFile, RowTexts, Rows, Strings, push_cell, push_part,
};
use crate::error::{Error, Result};

/// How a table's rows are wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RowForm {
    pub encoding: RowEncoding,
    /// A row is this one column.
    pub only_column: Option<usize>,
    /// Offsets in the stream are offsets in a [`TextFile`].
    pub in_file: bool,
}

/// A plain file of text, from which rows are read again instead of being stored.
pub(crate) struct TextFile {
    pub name: String,
    pub file: Arc<File>,
}

impl RowFile for TextFile {
    fn read_again(&self, span: FileSpan, bytes: &mut [u8], ends: &mut Vec<u32>) -> Result<()> {
        match read_at(&self.file, span.offset, bytes) {
            Ok(()) if crc32fast::hash(bytes) == span.crc => {
                line_ends(bytes, ends);
                Ok(())
            }
            Err(source) if source.kind() != ErrorKind::UnexpectedEof => {
                Err(Error::Io { action: format!("cannot read {}", self.name), source })
            }
            _ => Err(Error::Input(format!("{} was changed while the job was running", self.name))),
        }
    }
}

/// The rows of a chunk whose cells have been found.
pub(crate) struct TextRows<'a> {
    pub layout: &'a Layout,
    pub form: RowForm,
    pub chunk: &'a TextChunk,
    pub grid: CellGrid<'a>,
}

impl TextRows<'_> {
    /// The delimiter of the output, if it wants whole rows as ordinary text.
    fn plain_delimiter(&self) -> Option<u8> {
        match self.form.encoding {
            RowEncoding::Text { delimiter, spreadsheet: false } if self.form.only_column.is_none() => Some(delimiter),
            RowEncoding::Text { .. } | RowEncoding::Typed => None,
        }
    }

    /// The same, if the rows are in place and no cell will need quotes.
    fn unquoted_delimiter(&self) -> Option<u8> {
        let dialect = self.layout.dialect;
        let own = dialect.delimiter;
        self.plain_delimiter().filter(|&delimiter| {
            let stays = delimiter == own && (dialect.has_quoting() || (own == b'\t' && dialect.format.is_genomic()));
            self.grid.is_in_place() && (stays || memchr::memchr2(delimiter, b'"', self.grid.bytes).is_none())
        })
    }

    /// Whether the grid's bytes are the rows as they are wanted, each followed by one `\n`.
    fn is_as_wanted(&self) -> bool {
        let is_own = |delimiter| delimiter == self.layout.dialect.delimiter || self.layout.columns.len() == 1;
        self.grid.is_verbatim() && self.unquoted_delimiter().is_some_and(is_own)
    }
}

impl ChunkRows for TextRows<'_> {
    fn is_lazy(&self) -> bool {
        !self.is_as_wanted()
    }

    fn stored(&self) -> Result<Rows> {
        let bytes = self.grid.bytes;
        let is_in_file = self.form.in_file && std::ptr::eq(bytes, &self.chunk.bytes[..]) && self.is_as_wanted();
        Ok(match self.chunk.offset.filter(|_| is_in_file) {
            Some(offset) => Rows::InFile(FileSpan { offset, length: bytes.len() as u32, crc: crc32fast::hash(bytes) }),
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
    let mut rows = Strings::default();
    for &row in wanted {
        encode_row(source.layout, source.form, &source.grid, row as usize, &mut rows.bytes);
        rows.close();
    }
    rows
}

/// Takes the cheapest way that gives the same bytes as [`encode_row`] would for each row.
fn encode(source: &TextRows<'_>) -> Strings {
    let TextRows { layout, form, ref grid, .. } = *source;
    let mut rows = Strings::default();
    let own = layout.dialect.delimiter;

    rows.ends.reserve_exact(grid.len);
    rows.bytes.reserve(if form.only_column.is_none() { grid.bytes.len() + 64 } else { 0 });
    // Without quotes, a row that is in place differs from what is wanted by its delimiter at most.
    if let Some(delimiter) = source.unquoted_delimiter() {
        for (start, end) in grid.spans() {
            append::<64>(&mut rows.bytes, grid.bytes, start, end);
            rows.close();
        }
        replace(&mut rows.bytes, own, delimiter);
        return rows;
    }

    // One column is copied as it is, and checked for what needs quotes all at once.
    if let (Some(column), RowEncoding::Text { delimiter, spreadsheet: false }) = (form.only_column, form.encoding) {
        let cells = grid.column(column);
        for (start, end) in (0..grid.len).map(|row| cells.span(row)) {
            append::<32>(&mut rows.bytes, grid.bytes, start, end);
            rows.close();
        }
        if is_harmless(&rows.bytes, delimiter) {
            return rows;
        }
        rows.clear();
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

fn replace(bytes: &mut [u8], old: u8, new: u8) {
    if old != new {
        bytes.iter_mut().for_each(|byte| *byte = if *byte == old { new } else { *byte });
    }
}

/// Appends one row, cell by cell, padded to the width of the table.
#[inline]
fn encode_row(layout: &Layout, form: RowForm, grid: &CellGrid<'_>, row: usize, out: &mut Vec<u8>) {
    let columns = match form.only_column {
        Some(column) => column..column + 1,
        // Such a row is skipped, and padding many of them could take any amount of memory.
        None if grid.width(row) < layout.least => 0..0,
        None if layout.ragged => 0..layout.columns.len().max(grid.width(row)),
        None => 0..layout.columns.len(),
    };
    let RowEncoding::Text { delimiter, spreadsheet } = form.encoding else {
        return columns.for_each(|column| push_part(out, Some(grid.cell(row, column))));
    };
    // Between tabs, the cells of a format that has no quoting stay as they are.
    let is_plain = layout.dialect.format.is_genomic() && delimiter == b'\t' && !spreadsheet;
    for column in columns.clone() {
        if column > columns.start {
            out.push(delimiter);
        }
        let (start, end) = grid.column(column).span(row);
        let cell = &grid.bytes[start..end];
        if is_plain || (!spreadsheet && is_harmless(cell, delimiter)) {
            append::<32>(out, grid.bytes, start, end);
        } else {
            push_cell(out, cell, delimiter, spreadsheet);
        }
    }
}

/// Whether a cell is sure to need no quotes.
#[inline]
fn is_harmless(cell: &[u8], delimiter: u8) -> bool {
    !cell.iter().fold(false, |found, &byte| found | (byte < b' ') | (byte == b'"') | (byte == delimiter))
}
