//! Arrow columns as text. Lists, structs and maps become JSON.

use std::io::Write;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, StructArray};
use arrow_buffer::NullBuffer;
use arrow_cast::display::{ArrayFormatter, FormatOptions};

use arrow_schema::{ArrowError, DataType, Field};

use super::annotation::{closed_side, is_uuid};
use super::clock::Ticks;
use super::kernels::{cast, relabelled, unpacked};
use super::nested::Items;
use super::panics::ArrowResult;
use super::period::{PERIOD, frequency, push_period};
use super::strings::bytes_of;
use crate::columns::{Mark, PADDING, PaddedText, Strings, push_cell};

/// The rows that `columns` make, in [`RowEncoding::Text`](crate::columns::encoding::RowEncoding::Text).
pub(super) fn rows(columns: &[Strings], delimiter: u8, spreadsheet: bool) -> Strings {
    // One look at a whole column shows that none of its cells needs quotes.
    let is_plain = |column: &Strings| {
        !spreadsheet
            && memchr::memchr3(delimiter, b'\n', b'\r', &column.bytes).is_none()
            && memchr::memchr(b'"', &column.bytes).is_none()
    };
    let are_plain: Vec<bool> = columns.iter().map(is_plain).collect();
    let len = columns.first().map_or(0, Strings::len);
    let bytes: usize = columns.iter().map(|column| column.bytes.len() + len).sum();
    let mut rows = Strings { bytes: Vec::with_capacity(bytes + PADDING), ends: Vec::with_capacity(len) };
    for row in 0..len {
        for (column, &is_plain) in columns.iter().zip(&are_plain) {
            if is_plain {
                column.text(row).append_to(&mut rows.bytes);
            } else {
                push_cell(&mut rows.bytes, column.get(row), delimiter, spreadsheet);
            }
            rows.bytes.push(delimiter);
        }
        rows.bytes.pop();
        rows.close();
    }
    rows
}

/// The UTF-8 text of each cell. A null is empty.
pub(super) fn cells(array: &ArrayRef, field: &Field) -> ArrowResult<Strings> {
    use DataType::*;
    let array = &unpacked(array)?;
    if let Some(items) = Items::of(array) {
        return collections(array, &items);
    }
    match array.data_type() {
        Utf8 | LargeUtf8 | Utf8View => bytes_of(array),
        Int64 if field.extension_type_name() == Some(PERIOD) => {
            let frequency = frequency(field).unwrap_or_default();
            let ordinals = array.as_primitive::<Int64Type>();
            each(array, |row, out| push_period(out, ordinals.value(row), &frequency))
        }
        Struct(ends) if ends.len() == 2 && closed_side(field).is_some() => {
            let closed = closed_side(field).unwrap_or_default();
            let end = |place: usize| cells(array.as_struct().column(place), &ends[place]);
            let lefts = end(0)?;
            let rights = end(1)?;
            let open: &[u8] = if closed.holds_start() { b"[" } else { b"(" };
            let close: &[u8] = if closed.holds_end() { b"]" } else { b")" };
            each(array, |row, out| Ok(out.write_all(&[open, lefts.get(row), b", ", rights.get(row), close].concat())?))
        }
        Struct(_) => objects(array.as_struct(), b""),
        Int8 | Int16 | Int32 | Int64 | UInt8 | UInt16 | UInt32 => {
            let widened = cast(array, &Int64)?;
            let numbers = widened.as_primitive::<Int64Type>();
            let mut digits = itoa::Buffer::new();
            each(array, |row, out| Ok(out.write_all(digits.format(numbers.value(row)).as_bytes())?))
        }
        FixedSizeBinary(_) if is_uuid(field) => each(array, |row, out| {
            for (index, byte) in array.as_fixed_size_binary().value(row).iter().enumerate() {
                write!(out, "{}{byte:02x}", if matches!(index, 4 | 6 | 8 | 10) { "-" } else { "" })?;
            }
            Ok(())
        }),
        FixedSizeBinary(_) => each(array, |row, out| push_binary(out, array.as_fixed_size_binary().value(row))),
        Binary | LargeBinary | BinaryView => {
            let values = bytes_of(array)?;
            each(array, |row, out| push_binary(out, values.get(row)))
        }
        // A named zone would need a database; the instant is the same in UTC.
        Timestamp(unit, Some(_)) => formatted(&relabelled(array, &Timestamp(*unit, Some("+00:00".into())))?),
        Date64 => formatted(&cast(array, &Date32)?),
        _ => formatted(array),
    }
}

/// Calls `write` for each row that has a value.
fn each(array: &dyn Array, mut write: impl FnMut(usize, &mut Vec<u8>) -> ArrowResult<()>) -> ArrowResult<Strings> {
    let nulls = array.logical_nulls();
    let mut texts = Strings { bytes: Vec::with_capacity(8 * array.len()), ends: Vec::with_capacity(array.len()) };
    for row in 0..array.len() {
        if nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
            write(row, &mut texts.bytes)?;
        }
        texts.close();
    }
    Ok(texts)
}

/// Arrow's own text, except for the ticks that stand for infinity or for no time at all.
fn formatted(array: &dyn Array) -> ArrowResult<Strings> {
    let formatter = ArrayFormatter::try_new(array, &FormatOptions::new().with_display_error(false))?;
    let ticks = Ticks::of(array)?;
    let mut text = String::new();
    each(array, |row, out| {
        if ticks.as_ref().is_some_and(|ticks| ticks.push_iso(row, out)) {
            return Ok(());
        }
        text.clear();
        match ticks.as_ref().map_or(Mark::Finite, |ticks| ticks.mark(ticks.counts.value(row))) {
            Mark::Below => text.push_str("-infinity"),
            Mark::Above => text.push_str("infinity"),
            Mark::Missing => {}
            Mark::Finite => formatter.value(row).write(&mut text)?,
        }
        Ok(out.write_all(text.as_bytes())?)
    })
}

/// Older writers store strings as plain bytes, so bytes that read as text are text.
fn push_binary(out: &mut Vec<u8>, value: &[u8]) -> ArrowResult<()> {
    let is_binary = |letter: char| letter.is_control() && !matches!(letter, '\t' | '\n' | '\r');
    if std::str::from_utf8(value).is_ok_and(|text| !text.contains(is_binary)) {
        return Ok(out.write_all(value)?);
    }
    out.extend_from_slice(b"\\x");
    Ok(value.iter().try_for_each(|byte| write!(out, "{byte:02x}"))?)
}

/// Maps as JSON objects, and lists as JSON arrays.
fn collections(array: &dyn Array, items: &Items<'_>) -> ArrowResult<Strings> {
    let (keys, values, [open, close]) = match (array.data_type(), items.values.as_struct_opt()) {
        (DataType::Map(..), Some(entries)) => {
            let keys = cells(entries.column(0), &entries.fields()[0])?;
            (Some(keys), json(entries.column(1), &entries.fields()[1])?, *b"{}")
        }
        _ => (None, json(&items.values, items.field)?, *b"[]"),
    };
    each(array, |row, out| {
        out.push(open);
        for item in items.bounds[row]..items.bounds[row + 1] {
            out.extend((item > items.bounds[row]).then_some(b','));
            if let Some(keys) = &keys {
                push_string(out, keys.get(item))?;
                out.push(b':');
            }
            values.push(item, out)?;
        }
        out.push(close);
        Ok(())
    })
}

/// A column as JSON values.
struct JsonColumn {
    texts: Strings,
    nulls: Option<NullBuffer>,
    form: JsonForm,
}

#[derive(Clone, Copy, PartialEq)]
enum JsonForm {
    /// Its texts are JSON.
    Verbatim,
    /// JSON has no `NaN` or `inf`, so those become strings.
    Number,
    /// A time that has no text is null.
    Time,
    /// No byte of its texts needs an escape.
    PlainString,
    String,
}

fn json(array: &ArrayRef, field: &Field) -> ArrowResult<JsonColumn> {
    use DataType::*;
    let array = &unpacked(array)?;
    let texts = cells(array, field)?;
    let is_escaped = |byte: u8| byte < b' ' || byte == b'"' || byte == b'\\';
    let form = match array.data_type() {
        _ if closed_side(field).is_some() || field.extension_type_name() == Some(PERIOD) => JsonForm::String,
        Boolean | Struct(_) | Map(..) | List(_) | LargeList(_) | FixedSizeList(..) => JsonForm::Verbatim,
        other if other.is_numeric() => JsonForm::Number,
        other if other.is_temporal() => JsonForm::Time,
        _ if texts.bytes.iter().fold(false, |any, &byte| any | is_escaped(byte)) => JsonForm::String,
        _ => JsonForm::PlainString,
    };
    Ok(JsonColumn { texts, nulls: array.logical_nulls(), form })
}

impl JsonColumn {
    #[inline(always)]
    fn push(&self, row: usize, out: &mut Vec<u8>) -> ArrowResult<()> {
        let text = self.texts.text(row);
        match self.form {
            _ if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) => out.extend_from_slice(b"null"),
            JsonForm::Time if text.len == 0 => out.extend_from_slice(b"null"),
            JsonForm::Verbatim => text.append_to(out),
            JsonForm::Number if text.bytes().last().is_some_and(u8::is_ascii_digit) => text.append_to(out),
            JsonForm::Number | JsonForm::Time | JsonForm::PlainString => {
                out.push(b'"');
                text.append_to(out);
                out.push(b'"');
            }
            JsonForm::String => push_string(out, text.bytes())?,
        }
        Ok(())
    }
}

/// Each row of `structs` as a JSON object, followed by `end`.
pub(super) fn objects(structs: &StructArray, end: &[u8]) -> ArrowResult<Strings> {
    let mut members = Vec::new();
    for (column, field) in structs.columns().iter().zip(structs.fields()) {
        let mut key = if members.is_empty() { Vec::new() } else { vec![b','] };
        push_string(&mut key, field.name().as_bytes())?;
        key.push(b':');
        let len = key.len();
        key.resize(len + PADDING, 0);
        members.push((key, len, json(column, field)?));
    }
    each(structs, |row, out| {
        out.push(b'{');
        for &(ref padded, len, ref values) in &members {
            PaddedText { padded, len }.append_to(out);
            values.push(row, out)?;
        }
        out.push(b'}');
        Ok(out.write_all(end)?)
    })
}

fn push_string(out: &mut Vec<u8>, text: &[u8]) -> ArrowResult<()> {
    serde_json::to_writer(out, &String::from_utf8_lossy(text)).map_err(|error| ArrowError::JsonError(error.to_string()))
}
