//! One part of many lines, turned into Arrow columns.

use std::sync::Arc;

use arrow_array::builder::BinaryBuilder;
use arrow_array::{ArrayRef, Decimal128Array, Int64Array, StringArray};
use arrow_schema::{ArrowError, DataType, Field, TimeUnit};

use super::cells::PRECISION;
use crate::columns::take_part;
use crate::formats::arrow::kernels::{cast, relabelled, value_type};
use crate::formats::arrow::{RowCodec, catch_panic, decoded_type};
use crate::formats::result_columns::{Computed, ResultPart};

type Result<T> = std::result::Result<T, ArrowError>;

/// Reads the bytes of one [`ResultPart`].
pub(super) struct PartDecoder {
    /// The fields of the part's columns, yet to be named. All are nullable, as any row may be absent.
    pub fields: Vec<Field>,
    form: PartForm,
}

enum PartForm {
    /// A row of a typed table, as its [`RowCodec`] wrote it.
    Arrow(RowCodec),
    /// A row of a text table: a part for each cell, with a string or with the bits of a value of its type.
    Text,
    /// One cell. Only a key is ever encoded, as text, and it gets back the type of its column.
    Cell,
}

impl PartDecoder {
    pub fn new(part: &ResultPart) -> Result<Self> {
        let cell = |field| Self { fields: vec![field], form: PartForm::Cell };
        Ok(match part {
            ResultPart::Row { schema: Some(schema), .. } => {
                let fields = schema.fields().iter().map(|field| decoded(field)).collect();
                Self { fields, form: PartForm::Arrow(RowCodec::new(schema.fields())?) }
            }
            ResultPart::Row { names, typed_cells, schema: None, .. } => {
                let mut fields = vec![unnamed(DataType::Utf8); names.len()];
                typed_cells.iter().for_each(|&(place, kind)| fields[place] = unnamed(data_type(kind)));
                Self { fields, form: PartForm::Text }
            }
            ResultPart::Cell { kind, .. } => cell(unnamed(data_type(*kind))),
            ResultPart::Key { field, .. } => cell(key_field(field)),
            ResultPart::Place { data_type, .. } => cell(unnamed(data_type.clone())),
        })
    }

    /// `parts` has one entry for each line, and is used up.
    pub fn decode(&self, parts: &mut [Option<&[u8]>]) -> Result<Vec<ArrayRef>> {
        match &self.form {
            PartForm::Arrow(codec) => codec.decode(parts),
            PartForm::Text => {
                let column = |to: &DataType| {
                    let cells = parts.iter_mut().map(|row| take_part(row.as_mut()?)?);
                    if *to == DataType::Utf8 { strings(cells) } else { values(cells, to) }
                };
                self.fields.iter().map(Field::data_type).map(column).collect()
            }
            PartForm::Cell => Ok(vec![parse(&strings(parts.iter().copied())?, self.fields[0].data_type())?]),
        }
    }
}

fn unnamed(data_type: DataType) -> Field {
    Field::new("", data_type, true)
}

fn decoded(field: &Field) -> Field {
    field.clone().with_data_type(decoded_type(field.data_type())).with_nullable(true)
}

/// Runs `call`, which puts lines into typed columns.
pub(super) fn in_columns<T>(call: impl FnOnce() -> Result<T>) -> crate::error::Result<T> {
    catch_panic(call)
        .map_err(|cause| crate::Error::Input(format!("the result cannot be held in typed columns: {cause}")))
}

fn data_type(kind: Computed) -> DataType {
    let unit = |nanoseconds| if nanoseconds { TimeUnit::Nanosecond } else { TimeUnit::Microsecond };
    match kind {
        Computed::Integer => DataType::Int64,
        Computed::Number { integer: true } => DataType::Decimal128(PRECISION, 0),
        Computed::Decimal { places } => DataType::Decimal128(PRECISION, places.min(PRECISION) as i8),
        Computed::Number { integer: false } | Computed::Float => DataType::Float64,
        Computed::Timestamp { zoned, nanoseconds } => {
            DataType::Timestamp(unit(nanoseconds), zoned.then(|| "UTC".into()))
        }
        Computed::Span { is_time_of_day: true, nanoseconds } => DataType::Time64(unit(nanoseconds)),
        Computed::Span { is_time_of_day: false, nanoseconds } => DataType::Duration(unit(nanoseconds)),
        Computed::Date => DataType::Date32,
        Computed::Text => DataType::Utf8,
    }
}

/// An empty cell is null.
fn strings<'a>(cells: impl ExactSizeIterator<Item = Option<&'a [u8]>>) -> Result<ArrayRef> {
    let mut builder = BinaryBuilder::with_capacity(cells.len(), 0);
    builder.extend(cells.map(|cell| cell.filter(|text| !text.is_empty())));
    Ok(Arc::new(StringArray::try_from_binary(builder.finish())?))
}

/// Each cell has the bits of a value, or of a wider integer.
fn values<'a>(cells: impl ExactSizeIterator<Item = Option<&'a [u8]>>, to: &DataType) -> Result<ArrayRef> {
    if let DataType::Decimal128(..) = to {
        let digits: Decimal128Array = cells.map(|cell| Some(i128::from_le_bytes(*cell?.first_chunk()?))).collect();
        return relabelled(&digits, to);
    }
    let words: Int64Array = cells.map(|cell| Some(i64::from_le_bytes(*cell?.first_chunk()?))).collect();
    if *to == DataType::Date32 { cast(&words, to) } else { relabelled(&words, to) }
}

/// A key stays text if its type cannot be read back from that.
fn key_field(field: &Field) -> Field {
    use DataType::*;
    let field = decoded(field);
    let values = value_type(field.data_type());
    let is_parsed = values.is_numeric()
        || values.is_string()
        || matches!(field.data_type(), Boolean | Date32 | Date64 | Timestamp(..));
    if is_parsed { field } else { unnamed(Utf8) }
}

fn parse(text: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    match to {
        // Arrow parses into a named zone only with a zone database; without one it gives UTC.
        DataType::Timestamp(unit, Some(_)) => relabelled(&cast(text, &DataType::Timestamp(*unit, None))?, to),
        _ => cast(text, to),
    }
}
