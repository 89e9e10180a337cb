//! The rows of a batch.

/// An interval for a [`Batch`](crate::Batch). The batch says which of its ends belong to it.
///
/// ```
/// use slabtree::Interval;
///
/// let session: Interval<i64, u64> = Interval::new(10, 20).during(5, 8).key("host-1").weight(3);
/// let open_ended: Interval<i64, u64> = Interval::new(10, None);
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Interval<'k, P, T = u64> {
    pub(super) ends: [Option<P>; 2],
    pub(super) lifetime: Option<[Option<T>; 2]>,
    pub(super) key: Key<'k>,
    pub(super) weight: Option<i64>,
}

impl<'k, P, T> Interval<'k, P, T> {
    /// `None` is an unbounded end.
    pub fn new(start: impl Into<Option<P>>, end: impl Into<Option<P>>) -> Self {
        Self { ends: [start.into(), end.into()], lifetime: None, key: Key::Bytes(&[]), weight: None }
    }

    /// It matches only while `from <= time < until`. `None` is an unbounded end.
    pub fn during(self, from: impl Into<Option<T>>, until: impl Into<Option<T>>) -> Self {
        Self { lifetime: Some([from.into(), until.into()]), ..self }
    }

    /// It matches only queries with the same key. The default is the empty key.
    pub fn key(self, key: impl Into<Key<'k>>) -> Self {
        Self { key: key.into(), ..self }
    }

    /// What it gives to sums, minima and maxima, which pass over an interval without a weight.
    pub fn weight(self, weight: i64) -> Self {
        Self { weight: Some(weight), ..self }
    }
}

/// A query for a [`Batch`](crate::Batch), whose queries are either all points or all ranges.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Query<'k, P, T = u64> {
    pub(super) ends: [Option<P>; 2],
    pub(super) is_range: bool,
    pub(super) time: Option<T>,
    pub(super) lifetime: Option<[Option<T>; 2]>,
    pub(super) key: Key<'k>,
}

impl<'k, P, T> Query<'k, P, T> {
    /// Matches the intervals that hold `at`.
    pub fn point(at: P) -> Self {
        Self { is_range: false, ..Self::range(at, None) }
    }

    /// Matches the intervals with which it shares a point of the real line. Its ends are closed as
    /// theirs are.
    pub fn range(start: impl Into<Option<P>>, end: impl Into<Option<P>>) -> Self {
        Self { ends: [start.into(), end.into()], is_range: true, time: None, lifetime: None, key: Key::Bytes(&[]) }
    }

    /// When it is asked. Every query needs a time or a lifetime if any interval has a lifetime.
    pub fn time(self, time: T) -> Self {
        Self { time: Some(time), lifetime: None, ..self }
    }

    /// Makes a range match only intervals that are alive at some time with `from <= time < until`. That is the
    /// intersection of rectangles. `None` is an unbounded end.
    pub fn during(self, from: impl Into<Option<T>>, until: impl Into<Option<T>>) -> Self {
        Self { time: None, lifetime: Some([from.into(), until.into()]), ..self }
    }

    /// It matches only intervals with the same key. The default is the empty key.
    pub fn key(self, key: impl Into<Key<'k>>) -> Self {
        Self { key: key.into(), ..self }
    }
}

/// The key of an interval or a query, made from a reference to bytes or text, or from an integer.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Key<'k> {
    /// Any bytes.
    Bytes(&'k [u8]),
    /// It equals its decimal digits as text.
    Integer(i128),
}

impl<'k, K: AsRef<[u8]> + ?Sized> From<&'k K> for Key<'k> {
    fn from(bytes: &'k K) -> Self {
        Self::Bytes(bytes.as_ref())
    }
}

impl<'k, K: AsRef<[u8]> + ?Sized> From<&'k mut K> for Key<'k> {
    fn from(bytes: &'k mut K) -> Self {
        Self::from(&*bytes)
    }
}

macro_rules! integer_keys {
($($integer:ty),*) => {$(
        impl From<$integer> for Key<'_> {
            fn from(integer: $integer) -> Self {
                Self::Integer(integer as i128)
            }
        }
    )*};
}

integer_keys!(u8, u16, u32, u64, usize, i8, i16, i32, i64, i128, isize);
