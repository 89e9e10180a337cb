//! The builder, with the options that all jobs have.

use std::fmt;
use std::marker::PhantomData;
use std::path::PathBuf;

use super::call::Call;
use super::input::Input;
use super::output::Output;
use super::report::Report;

use super::values::{DecimalMark, Delimiter};
use crate::error::TableError;
use crate::formats::{Format, InputFormat, Missing};
use crate::meter::Progress;
use crate::{Closed, Config};

/// A job that is being set up: a [`Stab`](super::Stab), an [`Overlap`](super::Overlap), a
/// [`Cover`](super::Cover) or a [`Replay`](super::Replay). `K` is its [`kind`](super::kind).
///
/// Each method is the command's option of that name. Values are checked when the job runs.
///
/// A column is given by its name in any letter case, or by its number from 1. `"@2"` is the second
/// column even where another is named `2`.
#[must_use = "a job does nothing until it is run"]
pub struct Job<K> {
    call: Call,
    kind: PhantomData<K>,
}

impl<K> Job<K> {
    pub(super) fn of(job: crate::job::Job, inputs: Vec<Input>) -> Self {
        Self { call: Call::new(job, inputs), kind: PhantomData }
    }

    pub(super) fn set(mut self, change: impl FnOnce(&mut Call)) -> Self {
        change(&mut self.call);
        self
    }

    /// The column where an interval starts. The default is `start`, or the first without a header.
    pub fn start(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.start = Some(column.into()))
    }

    /// The column where an interval ends. The default is `end`, or the second without a header.
    pub fn end(self, column: impl Into<String>) -> Self {
        self.set(|call| call.columns.end = Some(column.into()))
    }

    /// Which ends belong to an interval. The default is its start, and both for IP addresses.
    pub fn closed(self, closed: Closed) -> Self {
        self.set(|call| call.read.closed = Some(closed))
    }

    /// What a missing bound means.
    pub fn missing(self, missing: Missing) -> Self {
        self.set(|call| call.read.missing = missing)
    }

    /// Whether bad rows are left out, with a warning, instead of ending the job.
    pub fn skip_bad(self, skip: bool) -> Self {
        self.set(|call| call.read.skip_bad = skip)
    }

    /// Whether the key `chr7` equals `7`.
    pub fn ignore_chr(self, ignore: bool) -> Self {
        self.set(|call| call.read.ignore_chr = ignore)
    }

    /// Whether the first line is data, whatever it looks like.
    pub fn no_header(self, is_data: bool) -> Self {
        self.set(|call| call.read.no_header = is_data)
    }

    /// Whether quotes in the input are text, and do not enclose cells.
    pub fn no_quotes(self, are_text: bool) -> Self {
        self.set(|call| call.read.no_quotes = are_text)
    }

    /// The format of the inputs. A table whose name or content tells another keeps that, unless all do.
    pub fn input_format(self, format: InputFormat) -> Self {
        self.set(|call| call.read.input_format = Some(format))
    }

    /// The character between cells, such as `b';'`. By default it is detected.
    pub fn delimiter(self, delimiter: impl Into<Delimiter>) -> Self {
        self.set(|call| call.read.delimiter = Some(delimiter.into().0))
    }

    /// The character encoding, such as `windows-1251`. By default it is detected.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        self.set(|call| call.read.encoding = Some(label.into()))
    }

    /// How dates are written: `dmy`, `mdy`, or a pattern such as `%d/%m/%Y`. By default it is detected.
    pub fn date_format(self, format: impl Into<String>) -> Self {
        self.set(|call| call.read.date_format = Some(format.into()))
    }

    /// The zone of times that have no offset, such as `UTC` or `Europe/Berlin`.
    pub fn timezone(self, zone: impl Into<String>) -> Self {
        self.set(|call| call.read.timezone = Some(zone.into()))
    }

    /// The character before the fraction of a number. By default it is detected.
    pub fn decimal_mark(self, mark: DecimalMark) -> Self {
        self.set(|call| call.read.decimal_mark = Some(mark.byte()))
    }

    /// The format of the result, unless that is batches. By default a path's extension decides;
    /// else it is TSV if the queries are, else CSV.
    pub fn format(self, format: Format) -> Self {
        self.set(|call| call.write.format = Some(format))
    }

    /// Whether the same lines may come in any order, which saves a sort.
    pub fn unordered(self, unordered: bool) -> Self {
        self.set(|call| call.options.is_unordered = unordered)
    }

    /// Whether `'` is written before cells that a spreadsheet would run as formulas.
    pub fn spreadsheet(self, guard: bool) -> Self {
        self.set(|call| call.write.spreadsheet = guard)
    }

    /// Also writes the statistics to this file, as [`Stats::to_json`](crate::Stats::to_json) gives them.
    pub fn stats(self, path: impl Into<PathBuf>) -> Self {
        self.set(|call| call.stats_file = Some(path.into()))
    }

    /// Memory, scratch, threads, and the flag that cancels the job.
    pub fn config(self, config: Config) -> Self {
        self.set(|call| call.config = config)
    }

    /// Has `callback` called several times a second, from another thread, and a last time when
    /// all the work is done.
    ///
    /// The job waits for that last call, and then looks at its [flag](Config::cancel_flag) once
    /// more. If that is set by then, no file is published.
    ///
    /// ```
    /// # use slabtree::files::{Cover, Input, Output};
    /// # let shifts = Input::reader("shifts.csv", "start,end\n6,14\n".as_bytes());
    /// Cover::new(shifts)
    ///     .progress(|progress| eprintln!("{}: {} of {:?}", progress.phase, progress.done, progress.total))
    ///     .run(Output::stdout())?;
    /// # Ok::<(), slabtree::files::Error>(())
    /// ```
    pub fn progress(self, callback: impl FnMut(&Progress) + Send + 'static) -> Self {
        self.set(|call| call.observer = Some(Box::new(callback)))
    }

    /// Does the job. If it fails, a file at the output's path is left as it was.
    pub fn run(self, output: Output<'_>) -> Result<Report, TableError> {
        Ok(self.call.run(output)?)
    }
}

impl<K> fmt::Debug for Job<K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Call { job, options, inputs, .. } = &self.call;
        formatter
            .debug_struct("Job")
            .field("job", job)
            .field("options", options)
            .field("inputs", inputs)
            .finish_non_exhaustive()
    }
}
