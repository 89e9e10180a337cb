//! The segments that start at one place. A range query lists those over its first point, and then
//! the starters of every later place in the range, which meets each segment once.

use super::arena::NONE;
use super::slots::Slots;

/// What a node knows of the segments that start at it: a [`StarterList`], or nothing in a tree that does not list.
pub trait Starters: Copy + Default {
    /// What each segment's record holds for it.
    type Siblings: Copy + Default;

    fn add(&mut self, segment: u32, segments: &mut Slots<impl AsMut<Self::Siblings>>);
    fn remove(&mut self, segment: u32, segments: &mut Slots<impl AsMut<Self::Siblings>>);
}

impl Starters for () {
    type Siblings = ();

    fn add(&mut self, _: u32, _: &mut Slots<impl AsMut<()>>) {}
    fn remove(&mut self, _: u32, _: &mut Slots<impl AsMut<()>>) {}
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

    pub fn iter(self, siblings: impl Fn(u32) -> Siblings) -> impl Iterator<Item = u32> {
        let some = |segment| (segment != NONE).then_some(segment);
        std::iter::successors(some(self.first), move |&segment| some(siblings(segment).next))
    }
}

impl Starters for StarterList {
    type Siblings = Siblings;

    fn add(&mut self, segment: u32, segments: &mut Slots<impl AsMut<Siblings>>) {
        let next = std::mem::replace(&mut self.first, segment);
        *segments[segment].as_mut() = Siblings { previous: NONE, next };
        if next != NONE {
            segments[next].as_mut().previous = segment;
        }
    }

    fn remove(&mut self, segment: u32, segments: &mut Slots<impl AsMut<Siblings>>) {
        let Siblings { previous, next } = *segments[segment].as_mut();
        match previous {
            NONE => self.first = next,
            _ => segments[previous].as_mut().next = next,
        }
        if next != NONE {
            segments[next].as_mut().previous = previous;
        }
    }
}
