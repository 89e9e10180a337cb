//! A Parquet file, decoded page by page on all threads.
//!
//! `footer` reads its index, and `hints` and `types` settle the types of its columns. For each row
//! group, `plan` asks `statistics` which rows are needed, and has `blocks` made of its `pages`.
//! `row_groups` hands those out, and `window` has them decoded ahead. All get their bytes from `bytes`.

mod blocks;
mod bytes;
mod column;
mod footer;
mod hints;
mod in_order;
mod pages;
mod plan;
mod row_groups;
mod statistics;
mod thrift;
mod types;
mod wide;
mod window;

use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use slabtree_storage::Storage;

pub(crate) use bytes::ParquetBytes;

use super::source::ArrowSource;
use crate::error::Result;
use in_order::OpenParquet;
use row_groups::RowGroupReader;
use types::Types;

/// Open columns may take this much however small the budget: it comes out of the fixed allowance.
const LEAST_MEMORY: usize = 10 << 20;

/// Reads the file's index. The columns that are open at a time take about `memory` at most.
pub(crate) fn open_parquet(
    bytes: ParquetBytes,
    storage: &Storage,
    memory: usize,
    threads: usize,
) -> Result<ArrowSource> {
    let (metadata, types) = bytes.parse(|| {
        let found = hints::with_arrow_types(footer::read(&bytes)?)?;
        let types = Types::of(&bytes, &found)?;
        let options = ArrowReaderOptions::new().with_schema(types.decoded.clone());
        Ok((ArrowReaderMetadata::try_new(found.metadata().clone(), options)?, types))
    })?;
    let name = bytes.name().to_owned();
    let file = OpenParquet { bytes, metadata, storage: storage.clone(), memory: memory.max(LEAST_MEMORY) };
    let reader = RowGroupReader::new(file, types.declared.clone(), threads);
    let mut source = ArrowSource::new(name.clone(), types.declared, Box::new(reader));
    source.warnings.extend(types.losses.iter().map(|(column, loss)| format!("{name}, column '{column}': {loss}")));
    Ok(source)
}
