//! Jobs from files to files, behind [`crate::files`].

#[cfg(feature = "parquet")]
mod arrow;
mod cell;
mod encoding;
mod extension;
mod input;
mod job;
mod output;
mod parsed;

#[cfg(feature = "parquet")]
pub use arrow::ArrowStream;
#[cfg(fuzzing)]
pub use input::probe::probe;
pub use input::{Columns, Input, Missing, ReadOptions};
pub use job::{CoverEmit, Emit, ReplayEmit, Request, Task, run};
pub use output::{Destination, Format, WholeFile, WriteOptions};
