//! The plan for two large tables: staged rows go down a buffered tree for each part of the line.

mod bounds;
mod division;
mod in_memory;
mod neighbours;
mod partition;
mod pass;
mod sample;
mod solve;
mod staged_join;
mod sweep;

pub(crate) use staged_join::StagedJoin;
