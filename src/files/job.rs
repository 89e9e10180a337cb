//! The builder of a job.

use std::fmt;
use std::marker::PhantomData;
use std::path::PathBuf;

use super::call::Call;
use super::input::Input;
use super::output::Output;
use super::report::Report;
use crate::Config;
use crate::error::TableError;
use crate::meter::Progress;

/// A job that is being set up: a [`Stab`](super::Stab), an [`Overlap`](super::Overlap), a
/// [`Nearest`](super::Nearest), a [`Cover`](super::Cover), a [`Pair`](super::Pair) or a
/// [`Replay`](super::Replay). `K` is its [`kind`](super::kind).
///
/// Each method is the command's option of that name. Values are checked when the job runs.
///
/// A column is given by its name in any letter case, or by its number from 1. `"@2"` is the second
/// column even where another is named `2`.
#[must_use = "a job does nothing until it is run"]
pub struct Job<K> {
    pub(super) call: Call,
    kind: PhantomData<K>,
}

impl<K> Job<K> {
    pub(crate) fn of(job: crate::job::JobKind, inputs: Vec<Input>) -> Self {
        Self { call: Call::new(job, inputs), kind: PhantomData }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn is_streamed(&self) -> bool {
        self.call.options.is_streamed
    }

    /// Makes a reader that leaves no failure, so that the plot and the statistics are still written.
    #[cfg(feature = "cli")]
    pub(crate) fn outlive_reader(self) -> Self {
        self.set(|call| call.options.outlives_reader = true)
    }

    pub(super) fn set(mut self, change: impl FnOnce(&mut Call)) -> Self {
        change(&mut self.call);
        self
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

    /// Sets the option `name` from text, as the command does. A switch has no `values`.
    #[doc(hidden)]
    pub fn option(mut self, name: &str, values: &[std::ffi::OsString]) -> Result<Self, TableError> {
        self.call.set_option(name, values).map(|()| self)
    }

    /// Does the job. If it fails, a file at the output's path is left as it was.
    pub fn run(self, output: Output<'_>) -> Result<Report, TableError> {
        Ok(self.call.run(output)?)
    }
}

impl Job<()> {
    /// The job of the command `name`, for a front end that has only text.
    #[doc(hidden)]
    pub fn named(name: &str, tables: Vec<Input>) -> Result<Self, TableError> {
        let job = crate::job::JobKind::named(name)
            .ok_or_else(|| TableError::wrong_value(format!("there is no job {name}")))?;
        Ok(Self::of(job, tables))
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
