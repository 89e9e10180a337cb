//! Splits delimited text into cells.

use super::dialect::{Dialect, NO_DELIMITER, TextFormat, closing_quote, ends_line, next_quote};
use super::grid::{CellBuffers, CellGrid, append};
use super::scan::{LineEndCounts, scan};
use super::{notes, repeats};
use crate::formats::cell::trim;

const LEAST_BED_CELLS: usize = 3;

/// A quote that opens on this line, from 0, has no end that closes a cell.
#[derive(Debug)]
pub(super) struct Unclosed(pub u32);

/// The rows of `bytes`, which must end in a line end. They are left in place if each line is
/// `width` cells without quotes, and are otherwise copied. Those that repeat `header` are left out,
/// and so are [notes] unless `width` is 0.
///
/// After an unclosed quote, `buffers` holds the rows before it.
pub(super) fn split<'a>(
    bytes: &'a [u8],
    dialect: Dialect,
    width: usize,
    header: &[String],
    buffers: &'a mut CellBuffers,
) -> Result<CellGrid<'a>, Unclosed> {
    let counts = scan(bytes, dialect.delimiter, &mut buffers.separators);
    let has = |byte| memchr::memchr(byte, bytes).is_some();
    let has_odd_cells = (dialect.has_quoting() && has(b'"'))
        || (dialect.delimiter == b' ' && has(b'['))
        || (dialect.delimiter == NO_DELIMITER && has(b'#'));
    if !has_odd_cells && let Some(stride) = regular_stride(bytes, dialect, width, header, &buffers.separators, counts) {
        return Ok(CellGrid::in_place(bytes, &buffers.separators, width, stride));
    }
    let separators = std::mem::take(&mut buffers.separators);
    let outcome = copy(bytes, dialect, width, header, &separators, buffers);
    buffers.separators = separators;
    outcome.map(|()| buffers.grid())
}

/// The separators in each line, if all lines are rows of `width` cells that end alike.
fn regular_stride(
    bytes: &[u8],
    dialect: Dialect,
    width: usize,
    header: &[String],
    ends: &[u32],
    counts: LineEndCounts,
) -> Option<usize> {
    let crlf = counts.returns > 0;
    let stride = width + usize::from(crlf);
    // The totals must fit before single lines are looked at.
    if width == 0 || ends.len() != counts.line_feeds * stride || (crlf && counts.returns != counts.line_feeds) {
        return None;
    }
    // Two separators in a row are a run of spaces, or a space around a line, unless they are CRLF.
    let neighbours = || ends.windows(2).filter(|pair| pair[1] - pair[0] == 1).count();
    if dialect.merges_spaces && (bytes.starts_with(b" ") || neighbours() != counts.returns) {
        return None;
    }
    // Blank rows and comments are known by their first byte, and only such lines need a closer look.
    let mut is_suspect: [bool; 256] = std::array::from_fn(|byte| !(byte as u8).is_ascii_graphic());
    let openers: &[u8] = if dialect.format.is_genomic() { b"#(@tb" } else { b"#(" };
    openers.iter().chain([&dialect.delimiter]).for_each(|&byte| is_suspect[usize::from(byte)] = true);
    let name_start = header.first().and_then(|name| name.bytes().next()).unwrap_or(0);
    let is_row = |line: &[u8]| {
        let cells = || line.split(|&byte| byte == dialect.delimiter);
        let has_text = line[0].is_ascii_alphanumeric() || cells().any(|cell| !trim(cell).is_empty());
        let is_note = dialect.format == TextFormat::Delimited && notes::is_note(line, cells(), width);
        has_text && !is_note && !dialect.is_comment(line) && !repeats::is_header(header, cells())
    };
    // If every `stride`-th separator is a line end, the totals leave no room for one elsewhere.
    let mut start = 0;
    let mut last = stride - 1;
    while let Some(&end) = ends.get(last) {
        let end = end as usize;
        let ends_well = bytes[end - 1] == b'\n' && (!crlf || (end > 1 && bytes[end - 2] == b'\r'));
        let is_doubtful = is_suspect[usize::from(bytes[start])]
            || (bytes[start] == name_start && repeats::may_start(header, &bytes[start..end], dialect.delimiter));
        if !ends_well || (is_doubtful && !is_row(&bytes[start..end])) {
            return None;
        }
        start = end;
        last += stride;
    }
    Some(stride)
}

/// Fills `buffers` with the cells of `bytes`, without their quotes, and without comments, blank rows and headers.
/// `separators` has the offset after every delimiter and line end, also those inside quotes.
fn copy(
    bytes: &[u8],
    dialect: Dialect,
    width: usize,
    header: &[String],
    separators: &[u32],
    buffers: &mut CellBuffers,
) -> Result<(), Unclosed> {
    buffers.clear();
    let mut separators = separators.iter().map(|&end| end as usize - 1);
    // Where the next cell starts, and where its row does: as an offset and as a line from 0.
    let mut start = 0;
    let mut line = 0;
    let mut row_start = 0;
    let mut row_line = 0;
    let mut in_comment = dialect.is_comment(bytes);
    while let Some(mut end) = separators.next() {
        // Spaces may stand before an opening quote.
        let first = match bytes[start] {
            b' ' => (start..end).find(|&place| bytes[place] != b' ').unwrap_or(end),
            _ => start,
        };
        if bytes[first] == b'"' && dialect.has_quoting() && !in_comment {
            let close = closing_quote(bytes, first).ok_or(Unclosed(line))?;
            let opened = line;
            // The cell ends at the first separator after its closing quote.
            while end < close {
                line += u32::from(bytes[end] == dialect.newline);
                end = separators.next().ok_or(Unclosed(opened))?;
            }
            if close + 1 == end || trim(&bytes[close + 1..end]).is_empty() {
                unquote(&mut buffers.cells.bytes, bytes, first + 1, close);
            } else if line == opened {
                // As in `"Weird Al" Yankovic`: the quotes are part of the text.
                buffers.cells.bytes.extend_from_slice(&bytes[start..end]);
            } else {
                return Err(Unclosed(opened));
            }
            buffers.close_cell();
        } else if !(in_comment || (dialect.merges_spaces && start == end)) {
            // Between spaces, brackets hold a cell together, as in `[02/Jun/2031:09:00:00 +0000]`.
            if dialect.delimiter == b' '
                && let Some(close) = closing_bracket(bytes, start)
                && close > end
            {
                end = separators.find(|&separator| separator > close).unwrap_or(end);
            }
            let length = if dialect.delimiter == NO_DELIMITER {
                notes::uncommented(&bytes[start..end]).len()
            } else {
                end - start
            };
            append::<32>(&mut buffers.cells.bytes, bytes, start, start + length);
            buffers.close_cell();
        }
        start = end + 1;
        if ends_line(bytes[end]) {
            if dialect.format == TextFormat::Bed && !in_comment && buffers.open_cells() < LEAST_BED_CELLS {
                split_at_any_space(&bytes[row_start..end], buffers);
            }
            let has_notes = dialect.format == TextFormat::Delimited && width > 0;
            if (repeats::may_start(header, buffers.open_text(), dialect.delimiter)
                && repeats::is_header(header, buffers.open_row()))
                || (has_notes && notes::is_note(&bytes[row_start..end], buffers.open_row(), width))
            {
                buffers.drop_open_cells();
            }
            row_start = start;
            buffers.close_row(row_line);
            line += u32::from(bytes[end] == dialect.newline);
            row_line = line;
            in_comment = dialect.is_comment(&bytes[start..]);
        }
    }
    Ok(())
}

/// The place of the bracket that closes one at `start`, if that is on the same line and no quote comes before it.
#[inline]
fn closing_bracket(bytes: &[u8], start: usize) -> Option<usize> {
    let length = bytes[start..].strip_prefix(b"[")?.iter().position(|byte| b"]\"\r\n".contains(byte))?;
    Some(start + 1 + length).filter(|&close| bytes[close] == b']')
}

/// Cuts a line of BED anew that the file's delimiter left too short: each line may use spaces, tabs or both.
#[cold]
fn split_at_any_space(line: &[u8], buffers: &mut CellBuffers) {
    let cells = line.split(|&byte| byte == b' ' || byte == b'\t').filter(|cell| !cell.is_empty());
    if cells.clone().count() >= LEAST_BED_CELLS {
        buffers.drop_open_cells();
        for cell in cells {
            buffers.cells.bytes.extend_from_slice(cell);
            buffers.close_cell();
        }
    }
}

/// Appends `bytes[start..close]`, in which all quotes are doubled, with single ones.
#[inline]
fn unquote(out: &mut Vec<u8>, bytes: &[u8], mut start: usize, close: usize) {
    while let Some(quote) = next_quote(bytes, start).filter(|&quote| quote < close) {
        out.extend_from_slice(&bytes[start..=quote]);
        start = quote + 2;
    }
    append::<32>(out, bytes, start, close);
}
