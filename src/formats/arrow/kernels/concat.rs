//! Arrays of one type, end to end.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, OffsetSizeTrait, make_array};
use arrow_data::ArrayData;
use arrow_data::transform::{Capacities, MutableArrayData};
use arrow_schema::DataType;

use crate::formats::arrow::panics::ArrowResult;

/// There must be at least one.
pub(in crate::formats::arrow) fn concat(arrays: &[ArrayRef]) -> ArrowResult<ArrayRef> {
    let pieces: Vec<ArrayData> = arrays.iter().map(Array::to_data).collect();
    let is_uniform = pieces.iter().all(|piece| piece.data_type() == pieces[0].data_type());
    if pieces.len() < 2 || !is_uniform || needs_merging(&pieces[0]) {
        return arrow_select::concat::concat(&arrays.iter().map(AsRef::as_ref).collect::<Vec<&dyn Array>>());
    }

    // A buffer that grew by doubling could take twice the memory.
    let len = pieces.iter().map(ArrayData::len).sum();
    let capacities = match arrays.iter().map(|array| value_bytes(array)).sum() {
        Some(bytes) => Capacities::Binary(len, Some(bytes)),
        None => Capacities::Array(len),
    };
    let mut joined = MutableArrayData::try_with_capacities(pieces.iter().collect(), false, capacities)?;
    for (index, piece) in pieces.iter().enumerate() {
        joined.try_extend(index, 0, piece.len())?;
    }
    Ok(make_array(joined.freeze()))
}

/// Dictionaries that were only appended to each other might outgrow their keys.
fn needs_merging(data: &ArrayData) -> bool {
    matches!(data.data_type(), DataType::Dictionary(..) | DataType::RunEndEncoded(..))
        || data.child_data().iter().any(needs_merging)
}

/// `None` unless `array` has strings or binary values with offsets.
fn value_bytes(array: &dyn Array) -> Option<usize> {
    fn between<O: OffsetSizeTrait>(offsets: &[O]) -> Option<usize> {
        Some((*offsets.last()? - offsets[0]).as_usize())
    }
    match array.data_type() {
        DataType::Utf8 => between(array.as_string::<i32>().value_offsets()),
        DataType::LargeUtf8 => between(array.as_string::<i64>().value_offsets()),
        DataType::Binary => between(array.as_binary::<i32>().value_offsets()),
        DataType::LargeBinary => between(array.as_binary::<i64>().value_offsets()),
        _ => None,
    }
}
