//! Emptying the buffer of an inner node.

use slabtree_storage::{List, Storage, Word, Writer};

use super::base_tree::Node;
use super::buffer::Buffer;
use super::buffered_tree::Emptying;
use super::multislab_lists::Multislab;
use super::query_index::{Places, sweep};
use super::rank_index::RankIndex;
use super::record::{Mode, Segment, SegmentOf};
use super::workspace::{AnswerWriter, Workspace};
use crate::error::Result;

/// The slabs of a node.
struct Slabs<X> {
    lows: RankIndex<X>,
    highs: Vec<X>,
}

impl<X: Word> Slabs<X> {
    fn new(children: &[Node<X>], high: X) -> Self {
        let mut lows = RankIndex::default();
        lows.build(children.iter().map(|child| child.low));
        Self { highs: lows.values()[1..].iter().map(|low| low.minus(X::ONE)).chain([high]).collect(), lows }
    }

    /// The slab of `point`, or the nearest if it is outside the node.
    #[inline(always)]
    fn of(&self, point: X) -> usize {
        self.lows.through(point).saturating_sub(1)
    }
}

/// Keeps the long segments of `buffer`, lets its queries meet all that the node keeps, and moves
/// queries and fringes to the buffers of `children`.
pub(super) fn empty<M: Mode>(
    job: Emptying<'_>,
    stored: &mut List,
    children: &mut [Node<M::X>],
    high: M::X,
    mut buffer: Buffer<M>,
    work: &mut Workspace<M>,
    out: &mut AnswerWriter<M>,
) -> Result<()> {
    let Emptying { storage, capacity, is_last, meter } = job;
    let capacity = capacity.for_node();
    let Workspace { reader, lists, query_index, counters, long, multislabs, slabs: query_slabs } = work;
    let slabs = Slabs::new(children, high);
    let multislab = |segment: &SegmentOf<M>| [slabs.of(segment.lo) as u32, slabs.of(segment.hi) as u32];
    let open =
        |list: fn(&Node<M::X>) -> List| children.iter().map(|child| Writer::append(storage, list(child))).collect();
    let mut segment_writers: Vec<_> = open(|child| child.lists.segments);
    let mut query_writers: Vec<_> = open(|child| child.lists.queries);

    let mut is_counting = M::COUNTERS && !stored.is_empty();
    if M::COUNTERS {
        counters.reset(children.len());
        for (slab, value) in stored.take(storage)?.into_iter().enumerate() {
            counters.preset(slab..slab + 1, value);
        }
        counters.open();
    } else {
        lists.open(storage, *stored)?;
    }

    loop {
        let kept = if M::COUNTERS { 0 } else { lists.weight(storage) };
        let Some(chunk) = reader.next(&mut buffer, capacity.chunk::<M>(kept))? else { break };
        let is_needed_later = chunk.more_queries || !is_last;
        if chunk.queries.is_empty() && !is_needed_later {
            continue;
        }
        long.clear();
        multislabs.clear();
        route::<M>(chunk.segments, &slabs, &mut segment_writers, long, multislabs)?;
        query_slabs.clear();
        query_slabs.extend(chunk.queries.iter().map(|query| slabs.of(query.at) as u32));

        if M::COUNTERS {
            is_counting |= !long.is_empty();
            if is_counting {
                let place = |first: usize, places: &mut Places| {
                    let ranges = multislabs[first..].iter().map(|&[first, last]| first as usize..last as usize + 1);
                    places.iter_mut().zip(ranges).for_each(|(place, range)| *place = range);
                };
                sweep(counters, long, place, chunk.queries, |time_rank| query_slabs[time_rank] as usize);
            }
        } else {
            if !chunk.queries.is_empty() && (!long.is_empty() || !lists.is_empty()) {
                let before = queries_before(query_slabs, children.len());
                let stabbed = |[first, last]: Multislab| before[first as usize] < before[last as usize + 1];
                query_index.clear();
                lists.scan(storage, stabbed, chunk.clock, &mut |segments| {
                    query_index.probe(segments, chunk.queries, out)
                })?;
                query_index.probe(long, chunk.queries, out)?;
            }
            if is_needed_later {
                lists.keep(storage, long, chunk.clock, capacity.tails, &multislab)?;
            }
        }
        for (query, &slab) in chunk.queries.iter().zip(&*query_slabs) {
            query_writers[slab as usize].prefetch();
            query_writers[slab as usize].push(query)?;
        }
        meter.advance(chunk.queries.len() as u64);
    }

    for (child, (segments, queries)) in children.iter_mut().zip(segment_writers.into_iter().zip(query_writers)) {
        (child.lists.segments, child.lists.queries) = (segments.finish()?, queries.finish()?);
    }
    *stored = match (is_last, M::COUNTERS) {
        (false, false) => lists.close(storage, &multislab)?,
        (false, true) if is_counting => list_of(storage, (0..children.len()).map(|slab| counters.get(slab)))?,
        _ => List::default(),
    };
    Ok(())
}

/// Sends each segment to the slabs that it covers in part, and notes the multislab that it spans.
fn route<M: Mode>(
    segments: &[SegmentOf<M>],
    slabs: &Slabs<M::X>,
    writers: &mut [Writer],
    long: &mut Vec<SegmentOf<M>>,
    multislabs: &mut Vec<Multislab>,
) -> Result<()> {
    let lows = slabs.lows.values();
    let highs = &slabs.highs[..];
    for segment in segments {
        let Segment { lo, hi, .. } = *segment;
        let left = slabs.of(lo);
        writers[left].prefetch();
        if hi < highs[left] {
            writers[left].push(segment)?;
            continue;
        }
        let right = slabs.of(hi);
        let left_fringe = lo > lows[left];
        let right_fringe = hi < highs[right];
        if left_fringe {
            writers[left].push(segment)?;
        }
        if right_fringe {
            writers[right].push(segment)?;
        }
        let first = left + usize::from(left_fringe);
        let end = right + usize::from(!right_fringe);
        if first < end {
            long.push(Segment { lo: lows[first], hi: highs[end - 1], ..*segment });
            multislabs.push([first as u32, end as u32 - 1]);
        }
    }
    Ok(())
}

/// For each slab and one more, how many queries lie in the slabs before it.
fn queries_before(query_slabs: &[u32], slabs: usize) -> Vec<u32> {
    let mut before = vec![0; slabs + 1];
    query_slabs.iter().for_each(|&slab| before[slab as usize + 1] += 1);
    (0..slabs).for_each(|slab| before[slab + 1] += before[slab]);
    before
}

fn list_of<W: Word>(storage: &Storage, words: impl Iterator<Item = W>) -> Result<List> {
    Ok(List::of(storage, &words.collect::<Vec<_>>())?)
}
