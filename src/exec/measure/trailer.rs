//! The exact ends of a row, in a few bytes behind it.
//!
//! ```text
//! ends       row | start | end | tags: u8
//! identity   ends | perhaps a weight: i128, i16 | row number: u64 | whether there is a weight: u8
//! ```
//!
//! The tags say what the two values are, and so how long. They do not depend on what later rows
//! show of the axis: an integer is rounded to a decimal only when it is read.

use slabtree_storage::system::{prefetch, reserve_huge};

use super::ruler::{Point, Ruler, Span};
use crate::columns::{Column, Exact, Mark, PaddedText, Strings, Values};
use crate::exec::stage::{integer_ordinal, integer_value, real_ordinal};

/// What a value is.
mod tag {
    pub const BELOW: u8 = 0;
    pub const ABOVE: u8 = 1;
    /// A signed ordinal of 4, 8 or 16 bytes.
    pub const SHORT: u8 = 2;
    pub const LONG: u8 = 3;
    pub const WIDE: u8 = 4;
    pub const REAL: u8 = 5;
}

/// The bytes of a value, by its tag.
const WIDTHS: [usize; 8] = [0, 0, 4, 8, 16, 8, 0, 0];

#[inline(always)]
fn push_whole(out: &mut Vec<u8>, value: i128) -> u8 {
    if let Ok(short) = i32::try_from(value) {
        out.extend_from_slice(&short.to_le_bytes());
        tag::SHORT
    } else if let Ok(long) = i64::try_from(value) {
        out.extend_from_slice(&long.to_le_bytes());
        tag::LONG
    } else {
        out.extend_from_slice(&value.to_le_bytes());
        tag::WIDE
    }
}

/// Gives the tag. A missing end is put at the far side, so that its row covers nothing.
#[inline(always)]
fn push_value(out: &mut Vec<u8>, column: Option<&Column>, row: usize, unbounded: u8) -> u8 {
    let Some(column) = column else { return unbounded };
    match column.marks.get(row).unwrap_or(&Mark::Finite) {
        Mark::Finite => {}
        Mark::Missing if unbounded == tag::BELOW => return tag::ABOVE,
        Mark::Below | Mark::Missing => return tag::BELOW,
        Mark::Above => return tag::ABOVE,
    }
    match &column.values {
        Values::Integer(values) => push_whole(out, values[row].into()),
        Values::WideInteger(values) | Values::Nanoseconds(values) => push_whole(out, values[row]),
        Values::Ticks { ticks, nanoseconds } => push_whole(out, i128::from(ticks[row]) * i128::from(*nanoseconds)),
        Values::Address(values) => push_whole(out, integer_value(values[row])),
        Values::Decimal(values) => {
            out.extend_from_slice(&values[row].to_le_bytes());
            tag::REAL
        }
        Values::Exact(_) => unreachable!("only weights are exact decimals"),
    }
}

/// Appends the trailer of `row`. A column that the table lacks is unbounded.
#[inline(always)]
pub(super) fn push(out: &mut Vec<u8>, start: Option<&Column>, end: Option<&Column>, row: usize) {
    let start = push_value(out, start, row, tag::BELOW);
    let end = push_value(out, end, row, tag::ABOVE);
    out.push(start << 4 | end);
}

/// Takes a value off the end of `bytes`.
#[inline(always)]
fn pop_value(bytes: &mut &[u8], tag: u8, ruler: Ruler) -> Point {
    let value;
    (*bytes, value) = bytes.split_at(bytes.len() - WIDTHS[usize::from(tag % 8)]);
    let real = |real: f64| Point::of_ordinal(real_ordinal(real).into());
    let whole: i128 = match tag {
        tag::BELOW => return Point::BELOW,
        tag::ABOVE => return Point::ABOVE,
        tag::REAL => return real(f64::from_bits(bytemuck::pod_read_unaligned::<u64>(value).to_le())),
        tag::SHORT => bytemuck::pod_read_unaligned::<i32>(value).to_le().into(),
        tag::LONG => bytemuck::pod_read_unaligned::<i64>(value).to_le().into(),
        _ => bytemuck::pod_read_unaligned::<i128>(value).to_le(),
    };
    if ruler.is_real { real(whole as f64) } else { Point::of_ordinal(integer_ordinal(whole)) }
}

/// The row without its trailer, and its ends as they were given.
#[inline(always)]
pub(crate) fn split(text: PaddedText<'_>, ruler: Ruler) -> (PaddedText<'_>, Span) {
    let tags = text.padded[text.len - 1];
    let mut rest = &text.padded[..text.len - 1];
    let end = pop_value(&mut rest, tags & 15, ruler);
    let start = pop_value(&mut rest, tags >> 4, ruler);
    (PaddedText { len: rest.len(), ..text }, Span { start, end })
}

/// The trailers of all rows of a table. Each has the room of the longest, so that it is one cache miss away.
#[derive(Default)]
pub(crate) struct TrailerColumn {
    /// A trailer is read from its end, and so has its padding in front.
    bytes: Vec<u8>,
    stride: usize,
}

impl TrailerColumn {
    pub fn of(chunks: &[Strings]) -> Self {
        let trailers = || chunks.iter().flat_map(|chunk| (0..chunk.len()).map(|row| chunk.get(row)));
        let stride = trailers().map(<[u8]>::len).max().unwrap_or(0);
        let mut bytes = Vec::new();
        reserve_huge(&mut bytes, stride * chunks.iter().map(Strings::len).sum::<usize>());
        for chunk in chunks {
            if chunk.bytes.len() == stride * chunk.len() {
                bytes.extend_from_slice(&chunk.bytes);
                continue;
            }
            for trailer in (0..chunk.len()).map(|row| chunk.get(row)) {
                bytes.resize(bytes.len() + stride - trailer.len(), 0);
                bytes.extend_from_slice(trailer);
            }
        }
        Self { bytes, stride }
    }

    /// Any number is harmless.
    #[inline(always)]
    pub fn prefetch(&self, row: u32) {
        let start = (row as usize).wrapping_mul(self.stride);
        prefetch(&self.bytes, start);
        prefetch(&self.bytes, start.wrapping_add(self.stride).wrapping_sub(1));
    }

    #[inline(always)]
    pub fn ends(&self, row: u32, ruler: Ruler) -> Span {
        split(PaddedText { padded: &self.bytes[row as usize * self.stride..], len: self.stride }, ruler).1
    }
}

/// What follows the ends, for whoever makes lines from pairs that are not all matches.
#[derive(Clone, Copy)]
pub(crate) struct Identity<'a> {
    /// The row, with its ends still behind it.
    pub text: PaddedText<'a>,
    pub row: u64,
    pub weight: Option<Exact>,
}

/// Appends the rest of the identity of the row at `place` of a chunk.
#[inline(always)]
pub(super) fn push_identity(out: &mut Vec<u8>, weights: Option<&Column>, place: usize, row: u64) {
    let weights = weights.filter(|column| column.marks.get(place).is_none_or(|&mark| mark == Mark::Finite));
    if let Some(column) = weights {
        let weight = match &column.values {
            Values::Integer(values) => Exact { digits: values[place].into(), exponent: 0 },
            Values::Exact(values) => values[place],
            Values::WideInteger(_)
            | Values::Decimal(_)
            | Values::Ticks { .. }
            | Values::Nanoseconds(_)
            | Values::Address(_) => unreachable!("weights are integers or exact decimals"),
        };
        out.extend_from_slice(&weight.digits.to_ne_bytes());
        out.extend_from_slice(&weight.exponent.to_ne_bytes());
    }
    out.extend_from_slice(&row.to_ne_bytes());
    out.push(weights.is_some().into());
}

#[inline(always)]
fn pop<T: bytemuck::Pod>(bytes: &mut &[u8]) -> T {
    let value;
    (*bytes, value) = bytes.split_at(bytes.len() - size_of::<T>());
    bytemuck::pod_read_unaligned(value)
}

#[inline(always)]
pub(crate) fn identify(text: PaddedText<'_>) -> Identity<'_> {
    let mut rest = text.bytes();
    let has_weight = pop::<u8>(&mut rest) != 0;
    let row = pop(&mut rest);
    let weight = has_weight.then(|| {
        let exponent = pop(&mut rest);
        Exact { digits: pop(&mut rest), exponent }
    });
    Identity { text: PaddedText { len: rest.len(), ..text }, row, weight }
}
