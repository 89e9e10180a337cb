//! How much a slice of an array holds once its rows stand alone.
//!
//! Arrow's own measures count whole buffers, and count once a value that many rows share.

use arrow_array::cast::AsArray;
use arrow_array::downcast_dictionary_array;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;

use super::nested::Items;

/// The guess for a row of a type that is too rare to measure.
const OTHER_BYTES: usize = 64;

/// The bytes of all cells, with a dictionary's values counted once for each row that has them.
pub(super) fn unpacked_bytes(array: &dyn Array) -> usize {
    let rows = array.len();
    if let Some(width) = fixed_width(array.data_type()) {
        return rows * width;
    }
    if let Some(length) = cell_length(array) {
        return (0..rows).map(length).sum();
    }
    if let Some(items) = Items::of(array) {
        // A byte for each item, so that many empty ones do not come free.
        return items.values.len() + unpacked_bytes(&items.values);
    }
    downcast_dictionary_array! {
        array => {
            let values = array.values();
            let keys = array.keys().iter().flatten().map(|key| key.as_usize());
            match (fixed_width(values.data_type()), cell_length(values)) {
                (Some(width), _) => rows * width,
                (_, Some(length)) => keys.map(length).sum(),
                _ => keys.map(|key| unpacked_bytes(&values.slice(key, 1))).sum(),
            }
        },
        DataType::Struct(_) => array.as_struct().columns().iter().map(|column| unpacked_bytes(column)).sum(),
        _ => rows * OTHER_BYTES,
    }
}

/// What each of the `len` rows of `columns` holds.
pub(super) fn row_sizes(columns: &[ArrayRef], len: usize) -> Vec<u32> {
    let narrow = |bytes: usize| u32::try_from(bytes).unwrap_or(u32::MAX);
    let fixed = columns.iter().map(|column| null_bytes(column.data_type())).fold(0, usize::saturating_add);
    let mut sizes = vec![narrow(fixed); len];
    for column in columns.iter().filter(|column| fixed_width(column.data_type()).is_none()) {
        let length = cell_length(column).unwrap_or_else(|| Box::new(|row| unpacked_bytes(&column.slice(row, 1))));
        for (row, size) in sizes.iter_mut().enumerate() {
            *size = size.saturating_add(narrow(length(row)));
        }
    }
    sizes
}

/// What a cell takes even when it is null.
pub(crate) fn null_bytes(data_type: &DataType) -> usize {
    match data_type {
        DataType::FixedSizeList(item, length) => length.as_usize().saturating_mul(null_bytes(item.data_type())),
        DataType::Struct(fields) => {
            fields.iter().map(|field| null_bytes(field.data_type())).fold(0, usize::saturating_add)
        }
        other => fixed_width(other).unwrap_or(size_of::<u64>()),
    }
}

fn fixed_width(data_type: &DataType) -> Option<usize> {
    match data_type {
        DataType::Null | DataType::Boolean => Some(1),
        DataType::FixedSizeBinary(width) => Some(width.as_usize()),
        other => other.primitive_width(),
    }
}

/// For strings and binary values, a function from a row to its length.
fn cell_length(array: &dyn Array) -> Option<Box<dyn Fn(usize) -> usize + '_>> {
    fn between<O: ArrowNativeType>(offsets: &[O]) -> Box<dyn Fn(usize) -> usize + '_> {
        Box::new(|row| offsets[row + 1].as_usize() - offsets[row].as_usize())
    }
    fn viewed(views: &[u128]) -> Box<dyn Fn(usize) -> usize + '_> {
        // The low 32 bits of a view are its length.
        Box::new(|row| views[row] as u32 as usize)
    }
    Some(match array.data_type() {
        DataType::Utf8 => between(array.as_string::<i32>().value_offsets()),
        DataType::LargeUtf8 => between(array.as_string::<i64>().value_offsets()),
        DataType::Binary => between(array.as_binary::<i32>().value_offsets()),
        DataType::LargeBinary => between(array.as_binary::<i64>().value_offsets()),
        DataType::Utf8View => viewed(array.as_string_view().views()),
        DataType::BinaryView => viewed(array.as_binary_view().views()),
        _ => return None,
    })
}
