//! Finds chromosomes that one table writes with `chr` and the other without.

use super::binding::TableBinding;
use super::sequences::without_chr;
use super::view::ChunkView;
use crate::columns::ParsedChunk;
use crate::formats::cell::trim;
use crate::formats::text::grid::TextColumn;

/// Of a key that nothing marks as a sequence name, about so many rows of a chunk are looked at.
const SAMPLE_ROWS: usize = 256;

/// A set of names of one or two digits or capitals, which nearly every genome has some of. The low
/// six bits of the second character choose a word, and those of the first a bit.
#[derive(Clone)]
struct ShortNames([u64; 64]);

impl Default for ShortNames {
    fn default() -> Self {
        Self([0; 64])
    }
}

impl ShortNames {
    #[inline]
    fn insert(&mut self, name: &[u8]) {
        let fits = |byte: u8| byte.is_ascii_digit() || byte.is_ascii_uppercase();
        match *name {
            [first @ b'M', b'T'] | [first] if fits(first) => self.0[0] |= 1 << (first & 63),
            [first, second] if fits(first) && fits(second) => self.0[usize::from(second & 63)] |= 1 << (first & 63),
            _ => {}
        }
    }

    fn name(word: usize, bit: u32) -> String {
        let character = |low: u8| char::from(if low < 32 { low | 64 } else { low });
        [bit as u8, word as u8].into_iter().filter(|&low| low != 0).map(character).collect()
    }
}

/// The names of one spelling in some rows.
#[derive(Clone, Default)]
struct SpelledNames {
    /// There may be some, short or not.
    any: bool,
    short: ShortNames,
}

impl SpelledNames {
    fn extend(&mut self, other: &Self) {
        self.any |= other.any;
        self.short.0.iter_mut().zip(other.short.0).for_each(|(word, other)| *word |= other);
    }
}

/// How some rows of a table spell their sequence names.
#[derive(Clone, Default)]
pub(crate) struct Spellings {
    with_chr: SpelledNames,
    bare: SpelledNames,
}

impl Spellings {
    /// `parsed` is what `view` was read into.
    pub fn of(view: &ChunkView<'_>, parsed: &ParsedChunk) -> Self {
        let mut spellings = Self::default();
        let Some(&column) = view.plan.keys.get(view.sequences.part()).filter(|_| !view.plan.ignore_chr) else {
            return spellings;
        };
        let dictionary = parsed.keys.as_ref().filter(|_| view.plan.keys.len() == 1 && !parsed.key_indices.is_empty());
        let texts = dictionary.map_or_else(|| view.texts(column), TextColumn::of);
        let step = if view.sequences.known_part.is_some() { 1 } else { 1 + texts.len / SAMPLE_ROWS };
        for row in (0..texts.len).step_by(step) {
            let name = trim(texts.get(row));
            let (names, name) = match without_chr(name) {
                Some(rest) => (&mut spellings.with_chr, rest),
                None => (&mut spellings.bare, name),
            };
            names.any = true;
            names.short.insert(name);
        }
        // The rows that were passed over may hold anything.
        spellings.bare.any |= step > 1;
        spellings
    }

    pub fn extend(&mut self, other: &Self) {
        self.with_chr.extend(&other.with_chr);
        self.bare.extend(&other.bare);
    }

    /// A name that these rows have only with `chr`, and `other` only without.
    fn first_mismatch(&self, other: &Self) -> Option<String> {
        (0..64).find_map(|word| {
            let only = |has: &SpelledNames, lacks: &SpelledNames| has.short.0[word] & !lacks.short.0[word];
            let bits = only(&self.with_chr, &self.bare) & only(&other.bare, &other.with_chr);
            (bits != 0).then(|| ShortNames::name(word, bits.trailing_zeros()))
        })
    }
}

/// The warning for a job whose tables spell a chromosome differently. `part` is the place of the
/// sequence name in the key.
pub(super) fn warning(plans: &[TableBinding], tables: &[Spellings], part: usize) -> Option<String> {
    [(0, 1), (1, 0)].into_iter().find_map(|(with_chr, bare)| {
        let name = tables.get(with_chr)?.first_mismatch(tables.get(bare)?)?;
        // Tables that share no key get a warning for that, which names the option if a key starts with `chr`.
        let is_told = part == 0 && !tables[with_chr].bare.any && !tables[bare].with_chr.any;
        (!is_told).then(|| {
            format!(
                "{} writes chromosome {name} with \"chr\" and {} without, so its rows do not match; \
                 --ignore-chr makes chr7 equal 7",
                plans[with_chr].name, plans[bare].name
            )
        })
    })
}
