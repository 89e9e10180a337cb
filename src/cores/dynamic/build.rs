//! Making all trees of an arena at once from the sorted ends of their segments.
//!
//! A bulk load, a rebuild and a shrinking are all this. Each stage frees what the next does not need,
//! so the old nodes, the ends and the new nodes are never all in memory.

use std::mem::replace;

use super::balance::Balance;
use super::nodes::{Body, Link, NIL, Nodes};
use super::tree_arena::{CheckedSegments, TreeArena};
use crate::cores::annotation::Marks;
use crate::cores::cut::Cut;
use crate::cores::record::Record;
use crate::cores::starters::Starters;
use crate::cores::{Annotation, Error, Handle};

/// How many places ahead a pass asks for what it will need.
const AHEAD: usize = 8;

/// The start (side 0) or the end of a segment.
struct SegmentEnd<K> {
    /// Its place among the roots.
    tree: u32,
    at: K,
    tier: u8,
    segment: u32,
    side: u8,
}

impl<K: Copy> SegmentEnd<K> {
    fn of(tree: u32, segment: u32, cuts: [Cut<K>; 2]) -> [Self; 2] {
        [0, 1].map(|side| {
            let Cut { at, tier } = cuts[usize::from(side)];
            Self { tree, at, tier, segment, side }
        })
    }

    /// Ends with the same border share a node.
    fn border(&self) -> (u32, K, u8) {
        (self.tree, self.at, self.tier)
    }
}

#[derive(Clone, Copy, Default)]
struct TreeSize {
    nodes: u32,
    ends: u32,
}

impl<K: Ord + Copy, A: Annotation, B: Balance> TreeArena<K, A, B> {
    /// Whether a rebuild of `trees` trees is of use, and enough updates have passed to pay for it.
    #[inline]
    pub fn wants_rebuild(&self, trees: usize) -> bool {
        // An update adds O(log n) entries, so those that pay cannot break the bound of O(n log n).
        let n = self.segments.len();
        let allowance = 2 * (n + 1) * ((n + 2).ilog2() as usize + 2);
        let has_outgrown = self.nodes.marks.entries() > allowance && self.updates >= (n + trees) / 2;
        has_outgrown || (self.segments.is_sparse() && self.segments.extent() >= trees / 4)
    }

    /// Whether `count` new segments pay for a rebuild of `trees` trees that takes them in.
    pub fn wants_load(&self, count: usize, trees: usize) -> bool {
        count >= self.segments.len() + trees && self.segments.len() + count <= A::Marks::MOST_IN_BULK
    }

    /// Makes the trees afresh, each segment as high in its tree as it can go. `roots` must be all of them.
    #[cold]
    pub fn rebuild(&mut self, roots: &mut [u32]) {
        let ends = self.dismantle(roots, 0);
        self.build(roots, ends);
    }

    /// A rebuild that leaves no spare room.
    pub fn shrink_to_fit(&mut self, roots: &mut [u32]) {
        self.segments.compact();
        self.rebuild(roots);
        self.nodes.marks.shrink_to_fit();
    }

    /// A rebuild that adds `batch` to the tree of `roots[tree]`.
    pub fn load(
        &mut self,
        roots: &mut [u32],
        tree: usize,
        batch: CheckedSegments<K, A::Value>,
    ) -> Result<Vec<Handle>, Error> {
        self.segments.check_room(batch.len())?;
        let mut ends = self.dismantle(roots, batch.len());
        self.segments.reserve(batch.len())?;
        let mut handles = Vec::with_capacity(batch.len());
        for (span, value) in batch {
            let segment = self.segments.add(Record::new([NIL; 2], value))?;
            ends.extend(SegmentEnd::of(tree as u32, segment, Self::cuts_of(span)));
            handles.push(self.segments.handle(segment));
        }
        self.build(roots, ends);
        Ok(handles)
    }

    /// Drops all nodes and marks, and returns the ends of the segments, with room for `more` segments.
    fn dismantle(&mut self, roots: &[u32], more: usize) -> Vec<SegmentEnd<K>> {
        // A segment knows only its borders, so with several trees each node is told the place of its root.
        let mut tree_of = Vec::new();
        if roots.len() > 1 {
            tree_of.resize(self.nodes.links.len(), 0);
            for (tree, &root) in (0..).zip(roots) {
                self.nodes.walk_backwards(root, &mut |node, _| tree_of[node as usize] = tree);
            }
        }
        let Nodes { links, bodies, marks, .. } = replace(&mut self.nodes, Nodes::new());
        drop(marks);
        let tiers: Vec<u8> = bodies.iter().map(Body::tier).collect();
        drop(bodies);
        // No mark or chain is left that names a segment, so the segments may be renumbered.
        if self.segments.is_sparse() {
            self.segments.compact();
        }

        let mut ends = Vec::with_capacity(2 * (self.segments.len() + more));
        for segment in self.segments.indices() {
            let borders = self.segments[segment].place.map(|border| border as usize);
            let cuts = borders.map(|border| Cut::new(links[border].at, tiers[border]));
            ends.extend(SegmentEnd::of(tree_of.get(borders[0]).copied().unwrap_or(0), segment, cuts));
        }
        ends
    }

    fn build(&mut self, roots: &mut [u32], mut ends: Vec<SegmentEnd<K>>) {
        ends.sort_unstable_by_key(SegmentEnd::border);
        let sorted: Vec<u32> = ends.iter().map(|end| 2 * end.segment + u32::from(end.side)).collect();
        let sizes = self.make_nodes(ends, roots.len());

        let mut first = NIL + 1;
        let mut rest = sorted.as_slice();
        for (root, size) in roots.iter_mut().zip(sizes) {
            *root = self.balance.shape(&mut self.nodes, first..first + size.nodes);
            let (own, later) = rest.split_at(size.ends as usize);
            self.fill(*root, own);
            first += size.nodes;
            rest = later;
        }
        drop(sorted);
        self.lay_out_if_large(roots);
        self.paths = Default::default();
        self.updates = 0;
    }

    /// Puts segments into a tree that has their borders. An end is twice its segment plus its side.
    /// They come in the order of the line, so the way down to one is mostly that to the one before.
    fn fill(&mut self, root: u32, ends: &[u32]) {
        let Self { nodes, segments, .. } = self;
        for (place, &end) in ends.iter().enumerate() {
            segments.prefetch(ends.get(place + AHEAD).map_or(0, |later| later / 2));
            let segment = end / 2;
            let side = end as usize % 2;
            let borders = segments[segment].place;
            let body = nodes.body_mut(borders[side]);
            body.add_uses(1);
            if side == 0 {
                body.starters.add(segment, segments);
            }
            nodes.cover_flank(root, borders, side, A::Marks::stamp_of(segment, &segments[segment].value));
        }
        nodes.refresh_tree(root);
    }

    /// Makes an unlinked node for each border of the sorted `ends`, in order, and tells the segments.
    fn make_nodes(&mut self, ends: Vec<SegmentEnd<K>>, trees: usize) -> Vec<TreeSize> {
        let mut sizes = vec![TreeSize::default(); trees];
        let borders = || ends.chunk_by(|a, b| a.border() == b.border());
        let records = borders().count() + usize::from(!ends.is_empty());
        let mut links = Vec::with_capacity(records);
        let mut tiers = Vec::with_capacity(records);
        // The first record is that of `NIL`, which needs some coordinate.
        for end in ends.first().into_iter().chain(borders().map(|border| &border[0])) {
            links.push(Link { at: end.at, children: [NIL; 2] });
            tiers.push(end.tier);
        }
        for (node, border) in (NIL + 1..).zip(borders()) {
            let size = &mut sizes[border[0].tree as usize];
            size.nodes += 1;
            size.ends += border.len() as u32;
            for end in border {
                self.segments[end.segment].place[usize::from(end.side)] = node;
            }
        }
        drop(ends);
        self.nodes.links = links;
        self.nodes.bodies = tiers.into_iter().map(Body::blank).collect();
        sizes
    }
}
