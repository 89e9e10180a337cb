//! What the extension of a file's name says of a genomic format, for reading and writing alike.

/// The extension of a file's name, in lower case, under that of its compression.
pub(crate) fn extension(name: &str) -> String {
    let name = name.to_ascii_lowercase();
    let plain = [".gz", ".bgz", ".zst", ".zstd"].iter().find_map(|it| name.strip_suffix(it)).unwrap_or(&name);
    plain.rsplit_once('.').map_or("", |(_, extension)| extension).into()
}

/// Formats that keep the sequence, start and end in the same columns, and count them alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Bed,
    Gff,
    Vcf,
    IntervalList,
}

/// An extension that genomic files have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GenomicExtension {
    pub family: Family,
    /// The name alone decides how the file is read. A file with one of the other extensions is a plain
    /// table if the caller or a header says where its coordinates are.
    pub is_binding: bool,
}

impl GenomicExtension {
    /// `extension` is in lower case and has no dot.
    pub fn of(extension: &str) -> Option<Self> {
        // `bed9` and `bed6+4` count the standard and the further columns.
        let is_counted = |rest: &str| rest.bytes().all(|byte| byte.is_ascii_digit() || byte == b'+');
        let (family, is_binding) = match extension {
            "bed" | "bed3" | "bed4" | "bed6" | "bed12" => (Family::Bed, true),
            "bedgraph" | "bdg" | "narrowpeak" | "broadpeak" => (Family::Bed, true),
            "bedpe" | "bedmethyl" | "bedrmod" | "beddetail" | "bg" => (Family::Bed, false),
            "gappedpeak" | "regionpeak" | "tagalign" => (Family::Bed, false),
            _ if extension.strip_prefix("bed").is_some_and(is_counted) => (Family::Bed, false),
            "gff" | "gff2" | "gff3" | "gtf" => (Family::Gff, true),
            "gvf" => (Family::Gff, false),
            "vcf" => (Family::Vcf, true),
            "gvcf" => (Family::Vcf, false),
            "interval_list" => (Family::IntervalList, false),
            _ => return None,
        };
        Some(Self { family, is_binding })
    }
}
