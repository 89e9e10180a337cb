//! One keyword of a call, and what is said if its value is wrong.

use std::ffi::{OsStr, OsString};
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use slabtree::files::{ForTable, Table};

use crate::errors::flag;

/// An item of what `slabtree._options.as_text` gives: a name, and a value unless it is a switch.
///
/// The `placeholder` of a method is what the command's help shows for the value, such as `SIZE`.
#[derive(FromPyObject)]
pub struct Keyword(String, Option<OsString>);

impl Keyword {
    pub fn name(&self) -> &str {
        &self.0
    }

    /// Always true: a switch that is off is not given.
    pub fn switch(&self) -> PyResult<bool> {
        let Some(value) = &self.1 else { return Ok(true) };
        Err(PyValueError::new_err(format!(
            "unexpected value '{}' for '{}' found; no more were expected",
            value.display(),
            flag(self.name())
        )))
    }

    /// The table that a switch is restricted to, if it is.
    pub fn table(&self) -> PyResult<Option<Table>> {
        let Some(value) = &self.1 else { return Ok(None) };
        value.to_string_lossy().parse().map(Some).map_err(|words| {
            let flag = flag(self.name());
            PyValueError::new_err(format!("invalid value '{}' for '{flag}[=<TABLE>]' [{words}]", value.display()))
        })
    }

    pub fn for_table<T: FromStr<Err: Display>>(&self, placeholder: &str) -> PyResult<ForTable<T>> {
        self.parsed(placeholder)
    }

    pub fn column(&self) -> PyResult<String> {
        self.parsed("COLUMN")
    }

    pub fn path(&self, placeholder: &str) -> PyResult<PathBuf> {
        let value = self.value(placeholder)?;
        if value.is_empty() { Err(self.no_value(placeholder)) } else { Ok(value.into()) }
    }

    pub fn parsed<T: FromStr<Err: Display>>(&self, placeholder: &str) -> PyResult<T> {
        let text = self.text(placeholder)?;
        text.parse().map_err(|cause| {
            PyValueError::new_err(format!("invalid value '{text}' for '{}': {cause}", self.usage(placeholder)))
        })
    }

    /// One of a few words, which the parser's error lists.
    pub fn choice<T: FromStr<Err: Display>>(&self, placeholder: &str) -> PyResult<T> {
        self.word(self.text(placeholder)?, placeholder)
    }

    /// Such words, with commas between them.
    pub fn choices<T: FromStr<Err: Display>>(&self, placeholder: &str) -> PyResult<Vec<T>> {
        self.text(placeholder)?.split(',').map(|text| self.word(text, placeholder)).collect()
    }

    fn word<T: FromStr<Err: Display>>(&self, text: &str, placeholder: &str) -> PyResult<T> {
        text.parse().map_err(|words| {
            PyValueError::new_err(format!("invalid value '{text}' for '{}' [{words}]", self.usage(placeholder)))
        })
    }

    pub fn unknown(&self) -> PyErr {
        PyTypeError::new_err(format!("unexpected keyword argument '{}'", self.name()))
    }

    fn text(&self, placeholder: &str) -> PyResult<&str> {
        let not_text = || PyValueError::new_err("invalid UTF-8 was detected in one or more arguments");
        self.value(placeholder)?.to_str().ok_or_else(not_text)
    }

    fn value(&self, placeholder: &str) -> PyResult<&OsStr> {
        self.1.as_deref().ok_or_else(|| self.no_value(placeholder))
    }

    fn no_value(&self, placeholder: &str) -> PyErr {
        PyValueError::new_err(format!("a value is required for '{}' but none was supplied", self.usage(placeholder)))
    }

    fn usage(&self, placeholder: &str) -> String {
        let flag = flag(self.name());
        if placeholder.is_empty() { flag } else { format!("{flag} <{placeholder}>") }
    }
}
