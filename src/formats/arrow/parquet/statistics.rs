//! Finds the rows of a row group that its statistics, or those of its pages, do not rule out.
//!
//! Statistics are made into a page of their column, and decoded as one. So they mean just what its values do.

use std::ops::Range;

use arrow_array::ArrayRef;
use parquet::basic::{ColumnOrder, Encoding, SortOrder, Type as Physical};
use parquet::column::page::Page;
use parquet::data_type::AsBytes;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::page_index::column_index::{ColumnIndexMetaData, PrimitiveColumnIndex};
use parquet::file::page_index::index_reader::decode_column_index;
use parquet::file::reader::ChunkReader;
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;

use super::column::{ColumnDecoder, LeafPages};
use super::footer;
use crate::formats::arrow::panics::catch_panic;
use crate::formats::arrow::piece::PieceFilter;
use crate::formats::typed::SUMMARY_ROWS;

/// Asking about smaller pages would cost about as much as reading them.
const LEAST_PAGE_ROWS: usize = 1 << 10;
/// Two values and a few counts.
const MOST_INDEX_BYTES_PER_PAGE: usize = 256;

/// What the statistics of some rows say. Values are as a plain page has them.
struct Extremes {
    least: Vec<u8>,
    greatest: Vec<u8>,
    /// `None` if the writer has not said.
    nulls: Option<u64>,
    nans: Option<u64>,
}

impl Extremes {
    fn of_chunk(statistics: &Statistics, column: &ColumnDescPtr) -> Option<Self> {
        // Old writers compared all values as signed, byte by byte where they are bytes.
        let is_signed = column.sort_order() == SortOrder::SIGNED;
        let is_bytes = column.physical_type() == Physical::FIXED_LEN_BYTE_ARRAY;
        if statistics.is_min_max_deprecated() && (is_bytes || !is_signed) {
            return None;
        }
        Some(Self {
            least: statistics.min_bytes_opt()?.to_vec(),
            greatest: statistics.max_bytes_opt()?.to_vec(),
            nulls: statistics.null_count_opt(),
            nans: statistics.nan_count_opt(),
        })
    }

    fn of_page(index: &ColumnIndexMetaData, page: usize) -> Option<Self> {
        fn both<T: AsBytes>(index: &PrimitiveColumnIndex<T>, page: usize) -> Option<(&[u8], &[u8])> {
            Some((index.min_value(page)?.as_bytes(), index.max_value(page)?.as_bytes()))
        }
        let (least, greatest) = match index {
            ColumnIndexMetaData::INT32(index) => both(index, page)?,
            ColumnIndexMetaData::INT64(index) => both(index, page)?,
            ColumnIndexMetaData::FLOAT(index) => both(index, page)?,
            ColumnIndexMetaData::DOUBLE(index) => both(index, page)?,
            ColumnIndexMetaData::FIXED_LEN_BYTE_ARRAY(index) => (index.min_value(page)?, index.max_value(page)?),
            _ => return None,
        };
        let count = |count: Option<i64>| u64::try_from(count?).ok();
        let nulls = count(index.null_count(page));
        Some(Self { least: least.to_vec(), greatest: greatest.to_vec(), nulls, nans: count(index.nan_count(page)) })
    }
}

/// A column whose values are in the order of its statistics.
struct OrderedColumn<'a> {
    decoder: &'a ColumnDecoder,
    column: ColumnDescPtr,
    /// Of a value.
    width: usize,
}

impl<'a> OrderedColumn<'a> {
    fn of(decoder: &'a ColumnDecoder) -> Option<Self> {
        let file = decoder.metadata.file_metadata();
        let column = file.schema_descr().columns().get(decoder.leaves.start)?.clone();
        let width = match column.physical_type() {
            Physical::INT32 | Physical::FLOAT => 4,
            Physical::INT64 | Physical::DOUBLE => 8,
            Physical::FIXED_LEN_BYTE_ARRAY if decoder.data_type.is_numeric() => column.type_length().try_into().ok()?,
            Physical::BOOLEAN | Physical::INT96 | Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY => return None,
        };
        let order = file.column_orders().and_then(|orders| orders.get(decoder.leaves.start));
        let has_order = decoder.data_type.is_numeric() || decoder.data_type.is_temporal();
        // Arrow's note can make unsigned what Parquet has sorted as signed, and the other way round.
        let is_as_sorted = decoder.data_type.is_unsigned_integer() == (column.sort_order() == SortOrder::UNSIGNED);
        (decoder.is_flat && has_order && is_as_sorted && order != Some(&ColumnOrder::UNKNOWN)).then_some(Self {
            decoder,
            column,
            width,
        })
    }

    /// The [`SUMMARY_ROWS`] rows of a summary.
    fn summary(&self, extremes: &Extremes) -> Option<ArrayRef> {
        let Extremes { least, greatest, nulls, nans } = extremes;
        // A NaN is a bad row, and is left out of the least and the greatest.
        let may_have_nans = self.decoder.data_type.is_floating() && *nans != Some(0);
        if may_have_nans || least.len() != self.width || greatest.len() != self.width {
            return None;
        }
        let is_optional = self.column.max_def_level() > 0;
        let has_nulls = is_optional && *nulls != Some(0);
        // The levels are one group of packed bits.
        let levels: &[u8] = if is_optional { &[0b11, if has_nulls { 0b011 } else { 0b111 }] } else { &[] };
        let page = Page::DataPageV2 {
            buf: [levels, least, greatest, if has_nulls { &[] } else { least }].concat().into(),
            num_values: SUMMARY_ROWS as u32,
            encoding: Encoding::PLAIN,
            num_nulls: has_nulls.into(),
            num_rows: SUMMARY_ROWS as u32,
            def_levels_byte_len: levels.len() as u32,
            rep_levels_byte_len: 0,
            is_compressed: false,
            statistics: None,
        };
        let pages = vec![LeafPages { first: Some(page), rest: None }];
        catch_panic(|| self.decoder.decode(pages, SUMMARY_ROWS, false)).ok()
    }

    /// The statistics of all `pages` of `chunk`.
    fn page_index(&self, chunk: &ColumnChunkMetaData, pages: usize) -> Option<Vec<Option<Extremes>>> {
        let offset = chunk.column_index_offset()?.try_into().ok()?;
        let length = usize::try_from(chunk.column_index_length()?).ok();
        let length = length.filter(|&length| length <= pages * MOST_INDEX_BYTES_PER_PAGE)?;
        let read = || -> parquet::errors::Result<Vec<_>> {
            let index = decode_column_index(&self.decoder.bytes.get_bytes(offset, length)?, chunk.column_type())?;
            let all = (0..index.num_pages() as usize).map(|page| Extremes::of_page(&index, page));
            Ok(all.collect())
        };
        catch_panic(read).ok().filter(|all| all.len() == pages)
    }
}

/// The statistics of the columns that a filter looks at.
pub(super) struct FileStatistics {
    /// For each row group, those of each column.
    groups: Vec<Option<Vec<Extremes>>>,
}

impl FileStatistics {
    /// `None` if one of `columns` has none that could be used. Damaged ones are only left unused.
    pub fn read(columns: &[&ColumnDecoder]) -> Option<Self> {
        let ordered = columns.iter().map(|decoder| OrderedColumn::of(decoder)).collect::<Option<Vec<_>>>()?;
        let leaves: Vec<usize> = columns.iter().map(|decoder| decoder.leaves.start).collect();
        let first = columns.first()?;
        let groups = catch_panic(|| footer::with_statistics(&first.bytes, &leaves)).ok()?;
        let extremes = groups.iter().map(|group| {
            let of = |(&leaf, ordered): (&usize, &OrderedColumn<'_>)| {
                Extremes::of_chunk(group.columns().get(leaf)?.statistics()?, &ordered.column)
            };
            leaves.iter().zip(&ordered).map(of).collect()
        });
        (groups.len() == first.metadata.num_row_groups()).then(|| Self { groups: extremes.collect() })
    }

    pub fn rule_out_group(&self, columns: &[&ColumnDecoder], group: usize, filter: PieceFilter<'_>) -> bool {
        let Some(extremes) = &self.groups[group] else { return false };
        let summaries = columns.iter().zip(extremes).map(|(decoder, it)| OrderedColumn::of(decoder)?.summary(it));
        summaries.collect::<Option<Vec<_>>>().is_some_and(|summaries| !filter(&summaries))
    }
}

/// The rows of `group` that the page index rules out, ascending. Each of `columns` has the row after each of its pages.
pub(super) fn ruled_out_pages(
    columns: &[(&ColumnDecoder, &[usize])],
    group: usize,
    filter: PieceFilter<'_>,
) -> Option<Vec<Range<usize>>> {
    let mut summaries = Vec::new();
    for &(decoder, page_ends) in columns {
        let ordered =
            OrderedColumn::of(decoder).filter(|_| page_ends.last() >= Some(&(page_ends.len() * LEAST_PAGE_ROWS)))?;
        let pages =
            ordered.page_index(decoder.metadata.row_group(group).column(decoder.leaves.start), page_ends.len())?;
        summaries.push(pages.iter().map(|page| ordered.summary(page.as_ref()?)).collect::<Vec<_>>());
    }

    // The columns' pages need not end in the same rows.
    let mut ends: Vec<usize> = columns.iter().flat_map(|(_, page_ends)| *page_ends).copied().collect();
    ends.sort_unstable();
    ends.dedup();
    let mut ruled_out: Vec<Range<usize>> = Vec::new();
    let mut start = 0;
    for end in ends {
        let pages = columns.iter().map(|(_, page_ends)| page_ends.partition_point(|&page_end| page_end < end));
        let summary: Option<Vec<_>> = pages.zip(&summaries).map(|(page, all)| all[page].clone()).collect();
        if summary.is_some_and(|summary| !filter(&summary)) {
            match ruled_out.last_mut().filter(|last| last.end == start) {
                Some(last) => last.end = end,
                None => ruled_out.push(start..end),
            }
        }
        start = end;
    }
    Some(ruled_out)
}
