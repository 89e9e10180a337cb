//! Lets the stripes of a row group take a step in their order.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::pipeline::lock;

#[derive(Default)]
pub(super) struct StripeOrder {
    /// Stripes up to this one may go on.
    next: Mutex<usize>,
    changed: Condvar,
}

impl StripeOrder {
    /// Runs `step` once all earlier stripes have run theirs.
    pub fn in_turn<T>(&self, stripe: usize, step: impl FnOnce() -> T) -> T {
        drop(self.changed.wait_while(lock(&self.next), |next| *next < stripe).unwrap_or_else(PoisonError::into_inner));
        let outcome = step();
        self.admit(stripe + 1);
        outcome
    }

    /// Lets all stripes go on, because some will never take their turn.
    pub fn lift(&self) {
        self.admit(usize::MAX);
    }

    fn admit(&self, stripe: usize) {
        let mut next = lock(&self.next);
        *next = stripe.max(*next);
        self.changed.notify_all();
    }
}
