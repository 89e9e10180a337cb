//! Keys, and the joining of several cells into one.

use super::distinct::DistinctCells;
use super::sample::without_point_zero;
use super::schema::Schema;
use super::sequences;
use super::view::ChunkView;
use crate::columns::{ParsedChunk, Strings};
use crate::formats::cell::trim;
use crate::formats::text::gff;
use crate::formats::text::grid::append;

/// Stands between the cells of a compound key. It sorts before all that a cell can hold, because
/// a cell's bytes 0 and 1 are written as 1, 1 and 1, 2.
const JOINT: u8 = 0;
const ESCAPE: u8 = 1;

/// Stands for an empty cell in a key where those make a group. It sorts first.
const EMPTY_GROUP: &[u8] = b"\0";

/// How databases export a null. Words such as `NA` are keys: it is also Namibia.
const NULL: &[u8] = b"\\N";

/// What the cell at `part` of a key is compared as. Empty if it matches nothing.
#[inline]
fn compared<'a>(view: &ChunkView<'_>, part: usize, cell: &'a [u8]) -> &'a [u8] {
    let is_id_in_log = || view.plan.operation.is_some();
    match trim(cell) {
        NULL if !is_id_in_log() => &[],
        key if view.plan.null_words.iter().any(|word| word.as_bytes() == key) && !is_id_in_log() => &[],
        key if view.plan.options.ignore_chr => sequences::unified(view.plan, part, key),
        key => key,
    }
}

/// The same, in a column that may hold integers as `7.0`.
#[inline]
fn compared_under<'a>(schema: &Schema, view: &ChunkView<'_>, part: usize, cell: &'a [u8]) -> &'a [u8] {
    let key = compared(view, part, cell);
    if key.is_empty() && view.plan.groups_empty_keys {
        return EMPTY_GROUP;
    }
    let is_integer = schema.integer_keys.checked_shr(part as u32).is_some_and(|bits| bits & 1 == 1);
    if is_integer { without_point_zero(key).unwrap_or(key) } else { key }
}

/// Whether the cell at `part` of a key makes it match nothing.
pub(super) fn is_missing(view: &ChunkView<'_>, part: usize, cell: &[u8]) -> bool {
    compared(view, part, cell).is_empty()
}

/// Gives `parsed` its [keys](ParsedChunk::keys) and their indices, if the table has a key.
pub(super) fn read(view: &ChunkView<'_>, schema: &Schema, parsed: &mut ParsedChunk) {
    let plan = view.plan;
    let columns: Vec<_> = plan.keys.iter().map(|&column| view.texts(column)).collect();
    let Some(&first) = columns.first() else { return };
    let keys = parsed.keys.insert(Strings::default());
    let push = |keys: &mut Strings, cells: &mut dyn Iterator<Item = &[u8]>| {
        let compared = cells
            .enumerate()
            .map(|(part, cell)| (compared_under(schema, view, part, cell), plan.escaped_key == Some(part)));
        join(&mut keys.bytes, compared, columns.len() > 1);
        keys.close();
    };
    parsed.key_indices = view.text_indices(plan.keys[0]).to_vec();
    // The ids of a log are read row by row.
    if columns.len() == 1
        && parsed.key_indices.is_empty()
        && plan.operation.is_none()
        && plan.events.is_none()
        && let Some(distinct) = DistinctCells::of(first)
    {
        distinct.cells.into_iter().for_each(|cell| push(keys, &mut std::iter::once(cell)));
        parsed.key_indices = distinct.indices;
        return;
    }

    keys.bytes.reserve(8 * first.len + 16);
    keys.ends.reserve(first.len);
    let has_rules = plan.options.ignore_chr
        || schema.integer_keys != 0
        || !plan.null_words.is_empty()
        || plan.escaped_key.is_some();
    for row in 0..first.len {
        let (start, end) = first.span(row);
        match first.bytes[start..end] {
            // Most keys are their whole cell: nothing is trimmed from it, and it is not `NULL`.
            [byte @ b'!'..=b'~', .., b'!'..=b'~'] if columns.len() == 1 && !has_rules && byte != NULL[0] => {
                append::<16>(&mut keys.bytes, first.bytes, start, end);
                keys.close();
            }
            _ => push(keys, &mut columns.iter().map(|texts| texts.get(row))),
        }
    }
}

/// Appends the cells of a key, or nothing if one is empty. Each says whether it has percent escapes to be undone.
fn join<'a>(out: &mut Vec<u8>, cells: impl Iterator<Item = (&'a [u8], bool)>, is_compound: bool) {
    let start = out.len();
    for (cell, is_escaped) in cells {
        if cell.is_empty() {
            return out.truncate(start);
        } else if is_compound && cell.iter().any(|&byte| byte <= ESCAPE) {
            cell.iter().for_each(|&byte| if byte <= ESCAPE { out.extend([ESCAPE, byte + 1]) } else { out.push(byte) });
        } else if is_escaped {
            gff::unescape(cell, out);
        } else {
            out.extend_from_slice(cell);
        }
        out.push(JOINT);
    }
    out.pop();
}

/// The cells of a key that was made of `count` columns.
pub(crate) fn split_key(key: &[u8], count: usize) -> Vec<Vec<u8>> {
    let shown = |cell: Vec<u8>| if cell == EMPTY_GROUP { Vec::new() } else { cell };
    if count < 2 {
        return vec![shown(key.to_vec())];
    }
    let unescape = |part: &[u8]| {
        let mut bytes = part.iter().copied();
        let mut cell = Vec::new();
        while let Some(byte) = bytes.next() {
            cell.push(if byte == ESCAPE { bytes.next().unwrap_or(1).saturating_sub(1) } else { byte });
        }
        cell
    };
    let mut cells: Vec<_> = key.split(|&byte| byte == JOINT).map(unescape).map(shown).collect();
    cells.resize(count, Vec::new());
    cells
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joined_keys_sort_like_their_cells_and_come_apart_again() {
        let cells: [&[u8]; 6] = [b"\0a", b"\x01", b"a", b"a\0", b"a\x01b", b"ab"];
        let pairs: Vec<_> = cells.iter().flat_map(|&first| cells.map(|second| [first, second])).collect();
        let mut keys = vec![Vec::new(); pairs.len()];
        for (key, pair) in keys.iter_mut().zip(&pairs) {
            join(key, pair.iter().copied().map(|cell| (cell, false)), true);
            assert_eq!(split_key(key, 2), pair);
        }
        assert!(keys.is_sorted_by(|a, b| a < b));
    }
}
