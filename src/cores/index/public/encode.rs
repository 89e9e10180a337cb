//! From callers' points and intervals to columns of ordinals.

use std::ops::{Bound, Range, RangeBounds, RangeFrom, RangeInclusive, RangeTo, RangeToInclusive};

use super::position::Position;
use crate::cores::Error;
use crate::cores::index::segments::{NONE, Probe, Ranges, Segments};

/// How many queries of a batch are encoded at a time. Their columns stay in the cache.
pub const BLOCK: usize = 1024;

/// A query: a point, any of Rust's ranges, or a pair of [`Bound`]s. This trait is sealed.
pub trait PointOrRange<K>: Encode<K> {}

pub trait Encode<K> {
    fn probe(&self) -> Result<Probe, Error>;
    fn ends(&self) -> EncodedEnds<Option<K>>;
}

/// The coordinates of an interval's ends, whether they are open or closed.
#[derive(Clone, Copy)]
pub struct EncodedEnds<T> {
    pub start: T,
    pub end: T,
}

impl<K: Position> PointOrRange<K> for K {}

impl<K: Position> Encode<K> for K {
    #[inline]
    fn probe(&self) -> Result<Probe, Error> {
        Ok(point(*self))
    }

    fn ends(&self) -> EncodedEnds<Option<K>> {
        EncodedEnds { start: Some(*self), end: Some(*self) }
    }
}

macro_rules! ranges {
    ($($range:ty),*) => {$(
        impl<K: Position> PointOrRange<K> for $range {}

        impl<K: Position> Encode<K> for $range {
            #[inline]
            fn probe(&self) -> Result<Probe, Error> {
                range::<K>(self)
            }

            fn ends(&self) -> EncodedEnds<Option<K>> {
                ends(self)
            }
        }
    )*};
}

ranges!(Range<K>, RangeInclusive<K>, RangeFrom<K>, RangeTo<K>, RangeToInclusive<K>, (Bound<K>, Bound<K>));

/// A point as a probe. NaN gets no group, so that it matches nothing.
#[inline]
pub fn point<K: Position>(at: K) -> Probe {
    let ordinal = at.ordinal();
    let at = ordinal.unwrap_or(0);
    Probe { group: ordinal.map_or(NONE, |_| 0), lo: at, hi: at }
}

/// The first and the last ordinal of a range.
#[inline]
pub fn range<K: Position>(range: &impl RangeBounds<K>) -> Result<Probe, Error> {
    let ordinal = |bound: Bound<&K>, unbounded| match bound {
        Bound::Included(at) | Bound::Excluded(at) => at.ordinal().ok_or(Error::NotANumber),
        Bound::Unbounded => Ok(unbounded),
    };
    let step = |bound: Bound<&K>| u64::from(matches!(bound, Bound::Excluded(_)));
    let start = ordinal(range.start_bound(), 0)?;
    let end = ordinal(range.end_bound(), u64::MAX)?;
    let start_step = step(range.start_bound());
    let end_step = step(range.end_bound());
    match end.checked_sub(start) {
        None => Err(Error::ReversedInterval),
        Some(length) if length < start_step + end_step => Err(Error::EmptyInterval),
        Some(_) => Ok(Probe { group: 0, lo: start + start_step, hi: end - end_step }),
    }
}

pub fn ends<K: Copy>(range: &impl RangeBounds<K>) -> EncodedEnds<Option<K>> {
    let coordinate = |bound: Bound<&K>| match bound {
        Bound::Included(&at) | Bound::Excluded(&at) => Some(at),
        Bound::Unbounded => None,
    };
    EncodedEnds { start: coordinate(range.start_bound()), end: coordinate(range.end_bound()) }
}

/// Segments, or a block of queries.
#[derive(Default)]
pub struct EncodedRanges {
    groups: Vec<u32>,
    lo: Vec<u64>,
    hi: Vec<u64>,
}

impl EncodedRanges {
    pub fn push(&mut self, row: Probe) {
        self.groups.push(row.group);
        self.lo.push(row.lo);
        self.hi.push(row.hi);
    }

    /// Replaces the rows by those of `queries`.
    #[inline]
    pub fn fill<Q>(&mut self, queries: &[Q], encode: impl Fn(&Q) -> Result<Probe, Error>) -> Result<(), Error> {
        self.groups.resize(queries.len(), 0);
        self.lo.resize(queries.len(), 0);
        self.hi.resize(queries.len(), 0);
        for (((group, lo), hi), query) in self.groups.iter_mut().zip(&mut self.lo).zip(&mut self.hi).zip(queries) {
            Probe { group: *group, lo: *lo, hi: *hi } = encode(query)?;
        }
        Ok(())
    }

    /// The rows as points if they all are, which some searches are faster for.
    pub fn segments(&self) -> Segments<'_> {
        let hi = (self.lo != self.hi).then_some(&self.hi[..]);
        Segments { groups: &self.groups, positions: Ranges { lo: &self.lo, hi }, times: None }
    }
}
