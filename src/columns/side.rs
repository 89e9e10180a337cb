//! The two tables of a join.

use std::ops::{Index, IndexMut};

/// One of a job's tables. A job with one table, such as a log, has only the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Intervals = 0,
    Queries = 1,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Intervals, Self::Queries];

    pub fn other(self) -> Self {
        match self {
            Self::Intervals => Self::Queries,
            Self::Queries => Self::Intervals,
        }
    }
}

/// A value for each table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sides<T> {
    pub intervals: T,
    pub queries: T,
}

impl<T> Sides<T> {
    pub fn from_fn(mut make: impl FnMut(Side) -> T) -> Self {
        Self { intervals: make(Side::Intervals), queries: make(Side::Queries) }
    }

    pub fn try_map<U, E>(self, mut change: impl FnMut(T) -> Result<U, E>) -> Result<Sides<U>, E> {
        Ok(Sides { intervals: change(self.intervals)?, queries: change(self.queries)? })
    }
}

impl<T> Index<Side> for Sides<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::Intervals => &self.intervals,
            Side::Queries => &self.queries,
        }
    }
}

impl<T> IndexMut<Side> for Sides<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Intervals => &mut self.intervals,
            Side::Queries => &mut self.queries,
        }
    }
}
