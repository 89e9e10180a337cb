//! Rows in Arrow columns, which become text or bytes only if they are asked to.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::Field;

use super::chunk::Selection;
use super::panics::{ArrowResult, catch_panic};
use super::size::{ARRAY_BYTES, total_size};
use super::text;
use crate::columns::{ColumnRows, RowArrays, RowEncoding, Strings, push_part};
use crate::error::{Error, Result};

pub(super) struct ArrowRows {
    pub selection: Arc<Selection>,
    pub columns: Vec<ArrayRef>,
    pub len: usize,
}

/// Puts the names of a table and of its column on a failure of `call`.
pub(super) fn in_column<T>(table: &str, field: &Field, call: impl FnOnce() -> ArrowResult<T>) -> Result<T> {
    catch_panic(call).map_err(|cause| Error::Input(format!("{table}, column '{}': {cause}", field.name())))
}

impl ArrowRows {
    pub fn encode(&self) -> Result<Strings> {
        let Selection { name, row_fields, encoding, codec, .. } = &*self.selection;
        if let Some(codec) = codec {
            return catch_panic(|| codec.encode(&self.columns))
                .map_err(|cause| Error::Input(format!("{name}: cannot be read: {cause}")));
        }
        let columns = self.columns.iter().zip(row_fields);
        let columns = columns.map(|(column, field)| in_column(name, field, || text::cells(column, field)));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        if let Some(RowEncoding::Text { delimiter, spreadsheet }) = *encoding {
            return Ok(text::rows(&columns, delimiter, spreadsheet));
        }
        let mut rows = Strings::default();
        for row in 0..self.len {
            columns.iter().for_each(|column| push_part(&mut rows.bytes, Some(column.get(row))));
            rows.close();
        }
        Ok(rows)
    }
}

impl ColumnRows for ArrowRows {
    fn len(&self) -> usize {
        self.len
    }

    fn bytes(&self) -> usize {
        total_size(&self.columns) + ARRAY_BYTES * self.columns.len()
    }

    fn encoded(&self) -> Result<Cow<'_, Strings>> {
        self.encode().map(Cow::Owned)
    }

    fn arrays(&self) -> Option<RowArrays<'_>> {
        Some(RowArrays { columns: &self.columns, resident: None })
    }
}
