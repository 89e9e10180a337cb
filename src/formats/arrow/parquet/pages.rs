//! What the pages of a column chunk take in memory. The footer does not tell, so their headers are read.

use std::ops::Range;
use std::sync::Arc;

use parquet::basic::{Compression, Encoding, Type as Physical};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{DataType, Int32Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ColumnChunkMetaData, RowGroupMetaData};
use parquet::file::reader::ChunkReader;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescriptor, Type};

use super::bytes::ParquetBytes;
use super::thrift::page_header;

/// The first is enough for most headers. Statistics of long strings make them longer.
const HEADER_BYTES: [u64; 3] = [256, 64 << 10, 17 << 20];
/// A column's reader takes this much for its decompressor and its buffers.
const READER_BYTES: usize = 128 << 10;
/// A decoded value takes this much with its levels and offsets, unless it is long.
const VALUE_BYTES: usize = 16;
const SCAN_ROWS: usize = 4 << 10;

/// The numbers that the format gives to the types of pages.
mod page_type {
    pub const DATA: i64 = 0;
    pub const INDEX: i64 = 1;
    pub const DICTIONARY: i64 = 2;
    pub const DATA_V2: i64 = 3;
}

/// How the values of a page are stored, as far as that tells what they take when decoded.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Coding {
    /// The page is the dictionary itself.
    Dictionary,
    /// Values are places in the dictionary.
    Indices,
    /// Strings take their starts from the strings before them.
    Prefixes,
    /// Strings are there in full.
    #[default]
    Whole,
}

#[derive(Default)]
struct PageHeader {
    coding: Coding,
    /// Nulls count. In a column that is not repeated, these are its rows.
    values: usize,
    in_file: usize,
    decompressed: usize,
}

impl PageHeader {
    /// Takes the first page off `range`. `None` if its header is damaged.
    fn take(bytes: &ParquetBytes, range: &mut Range<u64>) -> Option<Self> {
        let start = |length: u64| bytes.get_bytes(range.start, length.min(range.end - range.start) as usize).ok();
        let (length, numbers) = HEADER_BYTES.into_iter().find_map(|length| page_header(&start(length)?))?;
        let [kind, decompressed, in_file, values, encoding, entries, values_v2, encoding_v2] = numbers;
        let coding = |encoding| match encoding {
            2 | 8 => Coding::Indices,
            7 => Coding::Prefixes,
            _ => Coding::Whole,
        };
        let (values, coding) = match kind? {
            page_type::DATA => (values?, coding(encoding?)),
            page_type::INDEX => (0, Coding::Whole),
            page_type::DICTIONARY => (entries?, Coding::Dictionary),
            page_type::DATA_V2 => (values_v2?, coding(encoding_v2?)),
            _ => return None,
        };
        let size = |number: i64| usize::try_from(i32::try_from(number).ok()?).ok();
        let in_file = size(in_file?)?;
        range.start += (length + in_file) as u64;
        let page = Self { coding, values: size(values)?, in_file, decompressed: size(decompressed?)? };
        (range.start <= range.end).then_some(page)
    }
}

/// What a row takes once it is decoded.
#[derive(Clone, Copy, Default)]
pub(super) struct RowBytes {
    pub usual: usize,
    /// Any `n` consecutive rows take at most `n` times this, apart from the pages in which they start and end.
    pub most: usize,
}

/// One of Parquet's columns in one row group.
pub(super) struct ColumnChunk<'a> {
    bytes: &'a ParquetBytes,
    metadata: &'a ColumnChunkMetaData,
    rows: usize,
    /// It has no values if the chunk has no dictionary.
    dictionary: PageHeader,
    pages: Vec<PageHeader>,
}

impl<'a> ColumnChunk<'a> {
    /// Reads only the headers of the pages.
    pub fn read(bytes: &'a ParquetBytes, group: &'a RowGroupMetaData, leaf: usize) -> Result<Self> {
        let rows = usize::try_from(group.num_rows())?;
        let mut chunk =
            Self { bytes, metadata: group.column(leaf), rows, dictionary: PageHeader::default(), pages: Vec::new() };
        let (start, length) = chunk.metadata.byte_range();
        let mut unread = start..start + length;
        while !unread.is_empty() {
            match PageHeader::take(bytes, &mut unread) {
                None => return Err(ParquetError::General("a page has no valid header".into())),
                Some(page) if page.coding == Coding::Dictionary => chunk.dictionary = page,
                Some(page) => chunk.pages.extend((page.values > 0).then_some(page)),
            }
        }
        let values: usize = chunk.pages.iter().map(|page| page.values).sum();
        let has_all_rows = values == rows || (values > rows && chunk.is_repeated());
        if has_all_rows && rows > 0 { Ok(chunk) } else { Err(miscounted()) }
    }

    fn has_strings(&self) -> bool {
        self.metadata.column_type() == Physical::BYTE_ARRAY
    }

    fn is_repeated(&self) -> bool {
        self.metadata.column_descr().max_rep_level() > 0
    }

    pub fn has_only_indices(&self) -> bool {
        self.pages.iter().all(|page| page.coding == Coding::Indices)
    }

    /// Most writers give their pages one length.
    pub fn page_rows(&self) -> usize {
        self.pages[0].values.min(self.rows)
    }

    /// A few rows may hold this much, if they have all the long values of a page.
    pub fn uneven_bytes(&self) -> usize {
        let bytes = self.pages.iter().map(|page| page.decompressed);
        bytes.max().filter(|_| self.has_strings() || self.is_repeated()).unwrap_or(0)
    }

    /// A reader takes this much at most while it goes through the chunk.
    pub fn open_bytes(&self) -> usize {
        let is_compressed = self.metadata.compression() != Compression::UNCOMPRESSED;
        // A reader lets go of a page only when it has the next.
        let held = std::iter::once(0).chain(self.pages.iter().map(|page| page.decompressed));
        let peaks = self
            .pages
            .iter()
            .zip(held)
            .map(|(page, held)| held + page.in_file + usize::from(is_compressed) * page.decompressed);
        READER_BYTES + 2 * self.dictionary.decompressed + peaks.max().unwrap_or(0)
    }

    /// It may decompress pages to find out, which it spares those of lists that take under `small` bytes in all.
    pub fn row_bytes(&self, small: usize) -> Result<RowBytes> {
        let is_fixed = self.metadata.column_type() == Physical::FIXED_LEN_BYTE_ARRAY;
        let width = if is_fixed { self.metadata.column_descr().type_length().unsigned_abs() as usize } else { 0 };
        let shared = if self.has_strings() { self.longest_shared()? } else { 0 };
        let own = |page: &PageHeader| if self.has_strings() { page.decompressed } else { page.values * width };
        let most = |page: &PageHeader| own(page) + page.values * (VALUE_BYTES + shared);
        let mean_entry = self.dictionary.decompressed / self.dictionary.values.max(1);
        let usual = |page: &PageHeader| match page.coding {
            Coding::Indices => own(page) + page.values * (size_of::<u64>() + mean_entry.min(shared)),
            Coding::Prefixes => own(page) + page.values * (size_of::<u64>() + shared),
            Coding::Dictionary | Coding::Whole => own(page) + page.values * size_of::<u64>(),
        };

        let mut rows: Vec<usize> = self.pages.iter().map(|page| page.values).collect();
        if self.is_repeated() && self.pages.iter().map(most).sum::<usize>() > small {
            let count = |page| self.as_integers(page?, Encoding::PLAIN)?.skip_records(self.rows);
            rows = self.data_pages()?.map(count).collect::<Result<_>>()?;
        }
        Ok(RowBytes {
            usual: self.pages.iter().map(usual).sum::<usize>() / self.rows,
            most: self.pages.iter().zip(rows).map(|(page, rows)| most(page) / rows.max(1)).max().unwrap_or(0),
        })
    }

    /// The most bytes that a string has beyond those in its page: an entry of the dictionary, or a prefix.
    fn longest_shared(&self) -> Result<usize> {
        let mut longest = 0;
        if self.dictionary.values > 0 {
            longest = entries(&dictionary_page(self.bytes, self.metadata)?).map(<[u8]>::len).max().unwrap_or(0);
        }
        if self.pages.iter().any(|page| page.coding == Coding::Prefixes) {
            for page in self.data_pages()? {
                // The values of such a page start with the lengths of all prefixes.
                if let Some(page) = Some(page?).filter(|page| page.encoding() == Encoding::DELTA_BYTE_ARRAY) {
                    let lengths = self.as_integers(page, Encoding::DELTA_BINARY_PACKED)?;
                    scan(lengths, |length| longest = longest.max(length.unsigned_abs() as usize))?;
                }
            }
        }
        Ok(longest)
    }

    fn data_pages(&self) -> Result<impl Iterator<Item = Result<Page>>> {
        let has_none = |page: &Page| page.is_dictionary_page() || page.num_values() == 0;
        Ok(pages(self.bytes, self.metadata)?.filter(move |page| !page.as_ref().is_ok_and(has_none)))
    }

    /// Reads the levels of `page`, and what follows them as integers in the given encoding.
    fn as_integers(&self, mut page: Page, given: Encoding) -> Result<ColumnReaderImpl<Int32Type>> {
        if let Page::DataPage { encoding, .. } | Page::DataPageV2 { encoding, .. } = &mut page {
            *encoding = given;
        }
        let own = self.metadata.column_descr();
        let integer = Arc::new(Type::primitive_type_builder(own.name(), Physical::INT32).build()?);
        let column = ColumnDescriptor::new(integer, own.max_def_level(), own.max_rep_level(), own.path().clone());
        Ok(ColumnReaderImpl::new(Arc::new(column), Box::new(OnePage(Some(page)))))
    }
}

pub(super) fn miscounted() -> ParquetError {
    ParquetError::General("a column does not have as many rows as the index says".into())
}

pub(super) fn pages(bytes: &ParquetBytes, chunk: &ColumnChunkMetaData) -> Result<SerializedPageReader<ParquetBytes>> {
    // The total of rows matters only beside an offset index.
    SerializedPageReader::new(Arc::new(bytes.clone()), chunk, 0, None)
}

/// It is empty if the chunk has no dictionary.
pub(super) fn dictionary_page(bytes: &ParquetBytes, chunk: &ColumnChunkMetaData) -> Result<bytes::Bytes> {
    let first = pages(bytes, chunk)?.next().transpose()?;
    Ok(first.filter(Page::is_dictionary_page).map(|page| page.buffer().clone()).unwrap_or_default())
}

/// The strings of a dictionary's page.
pub(super) fn entries(mut page: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = u32::from_le_bytes(*page.split_off(..size_of::<u32>())?.first_chunk()?);
        page.split_off(..length as usize)
    })
}

/// Shows `each` the values of a leaf as they are stored.
pub(super) fn scan<T: DataType>(mut reader: ColumnReaderImpl<T>, mut each: impl FnMut(T::T)) -> Result<()> {
    let mut values = Vec::new();
    loop {
        let (_, _, levels) =
            reader.read_records(SCAN_ROWS, Some(&mut Vec::new()), Some(&mut Vec::new()), &mut values)?;
        if levels == 0 {
            return Ok(());
        }
        values.drain(..).for_each(&mut each);
    }
}

struct OnePage(Option<Page>);

impl Iterator for OnePage {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.0.take().map(Ok)
    }
}

impl PageReader for OnePage {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        Ok(self.0.take())
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        Ok(self.0.as_ref().map(|_| PageMetadata { num_rows: None, num_levels: None, is_dict: false }))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}
