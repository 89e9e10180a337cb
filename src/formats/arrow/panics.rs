//! Turns a panic inside Arrow or Parquet into an error.
//!
//! Those libraries index by numbers read from the file, and `unimplemented!` some types.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

pub(super) type ArrowResult<T> = Result<T, arrow_schema::ArrowError>;

thread_local! {
    /// Whether this thread is inside [`catch_panic`], where a panic is not to be printed.
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `call`, giving its error or the message of its panic as text. After an error, whatever
/// `call` was changing must not be used again.
pub(crate) fn catch_panic<T, E: Display>(call: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        // Panics anywhere else are reported as before.
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                report(panic);
            }
        }));
    });
    let outer = GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    GUARDED.set(outer);
    match outcome {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(panic) => Err(match panic.downcast::<String>() {
            Ok(message) => *message,
            Err(panic) => panic.downcast_ref::<&str>().unwrap_or(&"no reason given").to_string(),
        }),
    }
}
