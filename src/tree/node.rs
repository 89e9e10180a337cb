//! The buffer-emptying process of an inner node.
//!
//! It costs O(m) transfers to open and close the children's buffers and the lists, which a full
//! buffer pays for; O(1) for each block of the buffer; and the scans of lists, which are paid for by
//! the answers and by the segments that expire.

use slabtree_storage::{List, Storage};

use super::answers::AnswerWriter;
use super::base_tree::Node;
use super::buffer::Buffer;
use super::counters::Counters;
use super::crossings::Crossings;
use super::expiry::ExpiryBuckets;
use super::multislab_lists::MultislabLists;
use super::record::{Fold, Mode, QueryOf, SegmentOf};
use super::routing::{ChildBuffers, Routes};
use super::slabs::Slabs;
use super::sweep::{Group, sweep};
use super::workspace::{Emptying, Workspace};
use crate::error::Result;

/// An inner node whose children have been read into memory.
pub(super) struct OpenNode<'a, X> {
    /// The directory of its multislab lists, or its counters.
    pub stored: &'a mut List,
    pub children: &'a mut [Node<X>],
    /// The last point of its last slab.
    pub high: X,
}

/// Stores the long segments of `buffer`, lets its queries stab all that the node stores, and moves
/// queries and fringes to the buffers of the children.
pub(super) fn empty<M: Mode>(
    emptying: Emptying<'_>,
    node: OpenNode<'_, M::X>,
    mut buffer: Buffer<M>,
    work: &mut Workspace<M>,
    out: &mut AnswerWriter<M>,
) -> Result<()> {
    let Emptying { storage, capacity, is_last, meter } = emptying;
    let OpenNode { stored, children, high } = node;
    let Workspace { reader, lists, query_index, counters, routes } = work;
    let capacity = capacity.for_node();
    let slabs = Slabs::of_children(children, high);
    let multislab_of = |segment: &SegmentOf<M>| slabs.touched_by(segment.lo, segment.hi);
    let mut child_buffers = ChildBuffers::open(storage, children);

    // A list would be read for every chunk, and no answers would pay for that. Buckets last for one emptying.
    let mut buckets = (M::FOLD != Fold::List && M::EXPIRES && is_last).then(ExpiryBuckets::<M>::default);

    let mut crossings = Crossings::new(storage, Some(&slabs), capacity.tails);

    // Until a long segment comes all counters are zero, and are neither read nor stored.
    let mut is_counting = M::COUNTERS && !stored.is_empty();
    if M::COUNTERS {
        load_counters(storage, *stored, children.len(), counters)?;
    } else {
        lists.open(storage, *stored)?;
    }

    loop {
        let scan_bytes = if M::COUNTERS { 0 } else { lists.scan_bytes(storage) };
        let Some(chunk) = reader.next(&mut buffer, capacity.chunk::<M>(scan_bytes))? else { break };
        let has_later_queries = chunk.more_queries || !is_last;
        if chunk.queries.is_empty() && !has_later_queries && !M::LASTING {
            continue;
        }

        // Tell long segments from short ones, which go down at once with the fringes.
        routes.route_segments(chunk.segments, &slabs, &mut child_buffers)?;
        routes.locate_queries(chunk.queries, &slabs);

        if let Some(crossings) = &mut crossings {
            crossings.add(&chunk, &routes.long, out)?;
        }

        // Report stabbings, and store segments. The slides store first; in this order a segment
        // that expires within its chunk is never stored.
        if M::COUNTERS {
            is_counting |= !routes.long.is_empty();
            if is_counting {
                count_stabbings(routes, counters, chunk.queries);
            }
        } else {
            let queries = &mut *chunk.queries;
            let clock = chunk.clock;
            let store = |lists: &mut MultislabLists<M>, buckets: Option<&mut ExpiryBuckets<M>>, segments: &[_]| {
                if let Some(buckets) = buckets.filter(|_| lists.tails.len() + segments.len() > capacity.tails) {
                    buckets.add(storage, &mut lists.tails, clock, Some(&slabs))?;
                }
                lists.store(storage, segments, clock, capacity.tails, &multislab_of)
            };
            if let Some(buckets) = &buckets {
                buckets.fold_into(queries, &routes.query_slabs, children.len(), clock);
            }
            query_index.clear();
            let has_queries = !queries.is_empty();
            let mut probe = |segments: &[SegmentOf<M>]| query_index.probe(segments, queries, out);
            if has_queries && !lists.is_empty() {
                lists.scan(storage, routes.stabbed(children.len()), clock, &mut probe)?;
            }
            if has_queries {
                probe(&routes.long)?;
            }
            if let Some(buckets) = buckets.as_mut().filter(|_| has_queries) {
                buckets.take_due(
                    storage,
                    |earliest| earliest < clock,
                    |buckets, segments| {
                        probe(segments)?;
                        store(lists, Some(buckets), segments)
                    },
                )?;
            }
            query_index.finish_probing(queries);
            if has_later_queries {
                store(lists, buckets.as_mut(), &routes.long)?;
            }
        }

        routes.distribute_queries(chunk.queries, &mut child_buffers)?;
        meter.advance(chunk.queries.len() as u64);
    }

    crossings.map_or(Ok(()), |mut crossings| crossings.report(out))?;
    child_buffers.close(children)?;
    *stored = if is_last {
        List::default()
    } else if !M::COUNTERS {
        lists.close(storage, &multislab_of)?
    } else if is_counting {
        List::of(storage, &Vec::from_iter((0..children.len()).map(|slab| counters.get(slab))))?
    } else {
        List::default()
    };
    Ok(())
}

/// Reads and frees `stored`, which has a value for each of the `slabs` or is empty.
fn load_counters<M: Mode>(storage: &Storage, stored: List, slabs: usize, counters: &mut Counters<M>) -> Result<()> {
    counters.reset(slabs);
    for (slab, value) in stored.take(storage)?.into_iter().enumerate() {
        counters.preset(slab..slab + 1, value);
    }
    counters.open();
    Ok(())
}

/// Folds each long segment into the counters of its multislab, and each slab's counter into its queries.
fn count_stabbings<M: Mode>(routes: &Routes<M>, counters: &mut Counters<M>, queries: &mut [QueryOf<M>]) {
    let Routes { long, multislabs, query_slabs } = routes;
    let locate = |first: usize, group: &mut Group| {
        for (range, multislab) in group.iter_mut().zip(&multislabs[first..]) {
            *range = multislab.slabs();
        }
    };
    sweep(counters, long, locate, queries, |time_rank| query_slabs[time_rank] as usize);
}
