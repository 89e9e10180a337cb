//! What is said of a text's format: by the caller, by its first lines, or by its name.

use super::dialect::TextFormat;
use super::guess::Suggestion;
use super::{genomic, json, zeek};
use crate::formats::extension::{Family, GenomicExtension};
use crate::formats::input_format::InputFormat;

/// The format if it is certain, and what the extension suggests.
pub(super) fn declared_format(extension: &str, sample: &[u8]) -> (Option<TextFormat>, Suggestion) {
    let (by_name, suggestion) = by_name(extension, sample);
    let by_content = genomic::declared(sample).or(zeek::is_zeek(sample).then_some(TextFormat::Zeek));
    (by_content.or(by_name), suggestion)
}

/// `None` for one that is not text.
pub(super) fn text_format(format: InputFormat) -> Option<TextFormat> {
    Some(match format {
        InputFormat::Csv | InputFormat::Tsv | InputFormat::Spaces => TextFormat::Delimited,
        InputFormat::Jsonl => TextFormat::JsonLines,
        InputFormat::Zeek => TextFormat::Zeek,
        InputFormat::Bed => TextFormat::Bed,
        InputFormat::Gff => TextFormat::Gff,
        InputFormat::Vcf => TextFormat::Vcf,
        InputFormat::IntervalList => TextFormat::IntervalList,
        InputFormat::Parquet => return None,
    })
}

/// An object on the first line counts as much as the name `.jsonl`.
fn by_name(extension: &str, sample: &[u8]) -> (Option<TextFormat>, Suggestion) {
    let is_json =
        matches!(extension, "jsonl" | "ndjson" | "json") || json::is_json(sample) || sample.starts_with(b"{\"");
    let json = is_json.then_some(TextFormat::JsonLines);
    let Some(GenomicExtension { family, is_binding }) = GenomicExtension::of(extension) else {
        let is_table = matches!(extension, "csv" | "tsv" | "tab");
        return (json, if is_table { Suggestion::PlainTable } else { Suggestion::Nothing });
    };
    let format = match family {
        Family::Bed => TextFormat::Bed,
        Family::Gff => TextFormat::Gff,
        Family::Vcf => TextFormat::Vcf,
        Family::IntervalList => TextFormat::IntervalList,
    };
    (if is_binding { Some(format) } else { json }, Suggestion::Genomic(format))
}
