//! A Parquet file, read a page of each column at a time.
//!
//! `footer` reads its index, `hints` and `types` settle the types of its columns, and `row_groups`
//! decodes them. All get their bytes from `bytes`.

mod bytes;
mod footer;
mod hints;
mod row_groups;
mod thrift;
mod types;
mod wide;

use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use slabtree_storage::Storage;

pub(crate) use bytes::ParquetBytes;

use super::source::ArrowSource;
use crate::error::Result;
use row_groups::RowGroupReader;
use types::Types;

/// Reads the file's index. The columns that are open at a time take about `memory` at most.
pub(crate) fn open_parquet(bytes: ParquetBytes, storage: &Storage, memory: usize) -> Result<ArrowSource> {
    let (metadata, types) = bytes.parse(|| {
        let found = hints::with_arrow_types(footer::read(&bytes)?)?;
        let types = Types::of(&bytes, &found)?;
        let options = ArrowReaderOptions::new().with_schema(types.decoded.clone());
        Ok((ArrowReaderMetadata::try_new(found.metadata().clone(), options)?, types))
    })?;
    let name = bytes.name().to_owned();
    let reader = RowGroupReader::new(bytes, metadata, storage, memory);
    let mut source = ArrowSource::new(name.clone(), types.declared, Box::new(reader));
    source.warnings.extend(types.losses.iter().map(|(column, loss)| format!("{name}, column '{column}': {loss}")));
    Ok(source)
}
