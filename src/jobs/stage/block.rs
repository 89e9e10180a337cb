//! A piece unpacked into coordinates, with closedness and keys folded in.

use slabtree_storage::Word;

use super::Piece;
use super::grid::{Grid, Line};
use super::keys::FIRST_KEY;
use super::packed::Packed;
use crate::columns::Closed;

/// How the pieces of a table are to be read.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub line: Line,
    /// `None` without lifetimes.
    pub times: Option<Grid>,
    /// `None` for a table of points.
    pub closed: Option<Closed>,
    /// The table comes from a log, and a row's number is its last moment.
    pub is_log: bool,
}

/// Row `i` covers `lo[i]..=hi[i]` on the line during `from[i]..=last[i]`, if it is `live`. Points
/// have only `lo` and `from`.
#[derive(Default)]
pub(crate) struct Block<X, T> {
    pub first_row: u64,
    pub live: Vec<bool>,
    pub lo: Vec<X>,
    pub hi: Vec<X>,
    pub from: Vec<T>,
    pub last: Vec<T>,
    /// The ends as they were given, on the grid of positions.
    pub start: Vec<X>,
    pub end: Vec<X>,
    /// Each row's key, or a negative number if it has none. Empty without keys.
    pub keys: Vec<i64>,
    /// Empty without weights.
    pub digits: Vec<i128>,
    pub exponents: Vec<i16>,
    pub weighted: Vec<bool>,
}

impl<X: Word, T: Word> Block<X, T> {
    pub fn unpack(&mut self, piece: &Piece, reading: &Reading) {
        let (rows, mut bytes) = (piece.rows, &piece.bytes[..]);
        let [start, end, from, until] = std::array::from_fn(|_| Packed::take(&mut bytes, rows));
        let (grid, live) = (&reading.line.grid, &mut self.live);
        self.first_row = piece.first_row;
        live.clear();
        live.resize(rows, true);

        self.hi.clear();
        if let Some(closed) = reading.closed {
            grid.place(&start, &mut self.start, live);
            grid.place(&end, &mut self.end, live);
            self.lo.clone_from(&self.start);
            self.hi.clone_from(&self.end);
            close(&mut self.lo, &mut self.hi, live, closed, X::from_wide(grid.top));
        } else {
            grid.place(&start, &mut self.lo, live);
        }

        let mut numbers = (!piece.numbers.is_empty()).then(|| Packed::take(&mut &piece.numbers[..], rows));
        if let Some(times) = reading.times.filter(|_| T::BITS > 0) {
            times.place(&from, &mut self.from, live);
            if let Some(lasts) = numbers.take_if(|_| reading.is_log) {
                lasts.integers(&mut self.last, |last| T::from_u128(last as u128));
                live.iter_mut().zip(&self.from).zip(&self.last).for_each(|((live, from), last)| *live &= from <= last);
            } else if reading.closed.is_some() {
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
            let origin = reading.line.origins::<X>();
            for coordinates in [&mut self.lo, &mut self.hi] {
                coordinates.iter_mut().zip(&self.keys).for_each(|(x, &key)| *x = x.plus(origin(key as u64)));
            }
        }
        if !bytes.is_empty() {
            let [digits, exponents] = std::array::from_fn(|_| Packed::take(&mut bytes, rows));
            digits.integers(&mut self.digits, |digits| digits);
            exponents.integers(&mut self.exponents, |exponent| exponent as i16);
            self.weighted.clear();
            self.weighted.resize(rows, true);
            digits.marked(|row, _| self.weighted[row] = false);
        }
    }
}

/// Moves finite open ends inwards, and takes the life of rows that then cover nothing.
#[inline(always)]
fn close<W: Word>(lows: &mut [W], highs: &mut [W], live: &mut [bool], closed: Closed, top: W) {
    let step = |open: bool| if open { W::ONE } else { W::MIN };
    let (open_start, open_end) = (!closed.holds_start(), !closed.holds_end());
    for ((low, high), live) in lows.iter_mut().zip(highs).zip(live) {
        *live &= (*low != top) & (*high != W::MIN);
        *low = low.plus(step(open_start & (*low != W::MIN)));
        *high = high.minus(step(open_end & (*high != top)));
        *live &= *low <= *high;
    }
}
