//! How a pass is divided into parts of the line, and its memory among the trees of those.
//!
//! Usually there is a part for each thread. But if the records exceed memory and their segments are short, there is one
//! for each memory-load. Dealing the records out is then their only way through scratch: it takes the place of the
//! sort's runs and of the buffers of the root's children, which each tree keeps in a pool of its own.

use slabtree_storage::Wide;

use super::bounds::PartitionBounds;
use super::pass::Pass;
use super::sample::Sample;
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::tree::{Mode, QueryOf, SegmentOf, TreeShape};

/// The copies of long segments may add this share of the work: to keep threads busy, and to spare a pass.
const COPIES_FOR_THREADS: f64 = 1.0;
const COPIES_FOR_LOADS: f64 = 0.25;

pub(super) struct Division {
    pub bounds: PartitionBounds<Wide>,
    pub workers: usize,
    pub shape: TreeShape,
    /// The bytes of each thread's pool, if the parts are memory-loads.
    pub pool: Option<usize>,
}

impl Division {
    pub fn new<M: Mode>(context: &Context, pass: Pass<'_>) -> Result<Self> {
        let storage = &context.storage.charging(phase::TIME_SORT);
        let workers = context.workers(pass.segments.table.rows + pass.queries.table.rows);
        if let Some(division) = Self::into_loads::<M>(context, pass, workers)? {
            return Ok(division);
        }
        let sample = (workers > 1).then(|| Sample::new(storage, pass, 1)).transpose()?;
        let bounds = sample.and_then(|sample| PartitionBounds::new(&sample, (2..=workers).rev(), COPIES_FOR_THREADS));
        let bounds = bounds.map_or_else(|| PartitionBounds::at([]), |(bounds, _)| bounds);
        let workers = bounds.parts();
        let shape = TreeShape::new(storage, context.memory.for_tree(workers), context.leaves);
        Ok(Self { bounds, workers, shape, pool: None })
    }

    fn into_loads<M: Mode>(context: &Context, pass: Pass<'_>, workers: usize) -> Result<Option<Self>> {
        let storage = &context.storage.charging(phase::TIME_SORT);
        let bytes = pass.segment_count::<M>() * size_of::<SegmentOf<M>>() as u64
            + pass.queries.table.rows * size_of::<QueryOf<M>>() as u64;
        let pool = context.memory.for_tree(workers) / 2;
        let mut shape = TreeShape::new(storage, pool, context.leaves);
        // The last blocks of the leaves' buffers are partly empty, and a part may be larger than its sample says.
        let load = pool.saturating_sub(shape.overhead()) / 8 * 7;
        let loads = bytes.div_ceil(load.max(1) as u64).next_multiple_of(workers as u64);
        // While segments are dealt out, each thread fills two blocks for each part.
        let most_loads = context.memory.for_sort() / (2 * workers * storage.block());
        let has_room = loads <= most_loads as u64 && pool >= 3 * shape.overhead();
        if context.is_model || bytes <= storage.memory() as u64 || !has_room {
            return Ok(None);
        }
        let loads = loads as usize;
        let bounds = PartitionBounds::new(&Sample::new(storage, pass, loads)?, [loads].into_iter(), COPIES_FOR_LOADS);
        // Many equal coordinates make fewer parts, which are then too large.
        let Some((bounds, added)) = bounds.filter(|(bounds, _)| bounds.parts() > loads / 4 * 3) else {
            return Ok(None);
        };
        // Leaves cut segments as parts do.
        shape.most_small_leaves = (COPIES_FOR_LOADS / added) as u64;
        Ok(Some(Self { bounds, workers, shape, pool: Some(pool) }))
    }
}
