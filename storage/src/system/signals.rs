//! Puts off the signals that would end the process, for a step that has to clean up after itself.

use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

/// The signal that has been put off, or zero.
static PENDING: AtomicI32 = AtomicI32::new(0);

/// While one of these lives, SIGINT, SIGTERM, SIGHUP and SIGQUIT do not end the process; they do so
/// when the last is dropped. Signals that the program handles or ignores are left to it.
///
/// A mask would not do, as it holds for one thread, and any other could take the signal.
#[derive(Debug)]
#[must_use]
pub struct DeferredSignals(());

impl DeferredSignals {
    /// Starts to put signals off.
    pub fn begin() -> Self {
        #[cfg(unix)]
        unix::begin();
        Self(())
    }

    /// Whether a signal waits to end the process.
    pub fn is_pending(&self) -> bool {
        PENDING.load(SeqCst) != 0
    }
}

impl Drop for DeferredSignals {
    fn drop(&mut self) {
        #[cfg(unix)]
        unix::end();
    }
}

#[cfg(unix)]
mod unix {
    use std::sync::{Mutex, PoisonError};

    use libc::{SIG_DFL, c_int, sighandler_t};

    use super::{PENDING, SeqCst};

    /// How many guards are alive.
    static GUARDS: Mutex<usize> = Mutex::new(0);

    extern "C" fn note(signal: c_int) {
        PENDING.store(signal, SeqCst);
    }

    fn noting() -> sighandler_t {
        note as extern "C" fn(c_int) as sighandler_t
    }

    pub fn begin() {
        let mut guards = GUARDS.lock().unwrap_or_else(PoisonError::into_inner);
        *guards += 1;
        replace_handlers(SIG_DFL, noting());
    }

    pub fn end() {
        let mut guards = GUARDS.lock().unwrap_or_else(PoisonError::into_inner);
        *guards -= 1;
        if *guards > 0 {
            return;
        }
        replace_handlers(noting(), SIG_DFL);
        let signal = PENDING.swap(0, SeqCst);
        if signal != 0 {
            // SAFETY: the call takes numbers. It names the process, as this thread may block the signal.
            unsafe { libc::kill(libc::getpid(), signal) };
        }
    }

    /// Gives the handler `new` to those of the signals that have `old`.
    fn replace_handlers(old: sighandler_t, new: sighandler_t) {
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT] {
            // SAFETY: zeros are a valid `sigaction`, and the only handler that is ever installed
            // does nothing but store to an atomic.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                if libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0 && action.sa_sigaction == old {
                    action.sa_sigaction = new;
                    action.sa_flags = libc::SA_RESTART;
                    libc::sigaction(signal, &raw const action, std::ptr::null_mut());
                }
            }
        }
    }
}
