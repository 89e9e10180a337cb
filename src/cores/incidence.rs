//! Which segments are in which nodes' lists, indexed both ways so that any entry goes in O(1).

use super::arena::bytes;

const NODES: usize = 0;
const SEGMENTS: usize = 1;

/// Half of a pair. Its other half is at `position` in the list of `other`.
#[derive(Clone, Copy, Debug)]
struct HalfPair {
    other: u32,
    position: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Incidence {
    /// A list of segments for each node, and a list of nodes for each segment.
    lists: [Vec<Vec<HalfPair>>; 2],
    pairs: usize,
    /// Pairs ever added, which pay for making the nodes' lists again.
    added: usize,
}

impl Incidence {
    /// Amortised O(1).
    pub fn add(&mut self, node: u32, segment: u32) {
        let position = self.list_mut(SEGMENTS, segment).len() as u32;
        let list = self.list_mut(NODES, node);
        let back = HalfPair { other: node, position: list.len() as u32 };
        list.push(HalfPair { other: segment, position });
        self.lists[SEGMENTS][segment as usize].push(back);
        self.pairs += 1;
        self.added = self.added.saturating_add(1);
    }

    pub fn segments(&self, node: u32) -> impl ExactSizeIterator<Item = u32> {
        self.list(NODES, node).iter().map(|entry| entry.other)
    }

    /// Adds every segment of node `from` to node `to`.
    pub fn copy_node(&mut self, from: u32, to: u32) {
        let len = self.list(NODES, from).len();
        self.list_mut(NODES, to).reserve(len);
        for position in 0..len {
            self.add(to, self.lists[NODES][from as usize][position].other);
        }
    }

    pub fn clear_node(&mut self, node: u32) {
        self.clear(NODES, node);
    }

    pub fn clear_segment(&mut self, segment: u32) {
        self.clear(SEGMENTS, segment);
    }

    /// Numbers the segments `kept` from 0 on, and forgets the others, which must be in no list. Without
    /// pairs the nodes' lists go too, unless so few were used that making them again would dominate.
    pub fn renumber_segments(&mut self, kept: impl Iterator<Item = u32>) {
        self.lists[SEGMENTS] = kept.map(|segment| std::mem::take(self.list_mut(SEGMENTS, segment))).collect();
        let [nodes, segments] = &mut self.lists;
        for (segment, list) in (0..).zip(segments) {
            for entry in list {
                nodes[entry.other as usize][entry.position as usize].other = segment;
            }
        }
        if self.pairs == 0 && self.added >= nodes.len() / 16 {
            *self = Self::default();
        }
    }

    pub fn shrink_to_fit(&mut self) {
        for lists in &mut self.lists {
            lists.iter_mut().for_each(Vec::shrink_to_fit);
            lists.shrink_to_fit();
        }
    }

    pub fn pairs(&self) -> usize {
        self.pairs
    }

    pub fn allocated_bytes(&self) -> usize {
        let side = |lists| bytes(lists) + lists.iter().map(bytes).sum::<usize>();
        self.lists.iter().map(side).sum()
    }

    fn clear(&mut self, side: usize, owner: u32) {
        let entries = std::mem::take(self.list_mut(side, owner));
        self.pairs -= entries.len();
        for HalfPair { other, position } in entries {
            let list = &mut self.lists[1 - side][other as usize];
            list.swap_remove(position as usize);
            // Without this, lists that were long at different times would add up past any limit.
            if list.capacity() > 4 * list.len() + 4 {
                list.shrink_to(2 * list.len());
            }
            // No pair occurs twice, so the moved entry is not one of `owner`'s.
            if let Some(&moved) = list.get(position as usize) {
                self.lists[side][moved.other as usize][moved.position as usize].position = position;
            }
        }
    }

    fn list(&self, side: usize, owner: u32) -> &[HalfPair] {
        self.lists[side].get(owner as usize).map_or(&[], Vec::as_slice)
    }

    fn list_mut(&mut self, side: usize, owner: u32) -> &mut Vec<HalfPair> {
        let lists = &mut self.lists[side];
        if lists.len() <= owner as usize {
            lists.resize_with(owner as usize + 1, Vec::new);
        }
        &mut lists[owner as usize]
    }
}
