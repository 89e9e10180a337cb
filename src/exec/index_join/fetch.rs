//! Gets the rows of a passing chunk that have lines, and no others if that saves decoding them.

use crate::columns::{ChunkRows, ColumnRows, RowTexts};
use crate::error::Result;

/// Rows of one chunk in some form, fetched when they are first needed.
pub(super) struct Fetched<T> {
    rows: Option<T>,
}

impl<T> Default for Fetched<T> {
    fn default() -> Self {
        Self { rows: None }
    }
}

/// The lines of a chunk for which rows are wanted.
pub(super) struct WantedRows<'a> {
    /// Each line's row of the chunk, ascending. It is changed to its place among the rows that are fetched.
    pub rows: &'a mut [u32],
    pub chunk_len: usize,
    /// No lines of the chunk follow these.
    pub is_last: bool,
}

impl<T> Fetched<T> {
    pub fn already(rows: T) -> Self {
        Self { rows: Some(rows) }
    }

    fn get(
        &mut self,
        is_lazy: bool,
        wanted: WantedRows<'_>,
        fetch: impl FnOnce(Option<&[u32]>) -> Result<T>,
    ) -> Result<&T> {
        let rows = match self.rows.take() {
            Some(rows) => rows,
            // Decoding some rows costs more for each than decoding all.
            None if is_lazy && wanted.is_last && wanted.rows.len() < wanted.chunk_len / 2 => {
                let mut distinct = Vec::new();
                for row in wanted.rows {
                    if distinct.last() != Some(row) {
                        distinct.push(*row);
                    }
                    *row = distinct.len() as u32 - 1;
                }
                fetch(Some(&distinct))?
            }
            None => fetch(None)?,
        };
        Ok(self.rows.insert(rows))
    }
}

impl<'a> Fetched<RowTexts<'a>> {
    /// `chunk` is needed unless the rows are there [already](Self::already).
    pub fn texts(&mut self, chunk: Option<&'a dyn ChunkRows>, wanted: WantedRows<'_>) -> Result<&RowTexts<'a>> {
        let is_lazy = chunk.is_some_and(ChunkRows::is_lazy);
        self.get(is_lazy, wanted, |rows| chunk.map_or_else(|| Ok(RowTexts::default()), |chunk| chunk.texts(rows)))
    }
}

impl Fetched<Box<dyn ColumnRows>> {
    pub fn columns(&mut self, chunk: &dyn ChunkRows, wanted: WantedRows<'_>) -> Result<&dyn ColumnRows> {
        Ok(&**self.get(true, wanted, |rows| chunk.columns(rows))?)
    }
}
