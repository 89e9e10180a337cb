//! The answers of each indexed query so far, into which those of each [batch](super::batch_fold) are merged.

use slabtree_storage::{Reader, Storage, Wide, Word, Writer};

use crate::columns::PaddedText;
use crate::error::Result;
use crate::exec::aggregate::{AggregateCodec, Pick, Score, SumParts};
use crate::exec::results::MatchesByQuery;

/// What all batches so far have given.
pub(super) struct Folded {
    /// One for each aggregate.
    pub columns: Vec<FoldedColumn>,
    /// The scores are those of a decimal axis.
    is_real: bool,
    /// Those that were counted or summed.
    pub matches: u64,
    /// Each interval that was a query's best when it came: `query: u64 | row: u64 | length: u64 | facts | text`.
    candidates: Writer,
}

pub(super) struct FoldedColumn {
    /// For each query: a count, a sum, a count above a sum, the value of a weight's answer, or a
    /// [`Score`]; 0 for no match.
    values: Vec<Wide>,
    /// Of the sums.
    places: u32,
}

/// `sum` with so many more decimal places. If it wraps, so does the whole, and the job is refused.
fn with_more_places(sum: i128, places: u32) -> i128 {
    sum.wrapping_mul(10_i128.wrapping_pow(places))
}

impl FoldedColumn {
    fn rescale(&mut self, codec: &AggregateCodec) {
        let places = codec.scale.places;
        if places > self.places && codec.aggregate.adds_weights() {
            for value in &mut self.values {
                let sum = with_more_places(value.to_u128() as i128, places - self.places);
                *value = Wide::new(value.high(), sum as u128);
            }
            self.places = places;
        }
    }

    /// Merges the `totals` of the queries from `first` on.
    pub fn merge(&mut self, codec: &AggregateCodec, first: usize, totals: impl Iterator<Item = u128>) {
        self.rescale(codec);
        let more_places = self.places.saturating_sub(codec.scale.places);
        for (value, total) in self.values[first..].iter_mut().zip(totals).filter(|&(_, total)| total != 0) {
            let before = value.to_u128();

            *value = if codec.aggregate.adds_weights() {
                let SumParts { sum, count } = codec.parts(total);
                Wide::new(value.high() + count, before.wrapping_add(with_more_places(sum, more_places) as u128))
            } else {
                codec.merge(before, total).to_wide()
            };
        }
    }

    /// The values of the answers, for the `codec` of all intervals.
    pub fn finish(mut self, codec: &AggregateCodec) -> Vec<u128> {
        self.rescale(codec);
        let answer = |value: &Wide| match codec.aggregate.adds_weights() {
            true => codec.value_of(SumParts { sum: value.to_u128() as i128, count: value.high() }),
            false => value.to_u128(),
        };
        self.values.iter().map(answer).collect()
    }
}

impl Folded {
    /// About what it takes for each query, with the answers that are made of it.
    pub fn query_bytes(aggregates: usize) -> usize {
        aggregates * (size_of::<Wide>() + size_of::<u128>())
    }

    pub fn new(storage: &Storage, queries: usize, aggregates: usize) -> Self {
        Self {
            columns: (0..aggregates).map(|_| FoldedColumn { values: vec![Wide::MIN; queries], places: 0 }).collect(),

            is_real: false,
            matches: 0,
            candidates: Writer::new(storage),
        }
    }

    /// Gives a column to each of `codecs` that is a later limb of a sum.
    pub fn add_limbs(&mut self, codecs: &[AggregateCodec]) {
        for (place, codec) in codecs.iter().enumerate().filter(|(_, codec)| codec.limbs == 0) {
            let values = vec![Wide::MIN; self.columns[0].values.len()];
            self.columns.insert(place, FoldedColumn { values, places: codec.scale.places });
        }
    }

    /// How many queries have an answer for the first aggregate.
    pub fn answered(&self) -> u64 {
        self.columns[0].values.iter().filter(|&&value| value != Wide::MIN).count() as u64
    }

    /// Takes note of whether a batch was on a decimal axis, and says whether any has been.
    fn note_axis(&mut self, pick: Pick, is_real: bool) -> bool {
        if is_real && !self.is_real {
            self.is_real = true;
            self.columns[0].values.iter_mut().for_each(|value| *value = Score(*value).on_real_axis(pick).0);
        }
        self.is_real
    }

    /// Keeps an interval if it is the best of `query` so far.
    pub fn offer(
        &mut self,
        query: usize,
        pick: Pick,
        score: Score,
        is_real: bool,
        facts: &[u8],
        text: &[u8],
    ) -> Result<()> {
        let score = if self.note_axis(pick, is_real) && !is_real { score.on_real_axis(pick) } else { score };
        let best = &mut self.columns[0].values[query];
        if score.0 <= *best {
            return Ok(());
        }
        *best = score.0;
        self.candidates.push(&[query as u64, score.row(), (facts.len() + text.len()) as u64])?;
        self.candidates.write(facts)?;
        Ok(self.candidates.write(text)?)
    }

    /// Puts the candidates that stayed best into `matches`.
    pub fn into_best(self, storage: &Storage, mut matches: MatchesByQuery) -> Result<MatchesByQuery> {
        let mut candidates = Reader::consume(storage, self.candidates.finish()?);
        let mut writer = matches.writer();
        let mut text = Vec::new();
        let mut longest = 0;
        while let Some([query, row, length]) = candidates.pull::<[u64; 3]>()? {
            if Score(self.columns[0].values[query as usize]).row() != row {
                candidates.skip(length)?;
                continue;
            }
            text.clear();
            candidates.fill(&mut text, length as usize)?;
            longest = longest.max(text.len());
            writer.push_with_text(query, row.into(), PaddedText::whole(&text))?;
        }
        writer.finish()?;
        matches.longest = longest;
        Ok(matches)
    }
}
