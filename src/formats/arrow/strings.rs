//! Arrow's strings and binary values, laid end to end.

use arrow_array::cast::AsArray;
use arrow_array::types::{ByteArrayType, ByteViewType};
use arrow_array::{Array, GenericByteArray, GenericByteViewArray};
use arrow_buffer::ArrowNativeType;
use arrow_data::{ByteView, MAX_INLINE_VIEW_LEN};
use arrow_schema::{ArrowError, DataType};

use super::panics::ArrowResult;
use crate::columns::Strings;

/// Strings up to this length are copied in one move of fixed size.
const SHORT: usize = 32;

/// The bytes of each cell, and none for a null. `None` for an array of any other type.
pub(super) fn bytes_of(array: &dyn Array) -> Option<ArrowResult<Strings>> {
    Some(match array.data_type() {
        DataType::Utf8 => of_offsets(array.as_string::<i32>()),
        DataType::LargeUtf8 => of_offsets(array.as_string::<i64>()),
        DataType::Binary => of_offsets(array.as_binary::<i32>()),
        DataType::LargeBinary => of_offsets(array.as_binary::<i64>()),
        DataType::Utf8View => of_views(array.as_string_view()),
        DataType::BinaryView => of_views(array.as_binary_view()),
        _ => return None,
    })
}

/// Arrow's narrow offsets must be able to hold it too.
fn check_total(total: usize) -> ArrowResult<()> {
    i32::try_from(total).map(drop).map_err(|_| ArrowError::OffsetOverflowError(total))
}

fn of_offsets<T: ByteArrayType>(array: &GenericByteArray<T>) -> ArrowResult<Strings> {
    let offsets = array.value_offsets();
    let first = offsets[0].as_usize();
    let bytes = &array.value_data()[first..offsets[array.len()].as_usize()];
    check_total(bytes.len())?;
    let ends = offsets[1..].iter().map(|end| (end.as_usize() - first) as u32).collect();
    let all = Strings { bytes: bytes.to_vec(), ends };

    // A null may have bytes all the same.
    let is_hidden = |row: usize| array.is_null(row) && offsets[row] != offsets[row + 1];
    if array.null_count() == 0 || !(0..array.len()).any(is_hidden) {
        return Ok(all);
    }
    let mut shown = Strings::default();
    (0..array.len()).for_each(|row| shown.push(if array.is_null(row) { &[] } else { all.get(row) }));
    Ok(shown)
}

fn of_views<T: ByteViewType>(array: &GenericByteViewArray<T>) -> ArrowResult<Strings> {
    let views = array.views();
    let buffers = array.data_buffers();
    let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
    let total = views.iter().map(|&view| view as u32 as usize).sum();
    check_total(total)?;

    let mut bytes = vec![0; total + SHORT];
    let mut end = 0;
    let copy = |(row, &view): (usize, &u128)| {
        let ByteView { length, buffer_index, offset, .. } = view.into();
        if nulls.is_some_and(|nulls| nulls.is_null(row)) {
            return end as u32;
        }
        let out = &mut bytes[end..];
        if length <= MAX_INLINE_VIEW_LEN {
            out[..16].copy_from_slice(&(view >> 32).to_le_bytes());
        } else {
            let rest = &buffers[buffer_index as usize][offset as usize..];
            match rest.first_chunk::<SHORT>().filter(|_| length as usize <= SHORT) {
                Some(window) => out[..SHORT].copy_from_slice(window),
                None => out[..length as usize].copy_from_slice(&rest[..length as usize]),
            }
        }
        end += length as usize;
        end as u32
    };
    let ends = views.iter().enumerate().map(copy).collect();
    bytes.truncate(end);
    Ok(Strings { bytes, ends })
}
