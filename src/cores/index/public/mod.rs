//! The indexes behind one public type, on callers' coordinates.

mod encode;
mod lists;
mod nearest;
mod position;

use std::fmt;
use std::ops::{Bound, ControlFlow, RangeBounds};
use std::sync::OnceLock;

pub use encode::PointOrRange;
use encode::{BLOCK, EncodedEnds, EncodedRanges};
use lists::Lists;
pub use nearest::Nearest;
use nearest::NeighbourTables;
pub use position::Position;

use super::builder::{BuildOptions, TooLarge, bytes_of};

use super::segments::Probe;
use super::sum::SumIndex;
use super::workspace::ProbeWorkspace;
use crate::cores::Error;

/// As for the trees. It keeps every array of the index within 32-bit places.
const MAX_SEGMENTS: usize = 1 << 29;
const OPTIONS: BuildOptions = BuildOptions { groups: 1, for_ranges: true, threads: 1, memory: usize::MAX };

/// Segments that never change, in flat arrays: built once, and queried from any number of threads.
///
/// A segment is known by its place in the input, so keep what it carries in a slice beside the index.
/// For *n* segments of any shape the index takes O(*n*) memory, and a query O(log *n*) time plus the
/// segments that it lists. A batch of some hundred queries or more is faster than single calls, since
/// their cache misses overlap. It need not be sorted.
///
/// Unlike the trees, the index knows only the values of its coordinate type: no integer lies in the
/// open interval from 3 to 4. That makes a difference only where a start is open.
///
/// ```
/// use std::ops::ControlFlow;
/// use slabtree::cores::StaticIndex;
///
/// let names = ["a", "b", "c"];
/// let genes = StaticIndex::<u32>::new([100..250, 200..400, 900..950])?;
/// assert_eq!(genes.stab(250, |gene| ControlFlow::Break(names[gene])), ControlFlow::Break("b"));
/// assert_eq!(genes.count(240..=900)?, 3);
/// assert_eq!(genes.count_batch(&[0, 200, 949])?, [0, 2, 1]);
///
/// let nearest = genes.nearest(700)?.unwrap();
/// assert_eq!((names[nearest.segment], nearest.distance), ("c", 200));
/// # Ok::<(), slabtree::cores::Error>(())
/// ```
pub struct StaticIndex<K> {
    lists: Lists,
    counts: SumIndex,
    /// The segments as they were given, from which `neighbours` is built.
    ends: Vec<EncodedEnds<K>>,
    are_open: Vec<EncodedEnds<bool>>,
    neighbours: OnceLock<Result<NeighbourTables<K>, Error>>,
}

impl<K: Position> StaticIndex<K> {
    /// Indexes `segments`, which may be in any order, in O(*n* log *n*). Equal ones are kept apart.
    ///
    /// # Errors
    /// An interval is reversed, empty or unbounded, or has NaN for an end; or there are 2²⁹ or more.
    pub fn new(segments: impl IntoIterator<Item = impl RangeBounds<K>>) -> Result<Self, Error> {
        let is_open = |bound: Bound<&K>| matches!(bound, Bound::Excluded(_));
        let mut columns = EncodedRanges::default();
        let mut ends = Vec::new();
        let mut are_open = Vec::new();
        for segment in segments {
            let EncodedEnds { start: Some(start), end: Some(end) } = encode::ends(&segment) else {
                return Err(Error::UnboundedInterval);
            };
            columns.push(encode::range(&segment)?);
            ends.push(EncodedEnds { start, end });
            are_open.push(EncodedEnds { start: is_open(segment.start_bound()), end: is_open(segment.end_bound()) });
            if ends.len() == MAX_SEGMENTS {
                return Err(Error::Full);
            }
        }
        ends.shrink_to_fit();
        are_open.shrink_to_fit();
        let lists = Lists::build(columns.segments(), OPTIONS).map_err(|TooLarge| Error::Full)?;
        let counts = SumIndex::build(columns.segments(), None, OPTIONS).map_err(|TooLarge| Error::Full)?;
        Ok(Self { lists, counts, ends, are_open, neighbours: OnceLock::new() })
    }

    /// The number of segments.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no segments.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// A segment's interval, with each end as open or closed as it was given. O(1).
    pub fn get(&self, segment: usize) -> Option<(Bound<K>, Bound<K>)> {
        let bound = |at, is_open| if is_open { Bound::Excluded(at) } else { Bound::Included(at) };
        let ends = self.ends.get(segment)?;
        let are_open = self.are_open[segment];
        Some((bound(ends.start, are_open.start), bound(ends.end, are_open.end)))
    }

    /// Bytes allocated on the heap.
    pub fn heap_bytes(&self) -> usize {
        let given = bytes_of(&self.ends) + bytes_of(&self.are_open);
        let neighbours = self.neighbours.get().and_then(|built| built.as_ref().ok());
        given + self.lists.bytes() + self.counts.bytes() + neighbours.map_or(0, NeighbourTables::bytes)
    }

    /// Calls `each` once for every segment that contains `at`, in no set order, until it breaks.
    #[inline]
    pub fn stab<B>(&self, at: K, mut each: impl FnMut(usize) -> ControlFlow<B>) -> ControlFlow<B> {
        self.lists.visit(encode::point(at), |segment| each(segment as usize))
    }

    /// Calls `each` once for every segment that shares a point with `range`, in no set order, until it
    /// breaks. The range may be unbounded.
    ///
    /// # Errors
    /// The range is reversed or empty, or has NaN for an end.
    #[inline]
    pub fn overlap<B>(
        &self,
        range: impl RangeBounds<K>,
        mut each: impl FnMut(usize) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        Ok(self.lists.visit(encode::range(&range)?, |segment| each(segment as usize)))
    }

    /// The number of segments that contain a point or overlap a range, in O(log *n*).
    ///
    /// # Errors
    /// As [`overlap`](Self::overlap).
    #[inline]
    pub fn count(&self, query: impl PointOrRange<K>) -> Result<usize, Error> {
        Ok(self.counts.count_one(query.probe()?) as usize)
    }

    /// The segment with the least gap to a point or a range, in O(log *n*). Of equal gaps, one that
    /// overlaps wins, and then the first in the input. `None` if the index is empty or the point is NaN.
    ///
    /// A gap is measured between ends as they were given: 7 is 2 away from both `0..5` and `0..=5`.
    /// The first search for a nearest segment builds the tables that they all use.
    ///
    /// # Errors
    /// As [`overlap`](Self::overlap).
    pub fn nearest(&self, query: impl PointOrRange<K>) -> Result<Option<Nearest<K::Distance>>, Error> {
        let probe = query.probe()?;
        Ok(self.neighbours()?.find_one(self.counts.starts(), probe, query.ends()))
    }

    /// [`stab`](Self::stab) for each of `points`. `each` gets the place of a point and a segment, and
    /// the points come in their order.
    #[inline]
    pub fn stab_batch<B>(&self, points: &[K], each: impl FnMut(usize, usize) -> ControlFlow<B>) -> ControlFlow<B> {
        self.report(points, |&at| Ok(encode::point(at)), each).unwrap_or(ControlFlow::Continue(()))
    }

    /// [`overlap`](Self::overlap) for each of `ranges`. `each` gets the place of a range and a segment,
    /// and the ranges come in their order.
    ///
    /// # Errors
    /// [`overlap`](Self::overlap) would refuse one of them. `each` has then not been called.
    #[inline]
    pub fn overlap_batch<B>(
        &self,
        ranges: &[impl RangeBounds<K>],
        each: impl FnMut(usize, usize) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        ranges.iter().try_for_each(|range| encode::range(range).map(drop))?;
        self.report(ranges, encode::range, each)
    }

    /// [`count`](Self::count) for each of `queries`.
    ///
    /// # Errors
    /// [`count`](Self::count) would refuse one of them.
    pub fn count_batch(&self, queries: &[impl PointOrRange<K>]) -> Result<Vec<usize>, Error> {
        let mut counts = Vec::with_capacity(queries.len());
        let mut columns = EncodedRanges::default();
        let mut block_counts = Vec::new();
        for block in queries.chunks(BLOCK) {
            columns.fill(block, |query| query.probe())?;
            self.counts.count(columns.segments(), &mut ProbeWorkspace::default(), &mut block_counts);
            counts.extend(block_counts.iter().map(|&count| count as usize));
        }
        Ok(counts)
    }

    /// [`nearest`](Self::nearest) for each of `queries`.
    ///
    /// # Errors
    /// [`nearest`](Self::nearest) would refuse one of them.
    #[allow(clippy::type_complexity)]
    pub fn nearest_batch(&self, queries: &[impl PointOrRange<K>]) -> Result<Vec<Option<Nearest<K::Distance>>>, Error> {
        let mut answers = Vec::with_capacity(queries.len());
        let mut columns = EncodedRanges::default();
        for block in queries.chunks(BLOCK) {
            columns.fill(block, |query| query.probe())?;
            let ends = block.iter().map(|query| query.ends());
            self.neighbours()?.find(self.counts.starts(), columns.segments(), ends, &mut answers);
        }
        Ok(answers)
    }

    #[inline]
    fn report<Q, B>(
        &self,
        queries: &[Q],
        encode: impl Fn(&Q) -> Result<Probe, Error>,
        mut each: impl FnMut(usize, usize) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        let mut columns = EncodedRanges::default();

        for (first, block) in (0..).step_by(BLOCK).zip(queries.chunks(BLOCK)) {
            columns.fill(block, &encode)?;
            let flow = self.lists.visit_batch(columns.segments(), |probe, id| each(first + probe, id as usize));
            if flow.is_break() {
                return Ok(flow);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn neighbours(&self) -> Result<&NeighbourTables<K>, Error> {
        let build = || {
            let mut columns = EncodedRanges::default();
            for segment in (0..self.len()).filter_map(|segment| self.get(segment)) {
                columns.push(encode::range(&segment)?);
            }
            let neighbours = NeighbourTables::build(columns.segments(), &self.ends, self.counts.starts(), OPTIONS);
            neighbours.map_err(|TooLarge| Error::Full)
        };
        self.neighbours.get_or_init(build).as_ref().map_err(|&error| error)
    }
}

impl<K> fmt::Debug for StaticIndex<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StaticIndex").field("len", &self.ends.len()).finish_non_exhaustive()
    }
}
