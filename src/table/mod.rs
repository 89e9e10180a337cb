//! Jobs from files to files. This module serves the binary and the Python package, and is not
//! part of the library's stable interface.

#[cfg(feature = "parquet")]
mod arrow;
mod cell;
mod encoding;
mod extension;
mod input;
mod job;
mod output;
mod parsed;
mod size;

#[cfg(feature = "parquet")]
pub use arrow::ArrowStream;
#[cfg(fuzzing)]
pub use input::probe::probe;
pub use input::{Closed, Columns, Input, Missing, ReadOptions};
pub use job::{CoverEmit, Emit, ReplayEmit, Report, Request, Task, run};
#[cfg(feature = "parquet")]
pub use output::BatchCallback;
pub use output::{Destination, Format, WholeFile, WriteOptions};
pub use size::parse_size;
