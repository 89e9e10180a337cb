//! How much rows hold once they stand alone.
//!
//! Arrow's own measures count whole buffers, and count once a value that many rows share. This one depends on the
//! values alone: not on their layout, nor on what lies under a null.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;

use super::nested::Items;

/// An array takes this much apart from its buffers.
pub(super) const ARRAY_BYTES: usize = 200;

/// Measuring one value by itself takes as long as measuring so many together.
const SLICE_COST: usize = 256;
const HELD_ALLOWANCE: usize = 16 << 20;

/// What a cell takes even when it is null.
pub(crate) fn null_bytes(data_type: &DataType) -> usize {
    match data_type {
        DataType::FixedSizeList(item, length) => length.as_usize().saturating_mul(null_bytes(item.data_type())),
        DataType::Struct(fields) => {
            fields.iter().map(|field| null_bytes(field.data_type())).fold(0, usize::saturating_add)
        }
        DataType::Dictionary(_, values) => null_bytes(values),
        DataType::Null | DataType::Boolean => 1,
        DataType::FixedSizeBinary(width) => width.as_usize(),
        other => other.primitive_width().unwrap_or(size_of::<u64>()),
    }
}

/// What each row of `columns` takes.
pub(super) fn row_sizes(columns: &[ArrayRef]) -> Vec<u32> {
    let fixed = columns.iter().map(|column| null_bytes(column.data_type())).fold(0, usize::saturating_add);
    sum_of_lengths(columns, columns.first().map_or(0, |column| column.len()), narrow(fixed))
}

/// What all rows of `columns` take.
pub(super) fn total_size(columns: &[ArrayRef]) -> usize {
    row_sizes(columns).iter().map(|&size| size as usize).sum()
}

fn narrow(bytes: usize) -> u32 {
    u32::try_from(bytes).unwrap_or(u32::MAX)
}

fn sum_of_lengths(columns: &[ArrayRef], rows: usize, fixed: u32) -> Vec<u32> {
    let mut sizes = vec![fixed; rows];
    for lengths in columns.iter().filter_map(|column| lengths(column)) {
        sizes.iter_mut().zip(lengths).for_each(|(size, length)| *size = size.saturating_add(length));
    }
    sizes
}

/// What each row takes beyond the [`null_bytes`]. `None` if that is nothing for all.
fn lengths(array: &dyn Array) -> Option<Vec<u32>> {
    use DataType::*;
    fn between<O: ArrowNativeType>(offsets: &[O]) -> impl Iterator<Item = u32> {
        offsets.iter().zip(&offsets[1..]).map(|(start, end)| narrow(end.as_usize() - start.as_usize()))
    }
    let rows = array.len();
    let mut found: Vec<u32> = match array.data_type() {
        _ if array.null_count() == rows => return None,
        Utf8 | Binary => between(&array.to_data().buffer::<i32>(0)[..=rows]).collect(),
        LargeUtf8 | LargeBinary => between(&array.to_data().buffer::<i64>(0)[..=rows]).collect(),
        // The low 32 bits of a view are its length.
        Utf8View => array.as_string_view().views().iter().map(|&view| view as u32).collect(),
        BinaryView => array.as_binary_view().views().iter().map(|&view| view as u32).collect(),
        Struct(_) => sum_of_lengths(array.as_struct().columns(), rows, 0),
        Dictionary(..) => {
            let values = array.as_any_dictionary().values();
            let keys = array.as_any_dictionary().normalized_keys().into_iter();
            // A few rows may have a dictionary of very many values.
            if values.len() / SLICE_COST > rows {
                keys.map(|key| lengths(&values.slice(key, 1)).map_or(0, |lengths| lengths[0])).collect()
            } else {
                let lengths = lengths(values)?;
                keys.map(|key| lengths[key]).collect()
            }
        }
        _ => {
            let Items { values, bounds, .. } = Items::of(array)?;
            // The items of a list of fixed size are among its null bytes.
            let width =
                if let FixedSizeList(..) = array.data_type() { 0 } else { null_bytes(values.data_type()).max(1) };
            let beyond = lengths(&values).unwrap_or_default();
            let of_row = |(&start, &end): (&usize, &usize)| {
                let beyond = beyond.get(start..end).unwrap_or_default().iter().copied();
                beyond.fold(narrow((end - start) * width), u32::saturating_add)
            };
            bounds.iter().zip(&bounds[1..]).map(of_row).collect()
        }
    };
    if let Some(nulls) = array.nulls().filter(|nulls| nulls.null_count() > 0) {
        found.iter_mut().zip(nulls).for_each(|(length, is_valid)| *length *= u32::from(is_valid));
    }
    Some(found)
}

/// A page or a batch has to be held whole. It may take a quarter of the `budget`, and some of the fixed allowance.
pub(super) fn most_held(budget: usize) -> usize {
    budget / 4 + HELD_ALLOWANCE
}

/// The budget in MiB with which so many `bytes` may be held.
pub(super) fn budget_for(bytes: usize) -> usize {
    bytes.saturating_sub(HELD_ALLOWANCE).div_ceil(1 << 18) + 1
}
