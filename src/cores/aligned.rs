//! A vector whose items start at a cache line, and which can still grow in place.
//!
//! The system allocator resizes an over-aligned block by copying it to a new one. So this vector asks
//! for plain bytes, a line more than it needs, and skips the first few. A large block is resized by
//! remapping its pages, which keeps its place within a line.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use super::arena::growth;

const CACHE_LINE: usize = 64;

/// `start` is aligned for `T`. It has room for `capacity` items inside `block`, of which the first
/// `len` are initialised. Without capacity it dangles.
pub struct AlignedVec<T> {
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    block: Vec<MaybeUninit<u8>>,
}

// SAFETY: the items are owned, and reached only through borrows of the vector, as those of a `Vec` are.
unsafe impl<T: Send> Send for AlignedVec<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for AlignedVec<T> {}

impl<T: Copy> AlignedVec<T> {
    const ALIGN: usize = if align_of::<T>() > CACHE_LINE { align_of::<T>() } else { CACHE_LINE };

    pub fn new() -> Self {
        Self { start: NonNull::dangling(), len: 0, capacity: 0, block: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        if self.len == self.capacity {
            self.grow(growth(self.len));
        }
        // SAFETY: `len` is below `capacity`.
        unsafe { self.start.add(self.len).write(item) };
        self.len += 1;
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn heap_bytes(&self) -> usize {
        self.block.capacity()
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        let capacity = self.capacity.saturating_add(more);
        // `reserve_exact` refuses a size that has saturated.
        let size = capacity.saturating_mul(size_of::<T>()).saturating_add(Self::ALIGN);
        let old_skip = self.skip();
        self.block.reserve_exact(size - self.block.len());
        // SAFETY: the bytes were just reserved, and need no initialising.
        unsafe { self.block.set_len(size) };
        let skip = self.skip();
        if skip != old_skip {
            self.block.copy_within(old_skip..old_skip + self.len * size_of::<T>(), skip);
        }
        // SAFETY: `skip` is below `ALIGN`, so the pointer is inside the block, with `capacity` items after it.
        self.start = unsafe { NonNull::new_unchecked(self.block.as_mut_ptr().add(skip)) }.cast();
        self.capacity = capacity;
    }

    /// The bytes of the block before its first aligned one.
    fn skip(&self) -> usize {
        self.block.as_ptr().addr().wrapping_neg() % Self::ALIGN
    }
}

impl<T: Copy> FromIterator<T> for AlignedVec<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let items = items.into_iter();
        let mut vector = Self::new();
        if let (expected @ 1.., _) = items.size_hint() {
            vector.grow(expected);
        }
        items.for_each(|item| vector.push(item));
        vector
    }
}

impl<T: Copy> Clone for AlignedVec<T> {
    fn clone(&self) -> Self {
        self.iter().copied().collect()
    }
}

impl<T> Deref for AlignedVec<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: by the invariant of the type.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for AlignedVec<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: by the invariant of the type, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(align(256))]
    struct Wide(usize);

    fn equals_a_vec<T: Copy + PartialEq + std::fmt::Debug>(item: fn(usize) -> T) {
        let mut aligned = AlignedVec::new();
        let mut plain = Vec::new();
        // Other blocks keep the vector from growing where it is, so that its place in a line changes.
        let mut obstacles = Vec::new();
        for i in 0..1_000 {
            aligned.push(item(i));
            plain.push(item(i));
            obstacles.push(vec![0_u8; i]);
            if i % 300 == 299 {
                aligned.truncate(i / 3);
                plain.truncate(i / 3);
                aligned = aligned.clone();
            }
            assert_eq!(*aligned, *plain);
            assert_eq!(aligned.as_ptr().addr() % align_of::<T>().max(CACHE_LINE), 0);
        }
    }

    #[test]
    fn items_stay_aligned_and_intact_while_the_vector_grows() {
        equals_a_vec(|i| [i as u32; 5]);
        equals_a_vec(Wide);
    }
}
