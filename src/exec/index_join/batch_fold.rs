//! Folds passing intervals into one value for each indexed query and aggregate, without visiting their matches.
//!
//! The intervals that may match are gathered into batches of about as many rows as there are queries.
//! Each batch is indexed, all queries probe it, and their answers are merged with those so far. So
//! an interval costs what it would in an index of all of them, and there is one definition of each aggregate.

use std::sync::{Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender, bounded};
use slabtree_storage::Storage;

use super::folded::Folded;
use super::interval_index::{IndexSpec, IntervalIndex, Probes};
use crate::columns::{Axes, Chunk, Side, Strings};
use crate::error::{Error, Result};
use crate::exec::aggregate::{Aggregate, AggregateCodec, Pick, Score};
use crate::exec::context::{Context, phase};
use crate::exec::measure::{FactLayout, Facts, Ruler};
use crate::exec::question::Question;
use crate::exec::results::MatchesByQuery;
use crate::exec::stage::{Morsel, Morsels, PackedChunk, RealAxes, StageWriter, StagedTable};
use crate::exec::weights::SURE_PLACES;
use crate::pipeline::lock;
use crate::tree::Fold;

/// Smaller batches would not pay for building their index.
const LEAST_BATCH: usize = 8 << 10;
/// A batch may have this many times fewer rows than there are queries, if memory is short.
const MOST_PROBES_PER_ROW: usize = 16;
/// The most that a row takes in a morsel, with its number.
const PACKED_ROW_BYTES: usize = 104;

pub(crate) enum QueryAnswers {
    Matches(MatchesByQuery),
    /// For each aggregate, the value of each query's answer, or 0.
    Totals(Vec<Vec<u128>>),
}

/// Intervals that are yet to be folded. Threads take turns at a batch, so chunks come in any order.
#[derive(Default)]
pub(super) struct IntervalBatch {
    packed: PackedChunk,
    rows: Vec<u64>,
    /// If the best match of each query is written.
    texts: Strings,
}

impl IntervalBatch {
    fn text(&self, place: usize) -> &[u8] {
        if self.texts.len() > 0 { self.texts.get(place) } else { &[] }
    }

    /// Puts it in row order, by which an index breaks ties. Each morsel is in order already.
    fn sort(&mut self) {
        if self.rows.is_sorted() {
            return;
        }
        self.packed.morsels.sort_unstable_by_key(|morsel| self.rows[morsel.first_row as usize]);
        let mut places = Vec::with_capacity(self.rows.len());
        for morsel in &mut self.packed.morsels {
            let first = std::mem::replace(&mut morsel.first_row, places.len() as u64) as u32;
            places.extend(first..first + morsel.rows as u32);
        }
        self.rows = places.iter().map(|&place| self.rows[place as usize]).collect();
        if self.texts.len() > 0 {
            self.texts = self.texts.select(&places);
        }
    }
}

pub(super) struct BatchFold {
    storage: Storage,
    aggregates: Vec<Aggregate>,
    /// The best match of each query is written.
    has_texts: bool,
    /// For the index of one batch.
    spec: IndexSpec,
    queries: PackedChunk,
    /// They have the ends of the queries, if distances are needed.
    facts: Facts,
    batch_rows: usize,
    batch_text_bytes: usize,
    /// It has room for as many tokens as batches may be indexed at once.
    tokens: (Sender<()>, Receiver<()>),
    folded: Mutex<Folded>,
    /// Intervals with weights of more places than the first limb of a sum is sure to have. Only all weights
    /// together say how these are cut into limbs, so they wait.
    fine: Mutex<StageWriter>,
}

/// Gives its token back, even in a panic.
struct Token<'a>(&'a Receiver<()>);

impl Drop for Token<'_> {
    fn drop(&mut self) {
        let _ = self.0.recv();
    }
}

impl BatchFold {
    /// For intervals that pass on `threads` threads. `None` if it does not fit in `spec.memory`.
    pub fn new(
        storage: &Storage,
        table: &StagedTable,
        question: &Question,
        spec: IndexSpec,
        threads: usize,
    ) -> Result<Option<Self>> {
        let count = table.rows as usize;
        let aggregates = &question.aggregates;
        let kinds = question.facts(Side::Queries, spec.shape(Side::Queries).has_ends());
        let layout = FactLayout::new(kinds, Some(table.seen), spec.real.position);
        let for_queries = table.bytes() as usize + count * (Folded::query_bytes(aggregates.len()) + layout.bytes());
        let Some(memory) = spec.memory.checked_sub(for_queries) else { return Ok(None) };

        // A quarter is for the texts in all batches, a quarter for their columns, and half for their indexes.
        let index_bytes = |rows: usize| aggregates.len() * IntervalIndex::most_bytes(rows, &spec);
        let fits = |rows: usize| index_bytes(rows) <= memory / 2 && threads * rows * PACKED_ROW_BYTES <= memory / 4;
        let sizes = std::iter::successors(Some(count.max(LEAST_BATCH)), |&rows| Some(rows / 2));
        let least = (count / MOST_PROBES_PER_ROW).max(1);
        let Some(batch_rows) = sizes.take_while(|&rows| rows >= least).find(|&rows| fits(rows)) else {
            return Ok(None);
        };
        let at_once = (memory / 2 / index_bytes(batch_rows)).clamp(1, threads);

        let mut queries = PackedChunk { morsels: Vec::new(), seen: table.seen };
        let mut scan = table.scan(storage);
        let mut morsel = Morsel::default();
        while scan.next(&mut morsel)? {
            queries.morsels.push(std::mem::take(&mut morsel));
        }
        let storage = storage.charging(phase::PROBE);
        let folded = Folded::new(&storage, count, aggregates.len());
        Ok(Some(Self {
            aggregates: aggregates.to_vec(),
            has_texts: question.rows.intervals,
            facts: Facts::of(layout, &queries.morsels),
            spec: IndexSpec { threads: 1, memory: usize::MAX, ..spec },
            queries,
            batch_rows,
            batch_text_bytes: (memory / 8 / threads).min(1 << 30),
            tokens: bounded(at_once),
            folded: Mutex::new(folded),
            fine: Mutex::new(StageWriter::new(&storage)),
            storage,
        }))
    }

    /// Adds some `rows` of a chunk. A best match takes its facts along, in `layout`.
    pub fn add(
        &self,
        batch: &mut IntervalBatch,
        chunk: &Chunk<'_>,
        packed: &PackedChunk,
        rows: &[u32],
        layout: FactLayout,
    ) -> Result<()> {
        if packed.seen.weights.places > SURE_PLACES && self.aggregates.iter().any(|it| it.adds_weights()) {
            return lock(&self.fine).push(&packed.select(rows));
        }
        let texts = (self.has_texts && !rows.is_empty()).then(|| chunk.rows.texts(Some(rows))).transpose()?;
        let step = self.batch_rows.div_ceil(4);
        for (first, rows) in (0..).step_by(step).zip(rows.chunks(step)) {
            if batch.rows.len() + rows.len() > self.batch_rows || batch.texts.bytes.len() > self.batch_text_bytes {
                self.fold(std::mem::take(batch), chunk.axes, layout, None)?;
            }
            batch.packed.append(packed.select(rows));
            batch.rows.extend(rows.iter().map(|&row| chunk.first_row + u64::from(row)));
            if let Some(texts) = &texts {
                (first..first + rows.len()).for_each(|place| batch.texts.push(texts.get(place).bytes()));
            }
        }
        Ok(())
    }

    /// Merges the answers of one batch with the others. Sums have the batch's own scale, or that of `codecs`.
    fn fold(
        &self,
        mut batch: IntervalBatch,
        axes: Axes,
        layout: FactLayout,
        codecs: Option<&[AggregateCodec]>,
    ) -> Result<()> {
        batch.sort();
        let own = || AggregateCodec::for_each(&self.aggregates, batch.packed.rows(), batch.packed.seen.weights).ok();
        // Weights that are refused in a batch are refused in the end, with the figures of all.
        let Some(codecs) = codecs.map(<[_]>::to_vec).or_else(own).filter(|_| batch.packed.rows() > 0) else {
            return Ok(());
        };
        self.tokens.0.send(()).map_err(|_| Error::Cancelled)?;
        let _token = Token(&self.tokens.1);
        // The batch may hold a later chunk than the one that `axes` are of.
        let seen = batch.packed.seen;
        let real = RealAxes::of(axes);
        let real = RealAxes {
            position: real.position || seen.positions.has_reals(),
            time: real.time || seen.times.has_reals(),
        };
        let spec = IndexSpec { real, ..self.spec };
        let Some(index) = IntervalIndex::build(&self.storage, &batch.packed, &codecs, &spec)? else {
            unreachable!("a batch was sized for its index");
        };

        let facts = Facts::of(layout, &batch.packed.morsels);
        let ruler = Ruler::of(axes);
        let mut probes = Probes::default();
        for morsel in &self.queries.morsels {
            self.storage.check()?;
            index.place(morsel, 0..morsel.rows, &mut probes);
            let first = morsel.first_row as usize;
            if let Aggregate::Best(pick) = self.aggregates[0] {
                let is_real = if pick == Pick::Latest && spec.is_timed() { spec.real.time } else { spec.real.position };
                let mut best = Vec::new();
                index.find_nearest(&mut probes, axes, &self.facts, first as u32);
                index.matches(&mut probes, &mut |queries, intervals| {
                    best.extend(queries.iter().copied().zip(intervals.iter().copied()));
                    Ok(())
                })?;
                let mut folded = lock(&self.folded);
                for (query, interval) in best {
                    let row = batch.rows[interval as usize];
                    let distance =
                        || ruler.distance(self.facts.span(first as u32 + query, ruler), facts.span(interval, ruler));
                    let score = match index.value(interval) {
                        _ if spec.reach.is_some() => {
                            Score::of_distance((!probes.has_match(query)).then(distance), row, pick.ties())
                        }
                        Some(value) => Score(value).of_row(row),
                        None => Score::new(None, row, pick.ties()),
                    };
                    folded.offer(
                        first + query as usize,
                        pick,
                        score,
                        is_real,
                        facts.record(interval),
                        batch.text(interval as usize),
                    )?;
                }
            } else {
                let matches = index.totals(&mut probes);
                let mut folded = lock(&self.folded);
                folded.matches = folded.matches.saturating_add(matches);
                for (place, (column, codec)) in folded.columns.iter_mut().zip(&codecs).enumerate() {
                    column.merge(codec, first, probes.totals.iter().copied().skip(place).step_by(codecs.len()));
                }
            }
        }
        Ok(())
    }

    /// Folds what is left, and gives the answers. `codecs` are those of all intervals, and `matches` is empty.
    pub fn finish(
        self,
        context: &Context,
        batches: Vec<IntervalBatch>,
        axes: Axes,
        layout: FactLayout,
        codecs: &[AggregateCodec],
        matches: MatchesByQuery,
    ) -> Result<QueryAnswers> {
        for batch in batches {
            self.fold(batch, axes, layout, None)?;
        }
        lock(&self.folded).add_limbs(codecs);
        self.fold_fine_weights(axes, layout, codecs)?;

        let folded = self.folded.into_inner().unwrap_or_else(PoisonError::into_inner);
        context.add_matches(if codecs[0].fold() == Fold::Sum { folded.matches } else { folded.answered() });
        if self.aggregates[0].names_intervals() {
            return folded.into_best(&self.storage, matches).map(QueryAnswers::Matches);
        }
        Ok(QueryAnswers::Totals(folded.columns.into_iter().zip(codecs).map(|(it, codec)| it.finish(codec)).collect()))
    }

    fn fold_fine_weights(&self, axes: Axes, layout: FactLayout, codecs: &[AggregateCodec]) -> Result<()> {
        let table = std::mem::replace(&mut *lock(&self.fine), StageWriter::new(&self.storage)).finish()?;
        let mut scan = table.drain(&self.storage);
        let mut batch = IntervalBatch::default();
        let mut morsel = Morsel::default();
        while scan.next(&mut morsel)? {
            if batch.packed.rows() as usize + morsel.rows > self.batch_rows {
                self.fold(std::mem::take(&mut batch), axes, layout, Some(codecs))?;
            }
            morsel.first_row = 0;
            batch.packed.append(PackedChunk { morsels: vec![std::mem::take(&mut morsel)], seen: table.seen });
        }
        self.fold(batch, axes, layout, Some(codecs))
    }
}
