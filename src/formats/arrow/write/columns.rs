//! One part of many lines, turned into Arrow columns.

use std::sync::Arc;

use arrow_array::builder::BinaryBuilder;
use arrow_array::{Array, ArrayRef, Int64Array, StringArray, make_array};
use arrow_schema::{ArrowError, DataType, Field, Fields, TimeUnit};

use crate::columns::take_part;
use crate::formats::arrow::{RowCodec, cast, decoded_type};
use crate::formats::result_columns::{Computed, ResultPart};
use crate::formats::typed::places;

type Result<T> = std::result::Result<T, ArrowError>;

/// The most digits that a `Decimal128` holds.
const PRECISION: u8 = 38;

/// How the bytes of one [`ResultPart`] are read.
pub(crate) enum PartDecoder {
    /// A row of a typed table, as its [`RowCodec`] wrote it.
    Arrow { codec: RowCodec, fields: Fields },
    /// A row of a text table: a nested part for each cell.
    Text { columns: usize },
    /// A value that the job worked out: a count as eight little-endian bytes, anything else as text.
    Cell(Computed),
    /// A key as text, which gets back the type of its column.
    Key(Field),
    /// A coordinate as text, which gets back the type of its column.
    Place(DataType),
}

impl PartDecoder {
    pub fn new(part: &ResultPart) -> Result<Self> {
        Ok(match part {
            ResultPart::Row { schema: Some(schema), .. } => {
                Self::Arrow { codec: RowCodec::new(schema.fields())?, fields: schema.fields().clone() }
            }
            ResultPart::Row { names, schema: None, .. } => Self::Text { columns: names.len() },
            ResultPart::Cell { kind, .. } => Self::Cell(*kind),
            ResultPart::Key { field, .. } => Self::Key(key_field(field)),
            ResultPart::Place { data_type, .. } => Self::Place(data_type.clone()),
        })
    }

    /// The fields of the part's columns, yet to be named. All are nullable, as any row may be absent.
    pub fn fields(&self) -> Vec<Field> {
        match self {
            Self::Arrow { codec, fields } => (fields.iter().zip(codec.decoded_types()))
                .map(|(field, decoded)| Field::clone(field).with_data_type(decoded.clone()).with_nullable(true))
                .collect(),
            Self::Text { columns } => vec![Field::new("", DataType::Utf8, true); *columns],
            Self::Cell(kind) => vec![Field::new("", data_type(*kind), true)],
            Self::Key(field) => vec![field.clone()],
            Self::Place(data_type) => vec![Field::new("", data_type.clone(), true)],
        }
    }

    /// `parts` has one entry for each line, and is used up.
    pub fn decode(&self, parts: &mut [Option<&[u8]>]) -> Result<Vec<ArrayRef>> {
        match self {
            Self::Arrow { codec, .. } => codec.decode(parts),
            Self::Text { columns } => {
                (0..*columns).map(|_| strings(parts.iter_mut().map(|row| take_part(row.as_mut()?)?))).collect()
            }
            Self::Cell(kind) => Ok(vec![computed(*kind, parts)?]),
            Self::Key(field) => Ok(vec![parse(&strings_or_nulls(parts)?, field.data_type())?]),
            Self::Place(data_type) => Ok(vec![number(parts, data_type)?]),
        }
    }
}

pub(super) fn unfit(cause: String) -> crate::Error {
    crate::Error::Input(format!("the result cannot be held in typed columns: {cause}"))
}

fn data_type(kind: Computed) -> DataType {
    match kind {
        Computed::Count | Computed::Integer => DataType::Int64,
        Computed::Number { integer: true } => DataType::Decimal128(PRECISION, 0),
        Computed::Decimal { places } => DataType::Decimal128(PRECISION, places.min(PRECISION) as i8),
        Computed::Number { integer: false } | Computed::Float => DataType::Float64,
        Computed::Timestamp { zoned, nanoseconds } => DataType::Timestamp(
            if nanoseconds { TimeUnit::Nanosecond } else { TimeUnit::Microsecond },
            zoned.then(|| "UTC".into()),
        ),
        Computed::Date => DataType::Date32,
        Computed::Text => DataType::Utf8,
    }
}

fn strings<'a>(cells: impl ExactSizeIterator<Item = Option<&'a [u8]>>) -> Result<ArrayRef> {
    let mut builder = BinaryBuilder::with_capacity(cells.len(), 0);
    builder.extend(cells);
    Ok(Arc::new(StringArray::try_from_binary(builder.finish())?))
}

/// An empty cell has no value, like an unbounded end.
fn strings_or_nulls(cells: &[Option<&[u8]>]) -> Result<ArrayRef> {
    strings(cells.iter().map(|cell| cell.filter(|text| !text.is_empty())))
}

fn computed(kind: Computed, cells: &[Option<&[u8]>]) -> Result<ArrayRef> {
    match kind {
        Computed::Text => strings_or_nulls(cells),
        Computed::Count => {
            // A count is at most a number of rows, so its top bit is clear.
            let counts = cells.iter().map(|&cell| Some(i64::from_le_bytes(*cell?.first_chunk()?)));
            Ok(Arc::new(Int64Array::from_iter(counts)))
        }
        _ => number(cells, &data_type(kind)),
    }
}

/// Dates are given in ISO 8601, and all other times in seconds.
fn number(cells: &[Option<&[u8]>], to: &DataType) -> Result<ArrayRef> {
    use DataType::*;
    // Only floats have an infinity; in other types an unbounded end is null.
    let has_value = |text: &&[u8]| !text.is_empty() && (to.is_floating() || !text.ends_with(b"inf"));
    let texts = strings(cells.iter().map(|cell| cell.filter(has_value)))?;
    let (Timestamp(unit, _) | Time32(unit) | Time64(unit) | Duration(unit)) = to else { return cast(&texts, to) };
    // The digits of a decimal with as many places as the unit has are the count of ticks.
    let seconds = cast(&texts, &Decimal128(PRECISION, places(unit) as i8))?;
    let ticks = relabelled(&seconds, &Decimal128(PRECISION, 0))?;
    let integer = if matches!(to, Time32(_)) { Int32 } else { Int64 };
    relabelled(&cast(&ticks, &integer)?, to)
}

/// The same bytes as another type.
fn relabelled(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    Ok(make_array(array.to_data().into_builder().data_type(to.clone()).build()?))
}

/// A key stays text if its type cannot be read back from that.
fn key_field(field: &Field) -> Field {
    use DataType::*;
    let decoded = decoded_type(field.data_type());
    let values = if let Dictionary(_, values) = &decoded { values } else { &decoded };
    if values.is_numeric() || values.is_string() || matches!(decoded, Boolean | Date32 | Date64 | Timestamp(..)) {
        return field.clone().with_data_type(decoded).with_nullable(true);
    }
    Field::new("", Utf8, true)
}

fn parse(text: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    match to {
        // Arrow parses into a named zone only with a zone database; without one it gives UTC.
        DataType::Timestamp(unit, Some(_)) => relabelled(&cast(text, &DataType::Timestamp(*unit, None))?, to),
        _ => cast(text, to),
    }
}
