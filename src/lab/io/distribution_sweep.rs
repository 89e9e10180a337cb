//! Distribution sweeping, as for batched range searching: queries are points, and segments are rectangles.
//!
//! The positions are cut into Θ(m) slabs, and time is swept. A point joins the list of its slab. A rectangle, at its
//! last moment, reads the list of each slab that it spans from the end back to its first moment. Its fringes go into
//! their slabs, which are swept in the same way until the points of one fit in memory.
//!
//! Positions are turned into ranks among the points in RAM, at no cost. That stands for a sample of the slabs' borders.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use slabtree_storage::sort::{Keyed, Merge};
use slabtree_storage::{Storage, Writer};

use super::paged::Paged;
use super::plane_sweep::{along_sparser_axis, sorted};
use crate::error::Result;
use crate::lab::dataset::{Dataset, Query, Segment, Sink};

const POINT_WORDS: usize = size_of::<Query>() / 4;

/// It holds the points of the ranks `start..end`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Rectangle {
    start: u32,
    end: u32,
    from: u32,
    last: u32,
    row: u32,
}

impl Keyed for Rectangle {
    type Key = u32;

    fn key(&self) -> u32 {
        self.last
    }
}

/// Gives the next point of a slab in time order.
type Points<'a> = &'a mut dyn FnMut(&mut Paged) -> Result<Option<Query>>;

struct Sweep<'a> {
    storage: &'a Storage,
    /// The lists of points. It has half of M, in which the last two blocks of every list fit.
    cache: Paged,
    /// The first address that is not in use.
    end: usize,
    fan_out: u32,
    each: Sink<'a>,
}

struct Slab {
    ranks: Range<u32>,
    /// Where the points that have come so far lie, and the time of the last.
    list: Range<usize>,
    latest: Option<u32>,
    fringes: Writer,
}

fn point_at(cache: &mut Paged, address: usize) -> Result<Query> {
    cache.words::<POINT_WORDS>(address).map(bytemuck::cast)
}

impl Sweep<'_> {
    /// Finds the matches of the points of `ranks`, and gives the number of levels that this took.
    fn sweep(&mut self, ranks: Range<u32>, mut rectangles: Merge<Rectangle>, points: Points<'_>) -> Result<u32> {
        let memory_load = (self.storage.memory() / 2 / size_of::<Query>()) as u32;
        if ranks.end - ranks.start <= memory_load {
            return self.finish_in_memory(ranks, rectangles, points).map(|()| 0);
        }
        let width = (ranks.end - ranks.start).div_ceil(self.fan_out).max(memory_load);
        let slab_of = |rank: u32| ((rank.clamp(ranks.start, ranks.end - 1) - ranks.start) / width) as usize;
        let mut slabs = Vec::new();
        for start in ranks.clone().step_by(width as usize) {
            let ranks = start..ranks.end.min(start + width);
            slabs.push(Slab { ranks, list: self.end..self.end, latest: None, fringes: Writer::new(self.storage) });
            self.end += width as usize * POINT_WORDS;
        }

        let mut next = points(&mut self.cache)?;
        loop {
            let rectangle = rectangles.pull()?;
            while let Some(point) = next.filter(|point| rectangle.is_none_or(|rectangle| point.key() <= rectangle.last))
            {
                let slab = &mut slabs[slab_of(point.at)];
                self.cache.write(slab.list.end, &bytemuck::cast::<_, [u32; POINT_WORDS]>(point))?;
                slab.list.end += POINT_WORDS;
                slab.latest = Some(point.time);
                next = points(&mut self.cache)?;
            }
            let Some(rectangle @ Rectangle { start, end, from, row, .. }) = rectangle else { break };
            for slab in &mut slabs[slab_of(start)..=slab_of(start.max(end.saturating_sub(1)))] {
                if start > slab.ranks.start || end < slab.ranks.end {
                    slab.fringes.push(&rectangle)?;
                } else if slab.latest >= Some(from) {
                    for address in slab.list.clone().step_by(POINT_WORDS).rev() {
                        let point = point_at(&mut self.cache, address)?;
                        if point.key() < from {
                            break;
                        }
                        (self.each)(point.id, row)?;
                    }
                }
            }
        }
        drop(rectangles);

        // All lists are closed first, to give their blocks of memory to the next level.
        let closed = slabs.into_iter().map(|slab| Ok((slab.ranks, slab.list, slab.fringes.finish()?)));
        let mut height = 0;
        for (ranks, list, fringes) in closed.collect::<Result<Vec<_>>>()? {
            let mut addresses = list.step_by(POINT_WORDS);
            let points = &mut |cache: &mut Paged| addresses.next().map(|address| point_at(cache, address)).transpose();
            height = self.sweep(ranks, Merge::of(self.storage, fringes)?, points)?.max(height);
        }
        Ok(height + 1)
    }

    fn finish_in_memory(
        &mut self,
        ranks: Range<u32>,
        mut rectangles: Merge<Rectangle>,
        points: Points<'_>,
    ) -> Result<()> {
        let by_time = std::iter::from_fn(|| points(&mut self.cache).transpose()).collect::<Result<Vec<_>>>()?;
        let mut by_rank = by_time.clone();
        by_rank.sort_unstable_by_key(|point| point.at);
        while let Some(Rectangle { start, end, from, last, row }) = rectangles.pull()? {
            let [first, after] = [start, end].map(|rank| (rank.clamp(ranks.start, ranks.end) - ranks.start) as usize);
            let alive = by_time.partition_point(|point| point.key() < from)
                ..by_time.partition_point(|point| point.key() <= last);
            let candidates = std::cmp::min_by_key(&by_rank[first..after], &by_time[alive], |points| points.len());
            for &Query { at, time, id, .. } in candidates {
                if (start..end).contains(&at) && (from..=last).contains(&time) {
                    (self.each)(id, row)?;
                }
            }
        }
        Ok(())
    }
}

/// Calls `each` with the query and the interval of every match, and gives the number of levels.
pub fn run(storage: &Storage, fan_out: usize, dataset: &Dataset, each: Sink<'_>) -> Result<u32> {
    let (segments, queries) = along_sparser_axis(dataset);
    let queries = Vec::from_iter(queries);
    let mut order = Vec::from_iter(queries.iter().map(|query| (query.at, query.id)));
    order.sort_unstable();
    let rank = |key: (u32, u32)| order.partition_point(|&other| other < key) as u32;
    let rectangles = segments.map(|Segment { lo, hi, from, last, value }| Rectangle {
        start: rank((lo, 0)),
        end: rank((hi + 1, 0)),
        from,
        last,
        row: value,
    });
    let rectangles = sorted(storage, rectangles)?;
    let mut points = sorted(storage, queries.iter().map(|&query| Query { at: rank((query.at, query.id)), ..query }))?;
    let mut sweep =
        Sweep { storage, cache: Paged::new(storage, storage.memory() / 2), end: 0, fan_out: fan_out as u32, each };
    sweep.sweep(0..order.len() as u32, rectangles, &mut |_| Ok(points.pull()?))
}
