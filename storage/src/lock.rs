//! Taking a lock.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// No invariant here spans a call that can panic, so a poisoned lock is as good as any.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
