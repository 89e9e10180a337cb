//! Tells a genomic file from a plain table by its first lines, where its name does not, as in a pipe.
//!
//! Text that makes sense as a plain table stays one. It is taken for genomic only if something else
//! points that way, or if the job could not use it as a plain table.

use super::dialect::{Dialect, TextFormat, ends_line};
use super::records::is_placeholder;
use super::{genomic, vcf};
use crate::formats::cell::{self, trim};
use crate::formats::names::{Sought, is_named};
use crate::formats::options::ReadOptions;

/// Rows past these have no say.
const ROWS: usize = 100;
/// Nor have cells past these.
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

    /// Beside a genomic table, a plain one needs a key.
    fn must_be_genomic(&self) -> bool {
        self.partner.is_some() && self.first_key.is_none()
    }
}

/// What a file's extension suggests without deciding it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Suggestion {
    Nothing,
    PlainTable,
    Genomic(TextFormat),
}

/// How a table is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    Plain,
    /// Plain, though it may be BED whose chromosomes are numbers.
    PerhapsBed,
    /// BED, though it may be a plain table that counts from 1, as the other table does.
    PerhapsPlain,
    Genomic(TextFormat),
}

impl Guess {
    pub fn genomic_format(self) -> Option<TextFormat> {
        match self {
            Self::Plain | Self::PerhapsBed => None,
            Self::PerhapsPlain => Some(TextFormat::Bed),
            Self::Genomic(format) => Some(format),
        }
    }
}

/// Whether `sample` goes far enough past the comments at its top to judge by.
pub(super) fn is_enough(sample: &[u8]) -> bool {
    const LEAST_ROW_BYTES: usize = 4096;
    let lines = sample.split_inclusive(|&byte| ends_line(byte));
    let is_above = |line: &&[u8]| trim(line).is_empty() || BED.is_comment(line) || genomic::is_sam_header(line);
    let above: usize = lines.take_while(is_above).map(<[u8]>::len).sum();
    above + LEAST_ROW_BYTES <= sample.len()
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

fn has_bounds(row: &[&[u8]], format: TextFormat) -> bool {
    genomic::bounds(format).both().iter().all(|&column| row.get(column).is_some_and(|cell| is_position(cell)))
}

/// Whether the second and third cells are positions, in order.
fn is_bed_row(row: &[&[u8]]) -> bool {
    has_bounds(row, TextFormat::Bed) && (row[1].len(), row[1]) <= (row[2].len(), row[2])
}

fn is_gff_row(row: &[&[u8]]) -> bool {
    row.len() == 9
        && has_bounds(row, TextFormat::Gff)
        && matches!(row[6], b"+" | b"-" | b"." | b"?")
        && !is_position(row[1])
}

/// Whether `sample` has the name or the header of an interval list, and then a row of one or none at all.
fn is_interval_list(sample: &[u8], suggestion: Suggestion) -> bool {
    let has_header = genomic::lines(sample).next().is_some_and(genomic::is_sam_header);
    let is_named = suggestion == Suggestion::Genomic(TextFormat::IntervalList);
    let first = genomic::lines(sample).find(|line| !line.starts_with(b"@")).map(cells);
    // The third cell of SAM names a sequence, which may be a number. Its fourth is never a strand.
    let is_row = |row: Vec<&[u8]>| {
        has_bounds(&row, TextFormat::IntervalList) && row.get(3).is_none_or(|&cell| matches!(cell, b"+" | b"-" | b"."))
    };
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
fn has_own_names(row: &[&[u8]]) -> bool {
    matches!(row, [_, start, end, ..] if is_named(start, "chromStart") && is_named(end, "chromEnd"))
}

/// The top of a file that has at least one row.
struct Top<'a> {
    /// The comments and track lines above the first row.
    comments: Vec<&'a [u8]>,
    /// The first row as it is written.
    first_line: &'a [u8],
    rows: Vec<Vec<&'a [u8]>>,
    clues: &'a Clues<'a>,
    suggestion: Suggestion,
}

/// Judges the first lines of a file.
pub(super) fn guess(sample: &[u8], suggestion: Suggestion, clues: &Clues<'_>) -> Guess {
    if clues.is_described() && !clues.must_be_genomic() {
        return Guess::Plain;
    }
    if is_interval_list(sample, suggestion) {
        return Guess::Genomic(TextFormat::IntervalList);
    }
    // The last line may be cut off, and counts only if there is no other.
    let whole = sample.iter().rposition(|&byte| ends_line(byte)).map_or(sample, |end| &sample[..end]);
    let Some(first_line) = genomic::lines(sample).find(|line| !BED.is_comment(line)) else { return Guess::Plain };
    let later_lines = genomic::lines(whole).filter(|line| !BED.is_comment(line)).skip(1);
    let rows = std::iter::once(first_line).chain(later_lines).take(ROWS).map(cells).collect();
    // A header is the last of the comments, or nearly so.
    let mut comments = Vec::new();
    for line in genomic::lines(sample).take_while(|line| BED.is_comment(line)) {
        if comments.len() == 2 * ROWS {
            comments.drain(ROWS / 2..ROWS);
        }
        comments.push(line);
    }
    Top { comments, first_line, rows, clues, suggestion }.guess()
}

impl Top<'_> {
    fn guess(&self) -> Guess {
        let options = self.clues.options;
        let first = &self.rows[0];
        let has_tabs = self.first_line.contains(&b'\t');
        if has_tabs && is_gff_row(first) {
            return Guess::Genomic(TextFormat::Gff);
        }
        let is_bed = if has_tabs { self.is_bed_with_tabs() } else { self.is_bed_with_spaces() };
        if is_bed {
            return Guess::Genomic(TextFormat::Bed);
        }
        if self.has_commented_header() {
            return Guess::Plain;
        }
        if has_tabs && vcf::is_record(first) && is_position(first[1]) {
            return Guess::Genomic(TextFormat::Vcf);
        }
        if let Suggestion::Genomic(format) = self.suggestion
            && first.len() >= 3
            && !self.names_coordinates(first)
        {
            return Guess::Genomic(format);
        }
        if !options.no_header && is_bed_header(first) && self.rows.get(1).is_none_or(|row| is_bed_row(row)) {
            return self.under_bed_header();
        }
        if self.may_have_numbered_chromosomes() { Guess::PerhapsBed } else { Guess::Plain }
    }

    /// Whether `row` is the header that a plain table would need.
    fn names_coordinates(&self, row: &[&[u8]]) -> bool {
        let mut names = self.clues.sought.iter().filter(|it| it.header_name().is_some()).peekable();
        names.peek().is_some() && names.all(|it| it.place_in(row).is_some())
    }

    fn has_commented_header(&self) -> bool {
        self.comments.iter().any(|line| line.starts_with(b"#") && self.names_coordinates(&cells(line)))
    }

    fn has_track_line(&self) -> bool {
        let is_track = |line: &[u8]| line.starts_with(b"track ") || line.starts_with(b"browser ");
        self.comments.iter().any(|line| is_track(line))
    }

    /// Whether something other than the rows says BED, so that any first cell will do as a sequence name.
    fn is_bed_expected(&self) -> bool {
        // With no header, a plain table has no names, and its first column is a coordinate.
        let is_key_of_bed = |key| Sought { given: Some(key), ..Sought::default() }.bare_place().unwrap_or(0) == 0;
        let has_key_of_bed = self.clues.partner.is_some() && self.clues.first_key.is_some_and(is_key_of_bed);
        has_key_of_bed
            || self.clues.must_be_genomic()
            || self.has_track_line()
            || self.comments.iter().any(|line| has_own_names(&cells(line)))
    }

    /// Whether the first cell is a name, and not a coordinate or what stands for a missing one.
    fn starts_with_name(&self) -> bool {
        let name = self.rows[0][0];
        let heads_values = || self.rows.get(1).is_some_and(|next| cell::read(next[0]).is_ok());
        cell::read(name).is_err() && !(is_placeholder(&String::from_utf8_lossy(name)) && heads_values())
    }

    fn is_bed_with_tabs(&self) -> bool {
        let first = &self.rows[0];
        if !has_bounds(first, TextFormat::Bed) {
            return false;
        }
        let starts_as_track = self.comments.first().is_some_and(|line| !line.starts_with(b"#"));
        if self.clues.must_be_genomic() || first[0].starts_with(b"chr") || (starts_as_track && self.has_track_line()) {
            return true;
        }
        // Under a pattern, what looks like a name may be a date.
        let is_under_comment = !self.comments.is_empty() && !starts_as_track;
        let may_be_date = is_under_comment && self.clues.options.date_format.is_some();
        !self.has_commented_header() && (self.is_bed_expected() || (self.starts_with_name() && !may_be_date))
    }

    /// Titles, dates and numbers have spaces too, so every row must fit.
    fn is_bed_with_spaces(&self) -> bool {
        let is_delimiter = |byte: &u8| b",;|".contains(byte);
        let fits = |row: &Vec<&[u8]>| is_bed_row(row) && !row[0].iter().any(is_delimiter);
        let may_be_date = self.clues.options.date_format.is_some()
            || self.first_line.split(is_delimiter).next().is_some_and(|cell| cell::read(cell).is_ok());
        self.rows.iter().all(fits)
            && !self.has_commented_header()
            && (self.is_bed_expected() || (self.starts_with_name() && !may_be_date))
    }

    /// A table under a header such as `chrom start end`.
    fn under_bed_header(&self) -> Guess {
        let header = &self.rows[0];
        let is_useless_as_plain = self.clues.must_be_genomic() && !header.iter().any(|name| is_named(name, "key"));
        if has_own_names(header) && (is_useless_as_plain || !self.names_coordinates(header)) {
            Guess::Genomic(TextFormat::Bed)
        } else if !is_useless_as_plain || self.suggestion == Suggestion::PlainTable {
            Guess::Plain
        } else if self.clues.partner.is_some_and(TextFormat::is_one_based) {
            Guess::PerhapsPlain
        } else {
            Guess::Genomic(TextFormat::Bed)
        }
    }

    fn may_have_numbered_chromosomes(&self) -> bool {
        let is_numbered = |name: &[u8]| matches!(name, [b'1'..=b'9'] | [b'1'..=b'9', b'0'..=b'9']);
        let fits = |row: &Vec<&[u8]>| is_bed_row(row) && (is_numbered(row[0]) || cell::read(row[0]).is_err());
        // Against the file's name it takes more: a chromosome has many rows.
        let repeats = || self.rows.windows(2).any(|pair| pair[0][0] == pair[1][0]);
        self.rows.iter().all(fits) && (self.suggestion != Suggestion::PlainTable || repeats())
    }
}
