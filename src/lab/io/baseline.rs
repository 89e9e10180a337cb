//! The two designs that the buffered tree is measured against. Both are segment trees in paged
//! memory that carry out each operation at once, and they differ only in their [`BaselineShape`].
//!
//! A node has a list for each multislab but the whole of it, which its parent takes care of. With
//! two slabs that is a list for each child: the classic binary tree.

use std::ops::Range;

use slabtree_storage::Storage;

use super::lists::{HEAD_WORDS, PagedLists};
use super::paged::Paged;
use crate::error::Result;
use crate::lab::dataset::{Dataset, FedOperation, TrialQuery, TrialSegment};

/// In a node an entry is an expiry and a row number. In a leaf it has the segment's ends too.
const NODE_ENTRY: usize = 2;
const LEAF_ENTRY: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct BaselineShape {
    pub fan_out: usize,
    /// Distinct endpoints in a leaf. With one, no segment ends inside a leaf, and it needs no list.
    pub leaf_endpoints: usize,
}

impl BaselineShape {
    pub const BINARY: Self = Self { fan_out: 2, leaf_endpoints: 1 };

    /// The borders between its slabs, and then the heads of its lists.
    fn node_words(self) -> usize {
        self.fan_out - 1 + (self.fan_out * (self.fan_out + 1) / 2 - 1) * HEAD_WORDS
    }

    /// Where the head of a multislab's list lies in a node. The whole node would come last.
    fn head(self, first: usize, last: usize) -> usize {
        let later = self.fan_out - 1 - first;
        self.fan_out - 1 + (later * (later + 1) / 2 + last - first) * HEAD_WORDS
    }
}

/// Nodes lie level by level, and the children of node i are those from `i * fan_out` on.
struct BaselineTree {
    shape: BaselineShape,
    lists: PagedLists,
    /// The address of each level of nodes from the root down, and then of the leaves' heads.
    levels: Vec<usize>,
    /// Those of the node that was visited last.
    borders: Vec<u32>,
}

impl BaselineTree {
    fn build(storage: &Storage, shape: BaselineShape, dataset: &Dataset) -> Result<Self> {
        // Every `leaf_endpoints`-th distinct endpoint starts a leaf.
        let mut ends: Vec<_> =
            dataset.segments.iter().flat_map(|segment| [segment.start, segment.end]).chain([0]).collect();
        ends.sort_unstable();
        ends.dedup();
        let lows: Vec<_> = ends.into_iter().step_by(shape.leaf_endpoints).collect();
        let mut leaves_per_slab = 1;
        while leaves_per_slab * shape.fan_out < lows.len() {
            leaves_per_slab *= shape.fan_out;
        }

        // Write the borders of each level from the root down. Heads start as zeros: empty lists.
        let mut memory = Paged::new(storage);
        let mut levels = Vec::new();
        let mut address = 0;
        while leaves_per_slab > 0 {
            levels.push(address);
            for node in lows.chunks(leaves_per_slab * shape.fan_out) {
                let border = |slab| node.get(slab * leaves_per_slab).copied().unwrap_or(u32::MAX);
                memory.write(address, &Vec::from_iter((1..shape.fan_out).map(border)))?;
                address += shape.node_words();
            }
            leaves_per_slab /= shape.fan_out;
        }
        levels.push(address);
        let lists = PagedLists::new(memory, address + lows.len() * HEAD_WORDS);
        Ok(Self { shape, lists, levels, borders: vec![0; shape.fan_out - 1] })
    }

    fn height(&self) -> usize {
        self.levels.len() - 1
    }

    /// Reads the borders of a node, and gives its address.
    fn visit(&mut self, level: usize, node: usize) -> Result<usize> {
        let address = self.levels[level] + node * self.shape.node_words();
        self.lists.memory.read(address, &mut self.borders).map(|()| address)
    }

    fn slab_of(&self, at: u32) -> usize {
        self.borders.partition_point(|&border| border <= at)
    }

    fn leaf_head(&self, leaf: usize) -> usize {
        self.levels[self.height()] + leaf * HEAD_WORDS
    }

    /// Stores a segment in the multislab that it spans in each node, and follows its fringes down.
    fn insert(&mut self, row: u32, TrialSegment { start, end, from, until }: TrialSegment) -> Result<()> {
        let mut pending: Vec<(usize, usize, Range<u32>)> = vec![(0, 0, 0..u32::MAX)];
        while let Some((level, node, span)) = pending.pop() {
            if level == self.height() {
                self.lists.push(self.leaf_head(node), &[until, row, start, end], from)?;
                continue;
            }
            let address = self.visit(level, node)?;
            let mut spanned = None;
            for slab in self.slab_of(start)..=self.slab_of(end - 1) {
                let low = slab.checked_sub(1).map_or(span.start, |before| self.borders[before]);
                let high = self.borders.get(slab).map_or(span.end, |&border| border);
                if start <= low && high <= end {
                    spanned = Some((spanned.map_or(slab, |(first, _)| first), slab));
                } else {
                    pending.push((level + 1, node * self.shape.fan_out + slab, low..high));
                }
            }
            if let Some((first, last)) = spanned {
                self.lists.push(address + self.shape.head(first, last), &[until, row], from)?;
            }
        }
        Ok(())
    }

    /// Goes down to the point's leaf, and scans each list on the way whose multislab holds the point.
    fn stab(&mut self, TrialQuery { at, time }: TrialQuery, mut each: impl FnMut(u32) -> Result<()>) -> Result<()> {
        let fan_out = self.shape.fan_out;
        let mut node = 0;
        for level in 0..self.height() {
            let address = self.visit(level, node)?;
            let slab = self.slab_of(at);
            for first in 0..=slab {
                for last in slab..fan_out - usize::from(first == 0) {
                    let head = address + self.shape.head(first, last);
                    self.lists.scan(head, NODE_ENTRY, time)?.try_for_each(|entry| each(entry[1]))?;
                }
            }
            node = node * fan_out + slab;
        }
        if self.shape.leaf_endpoints > 1 {
            let entries = self.lists.scan(self.leaf_head(node), LEAF_ENTRY, time)?;
            entries.filter(|entry| (entry[2]..entry[3]).contains(&at)).try_for_each(|entry| each(entry[1]))?;
        }
        Ok(())
    }
}

/// Calls `each` with the query and the interval of every match, and gives the tree's height. The
/// data set's rows and endpoints are sorted in RAM, at no cost.
pub fn run(
    storage: &Storage,
    shape: BaselineShape,
    dataset: &Dataset,
    mut each: impl FnMut(u32, u32) -> Result<()>,
) -> Result<u32> {
    let mut tree = BaselineTree::build(storage, shape, dataset)?;
    for operation in dataset.operations() {
        match operation {
            FedOperation::Insert(row) => tree.insert(row, dataset.segments[row as usize])?,
            FedOperation::Query(row) => tree.stab(dataset.points[row as usize], |interval| each(row, interval))?,
        }
    }
    Ok(tree.height() as u32)
}

#[cfg(test)]
mod tests {
    use slabtree_storage::Settings;

    use super::*;
    use slabtree_workloads::{Shape, Workload};

    #[test]
    fn every_plan_equals_nested_loops() {
        let storage =
            Storage::new(Settings { memory: Some(64 * 512), block: Some(512), ..Settings::default() }).unwrap();
        for shape in [Shape::Flat, Shape::Timed, Shape::Mixed, Shape::Skewed] {
            for (rows, stretch) in [(1, 1), (2, 9), (37, u64::MAX), (600, 1), (600, 30)] {
                let dataset = Dataset::new(Workload { shape, rows, seed: rows }, stretch);
                let mut expected = Vec::new();
                for (query, point) in (0..).zip(&dataset.points) {
                    let holds = |s: &TrialSegment| {
                        (s.start..s.end).contains(&point.at) && (s.from..s.until).contains(&point.time)
                    };
                    expected
                        .extend((0..).zip(&dataset.segments).filter(|(_, s)| holds(s)).map(|(row, _)| (query, row)));
                }
                for (fan_out, leaf_endpoints) in [(2, 1), (3, 2), (5, 16)] {
                    let mut found = Vec::new();
                    run(&storage, BaselineShape { fan_out, leaf_endpoints }, &dataset, |query, interval| {
                        found.push((query, interval));
                        Ok(())
                    })
                    .unwrap();
                    found.sort_unstable();
                    assert_eq!(found, expected, "{shape:?}, {rows} rows, fan-out {fan_out}");
                }
            }
        }
    }
}
