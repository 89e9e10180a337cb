//! A hash table from keys to their numbers, made for looking up many at once.
//!
//! It has open addressing, and a slot is half a cache line that holds a short key itself. So a
//! lookup costs one cache miss, and the misses of a batch overlap.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use slabtree_storage::system::{prefetch, reserve_huge};

use crate::columns::{PaddedText, Strings};

/// For a key that is not in the table.
pub(super) const ABSENT: u32 = u32::MAX;

/// The longest key that a slot holds.
const INLINE: usize = 23;
/// Keys whose slots are asked for before the first is read.
const BATCH: usize = 64;
const LEAST_SLOTS: usize = 16;
/// A smaller table is kept nearly empty. It stays in the cache, where a second probe costs more than room.
const SPARSE_SLOTS: usize = 8 << 10;

/// `KEEP[24 - n..][..24]` keeps the first `n` of 24 bytes.
const KEEP: [u8; 48] = {
    let mut mask = [0; 48];
    let mut index = 0;
    while index < 24 {
        mask[index] = 0xff;
        index += 1;
    }
    mask
};

/// What a slot holds of its key, in little-endian words. It is all zeros for no key.
///
/// ```text
/// short   the key, padded with zeros to 23 bytes | length: u8
/// long    hash of the key: u64 | length: u64 | 7 zeros | 255
/// ```
#[derive(Clone, Copy, Default)]
struct Image([u64; 3]);

impl Image {
    const LONG: u64 = 0xff << 56;

    #[inline(always)]
    fn is(self, other: Self) -> bool {
        (self.0[0] ^ other.0[0]) | (self.0[1] ^ other.0[1]) | (self.0[2] ^ other.0[2]) == 0
    }

    #[inline(always)]
    fn is_empty(self) -> bool {
        self.0[2] == 0
    }

    #[inline(always)]
    fn is_long(self) -> bool {
        self.0[2] == Self::LONG
    }
}

#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
struct KeySlot {
    image: Image,
    number: u32,
    /// Where a long key starts in the table's bytes.
    offset: u32,
}

/// Keys are numbered from 0 as they are added. The empty key is never in it.
pub(super) struct KeyTable {
    /// A power of two of them, of which at most three quarters are in use.
    slots: Vec<KeySlot>,
    long: Vec<u8>,
    len: usize,
    hasher: RandomState,
}

impl KeyTable {
    pub fn new() -> Self {
        Self { slots: vec![KeySlot::default(); LEAST_SLOTS], long: Vec::new(), len: 0, hasher: RandomState::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..]) + self.long.capacity()
    }

    #[inline(always)]
    fn image(&self, key: PaddedText<'_>) -> Image {
        let (Some(bytes), ..=INLINE) = (key.padded.first_chunk::<24>(), key.len) else {
            return self.unusual_image(key.bytes());
        };
        let words: [u64; 3] = bytemuck::cast(*bytes);
        let keep: [u64; 3] = bytemuck::pod_read_unaligned(&KEEP[24 - key.len..][..24]);
        let word = |index: usize| u64::from_le(words[index] & keep[index]);
        Image([word(0), word(1), word(2) | (key.len as u64) << 56])
    }

    /// For a key that is long, or too near the end of its buffer for a whole move.
    #[inline(never)]
    fn unusual_image(&self, key: &[u8]) -> Image {
        if key.len() > INLINE {
            return Image([self.hasher.hash_one(key), key.len() as u64, Image::LONG]);
        }
        let mut bytes = [0; 24];
        bytes[..key.len()].copy_from_slice(key);
        bytes[INLINE] = key.len() as u8;
        Image(bytemuck::cast::<_, [u64; 3]>(bytes).map(u64::from_le))
    }

    /// The slot at which the search for a key starts.
    #[inline(always)]
    fn home(&self, Image([first, second, third]): Image) -> usize {
        let mut hasher = self.hasher.build_hasher();
        hasher.write_u128(u128::from(first) | u128::from(second) << 64);
        hasher.write_u64(third);
        hasher.finish() as usize & (self.slots.len() - 1)
    }

    fn long_key(&self, slot: &KeySlot) -> &[u8] {
        &self.long[slot.offset as usize..][..slot.image.0[1] as usize]
    }

    /// The slot from `place` on that has the key, or else the first empty one.
    #[inline(always)]
    fn seek(&self, mut place: usize, is_sought: impl Fn(&KeySlot) -> bool) -> usize {
        while !is_sought(&self.slots[place]) && !self.slots[place].image.is_empty() {
            place = (place + 1) & (self.slots.len() - 1);
        }
        place
    }

    fn seek_key(&self, place: usize, image: Image, key: &[u8]) -> usize {
        self.seek(place, |slot| slot.image.is(image) && (!image.is_long() || self.long_key(slot) == key))
    }

    fn number_at(&self, place: usize) -> u32 {
        let slot = &self.slots[place];
        if slot.image.is_empty() { ABSENT } else { slot.number }
    }

    /// The number of each of `keys`, or [`ABSENT`].
    pub fn find(&self, keys: &Strings) -> Vec<u32> {
        let mut numbers = vec![ABSENT; keys.len()];
        let mut searches = [(Image::default(), 0); BATCH];
        for (first, numbers) in (0..).step_by(BATCH).zip(numbers.chunks_mut(BATCH)) {
            let searches = &mut searches[..numbers.len()];
            for (row, (image, place)) in (first..).zip(&mut *searches) {
                *image = self.image(keys.text(row));
                *place = self.home(*image);
                prefetch(&self.slots, *place);
                prefetch(&self.slots, *place + 1);
            }
            let mut has_long = false;
            for (number, (image, place)) in numbers.iter_mut().zip(&mut *searches) {
                *place = self.seek(*place, |slot| slot.image.is(*image));
                *number = self.number_at(*place);
                if image.is_long() {
                    has_long = true;
                    prefetch(&self.long, self.slots[*place].offset as usize);
                }
            }
            // So far, a long key has been found by its hash alone.
            if has_long {
                for (row, (number, &(image, place))) in (first..).zip(numbers.iter_mut().zip(&*searches)) {
                    *number = self.number_at(self.seek_key(place, image, keys.get(row)));
                }
            }
        }
        numbers
    }

    /// The number of `key`, which is not empty. A new one is added if the table then never takes
    /// more than `room` bytes, and is otherwise [`ABSENT`].
    pub fn find_or_add(&mut self, key: PaddedText<'_>, room: usize) -> u32 {
        let image = self.image(key);
        let mut place = self.seek_key(self.home(image), image, key.bytes());
        if !self.slots[place].image.is_empty() {
            return self.slots[place].number;
        }
        let long = if image.is_long() { key.bytes() } else { &[] };
        // While a vector doubles, the old one is held too.
        let slots = size_of_val(&self.slots[..]);
        let for_long = 2 * (self.long.len() + long.len());
        let can_grow = 3 * slots + for_long <= room;
        if slots + for_long > room || (!can_grow && 4 * self.len >= 3 * self.slots.len()) {
            return ABSENT;
        }
        let sparseness = if self.slots.len() < SPARSE_SLOTS { 16 } else { 2 };
        if can_grow && sparseness * self.len >= self.slots.len() {
            self.grow();
            place = self.seek(self.home(image), |_| false);
        }
        self.slots[place] = KeySlot { image, number: self.len as u32, offset: self.long.len() as u32 };
        self.long.extend_from_slice(long);
        self.len += 1;
        self.slots[place].number
    }

    fn grow(&mut self) {
        let old = std::mem::take(&mut self.slots);
        reserve_huge(&mut self.slots, 2 * old.len());
        self.slots.resize(2 * old.len(), KeySlot::default());
        // A slot's new home is its old one or that and half the table, so writes are nearly in order.
        for slot in old.into_iter().filter(|slot| !slot.image.is_empty()) {
            let place = self.seek(self.home(slot.image), |_| false);
            self.slots[place] = slot;
        }
    }

    /// Calls `each` with every key and its number, in any order.
    pub fn try_for_each<E>(&self, mut each: impl FnMut(&[u8], u32) -> Result<(), E>) -> Result<(), E> {
        for slot in self.slots.iter().filter(|slot| !slot.image.is_empty()) {
            let bytes: [u8; 24] = bytemuck::cast(slot.image.0.map(u64::to_le));
            let key = if slot.image.is_long() { self.long_key(slot) } else { &bytes[..usize::from(bytes[INLINE])] };
            each(key, slot.number)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn keys_of_any_length_get_the_numbers_of_a_map_until_the_room_is_used() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut keys = Strings::default();
        for _ in 0..6_000 {
            let mut key = vec![0; random.usize(..50)];
            key.iter_mut().rev().take(5).for_each(|byte| *byte = random.u8(..2) * 0xff);
            keys.push(&key);
        }
        for room in [2 << 10, 40 << 10, 1 << 20] {
            let mut table = KeyTable::new();
            let mut known = HashMap::new();
            for row in (0..keys.len() / 2).filter(|&row| !keys.get(row).is_empty()) {
                let fresh = known.len() as u32;
                match table.find_or_add(keys.text(row), room) {
                    ABSENT => assert!(room < 1 << 20 && !known.contains_key(keys.get(row))),
                    number => assert_eq!(number, *known.entry(keys.get(row).to_vec()).or_insert(fresh)),
                }
                assert!(table.bytes() <= room);
            }
            let expected: Vec<_> = (0..keys.len()).map(|row| *known.get(keys.get(row)).unwrap_or(&ABSENT)).collect();
            assert_eq!(table.find(&keys), expected);
            table.try_for_each(|key, number| (known.remove(key) == Some(number)).then_some(()).ok_or(())).unwrap();
            assert!(known.is_empty());
        }
    }
}
