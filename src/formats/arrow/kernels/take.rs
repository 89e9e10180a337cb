//! Rows taken at random from a column.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{ByteArrayType, ByteViewType};
use arrow_array::{
    Array, ArrayRef, BooleanArray, GenericByteArray, GenericByteViewArray, StructArray, UInt32Array, make_array,
    new_null_array,
};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, Buffer, NullBuffer, OffsetBuffer};
use arrow_data::ArrayData;
use arrow_data::transform::MutableArrayData;
use arrow_schema::{ArrowError, DataType};
use slabtree_storage::system::prefetch;

use crate::columns::{PADDING, PaddedText};
use crate::formats::arrow::panics::ArrowResult;

/// The rows between asking for a string and copying it.
const LOOK_AHEAD: usize = 16;

/// A null index gives a null. Unless all are null, it must still be that of a row.
pub(in crate::formats::arrow) fn take(array: &dyn Array, indices: &UInt32Array) -> ArrowResult<ArrayRef> {
    use DataType::*;
    if indices.null_count() == indices.len() {
        return Ok(new_null_array(array.data_type(), indices.len()));
    }
    let rows = &indices.values()[..];
    let nulls = taken_nulls(array, indices);
    match array.data_type() {
        Boolean => Ok(Arc::new(BooleanArray::new(bits(array.as_boolean().values(), rows), nulls))),
        Utf8 => with_offsets(array.as_string::<i32>(), rows, nulls),
        LargeUtf8 => with_offsets(array.as_string::<i64>(), rows, nulls),
        Binary => with_offsets(array.as_binary::<i32>(), rows, nulls),
        LargeBinary => with_offsets(array.as_binary::<i64>(), rows, nulls),
        Utf8View => Ok(views(array.as_string_view(), rows, nulls)),
        BinaryView => Ok(views(array.as_binary_view(), rows, nulls)),
        Struct(fields) => {
            let members = array.as_struct().columns().iter().map(|member| take(member, indices));
            let members = members.collect::<ArrowResult<_>>()?;
            Ok(Arc::new(StructArray::try_new_with_length(fields.clone(), members, nulls, rows.len())?))
        }
        List(_) | LargeList(_) | FixedSizeList(..) | Map(..) => one_by_one(&array.to_data(), indices),
        FixedSizeBinary(width) => of_fixed_width(array.to_data(), *width as usize, rows, nulls),
        Dictionary(key, _) => of_fixed_width(array.to_data(), key.primitive_width().unwrap_or(0), rows, nulls),
        other => match other.primitive_width() {
            Some(width) => of_fixed_width(array.to_data(), width, rows, nulls),
            None => arrow_select::take::take(array, indices, None),
        },
    }
}

pub(super) fn taken_nulls(array: &dyn Array, indices: &UInt32Array) -> Option<NullBuffer> {
    let own = array.nulls().filter(|nulls| nulls.null_count() > 0);
    NullBuffer::union(own.map(|nulls| NullBuffer::new(bits(nulls.inner(), indices.values()))).as_ref(), indices.nulls())
}

fn bits(all: &BooleanBuffer, rows: &[u32]) -> BooleanBuffer {
    BooleanBuffer::collect_bool(rows.len(), |line| all.value(rows[line] as usize))
}

fn gather<T: Copy>(all: &[T], rows: &[u32]) -> Vec<T> {
    rows.iter().map(|&row| all[row as usize]).collect()
}

/// For an array whose only buffer has `width` bytes for each row.
fn of_fixed_width(data: ArrayData, width: usize, rows: &[u32], nulls: Option<NullBuffer>) -> ArrowResult<ArrayRef> {
    let all = &data.buffers()[0][data.offset() * width..];
    let values = match width {
        1 => gather(all, rows),
        2 => gather(all.as_chunks::<2>().0, rows).into_flattened(),
        4 => gather(all.as_chunks::<4>().0, rows).into_flattened(),
        8 => gather(all.as_chunks::<8>().0, rows).into_flattened(),
        16 => gather(all.as_chunks::<16>().0, rows).into_flattened(),
        _ => rows.iter().map(|&row| &all[row as usize * width..][..width]).collect::<Vec<_>>().concat(),
    };
    let taken = data.into_builder().offset(0).len(rows.len()).nulls(nulls).buffers(vec![Buffer::from_vec(values)]);
    // SAFETY: there is a value for each row, and each that is not null was valid in `data`, whose type and
    // dictionary are kept. Checking would go over the whole dictionary.
    Ok(make_array(unsafe { taken.align_buffers(true).skip_validation(true) }.build()?))
}

fn with_offsets<T: ByteArrayType>(
    array: &GenericByteArray<T>,
    rows: &[u32],
    nulls: Option<NullBuffer>,
) -> ArrowResult<ArrayRef> {
    let offsets = array.value_offsets();
    let span = |&row: &u32| offsets[row as usize].as_usize()..offsets[row as usize + 1].as_usize();
    let mut spans: Vec<_> = rows.iter().map(span).collect();
    if let Some(nulls) = &nulls {
        (!nulls.inner()).set_indices().for_each(|line| spans[line] = 0..0);
    }
    let total = spans.iter().map(ExactSizeIterator::len).sum();
    T::Offset::from_usize(total).ok_or(ArrowError::OffsetOverflowError(total))?;
    let offsets = OffsetBuffer::from_lengths(spans.iter().map(ExactSizeIterator::len));
    let bytes = joined(array.value_data(), &spans, total);
    // SAFETY: the offsets are those of whole values of the same type, and there is one for each row.
    Ok(Arc::new(unsafe { GenericByteArray::<T>::new_unchecked(offsets, bytes.into(), nulls) }))
}

/// The `spans` of `data` end to end, which are `total` bytes. Their cache misses overlap.
fn joined(data: &[u8], spans: &[Range<usize>], total: usize) -> Vec<u8> {
    let mut bytes = vec![0; total + PADDING];
    let mut end = 0;
    for (line, span) in spans.iter().enumerate() {
        if let Some(later) = spans.get(line + LOOK_AHEAD) {
            prefetch(data, later.start);
        }
        PaddedText { padded: &data[span.start..], len: span.len() }.copy_to(&mut bytes[end..]);
        end += span.len();
    }
    bytes.truncate(total);
    bytes
}

fn views<T: ByteViewType>(array: &GenericByteViewArray<T>, rows: &[u32], nulls: Option<NullBuffer>) -> ArrayRef {
    let (all, buffers, _) = array.clone().into_parts();
    // SAFETY: each view is one of `array`, into the same buffers. Checking would fetch every string.
    Arc::new(unsafe { GenericByteViewArray::<T>::new_unchecked(gather(&all, rows).into(), buffers, nulls) })
}

fn one_by_one(data: &ArrayData, indices: &UInt32Array) -> ArrowResult<ArrayRef> {
    let mut taken = MutableArrayData::try_new(vec![data], indices.null_count() > 0, indices.len())?;
    for index in indices {
        match index {
            Some(row) => taken.try_extend(0, row as usize, row as usize + 1)?,
            None => taken.try_extend_nulls(1)?,
        }
    }
    Ok(make_array(taken.freeze()))
}
