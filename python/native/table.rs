//! The caller's tables as the engine's inputs.

use std::path::PathBuf;

use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3_arrow::PyRecordBatchReader;
use slabtree::files::Input;

use crate::buffers::HeldBuffers;

type Reader = Box<dyn RecordBatchReader + Send>;

/// What `slabtree._tables.source` gives.
#[derive(FromPyObject)]
pub enum Table<'py> {
    Path(PathBuf),
    Paths(Vec<PathBuf>),
    Stream { name: String, rows: Bound<'py, PyAny>, columns: Option<Bound<'py, PyAny>>, length: Option<u64> },
}

impl Table<'_> {
    /// The buffers of a table that stays in memory are added to `held`.
    pub fn open(self, held: &HeldBuffers) -> PyResult<Input> {
        match self {
            Self::Path(path) => Ok(Input::path(path)),
            Self::Paths(paths) => Ok(Input::paths(paths)),
            Self::Stream { name, rows, columns: None, length } => match reader_of(&rows) {
                Ok(reader) => Ok(match length {
                    Some(rows) => Input::arrow(name, noting_buffers(reader, held.clone())).expected_rows(rows),
                    None => Input::arrow(name, reader),
                }),
                Err(error) if error.to_string().contains("as a Schema") => {
                    Err(PyTypeError::new_err(format!("{name} must be a table, not a single column")))
                }
                Err(error) => Err(error),
            },
            Self::Stream { name, rows, columns: Some(columns), .. } => {
                let schema = reader_of(&columns)?.schema();
                Ok(Input::arrow(name, Deferred { schema, rows: rows.unbind(), reader: None }))
            }
        }
    }
}

fn noting_buffers(reader: Reader, held: HeldBuffers) -> impl RecordBatchReader + Send {
    let schema = reader.schema();
    RecordBatchIterator::new(reader.map(move |batch| batch.inspect(|batch| _ = held.add(batch))), schema)
}

fn reader_of(table: &Bound<'_, PyAny>) -> PyResult<Reader> {
    table.extract::<PyRecordBatchReader>()?.into_reader()
}

/// A stream that is opened when its first batch is asked for.
struct Deferred {
    schema: SchemaRef,
    rows: Py<PyAny>,
    reader: Option<Reader>,
}

impl Iterator for Deferred {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.reader.is_none() {
            match Python::attach(|py| reader_of(self.rows.bind(py)).map_err(|error| error.to_string())) {
                Ok(reader) => self.reader = Some(reader),
                Err(cause) => return Some(Err(ArrowError::ExternalError(cause.into()))),
            }
        }
        self.reader.as_mut()?.next()
    }
}

impl RecordBatchReader for Deferred {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}
