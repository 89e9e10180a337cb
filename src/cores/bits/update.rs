//! Splitting ranges to let a segment in, and merging them when it leaves.

use super::threaded::Threaded;
use super::tree::BitsTree;
use crate::cores::Error;
use crate::cores::cut::{Cut, CutSpan};
use crate::cores::incidence::Incidence;
use crate::cores::starters::Starters;

impl<K: Ord + Copy, V> BitsTree<K, V> {
    /// The node whose range has `cut` strictly inside.
    pub(super) fn node_around(&self, cut: Cut<K>) -> Option<u32> {
        self.tree.first_after(Some(cut)).filter(|&node| self.range(node).lo < cut)
    }

    /// Checks, exactly, that placing `span` stays within the limit.
    pub(super) fn check_room(&self, span: CutSpan<K>) -> Result<(), Error> {
        let mut needed = 0;
        let mut reached = span.lo;
        for node in self.tree.scan(Some(span.lo)).take_while(|&node| self.range(node).lo < span.hi) {
            let range = self.range(node);
            let splits = usize::from(range.lo < span.lo) + usize::from(span.hi < range.hi);
            let gaps = usize::from(reached < range.lo);
            needed += 1 + gaps + splits * self.lists.segments(node).len();
            reached = range.hi;
        }
        needed += usize::from(reached < span.hi);
        match needed <= self.limit - self.lists.pairs() {
            true => Ok(()),
            false => Err(Error::ListLimit { limit: self.limit }),
        }
    }

    /// Adds a segment to the list of every range inside it, and makes ranges for the gaps between.
    pub(super) fn place(&mut self, segment: u32) {
        let span = self.segments[segment].place;
        self.split(span.lo);
        self.split(span.hi);
        let mut reached = span.lo;
        let mut ahead = self.tree.first_after(Some(span.lo));
        while reached < span.hi {
            let node = match ahead {
                Some(node) if self.range(node).lo <= reached => {
                    ahead = self.tree.neighbour(node, 1);
                    node
                }
                _ => {
                    let hi = ahead.map_or(span.hi, |node| self.range(node).lo.min(span.hi));
                    self.tree.insert(CutSpan { lo: reached, hi })
                }
            };
            if reached == span.lo {
                self.tree.nodes[node].starters.add(segment, &mut self.segments);
            }
            self.lists.add(node, segment);
            reached = self.range(node).hi;
        }
    }

    /// Places all of `segments` or, if they would pass the limit, none.
    pub(super) fn place_all(&mut self, segments: &[u32]) -> Result<(), Error> {
        let by_start = self.by_start(segments.iter().copied());
        for (placed, &segment) in by_start.iter().enumerate() {
            if let Err(error) = self.check_room(self.segments[segment].place) {
                by_start[..placed].iter().rev().for_each(|&segment| self.lift(segment));
                return Err(error);
            }
            self.place(segment);
        }
        Ok(())
    }

    /// Gives back the memory of removed segments once they pay for it. Until they are as many as a
    /// quarter of the list entries they do not, but then the lists take far more memory than they.
    pub(super) fn tidy(&mut self) {
        if self.segments.is_sparse() && self.segments.extent() >= self.lists.pairs() / 4 {
            self.rebuild();
        }
    }

    /// Makes the same ranges and lists again, without the places that removals left free.
    #[cold]
    pub(super) fn rebuild(&mut self) {
        self.tree = Threaded::new();
        self.lists = Incidence::default();
        self.segments.compact();
        for segment in self.by_start(self.segments.indices()) {
            self.place(segment);
        }
    }

    /// In this order each segment works on the nodes that the one before has left in the cache.
    fn by_start(&self, segments: impl Iterator<Item = u32>) -> Vec<u32> {
        let mut starts: Vec<_> = segments.map(|segment| (self.segments[segment].place.lo.at, segment)).collect();
        starts.sort_unstable();
        starts.into_iter().map(|(_, segment)| segment).collect()
    }

    /// Takes a segment out of all lists, and drops or merges the ranges that only it kept apart.
    pub(super) fn lift(&mut self, segment: u32) {
        let span = self.segments[segment].place;
        self.lists.clear_segment(segment);
        let mut ahead = self.tree.first_after(Some(span.lo));
        if let Some(first) = ahead {
            self.tree.nodes[first].starters.remove(segment, &mut self.segments);
        }
        while let Some(node) = ahead.filter(|&node| self.range(node).lo < span.hi) {
            ahead = self.tree.neighbour(node, 1);
            if self.lists.segments(node).len() == 0 {
                self.tree.remove(node);
            }
        }
        // Neighbours inside the segment both lost it, so they still differ.
        self.merge(span.lo);
        self.merge(span.hi);
    }

    fn range(&self, node: u32) -> CutSpan<K> {
        self.tree.nodes[node].range
    }

    /// The left part stays in the old node, which so keeps its starters.
    fn split(&mut self, cut: Cut<K>) {
        let Some(node) = self.node_around(cut) else { return };
        let hi = std::mem::replace(&mut self.tree.nodes[node].range.hi, cut);
        let right = self.tree.insert(CutSpan { lo: cut, hi });
        self.lists.copy_node(node, right);
    }

    /// Joins the two ranges that touch at `cut` if their lists are equal.
    fn merge(&mut self, cut: Cut<K>) {
        let Some(right) = self.tree.first_after(Some(cut)) else { return };
        let Some(left) = self.tree.neighbour(right, 0) else { return };
        // If nothing starts at the cut, the right list is part of the left: lengths decide.
        if self.range(left).hi == self.range(right).lo
            && self.tree.nodes[right].starters.is_empty()
            && self.lists.segments(left).len() == self.lists.segments(right).len()
        {
            let hi = self.range(right).hi;
            self.lists.clear_node(right);
            self.tree.remove(right);
            self.tree.nodes[left].range.hi = hi;
        }
    }
}
