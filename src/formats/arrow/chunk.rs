//! A chunk of a typed file as its table sees it: with the table's columns, in the table's types.
//!
//! The cells that a job compares are decoded at once, and need no cast. Rows are decoded only when they are asked for.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringArray, UInt32Array, new_empty_array};
use arrow_schema::{DataType, Field, Fields};

use super::annotation::check_comparable;
use super::codec::{RowCodec, decoded_type};
use super::common_type::converted;
use super::kernels::{cast, take, unpacked};
use super::members::{member_array, member_field};
use super::panics::{ArrowResult, catch_panic};
use super::piece::{LateColumns, ReadColumns};
use super::rows::{ArrowRows, in_column};
use super::size::row_sizes;
use super::{cells, key_codes};
use crate::columns::{ChunkRows, ColumnRows, RowEncoding, RowTexts, Rows};
use crate::error::{Error, Result};
use crate::formats::origin::Origin;
use crate::formats::typed::{Cells, ReadRequest, TypedBatch};

const LONGEST_ROW: usize = 8 << 20;

/// A column of the table, with the field that it has in one file.
struct TableColumn {
    origin: Origin,
    field: Field,
}

impl TableColumn {
    /// The column of the file that it is, or lies within.
    fn root(&self) -> Option<usize> {
        match &self.origin {
            Origin::Column(own) => Some(*own),
            Origin::Member(member) => Some(member.column),
            Origin::Constant(_) => None,
        }
    }
}

/// What all chunks of a file share.
#[derive(Default)]
pub(super) struct Selection {
    pub name: String,
    /// These columns of the file are read. They ascend.
    read: Vec<usize>,
    /// Each says whether it is wanted as text.
    wanted: Vec<(TableColumn, bool)>,
    row: Vec<TableColumn>,
    /// The columns of a row have these fields in the table.
    pub row_fields: Fields,
    /// `None` if rows are not wanted.
    pub encoding: Option<RowEncoding>,
    /// Typed rows have a codec, unless some files of the table are text. They are then encoded as those of text are.
    pub codec: Option<RowCodec>,
    pub rows_fetched: AtomicU64,
}

impl Selection {
    /// `fields` are those of the file.
    pub fn new(name: &str, fields: &Fields, request: &ReadRequest<'_>) -> Result<Self> {
        let column = |column: usize, of_constant: Option<&Field>| {
            let origin = request.origins[column].clone();
            let field = match &origin {
                Origin::Column(own) => Field::clone(&fields[*own]),
                Origin::Member(member) => member_field(fields, member).clone(),
                Origin::Constant(_) => of_constant.cloned().unwrap_or_else(|| Field::new("", DataType::Utf8, true)),
            };
            TableColumn { origin, field }
        };
        let common = |column: usize| request.schema.map(|schema| schema.field(column));
        let wanted: Vec<_> = request.wanted.iter().map(|it| (column(it.column, None), it.as_text)).collect();
        let row: Vec<_> = request.row.iter().map(|&place| column(place, common(place))).collect();
        for (column, _) in wanted.iter().filter(|(_, as_text)| !as_text) {
            check_comparable(name, &column.field)?;
        }

        let row_fields = request.row.iter().zip(&row).map(|(&place, own)| common(place).unwrap_or(&own.field).clone());
        let row_fields: Fields = row_fields.collect();
        let encoding = request.encoding;
        let has_codec = encoding == Some(RowEncoding::Typed) && request.schema.is_some();
        let codec = has_codec.then(|| catch_panic(|| RowCodec::new(&row_fields))).transpose();
        let codec = codec.map_err(|cause| {
            Error::Input(format!("{name}: a column's type cannot be carried to the result: {cause}"))
        })?;
        let mut read: Vec<_> =
            wanted.iter().map(|(column, _)| column).chain(&row).filter_map(TableColumn::root).collect();
        // Only a column tells how many rows there are.
        read.extend(read.is_empty().then_some(0));
        read.sort_unstable();
        read.dedup();

        Ok(Self { name: name.into(), read, wanted, row, row_fields, encoding, codec, rows_fetched: AtomicU64::new(0) })
    }

    /// The place of a `column` of the file among those that are read.
    fn place(&self, column: usize) -> usize {
        self.read.partition_point(|&other| other < column)
    }

    fn value_columns(&self) -> impl Iterator<Item = &TableColumn> {
        self.wanted.iter().filter(|(_, as_text)| !as_text).map(|(column, _)| column)
    }

    pub fn read_columns(&self, chunk_bytes: usize) -> ReadColumns {
        let own =
            |column: &TableColumn| if let Origin::Column(own) = column.origin { Some(self.place(own)) } else { None };
        let summarised = self.value_columns().map(own).collect::<Option<_>>().unwrap_or_default();
        ReadColumns { columns: self.read.clone(), summarised, chunk_bytes }
    }

    pub fn summary_cells(&self, summaries: &[ArrayRef]) -> Option<Vec<Cells>> {
        let cells = self.value_columns().zip(summaries).map(|(column, summary)| cells::values(summary, &column.field));
        catch_panic(|| cells.collect()).ok()
    }
}

pub(super) struct ArrowChunk {
    selection: Arc<Selection>,
    /// Rows are numbered from 1.
    first_row: u64,
    pub len: usize,
    /// `None` if it has no rows.
    pub columns: Option<LateColumns>,
    pub may_have_long_row: bool,
}

impl ArrowChunk {
    pub fn empty(selection: Arc<Selection>, first_row: u64) -> Self {
        Self { selection, first_row, len: 0, columns: None, may_have_long_row: true }
    }

    /// The `wanted` rows of `columns`, in the types that the file has.
    fn arrays(&self, columns: &[&TableColumn], wanted: Option<&[u32]>) -> Result<Vec<ArrayRef>> {
        let name = &self.selection.name;
        let len = wanted.map_or(self.len, <[u32]>::len);
        let Some(decode) = self.columns.as_ref().filter(|_| len > 0) else {
            return Ok(columns.iter().map(|column| new_empty_array(column.field.data_type())).collect());
        };
        let places: Vec<_> = columns.iter().filter_map(|column| Some(self.selection.place(column.root()?))).collect();
        let mut roots = decode(&places)?.into_iter();
        let indices = wanted.filter(|_| len < self.len).map(|rows| UInt32Array::from(rows.to_vec()));
        let mut array = |column: &TableColumn| {
            let path = match &column.origin {
                Origin::Column(_) => &[][..],
                Origin::Member(member) => &member.path,
                Origin::Constant(text) => return constant(text, column.field.data_type(), len),
            };
            let all = member_array(&roots.next().unwrap_or_else(|| unreachable!("each place has an array")), path)?;
            indices.as_ref().map_or(Ok(all.clone()), |indices| take(&all, indices))
        };
        let arrays = columns.iter().map(|column| in_column(name, &column.field, || array(column)));
        let arrays = arrays.collect::<Result<Vec<_>>>()?;

        if self.may_have_long_row
            && arrays.iter().map(|array| array.get_buffer_memory_size()).sum::<usize>() > LONGEST_ROW
            && let Some(place) = row_sizes(&arrays).iter().position(|&size| size as usize > LONGEST_ROW)
        {
            let row = self.first_row + wanted.map_or(place as u64, |rows| rows[place].into());
            return Err(Error::Input(format!("{name}, row {row}: the row is over 8 MiB")));
        }
        Ok(arrays)
    }

    /// Runs on a worker, and decodes only the columns that are compared.
    pub fn decode(self, passed_over: u64) -> Result<TypedBatch> {
        let Selection { name, wanted, .. } = &*self.selection;
        let arrays = self.arrays(&wanted.iter().map(|(column, _)| column).collect::<Vec<_>>(), None)?;
        let is_one_key = wanted.iter().filter(|(_, as_text)| *as_text).count() == 1;
        let cells = wanted.iter().zip(&arrays).map(|((TableColumn { field, .. }, as_text), array)| {
            let read = match as_text {
                true if is_one_key => key_codes::keys,
                true => cells::keys,
                false => cells::values,
            };
            in_column(name, field, || read(array, field))
        });
        let cells = cells.collect::<Result<_>>()?;
        let len = self.len;
        Ok(TypedBatch { len, cells, rows: self.selection.encoding.is_some().then(|| Box::new(self) as _), passed_over })
    }

    fn fetch(&self, wanted: Option<&[u32]>) -> Result<ArrowRows> {
        let Selection { name, row, row_fields, rows_fetched, .. } = &*self.selection;
        let len = wanted.map_or(self.len, <[u32]>::len);
        rows_fetched.fetch_add(len as u64, Relaxed);
        let arrays = self.arrays(&row.iter().collect::<Vec<_>>(), wanted)?;
        let columns = arrays.iter().zip(row).zip(row_fields).map(|((array, own), common)| {
            in_column(name, common, || {
                let array = converted(array, &own.field, common.data_type())?;
                // A dictionary is passed on if it is what the result has.
                let has_null_value = array.as_any_dictionary_opt().is_some_and(|it| it.values().null_count() > 0);
                if *array.data_type() == decoded_type(common.data_type()) && !has_null_value {
                    Ok(array)
                } else {
                    unpacked(&array)
                }
            })
        });
        Ok(ArrowRows { columns: columns.collect::<Result<_>>()?, selection: self.selection.clone(), len })
    }
}

/// A column that has the value of `text` in each of `len` rows, or a null if that is empty.
fn constant(text: &str, data_type: &DataType, len: usize) -> ArrowResult<ArrayRef> {
    if text.is_empty() {
        return Ok(arrow_array::new_null_array(data_type, len));
    }
    take(&cast(&StringArray::from(vec![text]), data_type)?, &UInt32Array::from_value(0, len))
}

impl ChunkRows for ArrowChunk {
    fn is_lazy(&self) -> bool {
        true
    }

    fn stored(&self) -> Result<Rows> {
        self.fetch(None)?.encode().map(Rows::Encoded)
    }

    fn texts(&self, wanted: Option<&[u32]>) -> Result<RowTexts<'_>> {
        Ok(self.fetch(wanted)?.encode()?.into())
    }

    fn columns(&self, wanted: Option<&[u32]>) -> Result<Box<dyn ColumnRows>> {
        let rows = self.fetch(wanted)?;
        let is_like_text = self.selection.encoding == Some(RowEncoding::Typed) && self.selection.codec.is_none();
        Ok(if is_like_text { Box::new(rows.encode()?) } else { Box::new(rows) })
    }
}
