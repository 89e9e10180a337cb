//! The items of lists and maps, whatever their layout.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::{ArrowNativeType, OffsetBuffer};
use arrow_schema::{DataType, FieldRef};

/// The items of all rows of an array, end to end. A map's items are its entries.
pub(super) struct Items<'a> {
    pub field: &'a FieldRef,
    pub values: ArrayRef,
    /// Row `i` has the values from `bounds[i]` to `bounds[i + 1]`.
    pub bounds: Vec<usize>,
}

impl<'a> Items<'a> {
    /// `None` for an array of any other type.
    pub fn of(array: &'a dyn Array) -> Option<Self> {
        Some(match array.data_type() {
            DataType::List(field) => {
                let lists = array.as_list::<i32>();
                Self::between(field, lists.values(), lists.offsets())
            }
            DataType::LargeList(field) => {
                let lists = array.as_list::<i64>();
                Self::between(field, lists.values(), lists.offsets())
            }
            DataType::Map(field, _) => {
                let maps = array.as_map();
                Self::between(field, &(Arc::new(maps.entries().clone()) as ArrayRef), maps.offsets())
            }
            DataType::FixedSizeList(field, size) => Self {
                field,
                values: array.as_fixed_size_list().values().clone(),
                bounds: (0..=array.len()).map(|row| row * size.as_usize()).collect(),
            },
            _ => return None,
        })
    }

    /// `values` may hold more than the rows of a slice refer to, and is cut down to that.
    fn between<O: ArrowNativeType>(field: &'a FieldRef, values: &ArrayRef, offsets: &OffsetBuffer<O>) -> Self {
        let first = offsets[0].as_usize();
        let bounds: Vec<usize> = offsets.iter().map(|offset| offset.as_usize() - first).collect();
        Self { field, values: values.slice(first, bounds[bounds.len() - 1]), bounds }
    }
}
