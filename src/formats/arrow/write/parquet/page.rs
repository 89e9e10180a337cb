//! Compresses the body of a page, where that pays, and puts its header before it.

use bytes::Bytes;
use parquet::basic::{Encoding, PageType};
use parquet::errors::{ParquetError, Result};
use snap::raw::{Encoder, max_compress_len};

use super::packing::{push_varint, push_zigzag};

/// A body of more than twice so many bytes is compressed only if these, from its middle, shrink by a tenth.
const SAMPLE_BYTES: usize = 4 << 10;
/// What repeats in packed numbers does so within a short distance.
const PACKED_SAMPLE_BYTES: usize = 1 << 10;
/// More than a header and the start of a literal take.
const HEADER_BYTES: usize = 48;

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

    /// `body` has the definition levels of `rows`, and then the values.
    pub fn data_page(&mut self, body: &[u8], rows: usize, encoding: Encoding) -> Result<StoredPage> {
        self.page(PageType::DATA_PAGE, body, rows, encoding)
    }

    pub fn dictionary_page(&mut self, body: &[u8], entries: usize) -> Result<StoredPage> {
        self.page(PageType::DICTIONARY_PAGE, body, entries, Encoding::PLAIN)
    }

    fn page(&mut self, page_type: PageType, body: &[u8], values: usize, encoding: Encoding) -> Result<StoredPage> {
        /// The tag of a Snappy literal whose length, less one, follows in four bytes.
        const LONG_LITERAL: u8 = 63 << 2;
        if max_compress_len(body.len()).max(body.len()) > i32::MAX as usize {
            return Err(ParquetError::General("a value is too large for a page".into()));
        }
        let is_packed = matches!(encoding, Encoding::DELTA_BINARY_PACKED | Encoding::RLE_DICTIONARY);
        let sample = if is_packed { PACKED_SAMPLE_BYTES } else { SAMPLE_BYTES };
        let mut opening = Vec::new();
        let rest = if body.len() <= 2 * sample
            || self.compressed(&body[body.len() / 2..][..sample])?.len() <= sample / 10 * 9
        {
            self.compressed(body)?
        } else {
            push_varint(body.len() as u64, &mut opening);
            opening.push(LONG_LITERAL);
            opening.extend_from_slice(&(body.len() as u32 - 1).to_le_bytes());
            body
        };

        let mut bytes = Vec::with_capacity(HEADER_BYTES + rest.len());
        let compressed_size = opening.len() + rest.len();
        PageHeader { page_type, size: body.len(), compressed_size, values, encoding }.push(&mut bytes);
        let uncompressed_size = bytes.len() + body.len();
        bytes.extend_from_slice(&opening);
        bytes.extend_from_slice(rest);
        Ok(StoredPage { bytes: bytes.into(), uncompressed_size, encoding })
    }
}

/// The library writes one only together with two more copies of the page.
struct PageHeader {
    page_type: PageType,
    size: usize,
    compressed_size: usize,
    values: usize,
    encoding: Encoding,
}

impl PageHeader {
    /// In Thrift's compact form, a field opens with how far its number is past the last one, and its type.
    fn push(&self, out: &mut Vec<u8>) {
        const NEXT_INTEGER: u8 = 0x15;
        /// The fifth and the seventh field, after the third.
        const DATA_HEADER: u8 = 0x2c;
        const DICTIONARY_HEADER: u8 = 0x4c;
        const END: u8 = 0;
        let push_integers = |integers: &[i64], out: &mut Vec<u8>| {
            for &integer in integers {
                out.push(NEXT_INTEGER);
                push_zigzag(integer, out);
            }
        };
        push_integers(&[self.page_type as i64, self.size as i64, self.compressed_size as i64], out);
        let has_levels = self.page_type == PageType::DATA_PAGE;
        out.push(if has_levels { DATA_HEADER } else { DICTIONARY_HEADER });
        push_integers(&[self.values as i64, self.encoding as i64], out);
        if has_levels {
            push_integers(&[Encoding::RLE as i64; 2], out);
        }
        out.extend_from_slice(&[END; 2]);
    }
}
