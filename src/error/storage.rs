//! Failures of scratch storage and of the memory budget.

/// A failure of scratch storage or of the memory budget. Where the system reported one, that is
/// its [`source`](std::error::Error::source).
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct StorageError(pub(super) slabtree_storage::Error);

/// What a [`StorageError`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StorageErrorKind {
    /// Scratch could not be created, grown, read or written, as on a full disk.
    Io,
    /// The job needs more than [`Config::max_scratch`](crate::Config::max_scratch).
    ScratchLimit,
    /// A block came back different from how it was written.
    Corrupt,
    /// A step needs more than [`Config::memory`](crate::Config::memory).
    OverBudget,
}

impl StorageError {
    /// What it is about.
    pub fn kind(&self) -> StorageErrorKind {
        match self.0 {
            slabtree_storage::Error::ScratchLimit { .. } => StorageErrorKind::ScratchLimit,
            slabtree_storage::Error::Corrupt { .. } => StorageErrorKind::Corrupt,
            slabtree_storage::Error::OverBudget { .. } => StorageErrorKind::OverBudget,
            _ => StorageErrorKind::Io,
        }
    }
}
