//! Answers a question: chooses the narrowest records that will do, and runs a tree on each part.

use std::sync::Mutex;

use slabtree_storage::{Storage, Unit, Wide, Word};

use super::division::Division;
use super::in_memory;
use super::partition::{self, Partition};
use super::pass::{Pass, PassInput, PassKind};
use super::sample::Sample;
use super::staged_join::StagedJoin;
use crate::Engine;
use crate::error::{Error, Result};
use crate::exec::answers::AnswerTarget;
use crate::exec::context::{Context, phase};
use crate::exec::stage::{JoinInputs, Predicate};
use crate::pipeline::lock;
use crate::tree::{
    AnswerOf, Buffer, BufferedTree, Fold, Greatest, Lasting, Listing, Mode, QueryOf, SegmentOf, Summing, TreeShape,
};

/// The memory that each thread leaves to its part of the target.
pub(crate) fn spare_memory(context: &Context, inputs: &JoinInputs) -> usize {
    context.memory.for_merge() / context.workers(inputs.rows())
}

/// Sends every answer for the aggregate at `place` among those of `join` to `target`. The first one's matches
/// are counted, and the last frees the tables.
pub(crate) fn solve(context: &Context, join: &StagedJoin, place: usize, mut target: AnswerTarget<'_>) -> Result<()> {
    let StagedJoin { inputs, codecs, keeps_tables, .. } = join;
    let placements = inputs.placements();
    let segments = PassInput { table: &inputs.intervals, placement: placements.intervals };
    let queries = PassInput { table: &inputs.queries, placement: placements.queries };
    let codec = codecs[place];
    let is_last = place + 1 == codecs.len() && !keeps_tables;
    let pass = Pass { kind: PassKind::Stab, codec, segments, queries, is_last, is_counted: place == 0 };
    let passes = match (inputs.predicate, codec.fold()) {
        (Predicate::Rectangles, _) if context.engine != Engine::External => {
            return Err(Error::Usage("only the external engine matches ranges that have lifetimes".into()));
        }
        (Predicate::Rectangles, Fold::Sum | Fold::Max) => unreachable!("totals of rectangles are made from their list"),
        (Predicate::Ranges | Predicate::RangesOverPoints | Predicate::Rectangles, Fold::List) => {
            vec![
                Pass { is_last: false, ..pass },
                Pass { kind: PassKind::Inverse, segments: queries, queries: segments, ..pass },
            ]
        }
        (Predicate::Ranges | Predicate::RangesOverPoints, _) => vec![Pass { kind: PassKind::Overlap, ..pass }],
        _ => vec![pass],
    };
    passes.into_iter().try_for_each(|pass| choose(context, pass)?(context, pass, &mut target))
}

type TreeRun = fn(&Context, Pass<'_>, &mut AnswerTarget<'_>) -> Result<()>;

fn choose(context: &Context, pass: Pass<'_>) -> Result<TreeRun> {
    let placement = pass.segments.placement;
    let bits = placement.line.end().max(placement.times.map_or(Wide::MIN, |times| times.top)).bit_length();
    if context.engine != Engine::External {
        return Ok(if bits <= 64 { in_memory::run::<u64> } else { in_memory::run::<Wide> });
    }
    let id_bits = pass.segments.table.rows.max(pass.queries.table.rows).bit_length();
    let fold = pass.codec.fold();
    let has_time = pass.is_timed() || pass.kind == PassKind::Overlap;
    let sum_bits = if fold == Fold::Sum { pass.codec.sum_bits() } else { 0 };
    macro_rules! by_time {
        ($mode:ident, $x:ty $(, $rest:ty)*) => {
            if has_time { run::<$mode<$x, $x $(, $rest)*>> } else { run::<$mode<$x, Unit $(, $rest)*>> }
        };
    }
    let do_queries_last = pass.is_timed() && pass.queries.placement.closed.is_some();
    // Where few segments meet, it pays that each is one record with its lifetime, and not two for the counters.
    let is_sparse_sum = (fold == Fold::Sum && pass.is_timed() && bits <= 64 && id_bits.max(sum_bits) <= 32)
        && Sample::new(&context.storage.charging(phase::TIME_SORT), pass, 1)?.seems_sparse(context.memory.steps);
    Ok(match (fold, bits) {
        (Fold::List, ..=64) if do_queries_last => run::<Lasting<u64>>,
        (Fold::List, _) if do_queries_last => run::<Lasting<Wide>>,
        (Fold::List, _) if bits.max(id_bits) <= 32 => by_time!(Listing, u32, u32),
        (Fold::List, ..=64) if id_bits <= 32 => by_time!(Listing, u64, u32),
        (Fold::List, _) => by_time!(Listing, Wide, u64),
        (Fold::Sum, ..=32) if is_sparse_sum => run::<Summing<u32, u32, u32, u32, u32>>,
        (Fold::Sum, _) if is_sparse_sum => run::<Summing<u64, u64, u64, u32, u32>>,
        (Fold::Sum, _) if bits.max(id_bits).max(sum_bits) <= 32 => by_time!(Summing, u32, Unit, u32, u32),
        (Fold::Sum, ..=64) if id_bits.max(sum_bits) <= 32 => by_time!(Summing, u64, Unit, u32, u32),
        (Fold::Sum, ..=64) => by_time!(Summing, u64, Unit, u64, u128),
        (Fold::Sum, _) => by_time!(Summing, Wide, Unit, u64, u128),
        (Fold::Max, ..=64) if pass.is_timed() => run::<Greatest<u64, u64, u64>>,
        (Fold::Max, _) if pass.is_timed() => run::<Greatest<Wide, Wide, Wide>>,
        (Fold::Max, ..=64) => by_time!(Greatest, u64, Unit),
        (Fold::Max, _) => by_time!(Greatest, Wide, Unit),
    })
}

fn run<M: Mode>(context: &Context, pass: Pass<'_>, target: &mut AnswerTarget<'_>) -> Result<()> {
    let sorting = context.enter(phase::TIME_SORT, pass.segments.table.rows + pass.queries.table.rows);
    let division = Division::new::<M>(context, pass)?;
    let parts = Mutex::new(partition::sort::<M>(context, pass, &division)?);
    let Division { workers, shape, pool, .. } = division;
    context.enter(phase::TREE, 0);
    target.collect(context, workers, &|sink| {
        let _reservation = sorting.reserve(pool.unwrap_or(0))?;
        let storage = pool.map_or_else(|| sorting.clone(), |bytes| sorting.with_pool(bytes));
        let mut answers = Vec::new();
        for mut part in std::iter::from_fn(|| lock(&parts).pop()) {
            if pool.is_some() {
                storage.clear_pool();
                part = part.load::<M>(&sorting, &storage, shape.memory)?;
            }
            run_tree::<M>(context, &storage, part, shape, &mut |found| {
                context.add_matches(pass.answers(found, &mut answers));
                sink(&answers)
            })?;
        }
        Ok(())
    })
}

/// All the part's records are one long buffer of the root, which is emptied once.
fn run_tree<M: Mode>(
    context: &Context,
    storage: &Storage,
    mut part: Partition,
    shape: TreeShape,
    sink: &mut dyn FnMut(&[AnswerOf<M>]) -> Result<()>,
) -> Result<()> {
    let [sorting, storage @ ..] =
        [phase::TIME_SORT, phase::ENDPOINT_SORT, phase::TREE].map(|phase| storage.charging(phase));
    let endpoints = part.endpoints.merge(&storage[0], shape.memory, shape.memory / 2)?;
    let mut tree: BufferedTree<M> = BufferedTree::build(
        storage.each_ref(),
        shape,
        M::X::from_wide(*part.span.start())..=M::X::from_wide(*part.span.end()),
        endpoints,
        part.segment_count,
        context.meter.clone(),
    )?;

    // The last merges feed the root, and share three eighths of its memory by their numbers of runs.
    let segment_runs = part.segments.count() + 1;
    let query_runs = part.queries.count() + 1;
    let [for_segments, for_queries] =
        [segment_runs, query_runs].map(|runs| shape.memory / 8 * 3 / (segment_runs + query_runs) * runs);
    part.segments.merge_down::<SegmentOf<M>>(&sorting, shape.memory, for_segments)?;
    part.queries.merge_down::<QueryOf<M>>(&sorting, shape.memory, for_queries)?;
    let held = (part.segments.count() + part.queries.count()) * context.storage.block();
    let buffer = Buffer::<M> {
        segments: part.segments.merge(&sorting, shape.memory, for_segments)?,
        queries: part.queries.merge(&sorting, shape.memory, for_queries)?,
    };

    context.meter.expect(buffer.queries.remaining() * u64::from(tree.height() + 1));
    let outcome = tree.empty_root(buffer, held, true, sink);
    context.note_tree(shape, tree.height());
    outcome
}
