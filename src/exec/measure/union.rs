//! What the union of the intervals says of a query: how much of it is covered, and where it is not.

use bytemuck::{Pod, Zeroable};
use slabtree_storage::{List, Reader, Storage, Word, Writer};

use super::ruler::{Ruler, Span, SpanLength};
use crate::error::Result;

/// What is written of each query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UnionCells {
    /// One line, with a length.
    Covered,
    /// A line with a start and an end for each gap.
    Gaps,
}

/// A running sum of lengths: a count, or on a decimal axis an `f64` and what rounding has taken from it.
/// So the difference of two sums is as precise as if the lengths between them had been added alone.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, packed)]
pub(crate) struct RunningSum(u128);

impl RunningSum {
    fn parts(self) -> (f64, f64) {
        (f64::from_bits((self.0 >> 64) as u64), f64::from_bits(self.0 as u64))
    }

    fn plus(self, length: SpanLength) -> Self {
        match length {
            SpanLength::Whole(count) => Self({ self.0 }.wrapping_add(count.to_u128())),
            SpanLength::Real(length) => {
                let (sum, error) = self.parts();
                let next = sum + length;
                let added = next - sum;
                let error = error + ((sum - (next - added)) + (length - added));
                Self(u128::from(next.to_bits()) << 64 | u128::from(error.to_bits()))
            }
            // Only a key's last stretch can be, and the sum after that is never used.
            SpanLength::Infinite => self,
        }
    }

    /// What has been added since it was `earlier`.
    pub fn since(self, earlier: Self, ruler: Ruler) -> SpanLength {
        if !ruler.is_real {
            return SpanLength::Whole({ self.0 }.wrapping_sub(earlier.0).to_wide());
        }
        let (sum, error) = self.parts();
        let (earlier_sum, earlier_error) = earlier.parts();
        let length = (sum - earlier_sum) + (error - earlier_error);
        if length.is_finite() { SpanLength::Real(length) } else { SpanLength::Infinite }
    }
}

/// A maximal stretch of one key's union.
///
/// The sums leave out the key's first stretch. That is never between two others, and may be endless.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, packed)]
pub(crate) struct UnionStretch {
    pub key: u64,
    pub span: Span,
    /// The lengths of the key's stretches before this one.
    pub before: RunningSum,
    /// The same with this one.
    pub through: RunningSum,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct KeyedSpan {
    key: u64,
    span: Span,
}

/// Writes a [`Union`]. It takes one block of memory.
pub(crate) struct UnionWriter {
    writer: Writer,
    /// The next span may still touch it.
    last: Option<KeyedSpan>,
    finite_ends: Option<Span>,
}

impl UnionWriter {
    pub fn new(storage: &Storage) -> Self {
        Self { writer: Writer::new(storage), last: None, finite_ends: None }
    }

    /// Spans come by key and then by start, and do not overlap. Those that touch are joined.
    pub fn push(&mut self, key: u64, span: Span) -> Result<()> {
        for point in [span.start, span.end].into_iter().filter(|point| point.is_finite()) {
            let hull = self.finite_ends.get_or_insert(Span { start: point, end: point });
            *hull = Span { start: hull.start.min(point), end: hull.end.max(point) };
        }
        match &mut self.last {
            Some(last) if last.key == key && { last.span }.end == span.start => last.span.end = span.end,
            last => last.replace(KeyedSpan { key, span }).map_or(Ok(()), |done| self.writer.push(&done))?,
        }
        Ok(())
    }

    /// The spans were measured with `ruler`.
    pub fn finish(mut self, ruler: Ruler) -> Result<Union> {
        self.last.map_or(Ok(()), |last| self.writer.push(&last))?;
        Ok(Union { list: self.writer.finish()?, is_real: ruler.is_real, finite_ends: self.finite_ends })
    }
}

/// The stretches of all keys, in order and in storage.
#[derive(Clone, Copy)]
pub(crate) struct Union {
    list: List,
    pub is_real: bool,
    finite_ends: Option<Span>,
}

impl Union {
    pub fn len(self) -> u64 {
        self.list.bytes() / size_of::<KeyedSpan>() as u64
    }

    /// The least and the greatest end that is finite, as `ruler` measures them.
    pub fn finite_ends(self, ruler: Ruler) -> Option<Span> {
        self.finite_ends.map(|ends| if self.is_widened_by(ruler) { ends.widened() } else { ends })
    }

    fn is_widened_by(self, ruler: Ruler) -> bool {
        ruler.is_real && !self.is_real
    }

    /// Reads them as `ruler` measures them. It may be decimal though they are integers, if those are small.
    pub fn read(self, storage: &Storage, ruler: Ruler) -> UnionReader {
        let widens = self.is_widened_by(ruler);
        UnionReader { reader: Reader::new(storage, self.list), ruler, widens, last: None }
    }
}

pub(crate) struct UnionReader {
    reader: Reader,
    ruler: Ruler,
    widens: bool,
    last: Option<UnionStretch>,
}

impl UnionReader {
    pub fn next(&mut self) -> Result<Option<UnionStretch>> {
        let Some(KeyedSpan { key, span }) = self.reader.pull()? else { return Ok(None) };
        let span = if self.widens { span.widened() } else { span };
        self.last = Some(match self.last.filter(|last| last.key == key) {
            Some(last) => {
                UnionStretch { key, span, before: last.through, through: last.through.plus(self.ruler.length(span)) }
            }
            None => UnionStretch { key, span, ..UnionStretch::default() },
        });
        Ok(self.last)
    }
}

/// How much of `query` is covered by the stretches from `first` to another one, `last`. Those `between`
/// them lie within it.
#[inline]
pub(crate) fn covered_by_several(
    ruler: Ruler,
    query: Span,
    first: Span,
    between: SpanLength,
    last: Span,
) -> SpanLength {
    ruler.length(query.intersection(first)).plus(between).plus(ruler.length(query.intersection(last)))
}

/// What is left of a query while the stretches that meet or touch it go by, in order.
#[derive(Clone, Copy, Default)]
pub(crate) struct Remainder(pub Option<Span>);

impl Remainder {
    /// Gives the gap before `stretch`, if there is one.
    #[inline]
    pub fn subtract(&mut self, stretch: Span) -> Option<Span> {
        let rest = self.0?;
        self.0 = (stretch.end < rest.end).then(|| Span { start: stretch.end.max(rest.start), ..rest });
        (rest.start < stretch.start).then(|| Span { end: stretch.start.min(rest.end), ..rest })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::Closed;

    #[test]
    fn a_long_stretch_does_not_blur_the_short_ones_after_it() {
        let ruler = Ruler { is_real: true, is_discrete: false, closed: Closed::Left };
        let earlier = RunningSum::default().plus(SpanLength::Real(1e15));
        let later = earlier.plus(SpanLength::Real(0.001)).plus(SpanLength::Real(0.002));
        assert_eq!(later.since(earlier, ruler), SpanLength::Real(0.001 + 0.002));
    }
}
