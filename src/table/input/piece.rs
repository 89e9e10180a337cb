//! A chunk as it comes from its source, which can wait in scratch until its meaning is settled.

use slabtree_storage::{Reader, Writer};

use super::text::chunker::Chunk;
use super::typed::{Batch, Cells, TypeNote};
use crate::error::{Error, Result};
use crate::table::cell::{Timestamp, Value};
use crate::table::parsed::{Exact, Strings};

pub(super) struct Piece {
    pub table: usize,
    pub content: Content,
}

pub(super) enum Content {
    Text(Chunk),
    /// With the number of its first row, from 1.
    Typed(Batch, u64),
}

/// A value as a tag, a small part and the two halves of a large part.
type Packed = [u64; 4];

fn packed(value: Value) -> Packed {
    let (tag, small, large) = match value {
        Value::Missing => (0, 0, 0),
        Value::Integer(integer) => (1, 0, integer as u128),
        Value::Decimal(decimal) => (2, decimal.to_bits(), 0),
        Value::Exact(exact) => (3, exact.exponent as u64, exact.digits as u128),
        Value::Address(address) => (4, 0, address),
        Value::Timestamp(time) => {
            (8 | u64::from(time.has_time) << 1 | u64::from(time.zoned), time.nanoseconds.into(), time.seconds as u128)
        }
    };
    [tag, small, large as u64, (large >> 64) as u64]
}

fn unpacked([tag, small, low, high]: Packed) -> Value {
    let large = u128::from(high) << 64 | u128::from(low);
    match tag {
        0 => Value::Missing,
        1 => Value::Integer(large as i128),
        2 => Value::Decimal(f64::from_bits(small)),
        3 => Value::Exact(Exact { digits: large as i128, exponent: small as i16 }),
        4 => Value::Address(large),
        _ => Value::Timestamp(Timestamp {
            seconds: low as i64,
            nanoseconds: small as u32,
            has_time: tag & 2 != 0,
            zoned: tag & 1 != 0,
        }),
    }
}

fn put<T: bytemuck::Pod>(writer: &mut Writer, items: &[T]) -> Result<()> {
    writer.push(&(items.len() as u64))?;
    Ok(writer.write(bytemuck::cast_slice(items))?)
}

fn get<T: bytemuck::Pod>(reader: &mut Reader) -> Result<Vec<T>> {
    let (count, mut items) = (reader.pull::<u64>()?.unwrap_or(0), Vec::new());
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
}

fn put_cells(writer: &mut Writer, cells: &Cells) -> Result<()> {
    match cells {
        Cells::Text(strings) => {
            writer.push(&cells_tag::TEXT)?;
            put_strings(writer, strings)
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
        Some(cells_tag::INTEGERS) => return Ok(Cells::Integers(get(reader)?)),
        Some(cells_tag::VALUES) => return Ok(Cells::Values(get(reader)?.into_iter().map(unpacked).collect())),
        Some(cells_tag::IMPLIED_UTC) => |_| TypeNote::ImpliedUtc,
        Some(cells_tag::PERIOD) => TypeNote::Period,
        Some(cells_tag::UNKNOWN_EXTENSION) => TypeNote::UnknownExtension,
        _ => return Err(Error::Input("rows that waited in scratch are damaged".into())),
    };
    let name = String::from_utf8_lossy(&get(reader)?).into_owned();
    Ok(Cells::Noted(note(name), Box::new(get_cells(reader)?)))
}

impl Piece {
    pub fn park(&self, writer: &mut Writer) -> Result<()> {
        let table = self.table as u64;
        match &self.content {
            Content::Text(chunk) => {
                let ends = u64::from(chunk.is_first) << 1 | u64::from(chunk.is_last);
                writer.push(&[0, table, chunk.line, chunk.offset.unwrap_or(u64::MAX), ends])?;
                put(writer, &chunk.bytes)
            }
            Content::Typed(batch, row) => {
                writer.push(&[1, table, *row, batch.len as u64, batch.cells.len() as u64])?;
                batch.cells.iter().try_for_each(|cells| put_cells(writer, cells))?;
                put_strings(writer, &batch.rows)
            }
        }
    }

    /// The next piece that was parked.
    pub fn unpark(reader: &mut Reader) -> Result<Option<Self>> {
        let Some([is_typed, table, line, first, second]) = reader.pull::<[u64; 5]>()? else { return Ok(None) };
        let content = if is_typed == 0 {
            let offset = Some(first).filter(|&offset| offset != u64::MAX);
            Content::Text(Chunk {
                bytes: get(reader)?,
                line,
                offset,
                is_first: second & 2 != 0,
                is_last: second & 1 != 0,
            })
        } else {
            let cells = (0..second).map(|_| get_cells(reader)).collect::<Result<_>>()?;
            Content::Typed(Batch { len: first as usize, cells, rows: get_strings(reader)? }, line)
        };
        Ok(Some(Self { table: table as usize, content }))
    }
}
