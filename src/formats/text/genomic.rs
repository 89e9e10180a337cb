//! The columns and header lines of BED, GFF, GTF, VCF and interval lists.

use super::dialect::{Dialect, TextFormat, ends_line};
use super::records::is_placeholder;
use crate::formats::cell::{self, trim};
use crate::formats::names::SEQUENCE_COLUMNS;

/// The column of the sequence name in every format.
pub(crate) const SEQUENCE: usize = 0;

/// Where a genomic format keeps its start and its end. In VCF the latter is `REF`, and stands for the end that is
/// worked out from the whole record.
pub(crate) fn bounds(format: TextFormat) -> [usize; 2] {
    match format {
        TextFormat::Gff => [3, 4],
        TextFormat::Vcf => [1, 3],
        _ => [1, 2],
    }
}

/// The names that a format gives its first columns.
pub(crate) fn column_names(format: TextFormat) -> &'static [&'static str] {
    match format {
        TextFormat::Bed => &["chrom", "start", "end", "name", "score", "strand"],
        TextFormat::Gff => &["seqid", "source", "type", "start", "end", "score", "strand", "phase", "attributes"],
        TextFormat::Vcf => &["chrom", "pos", "id", "ref", "alt", "qual", "filter", "info"],
        TextFormat::IntervalList => &["chrom", "start", "end", "strand", "name"],
        TextFormat::Delimited | TextFormat::JsonLines | TextFormat::Zeek => &[],
    }
}

/// The place of a column by the name that its format gives it.
pub(crate) fn column_named(format: TextFormat, name: &str) -> Option<usize> {
    let is_name = |known: &&str| known.eq_ignore_ascii_case(name);
    if format.is_genomic() && SEQUENCE_COLUMNS.iter().chain(&["key"]).any(is_name) {
        return Some(SEQUENCE);
    }
    column_names(format).iter().position(is_name)
}

/// The lines of `sample` that are not blank.
pub(super) fn lines(sample: &[u8]) -> impl Iterator<Item = &[u8]> {
    sample.split(|&byte| ends_line(byte)).filter(|line| !trim(line).is_empty())
}

/// What follows the comments, blank lines and header lines of any genomic format at the top of `sample`.
pub(super) fn below_comments(sample: &[u8]) -> &[u8] {
    let is_above =
        |line: &&[u8]| trim(line).is_empty() || Dialect::of(TextFormat::Bed).is_comment(line) || is_sam_header(line);
    &sample[sample.split_inclusive(|&byte| ends_line(byte)).take_while(is_above).map(<[u8]>::len).sum()..]
}

/// The format that the comments at the top of `sample` declare.
pub(super) fn declared(sample: &[u8]) -> Option<TextFormat> {
    lines(sample).take_while(|line| line.starts_with(b"#")).find_map(|line| {
        let is_vcf = line.starts_with(b"##fileformat=VCF") || line.starts_with(b"#CHROM\tPOS\tID\tREF\tALT");
        if is_vcf { Some(TextFormat::Vcf) } else { line.starts_with(b"##gff-version").then_some(TextFormat::Gff) }
    })
}

/// Whether a line belongs to a header as SAM has it, such as `@SQ SN:chr1 LN:9000`.
pub(super) fn is_sam_header(line: &[u8]) -> bool {
    [b"@HD\t", b"@SQ\t", b"@RG\t", b"@PG\t", b"@CO\t"].iter().any(|tag| line.starts_with(*tag))
}

/// Whether a line at the top of a file names the columns.
pub(super) fn is_bare_header(line: &[u8], dialect: Dialect) -> bool {
    let cells: Vec<_> = line.split(|&byte| byte == dialect.delimiter).filter(|cell| !cell.is_empty()).take(5).collect();
    let is_word = |cell: &&[u8]| {
        !trim(cell).first().is_some_and(u8::is_ascii_digit) && cell::read(cell).is_err() && !is_placeholder(cell)
    };
    bounds(dialect.format).iter().all(|&column| cells.get(column).is_some_and(is_word))
}
