//! The error of a job on tables: a message, and the facts in it.
//!
//! A reader makes one with [`TableError::input`] or [`TableError::io`], adds what it knows, and
//! passes it on with `?` or `into`:
//!
//! ```text
//! TableError::input(format!("{name}, line 3, column \"end\": \"x\" is not a number"))
//!     .in_file(name)
//!     .at(Position::Line(3))
//!     .in_column("end")
//!     .advise(" (--skip-bad leaves bad rows out)")
//! ```
//!
//! A message has two parts. Its cause may hold any text of the user's, and is never looked into.
//! Its advice is in our own words, and names options as the command does; a front end respells them.

use std::ops::Range;
use std::{error, fmt, io};

use super::storage::{StorageError, StorageErrorKind};

/// Why a job on tables could not be finished, and where.
///
/// Its `Display` is a whole message, which calls an option by the name of its method.
///
/// ```
/// use slabtree::files::{Cover, ErrorKind, Input, Output};
///
/// let shifts = Input::reader("shifts.csv", "start,end\n6,14\n14,late\n".as_bytes());
/// let error = Cover::new(shifts).run(Output::writer(std::io::sink())).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Input);
/// assert_eq!((error.file(), error.line(), error.column()), (Some("shifts.csv"), Some(3), Some("end")));
/// ```
#[derive(Debug)]
pub struct TableError(Box<Facts>);

/// What an error is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The call is wrong, whatever the data: settings that cannot work, or options that conflict.
    Usage,
    /// The data is wrong.
    Input,
    /// A table could not be read, or a result written, for this reason.
    Io(io::ErrorKind),
    /// Scratch storage failed, or the memory budget ran out.
    Storage(StorageErrorKind),
    /// The job was cancelled.
    Cancelled,
}

/// Where in a table something is, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Location {
    /// In text, where the header and comments count too.
    Line(u64),
    /// In a table that has no lines.
    Row(u64),
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(formatter, "line {line}"),
            Self::Row(row) => write!(formatter, "row {row}"),
        }
    }
}

#[derive(Debug)]
struct Facts {
    kind: ErrorKind,
    cause: String,
    advice: String,
    file: Option<String>,
    position: Option<Location>,
    column: Option<String>,
    option: Option<String>,
    source: Option<Box<dyn error::Error + Send + Sync>>,
}

impl TableError {
    /// What it is about.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The table concerned: its path as it was given, the name of a reader or a stream, or
    /// `standard input`.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line of a text table, from 1.
    pub fn line(&self) -> Option<u64> {
        match self.0.position? {
            Location::Line(line) => Some(line),
            Location::Row(_) => None,
        }
    }

    /// The row of a Parquet file or an Arrow stream, from 1.
    pub fn row(&self) -> Option<u64> {
        match self.0.position? {
            Location::Line(_) => None,
            Location::Row(row) => Some(row),
        }
    }

    /// The column's name, or its number from 1 if it has none.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    /// The option that is wrong or that can help, by the name of its method of
    /// [`Job`](crate::files::Job) or [`Config`](crate::Config), such as `skip_bad`.
    pub fn option(&self) -> Option<&str> {
        self.0.option.as_deref()
    }

    /// The message for a program that has its own names for the options. `spell` gets the name of
    /// each method that the message mentions.
    ///
    /// ```
    /// # use slabtree::files::{Cover, Input, Output};
    /// let shifts = Input::reader("shifts.csv", "begin,end\n6,14\n".as_bytes());
    /// let error = Cover::new(shifts).run(Output::writer(std::io::sink())).unwrap_err();
    /// assert!(error.message(|option| format!("the field {option}")).ends_with("with the field start"));
    /// ```
    pub fn message(&self, spell: impl Fn(&str) -> String) -> String {
        let Facts { cause, advice, .. } = &*self.0;
        let mut message = cause.clone();
        let mut copied = 0;
        for flag in flags(advice) {
            message += &advice[copied..flag.start];
            copied = flag.end;
            message += &spell(&method_of(&advice[flag]));
        }
        message + &advice[copied..]
    }

    fn new(kind: ErrorKind, cause: String) -> Self {
        let advice = String::new();
        Self(Box::new(Facts {
            kind,
            cause,
            advice,
            file: None,
            position: None,
            column: None,
            option: None,
            source: None,
        }))
    }

    /// A wrong call. All of `message` is advice.
    pub(crate) fn usage(message: impl AsRef<str>) -> Self {
        Self::new(ErrorKind::Usage, String::new()).advise(message.as_ref())
    }

    /// Text that is not a value of its option.
    pub(crate) fn wrong_value(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, cause.into())
    }

    /// Wrong data. `cause` names the place too.
    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause.into())
    }

    /// Wrong data in a whole line of the table `name`.
    pub(crate) fn in_line(name: &str, line: u64, cause: impl fmt::Display) -> Self {
        Self::input(format!("{name}, line {line}: {cause}")).in_file(name).at(Location::Line(line))
    }

    /// A failure of `action`, such as `cannot open i.csv`.
    pub(crate) fn io(action: &str, source: io::Error) -> Self {
        let mut error = Self::new(ErrorKind::Io(source.kind()), format!("{action}: {source}"));
        error.0.source = Some(source.into());
        error
    }

    pub(super) fn storage(source: StorageError) -> Self {
        let option = match source.kind() {
            StorageErrorKind::ScratchLimit => "max_scratch",
            StorageErrorKind::OverBudget => "memory",
            StorageErrorKind::Io | StorageErrorKind::Corrupt => "temp_dir",
        };
        let mut error = Self::new(ErrorKind::Storage(source.kind()), source.to_string());
        error.0.option = Some(option.into());
        error.0.source = Some(source.into());
        error
    }

    pub(super) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "cancelled".into())
    }

    pub(crate) fn in_file(mut self, name: &str) -> Self {
        self.0.file = Some(name.into());
        self
    }

    pub(crate) fn at(mut self, position: Location) -> Self {
        self.0.position = Some(position);
        self
    }

    pub(crate) fn in_column(mut self, name: impl Into<String>) -> Self {
        self.0.column = Some(name.into());
        self
    }

    /// Adds `advice` to the message as it is. The first option that it names is the one concerned.
    pub(crate) fn advise(mut self, advice: &str) -> Self {
        if self.0.option.is_none() {
            self.0.option = flags(advice).next().map(|flag| method_of(&advice[flag]));
        }
        self.0.advice += advice;
        self
    }
}

/// Where `advice` has words such as `--skip-bad`, outside double quotes.
fn flags(advice: &str) -> impl Iterator<Item = Range<usize>> {
    advice.match_indices("--").filter_map(|(start, _)| {
        let before = &advice[..start];
        let name = &advice[start + 2..];
        let is_word = before.is_empty() || before.ends_with([' ', '(']);
        let is_quoted = before.matches('"').count() % 2 == 1;
        let is_name = name.starts_with(|letter: char| letter.is_ascii_lowercase());
        let length = name.bytes().take_while(|&byte| byte.is_ascii_lowercase() || byte == b'-').count();
        (is_word && is_name && !is_quoted).then_some(start..start + 2 + length)
    })
}

fn method_of(flag: &str) -> String {
    flag[2..].replace('-', "_")
}

impl fmt::Display for TableError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message(|option| format!("`{option}`")))
    }
}

impl error::Error for TableError {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_own_words_are_respelled() {
        let error =
            TableError::input("a --b.csv: --c").advise(r#"; "x --y" needs --skip-bad (--at), not a--b or -- c"#);
        assert_eq!(error.to_string(), r#"a --b.csv: --c; "x --y" needs `skip_bad` (`at`), not a--b or -- c"#);
        assert_eq!(error.option(), Some("skip_bad"));
    }
}
