//! Sets that can be united and copied in constant time.

mod edges;
mod graph;
#[cfg(test)]
mod tests;

pub(super) use edges::{ELEMENTS, Graph, SETS};

use super::slots::Slots;
use super::{Error, Handle};

/// Names a set of one [`UnionCopy`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SetId(Handle);

/// Names an element of one [`UnionCopy`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ElementId(Handle);

/// Sets of elements with union and copy, and the same operations with the roles of sets and
/// elements exchanged. After van Kreveld and Overmars, "Union-Copy Structures and Dynamic Segment
/// Trees". A copy shares its members with the original.
///
/// Costs are amortised. α is the inverse Ackermann function and k the number of members of the
/// set, or of sets that hold the element. [`set_find`](Self::set_find) and
/// [`set_copy`](Self::set_copy) lose their factor α if no elements are ever united, and the other
/// way round.
///
/// Insertions and unions must not put an element into a set twice. That cannot be checked within
/// their cost; if it happens, finds return the member as many times as it was put in. Every method
/// refuses stale and foreign ids, and those that allocate can return [`Error::Full`].
///
/// ```
/// use slabtree::cores::UnionCopy;
///
/// let mut sets = UnionCopy::new();
/// let (a, b, x) = (sets.set_create()?, sets.set_create()?, sets.element_create()?);
/// sets.set_insert(a, x)?;
/// sets.set_copy(b, a)?;
/// sets.set_destroy(a)?;
/// assert_eq!(sets.element_find(x)?, [b]);
/// # Ok::<(), slabtree::cores::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct UnionCopy {
    graph: Graph,
    names: [Slots<()>; 2],
}

impl UnionCopy {
    /// A structure with no sets and no elements. O(1).
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes an empty set. O(1).
    pub fn set_create(&mut self) -> Result<SetId, Error> {
        self.create(SETS).map(SetId)
    }

    /// Puts `element`, which must not be there yet, into `set`. O(1).
    pub fn set_insert(&mut self, set: SetId, element: ElementId) -> Result<(), Error> {
        let set = self.names[SETS].resolve(set.0)?;
        let element = self.names[ELEMENTS].resolve(element.0)?;
        self.graph.room()?;
        self.graph.insert(set, element);
        Ok(())
    }

    /// Removes a set; its elements remain. O(1 + k α).
    pub fn set_destroy(&mut self, set: SetId) -> Result<(), Error> {
        self.destroy(SETS, set.0)
    }

    /// The elements of a set, in no set order. O(1 + k α).
    pub fn set_find(&mut self, set: SetId) -> Result<Vec<ElementId>, Error> {
        self.find(SETS, set.0, ElementId)
    }

    /// Moves the elements of `from` into `into`, a disjoint set, and leaves `from` empty. O(1).
    ///
    /// # Errors
    /// [`Error::SameOperand`] if the two are one set.
    pub fn set_union(&mut self, into: SetId, from: SetId) -> Result<(), Error> {
        self.union(SETS, into.0, from.0)
    }

    /// Makes the empty set `into` equal to `from`. O(α).
    ///
    /// # Errors
    /// [`Error::NotEmpty`] if `into` has elements, [`Error::SameOperand`] if it is `from`.
    pub fn set_copy(&mut self, into: SetId, from: SetId) -> Result<(), Error> {
        self.copy(SETS, from.0, into.0)
    }

    /// Makes an element that is in no set. O(1).
    pub fn element_create(&mut self) -> Result<ElementId, Error> {
        self.create(ELEMENTS).map(ElementId)
    }

    /// The dual of [`set_insert`](Self::set_insert), which has the same effect. O(1).
    pub fn element_insert(&mut self, element: ElementId, set: SetId) -> Result<(), Error> {
        self.set_insert(set, element)
    }

    /// Removes an element from the structure, and so from every set. O(1 + k α).
    pub fn element_destroy(&mut self, element: ElementId) -> Result<(), Error> {
        self.destroy(ELEMENTS, element.0)
    }

    /// The sets that hold an element, in no set order. O(1 + k α).
    pub fn element_find(&mut self, element: ElementId) -> Result<Vec<SetId>, Error> {
        self.find(ELEMENTS, element.0, SetId)
    }

    /// Replaces `from` by `into` in every set. No set may hold both. O(1).
    ///
    /// # Errors
    /// [`Error::SameOperand`] if the two are one element.
    pub fn element_union(&mut self, into: ElementId, from: ElementId) -> Result<(), Error> {
        self.union(ELEMENTS, into.0, from.0)
    }

    /// Puts `into`, which is in no set, into every set that holds `from`. O(α).
    ///
    /// # Errors
    /// [`Error::NotEmpty`] if `into` is in a set, [`Error::SameOperand`] if it is `from`.
    pub fn element_copy(&mut self, into: ElementId, from: ElementId) -> Result<(), Error> {
        self.copy(ELEMENTS, from.0, into.0)
    }

    /// Bytes allocated on the heap, spare capacity included. O(1).
    pub fn heap_bytes(&self) -> usize {
        self.graph.heap_bytes() + self.names.iter().map(Slots::heap_bytes).sum::<usize>()
    }

    fn create(&mut self, side: usize) -> Result<Handle, Error> {
        let terminal = self.names[side].add(())?;
        Ok(self.names[side].handle(terminal))
    }

    fn destroy(&mut self, side: usize, name: Handle) -> Result<(), Error> {
        let terminal = self.names[side].resolve(name)?;
        self.graph.clear(side, terminal);
        self.names[side].free(terminal);
        Ok(())
    }

    fn find<T>(&mut self, side: usize, name: Handle, id: fn(Handle) -> T) -> Result<Vec<T>, Error> {
        let members = self.graph.members(side, self.names[side].resolve(name)?);
        Ok(members.into_iter().map(|member| id(self.names[1 - side].handle(member))).collect())
    }

    fn union(&mut self, side: usize, into: Handle, from: Handle) -> Result<(), Error> {
        let (into, from) = self.operands(side, into, from)?;
        self.graph.union(side, into, from);
        Ok(())
    }

    fn copy(&mut self, side: usize, from: Handle, to: Handle) -> Result<(), Error> {
        let (from, to) = self.operands(side, from, to)?;
        if !self.graph.is_empty(side, to) {
            return Err(Error::NotEmpty);
        }
        self.graph.share(side, from, to);
        Ok(())
    }

    fn operands(&self, side: usize, a: Handle, b: Handle) -> Result<(u32, u32), Error> {
        let a = self.names[side].resolve(a)?;
        let b = self.names[side].resolve(b)?;
        self.graph.room()?;
        if a == b { Err(Error::SameOperand) } else { Ok((a, b)) }
    }
}
