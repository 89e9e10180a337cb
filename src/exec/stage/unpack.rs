//! A morsel unpacked into coordinates, with closedness and keys folded in.

use slabtree_storage::Word;

use super::chunk::{Morsel, MorselColumns, TableStats};
use super::grid::{AxisGrid, KeyedLine, RealAxes};
use super::keys::FIRST_KEY;
use super::packed::Packed;
use crate::columns::{Closed, Exact, Mark};

/// How the morsels of a table are to be read.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    pub line: KeyedLine,
    /// `None` without lifetimes.
    pub times: Option<AxisGrid>,
    /// `None` for a table of points.
    pub closed: Option<Closed>,
    /// The table comes from a log, and a row's number is its last moment.
    pub is_log: bool,
}

impl Placement {
    /// For one table of intervals by itself, with their ends as they were given.
    pub fn as_given(seen: TableStats, real: RealAxes, is_timed: bool) -> Self {
        Self {
            line: KeyedLine { grid: AxisGrid::new(seen.positions, real.position), keys: 1 },
            times: is_timed.then(|| AxisGrid::new(seen.times, real.time)),
            closed: Some(Closed::Both),
            is_log: false,
        }
    }
}

/// Row `i` covers `lo[i]..=hi[i]` on the line during `from[i]..=last[i]`, if it is `live`. Points
/// have only `lo` and `from`.
#[derive(Default)]
pub(crate) struct UnpackedMorsel<X, T> {
    pub first_row: u64,
    pub live: Vec<bool>,
    pub lo: Vec<X>,
    pub hi: Vec<X>,
    pub from: Vec<T>,
    pub last: Vec<T>,
    /// The ends as they were given, on the grid of positions.
    pub start: Vec<X>,
    pub end: Vec<X>,
    /// Whether each of those had to move to suit the job, so that it is open where the job's are closed, or the
    /// reverse. It is empty if none had.
    pub moved: Vec<[bool; 2]>,
    /// Each row's key, or a negative number if it has none. Empty without keys.
    pub keys: Vec<i64>,
    /// Empty without weights.
    pub weights: Vec<Option<Exact>>,
}

impl<X: Word, T: Word> UnpackedMorsel<X, T> {
    pub fn unpack(&mut self, morsel: &Morsel, placement: &Placement) {
        let rows = morsel.rows;
        let MorselColumns { ends: [start, end], lifetime: [from, until], written_ends, .. } = MorselColumns::of(morsel);
        let grid = &placement.line.grid;
        let live = &mut self.live;
        self.first_row = morsel.first_row;
        live.clear();
        live.resize(rows, true);

        self.hi.clear();
        self.moved.clear();
        if let Some(closed) = placement.closed {
            grid.place(&start, &mut self.start, live);
            grid.place(&end, &mut self.end, live);
            self.lo.clone_from(&self.start);
            self.hi.clone_from(&self.end);
            if let Some([start, end]) = &written_ends {
                grid.place(start, &mut self.start, live);
                grid.place(end, &mut self.end, live);
                self.moved
                    .extend((0..rows).map(|row| [self.start[row] != self.lo[row], self.end[row] != self.hi[row]]));
            }
            close(&mut self.lo, &mut self.hi, live, closed, X::from_wide(grid.top));
        } else {
            grid.place(&start, &mut self.lo, live);
        }

        let mut numbers = (!morsel.numbers.is_empty()).then(|| Packed::take(&mut &morsel.numbers[..], rows));
        if let Some(times) = placement.times.filter(|_| T::BITS > 0) {
            times.place(&from, &mut self.from, live);
            if let Some(lasts) = numbers.take_if(|_| placement.is_log) {
                lasts.integers(&mut self.last, |last| T::from_u128(last as u128));
                live.iter_mut().zip(&self.from).zip(&self.last).for_each(|((live, from), last)| *live &= from <= last);
            } else if placement.closed.is_some() {
                times.place(&until, &mut self.last, live);
                close(&mut self.from, &mut self.last, live, Closed::Left, T::from_wide(times.top));
            }
        } else {
            for (times, value) in [(&mut self.from, T::MIN), (&mut self.last, T::MAX)] {
                times.clear();
                times.resize(rows, value);
            }
        }
        if let Some(keys) = numbers {
            keys.integers(&mut self.keys, |number| number as i64 - FIRST_KEY);
            live.iter_mut().zip(&self.keys).for_each(|(live, &key)| *live &= key >= 0);
            let origin = placement.line.origins::<X>();
            for coordinates in [&mut self.lo, &mut self.hi] {
                coordinates.iter_mut().zip(&self.keys).for_each(|(x, &key)| *x = x.plus(origin(key as u64)));
            }
        }
        self.weights = morsel.weights();
    }
}

impl Morsel {
    /// The weight of each row, or nothing in a table without weights.
    pub fn weights(&self) -> Vec<Option<Exact>> {
        let mut bytes = MorselColumns::of(self).weights;
        let mut weights = Vec::new();
        if !bytes.is_empty() {
            let [digits, exponents] = std::array::from_fn(|_| Packed::take(&mut bytes, self.rows));
            let mut powers = Vec::new();
            exponents.integers(&mut powers, |exponent| exponent as i16);
            digits.integers(&mut weights, |digits| Some(Exact { digits, exponent: 0 }));
            weights.iter_mut().flatten().zip(powers).for_each(|(weight, exponent)| weight.exponent = exponent);
            digits.marked(|row, _| weights[row] = None);
        }
        weights
    }

    /// The low and the high half of the running load of each step.
    pub fn loads(&self) -> [Vec<u128>; 2] {
        MorselColumns::of(self).lifetime.map(|column| {
            let mut halves = Vec::new();
            column.map(&mut halves, |offset| column.header.base.wrapping_add(offset));
            halves
        })
    }

    /// On `grid`, its starts as they were written, and its ends too if `count` is 2. A row that lacks one is reversed.
    pub fn written_ends<X: Word>(&self, grid: &AxisGrid, count: usize) -> Vec<Vec<X>> {
        let columns = MorselColumns::of(self);
        let mut is_given = vec![true; self.rows];
        let mut ends = vec![Vec::new(); count];
        // Only the start that is matched tells of a row that covers nothing.
        columns.ends[0].marked(|row, mark| is_given[row] &= mark != Mark::Missing);
        ends.iter_mut().zip(columns.measured_ends()).for_each(|(ends, column)| grid.place(column, ends, &mut is_given));
        for (ends, far_side) in
            ends.iter_mut().zip([X::from_wide(grid.top), X::MIN]).filter(|_| is_given.contains(&false))
        {
            ends.iter_mut().zip(&is_given).filter(|(_, is_given)| !**is_given).for_each(|(end, _)| *end = far_side);
        }
        ends
    }
}

/// Moves finite open ends inwards, and takes the life of rows that then cover nothing.
#[inline(always)]
fn close<W: Word>(lows: &mut [W], highs: &mut [W], live: &mut [bool], closed: Closed, top: W) {
    let step = |open: bool| if open { W::ONE } else { W::MIN };
    let open_start = !closed.holds_start();
    let open_end = !closed.holds_end();
    for ((low, high), live) in lows.iter_mut().zip(highs).zip(live) {
        *live &= (*low != top) & (*high != W::MIN);
        *low = low.plus(step(open_start & (*low != W::MIN)));
        *high = high.minus(step(open_end & (*high != top)));
        *live &= *low <= *high;
    }
}
