//! A column in another type.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    BinaryType, ByteArrayType, Decimal32Type, Decimal64Type, Decimal128Type, Float32Type, Float64Type, Int8Type,
    Int16Type, Int32Type, Int64Type, LargeBinaryType, LargeUtf8Type, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
    Utf8Type,
};
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, BinaryViewArray, BooleanArray, GenericByteArray, PrimitiveArray,
    StringViewArray, UInt8Array,
};
use arrow_buffer::{ArrowNativeType, OffsetBuffer};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::DataType;

use super::{dictionary, parse};
use crate::columns::Strings;
use crate::formats::arrow::panics::ArrowResult;
use crate::formats::arrow::strings::bytes_of;
use crate::formats::typed::places;

/// Fails where the usual cast would give a null.
pub(crate) fn cast(array: &dyn Array, to: &DataType) -> ArrowResult<ArrayRef> {
    match common_cast(array, to) {
        Some(result) => Ok(result),
        None => cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() }),
    }
}

/// `None` leaves it to the library: the types are rare, it has only to change the label, or a value does not fit.
pub(super) fn common_cast(array: &dyn Array, to: &DataType) -> Option<ArrayRef> {
    use DataType::*;
    let has_bytes = |it: &DataType| it.is_string() || matches!(it, Binary | LargeBinary | BinaryView);
    match (array.data_type(), to) {
        (from, _) if from == to => Some(array.slice(0, array.len())),
        (Dictionary(..), _) => dictionary::unpacked(array.as_any_dictionary(), to, cast),
        (from, Dictionary(key, values)) if from == &**values => dictionary::packed(array, key, cast),
        (from, _) if has_bytes(from) && has_bytes(to) => in_layout(array, to),
        (Utf8, _) if to.is_integer() => common_cast(&parse::parsed(array.as_string(), &Int64)?, to),
        (Utf8, _) => parse::parsed(array.as_string(), to),
        (Boolean, UInt8) => {
            let bytes = array.as_boolean().values().iter().map(u8::from).collect();
            Some(Arc::new(UInt8Array::new(bytes, array.nulls().cloned())))
        }
        (UInt8, Boolean) => Some(Arc::new(BooleanArray::from_unary(array.as_primitive::<UInt8Type>(), |it| it != 0))),
        (Float32, Float64) => mapped::<Float32Type, Float64Type>(array, to, |float| Some(float.into())),
        (Int64, Float64) => mapped::<Int64Type, Float64Type>(array, to, |integer| Some(integer as f64)),
        (Int64, _) if to.is_integer() => narrowed(array, to),
        (from, Int64) if from.is_integer() => widened(array),
        (from, _) if from.is_integer() && (to.is_integer() || *to == Float64) => common_cast(&widened(array)?, to),
        (
            Decimal32(digits, scale) | Decimal64(digits, scale) | Decimal128(digits, scale),
            Decimal128(more_digits, same_scale),
        ) if digits <= more_digits && scale == same_scale => match array.data_type() {
            Decimal32(..) => converted::<Decimal32Type, Decimal128Type>(array, to),
            Decimal64(..) => converted::<Decimal64Type, Decimal128Type>(array, to),
            _ => converted::<Decimal128Type, Decimal128Type>(array, to),
        },
        (Int64, Decimal128(19.., 0)) => converted::<Int64Type, Decimal128Type>(array, to),
        (Decimal128(_, 0), Int64) => converted::<Decimal128Type, Int64Type>(array, to),
        (Timestamp(coarse, zone), Timestamp(fine, same_zone)) if zone == same_zone => {
            let factor = 10_i64.pow(places(fine).checked_sub(places(coarse))?);
            let ticks = cast(array, &Int64).ok()?;
            cast(&mapped::<Int64Type, Int64Type>(&ticks, &Int64, |count| count.checked_mul(factor))?, to).ok()
        }
        _ => None,
    }
}

/// `None` if `map` refuses a value, even one under a null.
fn mapped<F: ArrowPrimitiveType, T: ArrowPrimitiveType>(
    array: &dyn Array,
    to: &DataType,
    map: impl Fn(F::Native) -> Option<T::Native>,
) -> Option<ArrayRef> {
    let mut all_fit = true;
    let values = array.as_primitive::<F>().values().iter().map(|&value| {
        let result = map(value);
        all_fit &= result.is_some();
        result.unwrap_or_default()
    });
    let result = PrimitiveArray::<T>::new(values.collect(), array.nulls().cloned());
    all_fit.then(|| Arc::new(result.with_data_type(to.clone())) as ArrayRef)
}

fn converted<F: ArrowPrimitiveType, T: ArrowPrimitiveType>(array: &dyn Array, to: &DataType) -> Option<ArrayRef>
where
    T::Native: TryFrom<F::Native>,
{
    mapped::<F, T>(array, to, |value| value.try_into().ok())
}

/// Integers as `Int64`.
fn widened(array: &dyn Array) -> Option<ArrayRef> {
    let convert = match array.data_type() {
        DataType::Int8 => converted::<Int8Type, Int64Type>,
        DataType::Int16 => converted::<Int16Type, Int64Type>,
        DataType::Int32 => converted::<Int32Type, Int64Type>,
        DataType::UInt8 => converted::<UInt8Type, Int64Type>,
        DataType::UInt16 => converted::<UInt16Type, Int64Type>,
        DataType::UInt32 => converted::<UInt32Type, Int64Type>,
        DataType::UInt64 => converted::<UInt64Type, Int64Type>,
        _ => return None,
    };
    convert(array, &DataType::Int64)
}

/// `Int64` as other integers.
fn narrowed(array: &dyn Array, to: &DataType) -> Option<ArrayRef> {
    let convert = match to {
        DataType::Int8 => converted::<Int64Type, Int8Type>,
        DataType::Int16 => converted::<Int64Type, Int16Type>,
        DataType::Int32 => converted::<Int64Type, Int32Type>,
        DataType::UInt8 => converted::<Int64Type, UInt8Type>,
        DataType::UInt16 => converted::<Int64Type, UInt16Type>,
        DataType::UInt32 => converted::<Int64Type, UInt32Type>,
        DataType::UInt64 => converted::<Int64Type, UInt64Type>,
        _ => return None,
    };
    convert(array, to)
}

/// Strings or binary values in another layout.
fn in_layout(array: &dyn Array, to: &DataType) -> Option<ArrayRef> {
    use DataType::*;
    match (array.data_type(), to) {
        (Utf8, Binary) | (LargeUtf8, LargeBinary) | (Utf8View, BinaryView) => None,
        (Utf8, Utf8View) => Some(Arc::new(StringViewArray::from(array.as_string::<i32>()))),
        (Binary, BinaryView) => Some(Arc::new(BinaryViewArray::from(array.as_binary::<i32>()))),
        (_, Utf8View) => in_layout(&with_offsets::<Utf8Type>(array)?, to),
        (_, BinaryView) => in_layout(&with_offsets::<BinaryType>(array)?, to),
        (_, Utf8) => with_offsets::<Utf8Type>(array),
        (_, LargeUtf8) => with_offsets::<LargeUtf8Type>(array),
        (_, Binary) => with_offsets::<BinaryType>(array),
        _ => with_offsets::<LargeBinaryType>(array),
    }
}

/// The offsets start from 0, also for a slice of an array in which they need more than 32 bits.
fn with_offsets<T: ByteArrayType>(array: &dyn Array) -> Option<ArrayRef> {
    let Strings { bytes, ends } = bytes_of(array)?.ok()?;
    let offsets = std::iter::once(0).chain(ends).map(|end| T::Offset::usize_as(end as usize)).collect();
    let result = GenericByteArray::<T>::try_new(OffsetBuffer::new(offsets), bytes.into(), array.nulls().cloned());
    Some(Arc::new(result.ok()?))
}
