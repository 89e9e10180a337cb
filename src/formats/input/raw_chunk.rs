//! A chunk as it comes from its source, which can wait in scratch until its meaning is settled.
//!
//! Parked chunks lie end to end, in native byte order, and only the run that wrote them reads them:
//!
//! ```text
//! chunk   = u64 part, TEXT_CHUNK, TextHead, list of bytes
//!         | u64 part, TYPED_CHUNK, TypedHead, cells for each column, strings of the rows
//! cells   = TEXT, strings | INTEGERS, list of i64 | VALUES, list of PackedValue
//!         | DICTIONARY, strings, list of u32 | DENSE, DenseHead, list of i64, list of marks
//!         | the tag of a note, list of the bytes of its name, cells
//! strings = list of bytes, list of u32 ends
//! list    = u64 count, items
//! ```
//!
//! Each tag is one byte.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::{Reader, Writer};

use crate::columns::{Exact, Mark, Strings};
use crate::error::{Error, Result};
use crate::formats::cell::{Timestamp, Value};
use crate::formats::dense::{DenseCells, WordType};
use crate::formats::text::chunker::TextChunk;
use crate::formats::typed::{Cells, TypeNote, TypedBatch};

pub(super) enum RawChunk {
    Text(TextChunk),
    /// Rows are numbered from 1.
    Typed {
        batch: TypedBatch,
        first_row: u64,
    },
}

const TEXT_CHUNK: u8 = 0;
const TYPED_CHUNK: u8 = 1;

/// The fields of a [`TextChunk`] apart from its bytes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct TextHead {
    line: u64,
    /// `u64::MAX` for none.
    offset: u64,
    is_first: u32,
    is_last: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct TypedHead {
    first_row: u64,
    len: u64,
    columns: u64,
    has_rows: u64,
    passed_over: u64,
}

/// A [`WordType`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct DenseHead {
    /// 0 unless the words are times.
    nanoseconds: u32,
    is_float: u8,
    has_time: u8,
    zoned: u8,
    padding: u8,
}

/// A [`Value`] in 32 bytes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PackedValue {
    /// An integer, an address, the digits of an exact number, or seconds.
    large: [u8; 16],
    /// The bits of a float, an exponent, or nanoseconds.
    small: u64,
    tag: u32,
    has_time: u16,
    zoned: u16,
}

/// Which kind of [`Value`] is packed.
mod value_tag {
    pub const MISSING: u32 = 0;
    pub const INTEGER: u32 = 1;
    pub const DECIMAL: u32 = 2;
    pub const EXACT: u32 = 3;
    pub const ADDRESS: u32 = 4;
    pub const TIMESTAMP: u32 = 5;
}

fn packed(value: Value) -> PackedValue {
    let plain = |tag, large: i128, small| PackedValue { large: large.to_ne_bytes(), small, tag, has_time: 0, zoned: 0 };
    match value {
        Value::Missing => plain(value_tag::MISSING, 0, 0),
        Value::Integer(integer) => plain(value_tag::INTEGER, integer, 0),
        Value::Decimal(decimal) => plain(value_tag::DECIMAL, 0, decimal.to_bits()),
        Value::Exact(exact) => plain(value_tag::EXACT, exact.digits, exact.exponent as u64),
        Value::Address(address) => plain(value_tag::ADDRESS, address as i128, 0),
        Value::Timestamp(time) => PackedValue {
            has_time: time.has_time.into(),
            zoned: time.zoned.into(),
            ..plain(value_tag::TIMESTAMP, time.seconds.into(), time.nanoseconds.into())
        },
    }
}

fn unpacked(PackedValue { large, small, tag, has_time, zoned }: PackedValue) -> Result<Value> {
    let large = i128::from_ne_bytes(large);
    Ok(match tag {
        value_tag::MISSING => Value::Missing,
        value_tag::INTEGER => Value::Integer(large),
        value_tag::DECIMAL => Value::Decimal(f64::from_bits(small)),
        value_tag::EXACT => Value::Exact(Exact { digits: large, exponent: small as i16 }),
        value_tag::ADDRESS => Value::Address(large as u128),
        value_tag::TIMESTAMP => Value::Timestamp(Timestamp {
            seconds: large as i64,
            nanoseconds: small as u32,
            has_time: has_time != 0,
            zoned: zoned != 0,
        }),
        _ => return Err(damaged()),
    })
}

fn damaged() -> Error {
    Error::Input("rows that waited in scratch are damaged".into())
}

/// Writes a list.
fn put<T: Pod>(writer: &mut Writer, items: &[T]) -> Result<()> {
    writer.push(&(items.len() as u64))?;
    Ok(writer.write(bytemuck::cast_slice(items))?)
}

/// Reads a list.
fn get<T: Pod>(reader: &mut Reader) -> Result<Vec<T>> {
    let count = reader.pull::<u64>()?.unwrap_or(0);
    let mut items = Vec::new();
    reader.fill(&mut items, count as usize)?;
    Ok(items)
}

fn put_strings(writer: &mut Writer, strings: &Strings) -> Result<()> {
    put(writer, &strings.bytes)?;
    put(writer, &strings.ends)
}

fn get_strings(reader: &mut Reader) -> Result<Strings> {
    Ok(Strings { bytes: get(reader)?, ends: get(reader)? })
}

/// The byte that says which kind of [`Cells`] follows.
mod cells_tag {
    pub const TEXT: u8 = 0;
    pub const INTEGERS: u8 = 1;
    pub const VALUES: u8 = 2;
    pub const IMPLIED_UTC: u8 = 3;
    pub const PERIOD: u8 = 4;
    pub const UNKNOWN_EXTENSION: u8 = 5;
    pub const DICTIONARY: u8 = 6;
    pub const DENSE: u8 = 7;
    pub const SECONDS: u8 = 8;
    pub const LOST_MONTHS: u8 = 9;
}

fn put_dense(writer: &mut Writer, cells: &DenseCells) -> Result<()> {
    writer.push(&match cells.word_type {
        WordType::Integer => DenseHead::zeroed(),
        WordType::Float => DenseHead { is_float: 1, ..DenseHead::zeroed() },
        WordType::Time { nanoseconds, has_time, zoned } => DenseHead {
            nanoseconds: nanoseconds as u32,
            has_time: has_time.into(),
            zoned: zoned.into(),
            ..DenseHead::zeroed()
        },
    })?;
    put(writer, &cells.words)?;
    put(writer, &cells.marks.iter().map(|&mark| mark as u8).collect::<Vec<_>>())
}

fn get_dense(reader: &mut Reader) -> Result<DenseCells> {
    let head: DenseHead = reader.pull()?.ok_or_else(damaged)?;
    let word_type = match head.nanoseconds.into() {
        0 if head.is_float != 0 => WordType::Float,
        0 => WordType::Integer,
        nanoseconds => WordType::Time { nanoseconds, has_time: head.has_time != 0, zoned: head.zoned != 0 },
    };
    let words = get(reader)?;
    let mark = |code: u8| [Mark::Finite, Mark::Below, Mark::Above, Mark::Missing][usize::from(code % 4)];
    Ok(DenseCells { word_type, words, marks: get(reader)?.into_iter().map(mark).collect() })
}

fn put_cells(writer: &mut Writer, cells: &Cells) -> Result<()> {
    match cells {
        Cells::Text(strings) => {
            writer.push(&cells_tag::TEXT)?;
            put_strings(writer, strings)
        }
        Cells::Dictionary { values, indices } => {
            writer.push(&cells_tag::DICTIONARY)?;
            put_strings(writer, values)?;
            put(writer, indices)
        }
        Cells::Dense(cells) => {
            writer.push(&cells_tag::DENSE)?;
            put_dense(writer, cells)
        }
        Cells::Integers(integers) => {
            writer.push(&cells_tag::INTEGERS)?;
            put(writer, integers)
        }
        Cells::Values(values) => {
            writer.push(&cells_tag::VALUES)?;
            put(writer, &values.iter().copied().map(packed).collect::<Vec<_>>())
        }
        Cells::Noted(note, cells) => {
            let (tag, name) = match note {
                TypeNote::ImpliedUtc => (cells_tag::IMPLIED_UTC, ""),
                TypeNote::Seconds => (cells_tag::SECONDS, ""),
                TypeNote::LostMonths => (cells_tag::LOST_MONTHS, ""),
                TypeNote::Period(frequency) => (cells_tag::PERIOD, frequency.as_str()),
                TypeNote::UnknownExtension(name) => (cells_tag::UNKNOWN_EXTENSION, name.as_str()),
            };
            writer.push(&tag)?;
            put(writer, name.as_bytes())?;
            put_cells(writer, cells)
        }
    }
}

fn get_cells(reader: &mut Reader) -> Result<Cells> {
    let note: fn(String) -> TypeNote = match reader.pull::<u8>()? {
        Some(cells_tag::TEXT) => return Ok(Cells::Text(get_strings(reader)?)),
        Some(cells_tag::DICTIONARY) => {
            return Ok(Cells::Dictionary { values: get_strings(reader)?, indices: get(reader)? });
        }
        Some(cells_tag::DENSE) => return get_dense(reader).map(Cells::Dense),
        Some(cells_tag::INTEGERS) => return Ok(Cells::Integers(get(reader)?)),
        Some(cells_tag::VALUES) => {
            return get(reader)?.into_iter().map(unpacked).collect::<Result<_>>().map(Cells::Values);
        }
        Some(cells_tag::IMPLIED_UTC) => |_| TypeNote::ImpliedUtc,
        Some(cells_tag::SECONDS) => |_| TypeNote::Seconds,
        Some(cells_tag::LOST_MONTHS) => |_| TypeNote::LostMonths,
        Some(cells_tag::PERIOD) => TypeNote::Period,
        Some(cells_tag::UNKNOWN_EXTENSION) => TypeNote::UnknownExtension,
        _ => return Err(damaged()),
    };
    let name = String::from_utf8_lossy(&get(reader)?).into_owned();
    Ok(Cells::Noted(note(name), Box::new(get_cells(reader)?)))
}

impl RawChunk {
    /// `part` is the one of its table that it comes from.
    pub fn park(&self, part: usize, writer: &mut Writer) -> Result<()> {
        writer.push(&(part as u64))?;
        match self {
            Self::Text(chunk) => {
                writer.push(&TEXT_CHUNK)?;
                writer.push(&TextHead {
                    line: chunk.line,
                    offset: chunk.offset.unwrap_or(u64::MAX),
                    is_first: chunk.is_first.into(),
                    is_last: chunk.is_last.into(),
                })?;
                put(writer, &chunk.bytes)
            }
            Self::Typed { batch, first_row } => {
                writer.push(&TYPED_CHUNK)?;
                writer.push(&TypedHead {
                    first_row: *first_row,
                    len: batch.len as u64,
                    columns: batch.cells.len() as u64,
                    has_rows: batch.rows.is_some().into(),
                    passed_over: batch.passed_over,
                })?;
                batch.cells.iter().try_for_each(|cells| put_cells(writer, cells))?;
                let rows = batch.rows.as_ref().map(|rows| rows.texts(None)).transpose()?.unwrap_or_default();
                put(writer, &rows.bytes)?;
                put(writer, &rows.ends)
            }
        }
    }

    /// The next chunk that was parked, after its part.
    pub fn unpark(reader: &mut Reader) -> Result<Option<(usize, Self)>> {
        let Some(part) = reader.pull::<u64>()? else { return Ok(None) };
        let part = part as usize;
        match reader.pull::<u8>()? {
            Some(TEXT_CHUNK) => {
                let head: TextHead = reader.pull()?.ok_or_else(damaged)?;
                let chunk = TextChunk {
                    bytes: get(reader)?,
                    line: head.line,
                    offset: Some(head.offset).filter(|&offset| offset != u64::MAX),
                    is_first: head.is_first != 0,
                    is_last: head.is_last != 0,
                };
                Ok(Some((part, Self::Text(chunk))))
            }
            Some(TYPED_CHUNK) => {
                let head: TypedHead = reader.pull()?.ok_or_else(damaged)?;
                let cells = (0..head.columns).map(|_| get_cells(reader)).collect::<Result<_>>()?;
                let rows = Box::new(get_strings(reader)?);
                let batch = TypedBatch {
                    len: head.len as usize,
                    cells,
                    rows: (head.has_rows != 0).then_some(rows as _),
                    passed_over: head.passed_over,
                };
                Ok(Some((part, Self::Typed { batch, first_row: head.first_row })))
            }
            Some(_) | None => Err(damaged()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_values_come_back_as_they_were() {
        for value in [
            Value::Missing,
            Value::Integer(i128::MIN),
            Value::Decimal(-1.5),
            Value::Exact(Exact { digits: -125, exponent: -2 }),
            Value::Address(u128::MAX),
            Value::Timestamp(Timestamp { seconds: -1, nanoseconds: 5, has_time: true, zoned: false }),
            Value::Timestamp(Timestamp { seconds: 0, nanoseconds: 0, has_time: false, zoned: true }),
        ] {
            assert_eq!(unpacked(packed(value)).ok(), Some(value));
        }
    }
}
