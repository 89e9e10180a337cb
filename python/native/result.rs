//! What a call returns.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{ArrayIterator, ArrayRef, StructArray};
use arrow_schema::{Field, Schema};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use pyo3_arrow::error::PyArrowResult;
use pyo3_arrow::ffi::{to_schema_pycapsule, to_stream_pycapsule};
use slabtree::files::Report;

use crate::spool::Rows;

/// A finished job's rows, as an Arrow stream that can be read any number of times.
#[pyclass(name = "Result", module = "slabtree", frozen)]
pub struct JobResult {
    report: Report,
    rows: Option<Rows>,
}

impl JobResult {
    pub fn new(report: Report, rows: Option<Rows>) -> Self {
        Self { report, rows }
    }

    fn rows(&self) -> PyResult<&Rows> {
        self.rows.as_ref().ok_or_else(|| PyValueError::new_err("the rows were written to the file named by `output`"))
    }
}

#[pymethods]
impl JobResult {
    /// What `--stats` writes: sizes, block transfers and phases.
    #[getter]
    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.import("json")?.call_method1("loads", (self.report.stats.to_json(),))
    }

    /// What looked wrong without being an error.
    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.report.warnings.clone()
    }

    /// The number of rows in the stream.
    #[getter]
    fn num_rows(&self) -> PyResult<usize> {
        Ok(self.rows()?.len)
    }

    /// The columns of table number `table` that were used: an option's name and a place from 0.
    fn _columns(&self, table: usize) -> Vec<(&'static str, usize)> {
        let used = self.report.columns.iter().filter(|column| column.table == table);
        used.map(|column| (column.role, column.index)).collect()
    }

    #[getter]
    fn _names(&self) -> PyResult<Vec<&str>> {
        Ok(self.rows()?.schema.fields().iter().map(|field| field.name().as_str()).collect())
    }

    /// The same result, with this as the metadata of its schema.
    fn _with_note(&self, key: String, value: String) -> PyResult<Self> {
        let mut rows = self.rows()?.clone();
        rows.schema = Schema::clone(&rows.schema).with_metadata(HashMap::from([(key, value)])).into();
        Ok(Self::new(self.report.clone(), Some(rows)))
    }

    fn __repr__(&self) -> String {
        match self.num_rows().and_then(|len| Ok((len, self._names()?))) {
            Ok((len, names)) => format!("<slabtree.Result: {len} rows of {}>", names.join(", ")),
            Err(_) => "<slabtree.Result: written to a file>".into(),
        }
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyArrowResult<Bound<'py, PyCapsule>> {
        to_schema_pycapsule(py, self.rows()?.schema.as_ref())
    }

    /// Other types are given by PyArrow's checked casts, which raise where a value does not fit.
    /// If the caller has no PyArrow, the request is declined, as the protocol allows.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        this: &Bound<'py, Self>,
        requested_schema: Option<Bound<'py, PyCapsule>>,
    ) -> PyArrowResult<Bound<'py, PyAny>> {
        let py = this.py();
        if let Some(schema) = requested_schema
            && let Ok(pyarrow) = py.import("pyarrow")
        {
            let reader = pyarrow.getattr("RecordBatchReader")?.call_method1("from_stream", (this,))?;
            return Ok(reader.call_method1("__arrow_c_stream__", (schema,))?);
        }
        let rows = this.get().rows()?.clone();
        let field =
            Field::new_struct("", rows.schema.fields().clone(), false).with_metadata(rows.schema.metadata().clone());
        let arrays = rows.batches()?.map(|batch| Ok(Arc::new(StructArray::from(batch?)) as ArrayRef));
        Ok(to_stream_pycapsule(py, Box::new(ArrayIterator::new(arrays, field.into())), None)?.into_any())
    }
}
