//! Which column of a table is what.

use crate::columns::Closed;
use crate::error::Result;
use crate::formats::cell::{DECIMAL_COMMA, DECIMAL_POINT, DateRules, Style};
use crate::formats::options::{Epoch, ReadOptions};
use crate::formats::text::dialect::TextFormat;
use crate::formats::text::vcf;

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
    /// In place of an end.
    Duration,
    /// In place of a start and an end, as is the next. What their cells show is noted under those two.
    Range,
    Point,
}

pub(crate) const ROLES: usize = 10;

/// Columns on one axis are compared with each other. Weights and durations are compared with nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axis {
    Position,
    Time,
    Weight,
}

impl Role {
    pub const ALL: [Self; ROLES] = [
        Self::Start,
        Self::End,
        Self::At,
        Self::From,
        Self::Until,
        Self::Time,
        Self::Weight,
        Self::Duration,
        Self::Range,
        Self::Point,
    ];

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
            Self::Duration => "duration",
            Self::Range => "range",
            Self::Point => "point",
        }
    }

    pub fn axis(self) -> Axis {
        match self {
            Self::Start | Self::End | Self::At | Self::Range | Self::Point => Axis::Position,
            Self::From | Self::Until | Self::Time => Axis::Time,
            Self::Weight | Self::Duration => Axis::Weight,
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

/// Which ends belong to the intervals as the job takes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JobClosed {
    Fixed(Closed),
    /// The start, and for addresses both.
    Usual,
    /// Those of the table's first range.
    OfFirstRange,
}

/// What is read as text in a log of openings and closings, besides its ids.
#[derive(Clone, Debug)]
pub(crate) struct EventColumns {
    pub time: usize,
    /// The result has the times as they were written, and not as values.
    pub writes_text: bool,
    /// Without them, every row opens.
    pub words: Option<OperationWords>,
}

#[derive(Clone, Debug)]
pub(crate) struct OperationWords {
    pub column: usize,
    pub openings: Vec<Vec<u8>>,
    pub closings: Vec<Vec<u8>>,
}

/// How the cells of one table become a chunk.
#[derive(Clone, Debug, Default)]
pub(crate) struct TableBinding {
    pub name: String,
    pub columns: Vec<String>,
    pub has_header: bool,
    /// It is genomic and has no rows, so `columns` are only those up to its positions.
    pub has_no_features: bool,
    /// It is the table of the intervals once more, so it has its positions in the same columns.
    pub is_copy: bool,
    /// It is BED in a join, where a row of no length meets the base on each side of it.
    pub widens_empty_rows: bool,
    /// Ends that are moved to suit the job are not passed on as they were written, since nothing goes by those.
    pub forgets_written_ends: bool,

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
    pub events: Option<EventColumns>,
    /// An unbounded interval is an error.
    pub needs_bounds: bool,
    /// A negative weight makes a bad row.
    pub refuses_negative_weights: bool,
    /// An empty cell of a key is a value like any other.
    pub groups_empty_keys: bool,
    /// Rows are features that have to be one base long, and stand for their start.
    pub single_base: bool,
    /// Set for all tables of a job in which one is 1-based.
    pub shifts: Option<Shifts>,
    /// The place in the key of a sequence name whose percent escapes are to be undone.
    pub escaped_key: Option<usize>,
    /// The ends that belong to its intervals as they are written. `None` for the usual ones, and for ranges,
    /// which have their own.
    pub closed: Option<Closed>,
    /// Columns of starts and ends whose type says which ends belong to an interval.
    pub closed_pairs: Vec<([usize; 2], Closed)>,
    /// Set if those may not be the job's, so that ends have to be moved.
    pub converted_to: Option<JobClosed>,
    /// Its intervals are points, which the job takes as such whatever its closedness.
    pub keeps_points: bool,
    /// A table of the job is genomic, and its format says which ends belong to an interval.
    pub has_genomic_ends: bool,
    pub options: ReadOptions,
    /// Further words for a missing cell: the caller's, and any that the table declares.
    pub null_words: Vec<String>,

    /// The place of the sequence name among the cells of a key, if a format or a header of the job tells it.
    pub sequence_part: Option<usize>,

    pub dates: DateRules,
    /// The axis on which the pattern of `dates` is tried, or `None` for both.
    pub pattern_axis: Option<Axis>,
    /// What `--decimal-mark` says.
    pub decimal_mark: Option<Style>,

    /// The job has a time axis, which is then the one that `epoch` is about.
    pub is_timed: bool,
}

impl TableBinding {
    /// What the options of a table say, before anything is known of it.
    pub fn new(options: &ReadOptions) -> Result<Self> {
        Ok(Self {
            options: options.clone(),
            widens_empty_rows: !options.measures_union,

            dates: DateRules::new(options.date_format.as_deref(), options.timezone.as_deref())?,
            decimal_mark: options.decimal_mark.map(|mark| if mark == b',' { DECIMAL_COMMA } else { DECIMAL_POINT }),

            ..Self::default()
        })
    }

    pub fn column(&self, role: Role) -> Option<usize> {
        self.roles[role as usize]
    }

    /// The column that the values of `role` come from, which for an end may be that of another role.
    pub fn source_column(&self, role: Role) -> Option<usize> {
        match (self.end_role(), role) {
            (source, Role::End) | (source @ (Role::Range | Role::Point), Role::Start) => self.column(source),
            _ => self.column(role),
        }
    }

    pub fn set_column(&mut self, role: Role, column: Option<usize>) {
        self.roles[role as usize] = column;
    }

    /// The role of the column that tells where an interval ends. It is `End` also for a table without intervals.
    pub fn end_role(&self) -> Role {
        [Role::Duration, Role::Range, Role::Point]
            .into_iter()
            .find(|&role| self.column(role).is_some())
            .unwrap_or(Role::End)
    }

    /// What the numbers on `axis` count, if they are Unix times.
    pub fn epoch_on(&self, axis: Axis) -> Option<Epoch> {
        self.options.epoch.filter(|_| axis == if self.is_timed { Axis::Time } else { Axis::Position })
    }

    pub fn is_genomic(&self) -> bool {
        self.format.is_some_and(TextFormat::is_genomic)
    }

    /// Whether `column` stands for the ends of VCF records, which follow from their bases.
    pub fn is_variant_end(&self, column: usize) -> bool {
        self.format == Some(TextFormat::Vcf) && column == vcf::REF
    }

    /// Whether a position with a fraction is a bad cell, as it is in all tables beside a 1-based one.
    pub fn needs_whole_positions(&self) -> bool {
        self.is_genomic() || self.shifts.is_some()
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
        let events = self
            .events
            .iter()
            .flat_map(|it| [it.writes_text.then_some(it.time), it.words.as_ref().map(|words| words.column)]);
        self.keys.iter().copied().chain(self.operation).chain(events.flatten())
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
