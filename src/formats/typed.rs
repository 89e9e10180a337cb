//! The seam for tables whose columns have types of their own, such as Parquet files.
//!
//! A source only says what its cells are. What they mean, and whether a row is bad, is decided
//! where it is for text.

use super::cell::Value;
use crate::columns::{ChunkRows, RowEncoding, Strings, TableSize};
use crate::error::Result;

/// A column that the job needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Wanted {
    /// Its place among the source's columns. A column may be wanted more than once.
    pub column: usize,
    /// It is a key, an id or an operation, and must come as [`Cells::Text`] whatever its type.
    pub as_text: bool,
}

/// What is to be read from a source.
pub(crate) struct Selection<'a> {
    pub wanted: &'a [Wanted],
    /// How [`Batch::rows`] are encoded, or `None` when they are not needed.
    pub encoding: Option<RowEncoding>,
    /// The columns that make a row, in any order. There are none if rows are not needed.
    pub row: &'a [usize],
    /// About how many bytes a decoded batch should take.
    pub chunk_bytes: usize,
}

/// One column of a batch.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cells {
    /// UTF-8, read like the cells of a text file. A null is the empty string.
    Text(Strings),
    /// Integers without a null among them: the fast way.
    Integers(Vec<i64>),
    /// Anything else. Values need not be in range, finite or normalised.
    Values(Vec<Value>),
    /// The cells of a coordinate or weight whose type says more than they do. They are not `Noted` again.
    Noted(TypeNote, Box<Cells>),
}

/// What the type of a column says beyond its cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TypeNote {
    /// The type has no zone, but its writer is known to count in UTC. The cells are instants.
    ImpliedUtc,
    /// The cells are the ordinals of pandas periods of this frequency.
    Period(String),
    /// The cells are how an extension type of this name is stored, which may not be what they mean.
    UnknownExtension(String),
}

/// Consecutive rows of a source.
pub(crate) struct Batch {
    pub len: usize,
    /// One for each of [`Selection::wanted`], each with `len` cells.
    pub cells: Vec<Cells>,
    /// In [`Selection::encoding`], if there is one.
    pub rows: Option<Box<dyn ChunkRows + Send>>,
}

/// Rows that were taken from a source and are not yet decoded.
pub(crate) struct TypedChunk {
    pub len: usize,
    /// Its share of the input's bytes, for the progress bar.
    pub input_bytes: u64,
    /// Runs on a worker thread.
    pub decode: Box<dyn FnOnce() -> Result<Batch> + Send>,
}

/// A table with named, typed columns.
pub(crate) trait TypedSource: Send {
    fn columns(&self) -> Vec<String>;

    /// What the user should know about how the table is read.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// An estimate, if there is one. To make it, a stream may read `memory` bytes ahead.
    fn size(&mut self, memory: usize) -> Result<Option<TableSize>>;

    /// Called once, before the first [`next`](Self::next).
    fn select(&mut self, selection: &Selection<'_>) -> Result<()>;

    /// Called by one thread at a time, so heavy work is better left to [`TypedChunk::decode`].
    fn next(&mut self) -> Result<Option<TypedChunk>>;
}
