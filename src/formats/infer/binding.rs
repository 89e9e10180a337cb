//! Which column of a table is what.

use crate::formats::cell::DateRules;
use crate::formats::options::Missing;
use crate::formats::text::dialect::TextFormat;

/// The use of a column that holds values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Start,
    End,
    At,
    From,
    Until,
    Time,
    Weight,
}

pub(crate) const ROLES: usize = 7;

/// Columns on one axis are compared with each other. Weights are compared with nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axis {
    Position,
    Time,
    Weight,
}

impl Role {
    pub const ALL: [Self; ROLES] =
        [Self::Start, Self::End, Self::At, Self::From, Self::Until, Self::Time, Self::Weight];

    /// The option that chooses its column among the intervals or the points.
    pub fn option(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::End => "end",
            Self::At => "at",
            Self::From => "from",
            Self::Until => "until",
            Self::Time => "time",
            Self::Weight => "weight",
        }
    }

    pub fn axis(self) -> Axis {
        match self {
            Self::Start | Self::End | Self::At => Axis::Position,
            Self::From | Self::Until | Self::Time => Axis::Time,
            Self::Weight => Axis::Weight,
        }
    }
}

/// What is added to the positions of a table to make them 0-based and half-open.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shifts {
    pub start: i8,
    pub end: i8,
    pub at: i8,
}

/// How the cells of one table become a chunk.
#[derive(Clone, Debug, Default)]
pub(crate) struct TableBinding {
    pub name: String,
    pub columns: Vec<String>,
    pub has_header: bool,
    /// `None` for a table that is not text.
    pub format: Option<TextFormat>,
    /// The delimiter of CSV, which hints at how numbers are written.
    pub delimiter: Option<u8>,
    /// The column of each [`Role`], in the order of its variants.
    pub roles: [Option<usize>; ROLES],
    /// The key's columns, or a log's id.
    pub keys: Vec<usize>,
    /// The column of a log's operations.
    pub operation: Option<usize>,
    /// An unbounded interval is an error.
    pub needs_bounds: bool,
    /// A negative weight makes a bad row.
    pub refuses_negative_weights: bool,
    /// Rows are features that have to be one base long, and stand for their start.
    pub single_base: bool,
    /// Set for all tables of a job in which one is 1-based.
    pub shifts: Option<Shifts>,
    /// The place in the key of a sequence name whose percent escapes are to be undone.
    pub escaped_key: Option<usize>,
    pub missing: Missing,
    /// Further words for a missing cell: the caller's, and any that the table declares.
    pub null_words: Vec<String>,
    pub ignore_chr: bool,
    pub dates: DateRules,
    /// The axis on which the pattern of `dates` is tried, or `None` for both.
    pub pattern_axis: Option<Axis>,
}

impl TableBinding {
    pub fn column(&self, role: Role) -> Option<usize> {
        self.roles[role as usize]
    }

    pub fn set_column(&mut self, role: Role, column: Option<usize>) {
        self.roles[role as usize] = column;
    }

    pub fn is_genomic(&self) -> bool {
        self.format.is_some_and(TextFormat::is_genomic)
    }

    /// Whether the format itself says how a fraction is written.
    pub fn has_decimal_points(&self) -> bool {
        self.format.is_some_and(|format| format != TextFormat::Delimited)
    }

    /// The columns that hold values.
    pub fn value_columns(&self) -> impl Iterator<Item = usize> {
        self.roles.into_iter().flatten()
    }

    /// The columns that are read as text.
    pub fn text_columns(&self) -> impl Iterator<Item = usize> {
        self.keys.iter().copied().chain(self.operation)
    }

    /// A column's name, unless it has only a number.
    pub fn name_of(&self, column: usize) -> Option<&str> {
        self.columns.get(column).map(String::as_str).filter(|name| self.has_header && !name.is_empty())
    }

    /// A column as messages call it.
    pub fn label(&self, column: usize) -> String {
        match self.name_of(column) {
            Some(name) => format!("column {name:?}"),
            None => format!("column {}", column + 1),
        }
    }
}
