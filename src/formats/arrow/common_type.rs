//! The one type of a column whose files give it several.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, StringArray};
use arrow_schema::{ArrowError, DECIMAL128_MAX_PRECISION, DataType, Field, Fields, TimeUnit};

use super::annotation::{foreign_extension, has_far_times, with_far_times};
use super::kernels::cast;
use super::panics::ArrowResult;
use super::text;
use crate::formats::typed::TypeNote;

const UNFIT_INTEGERS: &str = "another file has floats here, which cannot hold these integers";
const UNFIT_TIMES: &str =
    "one file has nanoseconds here and another a year outside 1678 to 2261, and no type holds both";

/// A field that holds the values of both. `None` if only their text can be.
pub(crate) fn common_field(first: &Field, second: &Field) -> Option<Field> {
    if first.data_type().is_null() {
        return Some(second.clone().with_name(first.name()).with_nullable(true));
    }
    if second.data_type().is_null() {
        return Some(first.clone().with_nullable(true));
    }
    // An INT96 timestamp is an instant, as one with a zone is.
    let is_instant = |field: &Field| {
        TypeNote::of(field) == Some(TypeNote::ImpliedUtc)
            || matches!(field.data_type(), DataType::Timestamp(_, Some(_)))
    };
    // The metadata of an extension type says what its values mean, such as the closed side of an interval.
    let meaning = |field| foreign_extension(field).zip(Some(field.extension_type_metadata()));
    let is_noted_alike = meaning(first) == meaning(second)
        && (TypeNote::of(first) == TypeNote::of(second) || (is_instant(first) && is_instant(second)));
    let data_type = common_type(first.data_type(), second.data_type()).filter(|_| is_noted_alike)?;
    let common = first.clone().with_nullable(first.is_nullable() || second.is_nullable());
    if !has_far_times(first) && !has_far_times(second) {
        return Some(common.with_data_type(data_type));
    }
    Some(with_far_times(common).with_data_type(match data_type {
        DataType::Timestamp(TimeUnit::Nanosecond, zone) => DataType::Timestamp(TimeUnit::Microsecond, zone),
        other => other,
    }))
}

fn common_type(first: &DataType, second: &DataType) -> Option<DataType> {
    use DataType::*;
    let is_binary = |it: &DataType| matches!(it, Binary | LargeBinary | BinaryView);
    Some(match (first, second) {
        _ if first == second => first.clone(),
        (Dictionary(_, values), other) | (other, Dictionary(_, values)) => common_type(values, other)?,
        _ if first.is_string() && second.is_string() => Utf8,
        _ if is_binary(first) && is_binary(second) => Binary,
        _ if first.is_integer() && second.is_integer() => common_integer(first, second)?,
        _ if first.is_floating() || second.is_floating() => {
            [first, second].iter().all(|it| it.is_floating() || it.is_integer()).then_some(Float64)?
        }
        (Timestamp(one, zone), Timestamp(other, other_zone)) if zone.is_some() == other_zone.is_some() => {
            // No file's zone is taken for that of the others.
            let zone = if zone == other_zone { zone.clone() } else { Some("UTC".into()) };
            Timestamp(*one.max(other), zone)
        }
        (Duration(one), Duration(other)) => Duration(*one.max(other)),
        (Time32(one) | Time64(one), Time32(other) | Time64(other)) => if one < other { second } else { first }.clone(),
        (Date32 | Date64, Date32 | Date64) => Date64,
        (List(one) | LargeList(one), List(other) | LargeList(other)) => List(Arc::new(common_field(one, other)?)),
        (Struct(one), Struct(other)) if one.len() == other.len() => {
            let pairs = one.iter().zip(other);
            let fields = pairs.map(|(one, other)| common_field(one, other).filter(|_| one.name() == other.name()));
            Struct(fields.collect::<Option<Fields>>()?)
        }
        _ => common_decimal(first, second)?,
    })
}

fn common_integer(first: &DataType, second: &DataType) -> Option<DataType> {
    use DataType::*;
    if first.is_signed_integer() == second.is_signed_integer() {
        return Some(if first.primitive_width() < second.primitive_width() { second } else { first }.clone());
    }
    let signed_width = |it: &DataType| Some(it.primitive_width()? * if it.is_signed_integer() { 1 } else { 2 });
    match signed_width(first)?.max(signed_width(second)?) {
        2 => Some(Int16),
        4 => Some(Int32),
        8 => Some(Int64),
        _ => common_decimal(first, second),
    }
}

/// The digits of an exact number.
struct Precision {
    whole: i16,
    fraction: i16,
}

fn common_decimal(first: &DataType, second: &DataType) -> Option<DataType> {
    use DataType::*;
    let digits = |data_type: &DataType| match *data_type {
        Decimal32(all, fraction) | Decimal64(all, fraction) | Decimal128(all, fraction) => {
            Some(Precision { whole: i16::from(all) - i16::from(fraction), fraction: fraction.into() })
        }
        _ => data_type.is_integer().then_some(Precision { whole: 20, fraction: 0 }),
    };
    let one = digits(first)?;
    let other = digits(second)?;
    let fraction = one.fraction.max(other.fraction);
    let all = u8::try_from(one.whole.max(other.whole) + fraction).ok()?;
    (all <= DECIMAL128_MAX_PRECISION).then_some(Decimal128(all, fraction.try_into().ok()?))
}

/// A field for `values` that are given as text, of which the empty one is null. It has integers or dates only if
/// these give the same text again.
pub(crate) fn field_of_values<'a>(name: &str, values: impl Iterator<Item = &'a str> + Clone) -> Field {
    let mut values = values.filter(|value| !value.is_empty());
    let is_integer = |value: &str| value.parse::<i64>().is_ok_and(|integer| integer.to_string() == value);
    let is_date = |value: &str| value.parse::<jiff::civil::Date>().is_ok_and(|date| date.to_string() == value);
    let data_type = if values.clone().next().is_none() {
        DataType::Null
    } else if values.clone().all(is_integer) {
        DataType::Int64
    } else if values.all(|value| value.len() == "2031-05-06".len() && is_date(value)) {
        DataType::Date32
    } else {
        DataType::Utf8
    };
    Field::new(name, data_type, true)
}

/// `array`, which is of `field`, in the type that all files have in common.
pub(super) fn converted(array: &ArrayRef, field: &Field, to: &DataType) -> ArrowResult<ArrayRef> {
    let from = field.data_type();
    if from == to {
        return Ok(array.clone());
    }
    if to.is_string() && !from.is_string() {
        let texts = text::cells(array, field)?;
        let nulls = array.logical_nulls();
        let text =
            |row| nulls.as_ref().is_none_or(|it| it.is_valid(row)).then(|| String::from_utf8_lossy(texts.get(row)));
        return Ok(Arc::new((0..texts.len()).map(text).collect::<StringArray>()));
    }
    // A cast that overflows fails by itself. Only one that may round has to be undone and compared.
    let (loss, may_round) = match (from, to) {
        _ if from.is_integer() && to.is_floating() => (UNFIT_INTEGERS, true),
        (DataType::Timestamp(own, _), DataType::Timestamp(common, _)) => (UNFIT_TIMES, common < own),
        _ => return cast(array, to),
    };
    let is_exact = |result: &ArrayRef| !may_round || cast(result, from).is_ok_and(|back| *back == **array);
    cast(array, to).ok().filter(is_exact).ok_or_else(|| ArrowError::CastError(loss.into()))
}
