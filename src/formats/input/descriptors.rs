//! Bounds how many files of a table are open at once.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::pipeline::lock;

/// The most for one purpose: an eighth of what the process may have. Both tables, scratch, the output and the
/// caller's program need theirs too.
pub(super) fn most_open() -> usize {
    const MOST: u64 = 128;
    #[cfg(unix)]
    let allowed = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    #[cfg(not(unix))]
    let allowed: Option<u64> = None;
    allowed.map_or(MOST, |allowed| (allowed / 8).clamp(2, MOST)) as usize
}

#[derive(Debug)]
pub(super) struct Descriptors {
    free: Mutex<usize>,
    returned: Condvar,
}

/// The right to have one file open.
pub(super) struct Permit<'a>(&'a Descriptors);

impl Descriptors {
    pub fn new() -> Self {
        Self { free: Mutex::new(most_open()), returned: Condvar::new() }
    }

    /// Waits until one is free.
    pub fn take(&self) -> Permit<'_> {
        let free = self.returned.wait_while(lock(&self.free), |free| *free == 0);
        *free.unwrap_or_else(PoisonError::into_inner) -= 1;
        Permit(self)
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        *lock(&self.0.free) += 1;
        self.0.returned.notify_one();
    }
}
