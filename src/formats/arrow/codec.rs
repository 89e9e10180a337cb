//! Rows of Arrow columns as byte strings in arrow-row's format, and back. They never leave the process that made them.

use arrow_array::{ArrayRef, new_null_array};
use arrow_row::{RowConverter, SortField};
use arrow_schema::{DataType, Fields};

use super::kernels::{cast, unpacked, value_type};
use super::panics::ArrowResult;
use crate::columns::Strings;

/// The layout of rows for one list of fields.
pub(crate) struct RowCodec {
    converter: RowConverter,
    /// Decoding gives these types.
    types: Vec<DataType>,
    /// This row is null throughout.
    blank: Vec<u8>,
}

/// The type that a column has in a result. Rows from many dictionaries meet in one batch, so
/// narrow keys would not always reach. Arrow builds no dictionaries of some types.
pub(crate) fn decoded_type(data_type: &DataType) -> DataType {
    use DataType::*;
    match data_type {
        Dictionary(_, values)
            if values.is_nested() || matches!(**values, Null | Boolean | Duration(_) | Interval(_)) =>
        {
            decoded_type(values)
        }
        Dictionary(key, values) if matches!(**key, Int8 | Int16) => Dictionary(Box::new(Int32), values.clone()),
        Dictionary(key, values) if matches!(**key, UInt8 | UInt16) => Dictionary(Box::new(UInt32), values.clone()),
        RunEndEncoded(_, values) => decoded_type(values.data_type()),
        other => other.clone(),
    }
}

impl RowCodec {
    pub fn new(fields: &Fields) -> ArrowResult<Self> {
        let types: Vec<_> = fields.iter().map(|field| decoded_type(field.data_type())).collect();
        let converter = RowConverter::new(types.iter().map(|it| SortField::new(value_type(it).clone())).collect())?;
        let nulls: Vec<_> = types.iter().map(|it| new_null_array(value_type(it), 1)).collect();
        let blank = converter.convert_columns(&nulls)?.row(0).data().to_vec();
        Ok(Self { converter, types, blank })
    }

    /// The rows of `arrays`, which have the values that the codec was made for.
    pub fn encode(&self, arrays: &[ArrayRef]) -> ArrowResult<Strings> {
        let plain = arrays.iter().zip(&self.types).map(|(array, to)| cast(&unpacked(array)?, value_type(to)));
        let rows = self.converter.convert_columns(&plain.collect::<ArrowResult<Vec<_>>>()?)?;
        let (offsets, bytes, _) = rows.try_into_binary()?.into_parts();
        let bytes = bytes.into_vec().unwrap_or_else(|shared| shared.to_vec());
        Ok(Strings { bytes, ends: offsets[1..].iter().map(|&end| end as u32).collect() })
    }

    /// The columns of rows that [`RowCodec::encode`] made. An absent row is null throughout.
    pub fn decode(&self, rows: &[Option<&[u8]>]) -> ArrowResult<Vec<ArrayRef>> {
        let parser = self.converter.parser();
        let arrays = self.converter.convert_rows(rows.iter().map(|row| parser.parse(row.unwrap_or(&self.blank))))?;
        arrays.iter().zip(&self.types).map(|(array, to)| cast(array, to)).collect()
    }
}
