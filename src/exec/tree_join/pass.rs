//! One batch of stabbing queries: which table gives the segments, and how rows become records.

use slabtree_storage::{Storage, Word};

use crate::exec::aggregate::AggregateCodec;
use crate::exec::answers::Answer;
use crate::exec::stage::{Morsel, Placement, StageScan, StagedTable, UnpackedMorsel};
use crate::tree::{Fold, Mode, Query, QueryOf, Segment, SegmentOf, cast};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PassKind {
    /// Intervals are stabbed by points, or by the starts of ranges.
    Stab,
    /// Ranges, less their first point, are stabbed by the starts of intervals.
    Inverse,
    /// A range meets an interval that ends after its start and starts before its end. With the
    /// second of these as time, that is one stabbing query, over whose matches a node can fold.
    Overlap,
}

#[derive(Clone, Copy)]
pub(super) struct PassInput<'a> {
    pub table: &'a StagedTable,
    pub placement: Placement,
}

#[derive(Clone, Copy)]
pub(super) struct Pass<'a> {
    pub kind: PassKind,
    pub codec: AggregateCodec,
    pub segments: PassInput<'a>,
    pub queries: PassInput<'a>,
    /// The tables are not needed afterwards.
    pub is_last: bool,
    /// Its matches are those of the job's statistics.
    pub is_counted: bool,
}

impl Pass<'_> {
    pub fn scan(&self, input: PassInput<'_>, storage: &Storage) -> StageScan {
        if self.is_last { input.table.drain(storage) } else { input.table.scan(storage) }
    }

    /// Whether rows have lifetimes and times.
    pub fn is_timed(&self) -> bool {
        self.segments.placement.times.is_some()
    }

    /// Whether the end of each lifetime is one more segment, with the weight negated.
    pub fn takes_sums_back<M: Mode>(&self) -> bool {
        M::FOLD == Fold::Sum && !M::EXPIRES && self.is_timed()
    }

    /// About how many segments it has.
    pub fn segment_count<M: Mode>(&self) -> u64 {
        self.segments.table.rows * if self.takes_sums_back::<M>() { 2 } else { 1 }
    }

    /// Fills `answers` from what the tree `found`, and says how many matches they stand for.
    pub fn answers<Id: Word, V: Word>(&self, found: &[(Id, V)], answers: &mut Vec<Answer>) -> u64 {
        let matches = self.codec.answers(found, answers);
        if self.kind == PassKind::Inverse {
            answers
                .iter_mut()
                .for_each(|answer| *answer = Answer { query: answer.value as u64, value: answer.query.into() });
        }
        if self.is_counted { matches } else { 0 }
    }
}

/// Turns the piece in `morsel` into records.
pub(super) struct RecordMaker<'a, M: Mode> {
    pass: Pass<'a>,
    pub morsel: Morsel,
    block: UnpackedMorsel<M::X, M::T>,
    values: Vec<M::Value>,
    /// The length of the longest range. All queries are made before the first segment, which then
    /// need not reach further back than this.
    pub reach: M::X,
}

impl<'a, M: Mode> RecordMaker<'a, M> {
    pub fn new(pass: Pass<'a>, reach: M::X) -> Self {
        Self { pass, morsel: Morsel::default(), block: UnpackedMorsel::default(), values: Vec::new(), reach }
    }

    /// The rows of the last piece.
    pub fn rows(&self) -> u64 {
        self.block.live.len() as u64
    }

    pub fn queries(&mut self, out: &mut Vec<QueryOf<M>>) {
        let block = &mut self.block;
        block.unpack(&self.morsel, &self.pass.queries.placement);
        if self.pass.kind == PassKind::Overlap {
            for (((time, &lo), &hi), &live) in block.from.iter_mut().zip(&block.lo).zip(&block.hi).zip(&block.live) {
                *time = cast(hi);
                self.reach = self.reach.max(if live { hi.minus(lo) } else { M::X::MIN });
            }
        }
        out.clear();
        out.extend(block.lo.iter().zip(&block.from).enumerate().map(|(row, (&at, &time))| Query {
            at,
            time,
            id: cast(block.first_row + row as u64),
            total: if M::LASTING { cast(block.last[row]) } else { M::Total::MIN },
        }));
        keep_live(out, &block.live);
    }

    pub fn segments(&mut self, out: &mut Vec<SegmentOf<M>>) {
        let Pass { kind, codec, segments: PassInput { placement, .. }, .. } = &self.pass;
        let block = &mut self.block;
        block.unpack(&self.morsel, placement);
        codec.values(block, placement, &mut self.values);
        match kind {
            PassKind::Stab => {}
            PassKind::Inverse => {
                for ((lo, hi), live) in block.lo.iter_mut().zip(&block.hi).zip(&mut block.live) {
                    (*live, *lo) = (*live && *lo < *hi, lo.plus(M::X::ONE));
                }
            }
            PassKind::Overlap => {
                for (lo, from) in block.lo.iter_mut().zip(&mut block.from) {
                    (*from, *lo) = (cast(*lo), lo.minus(self.reach.min(*lo)));
                }
            }
        }
        let ends = block.lo.iter().zip(&block.hi);
        let times = block.from.iter().zip(&block.last);
        let rows = ends.zip(times).zip(&self.values);
        out.clear();
        out.extend(rows.clone().map(|(((&lo, &hi), (&from, &last)), &value)| Segment {
            lo,
            hi,
            from,
            last: cast(last),
            value,
        }));
        keep_live(out, &block.live);

        if let Some(times) = placement.times.filter(|_| self.pass.takes_sums_back::<M>()) {
            let forever = M::T::from_wide(times.top);
            for ((((&lo, &hi), (_, &last)), &value), &live) in rows.zip(&block.live) {
                if live && last < forever {
                    let from = last.plus(M::T::ONE);
                    let value = M::Value::MIN.minus(value);
                    out.push(Segment { lo, hi, from, last: M::Last::MIN, value });
                }
            }
        }
    }
}

fn keep_live<R: Copy>(records: &mut Vec<R>, live: &[bool]) {
    if live.iter().fold(true, |all, live| all & live) {
        return;
    }
    let mut kept = 0;
    for (row, &live) in live.iter().enumerate() {
        records[kept] = records[row];
        kept += usize::from(live);
    }
    records.truncate(kept);
}
