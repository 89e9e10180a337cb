//! Where a result goes.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::thread::Scope;

#[cfg(feature = "parquet")]
use arrow_array::RecordBatch;

use super::relay::RelayedWriter;
use crate::error::Result;
use crate::formats::Destination;

/// Where a result goes. A writer or a function may borrow from the caller for `'a`.
pub struct Output<'a>(OutputKind<'a>);

enum OutputKind<'a> {
    Stdout,
    Path(PathBuf),
    Writer(Box<dyn Write + Send + 'a>),
    #[cfg(feature = "parquet")]
    Batches {
        take: Box<dyn FnMut(Option<RecordBatch>) -> std::io::Result<()> + Send + 'a>,
        is_final: bool,
    },
}

impl<'a> Output<'a> {
    /// A file, which appears whole or not at all; or a pipe or a device. Its extension chooses
    /// the format and the compression. `-` is standard output.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(OutputKind::Path(path.into()))
    }

    /// Standard output.
    pub fn stdout() -> Self {
        Self(OutputKind::Stdout)
    }

    /// What standard output would get. It comes in large pieces, so `writer` needs no buffer, and
    /// is flushed at the end.
    pub fn writer(writer: impl Write + Send + 'a) -> Self {
        Self(OutputKind::Writer(Box::new(writer)))
    }

    /// Arrow batches, in order. `take` is called at least once, so that an empty result has a
    /// schema too. An error from it stops the job, and is the `source` of the job's.
    ///
    /// Batches may come while the input is still being read. They are the result only if the job succeeds.
    #[cfg(feature = "parquet")]
    pub fn batches(mut take: impl FnMut(RecordBatch) -> std::io::Result<()> + Send + 'a) -> Self {
        Self(OutputKind::Batches { take: Box::new(move |batch| batch.map_or(Ok(()), &mut take)), is_final: true })
    }

    /// As [`batches`](Self::batches), but `None` takes back all so far. That lets the job start again, and so try
    /// the plan for logs in order.
    #[cfg(feature = "parquet")]
    pub fn revocable_batches(take: impl FnMut(Option<RecordBatch>) -> std::io::Result<()> + Send + 'a) -> Self {
        Self(OutputKind::Batches { take: Box::new(take), is_final: false })
    }

    /// Whether it takes batches that it cannot give back.
    pub(super) fn is_final(&self) -> bool {
        match self.0 {
            #[cfg(feature = "parquet")]
            OutputKind::Batches { is_final, .. } => is_final,
            OutputKind::Stdout | OutputKind::Path(_) | OutputKind::Writer(_) => false,
        }
    }

    /// The file that is written, if there is one.
    pub(super) fn file(&self) -> Option<&Path> {
        if let OutputKind::Path(path) = &self.0 { Some(path) } else { None }
    }

    /// Gives a destination for each attempt at the job. What is borrowed stays on a thread of `scope` until they are
    /// all dropped.
    pub(super) fn into_destinations<'scope>(
        self,
        scope: &'scope Scope<'scope, '_>,
    ) -> Result<Box<dyn FnMut() -> Result<Destination>>>
    where
        'a: 'scope,
    {
        Ok(match self.0 {
            OutputKind::Stdout => Box::new(|| Ok(Destination::Stdout)),
            OutputKind::Path(path) => Box::new(move || Ok(Destination::Path(path.clone()))),
            OutputKind::Writer(writer) => {
                let writer = RelayedWriter::new(scope, writer)?;
                Box::new(move || Ok(Destination::Writer(Box::new(writer.clone()))))
            }
            #[cfg(feature = "parquet")]
            OutputKind::Batches { take, .. } => {
                let relay = super::relay::ThreadRelay::new(scope, take)?;
                let failure = |source| crate::Error::Io { action: "cannot write the result".into(), source };
                Box::new(move || {
                    let relay = relay.clone();
                    relay.call(None).map_err(failure)?;
                    Ok(Destination::Batches(Box::new(move |batch| relay.call(Some(batch)).map_err(failure))))
                })
            }
        })
    }
}

impl fmt::Debug for Output<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Output").field("file", &self.file()).finish_non_exhaustive()
    }
}
