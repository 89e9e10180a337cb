//! The indexes behind one public type, on callers' coordinates.

mod encode;
mod lists;
mod nearest;
mod position;

use std::fmt;
use std::ops::{Bound, ControlFlow, RangeBounds};
use std::sync::OnceLock;

pub use encode::PointOrRange;
use encode::{Encoder, bounds_of, ordinals};
pub(crate) use encode::{coordinate, is_open};
use lists::Lists;
use nearest::Candidates;
pub use nearest::Nearest;
pub use position::Position;
use slabtree_storage::system::prefetch;

use super::builder::{BuildOptions, TooLarge};
use super::copies::Copies;
use super::first::FirstIndex;
use super::segments::{CHUNK, NONE, Segments};
use super::sum::SumIndex;
use super::workspace::ProbeWorkspace;
use crate::cores::Error;
use crate::cores::arena::bytes;
use crate::cores::batch::or_panic;
use crate::cores::cut::Bounds;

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
/// use slabtree::cores::StaticIndex;
///
/// let names = ["a", "b", "c"];
/// let genes = StaticIndex::<u32>::new([100..250, 200..400, 900..950])?;
/// assert!(genes.containing(250).map(|gene| names[gene]).eq(["b"]));
/// assert_eq!(genes.count(240..=900)?, 3);
/// assert_eq!(genes.count_batch(&[0, 200, 949])?, [0, 2, 1]);
///
/// let nearest = genes.nearest(700)?.unwrap();
/// assert_eq!((names[nearest.segment], nearest.distance), ("c", 200));
/// # Ok::<(), slabtree::cores::Error>(())
/// ```
#[derive(Clone)]
pub struct StaticIndex<K> {
    given: GivenSegments<K>,
    encoder: Encoder,
    lists: Lists,
    counts: SumIndex,
    /// The first match of each query, and the candidates of one that has none.
    nearest: OnceLock<(FirstIndex, Vec<Candidates>)>,
}

/// The start and the end of each segment, as they were given.
#[derive(Clone)]
struct GivenSegments<K> {
    ends: Vec<[K; 2]>,
    are_open: Vec<[bool; 2]>,
}

impl<K: Position> GivenSegments<K> {
    fn get(&self, segment: usize) -> Bounds<K> {
        let bound = |side: usize| match self.are_open[segment][side] {
            true => Bound::Excluded(self.ends[segment][side]),
            false => Bound::Included(self.ends[segment][side]),
        };
        (bound(0), bound(1))
    }

    fn iter(&self) -> impl ExactSizeIterator<Item = Bounds<K>> {
        (0..self.ends.len()).map(|segment| self.get(segment))
    }
}

impl From<TooLarge> for Error {
    fn from(_: TooLarge) -> Self {
        Self::Full
    }
}

impl<K: Position> StaticIndex<K> {
    /// Indexes `segments`, which may be in any order, in O(*n* log *n*). Equal ones are kept apart.
    ///
    /// # Errors
    /// [`Error::InRow`] if an interval is reversed, empty or unbounded, or has NaN for an end;
    /// [`Error::Full`] if there are 2²⁹ or more.
    pub fn new(segments: impl IntoIterator<Item = impl RangeBounds<K>>) -> Result<Self, Error> {
        let mut given = GivenSegments { ends: Vec::new(), are_open: Vec::new() };
        for (row, segment) in segments.into_iter().enumerate() {
            let (start, end) = bounds_of(&segment);
            let ends = coordinate(start).zip(coordinate(end));
            given.ends.push(ends.ok_or(Error::InRow { row, cause: &Error::UnboundedInterval })?.into());
            given.are_open.push([start, end].map(is_open));
            if given.ends.len() == MAX_SEGMENTS {
                return Err(Error::Full);
            }
        }
        given.ends.shrink_to_fit();
        given.are_open.shrink_to_fit();

        let encoder = Encoder::new(given.iter());
        let mut columns = Copies::default();
        encoder.fill(&mut columns, 0, given.iter())?;
        let lists = Lists::build(columns.segments(), OPTIONS)?;
        let counts = SumIndex::build(columns.segments(), None, OPTIONS)?;
        Ok(Self { given, encoder, lists, counts, nearest: OnceLock::new() })
    }

    /// The number of segments.
    pub fn len(&self) -> usize {
        self.given.ends.len()
    }

    /// Whether there are no segments.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A segment's interval, with each end as open or closed as it was given. O(1).
    pub fn get(&self, segment: usize) -> Option<Bounds<K>> {
        (segment < self.len()).then(|| self.given.get(segment))
    }

    /// Bytes allocated on the heap.
    pub fn heap_bytes(&self) -> usize {
        let given = bytes(&self.given.ends) + bytes(&self.given.are_open) + bytes(&self.encoder.wide_ends);
        let nearest = self.nearest.get().map_or(0, |(firsts, candidates)| firsts.bytes() + bytes(candidates));
        given + self.lists.bytes + self.counts.bytes() + nearest
    }

    /// The segments that contain `at`, in no set order.
    #[inline]
    pub fn containing(&self, at: K) -> impl Iterator<Item = usize> {
        self.overlapping(at..=at).into_iter().flatten()
    }

    /// The segments that share a point with `range`, in no set order. The range may be unbounded.
    ///
    /// # Errors
    /// The range is reversed or empty, or has NaN for an end.
    #[inline]
    pub fn overlapping(&self, range: impl RangeBounds<K>) -> Result<impl Iterator<Item = usize>, Error> {
        let probe = self.encoder.probe(&bounds_of(&range)).map_err(|&cause| cause)?;
        Ok(self.lists.matches(self.lists.openings.one_at_most(probe.group, probe.lo), probe))
    }

    /// Calls `each` with the segments [`containing`](Self::containing) `at`, until it breaks.
    #[inline]
    pub fn stab<B>(&self, at: K, each: impl FnMut(usize) -> ControlFlow<B>) -> ControlFlow<B> {
        self.containing(at).try_for_each(each)
    }

    /// Calls `each` with the segments [`overlapping`](Self::overlapping) `range`, until it breaks.
    #[inline]
    pub fn overlap<B>(
        &self,
        range: impl RangeBounds<K>,
        each: impl FnMut(usize) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        Ok(self.overlapping(range)?.try_for_each(each))
    }

    /// The number of segments that contain a point or overlap a range, in O(log *n*).
    ///
    /// # Errors
    /// As [`overlapping`](Self::overlapping).
    #[inline]
    pub fn count(&self, query: impl PointOrRange<K>) -> Result<usize, Error> {
        Ok(self.counts.count_one(self.encoder.probe(&query).map_err(|&cause| cause)?) as usize)
    }

    /// The segment with the least gap to a point or a range, in O(log *n*). Of equal gaps, one that
    /// overlaps wins, and then the first in the input. `None` if the index is empty or the point is NaN.
    ///
    /// A gap is measured between ends as they were given: 7 is 2 away from both `0..5` and `0..=5`.
    /// The first search for a nearest segment builds the tables that they all use.
    ///
    /// # Errors
    /// As [`overlapping`](Self::overlapping).
    pub fn nearest(&self, query: impl PointOrRange<K>) -> Result<Option<Nearest<K::Distance>>, Error> {
        let probe = self.encoder.probe(&query).map_err(|&cause| cause)?;
        let first = self.nearest_tables()?.0.first_of_one(probe);
        let rank = self.counts.starts().one_at_most(probe.group, probe.hi);
        Ok(self.choose(first, rank, probe.group, query.bounds()))
    }

    /// [`stab`](Self::stab) for each of `points`. `each` gets the place of a point and a segment, and
    /// the points come in their order.
    #[inline]
    pub fn stab_batch<B>(&self, points: &[K], each: impl FnMut(usize, usize) -> ControlFlow<B>) -> ControlFlow<B> {
        self.report(points, |&at| at, each).unwrap_or(ControlFlow::Continue(()))
    }

    /// [`overlap`](Self::overlap) for each of `ranges`. `each` gets the place of a range and a segment,
    /// and the ranges come in their order.
    ///
    /// # Errors
    /// [`Error::InRow`] if [`overlap`](Self::overlap) would refuse one of them. `each` has then not been called.
    #[inline]
    pub fn overlap_batch<B>(
        &self,
        ranges: &[impl RangeBounds<K>],
        each: impl FnMut(usize, usize) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        for (row, range) in ranges.iter().enumerate() {
            ordinals(bounds_of(range)).map_err(|cause| Error::InRow { row, cause })?;
        }
        self.report(ranges, bounds_of, each)
    }

    /// [`count`](Self::count) for each of `queries`.
    ///
    /// # Errors
    /// [`Error::InRow`] if [`count`](Self::count) would refuse one of them.
    pub fn count_batch(&self, queries: &[impl PointOrRange<K>]) -> Result<Vec<usize>, Error> {
        let mut counts = Vec::with_capacity(queries.len());
        let mut chunk_counts = Vec::new();
        let _ = self.in_chunks(queries, Clone::clone, |_, probes| {
            self.counts.count(probes, &mut ProbeWorkspace::default(), &mut chunk_counts);
            counts.extend(chunk_counts.iter().map(|&count| count as usize));
            ControlFlow::<()>::Continue(())
        })?;
        Ok(counts)
    }

    /// [`nearest`](Self::nearest) for each of `queries`.
    ///
    /// # Errors
    /// [`Error::InRow`] if [`nearest`](Self::nearest) would refuse one of them.
    #[allow(clippy::type_complexity)]
    pub fn nearest_batch(&self, queries: &[impl PointOrRange<K>]) -> Result<Vec<Option<Nearest<K::Distance>>>, Error> {
        let (matches, candidates) = self.nearest_tables()?;
        let mut answers = Vec::with_capacity(queries.len());
        let mut firsts = Vec::new();
        let _ = self.in_chunks(queries, Clone::clone, |first, probes| {
            matches.first(probes, &mut ProbeWorkspace::default(), &mut firsts);
            let ranks = self.counts.starts().at_most(probes.groups, probes.positions.ends());
            let unmatched =
                || firsts.iter().zip(&ranks).filter(|&(&first, _)| first == NONE).map(|(_, &rank)| rank as usize);
            unmatched().for_each(|rank| prefetch(candidates, rank));
            unmatched().for_each(|rank| candidates[rank].prefetch(&self.given.ends));
            let rows = firsts.iter().zip(ranks).zip(probes.groups).zip(&queries[first..]);
            answers
                .extend(rows.map(|(((&first, rank), &group), query)| self.choose(first, rank, group, query.bounds())));
            ControlFlow::<()>::Continue(())
        })?;
        Ok(answers)
    }

    #[inline]
    fn report<T, Q: PointOrRange<K>, B>(
        &self,
        queries: &[T],
        query: impl Fn(&T) -> Q,
        mut each: impl FnMut(usize, usize) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        self.in_chunks(queries, query, |first, probes| {
            for ((place, probe), &rank) in (first..).zip(probes.probes()).zip(&self.lists.locate(probes)) {
                if probe.group != NONE {
                    self.lists.matches(rank, probe).try_for_each(|segment| each(place, segment))?;
                }
            }
            ControlFlow::Continue(())
        })
    }

    /// Shows `each` the queries a chunk at a time, with the place of the first, until it breaks.
    #[inline]
    fn in_chunks<T, Q: PointOrRange<K>, B>(
        &self,
        queries: &[T],
        query: impl Fn(&T) -> Q,
        mut each: impl FnMut(usize, Segments<'_>) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        let mut columns = Copies::default();
        for (first, chunk) in (0..).step_by(CHUNK).zip(queries.chunks(CHUNK)) {
            self.encoder.fill(&mut columns, first, chunk.iter().map(&query))?;
            if let flow @ ControlFlow::Break(_) = each(first, columns.segments()) {
                return Ok(flow);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn nearest_tables(&self) -> Result<&(FirstIndex, Vec<Candidates>), Error> {
        if let Some(tables) = self.nearest.get() {
            return Ok(tables);
        }
        let mut columns = Copies::default();
        self.encoder.fill(&mut columns, 0, self.given.iter())?;
        let matches = FirstIndex::build(columns.segments(), None, OPTIONS)?;
        Ok(self
            .nearest
            .get_or_init(|| (matches, Candidates::by_rank(columns.segments(), &self.given.ends, self.counts.starts()))))
    }

    /// The nearest segment of a query with this first match, this rank among the starts and this group.
    #[inline]
    fn choose(&self, first: u32, rank: u32, group: u32, query: Bounds<K>) -> Option<Nearest<K::Distance>> {
        if first != NONE {
            return Some(Nearest { segment: first as usize, distance: K::Distance::default() });
        }
        let (_, candidates) = self.nearest.get().filter(|_| group != NONE)?;
        candidates[rank as usize].choose(&self.given.ends, query)
    }
}

/// As [`StaticIndex::new`], but panics where that returns an error.
impl<K: Position, R: RangeBounds<K>> FromIterator<R> for StaticIndex<K> {
    #[track_caller]
    fn from_iter<I: IntoIterator<Item = R>>(segments: I) -> Self {
        or_panic(Self::new(segments))
    }
}

impl<K> fmt::Debug for StaticIndex<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StaticIndex").field("len", &self.given.ends.len()).finish_non_exhaustive()
    }
}
