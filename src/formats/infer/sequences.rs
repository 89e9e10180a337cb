//! The sequence name in a key, and what `--ignore-chr` makes of it.

use std::cell::Cell;

use super::binding::TableBinding;
use crate::formats::names::{SEQUENCE_COLUMNS, is_named};

/// The name of the mitochondrion, without `chr`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mitochondrion {
    M,
    Mt,
}

/// How the sequence names of one chunk are read.
pub(crate) struct SequenceNames {
    /// Their place among the cells of a key, if a format or a header of the job tells it.
    pub(super) known_part: Option<usize>,
    /// What both names of the mitochondrion become: the first that the job met. So a table that has
    /// only one keeps it in the keys that `cover` writes.
    pub mitochondrion: Cell<Option<Mitochondrion>>,
}

impl SequenceNames {
    pub fn new(plans: &[TableBinding], mitochondrion: Option<Mitochondrion>) -> Self {
        let by_format = |plan: &TableBinding| plan.keys.iter().position(|&column| plan.is_genomic() && column == 0);
        let by_header = |plan: &TableBinding| {
            let is_sequence = |name: &String| SEQUENCE_COLUMNS.iter().any(|known| is_named(name.as_bytes(), known));
            plan.keys.iter().position(|&column| plan.columns.get(column).is_some_and(is_sequence))
        };
        let known_part = plans.iter().find_map(by_format).or_else(|| plans.iter().find_map(by_header));
        Self { known_part, mitochondrion: Cell::new(mitochondrion) }
    }

    /// The place of the sequence name among the cells of a key.
    pub(super) fn part(&self) -> usize {
        self.known_part.unwrap_or(0)
    }

    /// The cell at `part` of a key, as `--ignore-chr` has it.
    #[inline]
    pub(super) fn unified<'a>(&self, part: usize, cell: &'a [u8]) -> &'a [u8] {
        let bare = without_chr(cell);
        if part == self.part() {
            return match bare.unwrap_or(cell) {
                b"M" => self.mitochondrion_name(Mitochondrion::M),
                b"MT" => self.mitochondrion_name(Mitochondrion::Mt),
                name => name,
            };
        }
        // Where nothing tells the part, any cell may be it: `chr7` and `chrX` are, but not `Chris` or `CHRIS`.
        let is_sequence = |bare: &&[u8]| bare[0].is_ascii_digit() || (bare[0].is_ascii_uppercase() && cell[2] == b'r');
        bare.filter(|_| self.known_part.is_none()).filter(is_sequence).unwrap_or(cell)
    }

    fn mitochondrion_name(&self, own: Mitochondrion) -> &'static [u8] {
        let first = self.mitochondrion.get().unwrap_or(own);
        self.mitochondrion.set(Some(first));
        match first {
            Mitochondrion::M => b"M",
            Mitochondrion::Mt => b"MT",
        }
    }
}

/// What follows `chr`, in any letter case. Never empty.
#[inline]
pub(super) fn without_chr(name: &[u8]) -> Option<&[u8]> {
    match name {
        [b'c' | b'C', b'h' | b'H', b'r' | b'R', rest @ ..] if !rest.is_empty() => Some(rest),
        _ => None,
    }
}
