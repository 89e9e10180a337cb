//! Listing the segments of a dynamic tree of sets, at a point or in a range.

use super::nodes::NIL;
use super::tree_arena::TreeArena;
use crate::cores::cut::{Cut, POINT, QueryRange};
use crate::cores::{Handle, Sets};

impl<K: Ord + Copy, V, B> TreeArena<K, Sets<V>, B> {
    pub fn containing(&self, root: u32, at: K) -> impl Iterator<Item = (Handle, &V)> {
        self.nodes
            .marks
            .members(self.nodes.marks_towards(root, Cut::new(at, POINT)))
            .map(|segment| self.segments.found(segment))
    }

    /// A segment is either over the window's first points or starts later in it, and those come in the order of
    /// their starts. A border in the window that starts nothing ends a segment that has been found, which pays
    /// for passing it.
    pub fn overlapping(&self, root: u32, window: QueryRange<K>) -> impl Iterator<Item = (Handle, &V)> {
        let entry = window.ends[0].map(|start| start.as_start_apart().just_after());
        let over =
            self.nodes.marks.members(entry.into_iter().flat_map(move |entry| self.nodes.marks_towards(root, entry)));
        let borders = self.borders_after(root, entry).take_while(move |&node| window.reaches(1, self.nodes.cut(node)));
        over.chain(borders.flat_map(|node| self.starters(node))).map(|segment| self.segments.found(segment))
    }

    pub fn starters(&self, node: u32) -> impl Iterator<Item = u32> {
        self.nodes.body(node).starters.iter(&self.segments)
    }

    /// The nodes after `cut` in order; without a cut, all of them.
    fn borders_after(&self, root: u32, mut cut: Option<Cut<K>>) -> impl Iterator<Item = u32> {
        // The ancestors of the subtree `next` that come after it.
        let mut waiting = Vec::new();
        let mut next = root;
        std::iter::from_fn(move || {
            while next != NIL {
                let is_before = cut.is_some_and(|cut| self.nodes.cut(next) < cut);
                waiting.extend((!is_before).then_some(next));
                next = self.nodes.child(next, usize::from(is_before));
            }
            // Only the first way down can meet nodes before the cut.
            cut = None;
            let node = waiting.pop()?;
            next = self.nodes.child(node, 1);
            Some(node)
        })
    }
}
