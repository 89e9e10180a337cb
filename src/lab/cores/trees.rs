//! The in-memory trees whose operations are timed.

use std::ops::{ControlFlow, Range};

use slabtree_workloads::microbench::Subject;

use crate::cores::{Error, Handle, Report, SegmentTree, Total};

/// A tree with its options. Coordinates and weights are `i64`, and every weight is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TreeKind {
    RedBlack,
    ZipRandom,
    ZipHashed,
    ZipHashedStored,
    WeightThreeTwo,
    WeightTwoThreeHalves,
    HeapBottomUp,
    HeapTopDown,
    UnionCopy,
    ZipUnionCopy,
    HeapLists,
    Bits,
}

impl TreeKind {
    /// The trees that add up weights and keep the maximum.
    pub const SUMMING: [Self; 8] = [
        Self::RedBlack,
        Self::ZipRandom,
        Self::ZipHashed,
        Self::ZipHashedStored,
        Self::WeightThreeTwo,
        Self::WeightTwoThreeHalves,
        Self::HeapBottomUp,
        Self::HeapTopDown,
    ];

    /// The trees that list segments.
    pub const LISTING: [Self; 4] = [Self::UnionCopy, Self::ZipUnionCopy, Self::HeapLists, Self::Bits];

    /// The name in tables and files.
    pub fn name(self) -> &'static str {
        match self {
            Self::RedBlack => "red-black",
            Self::ZipRandom => "zip-random",
            Self::ZipHashed => "zip-hashed",
            Self::ZipHashedStored => "zip-stored-hash",
            Self::WeightThreeTwo => "weight-3-2",
            Self::WeightTwoThreeHalves => "weight-2-1.5",
            Self::HeapBottomUp => "heap-bottom-up",
            Self::HeapTopDown => "heap-top-down",
            Self::UnionCopy => "union-copy",
            Self::ZipUnionCopy => "zip-union-copy",
            Self::HeapLists => "heap-lists",
            Self::Bits => "bits",
        }
    }

    /// Whether it needs its endpoints in advance.
    pub fn is_static(self) -> bool {
        matches!(self, Self::HeapBottomUp | Self::HeapTopDown | Self::HeapLists)
    }
}

/// A tree, and the way to its total at a point.
pub struct Stabbed<T, F> {
    pub tree: T,
    total: F,
}

pub fn summing<T: Total<i64, Value = i64>>(tree: T) -> Stabbed<T, impl Fn(&T, i64) -> i64> {
    Stabbed { tree, total: T::total }
}

pub fn listing<T: Report<i64, Value = i64>>(tree: T) -> Stabbed<T, impl Fn(&T, i64) -> i64> {
    let total = |tree: &T, at| {
        let mut sum = 0;
        let _ = tree.report(at, |_, value| {
            sum += value;
            ControlFlow::<()>::Continue(())
        });
        sum
    };
    Stabbed { tree, total }
}

impl<T: SegmentTree<i64, Value = i64>, F: Fn(&T, i64) -> i64> Subject for Stabbed<T, F> {
    type Handle = Handle;
    type Error = Error;

    fn insert(&mut self, segment: Range<i64>) -> Result<Handle, Error> {
        self.tree.insert(segment, 1)
    }

    fn delete(&mut self, handle: Handle) -> Result<(), Error> {
        self.tree.remove(handle).map(drop)
    }

    fn relocate(&mut self, handle: &mut Handle, place: Range<i64>) -> Result<(), Error> {
        self.tree.relocate(*handle, place)
    }

    fn stab(&self, at: i64) -> i64 {
        (self.total)(&self.tree, at)
    }
}

/// A tree's refusal, as the end of the experiment.
pub fn refused(error: Error) -> crate::Error {
    crate::Error::Input(format!("an in-memory tree cannot do this experiment: {error}"))
}
