//! The bases of the reference that a VCF record stands for, in versions 4.1 to 4.5.

use crate::formats::cell::trim;

const CHROM: usize = 0;
pub(crate) const REF: usize = 3;
const ALT: usize = 4;
const INFO: usize = 7;
const FORMAT: usize = 8;

/// A length or an end in this column is not a whole number.
#[derive(Debug)]
pub(crate) struct NotWhole {
    pub column: usize,
    /// The field, as a message calls it.
    pub field: &'static str,
}

/// One line of a VCF file.
pub(crate) struct Variant<F> {
    /// `POS`, from 1.
    pub position: i128,
    /// How many cells it has.
    pub width: usize,
    /// Gives a cell by its place, which is below `width`.
    pub cell: F,
}

impl<'a, F: Fn(usize) -> &'a [u8]> Variant<F> {
    /// The last position that it covers, which is never before the last of its reference bases.
    ///
    /// `END` comes before the lengths: from version 4.4 on they must agree, and in earlier ones callers
    /// mean several things by `SVLEN`.
    pub fn last_position(&self) -> Result<i128, NotWhole> {
        let last_base = self.position + trim(self.column(REF)).len().max(1) as i128 - 1;
        if let Some(end) = self.info(b"END=").filter(|_| !self.ends_at_mate()) {
            let end = whole(end).ok_or(NotWhole { column: INFO, field: "an END" })?;
            if end >= self.position {
                return Ok(end.max(last_base));
            }
        }
        if !self.column(ALT).contains(&b'<') {
            return Ok(last_base);
        }
        // A structural variant starts after its position, and a reference block at it.
        let last_changed = self.position + self.structural_length()?;
        let last_of_block = self.position + self.block_length()? - 1;
        Ok(last_base.max(last_changed).max(last_of_block))
    }

    fn column(&self, column: usize) -> &'a [u8] {
        if column < self.width { (self.cell)(column) } else { &[] }
    }

    fn alleles(&self) -> impl Iterator<Item = &'a [u8]> + use<'a, F> {
        trim(self.column(ALT)).split(|&byte| byte == b',')
    }

    /// The value of a field of `INFO`, unless it is missing. `prefix` is its name and `=`.
    fn info(&self, prefix: &[u8]) -> Option<&'a [u8]> {
        let info = self.column(INFO);
        let place = memchr::memmem::find_iter(info, prefix).find(|&place| place == 0 || info[place - 1] == b';')?;
        let value = info[place + prefix.len()..].split(|&byte| byte == b';').next()?;
        Some(trim(value)).filter(|&value| value != b".")
    }

    /// Whether `END` is the far side of a junction, so that the bases up to it are not affected.
    fn ends_at_mate(&self) -> bool {
        let is_junction = match self.info(b"SVTYPE=") {
            Some(kind) => matches!(kind, b"BND" | b"TRA" | b"CTX"),
            None => self.alleles().all(is_breakend),
        };
        let is_elsewhere = |other| without_chr(other) != without_chr(trim(self.column(CHROM)));
        // Where the place on `CHR2` has a field of its own, `END` is on `CHROM`.
        let has_own_field = || self.info(b"POS2=").or_else(|| self.info(b"END2=")).is_some();
        is_junction || (self.info(b"CHR2=").is_some_and(is_elsewhere) && !has_own_field())
    }

    /// The greatest `SVLEN` among the alleles for which it counts bases of the reference.
    fn structural_length(&self) -> Result<i128, NotWhole> {
        let Some(lengths) = self.info(b"SVLEN=") else { return Ok(0) };
        let mut longest = 0;
        for (allele, length) in self.alleles().zip(lengths.split(|&byte| byte == b',')) {
            if length != b"." && spans_reference(allele) {
                // Before version 4.4 a deletion's length is negative.
                longest = longest.max(whole(length).ok_or(NotWhole { column: INFO, field: "an SVLEN" })?.abs());
            }
        }
        Ok(longest)
    }

    /// The greatest `LEN` among the samples, if the record is a reference block.
    fn block_length(&self) -> Result<i128, NotWhole> {
        let is_block = self.alleles().any(|allele| matches!(allele, b"<*>" | b"<NON_REF>"));
        let fields = |column| trim(self.column(column)).split(|&byte| byte == b':');
        let Some(place) = fields(FORMAT).position(|name| name == b"LEN").filter(|_| is_block) else { return Ok(0) };
        let mut longest = 0;
        for column in FORMAT + 1..self.width {
            // A sample may leave out its last fields.
            if let Some(length) = fields(column).nth(place).filter(|length| !matches!(*length, b"" | b".")) {
                longest = longest.max(whole(length).ok_or(NotWhole { column, field: "a LEN" })?);
            }
        }
        Ok(longest)
    }
}

fn whole(text: &[u8]) -> Option<i128> {
    std::str::from_utf8(trim(text)).ok()?.parse::<i64>().ok().map(i128::from)
}

fn without_chr(name: &[u8]) -> &[u8] {
    name.split_at_checked(3).filter(|(prefix, _)| prefix.eq_ignore_ascii_case(b"chr")).map_or(name, |(_, rest)| rest)
}

/// `G]17:198]`, `.G` and `G.`, or a symbol for the same.
fn is_breakend(allele: &[u8]) -> bool {
    matches!(allele, b"<BND>" | b"<TRA>" | b"<CTX>" | [b'.', _, ..] | [_, .., b'.'])
        || allele.iter().any(|&byte| byte == b'[' || byte == b']')
}

/// Deletions, duplications, inversions and copy numbers, with their subtypes. `<CN0>` is no copy at all.
fn spans_reference(allele: &[u8]) -> bool {
    matches!(allele, [b'<', b'C', b'N', b'0'..=b'9', ..])
        || [b"<DEL", b"<DUP", b"<INV", b"<CNV"].iter().any(|kind| allele.starts_with(*kind))
}

/// Whether the cells of a line are those of a record, in a file with no header to say so.
pub(super) fn is_record(cells: &[&[u8]]) -> bool {
    let is_bases = |text: &[u8]| !text.is_empty() && text.iter().all(|base| b"ACGTNacgtn".contains(base));
    let is_allele = |text: &[u8]| is_bases(text) || is_breakend(text) || matches!(text, b"." | b"*" | [b'<', .., b'>']);
    let [_, _, _, reference, alleles, quality, _, info, ..] = *cells else { return false };
    is_bases(reference)
        && alleles.split(|&byte| byte == b',').all(is_allele)
        && (quality == b"." || quality.first().is_some_and(u8::is_ascii_digit))
        && (info == b"." || info.first().is_some_and(u8::is_ascii_alphabetic))
}
