//! Casts from text in the plain forms that jobs write. `None` leaves one to the library.

use std::sync::Arc;

use arrow_array::temporal_conversions::SECONDS_IN_DAY;
use arrow_array::types::{Date32Type, Decimal128Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray, StringArray};
use arrow_schema::DataType;

use crate::formats::cell::iso;

pub(super) fn parsed(texts: &StringArray, to: &DataType) -> Option<ArrayRef> {
    match *to {
        DataType::Int64 => each::<Int64Type>(texts, to, |text| text.parse().ok()),
        DataType::Float64 => each::<Float64Type>(texts, to, |text| text.parse().ok()),
        DataType::Decimal128(precision, scale) => {
            let places = usize::try_from(scale).ok()?;
            let limit = 10_u128.checked_pow(precision.into())?;
            each::<Decimal128Type>(texts, to, |text| decimal(text, places).filter(|it| it.unsigned_abs() < limit))
        }
        DataType::Date32 => each::<Date32Type>(texts, to, days),
        _ => None,
    }
}

fn each<T: ArrowPrimitiveType>(
    texts: &StringArray,
    to: &DataType,
    parse: impl Fn(&str) -> Option<T::Native>,
) -> Option<ArrayRef> {
    let mut values = Vec::with_capacity(texts.len());
    for text in texts {
        values.push(text.map_or(Some(T::Native::default()), &parse)?);
    }
    Some(Arc::new(PrimitiveArray::<T>::new(values.into(), texts.nulls().cloned()).with_data_type(to.clone())))
}

/// The value times `10^places`, if that needs no rounding.
fn decimal(text: &str, places: usize) -> Option<i128> {
    let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
    let point = unsigned.iter().position(|&byte| byte == b'.').unwrap_or(unsigned.len());
    let whole = &unsigned[..point];
    let fraction = unsigned.get(point + 1..).unwrap_or_default();
    let zeros = places.checked_sub(fraction.len())?;
    // So many digits cannot overflow.
    if whole.is_empty() || whole.len() + places > 38 {
        return None;
    }
    let mut digits = 0;
    for byte in whole.iter().chain(fraction) {
        digits = digits * 10 + i128::from(char::from(*byte).to_digit(10)?);
    }
    let value = digits * 10_i128.pow(zeros as u32);
    Some(if unsigned.len() < text.len() { -value } else { value })
}

/// Since 1970, of `YYYY-MM-DD`.
fn days(text: &str) -> Option<i32> {
    let midnight = iso::read(text.as_bytes()).filter(|timestamp| !timestamp.has_time)?;
    Some((midnight.seconds / SECONDS_IN_DAY) as i32)
}
