//! A table that stays in memory as columns, and from which lines take any rows.

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use arrow_array::{Array, ArrayRef, UInt32Array, new_null_array};
use arrow_schema::Field;

use super::assemble::{columns_of, conformed};
use super::columns::{PartDecoder, in_columns};
use crate::columns::{ColumnRows, ResidentColumns, RowArrays, Strings};
use crate::error::Result;
use crate::formats::arrow::kernels::{Records, compacted, joined, take};
use crate::formats::arrow::panics::ArrowResult;
use crate::formats::arrow::size::row_sizes;

/// The columns of a shorter table stay in the cache. Tests use records on small inputs.
const LEAST_RECORDS: usize = if cfg!(test) { 1 } else { 1 << 13 };

/// All rows of a table, in the types that they have in the result.
struct JoinedRows {
    columns: Vec<ArrayRef>,
    sizes: Vec<u32>,
    widest: u32,
    spare_memory: usize,
    /// The rows that lines have taken. Records pay once those are half as many as the table has.
    taken: AtomicUsize,
    records: OnceLock<Option<Records>>,
}

impl ColumnRows for JoinedRows {
    fn len(&self) -> usize {
        self.sizes.len()
    }

    fn bytes(&self) -> usize {
        self.sizes.iter().map(|&size| size as usize).sum()
    }

    fn encoded(&self) -> Result<Cow<'_, Strings>> {
        unreachable!("rows are joined only once it is sure that they stay in memory")
    }

    fn select(&self, rows: &[u32]) -> Result<Arc<dyn ColumnRows>> {
        let indices = UInt32Array::from(rows.to_vec());
        let columns = in_columns(|| self.columns.iter().map(|column| compacted(take(column, &indices)?)).collect());
        let sizes = rows.iter().map(|&row| self.sizes[row as usize]).collect();
        Ok(Arc::new(Self { columns: columns?, sizes, taken: 0.into(), records: OnceLock::new(), ..*self }))
    }

    fn arrays(&self) -> Option<RowArrays<'_>> {
        Some(RowArrays { columns: &self.columns, resident: Some(self) })
    }
}

impl ResidentColumns for JoinedRows {
    fn sizes(&self) -> (&[u32], u32) {
        (&self.sizes, self.widest)
    }

    fn take(&self, indices: &UInt32Array) -> ArrowResult<Vec<ArrayRef>> {
        // The one thread that passes the mark makes the records, and no other waits for them.
        let count = indices.len() - indices.null_count();
        let before = self.taken.fetch_add(count, Relaxed);
        if self.len() >= LEAST_RECORDS && (before..before.saturating_add(count)).contains(&(self.len() / 2)) {
            self.records.get_or_init(|| Records::of(&self.columns, self.spare_memory));
        }
        match self.records.get() {
            Some(Some(records)) => records.take(indices),
            Some(None) | None => self.columns.iter().map(|column| take(column, indices)).collect(),
        }
    }
}

/// `spare_memory` is for [`Records`].
pub(super) fn join_chunks(
    decoder: &PartDecoder,
    chunks: Vec<Arc<dyn ColumnRows>>,
    spare_memory: usize,
) -> Result<Arc<dyn ColumnRows>> {
    let fields = &decoder.fields;
    let mut pieces = vec![Vec::new(); fields.len()];
    let mut sizes = Vec::new();
    for chunk in chunks {
        let columns = columns_of(decoder, &*chunk)?;
        sizes.extend(row_sizes(&columns));
        pieces.iter_mut().zip(columns).for_each(|(pieces, column)| pieces.push(column));
    }
    let join = |(pieces, field): (Vec<ArrayRef>, &Field)| {
        if pieces.is_empty() {
            return Ok(new_null_array(field.data_type(), 0));
        }
        conformed(&joined(&pieces)?, field)
    };
    let columns = in_columns(|| pieces.into_iter().zip(fields).map(join).collect())?;
    Ok(Arc::new(JoinedRows {
        columns,
        widest: sizes.iter().copied().max().unwrap_or(0),
        sizes,
        spare_memory,
        taken: AtomicUsize::new(0),
        records: OnceLock::new(),
    }))
}
