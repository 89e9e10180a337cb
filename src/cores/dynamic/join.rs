//! Cutting red-black trees of sets apart and putting them together.

use super::balance::Rebalance;
use super::nodes::NIL;
use super::red_black::{BLACK, RED, RedBlack, black_height, settle_red};
use super::search::Step;
use super::tree_arena::TreeArena;
use crate::cores::arena::NONE;
use crate::cores::cut::Cut;
use crate::cores::{Error, Sets};

/// A subtree cut loose, with the mark of the edge it hung from.
#[derive(Clone, Copy)]
struct Subtree {
    root: u32,
    mark: u32,
    /// The black nodes on a way down.
    height: usize,
}

impl<K: Ord + Copy, V> TreeArena<K, Sets<V>, RedBlack> {
    /// Divides a tree into the segments that end at `end` or earlier, and those that start later.
    pub fn split(&mut self, root: u32, end: Cut<K>) -> Result<[u32; 2], Error> {
        self.nodes.marks.graph.room()?;
        let cut = end.just_after();
        // The marks on this path are the segments that cross the cut.
        if !self.nodes.marks_towards(root, cut).all(|mark| self.nodes.marks.is_empty(mark)) {
            return Err(Error::SplitCrossesSegment);
        }
        let mut path = Vec::new();
        self.nodes.locate(root, cut, &mut path);
        // Going back up the path, each node joins its other subtree to the half on that side.
        let mut halves = [Subtree { root: NIL, mark: NONE, height: 0 }; 2];
        let mut height = 0;
        for step in path.into_iter().rev() {
            let node = step.node;
            let away = 1 - step.side();
            let empty = self.nodes.take_mark(node, step.side());
            self.nodes.marks.release(empty);
            let mark = self.nodes.take_mark(node, away);
            let mut subtrees = [halves[away]; 2];
            subtrees[away] = Subtree { root: self.nodes.child(node, away), mark, height };
            height += usize::from(self.nodes.balance(node) == BLACK);
            halves[away] = self.join(subtrees, node);
        }
        self.updates += 1;
        Ok(halves.map(|half| half.root))
    }

    /// Makes one tree of two, of which the first must lie wholly before the second.
    pub fn concatenate(&mut self, roots: [u32; 2]) -> Result<u32, Error> {
        if let [NIL, root] | [root, NIL] = roots {
            return Ok(root);
        }
        self.nodes.marks.graph.room()?;
        let [last, first] = [0, 1].map(|i| self.nodes.cut(self.nodes.outermost(roots[i], 1 - i)));
        if last > first {
            return Err(Error::TreesOutOfOrder);
        }
        // A join needs a node in the middle. An unused border serves, and can be removed again.
        let cut = last.just_after();
        let middle = self.nodes.allocate(cut);
        let subtree = |root| Subtree { root, mark: NONE, height: black_height(&self.nodes, root) };
        let mut root = self.join(roots.map(subtree), middle).root;
        let path = &mut self.paths[0];
        path.clear();
        self.nodes.locate(root, cut, path);
        self.balance.detach(&mut self.nodes, &mut root, path, middle);
        self.updates += 1;
        Ok(root)
    }

    /// Joins two subtrees by `middle`, a node without marks, in time proportional to the difference
    /// of their heights.
    fn join(&mut self, mut subtrees: [Subtree; 2], middle: u32) -> Subtree {
        let Self { nodes, paths: [path, _], .. } = self;
        for subtree in &mut subtrees {
            if nodes.balance(subtree.root) == RED {
                nodes.set_balance(subtree.root, BLACK);
                subtree.height += 1;
            }
        }
        let tall = usize::from(subtrees[1].height > subtrees[0].height);
        let Subtree { mut root, height, .. } = subtrees[tall];
        let short_height = subtrees[1 - tall].height;
        // The edges above `middle` will lead to the other subtree's gaps too, so they are cleared.
        let lower = &mut subtrees[tall];
        path.clear();
        while lower.height > short_height || nodes.balance(lower.root) == RED {
            let step = Step::new(lower.root, 1 - tall);
            nodes.clear_edge(step, &mut lower.mark);
            lower.height -= usize::from(nodes.balance(step.node) == BLACK);
            lower.root = nodes.child(step.node, step.side());
            path.push(step);
        }
        // `middle` goes in red, where the heights agree, as in an insertion.
        nodes.links[middle as usize].children = subtrees.map(|subtree| subtree.root);
        nodes.body_mut(middle).marks = subtrees.map(|subtree| subtree.mark);
        nodes.set_balance(middle, RED);
        nodes.link(&mut root, path.last(), middle);
        let grew = settle_red(nodes, &mut root, path);
        Subtree { root, mark: NONE, height: height + usize::from(grew) }
    }
}
