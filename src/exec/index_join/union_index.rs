//! The union of the intervals in memory, with a radix directory for each key.

use std::ops::Range;

use slabtree_storage::system::{prefetch, reserve_huge};
use slabtree_storage::{Storage, Wide, Word};

use crate::error::Result;
use crate::exec::measure::{Length, Point, Ruler, RunningSum, Span, Union, covered_by_several};

/// Searches that run side by side, so that their cache misses overlap.
const LANES: usize = 64;

/// One key's part of the directory. It cuts the range of the key's ends into about as many equal slots as
/// there are ends.
#[derive(Clone, Copy, Default)]
struct Slots {
    least: Point,
    greatest: Point,
    shift: u32,
    /// Where they start in the directory.
    first: u32,
    /// Where the key's stretches end.
    end: u32,
}

impl Slots {
    #[inline(always)]
    fn slot(&self, point: Point) -> usize {
        self.first as usize + point.max(self.least).min(self.greatest).0.minus(self.least.0).shifted(self.shift)
    }
}

/// A search costs two cache misses if the stretches are evenly spread, and O(log n) at worst.
pub(super) struct UnionIndex {
    spans: Vec<Span>,
    /// For each stretch, its [`through`](crate::exec::measure::Stretch::through).
    sums: Vec<RunningSum>,
    keys: Vec<Slots>,
    /// For each slot, the first stretch that ends in it or later; then the end of the key's stretches.
    /// Keys without any share the first two entries.
    directory: Vec<u32>,
}

impl UnionIndex {
    /// The most that it takes, or `None` if it cannot be built.
    pub fn bytes(stretches: u64, keys: usize) -> Option<usize> {
        let stretches = usize::try_from(stretches).ok().filter(|&count| count < 1 << 30)?;
        let each = size_of::<Span>() + size_of::<RunningSum>() + 3 * size_of::<u32>();
        stretches.checked_mul(each)?.checked_add(keys.checked_mul(size_of::<Slots>())?)
    }

    pub fn build(storage: &Storage, union: Union, keys: usize, ruler: Ruler) -> Result<Self> {
        let mut index =
            Self { spans: Vec::new(), sums: Vec::new(), keys: vec![Slots::default(); keys], directory: vec![0; 2] };
        reserve_huge(&mut index.spans, union.len() as usize);
        reserve_huge(&mut index.sums, union.len() as usize);
        reserve_huge(&mut index.directory, 3 * union.len() as usize);
        let mut stretches = union.read(storage, ruler);
        let mut next = stretches.next()?;
        while let Some(key) = next.map(|stretch| stretch.key) {
            let first = index.spans.len();
            while let Some(stretch) = next.filter(|stretch| stretch.key == key) {
                index.spans.push(stretch.span);
                index.sums.push(stretch.through);
                next = stretches.next()?;
            }
            index.keys[key as usize] = index.add_slots(first);
        }
        Ok(index)
    }

    /// For the stretches from `first` on, which are those of one key.
    fn add_slots(&mut self, first: usize) -> Slots {
        let spans = &self.spans[first..];
        let least = spans[0].end;
        // The last end is left out, as it may be infinite.
        let greatest = spans[spans.len() - 1].start.max(least);
        let shift = greatest.0.minus(least.0).bit_length().saturating_sub((spans.len() as u64).bit_length());
        let end = self.spans.len() as u32;
        let slots = Slots { least, greatest, shift, first: self.directory.len() as u32, end };
        for (span, number) in spans.iter().zip(first as u32..) {
            self.directory.resize(slots.slot(span.end) + 1, number);
        }
        self.directory.push(end);
        slots
    }

    /// Sets `found` to the stretches of each query's key from the first that does not end before its start.
    /// A key that is negative has none. Without `keys`, all are 0.
    pub fn find(&self, starts: &[Wide], keys: &[i64], found: &mut Vec<Range<u32>>) {
        found.clear();
        let no_stretches = Slots::default();
        for (first, starts) in (0..).step_by(LANES).zip(starts.chunks(LANES)) {
            let mut places = [0; LANES];
            for (row, (place, &start)) in (first..).zip(places.iter_mut().zip(starts)) {
                let key = keys.get(row).copied().unwrap_or(0);
                let slots = self.keys.get(key as usize).unwrap_or(&no_stretches);
                *place = slots.slot(Point(start));
                prefetch(&self.directory, *place);
                found.push(0..slots.end);
            }
            for &place in &places[..starts.len()] {
                prefetch(&self.spans, self.directory[place] as usize);
                prefetch(&self.spans, self.directory[place] as usize + 1);
            }
            for ((found, &place), &start) in found[first..].iter_mut().zip(&places).zip(starts) {
                let from = self.directory[place];
                let in_slot = &self.spans[from as usize..self.directory[place + 1] as usize];
                found.start = from + in_slot.partition_point(|span| span.end.0 < start) as u32;
            }
        }
    }

    /// Those of the stretches that were `found` for `query` that do not start after its end.
    #[inline]
    pub fn meeting(&self, query: Span, found: Range<u32>) -> &[Span] {
        let spans = &self.spans[found.start as usize..found.end as usize];
        // Most queries meet few, so the search starts small.
        let mut count = 0;
        while spans.get(count).is_some_and(|span| span.start <= query.end) {
            count = 2 * count + 1;
        }
        let sure = count.div_ceil(2);
        &spans[..sure + spans[sure..count.min(spans.len())].partition_point(|span| span.start <= query.end)]
    }

    #[inline]
    pub fn covered(&self, ruler: Ruler, query: Span, found: Range<u32>) -> Length {
        let sums = &self.sums[found.start as usize..];
        match *self.meeting(query, found) {
            [] => ruler.zero(),
            [only] => ruler.length(query.intersection(only)),
            [first, last] => covered_by_several(ruler, query, first, ruler.zero(), last),
            [first, ref between @ .., last] => {
                covered_by_several(ruler, query, first, sums[between.len()].since(sums[0], ruler), last)
            }
        }
    }
}
