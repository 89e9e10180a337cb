//! Records that can be sorted.

use bytemuck::Pod;

use crate::Word;

/// A fixed-size record that is sorted by an unsigned key.
pub trait Keyed: Pod + Send {
    /// The type of the key.
    type Key: Word;
    /// The key.
    fn key(&self) -> Self::Key;
}

impl<W: Word> Keyed for W {
    type Key = W;

    #[inline]
    fn key(&self) -> W {
        *self
    }
}
