//! Whole jobs on typed records: rows are staged, sorted by time and sent down a tree for each part
//! of the line, and the answers are put in order.

pub(crate) mod context;
pub(crate) mod cover;
mod cuts;
mod in_memory;
mod parts;
mod pass;
pub(crate) mod problem;
pub(crate) mod question;
pub(crate) mod replay;
pub(crate) mod solve;
pub(crate) mod spread;
pub(crate) mod stage;
mod sweep;
pub(crate) mod weights;

pub use question::Pick;
