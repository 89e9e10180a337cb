//! Blocks: runs of pages of one column, each decoded once, by whichever thread first needs it or is free.
//!
//! A flat column has a block for each page, or for a few small ones. The pages of a nested column
//! need not end with a row, so its whole chunk is one block.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use arrow_array::ArrayRef;
use parquet::basic::Type as Physical;
use parquet::column::page::Page;
use parquet::errors::Result as ParquetResult;
use parquet::file::metadata::ColumnChunkMetaData;

use super::column::{ColumnDecoder, LeafPages};
use super::pages::{ChunkPages, Coding, PageSpan};
use crate::error::Result;
use crate::formats::arrow::piece::{CellSize, LateCells};
use crate::formats::arrow::size::null_bytes;
use crate::pipeline::lock;

/// Pages are joined until a block has so many rows, or else bytes.
const BLOCK_ROWS: usize = 16 << 10;
const BLOCK_BYTES: usize = 512 << 10;
/// The levels and the offsets of a nested value, and the value itself unless it is long.
const NESTED_VALUE_BYTES: usize = 24;
/// Strings of a dictionary up to this length are all taken to be as long as the longest.
const SHORT_ENTRY: usize = 128;

/// A column, and what has been learnt of its use.
pub(super) struct BlockColumn {
    pub decoder: ColumnDecoder,
    /// Most rows of its last block were asked for, so the next ones are worth decoding ahead.
    pub is_in_demand: AtomicBool,
}

/// One of Parquet's columns in one row group.
struct LeafChunk {
    group: usize,
    leaf: usize,
    dictionary: Option<PageSpan>,
    /// The dictionary, decompressed for all blocks.
    loaded: Mutex<Option<Page>>,
}

impl LeafChunk {
    fn metadata<'a>(&self, decoder: &'a ColumnDecoder) -> &'a ColumnChunkMetaData {
        decoder.metadata.row_group(self.group).column(self.leaf)
    }

    fn dictionary_page(&self, decoder: &ColumnDecoder) -> ParquetResult<Option<Page>> {
        let Some(span) = &self.dictionary else { return Ok(None) };
        let mut loaded = lock(&self.loaded);
        if loaded.is_none() {
            *loaded = decoder.pages(self.metadata(decoder), &span.range)?.next().transpose()?;
        }
        Ok(loaded.clone())
    }

    /// The longest string of the dictionary.
    fn longest_entry(&self, decoder: &ColumnDecoder) -> Option<usize> {
        let Some(page) = self.dictionary_page(decoder).ok()? else { return Some(0) };
        let mut rest = &page.buffer()[..];
        (0..page.num_values()).try_fold(0, |longest, _| {
            let (length, after) = rest.split_first_chunk()?;
            let length = u32::from_le_bytes(*length) as usize;
            rest = after.get(length..)?;
            Some(length.max(longest))
        })
    }
}

/// Consecutive data pages of one leaf.
struct PageRun {
    chunk: Arc<LeafChunk>,
    range: Range<u64>,
    has_indices: bool,
}

pub(super) struct Block {
    column: Arc<BlockColumn>,
    /// Within its row group.
    pub rows: Range<usize>,
    /// One for each leaf.
    runs: Vec<PageRun>,
    /// About what it takes once it is decoded.
    pub bytes: usize,
    /// What it takes besides, while it is decoded.
    pub working_bytes: usize,
    size: CellSize,
    /// Its size says too little of its cells, which have to be measured.
    pub is_uneven: bool,
    /// A failure is not kept: each thread that needs the block gets its own error.
    array: Mutex<Option<ArrayRef>>,
    rows_asked_for: AtomicUsize,
}

impl Block {
    fn empty(column: &Arc<BlockColumn>, rows: Range<usize>) -> Self {
        let width = null_bytes(&column.decoder.data_type);
        Self {
            column: column.clone(),
            bytes: rows.len().saturating_mul(width),
            rows,
            runs: Vec::new(),
            working_bytes: 0,
            size: CellSize { usual: width, most: width },
            is_uneven: false,
            array: Mutex::new(None),
            rows_asked_for: AtomicUsize::new(0),
        }
    }

    fn add_run(&mut self, chunk: &Arc<LeafChunk>, pages: &[PageSpan]) {
        let range = pages[0].range.start..pages[pages.len() - 1].range.end;
        let has_indices = pages.iter().any(|page| page.coding == Coding::Indices);
        let dictionary = chunk.dictionary.as_ref().filter(|_| has_indices).map_or(0, |page| page.uncompressed);
        let largest = pages.iter().map(PageSpan::working_bytes).max().unwrap_or(0);
        self.working_bytes = self.working_bytes.saturating_add(largest).saturating_add(2 * dictionary);
        self.runs.push(PageRun { chunk: chunk.clone(), range, has_indices });
    }

    fn decode(&self) -> Result<ArrayRef> {
        let decoder = &self.column.decoder;
        decoder.bytes.parse(|| {
            let pages = |run: &PageRun| {
                let first = if run.has_indices { run.chunk.dictionary_page(decoder)? } else { None };
                Ok(LeafPages { first, rest: Some(decoder.pages(run.chunk.metadata(decoder), &run.range)?) })
            };
            let leaves = self.runs.iter().map(pages).collect::<ParquetResult<_>>()?;
            decoder.decode(leaves, self.rows.len(), self.runs[0].has_indices)
        })
    }

    /// Decodes it if it is likely to be needed.
    pub fn prepare(&self) {
        if self.column.is_in_demand.load(Relaxed) {
            self.try_decode();
        }
    }
}

impl LateCells for Block {
    fn slice(&self, rows: Range<usize>) -> Result<ArrayRef> {
        self.rows_asked_for.fetch_add(rows.len(), Relaxed);
        let mut kept = lock(&self.array);
        let array = kept.take().map_or_else(|| self.decode(), Ok)?;
        Ok(kept.insert(array).slice(rows.start, rows.len()))
    }

    fn try_decode(&self) {
        if let Ok(mut array) = self.array.try_lock()
            && array.is_none()
        {
            *array = self.decode().ok();
        }
    }

    fn size(&self) -> CellSize {
        self.size
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        self.column.is_in_demand.store(*self.rows_asked_for.get_mut() > self.rows.len() / 2, Relaxed);
    }
}

/// The blocks of one column in one row group, in order.
pub(super) struct ColumnBlocks {
    pub blocks: Vec<Block>,
    /// Of a flat column, the row after each page.
    pub page_ends: Vec<usize>,
    /// The dictionaries that they share.
    pub shared_bytes: usize,
}

impl ColumnBlocks {
    /// `None` if what the blocks take cannot be told, or if the list of pages would itself take much of `memory`.
    pub fn find(column: &Arc<BlockColumn>, group: usize, rows: usize, memory: usize) -> Option<Self> {
        let decoder = &column.decoder;
        let mut found = Self { blocks: Vec::new(), page_ends: Vec::new(), shared_bytes: 0 };
        let mut nested = (!decoder.is_flat).then(|| Block::empty(column, 0..rows));
        for leaf in decoder.leaves.clone() {
            let metadata = decoder.metadata.row_group(group).columns().get(leaf)?;
            let ChunkPages { dictionary, data } =
                ChunkPages::find(&decoder.bytes, metadata, memory / 4 / size_of::<PageSpan>())?;
            found.shared_bytes += dictionary.as_ref().map_or(0, |page| page.uncompressed);
            let has_strings = metadata.column_type() == Physical::BYTE_ARRAY;
            if found.shared_bytes > memory || (has_strings && data.iter().any(|page| page.coding == Coding::Prefixes)) {
                return None;
            }
            let chunk = Arc::new(LeafChunk { group, leaf, dictionary, loaded: Mutex::new(None) });
            let longest_entry = if has_strings { Some(chunk.longest_entry(decoder)?) } else { None };
            match &mut nested {
                None => found.cut_flat(column, &chunk, &data, longest_entry),
                Some(block) => {
                    let width = usize::try_from(metadata.column_descr().type_length()).unwrap_or(0);
                    let value_bytes = NESTED_VALUE_BYTES + longest_entry.unwrap_or(width);
                    let bytes =
                        |page: &PageSpan| page.values.saturating_mul(value_bytes).saturating_add(page.uncompressed);
                    block.bytes = data.iter().map(bytes).fold(block.bytes, usize::saturating_add);
                    block.size = CellSize { usual: block.bytes.div_ceil(rows), most: block.bytes };
                    block.add_run(&chunk, &data);
                }
            }
        }
        found.blocks.extend(nested.filter(|block| !block.runs.is_empty()));
        (found.blocks.last()?.rows.end == rows).then_some(found)
    }

    /// `longest_entry` is `None` unless the column has strings.
    fn cut_flat(
        &mut self,
        column: &Arc<BlockColumn>,
        chunk: &Arc<LeafChunk>,
        mut pages: &[PageSpan],
        longest_entry: Option<usize>,
    ) {
        let (entries, dictionary_bytes) = chunk.dictionary.as_ref().map_or((0, 0), |it| (it.values, it.uncompressed));
        let width = null_bytes(&column.decoder.data_type);
        let mut end = 0_usize;
        while let Some(first) = pages.first() {
            let start = end;
            // Each block of indices reads the dictionary anew, and should be worth that.
            let has_indices = first.coding == Coding::Indices;
            let least_rows = BLOCK_ROWS.max(if has_indices { 2 * entries } else { 0 });
            let least_bytes = BLOCK_BYTES.max(if has_indices { dictionary_bytes } else { 0 });
            let mut stored = 0_usize;
            let mut count = 0;
            for page in pages.iter().take_while(|page| page.coding == first.coding) {
                end = end.saturating_add(page.values);
                stored = stored.saturating_add(page.uncompressed);
                count += 1;
                self.page_ends.push(end);
                if end - start >= least_rows || stored.max((end - start).saturating_mul(width)) >= least_bytes {
                    break;
                }
            }
            let mut block = Block::empty(column, start..end);
            block.add_run(chunk, &pages[..count]);
            pages = &pages[count..];
            match longest_entry {
                None => {}
                Some(longest) if has_indices => {
                    block.bytes = block.bytes.saturating_add(dictionary_bytes);
                    block.size = CellSize { usual: longest, most: longest };
                    block.is_uneven = longest > SHORT_ENTRY.max(4 * (dictionary_bytes / entries.max(1)));
                }
                Some(_) => {
                    block.bytes = block.bytes.saturating_add(stored);
                    block.size = CellSize { usual: stored.div_ceil(end - start), most: stored };
                }
            }
            self.blocks.push(block);
        }
    }
}
