//! Carries a callback's own error, or its wish to stop, past the engine.

use std::ops::ControlFlow;

use crate::error::{Error, Result};

/// The engine is ended with [`Error::Cancelled`], and the reason waits here.
pub(super) struct CallbackRelay<E> {
    reason: Option<std::result::Result<(), E>>,
}

impl<E: From<Error>> CallbackRelay<E> {
    pub fn new() -> Self {
        Self { reason: None }
    }

    /// Takes what the callback returned.
    #[inline]
    pub fn pass(&mut self, returned: std::result::Result<ControlFlow<()>, E>) -> Result<()> {
        if let Ok(ControlFlow::Continue(())) = returned {
            return Ok(());
        }
        self.reason = Some(returned.map(drop));
        Err(Error::Cancelled)
    }

    /// What the caller gets once the engine has ended with `outcome`. Stopping is no error.
    pub fn end(self, outcome: Result<()>) -> std::result::Result<(), E> {
        self.reason.unwrap_or_else(|| Ok(outcome?))
    }
}

/// What every call gives after storage has failed, as rows may have been lost.
pub(super) fn broken() -> Error {
    Error::Usage("the job cannot go on after an earlier failure".into())
}
