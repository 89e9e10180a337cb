//! Finds a table's columns by name or number.

use super::binding::{Role, TableBinding};
use crate::error::{Error, Result, TableError};
use crate::formats::names::{SEQUENCE_COLUMNS, by_number, is_named};
use crate::formats::remarks::{counted, quoted};
use crate::formats::text::dialect::TextFormat;
use crate::formats::text::genomic::{self, SEQUENCE};

impl TableBinding {
    /// A file with no rows and no header has whatever columns are asked of it.
    pub(super) fn is_void(&self) -> bool {
        self.columns.is_empty() && self.format.is_some()
    }

    /// The column of exactly this name; else in any letter case; else by the names of a genomic format.
    fn named(&self, name: &str) -> Result<Option<usize>> {
        let among = |fits: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.columns.len()).filter(|&column| fits(&self.columns[column])).collect()
        };
        let exact = among(&|column| column == name);
        let found = if exact.is_empty() { among(&|column| is_named(column.as_bytes(), name)) } else { exact };
        match found[..] {
            [] => {
                let by_format = self.format.and_then(|format| genomic::column_named(format, name));
                Ok(by_format.filter(|&column| column < self.columns.len()))
            }
            [column] => Ok(Some(column)),
            [first, second, ..] => Err(Error::Input(format!(
                "{} has more than one column named {name:?}: choose by number, {} or {}",
                self.name,
                first + 1,
                second + 1
            ))),
        }
    }

    /// A column that is already a position is not also a time, unless the caller says so.
    pub(super) fn has_free(&self, name: &str) -> bool {
        self.has(name) && !matches!(self.named(name), Ok(found) if self.roles.contains(&found))
    }

    /// Whether the header has this name, once or more.
    pub(super) fn has(&self, name: &str) -> bool {
        self.has_header && !matches!(self.named(name), Ok(None))
    }

    /// The error for a column that is not there.
    pub(super) fn lacks(&self, what: &str, option: &str) -> TableError {
        const LISTED: usize = 100;
        let names: Vec<_> = self.columns.iter().take(LISTED).map(|name| quoted(name.as_bytes())).collect();
        let there = match self.has_header {
            true if names.is_empty() => "it has none".into(),
            true => format!(
                "its columns are {}{}",
                names.join(", "),
                if self.columns.len() > LISTED { ", ..." } else { "" }
            ),
            false => format!("it has no header and {}, numbered from 1", counted(self.columns.len() as u64, "column")),
        };
        let advice = if option.is_empty() { String::new() } else { format!(". Choose one with {option}") };
        let is_uncut =
            self.format == Some(TextFormat::Delimited) && self.columns.len() == 1 && self.columns[0].contains(' ');
        let hint = if is_uncut { ", or name the separator with --delimiter" } else { "" };
        TableError::input(format!("{} has no column {what}; {there}", self.name))
            .in_file(&self.name)
            .advise(&advice)
            .advise(hint)
    }

    /// The column that the caller gave to `option`. A name that is a number comes before the place.
    pub(super) fn find(&self, given: &str, option: &str) -> Result<usize> {
        let is_name = self.has_header && !given.starts_with('@') && self.columns.iter().any(|name| name == given);
        match by_number(given).filter(|&column| column < self.columns.len() && !is_name) {
            Some(column) => Ok(column),
            None if self.is_void() => Ok(0),
            None => {
                let found = self.named(given)?.or_else(|| self.stand_in(given));
                found.ok_or_else(|| self.lacks(&format!("{given:?}"), option).in_column(given).into())
            }
        }
    }

    /// Any column stands in for one that the rows of a genomic file could have if there were any. No cell of it is ever
    /// read.
    fn stand_in(&self, given: &str) -> Option<usize> {
        let format = self.format.filter(|_| self.has_no_features)?;
        by_number(given).or_else(|| genomic::column_named(format, given)).map(|_| self.columns.len() - 1)
    }

    /// The column that holds sequence names, to judge by the format or the header.
    pub(super) fn sequence_column(&self) -> Option<usize> {
        if self.is_genomic() {
            return Some(SEQUENCE);
        }
        let named = |name| self.columns.iter().position(|column| is_named(column.as_bytes(), name));
        SEQUENCE_COLUMNS.into_iter().filter_map(named).find(|&column| !self.roles.contains(&Some(column)))
    }

    /// Whether a column of its key holds sequence names.
    pub(super) fn has_sequence_key(&self) -> bool {
        self.keys.iter().any(|&column| self.holds_sequences(column))
    }

    pub(super) fn holds_sequences(&self, column: usize) -> bool {
        (self.is_genomic() && column == SEQUENCE) || self.is_named_any(column, &SEQUENCE_COLUMNS)
    }

    pub(super) fn is_named_any(&self, column: usize, names: &[&str]) -> bool {
        self.name_of(column).is_some_and(|own| names.iter().any(|name| is_named(own.as_bytes(), name)))
    }

    /// Whether it has the columns of lifetimes by their usual names.
    pub(super) fn has_lifetimes(&self) -> bool {
        self.has_free("from") && self.has_free("until")
    }

    pub(super) fn assign(&mut self, role: Role, given: &str, option: &str) -> Result<()> {
        self.set_column(role, Some(self.find(given, option)?));
        Ok(())
    }
}
