//! A sort by time and a plane sweep, whose live set goes through the cache.
//!
//! The live set is a B-tree by start for each class of lengths, so that a query reads only segments that start
//! shortly before it. Only the leaves take blocks: the inner nodes are in RAM, at no cost.

use std::collections::BTreeMap;

use slabtree_storage::Storage;
use slabtree_storage::sort::{Keyed, Merge, Sorter};

use super::paged::Paged;
use crate::error::Result;
use crate::exec::context::phase;
use crate::lab::dataset::{Dataset, Query, Segment, Sink};

/// The lengths in a class differ by at most so many bits.
const CLASS_BITS: u32 = 4;

/// A segment's start, row, end and last moment. The first two are its key.
type Entry = [u32; 4];

/// The rows with their two axes exchanged, if fewer intervals are alive in a sweep along the positions.
pub fn along_sparser_axis(dataset: &Dataset) -> (impl Iterator<Item = Segment>, impl Iterator<Item = Query>) {
    let mean_alive = |place: fn(&Query) -> u32, ends: fn(&Segment) -> [u32; 2]| {
        let end = f64::from(dataset.queries.iter().map(place).max().unwrap_or(0)) + 1.0;
        let lengths = dataset
            .segments
            .iter()
            .map(ends)
            .map(|[first, last]| end.min(f64::from(last) + 1.0) - end.min(first.into()));
        lengths.sum::<f64>() / end
    };
    let is_exchanged =
        mean_alive(|query| query.at, |it| [it.lo, it.hi]) < mean_alive(|query| query.time, |it| [it.from, it.last]);
    let segments = dataset.segments.iter().map(move |&it| match is_exchanged {
        true => Segment { lo: it.from, hi: it.last, from: it.lo, last: it.hi, ..it },
        false => it,
    });
    let queries =
        dataset.queries.iter().map(move |&it| if is_exchanged { Query { at: it.time, time: it.at, ..it } } else { it });
    (segments, queries)
}

/// Sorts records externally. Their last merge takes an eighth of the memory.
pub fn sorted<T: Keyed>(storage: &Storage, mut records: impl Iterator<Item = T>) -> Result<Merge<T>> {
    let mut sorter = Sorter::new(&storage.charging(phase::TIME_SORT), storage.working() / 8 * 7)?;
    records.try_for_each(|record| sorter.push(record))?;
    Ok(sorter.finish(storage.working() / 8)?)
}

#[derive(Default)]
struct LengthClass {
    /// The address of each leaf, by the least key that may be in it.
    leaves: BTreeMap<[u32; 2], usize>,
    longest: u32,
}

/// A leaf is a block with the number of its entries, and then those in no order.
struct LiveSet {
    memory: Paged,
    classes: BTreeMap<u32, LengthClass>,
    /// The first address that is not in use.
    end: usize,
}

/// The entries of a leaf that are alive `now`.
fn load(memory: &mut Paged, address: usize, now: u32) -> Result<Vec<Entry>> {
    let [count] = memory.words(address)?;
    let mut entries = vec![[0; 4]; count as usize];
    memory.read(address + 1, entries.as_flattened_mut())?;
    entries.retain(|&[.., last]| last >= now);
    Ok(entries)
}

fn store(memory: &mut Paged, address: usize, entries: &[Entry]) -> Result<()> {
    memory.write(address, &[entries.len() as u32])?;
    memory.write(address + 1, entries.as_flattened())
}

impl LiveSet {
    /// A leaf drops what has expired whenever it gets an entry, and is split if it is still too full.
    fn insert(&mut self, Segment { lo, hi, from, last, value }: Segment) -> Result<()> {
        let block = self.memory.words_per_block();
        let mut allocate = || {
            self.end += block;
            self.end - block
        };
        let class = self.classes.entry((hi - lo).max(1).ilog2() / CLASS_BITS).or_default();
        class.longest = class.longest.max(hi - lo);
        let address = match class.leaves.range(..=[lo, value]).next_back() {
            Some((_, &address)) => address,
            None => *class.leaves.entry([0, 0]).or_insert_with(&mut allocate),
        };
        let mut entries = load(&mut self.memory, address, from)?;
        entries.push([lo, value, hi, last]);
        if entries.as_flattened().len() >= block {
            entries.sort_unstable();
            let upper = entries.split_off(entries.len() / 2);
            let sibling = *class.leaves.entry([upper[0][0], upper[0][1]]).or_insert_with(allocate);
            store(&mut self.memory, sibling, &upper)?;
        }
        store(&mut self.memory, address, &entries)
    }

    fn stab(&mut self, Query { at, time, id, .. }: Query, each: Sink<'_>) -> Result<()> {
        for class in self.classes.values() {
            for (&[first, _], &address) in class.leaves.range(..=[at, u32::MAX]).rev() {
                let entries = load(&mut self.memory, address, time)?;
                entries
                    .iter()
                    .filter(|&&[lo, _, hi, _]| (lo..=hi).contains(&at))
                    .try_for_each(|entry| each(id, entry[1]))?;
                if at - first > class.longest {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// Calls `each` with the query and the interval of every match. The cache has three quarters of M.
pub fn run(storage: &Storage, dataset: &Dataset, each: Sink<'_>) -> Result<()> {
    let (segments, queries) = along_sparser_axis(dataset);
    let mut segments = sorted(storage, segments)?;
    let mut queries = sorted(storage, queries)?;
    let mut live = LiveSet { memory: Paged::new(storage, storage.memory() / 4 * 3), classes: BTreeMap::new(), end: 0 };
    let mut next = segments.pull()?;
    while let Some(query) = queries.pull()? {
        while let Some(segment) = next.filter(|segment| segment.key() <= query.key()) {
            live.insert(segment)?;
            next = segments.pull()?;
        }
        live.stab(query, each)?;
    }
    Ok(())
}
