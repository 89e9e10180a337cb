//! The three indexes, and each way that they have to answer a batch.

use std::ops::{ControlFlow, Range};

use coitrees::{COITree, COITreeSortedQuerent, Interval, IntervalTree, SortedQuerent};
use slabtree::cores::StaticIndex;
use superintervals::IntervalMap;

use crate::workload::Queries;

/// How many queries are counted by one call, so that its result stays in the cache.
const COUNTED: usize = 1 << 14;

/// The columns of the table.
#[derive(Clone, Copy)]
pub enum Contestant {
    Batch,
    Single,
    Coitrees,
    Superintervals,
}

/// A way to answer all queries. It returns a checksum: the sum of the counts, or of the listed ids.
pub type Way<'a> = (Contestant, Box<dyn Fn() -> u64 + 'a>);

pub fn slabtree(segments: &[Range<i32>]) -> StaticIndex<i32> {
    StaticIndex::new(segments.iter().cloned()).expect("the segments are not empty")
}

pub fn coitrees(segments: &[Range<i32>]) -> COITree<u32, u32> {
    let intervals: Vec<_> = segments.iter().zip(0..).map(|(it, id)| Interval::new(it.start, it.end - 1, id)).collect();
    COITree::new(&intervals)
}

pub fn superintervals(segments: &[Range<i32>]) -> IntervalMap<u32> {
    let mut map = IntervalMap::new();
    map.reserve(segments.len());
    segments.iter().zip(0..).for_each(|(it, id)| map.add(it.start, it.end - 1, id));
    map.build();
    map
}

pub struct Indexes {
    pub ours: StaticIndex<i32>,
    pub tree: COITree<u32, u32>,
    pub map: IntervalMap<u32>,
}

impl Indexes {
    pub fn counting<'a>(&'a self, queries: &'a Queries) -> Vec<Way<'a>> {
        let Self { ours, tree, map } = self;
        let total = |counts: Result<Vec<usize>, _>| counts.into_iter().flatten().sum::<usize>() as u64;
        let batch = move || match queries.points.is_empty() {
            true => queries.ranges.chunks(COUNTED).map(|ranges| total(ours.count_batch(ranges))).sum(),
            false => queries.points.chunks(COUNTED).map(|points| total(ours.count_batch(points))).sum(),
        };
        let mut ways: Vec<Way<'a>> = vec![
            (Contestant::Batch, Box::new(batch)),
            singly(Contestant::Single, queries, |first, last| ours.count(first..=last).unwrap_or(0) as u64),
            singly(Contestant::Coitrees, queries, |first, last| tree.query_count(first, last) as u64),
            singly(Contestant::Superintervals, queries, |first, last| map.count(first, last) as u64),
            singly(Contestant::Superintervals, queries, |first, last| map.count_linear(first, last) as u64),
        ];
        ways.extend(self.sorted_querent(queries, |_| 1));
        ways
    }

    pub fn listing<'a>(&'a self, queries: &'a Queries) -> Vec<Way<'a>> {
        let Self { ours, tree, map } = self;
        let batch = move || {
            let mut sum = 0;
            let each = |_, id| add(&mut sum, id);
            match queries.points.is_empty() {
                true => drop(ours.overlap_batch(&queries.ranges, each)),
                false => drop(ours.stab_batch(&queries.points, each)),
            }
            sum
        };
        let into_vector = move || {
            let mut found = Vec::new();
            sum_over(queries, |first, last| {
                found.clear();
                map.search_values(first, last, &mut found);
                found.iter().copied().map(u64::from).sum()
            })
        };
        let mut ways: Vec<Way<'a>> = vec![
            (Contestant::Batch, Box::new(batch)),
            singly(Contestant::Single, queries, |first, last| {
                let mut sum = 0;
                let _ = ours.overlap(first..=last, |id| add(&mut sum, id));
                sum
            }),
            singly(Contestant::Coitrees, queries, |first, last| {
                let mut sum = 0;
                tree.query(first, last, |found| sum += u64::from(found.metadata.to_owned()));
                sum
            }),
            (Contestant::Superintervals, Box::new(into_vector)),
            singly(Contestant::Superintervals, queries, |first, last| {
                map.search_values_iter(first, last).copied().map(u64::from).sum()
            }),
        ];
        ways.extend(self.sorted_querent(queries, u64::from));
        ways
    }

    /// What coitrees offers for queries that are sorted, if they are.
    fn sorted_querent<'a>(&'a self, queries: &'a Queries, value: impl Fn(u32) -> u64 + 'a) -> Option<Way<'a>> {
        let way = move || {
            let mut querent = COITreeSortedQuerent::new(&self.tree);
            sum_over(queries, |first, last| {
                let mut sum = 0;
                querent.query(first, last, |found| sum += value(found.metadata.to_owned()));
                sum
            })
        };
        queries.ranges.is_sorted_by_key(|range| range.start).then(|| (Contestant::Coitrees, Box::new(way) as _))
    }
}

fn add(sum: &mut u64, id: usize) -> ControlFlow<()> {
    *sum += id as u64;
    ControlFlow::Continue(())
}

fn singly<'a>(contestant: Contestant, queries: &'a Queries, answer: impl Fn(i32, i32) -> u64 + 'a) -> Way<'a> {
    (contestant, Box::new(move || sum_over(queries, &answer)))
}

/// The rivals' intervals are closed.
fn sum_over(queries: &Queries, mut answer: impl FnMut(i32, i32) -> u64) -> u64 {
    queries.ranges.iter().map(|range| answer(range.start, range.end - 1)).sum()
}
