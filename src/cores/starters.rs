//! The segments that start at one place. A range query lists those over its first point, and then
//! the starters of every later place in the range, which meets each segment once.

use super::arena::NONE;
use super::record::Records;

/// What a node knows of the segments that start at it: a [`StarterList`], or nothing in a tree that does not list.
pub trait Starters: Copy + Default {
    /// What each segment's record holds for it.
    type Siblings: Copy + Default;

    fn add<P, V>(&mut self, segment: u32, segments: &mut Records<P, V, Self::Siblings>);
    fn remove<P, V>(&mut self, segment: u32, segments: &mut Records<P, V, Self::Siblings>);
}

impl Starters for () {
    type Siblings = ();

    fn add<P, V>(&mut self, _: u32, _: &mut Records<P, V, ()>) {}
    fn remove<P, V>(&mut self, _: u32, _: &mut Records<P, V, ()>) {}
}

/// A doubly linked list through the records of the segments.
#[derive(Clone, Copy, Debug)]
pub struct StarterList {
    first: u32,
}

/// A segment's neighbours in its [`StarterList`]. They mean nothing while it is in none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Siblings {
    previous: u32,
    next: u32,
}

impl Default for StarterList {
    fn default() -> Self {
        Self { first: NONE }
    }
}

impl StarterList {
    pub fn is_empty(self) -> bool {
        self.first == NONE
    }

    pub fn iter<P, V>(self, segments: &Records<P, V, Siblings>) -> impl Iterator<Item = u32> {
        let some = |segment| (segment != NONE).then_some(segment);
        std::iter::successors(some(self.first), move |&segment| some(segments[segment].siblings.next))
    }
}

impl Starters for StarterList {
    type Siblings = Siblings;

    fn add<P, V>(&mut self, segment: u32, segments: &mut Records<P, V, Siblings>) {
        let next = std::mem::replace(&mut self.first, segment);
        segments[segment].siblings = Siblings { previous: NONE, next };
        if next != NONE {
            segments[next].siblings.previous = segment;
        }
    }

    fn remove<P, V>(&mut self, segment: u32, segments: &mut Records<P, V, Siblings>) {
        let Siblings { previous, next } = segments[segment].siblings;
        match previous {
            NONE => self.first = next,
            _ => segments[previous].siblings.next = next,
        }
        if next != NONE {
            segments[next].siblings.previous = previous;
        }
    }
}
