//! Listing the segments of a dynamic tree of sets, at a point or in a range.

use std::ops::ControlFlow;

use super::nodes::NIL;
use super::tree_arena::TreeArena;
use crate::cores::cut::{Cut, POINT, QueryRange};
use crate::cores::{Handle, Sets};

impl<K: Ord + Copy, V: Copy, B> TreeArena<K, Sets<V>, B> {
    pub fn report<R>(&self, root: u32, at: K, each: impl FnMut(Handle, V) -> ControlFlow<R>) -> ControlFlow<R> {
        self.report_over(root, Cut::new(at, POINT), each)
    }

    /// A segment is either over the window's first points or starts later in it. A border in the window
    /// that starts nothing ends a segment that has been reported, which pays for passing it.
    pub fn report_window<R>(
        &self,
        root: u32,
        window: QueryRange<K>,
        mut each: impl FnMut(Handle, V) -> ControlFlow<R>,
    ) -> ControlFlow<R> {
        let entry = window.ends[0].map(|start| start.as_start_apart().just_after());
        if let Some(entry) = entry {
            self.report_over(root, entry, &mut each)?;
        }
        self.borders_after(root, entry)
            .take_while(|&node| window.reaches(1, self.nodes.cut(node)))
            .flat_map(|node| self.starters(node))
            .try_for_each(|segment| each(self.segments.handle(segment), self.segments[segment].value))
    }

    /// The segments of one tree, in the order of their starts.
    pub fn segments_under(&self, root: u32) -> impl Iterator<Item = u32> {
        self.borders_after(root, None).flat_map(|node| self.starters(node))
    }

    pub fn starters(&self, node: u32) -> impl Iterator<Item = u32> {
        self.nodes.body(node).starters.iter(|segment| self.segments[segment].siblings)
    }

    /// The segments over `cut`, which must be no border.
    fn report_over<R>(
        &self,
        root: u32,
        cut: Cut<K>,
        mut each: impl FnMut(Handle, V) -> ControlFlow<R>,
    ) -> ControlFlow<R> {
        self.nodes.marks.visit(self.nodes.marks_towards(root, cut), |segment| {
            each(self.segments.handle(segment), self.segments[segment].value)
        })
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
