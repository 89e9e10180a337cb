//! One row group: what its stripes share while they are encoded, and how their pages become column chunks.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex};

use bytes::{Buf, Bytes};
use parquet::basic::{Compression, Encoding, PageType};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ColumnChunkMetaData, PageEncodingStats};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::writer::SerializedRowGroupWriter;
use parquet::schema::types::ColumnDescPtr;

use super::dictionary::{Dictionary, plain_strings};
use super::flat::{FlatPage, FlatType, PageEncoder, PageSource};
use super::nested::NestedChunk;
use super::page::{PageCompressor, StoredPage};
use super::schema::{FileSchema, ParquetColumn};
use super::statistics::ColumnStatistics;
use super::stripes::Stripe;
use crate::pipeline::{Spares, lock};

/// What a page takes in memory apart from its bytes.
const PAGE_BYTES: usize = 128;
/// Of its values.
pub(super) const MOST_STRIPE_BYTES: usize = 1 << 20;
const SWOLLEN_STRIPE: usize = 2 * MOST_STRIPE_BYTES;

/// What the stripes share of one [`ParquetColumn`].
enum ChunkState {
    Flat(Dictionary),
    Nested(NestedChunk),
}

pub(super) struct RowGroup {
    schema: Arc<FileSchema>,
    chunks: Vec<ChunkState>,
    /// The memory that each stripe holds until the group is written, in order.
    costs: Mutex<VecDeque<usize>>,
    encoders: Spares<PageEncoder>,
}

pub(super) struct EncodedStripe {
    rows: usize,
    /// One for each flat column.
    pages: Vec<FlatPage>,
    cost: usize,
}

/// The pages of one flat column so far.
#[derive(Default)]
struct FlatChunk {
    pages: Vec<StoredPage>,
    summary: ColumnStatistics,
}

/// The stripes of a row group that are encoded.
pub(super) struct GroupPages {
    pub group: Arc<RowGroup>,
    rows: usize,
    chunks: Vec<FlatChunk>,
}

impl RowGroup {
    pub fn new(schema: Arc<FileSchema>) -> Result<Self> {
        let start = |column: &ParquetColumn| match column {
            ParquetColumn::Flat { kind, .. } => {
                Ok(ChunkState::Flat(Dictionary::new(kind.width(), schema.dictionary_bytes)))
            }
            ParquetColumn::Nested(column) => column.start_chunk().map(ChunkState::Nested),
        };
        let chunks = schema.columns.iter().map(start).collect::<Result<_>>()?;
        Ok(Self { schema, chunks, costs: Mutex::default(), encoders: Spares::new() })
    }

    /// Encodes the stripe of that `number`. It may wait for earlier ones, so after a failure [`Self::abandon`] is due.
    pub fn encode(&self, number: usize, stripe: &Stripe) -> Result<EncodedStripe> {
        self.encoders.with(PageEncoder::default, |encoder| {
            let encoded = self.encode_with(number, stripe, encoder);
            // One long row must not leave large buffers behind.
            if stripe.bytes > SWOLLEN_STRIPE {
                *encoder = PageEncoder::default();
            }
            encoded
        })
    }

    fn encode_with(&self, number: usize, stripe: &Stripe, encoder: &mut PageEncoder) -> Result<EncodedStripe> {
        let mut encoded = EncodedStripe { rows: stripe.rows, pages: Vec::new(), cost: 0 };
        let mut strings = Vec::new();
        for (place, (column, chunk)) in self.schema.columns.iter().zip(&self.chunks).enumerate() {
            match (column, chunk) {
                (ParquetColumn::Flat { kind, data_type, .. }, ChunkState::Flat(dictionary)) => {
                    let pieces = stripe.column(place).collect();
                    let source = PageSource { pieces, rows: stripe.rows, stripe: number, dictionary };
                    let page = match *kind {
                        FlatType::Number(number) => encoder.numbers(&source, number, data_type)?,
                        FlatType::Strings => encoder.strings(&source, &mut strings)?,
                    };
                    encoded.cost += PAGE_BYTES + page.page.bytes.len() + page.dictionary_bytes;
                    encoded.pages.push(page);
                }
                (_, ChunkState::Nested(chunk)) => encoded.cost += chunk.write(number, stripe.column(place))?,
                (ParquetColumn::Nested(_), ChunkState::Flat(_)) => {
                    unreachable!("each chunk is of the kind of its column")
                }
            }
        }
        Ok(encoded)
    }

    /// Lets all stripes run to their end.
    pub fn abandon(&self) {
        for chunk in &self.chunks {
            match chunk {
                ChunkState::Flat(dictionary) => dictionary.order.lift(),
                ChunkState::Nested(chunk) => chunk.order.lift(),
            }
        }
    }

    /// The memory of the first stripe that has been added to its pages, and has not been asked about.
    pub fn take_cost(&self) -> usize {
        lock(&self.costs).pop_front().unwrap_or(0)
    }
}

impl GroupPages {
    pub fn new(group: Arc<RowGroup>) -> Self {
        Self { group, rows: 0, chunks: Vec::new() }
    }

    pub fn add(&mut self, stripe: EncodedStripe) {
        self.rows += stripe.rows;
        self.chunks.resize_with(stripe.pages.len(), FlatChunk::default);
        for (chunk, page) in self.chunks.iter_mut().zip(stripe.pages) {
            chunk.pages.push(page.page);
            chunk.summary.add(page.summary);
        }
        lock(&self.group.costs).push_back(stripe.cost);
    }

    pub fn write<W: Write + Send>(self, mut writer: SerializedRowGroupWriter<'_, W>) -> Result<()> {
        let mut compressor = PageCompressor::default();
        let mut flat_chunks = self.chunks.into_iter();
        for (column, state) in self.group.schema.columns.iter().zip(&self.group.chunks) {
            match (column, state) {
                (ParquetColumn::Flat { kind, leaf, .. }, ChunkState::Flat(dictionary)) => {
                    let mut chunk = flat_chunks.next().unwrap_or_default();
                    let dictionary = chunk.dictionary_page(*kind, dictionary, &mut compressor)?;
                    let close = chunk.describe(*kind, leaf.clone(), self.rows, dictionary.as_ref())?;
                    let pages = dictionary.into_iter().chain(chunk.pages).map(|page| page.bytes).collect();
                    writer.append_column(&Pages(pages), close)?;
                }
                (_, ChunkState::Nested(chunk)) => chunk.append_to(&mut writer)?,
                (ParquetColumn::Nested(_), ChunkState::Flat(_)) => {
                    unreachable!("each chunk is of the kind of its column")
                }
            }
        }
        writer.close().map(drop)
    }
}

impl FlatChunk {
    /// The page of the dictionary, if any page uses it. Its strings are added to the summary.
    fn dictionary_page(
        &mut self,
        kind: FlatType,
        dictionary: &Dictionary,
        compressor: &mut PageCompressor,
    ) -> Result<Option<StoredPage>> {
        if !self.pages.iter().any(|page| page.encoding == Encoding::RLE_DICTIONARY) {
            return Ok(None);
        }
        let (body, entries) = dictionary.take();
        if let FlatType::Strings = kind {
            self.summary.add(ColumnStatistics::of_strings(&plain_strings(&body).collect::<Vec<_>>(), 0));
        }
        compressor.dictionary_page(&body, entries).map(Some)
    }

    /// Its entry in the footer, with offsets from its own start.
    fn describe(
        &self,
        kind: FlatType,
        leaf: ColumnDescPtr,
        rows: usize,
        dictionary: Option<&StoredPage>,
    ) -> Result<ColumnCloseResult> {
        let pages = || dictionary.into_iter().chain(&self.pages);
        let page_types =
            dictionary.iter().map(|_| PageType::DICTIONARY_PAGE).chain(std::iter::repeat(PageType::DATA_PAGE));
        let mut counts = Vec::<PageEncodingStats>::new();
        for (&StoredPage { encoding, .. }, page_type) in pages().zip(page_types) {
            match counts.iter_mut().find(|it| it.page_type == page_type && it.encoding == encoding) {
                Some(known) => known.count += 1,
                None => counts.push(PageEncodingStats { page_type, encoding, count: 1 }),
            }
        }
        let size: usize = pages().map(|page| page.bytes.len()).sum();
        let builder = ColumnChunkMetaData::builder(leaf)
            .set_compression(Compression::SNAPPY)
            .set_encodings(counts.iter().map(|it| it.encoding).chain([Encoding::RLE]).collect())
            .set_page_encoding_stats(counts)
            .set_total_compressed_size(size as i64)
            .set_total_uncompressed_size(pages().map(|page| page.uncompressed_size as i64).sum())
            .set_num_values(rows as i64)
            .set_dictionary_page_offset(dictionary.map(|_| 0))
            .set_data_page_offset(dictionary.map_or(0, |page| page.bytes.len() as i64));
        let builder = match kind {
            FlatType::Number(number) => builder.set_statistics(self.summary.number_statistics(number)),
            FlatType::Strings => builder
                .set_statistics(self.summary.string_statistics())
                .set_unencoded_byte_array_data_bytes(Some(self.summary.string_bytes as i64)),
        };
        Ok(ColumnCloseResult {
            bytes_written: size as u64,
            rows_written: rows as u64,
            metadata: builder.build()?,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        })
    }
}

/// The pages of a column chunk, which the library copies from front to back.
#[derive(Clone)]
struct Pages(VecDeque<Bytes>);

impl Read for Pages {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Some(page) = self.0.front_mut() else { return Ok(0) };
        let length = page.reader().read(out)?;
        if page.is_empty() {
            self.0.pop_front();
        }
        Ok(length)
    }
}

impl Length for Pages {
    fn len(&self) -> u64 {
        self.0.iter().map(|page| page.len() as u64).sum()
    }
}

impl ChunkReader for Pages {
    type T = Self;

    fn get_read(&self, start: u64) -> Result<Self> {
        let mut pages = self.clone();
        io::copy(&mut (&mut pages).take(start), &mut io::sink())?;
        Ok(pages)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes).map_err(ParquetError::from)?;
        Ok(bytes.into())
    }
}
