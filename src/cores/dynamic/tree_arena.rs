//! Segments in dynamic trees that share one arena. The caller keeps the roots.

use std::ops::RangeBounds;

use super::balance::Balance;
use super::nodes::{NIL, Nodes, StartersOf};
use super::search::Path;
use crate::cores::annotation::Marks;
use crate::cores::arena::bytes;
use crate::cores::batch;
use crate::cores::cut::{Bounds, Cut, CutSpan};
use crate::cores::record::{Record, Records};
use crate::cores::starters::Starters;
use crate::cores::{Annotation, Error, Handle, Stats};

/// Segments that have been checked but not yet stored.
pub type CheckedSegments<K, V> = Vec<(CutSpan<K>, V)>;

type Siblings<A> = <StartersOf<A> as Starters>::Siblings;

/// The nodes and segments of any number of trees. A border exists for as long as a segment uses it.
#[derive(Clone)]
pub struct TreeArena<K, A: Annotation, B> {
    pub nodes: Nodes<K, A>,
    pub balance: B,
    /// The place of a segment is its borders: the nodes of its start and its end.
    pub segments: Records<[u32; 2], A::Value, Siblings<A>>,
    /// Scratch: the paths to the two borders of the segment being updated.
    pub paths: [Path; 2],
    /// Updates since the marks were last rebuilt.
    pub updates: usize,
}

impl<K: Ord + Copy, A: Annotation, B: Balance> TreeArena<K, A, B> {
    pub fn new(balance: B) -> Self {
        Self { nodes: Nodes::new(), balance, segments: Records::default(), paths: Default::default(), updates: 0 }
    }

    pub fn insert(&mut self, root: &mut u32, span: CutSpan<K>, value: A::Value) -> Result<Handle, Error> {
        A::admit(&value)?;
        self.nodes.marks.room()?;
        let segment = self.segments.add(Record::new([NIL; 2], value))?;
        self.place(root, segment, span);
        Ok(self.segments.handle(segment))
    }

    /// The segments of a batch, if all of them are valid.
    pub fn checked(
        segments: impl IntoIterator<Item = (impl RangeBounds<K>, A::Value)>,
    ) -> Result<CheckedSegments<K, A::Value>, Error> {
        batch::checked(segments, |span, value| A::admit(&value).map(|()| (span, value)))
    }

    /// Inserts a batch one by one, and takes it out again if the arena fills up on the way.
    pub fn insert_each(&mut self, root: &mut u32, batch: CheckedSegments<K, A::Value>) -> Result<Vec<Handle>, Error> {
        let mut handles = Vec::with_capacity(batch.len());
        for (span, value) in batch {
            match self.insert(root, span, value) {
                Ok(handle) => handles.push(handle),
                Err(error) => {
                    handles.into_iter().try_for_each(|handle| self.remove(root, handle).map(drop))?;
                    return Err(error);
                }
            }
        }
        Ok(handles)
    }

    pub fn remove(&mut self, root: &mut u32, handle: Handle) -> Result<A::Value, Error> {
        let segment = self.segments.resolve(handle)?;
        self.lift(root, segment)?;
        Ok(self.segments.free(segment).value)
    }

    pub fn relocate(&mut self, root: &mut u32, handle: Handle, span: CutSpan<K>) -> Result<(), Error> {
        let segment = self.segments.resolve(handle)?;
        self.nodes.marks.room()?;
        self.lift(root, segment)?;
        self.place(root, segment, span);
        Ok(())
    }

    /// Drops all segments and nodes. The caller forgets the roots.
    pub fn clear(&mut self) {
        self.nodes = Nodes::new();
        self.segments.clear();
        self.paths = Default::default();
        self.updates = 0;
    }

    pub fn get(&self, handle: Handle) -> Result<(Bounds<K>, &A::Value), Error> {
        let Record { place: borders, value, .. } = &self.segments[self.segments.resolve(handle)?];
        let [lo, hi] = borders.map(|border| self.nodes.cut(border));
        Ok((CutSpan { lo, hi }.bounds(), value))
    }

    /// The cuts of a segment's two borders.
    pub fn cuts_of(span: CutSpan<K>) -> [Cut<K>; 2] {
        let CutSpan { lo, hi } = if A::Marks::ENDS_APART { span.apart() } else { span };
        [lo, hi]
    }

    /// Finds or makes the two borders of a segment, and stamps the gaps between them.
    fn place(&mut self, root: &mut u32, segment: u32, span: CutSpan<K>) {
        let Self { nodes, balance, segments, paths, .. } = self;
        let cuts = Self::cuts_of(span);
        let mut borders = nodes.locate_both(*root, cuts, paths);
        for end in 0..2 {
            if borders[end] == NIL {
                borders[end] = nodes.allocate(cuts[end]);
                balance.attach(nodes, root, &paths[end], borders[end]);
                // Rebalancing may have moved both paths.
                for (cut, path) in cuts.iter().zip(paths.iter_mut()) {
                    nodes.locate(*root, *cut, path);
                }
            }
            nodes.body_mut(borders[end]).add_uses(1);
        }
        nodes.body_mut(borders[0]).starters.add(segment, segments);
        let record = &mut segments[segment];
        record.place = borders;
        nodes.cover(borders, paths, A::Marks::stamp_of(segment, &record.value));
        self.updates += 1;
    }

    /// Takes a segment out of the tree under `root`, if that is where it is.
    fn lift(&mut self, root: &mut u32, segment: u32) -> Result<(), Error> {
        let Self { nodes, balance, segments, paths, .. } = self;
        let borders = segments[segment].place;
        let cuts = borders.map(|border| nodes.cut(border));
        if nodes.locate_both(*root, cuts, paths) != borders {
            return Err(Error::ForeignHandle);
        }
        // Erase it from the marks, and then drop the borders that nothing else uses.
        if let Some(cancellation) = nodes.marks.withdraw(segment, &segments[segment].value) {
            nodes.cover(borders, paths, cancellation);
        }
        nodes.body_mut(borders[0]).starters.remove(segment, segments);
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
