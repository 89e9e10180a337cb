//! Casts from and to dictionaries. `None` leaves one to the library.

use arrow_array::{AnyDictionaryArray, Array, ArrayRef, UInt32Array, make_array};
use arrow_schema::DataType;
use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::take::take;
use crate::formats::arrow::panics::ArrowResult;
use crate::formats::arrow::strings::bytes_of;

/// Casts keys or values.
type Cast = fn(&dyn Array, &DataType) -> ArrowResult<ArrayRef>;

/// The value of each row, or a dictionary with other types.
pub(super) fn unpacked(dictionary: &dyn AnyDictionaryArray, to: &DataType, cast: Cast) -> Option<ArrayRef> {
    if let DataType::Dictionary(key, values) = to {
        return assembled(&cast(dictionary.keys(), key).ok()?, &cast(dictionary.values(), values).ok()?);
    }
    let values = cast(dictionary.values(), to).ok()?;
    // A null may have any key, and this gives it one of a value.
    let rows = if values.is_empty() { vec![0; dictionary.len()] } else { dictionary.normalized_keys() };
    u32::try_from(values.len()).ok()?;
    let indices = UInt32Array::new(rows.into_iter().map(|row| row as u32).collect(), dictionary.nulls().cloned());
    take(&values, &indices).ok()
}

/// The distinct values of `array` in the order in which they first occur, and a `key` for each row.
pub(super) fn packed(array: &dyn Array, key: &DataType, cast: Cast) -> Option<ArrayRef> {
    let data = array.to_data();
    let strings = bytes_of(array).transpose().ok()?;
    let width = array.data_type().primitive_width();
    let value = |row: usize| match (&strings, width) {
        (Some(strings), _) => Some(strings.get(row)),
        (None, width) => Some(&data.buffers().first()?[(data.offset() + row) * width?..][..width?]),
    };

    let mut codes = HashMap::with_hasher(FixedState::default());
    let mut first_rows = Vec::new();
    let mut keys = vec![0; array.len()];
    for row in (0..array.len()).filter(|&row| data.is_valid(row)) {
        keys[row] = *codes.entry(value(row)?).or_insert_with(|| {
            first_rows.push(row as u32);
            first_rows.len() as u32 - 1
        });
    }
    let keys = cast(&UInt32Array::new(keys.into(), array.nulls().cloned()), key).ok()?;
    assembled(&keys, &take(array, &first_rows.into()).ok()?)
}

fn assembled(keys: &ArrayRef, values: &ArrayRef) -> Option<ArrayRef> {
    let data_type = DataType::Dictionary(Box::new(keys.data_type().clone()), Box::new(values.data_type().clone()));
    let data = keys.to_data().into_builder().data_type(data_type).child_data(vec![values.to_data()]);
    data.build().ok().map(make_array)
}
