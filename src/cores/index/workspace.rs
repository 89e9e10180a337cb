//! What probing needs besides an index.

use super::matches::MatchBuffers;
use super::time_tree::Copies;

/// One thread's buffers, which serve any index. For an index of *n* segments they stay under *n*/4
/// bytes and a constant, whatever the probes match.
#[derive(Default)]
pub(crate) struct Workspace {
    pub(super) matches: MatchBuffers,
    pub(super) copies: Copies,
}
