//! What is written on the edges of a dynamic tree: sums, or union-copy sets.
//!
//! The *weak segment tree property*: the marks on the way from the root to any gap between two
//! borders add up to exactly the segments that cover the gap, each once.

use std::hint::select_unpredictable;

use crate::cores::arena::{Arena, NONE};
use crate::cores::starters::{StarterList, Starters};
use crate::cores::union_copy::{ELEMENTS, Graph, SETS};
use crate::cores::{Error, Weight};

/// The algebra of marks for segments that carry a `V`. Every operation but `discard` and
/// `withdraw` takes constant time.
pub trait Marks<V>: Clone + Default {
    /// Owned by one edge: it is moved with `pour` and duplicated only with `share`.
    type Mark: Copy;
    /// What a node knows about all the gaps below it.
    type Peak: Copy;
    /// What one segment adds to a mark.
    type Stamp: Copy;
    /// What a node knows of the segments that start at it.
    type Starters: Starters;

    const EMPTY: Self::Mark;
    /// The peak of a single gap.
    const FLAT: Self::Peak;
    /// Whether a start and an end at the same cut get a node each. A split needs that, but a
    /// maximum must not see the pointless gap between the two.
    const ENDS_APART: bool;
    /// The most segments whose marks are sure to fit, so that they can be written with no check.
    const MOST_IN_BULK: usize;

    fn share(&mut self, from: Self::Mark, into: &mut Self::Mark);
    fn pour(&mut self, from: Self::Mark, into: &mut Self::Mark);
    fn discard(&mut self, mark: Self::Mark);
    fn peak(marks: [Self::Mark; 2], below: [Self::Peak; 2]) -> Self::Peak;

    fn stamp_of(segment: u32, value: &V) -> Self::Stamp;
    /// Takes the condition because it is a coin flip, which sums can handle without a branch.
    fn stamp_if(&mut self, wanted: bool, stamp: Self::Stamp, mark: &mut Self::Mark);
    /// Erases a segment from all marks, or returns the stamp that cancels it.
    fn withdraw(&mut self, segment: u32, value: &V) -> Option<Self::Stamp>;

    fn shrink_to_fit(&mut self) {}

    fn entries(&self) -> usize {
        0
    }

    /// Fails if the marks might run out of numbers during one more update.
    fn room(&self) -> Result<(), Error> {
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        0
    }
}

/// A mark is a sum of weights, and a peak is the greatest sum on any way down.
#[derive(Clone, Debug, Default)]
pub struct SumMarks;

impl<W: Weight> Marks<W> for SumMarks {
    type Mark = W;
    type Peak = W;
    type Stamp = W;
    type Starters = ();

    const EMPTY: W = W::ZERO;
    const FLAT: W = W::ZERO;
    const ENDS_APART: bool = false;
    const MOST_IN_BULK: usize = usize::MAX;

    fn share(&mut self, from: W, into: &mut W) {
        *into = into.plus(from);
    }

    fn pour(&mut self, from: W, into: &mut W) {
        self.share(from, into);
    }

    fn discard(&mut self, _: W) {}

    fn peak(marks: [W; 2], below: [W; 2]) -> W {
        marks[0].plus(below[0]).greater(marks[1].plus(below[1]))
    }

    fn stamp_of(_: u32, weight: &W) -> W {
        *weight
    }

    fn stamp_if(&mut self, wanted: bool, weight: W, mark: &mut W) {
        *mark = mark.plus(select_unpredictable(wanted, weight, W::ZERO));
    }

    fn withdraw(&mut self, _: u32, weight: &W) -> Option<W> {
        Some(weight.negated())
    }
}

/// A mark is a union-copy set, made on first use, and a segment is the element of its own number.
/// Elements are never united, so passing a reversed node takes constant time in the worst case.
#[derive(Clone, Debug, Default)]
pub struct SetMarks {
    pub graph: Graph,
    pub sets: Arena<()>,
}

impl SetMarks {
    #[inline]
    pub fn is_empty(&self, mark: u32) -> bool {
        self.graph.is_empty(SETS, mark)
    }

    pub fn members(&self, marks: impl Iterator<Item = u32>) -> impl Iterator<Item = u32> {
        self.graph.walk(SETS, marks)
    }

    pub fn release(&mut self, mark: u32) {
        if mark != NONE {
            self.graph.clear(SETS, mark);
            self.sets.free(mark);
        }
    }

    #[inline]
    fn set_of(&mut self, mark: &mut u32) -> u32 {
        if *mark == NONE {
            *mark = self.sets.add(());
        }
        *mark
    }
}

impl<V> Marks<V> for SetMarks {
    type Mark = u32;
    type Peak = ();
    type Stamp = u32;
    type Starters = StarterList;

    const EMPTY: u32 = NONE;
    const FLAT: () = ();
    const ENDS_APART: bool = true;
    // A segment takes about one edge for each level, and edges have 32-bit numbers.
    const MOST_IN_BULK: usize = 1 << 25;

    fn share(&mut self, from: u32, into: &mut u32) {
        if !self.is_empty(from) {
            let into = self.set_of(into);
            self.graph.share(SETS, from, into);
        }
    }

    fn pour(&mut self, from: u32, into: &mut u32) {
        if *into == NONE {
            *into = from;
        } else if from != NONE {
            self.graph.union(SETS, *into, from);
            self.sets.free(from);
        }
    }

    fn discard(&mut self, mark: u32) {
        self.release(mark);
    }

    fn peak(_: [u32; 2], _: [(); 2]) {}

    fn stamp_of(segment: u32, _: &V) -> u32 {
        segment
    }

    fn stamp_if(&mut self, wanted: bool, segment: u32, mark: &mut u32) {
        if wanted {
            let set = self.set_of(mark);
            self.graph.insert(set, segment);
        }
    }

    fn withdraw(&mut self, segment: u32, _: &V) -> Option<u32> {
        self.graph.clear(ELEMENTS, segment);
        None
    }

    fn shrink_to_fit(&mut self) {
        self.graph.shrink_to_fit();
        self.sets.shrink_to_fit();
    }

    fn entries(&self) -> usize {
        self.graph.edge_count()
    }

    fn room(&self) -> Result<(), Error> {
        self.graph.room()
    }

    fn heap_bytes(&self) -> usize {
        self.graph.heap_bytes() + self.sets.heap_bytes()
    }
}
