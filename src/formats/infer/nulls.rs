//! The words for a missing cell that a caller or a table adds.
//!
//! Such a word may look like a value, as `-1` and `9999-12-31` do. So its cells are emptied before a
//! column is read, and the fast ways need not know of it.

use super::view::ColumnCells;
use crate::columns::Strings;
use crate::formats::cell::{self, CellReading, DECIMAL_POINT, Timestamp, Value, trim};
use crate::formats::remarks::quoted;
use crate::formats::text::records::is_placeholder;
use crate::formats::typed::Cells;

/// The `len` cells of `source`, with those missing that are among `words`. `None` if there are none such.
pub(super) fn blanked(source: ColumnCells<'_>, len: usize, words: &[String]) -> Option<Cells> {
    if words.is_empty() {
        return None;
    }
    match source {
        ColumnCells::Text(texts) => {
            let is_null = |cell| words.iter().any(|word| trim(cell).eq_ignore_ascii_case(word.as_bytes()));
            let cells = || (0..len).map(|row| texts.get(row));
            cells().any(is_null).then(|| {
                let mut kept = Strings::default();
                cells().for_each(|cell| kept.push(if is_null(cell) { b"" } else { cell }));
                Cells::Text(kept)
            })
        }
        ColumnCells::Integers(integers) => blanked_values(integers.iter().map(|&it| Value::Integer(it.into())), words),
        ColumnCells::Dense(cells) => blanked_values(cells.values(), words),
        ColumnCells::Values(values) => blanked_values(values.iter().copied(), words),
    }
}

/// A typed cell has no text, and is missing if it has the value that a word spells.
fn blanked_values(values: impl Iterator<Item = Value> + Clone, words: &[String]) -> Option<Cells> {
    let spelled = |word: &String| match cell::read(word.as_bytes()).ok()? {
        CellReading::Sure(value) | CellReading::Proof(value, _) => Some(value),
        CellReading::Either(_, values) => values[DECIMAL_POINT],
    };
    let nulls: Vec<_> = words.iter().filter_map(spelled).map(plain).collect();
    let is_null = |value| match plain(value) {
        Value::Decimal(decimal) if decimal.is_nan() => {
            nulls.iter().any(|null| matches!(null, Value::Decimal(null) if null.is_nan()))
        }
        value => nulls.contains(&value),
    };
    (!nulls.is_empty() && values.clone().any(is_null))
        .then(|| Cells::Values(values.map(|value| if is_null(value) { Value::Missing } else { value }).collect()))
}

/// The one form of values that differ only in their type.
fn plain(value: Value) -> Value {
    match value {
        Value::Timestamp(time) => Value::Timestamp(Timestamp { has_time: true, zoned: false, ..time }),
        Value::Decimal(_) | Value::Exact(_) => cell::as_coordinate(value).unwrap_or(value),
        Value::Missing | Value::Integer(_) | Value::Address(_) => value,
    }
}

/// What to add to the error for a bad cell that looks as if it stood for no value.
pub(super) fn advice(text: &[u8]) -> Option<String> {
    const NOT_YET: [&str; 6] = ["ongoing", "running", "open", "current", "present", "never"];
    let is_word = NOT_YET.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()));
    let is_zero_date = text.starts_with(b"0000-00-00");
    let is_stand_in = is_word || is_zero_date || is_placeholder(&String::from_utf8_lossy(text));
    (is_stand_in && cell::read(text).is_err())
        .then(|| format!("; if it stands for no value, say so with --null {}", quoted(text)))
}
