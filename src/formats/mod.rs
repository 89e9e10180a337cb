//! Tables as files and streams hold them: read into chunks of columns, and written from results.
//!
//! Nothing here knows an operator. Imports run down this list:
//!
//! | Module | Job |
//! |---|---|
//! | `input`, `output` | open a table or a result of any format |
//! | `arrow` | Parquet files and Arrow streams |
//! | `infer` | which columns a job uses, and what their cells are |
//! | `text` | CSV, JSON lines and the genomic formats |
//! | `cell` | one value |
//! | `sink` | where the bytes of a result go |

#[cfg(feature = "parquet")]
pub(crate) mod arrow;
pub(crate) mod cell;
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
mod dense;
mod extension;
pub(crate) mod infer;
pub(crate) mod input;
mod input_format;
pub(crate) mod listing;
mod names;
pub(crate) mod options;
mod origin;
pub(crate) mod output;
pub(crate) mod remarks;
pub(crate) mod result_columns;
pub(crate) mod selection;
pub(crate) mod sink;
pub(crate) mod text;
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
pub(crate) mod typed;

#[cfg(feature = "parquet")]
pub use arrow::ArrowStream;
pub use input_format::InputFormat;
pub use options::{ColumnOptions, DurationUnit, Epoch, Missing, ReadOptions, Table, TableInput, TableSetting};
pub use output::{Destination, Format, WriteOptions};
pub use sink::AtomicFile;
