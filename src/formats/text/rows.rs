//! The rows of a chunk in the form in which they will be written.

use super::chunker::TextChunk;
use super::grid::{CellGrid, SPARE, append};
use super::layout::Layout;
use crate::columns::{RowEncoding, Rows, Strings, push_cell, push_part};

/// How a table's rows are wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RowForm {
    pub encoding: RowEncoding,
    /// A row is this one column.
    pub only_column: Option<usize>,
    /// Offsets in the stream are offsets in a file that can be read again.
    pub in_file: bool,
}

/// Takes the cheapest way that gives the same bytes as [`encode_row`] would for each row.
pub(crate) fn encode(layout: &Layout, form: RowForm, chunk: &TextChunk, grid: &CellGrid<'_>) -> Rows {
    let mut rows = Strings::default();
    let own = layout.dialect.delimiter;
    // The delimiter of the output, if it wants whole rows as ordinary text.
    let plain = match form.encoding {
        RowEncoding::Text { delimiter, spreadsheet: false } if form.only_column.is_none() => Some(delimiter),
        _ => None,
    };
    // The same, if the rows are in place and no cell will need quotes.
    let unquoted = plain.filter(|&delimiter| {
        let stays =
            delimiter == own && (layout.dialect.has_quoting() || (own == b'\t' && layout.dialect.format.is_genomic()));
        grid.is_in_place() && (stays || memchr::memchr2(delimiter, b'"', grid.bytes).is_none())
    });

    // The file already has the rows as they are wanted, and can be read again.
    if unquoted.is_some_and(|delimiter| delimiter == own || layout.columns.len() == 1)
        && form.in_file
        && grid.is_verbatim()
        && std::ptr::eq(grid.bytes, &chunk.bytes[..])
        && let Some(offset) = chunk.offset
    {
        return Rows::InFile { offset, length: grid.bytes.len() as u32, crc: crc32fast::hash(grid.bytes) };
    }

    rows.ends.reserve_exact(grid.len);
    rows.bytes.reserve(if form.only_column.is_none() { grid.bytes.len() + 64 } else { 0 });
    // Without quotes, a row that is in place differs from what is wanted by its delimiter at most.
    if let Some(delimiter) = unquoted {
        for (start, end) in grid.spans() {
            append::<64>(&mut rows.bytes, grid.bytes, start, end);
            rows.close();
        }
        replace(&mut rows.bytes, own, delimiter);
        return Rows::Encoded(rows);
    }

    // One column is copied as it is, and checked for what needs quotes all at once.
    if let (Some(column), RowEncoding::Text { delimiter, spreadsheet: false }) = (form.only_column, form.encoding) {
        let cells = grid.column(column);
        for (start, end) in (0..grid.len).map(|row| cells.span(row)) {
            append::<32>(&mut rows.bytes, grid.bytes, start, end);
            rows.close();
        }
        if is_harmless(&rows.bytes, delimiter) {
            return Rows::Encoded(rows);
        }
        rows.clear();
    }

    // Copied cells that need no quotes make a row once their spare bytes are delimiters.
    let joined = plain.filter(|&delimiter| grid.is_plain_copy(delimiter));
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
    Rows::Encoded(rows)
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
