//! How the result is written.

use super::{Flag, JOINS};
use crate::files::{Job, Nearest, Overlap, Stab};
use crate::formats::Format;

pub(super) fn flags() -> Vec<Flag> {
    vec![
        Flag::word("format", "FORMAT", "The format [default: by the extension of FILE; else TSV if the queries are, else CSV]", |call, format| {
            call.write.format = Some(format);
        }),
        Flag::value("select", "COLUMNS", "Write only these columns of the result, in this order: names or numbers, with commas between", |call, column| {
            call.write.selected.push(column);
        })
        .with(|arg| arg.value_delimiter(','))
        .repeated(),
        Flag::switch("unordered", "Write the same lines in any order, which saves a sort", |call| &mut call.options.is_unordered),
        Flag::switch("spreadsheet", "Write ' before cells that a spreadsheet would run as formulas", |call| &mut call.write.spreadsheet),
        Flag::switch(
            "header",
            "Start with the header lines of genomic queries [default: for matched and unmatched, if FILE is named as VCF, GFF or GTF]",
            |call| &mut call.options.has_header_lines,
        )
        .of(JOINS),
    ]
}

impl<K> Job<K> {
    /// The format of the result, unless that is batches. By default a path's extension decides;
    /// else it is TSV if the queries are, else CSV.
    pub fn format(self, format: Format) -> Self {
        self.set(|call| call.write.format = Some(format))
    }

    /// Writes only these columns of the result, in this order, each by its name there or by its number. The
    /// others are not decoded. A member such as `flow.start` can be selected too.
    pub fn select(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.set(|call| call.write.selected.extend(columns.into_iter().map(Into::into)))
    }

    /// Whether the same lines may come in any order, which saves a sort.
    pub fn unordered(self, unordered: bool) -> Self {
        self.set(|call| call.options.is_unordered = unordered)
    }

    /// Whether `'` is written before cells that a spreadsheet would run as formulas.
    pub fn spreadsheet(self, guard: bool) -> Self {
        self.set(|call| call.write.spreadsheet = guard)
    }
}

shared!([Stab, Overlap, Nearest] {
    /// Whether the header lines of genomic queries come first. They do anyway for the emits `matched` and
    /// `unmatched` in a file that is named as VCF, GFF or GTF.
    pub fn header(self, comes_first: bool) -> Self {
        self.set(|call| call.options.has_header_lines = comes_first)
    }
});
