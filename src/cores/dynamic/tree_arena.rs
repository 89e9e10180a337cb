//! Segments in dynamic trees that share one arena. The caller keeps the roots.

use std::ops::ControlFlow;

use super::balance::Balance;
use super::nodes::{NIL, Nodes};
use super::search::Path;
use crate::cores::annotation::Marks;
use crate::cores::arena::bytes;
use crate::cores::cut::{Cut, POINT, Span};
use crate::cores::slots::Slots;
use crate::cores::{Annotation, Error, Handle, Sets, Stats};

pub struct Segment<V> {
    /// The nodes of its start and its end.
    pub borders: [u32; 2],
    pub value: V,
}

/// The nodes and segments of any number of trees. A border exists for as long as a segment uses it.
pub struct TreeArena<K, A: Annotation, B> {
    pub nodes: Nodes<K, A>,
    pub balance: B,
    pub segments: Slots<Segment<A::Value>>,
    /// Scratch: the paths to the two borders of the segment being updated.
    pub paths: [Path; 2],
    /// Updates since the marks were last rebuilt.
    pub updates: usize,
}

impl<K: Ord + Copy, A: Annotation, B: Balance> TreeArena<K, A, B> {
    pub fn new(balance: B) -> Self {
        Self { nodes: Nodes::new(), balance, segments: Slots::default(), paths: Default::default(), updates: 0 }
    }

    /// Fails if the marks might run out of numbers during one more update.
    pub fn room(&self) -> Result<(), Error> {
        if self.nodes.marks.is_crowded() { Err(Error::Full) } else { Ok(()) }
    }

    pub fn insert(&mut self, root: &mut u32, span: Span<K>, value: A::Value) -> Result<Handle, Error> {
        A::admit(value)?;
        self.room()?;
        let segment = self.segments.add(Segment { borders: [NIL; 2], value })?;
        self.place(root, segment, span);
        Ok(self.segments.handle(segment))
    }

    pub fn remove(&mut self, root: &mut u32, handle: Handle) -> Result<A::Value, Error> {
        let segment = self.segments.resolve(handle)?;
        self.lift(root, segment)?;
        self.segments.free(segment);
        Ok(self.segments[segment].value)
    }

    pub fn relocate(&mut self, root: &mut u32, handle: Handle, span: Span<K>) -> Result<(), Error> {
        let segment = self.segments.resolve(handle)?;
        self.room()?;
        self.lift(root, segment)?;
        self.place(root, segment, span);
        Ok(())
    }

    /// Finds or makes the two borders of a segment, and stamps the gaps between them.
    fn place(&mut self, root: &mut u32, segment: u32, span: Span<K>) {
        let Span { lo, hi } = if A::Marks::ENDS_APART { span.apart() } else { span };
        let Self { nodes, balance, paths, .. } = self;
        let cuts = [lo, hi];
        let mut borders = nodes.locate_both(*root, cuts, paths);
        for end in 0..2 {
            if borders[end] == NIL {
                borders[end] = balance.attach(nodes, root, &paths[end], cuts[end]);
                // Rebalancing may have moved both paths.
                for (cut, path) in cuts.iter().zip(paths.iter_mut()) {
                    nodes.locate(*root, *cut, path);
                }
            }
            nodes.body_mut(borders[end]).add_uses(1);
        }
        let record = &mut self.segments[segment];
        record.borders = borders;
        nodes.cover(borders, paths, A::Marks::stamp_of(segment, record.value));
        self.updates += 1;
    }

    /// Takes a segment out of the tree under `root`, if that is where it is.
    fn lift(&mut self, root: &mut u32, segment: u32) -> Result<(), Error> {
        let Self { nodes, balance, paths, .. } = self;
        let Segment { borders, value } = self.segments[segment];
        let cuts = borders.map(|border| nodes.cut(border));
        if nodes.locate_both(*root, cuts, paths) != borders {
            return Err(Error::ForeignHandle);
        }
        // Erase it from the marks, and then drop the borders that nothing else uses.
        if let Some(cancellation) = nodes.marks.withdraw(segment, value) {
            nodes.cover(borders, paths, cancellation);
        }
        for (end, border) in borders.into_iter().enumerate() {
            nodes.body_mut(border).add_uses(-1);
            if nodes.body(border).uses() == 0 {
                // Dropping the start may have moved the path to the end.
                if end == 1 {
                    nodes.locate(*root, cuts[end], &mut paths[end]);
                }
                balance.detach(nodes, root, &mut paths[end], border);
            }
        }
        self.updates += 1;
        Ok(())
    }

    /// Whether the sets have outgrown O(n log n) and enough updates have passed to pay for a
    /// rebuild. An update adds O(log n) entries, so those updates cannot break the bound either.
    pub fn wants_rebuild(&self, trees: usize) -> bool {
        let n = self.segments.len();
        let allowance = 2 * (n + 1) * ((n + 2).ilog2() as usize + 2);
        self.nodes.marks.entries() > allowance && self.updates >= (n + trees) / 2
    }

    /// Writes all marks afresh, each segment as high in its tree as it can go.
    pub fn rebuild(&mut self, roots: impl Iterator<Item = u32>) {
        // A segment knows its borders but not its tree.
        let mut root_of = vec![NIL; self.nodes.links.len()];
        let mut pending = Vec::new();
        for root in roots {
            pending.push(root);
            while let Some(node) = pending.pop() {
                if node != NIL {
                    root_of[node as usize] = root;
                    pending.extend(self.nodes.links[node as usize].children);
                }
            }
        }
        self.nodes.erase_marks();
        for segment in self.segments.indices() {
            let Segment { borders, value } = self.segments[segment];
            let cuts = borders.map(|border| self.nodes.cut(border));
            self.nodes.locate_both(root_of[borders[0] as usize], cuts, &mut self.paths);
            self.nodes.cover(borders, &mut self.paths, A::Marks::stamp_of(segment, value));
        }
        self.updates = 0;
    }

    pub fn stats(&self, roots: impl Iterator<Item = u32>) -> Stats {
        let child = |node, side| Some(self.nodes.child(node, side)).filter(|&child| child != NIL);
        let scratch: usize = self.paths.iter().map(bytes).sum();
        Stats {
            list_entries: self.nodes.marks.entries(),
            heap_bytes: self.nodes.heap_bytes() + self.segments.heap_bytes() + scratch,
            ..Stats::of_shape(roots.filter(|&root| root != NIL), child)
        }
    }
}

impl<K: Ord + Copy, V: Copy, B> TreeArena<K, Sets<V>, B> {
    pub fn report<R>(&self, root: u32, at: K, mut each: impl FnMut(Handle, V) -> ControlFlow<R>) -> ControlFlow<R> {
        self.nodes.marks.visit(self.nodes.marks_towards(root, Cut::new(at, POINT)), |segment| {
            each(self.segments.handle(segment), self.segments[segment].value)
        })
    }
}
