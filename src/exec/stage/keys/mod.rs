//! Numbers for keys: from a table while that fits in memory, and by external sort beyond.
//!
//! Any thread numbers its own chunk. It looks all keys up while others do the same, and has the
//! table to itself only to add those that are new. So which key gets which number varies between runs.

mod names;
mod table;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, RwLock};

use bytemuck::{Pod, Zeroable};
pub(crate) use names::KeyNames;
use slabtree_storage::sort::{Keyed, Sorter, StringSorter};
use slabtree_storage::{List, Reservation, Storage, Writer};
use table::{ABSENT, KeyTable};

use crate::columns::{ParsedChunk, Side, Sides, Strings};
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::pipeline::lock;

/// The number of a key that matches nothing: the empty one, or one that the other table lacks.
const NO_KEY: i64 = 0;
/// The number of a key that the sort has yet to settle.
const UNSETTLED: i64 = 1;
pub(crate) const FIRST_KEY: i64 = 2;

/// A place is a row, or a number of the table, below two bits: a [`Side`], or `IN_TABLE`.
const PLACE_SHIFT: u32 = 62;
const IN_TABLE: u64 = 2;

/// A long key's offset has 32 bits.
const MOST_ROOM: usize = 1 << 30;
const EXAMPLE_BYTES: usize = 256;

/// How keys are numbered in the end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KeyOrder {
    Any,
    /// In byte order, and their names are kept.
    Named,
}

/// What is known of the keys once all have been seen.
#[derive(Default)]
pub(crate) struct KeyReport {
    pub count: u64,
    /// Some key of the table that was read second is in the first too.
    pub is_shared: bool,
    /// The start of the first key of each table.
    pub examples: Sides<Option<Vec<u8>>>,
    /// For [`KeyNames`], if they were asked for.
    pub names: List,
}

/// Gives each row of a side, in row order, a new number for the one that it has.
pub(crate) type Renumber<'a> = &'a mut dyn FnMut(Side, &mut dyn FnMut(i64) -> Result<i64>) -> Result<()>;

/// The number that the sort gave to a row.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Settled {
    place: u64,
    number: i64,
}

impl Keyed for Settled {
    type Key = u64;

    #[inline]
    fn key(&self) -> u64 {
        self.place
    }
}

/// The start of a key, for messages.
struct Example {
    /// The first row of the chunk that it is from.
    row: u64,
    key: Vec<u8>,
}

/// The keys of up to two tables. It works in half of the job's memory.
pub(crate) struct Keys {
    storage: Storage,
    table: RwLock<KeyTable>,
    room: usize,
    reservation: Option<Reservation>,
    /// A key has found no room. None is added after it, so that no key is both here and in `overflow`.
    is_full: AtomicBool,
    /// One table has been read whole, and keys that it lacks need no number.
    is_frozen: bool,
    is_shared: AtomicBool,
    /// The key and the place of each row that is `UNSETTLED`.
    overflow: Mutex<StringSorter>,
    examples: Mutex<Sides<Option<Example>>>,
}

impl Keys {
    pub fn new(context: &Context) -> Result<Self> {
        let storage = context.storage.charging(phase::KEY_SORT);
        let room = context.memory.for_keys().min(MOST_ROOM);
        Ok(Self {
            table: RwLock::new(KeyTable::new()),
            room,
            reservation: Some(storage.reserve(room)?),
            is_full: AtomicBool::new(false),
            is_frozen: false,
            is_shared: AtomicBool::new(false),
            overflow: Mutex::new(StringSorter::new(&storage, context.memory.for_intake())),
            examples: Mutex::default(),
            storage,
        })
    }

    /// Says that one table is complete, and gives back the room that the keys do not need.
    pub fn freeze(&mut self) -> Result<()> {
        self.is_frozen = true;
        self.room = self.room.min(self.table.get_mut().unwrap_or_else(PoisonError::into_inner).bytes());
        self.reservation = None;
        self.reservation = Some(self.storage.reserve(self.room)?);
        Ok(())
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.room
    }

    /// How many keys there are, if all have their numbers without a sort.
    pub fn count_in_memory(&self) -> Option<usize> {
        (!self.is_full.load(Relaxed)).then(|| self.table.read().unwrap_or_else(PoisonError::into_inner).len())
    }

    /// The number of each row of a chunk that starts at `first_row`; none if it has no keys.
    pub fn number(&self, side: Side, first_row: u64, chunk: &ParsedChunk) -> Result<Vec<i64>> {
        let Some(keys) = &chunk.keys else { return Ok(Vec::new()) };
        let key_of = |row: usize| chunk.key_of(row);
        let mut found = self.table.read().unwrap_or_else(PoisonError::into_inner).find(keys);
        // The rows that count, apart from those with an empty key.
        let keyed_rows = || {
            let mut skipped = chunk.skipped.iter().peekable();
            (0..chunk.len)
                .filter(move |&row| skipped.next_if_eq(&&(row as u32)).is_none() && keys.text(key_of(row)).len > 0)
        };
        if !self.is_frozen && found.contains(&ABSENT) {
            self.add(keys, keyed_rows().map(key_of), &mut found);
        }

        let number = |found: u32| if found == ABSENT { NO_KEY } else { i64::from(found) + FIRST_KEY };
        let mut numbers: Vec<i64> = match &chunk.key_indices[..] {
            [] => found.into_iter().map(number).collect(),
            indices => indices.iter().map(|&index| number(found[index as usize])).collect(),
        };
        chunk.skipped.iter().for_each(|&row| numbers[row as usize] = NO_KEY);
        if self.is_frozen && !self.is_shared.load(Relaxed) && numbers.iter().any(|&number| number != NO_KEY) {
            self.is_shared.store(true, Relaxed);
        }
        if let Some(row) = keyed_rows().next() {
            self.note_example(side, first_row, keys.get(key_of(row)));
        }

        if self.is_full.load(Relaxed) {
            let mut overflow = lock(&self.overflow);
            for row in keyed_rows() {
                if numbers[row] == NO_KEY {
                    numbers[row] = UNSETTLED;
                    overflow.push(keys.get(key_of(row)), (side as u64) << PLACE_SHIFT | (first_row + row as u64))?;
                }
            }
        }
        Ok(numbers)
    }

    /// Adds those of the `used` keys that were not `found`. Another thread may have done so meanwhile.
    fn add(&self, keys: &Strings, used: impl Iterator<Item = usize>, found: &mut [u32]) {
        let new: Vec<usize> = used.filter(|&index| found[index] == ABSENT).collect();
        if new.is_empty() {
            return;
        }
        let mut table = self.table.write().unwrap_or_else(PoisonError::into_inner);
        let mut room = if self.is_full.load(Relaxed) { 0 } else { self.room };
        for index in new {
            found[index] = table.find_or_add(keys.text(index), room);
            if found[index] == ABSENT {
                room = 0;
                self.is_full.store(true, Relaxed);
            }
        }
    }

    fn note_example(&self, side: Side, first_row: u64, key: &[u8]) {
        let example = &mut lock(&self.examples)[side];
        if example.as_ref().is_none_or(|example| first_row < example.row) {
            *example = Some(Example { row: first_row, key: key[..key.len().min(EXAMPLE_BYTES)].to_vec() });
        }
    }

    /// The name and the number, from 0, of each key that is in memory.
    pub fn in_byte_order(&self) -> Vec<(Vec<u8>, u32)> {
        let mut keys = Vec::new();
        let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
        let Ok(()) = table.try_for_each::<std::convert::Infallible>(|key, number| {
            keys.push((key.to_vec(), number));
            Ok(())
        });
        keys.sort_unstable();
        keys
    }

    /// What is known without a sort.
    pub fn report(&self) -> KeyReport {
        let examples = lock(&self.examples);
        KeyReport {
            count: self.table.read().unwrap_or_else(PoisonError::into_inner).len() as u64,
            is_shared: self.is_shared.load(Relaxed),
            examples: Sides::from_fn(|side| examples[side].as_ref().map(|example| example.key.clone())),
            names: List::default(),
        }
    }

    /// Gives every row its final number, in `memory` bytes.
    pub fn settle(self, order: KeyOrder, memory: usize, renumber: Renumber<'_>) -> Result<KeyReport> {
        let mut report = self.report();
        let is_named = order == KeyOrder::Named;
        if !self.is_full.into_inner() && !is_named {
            return Ok(report);
        }
        let storage = &self.storage;
        let mut overflow = self.overflow.into_inner().unwrap_or_else(PoisonError::into_inner);
        let table = self.table.into_inner().unwrap_or_else(PoisonError::into_inner);

        // For byte order, the keys of the table join the sort and get new numbers.
        let mut renamed = Vec::new();
        if is_named {
            table.try_for_each(|key, number| overflow.push(key, IN_TABLE << PLACE_SHIFT | u64::from(number)))?;
            renamed = vec![NO_KEY; table.len()];
            report.count = 0;
        }
        drop((table, self.reservation));

        // Equal keys now follow each other, and their rows are sorted back into row order.
        let mut sorted = overflow.finish(memory / 3)?;
        let mut settled = Sorter::new(storage, memory / 2)?;
        let mut names = Writer::new(storage);
        let mut current = Vec::new();
        let mut is_in = [false; 2];
        while let Some((key, place)) = sorted.pull()? {
            if key != current {
                key.clone_into(&mut current);
                report.count += 1;
                is_in = [false; 2];
                if is_named {
                    names::push(&mut names, key)?;
                }
            }
            let number = report.count as i64 - 1 + FIRST_KEY;
            if place >> PLACE_SHIFT == IN_TABLE {
                renamed[place as u32 as usize] = number;
            } else {
                is_in[(place >> PLACE_SHIFT) as usize] = true;
                report.is_shared |= is_in == [true; 2];
                settled.push(Settled { place, number })?;
            }
        }
        report.names = names.finish()?;
        drop(sorted);

        let mut settled = settled.finish(memory / 2)?;
        for side in Side::BOTH {
            renumber(side, &mut |number| match number {
                UNSETTLED => Ok(settled.pull()?.map_or(NO_KEY, |settled| settled.number)),
                FIRST_KEY.. if is_named => Ok(renamed[(number - FIRST_KEY) as usize]),
                _ => Ok(number),
            })?;
        }
        Ok(report)
    }
}
