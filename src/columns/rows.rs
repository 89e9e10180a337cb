//! The rows of a chunk as they are to be written out.

use std::borrow::Cow;
use std::sync::Arc;

use slabtree_storage::system::prefetch;

use super::padded::PaddedText;
use super::sink::NO_ROW;
use super::strings::Strings;
use crate::error::Result;

/// The rows of a chunk, in the encoding of its scan. No work is done on them until they are asked for.
///
/// `wanted` are distinct rows of the chunk, ascending, and `None` stands for all.
pub(crate) trait ChunkRows {
    /// Whether asking for few rows is much cheaper than asking for all.
    fn is_lazy(&self) -> bool;

    /// All rows, to be kept beyond the chunk.
    fn stored(&self) -> Result<Rows>;

    fn texts(&self, wanted: Option<&[u32]>) -> Result<RowTexts<'_>>;

    /// Only for [`RowEncoding::Typed`](super::encoding::RowEncoding::Typed), or for the arrays of a typed file.
    fn columns(&self, wanted: Option<&[u32]>) -> Result<Box<dyn ColumnRows>>;
}

/// Rows that are bound for typed output, and stay columns if they came as such.
pub(crate) trait ColumnRows: Send + Sync {
    fn len(&self) -> usize;

    /// About what they take in memory.
    fn bytes(&self) -> usize;

    /// The same rows in [`RowEncoding::Typed`](super::encoding::RowEncoding::Typed), for a plan that stores them.
    fn encoded(&self) -> Result<Cow<'_, Strings>>;

    /// `None` unless they are held as Arrow arrays.
    #[cfg(feature = "parquet")]
    fn arrays(&self) -> Option<RowArrays<'_>>;

    /// A copy of some `rows`, which holds on to none of the others.
    fn select(&self, _rows: &[u32]) -> Result<Arc<dyn ColumnRows>> {
        unreachable!("only a table that has been joined is asked for a copy")
    }
}

/// Rows as Arrow holds them.
#[cfg(feature = "parquet")]
#[derive(Clone, Copy)]
pub(crate) struct RowArrays<'a> {
    /// One for each column of the table.
    pub columns: &'a [arrow_array::ArrayRef],
    /// If they are a whole table, which serves many lines.
    pub resident: Option<&'a dyn ResidentColumns>,
}

#[cfg(feature = "parquet")]
pub(crate) trait ResidentColumns {
    /// What each row takes, and the most of those.
    fn sizes(&self) -> (&[u32], u32);

    /// Each column at `indices`.
    fn take(
        &self,
        indices: &arrow_array::UInt32Array,
    ) -> std::result::Result<Vec<arrow_array::ArrayRef>, arrow_schema::ArrowError>;
}

/// Rows that are already encoded.
impl ChunkRows for Strings {
    fn is_lazy(&self) -> bool {
        false
    }

    fn stored(&self) -> Result<Rows> {
        Ok(Rows::Encoded(self.clone()))
    }

    fn texts(&self, wanted: Option<&[u32]>) -> Result<RowTexts<'_>> {
        Ok(RowTexts { bytes: (&self.bytes).into(), ends: (&self.ends).into(), gap: 0 }.select(wanted))
    }

    fn columns(&self, wanted: Option<&[u32]>) -> Result<Box<dyn ColumnRows>> {
        Ok(Box::new(wanted.map_or_else(|| self.clone(), |rows| self.select(rows))))
    }
}

impl ColumnRows for Strings {
    fn len(&self) -> usize {
        self.ends.len()
    }

    fn bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..])
    }

    fn encoded(&self) -> Result<Cow<'_, Strings>> {
        Ok(Cow::Borrowed(self))
    }

    #[cfg(feature = "parquet")]
    fn arrays(&self) -> Option<RowArrays<'_>> {
        None
    }
}

/// Rows in the encoding of a result, any of which can be looked up.
pub(crate) trait EncodedRows {
    fn text(&self, row: u32) -> PaddedText<'_>;

    /// Asks for the place of `row`, some time before its text. Any number is harmless.
    fn prefetch(&self, _row: u32) {}

    /// Sets `texts` to those of `rows`, and leaves them as they are for [`NO_ROW`].
    fn fetch<'a>(&'a self, rows: &[u32], texts: &mut [PaddedText<'a>]) {
        rows.iter().for_each(|&row| self.prefetch(row));
        for (text, &row) in texts.iter_mut().zip(rows).filter(|(_, row)| **row != NO_ROW) {
            *text = self.text(row);
        }
    }
}

impl EncodedRows for Strings {
    #[inline(always)]
    fn prefetch(&self, row: u32) {
        prefetch(&self.ends, row as usize);
    }

    #[inline(always)]
    fn text(&self, row: u32) -> PaddedText<'_> {
        let text = Strings::text(self, row as usize);
        text.prefetch();
        text
    }
}

impl EncodedRows for RowTexts<'_> {
    #[inline(always)]
    fn text(&self, row: u32) -> PaddedText<'_> {
        self.get(row as usize)
    }
}

impl EncodedRows for Vec<PaddedText<'_>> {
    #[inline(always)]
    fn text(&self, row: u32) -> PaddedText<'_> {
        self[row as usize]
    }
}

/// Encoded rows, which may still lie in the text that they were read from.
#[derive(Default)]
pub(crate) struct RowTexts<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// Where the row after each starts.
    pub ends: Cow<'a, [u32]>,
    /// The bytes after each row that are not part of it.
    pub gap: u32,
}

impl RowTexts<'_> {
    #[inline(always)]
    pub fn get(&self, row: usize) -> PaddedText<'_> {
        let start = self.ends.get(row.wrapping_sub(1)).copied().unwrap_or(0);
        PaddedText { padded: &self.bytes[start as usize..], len: (self.ends[row] - start - self.gap) as usize }
    }

    /// A copy of the `wanted` rows, or without them all as they are.
    pub fn select(self, wanted: Option<&[u32]>) -> Self {
        let Some(wanted) = wanted else { return self };
        let mut selected = Strings::default();
        for &row in wanted {
            self.get(row as usize).append_to(&mut selected.bytes);
            selected.close();
        }
        selected.into()
    }
}

impl From<Strings> for RowTexts<'_> {
    fn from(rows: Strings) -> Self {
        Self { bytes: rows.bytes.into(), ends: rows.ends.into(), gap: 0 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Rows {
    /// Not asked for.
    #[default]
    Dropped,
    /// Each row in the encoding that was asked for, without a line end.
    Encoded(Strings),
    /// They are read again when needed, from the table's [`RowFile`].
    InFile(FileSpan),
}

/// Bytes of an input that are already the rows, each followed by one `\n`, with no other `\n` among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileSpan {
    pub offset: u64,
    pub length: u32,
    /// The CRC-32 of the bytes, as they were when first read.
    pub crc: u32,
}

/// An input that can be read a second time.
pub(crate) trait RowFile: Send + Sync {
    /// Fills `bytes` with `span`, and sets `ends` to the offset after each row's `\n`. Fails if the
    /// input has changed.
    fn read_again(&self, span: FileSpan, bytes: &mut [u8], ends: &mut Vec<u32>) -> Result<()>;
}
