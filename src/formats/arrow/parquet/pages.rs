//! Where the pages of a column chunk lie, found from their headers alone.

use std::ops::Range;

use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};

use super::bytes::ParquetBytes;
use super::thrift::integer_fields;

/// Enough for most headers, and then for one with long statistics.
const HEADER_BYTES: [u64; 2] = [256, 64 << 10];

/// The numbers that the format gives to the types of pages.
mod page_type {
    pub const DATA: i64 = 0;
    pub const DICTIONARY: i64 = 2;
    pub const DATA_V2: i64 = 3;
}

/// How the values of a page are stored, as far as that tells what they take when decoded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Coding {
    /// The page is the dictionary itself.
    Dictionary,
    /// As places in the dictionary.
    Indices,
    /// Strings that share their starts, and may be of any length.
    Prefixes,
    /// Strings are there in full.
    Whole,
}

#[derive(Clone)]
pub(super) struct PageSpan {
    /// In the file, with its header.
    pub range: Range<u64>,
    pub coding: Coding,
    /// Nulls count. In a column that is not nested, these are its rows.
    pub values: usize,
    pub uncompressed: usize,
}

impl PageSpan {
    /// The page that starts at `start`, and ends by `end`.
    fn read(bytes: &ParquetBytes, start: u64, end: u64) -> Option<Self> {
        let header = HEADER_BYTES
            .into_iter()
            .find_map(|length| integer_fields(&bytes.get_bytes(start, length.min(end - start) as usize).ok()?))?;
        let coding = |encoding| match encoding {
            2 | 8 => Coding::Indices,
            7 => Coding::Prefixes,
            _ => Coding::Whole,
        };
        // The fields of `PageHeader`: its type, both sizes, and for each type a struct that starts with its values.
        let (values, coding) = match header.get(1, None)? {
            page_type::DATA => (header.get(5, Some(1))?, coding(header.get(5, Some(2))?)),
            page_type::DICTIONARY => (header.get(7, Some(1))?, Coding::Dictionary),
            page_type::DATA_V2 => (header.get(8, Some(1))?, coding(header.get(8, Some(4))?)),
            _ => return None,
        };
        let size = |number: i64| i32::try_from(number).ok().and_then(|number| usize::try_from(number).ok());
        let range = start..start + header.length as u64 + size(header.get(3, None)?)? as u64;
        let uncompressed = size(header.get(2, None)?)?;
        (range.end <= end).then_some(Self { range, coding, values: size(values)?, uncompressed })
    }

    /// What it takes while it is decoded, apart from the result.
    pub fn working_bytes(&self) -> usize {
        self.uncompressed.saturating_add((self.range.end - self.range.start) as usize)
    }
}

/// The pages of one column chunk.
pub(super) struct ChunkPages {
    pub dictionary: Option<PageSpan>,
    /// End to end.
    pub data: Vec<PageSpan>,
}

impl ChunkPages {
    /// `None` if there are more than `most`, or anything is unusual. Reading the chunk in order will
    /// then tell whether it is damaged.
    pub fn find(bytes: &ParquetBytes, chunk: &ColumnChunkMetaData, most: usize) -> Option<Self> {
        let mut start = u64::try_from(chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset())).ok()?;
        let end = start.checked_add(chunk.compressed_size().try_into().ok()?).filter(|&end| end <= bytes.len())?;
        let mut pages = Self { dictionary: None, data: Vec::new() };
        while start < end {
            let page = PageSpan::read(bytes, start, end)?;
            start = page.range.end;
            match page.coding {
                Coding::Dictionary if pages.dictionary.is_none() && pages.data.is_empty() => {
                    pages.dictionary = Some(page);
                }
                Coding::Dictionary => return None,
                _ if pages.data.len() == most || page.values == 0 => return None,
                Coding::Indices | Coding::Prefixes | Coding::Whole => pages.data.push(page),
            }
        }
        (!pages.data.is_empty()).then_some(pages)
    }
}
