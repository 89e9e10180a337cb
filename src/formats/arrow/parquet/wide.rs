//! Row groups with too many columns to have a page of each in memory.
//!
//! Such a group is read in bands of columns. All bands but the last are copied to scratch in small
//! batches, where each needs one block of memory to be read back.

use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchReader};
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::errors::Result as ParquetResult;
use slabtree_storage::{Reader, Storage, Writer};

use super::bytes::ParquetBytes;
use crate::formats::arrow::panics::ArrowResult;

/// The batches of some columns of one row group.
pub(super) type Band = Box<dyn Iterator<Item = ArrowResult<RecordBatch>> + Send>;

/// Splits columns of the given `costs` into runs that cost at most `memory`, as far as the budget
/// has blocks to read the runs back with.
pub(super) fn bands(costs: &[u64], memory: u64, storage: &Storage) -> Vec<Range<usize>> {
    let most_bands = (storage.working() / storage.block() / 8).max(1) as u64;
    // Two neighbouring bands cost more than `memory` together, so this keeps their number down.
    let memory = memory.max(2 * costs.iter().sum::<u64>() / most_bands);
    let mut bands = Vec::new();
    let mut start = 0;
    let mut held = 0;
    for (column, cost) in costs.iter().enumerate() {
        if held > 0 && held + cost > memory {
            bands.push(start..column);
            start = column;
            held = 0;
        }
        held += cost;
    }
    bands.push(start..costs.len());
    bands
}

/// The batches of `reader`, which is used up and dropped here.
pub(super) fn through_scratch(
    reader: ParquetRecordBatchReader,
    storage: &Storage,
    file: &ParquetBytes,
) -> ParquetResult<Band> {
    let mut stream =
        StreamWriter::try_new(Scratch { end: Writer::new(storage), file: file.clone() }, &reader.schema())?;
    for batch in reader {
        stream.write(&compact(&batch?)?)?;
    }
    let list = stream.into_inner()?.end.finish().map_err(|error| file.fail(error))?;
    Ok(Box::new(StreamReader::try_new(Scratch { end: Reader::consume(storage, list), file: file.clone() }, None)?))
}

/// Views point into whole pages, which would be written again with each batch.
fn compact(batch: &RecordBatch) -> ArrowResult<RecordBatch> {
    let compacted = |column: &ArrayRef| -> ArrayRef {
        match (column.as_string_view_opt(), column.as_binary_view_opt()) {
            (Some(strings), _) => Arc::new(strings.gc()),
            (_, Some(values)) => Arc::new(values.gc()),
            _ => column.clone(),
        }
    };
    RecordBatch::try_new(batch.schema(), batch.columns().iter().map(compacted).collect())
}

/// One end of a list in scratch, whose failures are reported for `file`.
struct Scratch<E> {
    end: E,
    file: ParquetBytes,
}

impl Write for Scratch<Writer> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.end.write(bytes).map(|()| bytes.len()).map_err(|error| self.file.fail(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Scratch<Reader> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.end.read(bytes).map_err(|error| self.file.fail(error))
    }
}
