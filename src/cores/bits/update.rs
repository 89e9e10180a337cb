//! Splitting ranges to let a segment in, and merging them when it leaves.

use super::tree::BitsTree;
use crate::cores::Error;
use crate::cores::arena::NONE;
use crate::cores::cut::{Cut, Span};

impl<K: Ord + Copy, V: Copy> BitsTree<K, V> {
    /// The node whose range has `cut` strictly inside.
    pub(super) fn node_around(&self, cut: Cut<K>) -> Option<u32> {
        self.tree.first_after(Some(cut)).filter(|&node| self.range(node).lo < cut)
    }

    /// Checks, exactly, that placing `span` stays within the limit.
    pub(super) fn check_room(&self, span: Span<K>) -> Result<(), Error> {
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
        let span = self.segments[segment].span;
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
                    self.tree.insert(Span { lo: reached, hi })
                }
            };
            if reached == span.lo {
                self.add_starter(node, segment);
            }
            self.lists.add(node, segment);
            reached = self.range(node).hi;
        }
    }

    /// Takes a segment out of all lists, and drops or merges the ranges that only it kept apart.
    pub(super) fn lift(&mut self, segment: u32) {
        let span = self.segments[segment].span;
        self.lists.clear_segment(segment);
        let mut ahead = self.tree.first_after(Some(span.lo));
        if let Some(first) = ahead {
            self.remove_starter(first, segment);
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

    fn range(&self, node: u32) -> Span<K> {
        self.tree.nodes[node].range
    }

    /// The left part stays in the old node, which so keeps its starters.
    fn split(&mut self, cut: Cut<K>) {
        let Some(node) = self.node_around(cut) else { return };
        let hi = std::mem::replace(&mut self.tree.nodes[node].range.hi, cut);
        let right = self.tree.insert(Span { lo: cut, hi });
        self.lists.copy_node(node, right);
    }

    /// Joins the two ranges that touch at `cut` if their lists are equal.
    fn merge(&mut self, cut: Cut<K>) {
        let Some(right) = self.tree.first_after(Some(cut)) else { return };
        let Some(left) = self.tree.neighbour(right, 0) else { return };
        // If nothing starts at the cut, the right list is part of the left: lengths decide.
        if self.range(left).hi == self.range(right).lo
            && self.tree.nodes[right].starters == NONE
            && self.lists.segments(left).len() == self.lists.segments(right).len()
        {
            let hi = self.range(right).hi;
            self.lists.clear_node(right);
            self.tree.remove(right);
            self.tree.nodes[left].range.hi = hi;
        }
    }

    /// Adds a segment to the starters of `node`.
    fn add_starter(&mut self, node: u32, segment: u32) {
        let next = std::mem::replace(&mut self.tree.nodes[node].starters, segment);
        self.segments[segment].previous = NONE;
        self.segments[segment].next = next;
        if next != NONE {
            self.segments[next].previous = segment;
        }
    }

    fn remove_starter(&mut self, node: u32, segment: u32) {
        let previous = self.segments[segment].previous;
        let next = self.segments[segment].next;
        match previous {
            NONE => self.tree.nodes[node].starters = next,
            _ => self.segments[previous].next = next,
        }
        if next != NONE {
            self.segments[next].previous = previous;
        }
    }
}
