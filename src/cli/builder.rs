//! Passes on to a builder those options that were given.

use crate::Config;
use crate::files::Job;

pub trait WithOptions: Sized {
    /// Calls `set` for each of `values`, which is an `Option` or the list of a repeated option.
    fn with<T>(self, values: impl IntoIterator<Item = T>, set: impl FnMut(Self, T) -> Self) -> Self {
        values.into_iter().fold(self, set)
    }
}

impl WithOptions for Config {}

impl<K> WithOptions for Job<K> {}
