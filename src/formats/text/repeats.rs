//! Rows that repeat the header, as files have them that were joined with `cat`.
//!
//! A header is given as its trimmed cells. If it has none, no row repeats it.

use crate::formats::cell::trim;

/// Whether a row that starts with `text` is worth a closer look.
#[inline]
pub(super) fn may_start(header: &[String], text: &[u8], delimiter: u8) -> bool {
    let Some(name) = header.first() else { return false };
    let is_name_end = |&byte: &u8| byte == delimiter || !byte.is_ascii_graphic();
    text.first().is_some_and(|first| !first.is_ascii_graphic())
        || (text.get(name.len()).is_none_or(is_name_end) && text.starts_with(name.as_bytes()))
}

/// Whether a row has just the cells of `header`, apart from empty ones at its end.
pub(super) fn is_header<'c>(header: &[String], mut cells: impl Iterator<Item = &'c [u8]>) -> bool {
    let Some((first_name, names)) = header.split_first() else { return false };
    // Each of the files may have had a byte-order mark, which has kept the quotes after it from opening a cell.
    let first = cells.next().unwrap_or_default();
    let first = match first.strip_prefix("\u{feff}".as_bytes()) {
        Some([b'"', name @ .., b'"'] | name) => name,
        None => first,
    };
    trim(first) == first_name.as_bytes()
        && names.iter().all(|name| trim(cells.next().unwrap_or_default()) == name.as_bytes())
        && cells.all(|cell| trim(cell).is_empty())
}
