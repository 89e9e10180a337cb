//! A short column of numbers, stored as offsets from the least of them in as few bytes as will do.
//!
//! A value is known by its ordinal: an unsigned number in the same order as the values.
//!
//! ```text
//! all finite    0 | header | an offset for each row
//! mixed         4 | a `Mark` for each row | header | an offset for each row
//! none finite   the `Mark` of all rows
//! ```
//!
//! Offsets are little-endian, of 1, 2, 4, 8 or 16 bytes. The number of rows is kept by the caller.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::Word;

use crate::columns::Mark;
use crate::vectorized::extremes;

const SIGN: u128 = 1 << 127;
/// In place of the one mark of all rows: each row has its own.
const MIXED: u8 = 4;

pub(crate) fn integer_ordinal(value: i128) -> u128 {
    value as u128 ^ SIGN
}

pub(crate) fn integer_value(ordinal: u128) -> i128 {
    (ordinal ^ SIGN) as i128
}

/// `-0.0` has the ordinal of `0.0`.
pub(crate) fn real_ordinal(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
}

pub(crate) fn real_value(ordinal: u64) -> f64 {
    f64::from_bits(if ordinal >> 63 == 1 { ordinal & !(1 << 63) } else { !ordinal })
}

/// The ordinal of the `f64` that is nearest to an integer's.
pub(crate) fn widened(ordinal: u128) -> u128 {
    real_ordinal(integer_value(ordinal) as f64).into()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ordinals {
    /// Also of times and addresses.
    OfIntegers,
    OfReals,
}

/// Row `i` has the ordinal `base + offset[i] × step`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct PackedHeader {
    pub base: u128,
    pub step: u64,
    /// The ordinals are those of `f64`s.
    pub real: u8,
    /// Bytes in an offset.
    width: u8,
}

/// The least and the greatest ordinal of a column's finite values.
pub(super) type OrdinalBounds = Option<(u128, u128)>;

/// Writes the marks, and says whether any row is finite.
fn push_marks(out: &mut Vec<u8>, marks: &[Mark]) -> bool {
    let first = marks.first().copied().unwrap_or(Mark::Finite);
    if marks.iter().all(|&mark| mark == first) {
        out.push(first as u8);
        return first == Mark::Finite;
    }
    out.push(MIXED);
    out.extend(marks.iter().map(|&mark| mark as u8));
    true
}

/// Writes a column in which every row has the same mark, other than `Finite`.
pub(super) fn push_constant(out: &mut Vec<u8>, mark: Mark) {
    out.push(mark as u8);
}

#[inline(always)]
fn bounds<V: Ord + Copy>(values: impl Iterator<Item = V>, marks: &[Mark]) -> Option<(V, V)> {
    let widen = |a: (V, V), b: (V, V)| (a.0.min(b.0), a.1.max(b.1));
    if marks.is_empty() {
        return values.map(|value| (value, value)).reduce(widen);
    }
    values.zip(marks).filter(|pair| *pair.1 == Mark::Finite).map(|(value, _)| (value, value)).reduce(widen)
}

#[inline(always)]
fn push_offsets(out: &mut Vec<u8>, header: PackedHeader, range: u128, offsets: impl ExactSizeIterator<Item = u128>) {
    #[inline(always)]
    fn push<const N: usize>(out: &mut Vec<u8>, offsets: impl ExactSizeIterator<Item = u128>) {
        let start = out.len();
        out.resize(start + N * offsets.len(), 0);
        for (slot, offset) in out[start..].as_chunks_mut::<N>().0.iter_mut().zip(offsets) {
            slot.copy_from_slice(&offset.to_le_bytes()[..N]);
        }
    }
    let width = range.bit_length().div_ceil(8).next_power_of_two() as u8;
    out.extend_from_slice(bytemuck::bytes_of(&PackedHeader { width, ..header }));
    match width {
        1 => push::<1>(out, offsets),
        2 => push::<2>(out, offsets),
        4 => push::<4>(out, offsets),
        8 => push::<8>(out, offsets),
        _ => push::<16>(out, offsets),
    }
}

/// Writes the integers `values[i] × step`.
pub(super) fn push_integers(out: &mut Vec<u8>, values: &[i64], step: u64, marks: &[Mark]) -> OrdinalBounds {
    push_marks(out, marks).then_some(())?;
    let found = if marks.is_empty() { extremes(values) } else { bounds(values.iter().copied(), marks) };
    let (least, greatest) = found.unwrap_or_default();
    let ordinal = |value: i64| integer_ordinal(i128::from(value) * i128::from(step));
    let offsets = values.iter().map(|value| u128::from(value.wrapping_sub(least) as u64));
    let header = PackedHeader { base: ordinal(least), step, real: 0, width: 0 };
    push_offsets(out, header, greatest.abs_diff(least).into(), offsets);
    found.map(|_| (ordinal(least), ordinal(greatest)))
}

pub(super) fn push_ordinals(
    out: &mut Vec<u8>,
    ordinals: impl ExactSizeIterator<Item = u128> + Clone,
    kind: Ordinals,
    marks: &[Mark],
) -> OrdinalBounds {
    push_marks(out, marks).then_some(())?;
    let found = bounds(ordinals.clone(), marks);
    let (least, greatest) = found.unwrap_or_default();
    let header = PackedHeader { base: least, step: 1, real: u8::from(kind == Ordinals::OfReals), width: 0 };
    push_offsets(out, header, greatest - least, ordinals.map(|ordinal| ordinal.wrapping_sub(least)));
    found
}

/// A column as it was written.
pub(super) struct Packed<'a> {
    pub header: PackedHeader,
    rows: usize,
    /// The mark of all rows, or `MIXED`.
    mark: u8,
    marks: &'a [u8],
    offsets: &'a [u8],
}

impl<'a> Packed<'a> {
    /// Takes a column of so many `rows` off the front of `bytes`.
    pub fn take(bytes: &mut &'a [u8], rows: usize) -> Self {
        let mut take = |length: usize| bytes.split_off(..length).unwrap_or_default();
        let mark = take(1)[0];
        let marks = take(if mark == MIXED { rows } else { 0 });
        let header: PackedHeader = match mark {
            0 | MIXED => bytemuck::pod_read_unaligned(take(size_of::<PackedHeader>())),
            _ => PackedHeader::zeroed(),
        };
        Self { header, rows, mark, marks, offsets: take(rows * usize::from(header.width)) }
    }

    /// Writes the column of some `rows`.
    pub fn push_rows(&self, rows: impl Iterator<Item = usize> + Clone, out: &mut Vec<u8>) {
        let width = usize::from(self.header.width);
        out.push(self.mark);
        out.extend(rows.clone().filter_map(|row| self.marks.get(row)));
        if width > 0 {
            out.extend_from_slice(bytemuck::bytes_of(&self.header));
            rows.for_each(|row| out.extend_from_slice(&self.offsets[row * width..][..width]));
        }
    }

    /// Whether every row is missing.
    pub fn is_missing(&self) -> bool {
        self.mark == Mark::Missing as u8
    }

    pub fn is_real(&self) -> bool {
        self.header.real != 0
    }

    /// Whether its offsets fit in 64 bits.
    pub fn has_narrow_offsets(&self) -> bool {
        usize::from(self.header.width) <= size_of::<u64>()
    }

    /// Whether they fit in 32.
    pub fn has_short_offsets(&self) -> bool {
        usize::from(self.header.width) <= size_of::<u32>()
    }

    /// The distance from the base that `offset` stands for.
    #[inline(always)]
    pub fn scaled(&self, offset: u128) -> u128 {
        offset.wrapping_mul(self.header.step.into())
    }

    /// Whether the finite values in `row` of two columns are equal. Beside a real, an integer is rounded.
    pub fn equals(&self, other: &Self, row: usize) -> bool {
        let has_reals = self.is_real() || other.is_real();
        let ordinal = |column: &Self| {
            let width = usize::from(column.header.width);
            let mut offset = [0; 16];
            offset[..width].copy_from_slice(&column.offsets[row * width..][..width]);
            let ordinal = column.header.base.wrapping_add(column.scaled(u128::from_le_bytes(offset)));
            if has_reals && !column.is_real() { widened(ordinal) } else { ordinal }
        };
        ordinal(self) == ordinal(other)
    }

    /// Sets `out` to `value` of each row's offset. A row that is not finite has any offset.
    #[inline(always)]
    pub fn map<V: Copy>(&self, out: &mut Vec<V>, value: impl Fn(u128) -> V) {
        out.resize(self.rows, value(0));
        self.fill(out, value);
    }

    /// Like [`map`](Self::map), into room for all rows.
    #[inline(always)]
    pub fn fill<V: Copy>(&self, out: &mut [V], value: impl Fn(u128) -> V) {
        #[inline(always)]
        fn fill<const N: usize, V>(bytes: &[u8], out: &mut [V], value: impl Fn(u128) -> V) {
            for (out, offset) in out.iter_mut().zip(bytes.as_chunks::<N>().0) {
                let mut wide = [0; 16];
                wide[..N].copy_from_slice(offset);
                *out = value(u128::from_le_bytes(wide));
            }
        }
        match self.header.width {
            0 => out.fill(value(0)),
            1 => fill::<1, V>(self.offsets, out, value),
            2 => fill::<2, V>(self.offsets, out, value),
            4 => fill::<4, V>(self.offsets, out, value),
            8 => fill::<8, V>(self.offsets, out, value),
            _ => fill::<16, V>(self.offsets, out, value),
        }
    }

    /// Fills `out` with the values of a column of plain integers.
    pub fn integers<V: Copy>(&self, out: &mut Vec<V>, narrow: impl Fn(i128) -> V) {
        self.map(out, |offset| narrow(integer_value(offset.wrapping_add(self.header.base))));
    }

    /// Calls `each` with the rows that are not finite.
    #[inline(always)]
    pub fn marked(&self, mut each: impl FnMut(usize, Mark)) {
        let mark = |code: u8| [Mark::Finite, Mark::Below, Mark::Above, Mark::Missing][usize::from(code % 4)];
        match self.mark {
            0 => {}
            MIXED => (self.marks.iter().enumerate())
                .filter(|(_, code)| **code != 0)
                .for_each(|(row, &code)| each(row, mark(code))),
            code => (0..self.rows).for_each(|row| each(row, mark(code))),
        }
    }
}
