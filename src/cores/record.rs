//! A segment as a tree stores it.

use super::Handle;
use super::slots::Slots;

#[derive(Clone)]
pub struct Record<P, V, S = ()> {
    /// Where it lies, in the tree's own terms.
    pub place: P,
    pub value: V,
    /// Its neighbours among the segments with the same start, if the tree keeps them.
    pub siblings: S,
}

pub type Records<P, V, S = ()> = Slots<Record<P, V, S>>;

impl<P, V, S: Default> Record<P, V, S> {
    pub fn new(place: P, value: V) -> Self {
        Self { place, value, siblings: S::default() }
    }
}

impl<P, V, S> Records<P, V, S> {
    /// A segment as a search gives it.
    pub fn found(&self, segment: u32) -> (Handle, &V) {
        (self.handle(segment), &self[segment].value)
    }
}
