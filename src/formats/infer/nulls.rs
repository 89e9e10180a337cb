//! The words for a missing cell that a caller or a table adds.
//!
//! Such a word may look like a value, as `-1` and `9999-12-31` do. So its cells are emptied before a
//! column is read, and the fast ways need not know of it.

use super::view::{Cell, ColumnCells};
use crate::columns::Strings;
use crate::formats::cell::{self, Timestamp, Value, trim};
use crate::formats::remarks::quoted;
use crate::formats::text::records::is_placeholder;
use crate::formats::typed::Cells;

/// The `len` cells of `source`, with those missing that are among `words`. `None` if there are none such.
pub(super) fn blanked(source: ColumnCells<'_>, len: usize, words: &[String]) -> Option<Cells> {
    if words.is_empty() {
        return None;
    }
    if let ColumnCells::Text(texts) = source {
        let is_null = |cell| words.iter().any(|word| trim(cell).eq_ignore_ascii_case(word.as_bytes()));
        let cells = (0..len).map(|row| texts.get(row));
        return cells.clone().any(is_null).then(|| {
            let mut kept = Strings::default();
            cells.for_each(|cell| kept.push(if is_null(cell) { b"" } else { cell }));
            Cells::Text(kept)
        });
    }
    // A typed cell has no text, and is missing if it has the value that a word spells.
    let nulls: Vec<_> = words.iter().filter_map(|word| cell::read(word.as_bytes()).ok()?.first()).map(plain).collect();
    let is_nan = |value: Value| matches!(value, Value::Decimal(decimal) if decimal.is_nan());
    let is_null = |value| nulls.iter().any(|&null| null == plain(value) || (is_nan(null) && is_nan(value)));
    let values = (0..len).filter_map(|row| if let Cell::Value(value) = source.get(row) { Some(value) } else { None });
    values
        .clone()
        .any(is_null)
        .then(|| Cells::Values(values.map(|it| if is_null(it) { Value::Missing } else { it }).collect()))
}

/// The one form of values that differ only in their type.
fn plain(value: Value) -> Value {
    match value {
        Value::Timestamp(time) => Value::Timestamp(Timestamp { has_time: true, zoned: false, ..time }),
        Value::Decimal(_) | Value::Exact(_) => cell::as_coordinate(value).unwrap_or(value),
        _ => value,
    }
}

/// What to add to the error for a bad cell that looks as if it stood for no value.
pub(super) fn advice(text: &[u8]) -> Option<String> {
    const NOT_YET: [&str; 6] = ["ongoing", "running", "open", "current", "present", "never"];
    let is_word = NOT_YET.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()));
    let is_zero_date = text.starts_with(b"0000-00-00");
    let is_stand_in = is_word || is_zero_date || is_placeholder(text);
    (is_stand_in && cell::read(text).is_err())
        .then(|| format!("; if it stands for no value, say so with --null {}", quoted(text)))
}
