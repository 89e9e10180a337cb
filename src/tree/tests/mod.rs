//! Tests that look inside the tree: at its nodes, buffers and lists.

mod integrity;
mod properties;
mod rig;
mod slides;
mod snapshot;

pub(super) use snapshot::Snapshot;
