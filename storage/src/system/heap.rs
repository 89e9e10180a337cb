//! How much freed memory the allocator may keep. Only glibc's can be told.
//!
//! What it gives back to the system has to be faulted in again, page by page. A job that decodes
//! one buffer of a few MiB after another can spend a third of its time on that. But what it keeps
//! is resident, and has to be paid for from M.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// For each thread. This much comes out of the allowance beyond M.
const LEAST_KEPT: usize = 2 << 20;
/// More gains nothing.
const MOST_KEPT: usize = 16 << 20;
/// A larger buffer is always mapped by itself, so that it leaves no hole in a heap.
const LARGEST_RECYCLED: usize = 4 << 20;

/// The settings hold for the whole process, so a library leaves them to its host.
static IS_OURS: AtomicBool = AtomicBool::new(false);

/// From now on the allocator keeps as little as is practical, until [`keep_freed_memory`] allows more.
pub(super) fn take_over() {
    IS_OURS.store(true, Relaxed);
    keep_freed_memory(0, 1);
}

/// Lets the heaps of so many `threads` keep about `bytes` between them, in a process that was taken over.
pub(crate) fn keep_freed_memory(bytes: usize, threads: usize) {
    if IS_OURS.load(Relaxed) {
        Thresholds::sharing(bytes, threads).apply();
    }
}

/// Hands freed memory back to the system, so that one phase's buffers do not count in the next.
pub fn return_freed_memory() {
    // SAFETY: `malloc_trim` has no preconditions.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}

#[derive(Debug, PartialEq, Eq)]
#[cfg_attr(not(all(target_os = "linux", target_env = "gnu")), allow(dead_code))]
struct Thresholds {
    /// A heap shrinks once so much is free at its top.
    trim: usize,
    /// A buffer of this size is mapped by itself, and goes back as soon as it is freed.
    mmap: usize,
}

impl Thresholds {
    fn sharing(bytes: usize, threads: usize) -> Self {
        let trim = (bytes / threads).clamp(LEAST_KEPT, MOST_KEPT);
        Self { trim, mmap: (trim / 2).min(LARGEST_RECYCLED) }
    }

    fn apply(self) {
        // SAFETY: `mallopt` only changes thresholds. Setting them stops glibc from raising them.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, self.mmap as libc::c_int);
            libc::mallopt(libc::M_TRIM_THRESHOLD, self.trim as libc::c_int);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_share_what_may_be_kept() {
        let least = Thresholds { trim: 2 << 20, mmap: 1 << 20 };
        assert_eq!(Thresholds::sharing(0, 1), least);
        assert_eq!(Thresholds::sharing(48 << 20, 1000), least);
        assert_eq!(Thresholds::sharing(48 << 20, 8), Thresholds { trim: 6 << 20, mmap: 3 << 20 });
        assert_eq!(Thresholds::sharing(usize::MAX, 2), Thresholds { trim: 16 << 20, mmap: 4 << 20 });
    }
}
