//! The columns of a chunk, each decoded only when it is asked for, and only in pieces that have wanted rows.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, UInt32Array, new_empty_array};
use arrow_schema::{Field, FieldRef};

use super::codec::{decoded_type, unpacked};
use super::kernels::{cast, concat, take};
use super::panics::ArrowResult;
use super::piece::{Piece, PieceColumn};
use super::rows::{ArrowRows, RowEncoder, in_column};
use super::size;
use crate::columns::{ChunkRows, ColumnRows, RowTexts, Rows};
use crate::error::{Error, Result};

pub(super) const LONGEST_ROW: usize = 8 << 20;

/// `row` counts from 1.
pub(super) fn too_long(table: &str, row: u64) -> Error {
    Error::Input(format!("{table}, row {row}: the row is over 8 MiB"))
}

/// What all chunks of a table share. Columns are known by their place among the selected ones.
#[derive(Default)]
pub(super) struct SelectedColumns {
    pub table: String,
    pub fields: Vec<FieldRef>,
}

/// The pieces that make one chunk.
pub(super) struct ChunkPieces {
    pub selected: Arc<SelectedColumns>,
    pub pieces: Vec<Piece>,
    pub len: usize,
    /// In the table, from 1.
    pub first_row: u64,
}

impl ChunkPieces {
    /// The `wanted` rows of some `columns`, each as one array. A dictionary may stay one.
    pub fn arrays(&self, columns: &[usize], wanted: Option<&[u32]>) -> Result<Vec<ArrayRef>> {
        // Each piece that has such rows, with their places in it.
        let mut picks = Vec::new();
        let mut first = 0;
        for piece in &self.pieces {
            let end = first + piece.len as u32;
            let indices = wanted.map(|rows| {
                let within = &rows[rows.partition_point(|&row| row < first)..rows.partition_point(|&row| row < end)];
                UInt32Array::from_iter_values(within.iter().map(|row| row - first))
            });
            if indices.as_ref().is_none_or(|indices| !indices.is_empty()) {
                picks.push((piece, indices));
            }
            first = end;
        }
        // Threads that need the same blocks at once each take another, before any of them waits.
        for (piece, _) in &picks {
            for &column in columns {
                if let PieceColumn::Late { cells, .. } = &piece.columns[column] {
                    cells.try_decode();
                }
            }
        }
        let array = |&column: &usize| {
            let arrays = picks.iter().map(|(piece, _)| piece.columns[column].array()).collect::<Result<Vec<_>>>()?;
            self.in_column(column, |field| {
                let picked = arrays.into_iter().zip(&picks).map(|(array, (_, indices))| match indices {
                    Some(indices) => take(&array, indices),
                    None => Ok(array),
                });
                join(picked.collect::<ArrowResult<_>>()?, field)
            })
        };
        let arrays = columns.iter().map(array).collect::<Result<Vec<_>>>()?;
        self.check_lengths(columns, &arrays, wanted)?;
        Ok(arrays)
    }

    pub fn in_column<T>(&self, column: usize, call: impl FnOnce(&Field) -> ArrowResult<T>) -> Result<T> {
        let field = &self.selected.fields[column];
        in_column(&self.selected.table, field, || call(field))
    }

    /// Refuses a long row that could not be measured when the chunk was cut.
    fn check_lengths(&self, columns: &[usize], arrays: &[ArrayRef], wanted: Option<&[u32]>) -> Result<()> {
        let may_be_long = |piece: &Piece| {
            let most = columns.iter().map(|&column| match &piece.columns[column] {
                PieceColumn::Decoded(_) => 0,
                PieceColumn::Late { cells, .. } => cells.size().most,
            });
            most.fold(0, usize::saturating_add) > LONGEST_ROW
        };
        if !self.pieces.iter().any(may_be_long) {
            return Ok(());
        }
        let sizes = size::row_sizes(arrays, wanted.map_or(self.len, <[u32]>::len));
        let Some(place) = sizes.iter().position(|&size| size as usize > LONGEST_ROW) else { return Ok(()) };
        let row = wanted.map_or(place as u64, |rows| rows[place].into());
        Err(too_long(&self.selected.table, self.first_row + row))
    }
}

/// One column of several pieces as one array.
fn join(mut arrays: Vec<ArrayRef>, field: &Field) -> ArrowResult<ArrayRef> {
    if arrays.len() < 2 {
        return Ok(arrays.pop().unwrap_or_else(|| new_empty_array(field.data_type())));
    }
    let arrays = arrays.iter().map(unpacked).collect::<ArrowResult<Vec<_>>>()?;
    let arrays = arrays.iter().map(|array| cast(array, arrays[0].data_type())).collect::<ArrowResult<Vec<_>>>()?;
    concat(&arrays)
}

/// The rows of a chunk, which are some of its `columns`.
pub(super) struct LateRows {
    pub chunk: ChunkPieces,
    pub columns: Arc<[usize]>,
    pub encoder: Arc<RowEncoder>,
}

impl LateRows {
    fn fetch(&self, wanted: Option<&[u32]>) -> Result<ArrowRows> {
        let arrays = self.chunk.arrays(&self.columns, wanted)?;
        // A dictionary is passed on if it is what the result has.
        let columns = self.columns.iter().zip(arrays).map(|(&column, array)| {
            self.chunk.in_column(column, |field| {
                let has_null_value = array.as_any_dictionary_opt().is_some_and(|it| it.values().null_count() > 0);
                if *array.data_type() == decoded_type(field.data_type()) && !has_null_value {
                    Ok(array)
                } else {
                    unpacked(&array)
                }
            })
        });
        let len = wanted.map_or(self.chunk.len, <[u32]>::len);
        Ok(ArrowRows { encoder: self.encoder.clone(), columns: columns.collect::<Result<_>>()?, len })
    }
}

impl ChunkRows for LateRows {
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
        Ok(Box::new(self.fetch(wanted)?))
    }
}
