//! What all jobs share: their common keywords, and the way from a call to its result.

use std::io;
use std::num::NonZero;
use std::path::PathBuf;

use pyo3::prelude::*;
use slabtree::Config;
use slabtree::files::{Delimiter, Job, Output, Size};

use crate::buffers::HeldBuffers;
use crate::errors::raised;
use crate::keyword::Keyword;
use crate::result::JobResult;
use crate::spool::Spool;
use crate::wait::{Interrupts, interruptibly};

/// Applies a keyword that not all jobs have.
type OwnKeyword<K> = fn(Job<K>, &Keyword) -> PyResult<Job<K>>;

pub struct Call<K> {
    job: Job<K>,
    config: Config,
    output: Option<PathBuf>,
    /// These two are in `config` too; the spool needs them.
    memory: Option<Size>,
    temp_dir: Option<PathBuf>,
}

impl<K: Send + 'static> Call<K> {
    pub fn new(job: Job<K>, keywords: &[Keyword], own: OwnKeyword<K>) -> PyResult<Self> {
        let call = Self { job, config: Config::new(), output: None, memory: None, temp_dir: None };
        keywords.iter().try_fold(call, |call, keyword| call.with(keyword, own))
    }

    fn with(mut self, keyword: &Keyword, own: OwnKeyword<K>) -> PyResult<Self> {
        let size = || keyword.parsed::<Size>("SIZE");
        match keyword.name() {
            "skip_bad" => self.job = self.job.skip_bad(keyword.switch()?),
            "no_header" => match keyword.table()? {
                Some(table) => self.job = self.job.only(table, |job| job.no_header(true)),
                None => self.job = self.job.no_header(true),
            },
            "no_quotes" => self.job = self.job.no_quotes(keyword.switch()?),
            "delimiter" => self.job = keyword.for_table::<Delimiter>("CHARACTER")?.apply(self.job, Job::delimiter),
            "encoding" => self.job = keyword.for_table::<String>("NAME")?.apply(self.job, Job::encoding),
            "date_format" => self.job = keyword.for_table::<String>("FORMAT")?.apply(self.job, Job::date_format),
            "timezone" => self.job = keyword.for_table::<String>("ZONE")?.apply(self.job, Job::timezone),
            "decimal_mark" => self.job = keyword.for_table("CHARACTER")?.apply(self.job, Job::decimal_mark),
            "epoch" => self.job = keyword.for_table("UNIT")?.apply(self.job, Job::epoch),
            "null" => self.job = keyword.for_table::<String>("WORD")?.apply(self.job, Job::null),
            "input_format" => self.job = keyword.for_table("NAME")?.apply(self.job, Job::input_format),

            "output" => self.output = Some(keyword.path("FILE")?),
            "format" => self.job = self.job.format(keyword.choice("FORMAT")?),
            "select" => self.job = self.job.select([keyword.column()?]),
            "unordered" => self.job = self.job.unordered(keyword.switch()?),
            "spreadsheet" => self.job = self.job.spreadsheet(keyword.switch()?),

            "memory" => self.config = self.config.memory((*self.memory.insert(size()?)).into()),
            "temp_dir" => self.config = self.config.temp_dir(&*self.temp_dir.insert(keyword.path("DIR")?)),
            "block" => self.config = self.config.block(size()?.into()),
            "leaves" => self.config = self.config.leaves(keyword.choice("SIZE")?),
            "backend" => self.config = self.config.backend(keyword.choice("BACKEND")?),
            "engine" => self.config = self.config.engine(keyword.choice("ENGINE")?),
            "max_scratch" => self.config = self.config.max_scratch(size()?.into()),
            "threads" => self.config = self.config.threads(keyword.parsed::<NonZero<usize>>("N")?.get()),

            _ => self.job = own(self.job, keyword)?,
        }
        Ok(self)
    }

    pub fn run(self, py: Python<'_>, held: HeldBuffers) -> PyResult<JobResult> {
        interruptibly(py, move |interrupts| self.run_here(interrupts, held))?
    }

    fn run_here(self, interrupts: Interrupts, held: HeldBuffers) -> PyResult<JobResult> {
        // Ctrl-C also ends the producer of a piped input, which then looks complete. So nothing is
        // published before Python has had its say.
        let job = self.job.config(self.config.cancel_flag(interrupts.flag())).progress(move |progress| {
            if progress.is_last {
                interrupts.check_now();
            }
        });
        if let Some(path) = self.output {
            let report = job.run(Output::path(path)).map_err(|error| raised(&error))?;
            return Ok(JobResult::new(report, None));
        }

        let mut spool = Spool::new(self.memory.map(Size::into), self.temp_dir, held);
        // The spool's own message says more than the job's would.
        let mut spool_failure = None;
        let outcome = job.run(Output::batches(|batch| {
            spool.push(batch).map_err(|error| io::Error::from(spool_failure.insert(error).kind()))
        }));
        if let Some(error) = spool_failure {
            return Err(error.into());
        }
        let report = outcome.map_err(|error| raised(&error))?;
        Ok(JobResult::new(report, spool.finish()?))
    }
}
