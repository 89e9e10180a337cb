//! The edges of the union-copy graph, and the fans that group them.
//!
//! The graph is symmetric, so everything takes a side: [`SETS`] or [`ELEMENTS`]. A *terminal* is a
//! set or an element and has at most one edge. A *fan* has one *stem* edge that points towards the
//! terminals of its side and a ring of *branch* edges that point away. The paper's normal nodes
//! are the fans of the set side, and its reversed nodes those of the element side.
//!
//! Each side's fans are a union-find structure over their branches: a branch is labelled with a
//! fan, and a fan that was united into another forwards to it for as long as it is referred to.

use crate::cores::Error;
use crate::cores::arena::{Arena, NONE, bytes};

pub const SETS: usize = 0;
pub const ELEMENTS: usize = 1;

/// What one end of an edge is attached to. End `s` is the one nearer the terminals of side `s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Socket {
    /// A terminal of side `s`.
    Terminal(u32),
    /// The ring of a fan of side `s`, by its label.
    Branch(u32),
    /// The stem of a fan of the other side.
    Stem(u32),
    /// Nothing, in the middle of an operation.
    Loose,
}

/// A [`Socket`] and its ring links in twelve bytes: ends outside a ring keep their kind in `next`.
#[derive(Clone, Copy, Debug)]
pub struct EdgeEnd {
    owner: u32,
    next: u32,
    previous: u32,
}

const TERMINAL: u32 = NONE;
const STEM: u32 = NONE - 1;
const LOOSE: u32 = NONE - 2;

#[derive(Clone, Copy, Debug)]
pub struct Fan {
    pub stem: u32,
    /// Any branch of the ring.
    pub first: u32,
    pub degree: u32,
    /// The fan this one was united into. If there is one, the fields above are out of date.
    pub forward: u32,
    /// The branches labelled with this fan and the fans that forward to it.
    pub references: u32,
    rank: u8,
}

/// Terminals are numbered by the caller. A number not used before is a terminal with no members.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub ends: Arena<[EdgeEnd; 2]>,
    pub fans: Arena<Fan>,
    /// The edge of each terminal, by side.
    terminals: [Vec<u32>; 2],
    /// Scratch: the edges that [`clear`](Self::clear) has yet to remove.
    pub pending: Vec<u32>,
}

impl Graph {
    pub fn edge_count(&self) -> usize {
        self.ends.len()
    }

    /// Fails if the edges or the fans might run out of numbers during one more update.
    pub fn room(&self) -> Result<(), Error> {
        if self.ends.is_crowded() || self.fans.is_crowded() { Err(Error::Full) } else { Ok(()) }
    }

    pub fn heap_bytes(&self) -> usize {
        let terminals: usize = self.terminals.iter().chain([&self.pending]).map(bytes).sum();
        self.ends.heap_bytes() + self.fans.heap_bytes() + terminals
    }

    pub fn shrink_to_fit(&mut self) {
        self.ends.shrink_to_fit();
        self.fans.shrink_to_fit();
        self.terminals.iter_mut().chain([&mut self.pending]).for_each(Vec::shrink_to_fit);
    }

    /// An edge with two loose ends.
    pub fn new_edge(&mut self) -> u32 {
        self.ends.add([EdgeEnd { owner: NONE, next: LOOSE, previous: NONE }; 2])
    }

    /// A fan of `side` on the given stem. It is freed when its last branch leaves.
    pub fn new_fan(&mut self, side: usize, stem: u32) -> u32 {
        let fan = Fan { stem, first: NONE, degree: 0, forward: NONE, references: 0, rank: 0 };
        let fan = self.fans.add(fan);
        self.plug(stem, 1 - side, Socket::Stem(fan));
        fan
    }

    #[inline]
    pub fn edge_of(&self, side: usize, terminal: u32) -> Option<u32> {
        self.terminals[side].get(terminal as usize).copied().filter(|&edge| edge != NONE)
    }

    /// Takes a terminal's edge from it. The caller plugs that end elsewhere or frees the edge.
    pub fn take_edge(&mut self, side: usize, terminal: u32) -> Option<u32> {
        let edge = self.edge_of(side, terminal)?;
        self.terminals[side][terminal as usize] = NONE;
        self.plug(edge, side, Socket::Loose);
        Some(edge)
    }

    #[inline]
    pub fn socket(&self, edge: u32, side: usize) -> Socket {
        let EdgeEnd { owner, next, .. } = self.ends[edge][side];
        match next {
            TERMINAL => Socket::Terminal(owner),
            STEM => Socket::Stem(owner),
            LOOSE => Socket::Loose,
            _ => Socket::Branch(owner),
        }
    }

    /// Attaches an end that is in no ring. A `Branch` must name a fan that does not forward.
    #[inline]
    pub fn plug(&mut self, edge: u32, side: usize, socket: Socket) {
        let (owner, next, previous) = match socket {
            Socket::Terminal(terminal) => {
                let terminals = &mut self.terminals[side];
                if terminals.len() <= terminal as usize {
                    terminals.resize(terminal as usize + 1, NONE);
                }
                terminals[terminal as usize] = edge;
                (terminal, TERMINAL, NONE)
            }
            Socket::Stem(fan) => {
                self.fans[fan].stem = edge;
                (fan, STEM, NONE)
            }
            Socket::Branch(fan) => (fan, edge, edge),
            Socket::Loose => (NONE, LOOSE, NONE),
        };
        self.ends[edge][side] = EdgeEnd { owner, next, previous };
        if let Socket::Branch(fan) = socket {
            self.fans[fan].references += 1;
            self.splice(side, fan, edge, 1);
        }
    }

    /// Takes a branch out of its ring and returns the fan it was in.
    pub fn unplug(&mut self, edge: u32, side: usize) -> u32 {
        let fan = self.find(edge, side);
        let EdgeEnd { next, previous, .. } = self.ends[edge][side];
        self.ends[previous][side].next = next;
        self.ends[next][side].previous = previous;
        self.plug(edge, side, Socket::Loose);
        let record = &mut self.fans[fan];
        record.first = next;
        record.degree -= 1;
        record.references -= 1;
        if record.references == 0 {
            self.fans.free(fan);
        }
        fan
    }

    /// The branch after `edge` in its ring.
    #[inline]
    pub fn next_branch(&self, edge: u32, side: usize) -> u32 {
        self.ends[edge][side].next
    }

    /// The fan that a label stands for.
    #[inline]
    pub fn resolve(&self, mut label: u32) -> u32 {
        while self.fans[label].forward != NONE {
            label = self.fans[label].forward;
        }
        label
    }

    /// The fan of a branch. Compresses the path and frees the labels that fall out of use.
    pub fn find(&mut self, edge: u32, side: usize) -> u32 {
        let mut label = self.ends[edge][side].owner;
        let fan = self.resolve(label);
        self.ends[edge][side].owner = fan;
        // One reference to `label` is being given up. It moves up the path and ends on `fan`.
        while label != fan {
            let record = &mut self.fans[label];
            let above = std::mem::replace(&mut record.forward, fan);
            record.references -= 1;
            if record.references == 0 {
                self.fans.free(label);
            } else {
                self.fans[fan].references += 1;
            }
            label = above;
        }
        fan
    }

    /// Unites two fans by rank in O(1) and returns the survivor, whose stem the caller sets.
    pub fn unite(&mut self, side: usize, a: u32, b: u32) -> u32 {
        let (keep, gone) = if self.fans[a].rank < self.fans[b].rank { (b, a) } else { (a, b) };
        let Fan { first, degree, rank, .. } = self.fans[gone];
        self.fans[gone].forward = keep;
        let record = &mut self.fans[keep];
        record.references += 1;
        record.rank = record.rank.max(rank + 1);
        self.splice(side, keep, first, degree);
        keep
    }

    /// Unites two fans by moving the branches of the smaller, so that no label has to forward.
    /// Returns the survivor, whose stem the caller sets.
    pub fn absorb(&mut self, side: usize, a: u32, b: u32) -> u32 {
        let (keep, gone) = if self.fans[a].degree < self.fans[b].degree { (b, a) } else { (a, b) };
        for _ in 0..self.fans[gone].degree {
            let edge = self.fans[gone].first;
            self.unplug(edge, side);
            self.plug(edge, side, Socket::Branch(keep));
        }
        keep
    }

    /// Joins the ring of `count` branches through `edge` to the ring of `fan`.
    fn splice(&mut self, side: usize, fan: u32, edge: u32, count: u32) {
        let record = &mut self.fans[fan];
        let first = std::mem::replace(&mut record.first, edge);
        record.degree += count;
        if record.degree > count {
            let last = self.ends[first][side].previous;
            let own_last = self.ends[edge][side].previous;
            for (before, after) in [(last, edge), (own_last, first)] {
                self.ends[before][side].next = after;
                self.ends[after][side].previous = before;
            }
        }
    }
}
