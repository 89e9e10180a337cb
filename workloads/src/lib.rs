//! Seeded inputs for slabtree's tests, benchmarks and experiments. This crate is not a stable interface.
//!
//! ```
//! use slabtree_workloads::{Shape, Workload};
//!
//! let workload = Workload { shape: Shape::Timed, rows: 1_000, seed: 1 };
//! assert!(workload.intervals().all(|interval| interval.start < interval.end));
//! assert_eq!(workload.queries().count(), 1_000);
//! ```

mod log;
pub mod microbench;
mod random;
mod text;
mod workload;

pub use log::Event;
pub use text::Table;
pub use workload::{Interval, KEYS, Query, SPAN, Shape, Workload};
