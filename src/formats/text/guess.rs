//! Tells a genomic file from a plain table by its first lines, where its name does not, as in a pipe.
//!
//! Text that makes sense as a plain table stays one. It is taken for genomic only if something else
//! points that way, or if the job could not use it as a plain table.

use super::dialect::{Dialect, TextFormat, whole_lines};
use super::records::is_placeholder;
use super::{genomic, vcf};
use crate::formats::cell;
use crate::formats::names::{Sought, is_named};
use crate::formats::options::ReadOptions;

/// Rows past these have no say.
const ROWS: usize = 100;
/// Cells past these have no say.
const CELLS: usize = 64;

const BED: Dialect = Dialect::of(TextFormat::Bed);

/// What the job says about a table.
pub(crate) struct Clues<'a> {
    pub sought: &'a [Sought<'a>],
    /// The first column of its key, if the caller gave any.
    pub first_key: Option<&'a str>,
    /// The format of the job's other table, if that is genomic.
    pub partner: Option<TextFormat>,
    pub options: &'a ReadOptions,
    /// The job can use a genomic table.
    pub may_be_genomic: bool,
}

impl Clues<'_> {
    /// Whether the caller has said where the coordinates are, or what separates them.
    fn is_described(&self) -> bool {
        self.sought.iter().any(|it| it.given.is_some())
            || self.options.delimiter.is_some_and(|delimiter| delimiter != b'\t')
    }

    /// Beside a genomic table and without a key, a table must have sequence names that its top shows.
    fn expects_sequences(&self) -> bool {
        self.partner.is_some() && self.first_key.is_none()
    }

    /// Whether `row` is the header that a plain table would need.
    fn is_plain_header(&self, row: &[&[u8]]) -> bool {
        let mut names = self.sought.iter().filter(|it| it.header_name().is_some()).peekable();
        names.peek().is_some() && names.all(|it| it.place_in(row).is_some())
    }
}

/// What the first lines of a table look like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    Plain,
    /// It is a plain table of numbers, or BED whose chromosomes are numbers.
    PerhapsBed,
    /// It is BED under a header, or a plain table that counts from 1 as the other table does.
    UnknownBase,
    Genomic(TextFormat),
}

/// The cells of a line: between tabs, or between spaces if it has no tab.
fn cells(line: &[u8]) -> Vec<&[u8]> {
    if line.contains(&b'\t') {
        line.split(|&byte| byte == b'\t').take(CELLS).collect()
    } else {
        line.split(|&byte| byte == b' ').filter(|cell| !cell.is_empty()).take(CELLS).collect()
    }
}

fn is_position(cell: &[u8]) -> bool {
    !cell.is_empty() && cell.iter().all(u8::is_ascii_digit)
}

fn has_bounds(row: &[&[u8]]) -> bool {
    matches!(row, [_, start, end, ..] if is_position(start) && is_position(end))
}

/// Whether the second and third cells are positions, in order.
fn is_bed_row(row: &[&[u8]]) -> bool {
    has_bounds(row) && (row[1].len(), row[1]) <= (row[2].len(), row[2])
}

fn is_gff_row(row: &[&[u8]]) -> bool {
    matches!(row, [_, source, _, start, end, _, b"+" | b"-" | b"." | b"?", _, _]
        if !is_position(source) && is_position(start) && is_position(end))
}

/// Whether `sample` has the name or the header of an interval list, and then a row of one or none at all.
fn is_interval_list(sample: &[u8], is_named: bool) -> bool {
    let has_header = genomic::is_sam_header(sample);
    let first = genomic::lines(sample).find(|line| !line.starts_with(b"@")).map(cells);
    // The third cell of SAM names a sequence, which may be a number. Its fourth is never a strand.
    let is_row = |row: Vec<&[u8]>| has_bounds(&row) && row.get(3).is_none_or(|&it| matches!(it, b"+" | b"-" | b"."));
    (has_header && is_named) || ((has_header || is_named) && first.is_none_or(is_row))
}

/// Whether the first cells are names for a sequence, a start and an end.
fn is_bed_header(row: &[&[u8]]) -> bool {
    let has = |column: usize, words: &[&str]| {
        let name = String::from_utf8_lossy(row.get(column).copied().unwrap_or_default()).to_ascii_lowercase();
        words.iter().any(|word| name.contains(word))
    };
    has(0, &["chr", "contig", "seq", "scaffold"]) && has(1, &["start", "begin"]) && has(2, &["end", "stop"])
}

/// Whether a header has the names that only BED uses.
fn has_names_of_bed(row: &[&[u8]]) -> bool {
    matches!(row, [_, start, end, ..] if is_named(start, "chromStart") && is_named(end, "chromEnd"))
}

/// Judges the first lines of a file, whose name may suggest a format.
pub(super) fn guess(sample: &[u8], suggested: Option<TextFormat>, clues: &Clues<'_>) -> Guess {
    if let Some(format) = genomic::declared(sample) {
        return Guess::Genomic(format);
    }
    if clues.is_described() && !clues.expects_sequences() {
        return Guess::Plain;
    }
    if is_interval_list(sample, suggested == Some(TextFormat::IntervalList)) {
        return Guess::Genomic(TextFormat::IntervalList);
    }
    // The last line may be cut off, and counts only if there is no other.

    let Some(first_line) = genomic::lines(sample).find(|line| !BED.is_comment(line)) else { return Guess::Plain };
    let later_lines = genomic::lines(whole_lines(sample)).filter(|line| !BED.is_comment(line)).skip(1);
    let rows: Vec<_> = std::iter::once(first_line).chain(later_lines).take(ROWS).map(cells).collect();
    let first = &rows[0][..];
    let has_tabs = first_line.contains(&b'\t');
    let comments = || genomic::lines(sample).take_while(|line| BED.is_comment(line));
    let has_track_line = comments().any(|line| !line.starts_with(b"#"));
    let is_named_table = suggested == Some(TextFormat::Delimited);

    // These signs count even under a comment that could be the header of a plain table.
    if has_tabs && is_gff_row(first) {
        return Guess::Genomic(TextFormat::Gff);
    }
    if has_tabs && has_bounds(first) && (clues.expects_sequences() || has_track_line || first[0].starts_with(b"chr")) {
        return Guess::Genomic(TextFormat::Bed);
    }
    if comments().any(|line| line.starts_with(b"#") && clues.is_plain_header(&cells(line))) {
        return Guess::Plain;
    }

    // Titles, dates and numbers have spaces too, so without tabs every row must fit.
    let is_delimiter = |byte: &u8| b",;|".contains(byte);
    let fits_between_spaces = |row: &Vec<&[u8]>| is_bed_row(row) && !row[0].iter().any(is_delimiter);
    if if has_tabs { has_bounds(first) } else { rows.iter().all(fits_between_spaces) } {
        // With no header, a plain table has no names, and its first column is a coordinate.
        let is_key_of_bed = |key| Sought { given: Some(key), ..Sought::default() }.bare_place().unwrap_or(0) == 0;
        let is_expected = (clues.partner.is_some() && clues.first_key.is_none_or(is_key_of_bed))
            || has_track_line
            || comments().any(|line| has_names_of_bed(&cells(line)));
        // Under a pattern, what looks like a name may be a date.
        let may_be_date = clues.options.date_format.is_some()
            || first_line.split(is_delimiter).next().is_some_and(|cell| cell::read(cell).is_ok());
        if is_expected || (starts_with_name(&rows) && !may_be_date) {
            return Guess::Genomic(TextFormat::Bed);
        }
    }
    if has_tabs && vcf::is_record(first) && is_position(first[1]) {
        return Guess::Genomic(TextFormat::Vcf);
    }
    if let Some(format) = suggested.filter(|it| it.is_genomic() && first.len() >= 3 && !clues.is_plain_header(first)) {
        return Guess::Genomic(format);
    }
    if !clues.options.no_header && is_bed_header(first) && rows.get(1).is_none_or(|row| is_bed_row(row)) {
        return under_bed_header(first, is_named_table, clues);
    }

    let is_numbered = |name: &[u8]| matches!(name, [b'1'..=b'9'] | [b'1'..=b'9', b'0'..=b'9']);
    let fits = |row: &Vec<&[u8]>| is_bed_row(row) && (is_numbered(row[0]) || cell::read(row[0]).is_err());
    // Against the file's name it takes more: a chromosome has many rows.
    let repeats = || rows.windows(2).any(|pair| pair[0][0] == pair[1][0]);
    if rows.iter().all(fits) && (!is_named_table || repeats()) { Guess::PerhapsBed } else { Guess::Plain }
}

/// Whether the first cell is a name, and not a coordinate or what stands for a missing one.
fn starts_with_name(rows: &[Vec<&[u8]>]) -> bool {
    let name = rows[0][0];
    let heads_values = || rows.get(1).is_some_and(|next| cell::read(next[0]).is_ok());
    cell::read(name).is_err() && !(is_placeholder(name) && heads_values())
}

/// Judges a table under a `header` such as `chrom start end`.
fn under_bed_header(header: &[&[u8]], is_named_table: bool, clues: &Clues<'_>) -> Guess {
    let is_expected = clues.expects_sequences() && !header.iter().any(|name| is_named(name, "key"));
    if has_names_of_bed(header) && (is_expected || !clues.is_plain_header(header)) {
        Guess::Genomic(TextFormat::Bed)
    } else if is_expected && clues.partner.is_some_and(TextFormat::is_one_based) {
        Guess::UnknownBase
    } else if is_expected && !is_named_table {
        Guess::Genomic(TextFormat::Bed)
    } else {
        Guess::Plain
    }
}
