//! Compresses the body of a page, where that pays, and puts its header before it.

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::errors::{ParquetError, Result};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use snap::raw::{Encoder, max_compress_len};

use super::packing::push_varint;

/// A longer body is compressed only if so many bytes from its middle shrink by a tenth.
const SAMPLE_BYTES: usize = 4 << 10;

/// A page as it stands in the file.
pub(super) struct StoredPage {
    pub bytes: Bytes,
    /// With its header.
    pub uncompressed_size: usize,
    pub encoding: Encoding,
}

pub(super) struct PageCompressor {
    snappy: Encoder,
    /// Only grows, so that it is not cleared for each page.
    room: Vec<u8>,
}

impl Default for PageCompressor {
    fn default() -> Self {
        Self { snappy: Encoder::new(), room: Vec::new() }
    }
}

impl PageCompressor {
    pub fn compressed(&mut self, bytes: &[u8]) -> Result<&[u8]> {
        self.room.resize(self.room.len().max(max_compress_len(bytes.len())), 0);
        let length =
            self.snappy.compress(bytes, &mut self.room).map_err(|error| ParquetError::External(error.into()))?;
        Ok(&self.room[..length])
    }

    /// `body` in Snappy's format, which can also hold bytes as they are.
    fn framed(&mut self, body: &[u8]) -> Result<Bytes> {
        /// The tag of a literal whose length, less one, follows in four bytes.
        const LONG_LITERAL: u8 = 63 << 2;
        let length = i32::try_from(body.len()).map_err(|_| ParquetError::General("a value exceeds 2 GiB".into()))?;
        if body.len() <= 2 * SAMPLE_BYTES
            || self.compressed(&body[body.len() / 2..][..SAMPLE_BYTES])?.len() <= SAMPLE_BYTES / 10 * 9
        {
            return self.compressed(body).map(Bytes::copy_from_slice);
        }
        let mut framed = Vec::with_capacity(body.len() + 10);
        push_varint(body.len() as u64, &mut framed);
        framed.push(LONG_LITERAL);
        framed.extend_from_slice(&(length - 1).to_le_bytes());
        framed.extend_from_slice(body);
        Ok(framed.into())
    }

    /// `body` has the definition levels of `rows`, and then the values.
    pub fn data_page(&mut self, body: &[u8], rows: usize, encoding: Encoding) -> Result<StoredPage> {
        let page = Page::DataPage {
            buf: self.framed(body)?,
            num_values: rows as u32,
            encoding,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        stored(page, body.len())
    }

    pub fn dictionary_page(&mut self, body: &[u8], entries: usize) -> Result<StoredPage> {
        let buf = self.framed(body)?;
        stored(
            Page::DictionaryPage { buf, num_values: entries as u32, encoding: Encoding::PLAIN, is_sorted: false },
            body.len(),
        )
    }
}

fn stored(page: Page, uncompressed_size: usize) -> Result<StoredPage> {
    const HEADER_BYTES: usize = 40;
    let encoding = page.encoding();
    let mut out = TrackedWrite::new(Vec::with_capacity(HEADER_BYTES + page.buffer().len()));
    let written = SerializedPageWriter::new(&mut out).write_page(CompressedPage::new(page, uncompressed_size))?;
    Ok(StoredPage { bytes: out.into_inner()?.into(), uncompressed_size: written.uncompressed_size, encoding })
}
