//! Arrow's kernels as the engine calls them, and the few loops that Arrow does not have.

mod records;
#[cfg(test)]
mod tests;
mod width;

use std::sync::Arc;

use arrow_array::cast::AsArray;

use arrow_array::{Array, ArrayRef, StringArray, UInt32Array, make_array, new_empty_array, new_null_array};
use arrow_buffer::OffsetBuffer;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::DataType;

pub(super) use records::Records;

use super::nested::map_leaf_arrays;
use super::panics::ArrowResult;
use super::strings::bytes_of;
use crate::columns::Strings;

/// Fails where the usual cast would give a null.
pub(crate) fn cast(array: &dyn Array, to: &DataType) -> ArrowResult<ArrayRef> {
    // The library fails on a slice whose large offsets are beyond 32 bits.
    if *array.data_type() == DataType::LargeUtf8 && *to == DataType::Utf8 {
        let Strings { bytes, ends } = bytes_of(array)?;
        let offsets = OffsetBuffer::new(std::iter::once(0).chain(ends).map(|end| end as i32).collect());
        return Ok(Arc::new(StringArray::try_new(offsets, bytes.into(), array.nulls().cloned())?));
    }
    cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() })
}

/// A null index gives a null. Unless all are null, it must still be that of a row.
pub(super) fn take(array: &dyn Array, indices: &UInt32Array) -> ArrowResult<ArrayRef> {
    if indices.null_count() == indices.len() {
        return Ok(new_null_array(array.data_type(), indices.len()));
    }
    arrow_select::take::take(array, indices, None)
}

/// There must be at least one array.
pub(super) fn concat(arrays: &[ArrayRef]) -> ArrowResult<ArrayRef> {
    arrow_select::concat::concat(&arrays.iter().map(AsRef::as_ref).collect::<Vec<&dyn Array>>())
}

/// A dictionary's values, row by row; any other array as it is.
pub(super) fn unpacked(array: &ArrayRef) -> ArrowResult<ArrayRef> {
    match array.data_type() {
        DataType::Dictionary(_, values) => unpacked(&cast(array, values)?),
        DataType::RunEndEncoded(_, values) => unpacked(&cast(array, values.data_type())?),
        _ => Ok(array.clone()),
    }
}

/// `array`, with its views in buffers of their own. Views point into whole pages, which they would keep in memory.
pub(super) fn compacted(array: ArrayRef) -> ArrowResult<ArrayRef> {
    map_leaf_arrays(array, &mut |leaf| {
        Ok(match (leaf.as_string_view_opt(), leaf.as_binary_view_opt()) {
            (Some(strings), _) => Arc::new(strings.gc()),
            (_, Some(values)) => Arc::new(values.gc()),
            _ => leaf,
        })
    })
}

/// Pieces of one column, end to end in buffers of their own and without a dictionary. There must be one at least.
/// Each may have a dictionary of its own, and strings in any layout.
pub(super) fn joined<'a>(pieces: impl IntoIterator<Item = &'a ArrayRef>) -> ArrowResult<ArrayRef> {
    let pieces = pieces.into_iter().map(unpacked).collect::<ArrowResult<Vec<_>>>()?;
    let data_type = pieces[0].data_type();
    let mut uniform = pieces.iter().map(|piece| cast(piece, data_type)).collect::<ArrowResult<Vec<_>>>()?;
    // One array alone would not be copied.
    uniform.push(new_empty_array(data_type));
    compacted(concat(&uniform)?)
}

/// The same bytes as another type.
pub(super) fn relabelled(array: &dyn Array, to: &DataType) -> ArrowResult<ArrayRef> {
    Ok(make_array(array.to_data().into_builder().data_type(to.clone()).build()?))
}

/// The type of a dictionary's values; any other type as it is.
pub(super) fn value_type(data_type: &DataType) -> &DataType {
    if let DataType::Dictionary(_, values) = data_type { values } else { data_type }
}

/// Appends `value` as Thrift, Parquet and Snappy write a varint.
#[inline]
pub(super) fn push_varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}
