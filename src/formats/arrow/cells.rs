//! Arrow columns as the cells that a job reads.

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type, UInt64Type};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray};
use arrow_buffer::NullBuffer;
use arrow_schema::{DECIMAL128_MAX_PRECISION, DataType, Field};

use super::clock::{Clock, Ticks, midnight};
use super::kernels::unpacked;
use super::{ArrowResult, cast, text};
use crate::columns::{Exact, Mark, Strings};
use crate::formats::cell::{self, CellReading, DECIMAL_POINT, Value};
use crate::formats::dense::{DenseCells, SECOND, WordType};
use crate::formats::typed::{Cells, TypeNote};

/// From where the narrowest float lacks some integers, to where the widest decimal ends.
const LARGE_KEYS: std::ops::Range<f64> = 2048.0..1e76;

/// A coordinate or a weight. A type that is neither number nor time is read as its text would be.
pub(super) fn values(array: &ArrayRef, field: &Field) -> ArrowResult<Cells> {
    let note = TypeNote::of(field);
    let cells = stored_values(&unpacked(array)?, field, note.as_ref())?;
    Ok(match note {
        Some(note) => Cells::Noted(note, Box::new(cells)),
        None => cells,
    })
}

/// The cells by their storage type.
fn stored_values(array: &ArrayRef, field: &Field, note: Option<&TypeNote>) -> ArrowResult<Cells> {
    use DataType::*;
    if let Some(mut ticks) = Ticks::of(array)? {
        if let Clock::Timestamp { zoned, .. } = &mut ticks.clock {
            *zoned |= note == Some(&TypeNote::ImpliedUtc);
        }
        return Ok(moments(&ticks));
    }
    let words = |word_type, words: &[i64]| Cells::Dense(dense(word_type, words.to_vec(), array.nulls()));
    Ok(match array.data_type() {
        UInt64 => {
            let numbers = array.as_primitive::<UInt64Type>();
            let signed: &[i64] = bytemuck::cast_slice(numbers.values());
            if signed.iter().fold(0, |bits, number| bits | number) >= 0 {
                words(WordType::Integer, signed)
            } else {
                each(numbers, |number| Value::Integer(number.into()))
            }
        }
        integer if integer.is_integer() => {
            words(WordType::Integer, cast(array, &Int64)?.as_primitive::<Int64Type>().values())
        }
        float if float.is_floating() => {
            let widened = cast(array, &Float64)?;
            words(WordType::Float, bytemuck::cast_slice(widened.as_primitive::<Float64Type>().values()))
        }
        &(Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale)) => {
            let widened = cast(array, &Decimal128(DECIMAL128_MAX_PRECISION, scale))?;
            each(widened.as_primitive::<Decimal128Type>(), |digits| scaled(digits, scale))
        }
        Decimal256(..) => {
            let texts = text::cells(array, field)?;
            let values = (0..texts.len()).map(|row| match cell::read(texts.get(row)) {
                Ok(CellReading::Sure(value) | CellReading::Proof(value, _)) => Some(value),
                Ok(CellReading::Either(_, values)) => values[DECIMAL_POINT],
                Err(_) => None,
            });
            // Text gets the usual message for a number that is too large.
            values.collect::<Option<_>>().map_or(Cells::Text(texts), Cells::Values)
        }
        _ => Cells::Text(text::cells(array, field)?),
    })
}

/// A key, an id or an operation.
pub(super) fn keys(array: &ArrayRef, field: &Field) -> ArrowResult<Cells> {
    key_texts(&unpacked(array)?, field).map(Cells::Text)
}

/// Equal numbers get the same text whatever their types: a data frame turns a column of integers
/// into floats as soon as one is missing.
pub(super) fn key_texts(array: &ArrayRef, field: &Field) -> ArrowResult<Strings> {
    let texts = text::cells(array, field)?;
    if !array.data_type().is_numeric() || array.data_type().is_integer() {
        return Ok(texts);
    }
    let floats = array.data_type().is_floating().then(|| cast(array, &DataType::Float64)).transpose()?;
    let floats = floats.as_ref().map(|floats| floats.as_primitive::<Float64Type>());
    let mut keys = Strings::default();
    for row in 0..texts.len() {
        // The shortest text of a large float has an exponent, or zeros in place of its last digits.
        if let Some(float) = floats.filter(|floats| floats.is_valid(row)).map(|floats| floats.value(row))
            && LARGE_KEYS.contains(&float.abs())
            && float.fract() == 0.0
        {
            match float as i64 {
                i64::MIN | i64::MAX => keys.push(format!("{float:.0}").as_bytes()),
                integer => keys.push(itoa::Buffer::new().format(integer).as_bytes()),
            }
            continue;
        }
        let mut number = texts.get(row);
        // `7.50` becomes `7.5`, and `7.00` becomes `7`.
        if number.contains(&b'.') && !number.contains(&b'e') {
            let last = number.iter().rposition(|&byte| byte != b'0').unwrap_or_default();
            number = &number[..last + usize::from(number[last] != b'.')];
        }
        keys.push(if number == b"-0" { b"0" } else { number });
    }
    Ok(keys)
}

fn dense(word_type: WordType, words: Vec<i64>, nulls: Option<&NullBuffer>) -> DenseCells {
    let mut cells = DenseCells { word_type, words, marks: Vec::new() };
    if let Some(nulls) = nulls.filter(|nulls| nulls.null_count() > 0) {
        (!nulls.inner()).set_indices().for_each(|row| cells.set_mark(row, Mark::Missing));
    }
    cells
}

fn each<T: ArrowPrimitiveType>(array: &PrimitiveArray<T>, value: impl Fn(T::Native) -> Value) -> Cells {
    Cells::Values(array.iter().map(|cell| cell.map_or(Value::Missing, &value)).collect())
}

/// `digits × 10^-scale`. A whole number stays exact, as `12.0` does in text.
fn scaled(digits: i128, scale: i8) -> Value {
    match u32::try_from(scale).ok().and_then(|places| 10_i128.checked_pow(places)) {
        Some(one) if digits % one == 0 => Value::Integer(digits / one),
        _ => Value::Exact(Exact { digits, exponent: -i16::from(scale) }),
    }
}

fn moments(ticks: &Ticks) -> Cells {
    let word_type = match ticks.clock {
        Clock::Date { .. } => WordType::Time { nanoseconds: SECOND, has_time: false, zoned: false },
        Clock::Timestamp { places, zoned } => {
            WordType::Time { nanoseconds: 10_u64.pow(9 - places), has_time: true, zoned }
        }
        Clock::Span { .. } => WordType::Integer,
    };
    let mut cells = dense(word_type, ticks.counts.values().to_vec(), ticks.counts.nulls());
    if ticks.may_have_sentinels() {
        for row in 0..cells.words.len() {
            match ticks.mark(cells.words[row]) {
                Mark::Finite => {}
                mark => cells.set_mark(row, mark),
            }
        }
    }
    match ticks.clock {
        Clock::Timestamp { .. } => {}
        Clock::Date { ticks_per_day } => cells.words.iter_mut().for_each(|word| *word = midnight(*word, ticks_per_day)),
        Clock::Span { places } => {
            let seconds = |row| match cells.get(row) {
                Value::Integer(count) => scaled(count, places as i8),
                other => other,
            };
            return Cells::Values((0..cells.words.len()).map(seconds).collect());
        }
    }
    Cells::Dense(cells)
}
