//! Columns of computed cells, for typed output.

use super::numbers::push_unsigned;
use crate::columns::{NO_COUNT, PartLines, Strings};
use crate::exec::measure::{Cell, Notation};

/// It holds numbers for as long as all cells are whole lengths, as most are. Otherwise it holds their
/// text, which can become any type.
pub(crate) enum ComputedColumn {
    Counts(Vec<i64>),
    Texts(Strings),
}

impl ComputedColumn {
    pub(super) fn with_capacity(lines: usize) -> Self {
        Self::Counts(Vec::with_capacity(lines))
    }

    /// The `cells` of lines that each have so many, as `count` columns.
    pub fn of_cells(notation: &Notation, cells: &[Cell], count: usize) -> Vec<Self> {
        let column = |first| {
            let mut column = Self::with_capacity(cells.len() / count);
            cells.iter().skip(first).step_by(count).for_each(|&cell| column.push(notation, cell));
            column
        };
        (0..count).map(column).collect()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, notation: &Notation, cell: Cell) {
        // The number of a place may be seconds, in a column that counts other ticks.
        if let (Self::Counts(counts), Cell::Length(_)) = (&mut *self, cell)
            && let Some(count) = notation.plain_number(cell).and_then(|number| number.try_into().ok())
        {
            return counts.push(count);
        }
        let texts = self.texts();
        notation.push(cell, &mut texts.bytes);
        texts.close();
    }

    /// Only a length can be absent, so a column of places never stays one of numbers.
    #[inline]
    pub(super) fn push_absent(&mut self) {
        match self {
            Self::Counts(counts) => counts.push(NO_COUNT),
            Self::Texts(texts) => texts.close(),
        }
    }

    /// The cells so far as text, which they stay.
    #[inline]
    fn texts(&mut self) -> &mut Strings {
        if let Self::Counts(counts) = self {
            *self = Self::Texts(texts_of(counts));
        }
        let Self::Texts(texts) = self else { unreachable!("it was just made text") };
        texts
    }

    pub fn lines(&self) -> PartLines<'_> {
        match self {
            Self::Counts(counts) => PartLines::Counts(counts),
            Self::Texts(texts) => PartLines::Cells(texts),
        }
    }
}

#[cold]
fn texts_of(counts: &[i64]) -> Strings {
    let mut texts = Strings::default();
    for &count in counts {
        if count != NO_COUNT {
            push_unsigned(&mut texts.bytes, count.unsigned_abs());
        }
        texts.close();
    }
    texts
}
