//! The jobs of the `slabtree` command, on files, readers and Arrow streams.
//!
//! | Job | Finds |
//! |---|---|
//! | [`Stab`] | the intervals that hold each point |
//! | [`Overlap`] | the intervals that share a point with each range |
//! | [`Nearest`] | the nearest interval of each point or range |
//! | [`Cover`] | the union and the depth of intervals |
//! | [`Pair`] | the intervals between the openings and closings of a log |
//! | [`Replay`] | the answers to a log of inserts, deletes and queries |
//!
//! Each takes its tables as [`Input`]s, has a method for each of its options, and runs into an
//! [`Output`]. Formats, columns and types are detected as the command detects them.
//!
//! ```
//! use slabtree::Config;
//! use slabtree::files::{Emit, Input, Output, Stab};
//!
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! # std::fs::write("sessions.csv", "host,login,logout\nweb,9,17\nweb,12,20\ndb,0,24\n")?;
//! # std::fs::write("events.csv", "host,at\nweb,13\ndb,13\nweb,22\n")?;
//! let report = Stab::new(Input::path("sessions.csv"), Input::path("events.csv"))
//!     .start("login")
//!     .end("logout")
//!     .key("host")
//!     .emit(Emit::Count)
//!     .config(Config::new().memory(256 << 20))
//!     .run(Output::path("open.csv"))?;
//! println!("{}", report.stats.matches);
//! # assert_eq!(report.stats.matches, 3);
//! # assert_eq!(std::fs::read_to_string("open.csv")?, "host,at,count\nweb,13,2\ndb,13,1\nweb,22,0\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An option that a job does not have is not a method of it:
//!
//! ```compile_fail,E0599
//! use slabtree::files::{Input, Nearest};
//!
//! Nearest::new(Input::path("genes.bed"), Input::path("peaks.bed")).until("retired");
//! ```

pub(crate) mod call;

mod for_table;
mod input;
mod job;
mod jobs;
pub mod kind;
pub(crate) mod options;
mod output;

mod relay;
mod report;
mod run;
mod values;

pub use crate::columns::{Amount, MinOverlap};
pub use crate::error::{ErrorKind, TableError as Error};
pub use crate::formats::{DurationUnit, Epoch, Format, InputFormat, Missing, Table};
pub use crate::job::{CoverEmit, Direction, Emit, Plan, ReplayEmit};
pub use crate::meter::Progress;
pub use for_table::ForTable;
pub use input::Input;
pub use job::Job;
pub use jobs::{Cover, Nearest, Overlap, Pair, Replay, Stab};
pub use output::Output;

pub use report::{Report, UsedColumn};
#[cfg(feature = "cli")]
pub(crate) use values::parse_size;
pub use values::{DecimalMark, Delimiter, Size};
