//! A rough outline of an indexed table, by which parts of the other can be passed over unread.

use slabtree_storage::Storage;

use crate::columns::ParsedChunk;
use crate::cores::index::{NONE, Ranges, Segments};
use crate::exec::stage::{ChunkColumns, IndexGrids, PackedChunk, PlacedRows, RowShape};

/// Of more rows than this only the extent is kept: sorting them would cost more than it is likely to save.
const MOST_RANGES: usize = 1 << 14;

/// Disjoint closed ranges, ascending, that hold all live rows on one axis, whatever their keys.
struct CoarseUnion(Vec<[u64; 2]>);

impl CoarseUnion {
    fn of(groups: &[u32], ranges: Ranges<'_>) -> Self {
        let ends = ranges.lo.iter().zip(ranges.hi.unwrap_or(ranges.lo));
        let live = ends.zip(groups).filter(|(_, group)| **group != NONE).map(|((&lo, &hi), _)| [lo, hi]);
        if groups.len() > MOST_RANGES {
            return Self(live.reduce(|all, [lo, hi]| [all[0].min(lo), all[1].max(hi)]).into_iter().collect());
        }
        let mut union: Vec<_> = live.collect();
        union.sort_unstable();
        union.dedup_by(|next, kept| {
            let overlaps = next[0] <= kept[1];
            if overlaps {
                kept[1] = kept[1].max(next[1]);
            }
            overlaps
        });
        Self(union)
    }

    /// Whether it shares a point with the first of `ranges`.
    fn meets(&self, ranges: Ranges<'_>) -> bool {
        let next = self.0.partition_point(|&[_, hi]| hi < ranges.lo[0]);
        self.0.get(next).is_some_and(|&[lo, _]| lo <= ranges.hi.unwrap_or(ranges.lo)[0])
    }
}

pub(super) struct Envelope {
    positions: CoarseUnion,
    times: Option<CoarseUnion>,
}

impl Envelope {
    pub fn of(rows: Segments<'_>) -> Self {
        Self {
            positions: CoarseUnion::of(rows.groups, rows.positions),
            times: rows.times.map(|times| CoarseUnion::of(rows.groups, times)),
        }
    }

    /// What a [`Scan::filter`](crate::columns::Scan::filter) says.
    pub fn may_meet(&self, storage: &Storage, grids: &IndexGrids, bounds: &mut ParsedChunk) -> bool {
        let packed = PackedChunk::pack(storage, ChunkColumns::of(bounds), &[]);
        let mut placed = PlacedRows::default();
        placed.place(&packed.morsels[0], grids, RowShape::BOUNDS);
        let bounds = placed.segments();
        // Bounds that are missing or infinite rule nothing out.
        bounds.groups[0] == NONE
            || (self.positions.meets(bounds.positions)
                && self.times.as_ref().zip(bounds.times).is_none_or(|(union, times)| union.meets(times)))
    }
}
