//! Nested types: how deep they may be, their leaves, and the items of lists and maps in any layout.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, make_array};
use arrow_buffer::ArrowNativeType;
use arrow_schema::{DataType, Field, FieldRef, Fields};
use parquet::errors::Result as ParquetResult;

use super::panics::ArrowResult;
use crate::error::{Error, Result};

/// Code on Arrow types recurses into them, and Arrow's own format for schemas ends a little above this.
pub(super) const MOST_NESTING: usize = 50;

pub(super) fn too_deep(table: &str) -> Error {
    Error::Input(format!("{table}: a column is nested more than {MOST_NESTING} levels deep"))
}

/// Refuses `fields` that are nested too deeply. It does not recurse itself.
pub(super) fn check_depth(table: &str, fields: &Fields) -> Result<()> {
    use DataType::*;
    let mut unvisited: Vec<_> = fields.iter().map(|field| (field.data_type(), 0)).collect();
    while let Some((data_type, depth)) = unvisited.pop() {
        match data_type {
            _ if depth > MOST_NESTING => return Err(too_deep(table)),
            List(item)
            | LargeList(item)
            | ListView(item)
            | LargeListView(item)
            | FixedSizeList(item, _)
            | Map(item, _)
            | RunEndEncoded(_, item) => {
                unvisited.push((item.data_type(), depth + 1));
            }
            Struct(members) => unvisited.extend(members.iter().map(|it| (it.data_type(), depth + 1))),
            Union(members, _) => unvisited.extend(members.iter().map(|(_, it)| (it.data_type(), depth + 1))),
            Dictionary(_, values) => unvisited.push((values, depth + 1)),
            _ => {}
        }
    }
    Ok(())
}

/// `array` with each of its leaves changed to one of the same type and length, in the order of Parquet's columns.
pub(super) fn map_leaf_arrays(
    array: ArrayRef,
    change: &mut dyn FnMut(ArrayRef) -> ArrowResult<ArrayRef>,
) -> ArrowResult<ArrayRef> {
    let data = array.to_data();
    if data.child_data().is_empty() {
        return change(array);
    }
    let children =
        data.child_data().iter().map(|child| Ok(map_leaf_arrays(make_array(child.clone()), change)?.to_data()));
    let children = children.collect::<ArrowResult<_>>()?;
    Ok(make_array(data.into_builder().child_data(children).build()?))
}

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
        fn positions<O: ArrowNativeType>(offsets: &[O]) -> Vec<usize> {
            offsets.iter().map(|offset| offset.as_usize()).collect()
        }
        let (field, mut bounds) = match array.data_type() {
            DataType::List(field) => (field, positions(array.as_list::<i32>().offsets())),
            DataType::LargeList(field) => (field, positions(array.as_list::<i64>().offsets())),
            DataType::Map(field, _) => (field, positions(array.as_map().offsets())),
            DataType::FixedSizeList(field, size) => {
                (field, (0..=array.len()).map(|row| row * size.as_usize()).collect())
            }
            _ => return None,
        };
        // The child may hold more than the rows of a slice refer to, and is cut down to that.
        let first = bounds[0];
        bounds.iter_mut().for_each(|bound| *bound -= first);
        let values = make_array(array.to_data().child_data()[0].clone()).slice(first, bounds[array.len()]);
        Some(Self { field, values, bounds })
    }
}

/// `field` with the type of each leaf changed, in the order of Parquet's columns.
pub(super) fn map_leaves(
    field: &Field,
    change: &mut dyn FnMut(&DataType) -> ParquetResult<DataType>,
) -> ParquetResult<Field> {
    use DataType::*;
    let mut child = |field: &FieldRef| map_leaves(field, change).map(Arc::new);
    let data_type = match field.data_type() {
        List(item) => List(child(item)?),
        LargeList(item) => LargeList(child(item)?),
        ListView(item) => ListView(child(item)?),
        LargeListView(item) => LargeListView(child(item)?),
        FixedSizeList(item, size) => FixedSizeList(child(item)?, *size),
        Map(entries, sorted) => Map(child(entries)?, *sorted),
        Struct(fields) => Struct(fields.iter().map(child).collect::<ParquetResult<_>>()?),
        leaf => change(leaf)?,
    };
    Ok(field.clone().with_data_type(data_type))
}
