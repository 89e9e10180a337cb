//! Rows taken at random from a large column.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringArray, UInt32Array};
use arrow_buffer::OffsetBuffer;
use arrow_schema::ArrowError;
use slabtree_storage::system::prefetch;

use crate::columns::{PADDING, PaddedText};
use crate::formats::arrow::panics::ArrowResult;

/// The rows between asking for a string and copying it.
const LOOK_AHEAD: usize = 16;

/// A null index gives a null, and must still be that of a row.
pub(super) fn take(column: &ArrayRef, indices: &UInt32Array) -> ArrowResult<ArrayRef> {
    match column.as_string_opt::<i32>() {
        Some(strings) if strings.null_count() == 0 => take_strings(strings, indices),
        _ => arrow_select::take::take(column, indices, None),
    }
}

/// The library waits for each string in turn, and copies it with a call. Here cache misses overlap.
fn take_strings(strings: &StringArray, indices: &UInt32Array) -> ArrowResult<ArrayRef> {
    let offsets = strings.value_offsets();
    let data = strings.value_data();
    let span = |&row: &u32| offsets[row as usize] as usize..offsets[row as usize + 1] as usize;
    let mut spans: Vec<_> = indices.values().iter().map(span).collect();
    if let Some(nulls) = indices.nulls() {
        (!nulls.inner()).set_indices().for_each(|line| spans[line] = 0..0);
    }
    let total: usize = spans.iter().map(ExactSizeIterator::len).sum();
    if i32::try_from(total).is_err() {
        return Err(ArrowError::OffsetOverflowError(total));
    }

    let mut bytes = vec![0; total + PADDING];
    let mut end = 0;
    let mut ends = Vec::with_capacity(spans.len() + 1);
    ends.push(0);
    for (line, span) in spans.iter().enumerate() {
        if let Some(later) = spans.get(line + LOOK_AHEAD) {
            prefetch(data, later.start);
        }
        PaddedText { padded: &data[span.start..], len: span.len() }.copy_to(&mut bytes[end..]);
        end += span.len();
        ends.push(end as i32);
    }
    bytes.truncate(total);
    Ok(Arc::new(StringArray::try_new(OffsetBuffer::new(ends.into()), bytes.into(), indices.nulls().cloned())?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_are_taken_as_the_library_takes_them() {
        let mut random = fastrand::Rng::with_seed(1);
        let all = StringArray::from_iter_values((0..300).map(|length| "é".repeat(length % 90)));
        let column: ArrayRef = Arc::new(all.slice(7, 290));
        let indices: UInt32Array = (0..500).map(|_| Some(random.u32(..290)).filter(|row| row % 5 > 0)).collect();
        assert_eq!(&take(&column, &indices).unwrap(), &arrow_select::take::take(&column, &indices, None).unwrap());
    }
}
