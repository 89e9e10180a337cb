//! Computed cells as Arrow columns.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::BinaryBuilder;
use arrow_array::types::{ArrowPrimitiveType, Float64Type, Int64Type};
use arrow_array::{ArrayRef, PrimitiveArray, StringArray};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::DataType;

use crate::columns::{Cells, Exact, INFINITE, NO_NUMBER, POWERS_OF_TEN};
use crate::formats::arrow::kernels::{cast, relabelled};
use crate::formats::arrow::panics::ArrowResult;
use crate::formats::typed::places;

/// The most digits that a `Decimal128` holds.
pub(super) const PRECISION: u8 = 38;

/// `value` of each of `cells` that `has_value`, and a null for any other.
fn primitive<T: ArrowPrimitiveType, C: Copy>(
    cells: &[C],
    has_value: impl Fn(C) -> bool,
    value: impl Fn(C) -> T::Native,
) -> ArrayRef {
    let nulls = NullBuffer::new(BooleanBuffer::collect_bool(cells.len(), |line| has_value(cells[line])));
    let values = cells.iter().map(|&cell| if has_value(cell) { value(cell) } else { T::Native::default() });
    Arc::new(PrimitiveArray::<T>::new(values.collect(), Some(nulls).filter(|nulls| nulls.null_count() > 0)))
}

/// These `lines` of `cells` in the type `to`. Only floats have an infinity; in other types it is null.
pub(super) fn array(cells: &Cells, lines: Range<usize>, to: &DataType) -> ArrowResult<ArrayRef> {
    let is_finite = |digits| digits != NO_NUMBER && digits != INFINITE;
    let are_narrow =
        |values: &[i128]| values[lines.clone()].iter().all(|&it| i64::try_from(it).is_ok() || !is_finite(it));
    match (cells, to) {
        (Cells::Numbers { digits, exponent: 0 }, DataType::Int64) if are_narrow(digits) => {
            Ok(primitive::<Int64Type, _>(&digits[lines], is_finite, |digits| digits as i64))
        }
        (&Cells::Numbers { ref digits, exponent }, DataType::Float64) => {
            let real = |digits| if digits == INFINITE { f64::INFINITY } else { Exact { digits, exponent }.nearest() };
            Ok(primitive::<Float64Type, _>(&digits[lines], |digits| digits != NO_NUMBER, real))
        }
        (Cells::Reals(reals), DataType::Float64) => {
            Ok(primitive::<Float64Type, _>(&reals[lines], |it| !it.is_nan(), |it| it))
        }
        (Cells::Times { nanoseconds, .. }, DataType::Timestamp(unit, _)) => {
            let tick = POWERS_OF_TEN[9 - places(unit) as usize];
            let ticks = match are_narrow(nanoseconds) {
                // Dividing by a constant is much faster, and most times are in microseconds.
                true if tick == 1000 => {
                    primitive::<Int64Type, _>(&nanoseconds[lines], is_finite, |it| it as i64 / 1000)
                }
                true => primitive::<Int64Type, _>(&nanoseconds[lines], is_finite, |it| it as i64 / tick as i64),
                false => array(
                    &Cells::integers(
                        nanoseconds[lines.clone()].iter().map(|&it| if is_finite(it) { it / tick } else { it }),
                    ),
                    0..lines.len(),
                    &DataType::Int64,
                )?,
            };
            relabelled(&ticks, to)
        }
        _ => by_text(cells, lines, to),
    }
}

/// Any other type is parsed from text: dates from ISO 8601, and times of day and durations from seconds.
fn by_text(cells: &Cells, lines: Range<usize>, to: &DataType) -> ArrowResult<ArrayRef> {
    use DataType::{Decimal128, Duration, Int32, Int64, Time32, Time64};
    let mut builder = BinaryBuilder::new();
    let mut text = Vec::new();
    for line in lines {
        text.clear();
        cells.push_text(line, &mut text);
        builder.append_option(
            Some(&text).filter(|text| !text.is_empty() && (to.is_floating() || !text.ends_with(b"inf"))),
        );
    }
    let texts = StringArray::try_from_binary(builder.finish())?;
    let (Time32(unit) | Time64(unit) | Duration(unit)) = to else { return cast(&texts, to) };
    // The digits of a decimal with as many places as the unit has are the count of ticks.
    let seconds = cast(&texts, &Decimal128(PRECISION, places(unit) as i8))?;
    let ticks = relabelled(&seconds, &Decimal128(PRECISION, 0))?;
    relabelled(&cast(&ticks, if matches!(to, Time32(_)) { &Int32 } else { &Int64 })?, to)
}
