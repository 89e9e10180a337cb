//! Work on several threads.
//!
//! The first failure or panic on any thread stops the others. A panic then goes on in the caller.

mod turns;
mod workers;

pub(crate) use turns::{Gate, Turn, in_turns};
pub(crate) use workers::{Spares, each, gather, lock, ordered};
