//! Numbers for keys: from a dictionary while that fits in memory, and by external sort beyond.

use std::hash::BuildHasher;

use bytemuck::{Pod, Zeroable};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use slabtree_storage::sort::{Keyed, Sorter, StringSorter};
use slabtree_storage::{List, Reader, Reservation, Storage, Writer};

use super::Staged;
use crate::columns::Strings;
use crate::error::Result;

/// The number of the empty key, which matches nothing.
const NO_KEY: i64 = 0;
/// The number of a key that the sort has yet to settle.
const UNSETTLED: i64 = 1;
pub(super) const FIRST_KEY: i64 = 2;
/// What a dictionary takes for a key besides its bytes, while its vectors grow.
const ENTRY_BYTES: usize = 64;
/// The top two bits of a place say which table its row is in, or that it is in the dictionary.
const TABLE_SHIFT: u32 = 62;
const DICTIONARY: u64 = 2;
const EXAMPLE_BYTES: usize = 256;

#[derive(Default)]
struct Dictionary {
    keys: Strings,
    /// The index of each key, with half its hash.
    table: HashTable<(u32, u32)>,
    hasher: RandomState,
}

impl Dictionary {
    /// The index of `key`, which is added if it is new and `may_grow`.
    #[inline]
    fn index(&mut self, key: &[u8], may_grow: bool) -> Option<u32> {
        let half = self.hasher.hash_one(key) as u32;
        let hash = |half: u32| u64::from(half) << 32 | u64::from(half);
        let found = self.table.find(hash(half), |entry| entry.1 == half && self.keys.get(entry.0 as usize) == key);
        if found.is_some() || !may_grow {
            return found.map(|entry| entry.0);
        }
        let index = self.keys.len() as u32;
        self.keys.push(key);
        self.table.insert_unique(hash(half), (index, half), |entry| hash(entry.1));
        Some(index)
    }
}

/// The keys of one chunk, numbered among themselves on any thread.
#[derive(Default)]
pub(crate) struct LocalKeys {
    distinct: Strings,
    indices: Vec<u32>,
}

impl LocalKeys {
    /// The rows in `skipped` get the empty key.
    pub fn new(keys: &Strings, skipped: &[u32]) -> Self {
        let mut dictionary = Dictionary::default();
        dictionary.index(b"", true);
        // Few short keys, such as chromosomes, are the usual case; these never reach the table.
        let mut recent = [(0_u64, 0_u32); 1024];
        let index = |row: usize| {
            let key = keys.text(row);
            let short = if key.len < 8 { key.to_number() as u64 | (key.len as u64 + 1) << 56 } else { 0 };
            let slot = &mut recent[(short.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54) as usize];
            if short == 0 || slot.0 != short {
                *slot = (short, dictionary.index(key.bytes(), true).unwrap_or(0));
            }
            slot.1
        };
        let mut indices: Vec<u32> = (0..keys.len()).map(index).collect();
        skipped.iter().for_each(|&row| indices[row as usize] = 0);
        Self { distinct: dictionary.keys, indices }
    }
}

/// What is known of the keys once all have been seen.
#[derive(Default)]
pub(crate) struct KeyReport {
    pub count: u64,
    /// Some key is in both tables.
    pub shared: bool,
    /// The start of the first key of each table.
    pub examples: [Option<Vec<u8>>; 2],
    /// If it was asked for: each key as its length, a `u32`, and its bytes, in order of number.
    pub names: List,
}

/// Reads [`KeyReport::names`].
pub(crate) struct KeyNames {
    reader: Reader,
    name: Vec<u8>,
    read: u64,
}

impl KeyNames {
    pub fn new(storage: &Storage, names: List) -> Self {
        Self { reader: Reader::consume(storage, names), name: Vec::new(), read: 0 }
    }

    /// The name of `key`, which is no less than the last that was asked for.
    #[inline]
    pub fn get(&mut self, key: u64) -> Result<&[u8]> {
        while self.read <= key {
            self.name.resize(self.reader.pull::<u32>()?.unwrap_or(0) as usize, 0);
            self.reader.read(&mut self.name)?;
            self.read += 1;
        }
        Ok(&self.name)
    }
}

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

/// The keys of up to two tables.
pub(crate) struct Keys {
    storage: Storage,
    dictionary: Dictionary,
    /// For each key of the dictionary, a bit for each table that has it.
    tables: Vec<u8>,
    room: usize,
    _reservation: Reservation,
    /// The rows whose keys came after the dictionary was full.
    overflow: StringSorter,
    is_full: bool,
    report: KeyReport,
}

impl Keys {
    /// Works in `memory` bytes, at least six blocks.
    pub fn new(storage: &Storage, memory: usize) -> Result<Self> {
        let room = (memory / 2).min(1 << 30);
        Ok(Self {
            storage: storage.clone(),
            dictionary: Dictionary::default(),
            tables: Vec::new(),
            room,
            _reservation: storage.reserve(room)?,
            overflow: StringSorter::new(storage, memory / 2),
            is_full: false,
            report: KeyReport::default(),
        })
    }

    /// The numbers to stage for the rows of a chunk of `table`, which start at `first_row`.
    pub fn number(&mut self, table: usize, first_row: u64, local: &LocalKeys) -> Result<Vec<i64>> {
        let mut numbers = vec![NO_KEY; local.distinct.len()];
        for (index, number) in numbers.iter_mut().enumerate().skip(1) {
            let key = local.distinct.get(index);
            self.report.examples[table].get_or_insert_with(|| key[..key.len().min(EXAMPLE_BYTES)].to_vec());
            self.is_full |=
                2 * (self.dictionary.keys.bytes.len() + key.len()) + ENTRY_BYTES * self.tables.len() > self.room;
            *number = self.dictionary.index(key, !self.is_full).map_or(UNSETTLED, |index| {
                self.tables.resize(self.dictionary.keys.len(), 0);
                self.tables[index as usize] |= 1 << table;
                i64::from(index) + FIRST_KEY
            });
        }
        if self.is_full {
            for (&index, row) in local.indices.iter().zip(first_row..) {
                if numbers[index as usize] == UNSETTLED {
                    self.overflow.push(local.distinct.get(index as usize), (table as u64) << TABLE_SHIFT | row)?;
                }
            }
        }
        Ok(local.indices.iter().map(|&index| numbers[index as usize]).collect())
    }

    /// Gives every row of `tables` its final number, in `memory` bytes. Keys that are `named` are
    /// numbered in byte order.
    pub fn settle(mut self, tables: &mut [Staged], named: bool, memory: usize) -> Result<KeyReport> {
        let mut report = KeyReport { count: self.tables.len() as u64, shared: self.tables.contains(&3), ..self.report };
        if !self.is_full && !named {
            return Ok(report);
        }
        let storage = &self.storage;
        let mut renamed = Vec::new();
        if named {
            for index in 0..self.tables.len() {
                self.overflow.push(self.dictionary.keys.get(index), DICTIONARY << TABLE_SHIFT | index as u64)?;
            }
            (renamed, report.count) = (vec![NO_KEY; self.tables.len()], 0);
        }
        drop((self.dictionary, self._reservation));

        let mut sorted = self.overflow.finish(memory / 3)?;
        let (mut settled, mut names) = (Sorter::new(storage, memory / 2)?, Writer::new(storage));
        let (mut current, mut seen_in) = (Vec::new(), 0);
        while let Some((key, place)) = sorted.pull()? {
            if key != current {
                key.clone_into(&mut current);
                (report.count, seen_in) = (report.count + 1, 0);
                if named {
                    names.push(&(key.len() as u32))?;
                    names.write(key)?;
                }
            }
            let number = report.count as i64 - 1 + FIRST_KEY;
            if place >> TABLE_SHIFT == DICTIONARY {
                renamed[place as u32 as usize] = number;
            } else {
                seen_in |= 1 << (place >> TABLE_SHIFT);
                report.shared |= seen_in == 3;
                settled.push(Settled { place, number })?;
            }
        }
        report.names = names.finish()?;
        drop(sorted);

        let mut settled = settled.finish(memory / 2)?;
        for table in tables {
            table.renumber(storage, |number| match number {
                UNSETTLED => Ok(settled.pull()?.map_or(NO_KEY, |settled| settled.number)),
                FIRST_KEY.. if named => Ok(renamed[(number - FIRST_KEY) as usize]),
                _ => Ok(number),
            })?;
        }
        Ok(report)
    }
}
