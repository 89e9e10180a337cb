//! External merge sorts, and the in-memory sort that forms their runs.

mod keyed;
mod memory;
mod merge;
mod records;
mod runs;
mod strings;

pub use keyed::Keyed;
pub use memory::MemorySort;
pub use merge::Merge;
pub use records::Sorter;
pub use runs::Runs;
pub use strings::{StringMerge, StringSorter};
