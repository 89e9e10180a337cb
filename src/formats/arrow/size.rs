//! How much a slice of an array holds once its rows stand alone.
//!
//! Arrow's own measures count whole buffers, and count once a value that many rows share.

use arrow_array::cast::AsArray;
use arrow_array::downcast_dictionary_array;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;

use super::nested::Items;

/// Strings up to this length are short.
const SHORT_CELL: usize = 256;
/// One view in so many is looked at. It is a prime, so that rows which alternate are all met.
const SAMPLE_STEP: usize = 61;
/// The guess for a row of a type that is too rare to measure.
const OTHER_BYTES: usize = 64;

/// The bytes of all cells, with a dictionary's values counted once for each row that has them.
pub(super) fn unpacked_bytes(array: &dyn Array) -> usize {
    let rows = array.len();
    if let Some(width) = fixed_width(array.data_type()) {
        return rows * width;
    }
    if let Some(lengths) = Lengths::of(array) {
        return lengths.total();
    }
    if let Some(items) = Items::of(array) {
        // A byte for each item, so that many empty ones do not come free.
        return items.values.len() + unpacked_bytes(&items.values);
    }
    downcast_dictionary_array! {
        array => {
            let values = array.values();
            let keys = array.keys().iter().flatten().map(|key| key.as_usize());
            match (fixed_width(values.data_type()), Lengths::of(values)) {
                (Some(width), _) => rows * width,
                (_, Some(lengths)) => keys.map(|key| lengths.get(key)).sum(),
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
        let add = |(size, length): (&mut u32, usize)| *size = size.saturating_add(narrow(length));
        match Lengths::of(column) {
            Some(Lengths::Narrow(offsets)) => sizes.iter_mut().zip(differences(offsets)).for_each(add),
            Some(Lengths::Wide(offsets)) => sizes.iter_mut().zip(differences(offsets)).for_each(add),
            Some(Lengths::Views(views)) => sizes.iter_mut().zip(views.iter().map(view_length)).for_each(add),
            None => sizes.iter_mut().zip(other_lengths(column)).for_each(add),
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

/// What each cell of an array holds that is neither of fixed width nor of strings.
fn other_lengths(array: &dyn Array) -> Vec<usize> {
    downcast_dictionary_array! {
        array => {
            if let Some(lengths) = Lengths::of(array.values()) {
                return array.keys().iter().map(|key| key.map_or(0, |key| lengths.get(key.as_usize()))).collect();
            }
        },
        _ => {}
    }
    (0..array.len()).map(|row| unpacked_bytes(&array.slice(row, 1))).collect()
}

/// For a long column of short strings that would have to be measured row by row: about the longest.
///
/// Of a dictionary that is known. Views are taken to be short if a sample of them is, and if their
/// buffers leave no room for much else.
pub(super) fn short_cell_bytes(array: &dyn Array) -> Option<usize> {
    let buffers = match array.data_type() {
        _ if array.len() < SAMPLE_STEP * SAMPLE_STEP => return None,
        DataType::Utf8View => array.as_string_view().data_buffers(),
        DataType::BinaryView => array.as_binary_view().data_buffers(),
        _ => {
            let values = array.as_any_dictionary_opt()?.values();
            let lengths = Lengths::of(values).filter(|_| values.len() <= array.len())?;
            return (0..values.len()).map(|key| lengths.get(key)).max().filter(|&longest| longest <= SHORT_CELL);
        }
    };
    let lengths = Lengths::of(array)?;
    let sampled = (0..array.len()).step_by(SAMPLE_STEP).map(|row| lengths.get(row)).max()?;
    let mean = buffers.iter().map(|buffer| buffer.len()).sum::<usize>() / array.len();
    Some(sampled.max(mean)).filter(|&longest| longest <= SHORT_CELL)
}

/// The lengths of strings or binary values.
#[derive(Clone, Copy)]
enum Lengths<'a> {
    Narrow(&'a [i32]),
    Wide(&'a [i64]),
    Views(&'a [u128]),
}

/// The low 32 bits of a view are its length.
fn view_length(view: &u128) -> usize {
    *view as u32 as usize
}

fn differences<O: ArrowNativeType>(offsets: &[O]) -> impl Iterator<Item = usize> {
    offsets.iter().zip(&offsets[1..]).map(|(start, end)| end.as_usize() - start.as_usize())
}

impl<'a> Lengths<'a> {
    fn of(array: &'a dyn Array) -> Option<Self> {
        Some(match array.data_type() {
            DataType::Utf8 => Self::Narrow(array.as_string::<i32>().value_offsets()),
            DataType::LargeUtf8 => Self::Wide(array.as_string::<i64>().value_offsets()),
            DataType::Binary => Self::Narrow(array.as_binary::<i32>().value_offsets()),
            DataType::LargeBinary => Self::Wide(array.as_binary::<i64>().value_offsets()),
            DataType::Utf8View => Self::Views(array.as_string_view().views()),
            DataType::BinaryView => Self::Views(array.as_binary_view().views()),
            _ => return None,
        })
    }

    #[inline]
    fn get(self, row: usize) -> usize {
        match self {
            Self::Narrow(offsets) => (offsets[row + 1] - offsets[row]) as usize,
            Self::Wide(offsets) => (offsets[row + 1] - offsets[row]) as usize,
            Self::Views(views) => view_length(&views[row]),
        }
    }

    fn total(self) -> usize {
        match self {
            Self::Narrow(offsets) => (offsets[offsets.len() - 1] - offsets[0]) as usize,
            Self::Wide(offsets) => (offsets[offsets.len() - 1] - offsets[0]) as usize,
            Self::Views(views) => views.iter().map(view_length).sum(),
        }
    }
}
