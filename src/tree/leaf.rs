//! Emptying the buffer of a leaf, and splitting a leaf that has grown too large.

use std::ops::RangeInclusive;

use slabtree_storage::sort::Sorter;
use slabtree_storage::{List, Reader, Storage, Word, Writer};

use super::base_tree::{self, NodeLists};
use super::buffer::Buffer;
use super::buffered_tree::Emptying;
use super::multislab_lists::ListEntry;
use super::record::{Fold, Mode, SegmentOf, cast};
use super::shape::TreeShape;
use super::workspace::{AnswerWriter, Workspace};
use crate::error::Result;

/// Answers the queries in a leaf's buffer. Its list may be of any length: it is read once a chunk.
pub(super) fn empty<M: Mode>(
    job: Emptying<'_>,
    leaf: &mut NodeLists,
    work: &mut Workspace<M>,
    out: &mut AnswerWriter<M>,
) -> Result<()> {
    let Emptying { storage, capacity, is_last, meter } = job;
    let Workspace { reader, lists, query_index, .. } = work;
    // Segments that never expire will all be kept, so chunks might as well be long from the start.
    let expected = if M::EXPIRES { 0 } else { leaf.segments.bytes() };
    let mut buffer = Buffer::<M>::take(storage, &mut leaf.segments, &mut leaf.queries)?;
    lists.open(storage, leaf.stored)?;

    while let Some(chunk) = reader.next(&mut buffer, capacity.chunk::<M>(lists.weight(storage).max(expected)))? {
        if !chunk.queries.is_empty() {
            query_index.clear();
            if M::COUNTERS {
                query_index.start_counting(chunk.queries);
                lists.scan(storage, |_| true, chunk.clock, &mut |segments| {
                    query_index.count_earlier(segments);
                    Ok(())
                })?;
                query_index.finish_counting(chunk.segments, chunk.queries);
            } else {
                let mut probe = |segments: &[SegmentOf<M>]| query_index.probe(segments, chunk.queries, out);
                lists.scan(storage, |_| true, chunk.clock, &mut probe)?;
                probe(chunk.segments)?;
            }
        }
        if M::FOLD != Fold::List {
            for query in &*chunk.queries {
                let length = out.answers.len();
                let total = cast(query.total);
                out.answers.push((query.id, total));
                out.answers.truncate(length + usize::from(total != M::Value::MIN));
                out.flush_if_full()?;
            }
        }
        if chunk.more_queries || !is_last {
            lists.keep(storage, chunk.segments, chunk.clock, capacity.tails, &|_| [0, 0])?;
        }
        meter.advance(chunk.queries.len() as u64);
    }
    leaf.stored = if is_last { List::default() } else { lists.close(storage, &|_| [0, 0])? };
    Ok(())
}

/// Whether a leaf has several times the segments it was planned for. That happens when the sample
/// was unlucky, or when segments were inserted whose endpoints had not been given.
pub(super) fn is_overfull<M: Mode>(storage: &Storage, leaf: &NodeLists, shape: TreeShape) -> Result<bool> {
    let kept = Reader::new(storage, leaf.stored).pull::<ListEntry>()?.map_or(0, |entry| entry.list.bytes());
    Ok((kept + leaf.segments.bytes()) / size_of::<SegmentOf<M>>() as u64 > 4 * shape.leaf_segments::<M>())
}

/// Makes a leaf the root of a subtree over all endpoints of its segments, which go back into its
/// buffer. Gives the subtree's height.
pub(super) fn split<M: Mode>(
    storage: &Storage,
    leaf: &mut NodeLists,
    span: RangeInclusive<M::X>,
    shape: TreeShape,
) -> Result<u32> {
    let kept = std::mem::take(&mut leaf.stored).take::<ListEntry>(storage)?;
    let mut sorter = Sorter::new(storage, shape.memory / 2)?;
    let mut writer = Writer::new(storage);
    for list in kept.iter().map(|entry| entry.list).chain([leaf.segments]) {
        let mut reader = Reader::consume(storage, list);
        while let Some(segment) = reader.pull::<SegmentOf<M>>()? {
            base_tree::endpoints(segment.lo, segment.hi, &span).try_for_each(|endpoint| sorter.push(endpoint))?;
            writer.push(&segment)?;
        }
    }
    leaf.segments = writer.finish()?;
    let endpoints = sorter.finish(shape.memory / 2)?;
    let quota = shape.quota::<M>(endpoints.remaining(), endpoints.remaining());
    let (root, height) = base_tree::build(storage, *span.start(), endpoints, quota, shape.fan_out)?;
    leaf.children = root.lists.children;
    Ok(height)
}
