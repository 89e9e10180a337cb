//! The union of the intervals in memory, with a radix directory for each key.

use std::ops::Range;

use slabtree_storage::system::{prefetch, reserve_huge};
use slabtree_storage::{Storage, Wide, Word};

use crate::error::Result;
use crate::exec::measure::{Point, Ruler, RunningSum, Span, SpanLength, Union, covered_by_several};

/// Searches that run side by side, so that their cache misses overlap. Their stretches are then in the cache.
pub(super) const LANES: usize = 128;

/// A search costs two cache misses if the stretches are evenly spread, and O(log n) at worst.
pub(super) struct UnionIndex {
    frame: OuterPoints,
    stretches: AnyStretches,
    /// For each stretch, its [`through`](crate::exec::measure::UnionStretch::through).
    sums: Vec<RunningSum>,
}

/// In the narrowest word that holds the frame, so that more of them are in the cache.
enum AnyStretches {
    Short(Stretches<u32>),
    Long(Stretches<u64>),
    Wide(Stretches<Wide>),
}

macro_rules! with_stretches {
    ($index:expr, $stretches:ident => $work:expr) => {
        match &$index.stretches {
            AnyStretches::Short($stretches) => $work,
            AnyStretches::Long($stretches) => $work,
            AnyStretches::Wide($stretches) => $work,
        }
    };
}

/// The points just outside all finite ends. Each also stands for all that lies beyond it.
#[derive(Clone, Copy)]
struct OuterPoints {
    below: Point,
    above: Point,
}

impl OuterPoints {
    #[inline(always)]
    fn offset<X: Word>(self, point: Point) -> X {
        X::from_wide(point.max(self.below).min(self.above).0.minus(self.below.0))
    }

    /// The stretch with these offsets.
    #[inline(always)]
    fn span<X: Word>(self, ends: StretchOffsets<X>) -> Span {
        let start = Point(ends.start.to_wide().plus(self.below.0));
        let end = Point(ends.end.to_wide().plus(self.below.0));
        Span {
            start: if ends.start == X::MIN { Point::BELOW } else { start },
            end: if end == self.above { Point::ABOVE } else { end },
        }
    }
}

/// Offsets in the [`OuterPoints`].
#[derive(Clone, Copy)]
struct StretchOffsets<X> {
    start: X,
    end: X,
}

/// One key's part of the directory. It cuts the range of the key's ends into about as many equal slots as
/// there are ends.
#[derive(Clone, Copy)]
struct KeyDirectory<X> {
    least: X,
    greatest: X,
    shift: u32,
    /// Where they start in the directory.
    first: u32,
    /// Where the key's stretches end.
    end: u32,
}

impl<X: Word> KeyDirectory<X> {
    const NO_STRETCHES: Self = Self { least: X::MIN, greatest: X::MIN, shift: 0, first: 0, end: 0 };

    #[inline(always)]
    fn slot(&self, offset: X) -> usize {
        self.first as usize + offset.max(self.least).min(self.greatest).minus(self.least).shifted(self.shift)
    }
}

struct Stretches<X> {
    ends: Vec<StretchOffsets<X>>,
    keys: Vec<KeyDirectory<X>>,
    /// For each slot, the first stretch that ends in it or later; then the end of the key's stretches.
    /// Keys without any share the first two entries.
    directory: Vec<u32>,
}

impl UnionIndex {
    /// The most that it takes, or `None` if it cannot be built.
    pub fn bytes(stretches: u64, keys: usize) -> Option<usize> {
        let stretches = usize::try_from(stretches).ok().filter(|&count| count < 1 << 30)?;
        let each = size_of::<StretchOffsets<Wide>>() + size_of::<RunningSum>() + 3 * size_of::<u32>();
        stretches.checked_mul(each)?.checked_add(keys.checked_mul(size_of::<KeyDirectory<Wide>>())?)
    }

    pub fn build(storage: &Storage, union: Union, keys: usize, ruler: Ruler) -> Result<Self> {
        let any_point = Point::of_ordinal(0);
        let finite = union.finite_ends(ruler).unwrap_or(Span { start: any_point, end: any_point });
        let frame =
            OuterPoints { below: Point(finite.start.0.minus(Wide::ONE)), above: Point(finite.end.0.plus(Wide::ONE)) };
        let mut sums = Vec::new();
        reserve_huge(&mut sums, union.len() as usize);
        let count = union.len() as usize;
        let mut reader = union.read(storage, ruler);
        let next = &mut || {
            let stretch = reader.next()?;
            sums.extend(stretch.map(|stretch| stretch.through));
            Ok(stretch.map(|stretch| (stretch.key as usize, stretch.span)))
        };
        let stretches = match frame.offset::<Wide>(Point::ABOVE).bit_length() {
            ..=32 => AnyStretches::Short(Stretches::build(frame, count, keys, next)?),
            33..=64 => AnyStretches::Long(Stretches::build(frame, count, keys, next)?),
            _ => AnyStretches::Wide(Stretches::build(frame, count, keys, next)?),
        };
        Ok(Self { frame, stretches, sums })
    }

    /// Sets `found` to the stretches of its key that each of up to [`LANES`] queries meets or touches. A
    /// negative key has none. Without `keys`, all are 0.
    pub fn find(&self, queries: impl Iterator<Item = Span>, keys: &[i64], found: &mut Vec<Range<u32>>) {
        found.clear();
        with_stretches!(self, stretches => stretches.find(self.frame, queries, keys, found));
    }

    #[inline(always)]
    pub fn stretch(&self, number: u32) -> Span {
        with_stretches!(self, stretches => self.frame.span(stretches.ends[number as usize]))
    }

    /// How much of `query` the stretches cover that were `found` for it.
    #[inline]
    pub fn covered(&self, ruler: Ruler, query: Span, found: Range<u32>) -> SpanLength {
        let between = match found.len() {
            0 => return ruler.zero(),
            1 => return ruler.length(query.intersection(self.stretch(found.start))),
            2 => ruler.zero(),
            _ => self.sums[found.end as usize - 2].since(self.sums[found.start as usize], ruler),
        };
        covered_by_several(ruler, query, self.stretch(found.start), between, self.stretch(found.end - 1))
    }
}

impl<X: Word> Stretches<X> {
    /// `next` gives `count` stretches, each with its key.
    fn build(
        frame: OuterPoints,
        count: usize,
        keys: usize,
        next: &mut dyn FnMut() -> Result<Option<(usize, Span)>>,
    ) -> Result<Self> {
        let mut all = Self { ends: Vec::new(), keys: vec![KeyDirectory::NO_STRETCHES; keys], directory: vec![0; 2] };
        reserve_huge(&mut all.ends, count);
        reserve_huge(&mut all.directory, 3 * count);
        let mut stretch = next()?;
        while let Some((key, _)) = stretch {
            let first = all.ends.len();
            while let Some((_, span)) = stretch.filter(|&(its_key, _)| its_key == key) {
                all.ends.push(StretchOffsets { start: frame.offset(span.start), end: frame.offset(span.end) });
                stretch = next()?;
            }
            all.keys[key] = all.add_slots(first);
        }
        Ok(all)
    }

    /// For the stretches from `first` on, which are those of one key.
    fn add_slots(&mut self, first: usize) -> KeyDirectory<X> {
        let of_key = &self.ends[first..];
        let least = of_key[0].end;
        // The last end is left out, as it may be infinite.
        let greatest = of_key[of_key.len() - 1].start.max(least);
        let shift = greatest.minus(least).bit_length().saturating_sub((of_key.len() as u64).bit_length());
        let end = self.ends.len() as u32;
        let slots = KeyDirectory { least, greatest, shift, first: self.directory.len() as u32, end };
        for (stretch, number) in of_key.iter().zip(first as u32..) {
            self.directory.resize(slots.slot(stretch.end) + 1, number);
        }
        self.directory.push(end);
        slots
    }

    fn find(&self, frame: OuterPoints, queries: impl Iterator<Item = Span>, keys: &[i64], found: &mut Vec<Range<u32>>) {
        // A query, and its place in the directory.
        let mut lanes = [(StretchOffsets { start: X::MIN, end: X::MIN }, 0); LANES];
        for (lane, query) in lanes.iter_mut().zip(queries) {
            let key = keys.get(found.len()).copied().unwrap_or(0);
            let slots = self.keys.get(key as usize).copied().unwrap_or(KeyDirectory::NO_STRETCHES);
            let query = StretchOffsets { start: frame.offset(query.start), end: frame.offset(query.end) };
            *lane = (query, slots.slot(query.start));
            prefetch(&self.directory, lane.1);
            found.push(0..slots.end);
        }
        let lanes = &lanes[..found.len()];
        for &(_, place) in lanes {
            prefetch(&self.ends, self.directory[place] as usize);
            prefetch(&self.ends, self.directory[place] as usize + FEW);
        }
        for (found, &(query, place)) in found.iter_mut().zip(lanes) {
            let from = self.directory[place];
            let start = from + count_while(&self.ends[from as usize..found.end as usize], |it| it.end < query.start);
            let count = count_while(&self.ends[start as usize..found.end as usize], |it| it.start <= query.end);
            *found = start..start + count;
        }
    }
}

/// So many stretches are tried at once, without a branch.
const FEW: usize = 3;

/// The number of `items` at the front for which `holds`, in O(log) of that. It is mostly small.
#[inline(always)]
fn count_while<T>(items: &[T], holds: impl Fn(&T) -> bool) -> u32 {
    if let Some(few) = items.first_chunk::<FEW>().filter(|few| !holds(&few[FEW - 1])) {
        return few[..FEW - 1].iter().map(|item| u32::from(holds(item))).sum();
    }
    let mut count = 0;
    while items.get(count).is_some_and(&holds) {
        count = 2 * count + 1;
    }
    let sure = count.div_ceil(2);
    (sure + items[sure..count.min(items.len())].partition_point(holds)) as u32
}
