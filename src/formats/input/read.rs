//! Parses chunks on all threads, and passes them on in order once their meaning is certain.
//!
//! ```text
//! feed ─> worker: attempt ─> judge, in row order ─> deliver
//!             ^  under the beliefs    │   │
//!             │  of that moment       │   └─ a belief it used has changed: attempted again at once
//!             └──── parked in scratch ┘      a doubt has no answer yet: it and all after it wait
//! ```

use std::sync::Mutex;

use slabtree_storage::{Reader, Storage, Writer};

use super::feed::{Buffers, Task};
use super::raw_chunk::{Content, RawChunk};
use crate::columns::{ParsedChunk, Rows};
use crate::error::Result;
use crate::formats::infer::binding::TableBinding;
use crate::formats::infer::evidence::{Evidence, InferredTypes, TypeInference};
use crate::formats::infer::parse::parse;
use crate::formats::infer::sequences::SequenceNames;
use crate::formats::infer::survey::ChunkSurvey;
use crate::formats::infer::view::{Body, ChunkView};
use crate::formats::remarks::Remarks;
use crate::formats::text::grid::CellBuffers;
use crate::formats::text::layout::Layout;
use crate::formats::text::rows::{self, RowForm};
use crate::formats::typed::Wanted;
use crate::pipeline::{lock, ordered};

/// A table of so few bytes is one chunk with any memory.
const SMALL_TABLE: usize = super::LEAST_CHUNK / 2;

/// What the parsing of a table needs apart from its plan.
pub(super) enum ParseSetup {
    /// With the form of its rows, if they are wanted.
    Text(Layout, Option<RowForm>),
    /// With whether rows are wanted.
    Typed(Vec<Wanted>, bool),
}

/// All that the workers share.
pub(super) struct Parser<'a, P> {
    pub storage: &'a Storage,
    pub plans: &'a [TableBinding],
    pub shapes: &'a [ParseSetup],
    pub buffers: &'a Buffers,
    pub skip_bad: bool,
    pub prepare: &'a (dyn Fn(usize, &mut ParsedChunk) -> P + Sync),
    /// For each table, as of the last chunk that was judged.
    pub beliefs: Mutex<Vec<InferredTypes>>,
}

/// One reading of a piece.
struct Attempt<P> {
    /// Kept so that it can be read again, or parked.
    piece: RawChunk,
    /// Those that it was read under.
    beliefs: InferredTypes,
    evidence: Evidence,
    survey: ChunkSurvey,
    remarks: Remarks,
    /// `None` if there is nothing to pass on, or no way to tell what.
    prepared: Option<P>,
}

impl<P: Send> Parser<'_, P> {
    /// Reads a piece under the latest beliefs, and prepares it unless that is sure to be in vain.
    fn attempt(&self, piece: RawChunk, sheet: &mut CellBuffers) -> Result<Attempt<P>> {
        let plan = &self.plans[piece.table];
        let beliefs = lock(&self.beliefs)[piece.table];
        let sequences = &SequenceNames::new(self.plans, beliefs.survey.mitochondrion);
        let mut remarks = Remarks::default();
        let interpret = |view: ChunkView<'_>, remarks: &mut Remarks| -> Result<_> {
            let (parsed, evidence) = parse(&view, &beliefs, remarks)?;
            let survey = ChunkSurvey::of(&view, &parsed, piece.table, self.plans.len(), beliefs.survey);
            Ok((parsed, evidence, survey))
        };
        let (mut parsed, evidence, survey) = match (&piece.content, &self.shapes[piece.table]) {
            (Content::Text(chunk), ParseSetup::Text(layout, form)) => {
                let mut repaired = Vec::new();
                let grid = layout.cells(chunk, sheet, &mut repaired, &mut remarks)?;
                let is_small = chunk.is_first && chunk.bytes.len() <= SMALL_TABLE;
                let body = Body::Text { grid, is_small, is_last: chunk.is_last };
                let view = ChunkView { plan, body, len: grid.len, line: chunk.line, sequences };
                let (parsed, evidence, survey) = interpret(view, &mut remarks)?;
                let rows = form.map(|form| rows::encode(layout, form, chunk, &grid)).unwrap_or_default();
                if self.buffers.is_swollen(chunk.bytes.len()) {
                    *sheet = CellBuffers::default();
                }
                (ParsedChunk { rows, ..parsed }, evidence, survey)
            }
            (Content::Typed { batch, first_row }, ParseSetup::Typed(wanted, has_rows)) => {
                let body = Body::Typed { wanted, cells: &batch.cells };
                let view = ChunkView { plan, body, len: batch.len, line: *first_row, sequences };
                let (parsed, evidence, survey) = interpret(view, &mut remarks)?;
                let rows = if *has_rows { Rows::Encoded(batch.rows.clone()) } else { Rows::Dropped };
                (ParsedChunk { rows, ..parsed }, evidence, survey)
            }
            _ => unreachable!("a table's pieces are all of its shape"),
        };
        let is_wanted = parsed.len > 0 && beliefs.settle(&evidence) && (self.skip_bad || parsed.skipped.is_empty());
        let prepared = is_wanted.then(|| (self.prepare)(piece.table, &mut parsed));
        Ok(Attempt { piece, beliefs, evidence, survey, remarks, prepared })
    }

    /// Reads all that `next` gives. With one thread, it is this one.
    fn run(
        &self,
        threads: usize,
        mut next: impl FnMut() -> Result<Option<Task>> + Send,
        judge: &mut dyn FnMut(Attempt<P>) -> Result<()>,
    ) -> Result<()> {
        if threads > 1 {
            return ordered(
                self.storage,
                (0..threads).map(|_| CellBuffers::default()).collect(),
                1,
                |_| self.buffers.lend(&mut next),
                |sheet, (task, loan), send| send((self.attempt(task.piece()?, sheet)?, loan)),
                |(attempt, _loan)| judge(attempt),
            );
        }
        let mut sheet = CellBuffers::default();
        while let Some(task) = next()? {
            self.storage.check()?;
            judge(self.attempt(task.piece()?, &mut sheet)?)?;
        }
        Ok(())
    }
}

/// Takes the attempts in row order.
pub(super) struct Sequencer<'a, P> {
    pub parser: &'a Parser<'a, P>,
    pub inquiry: TypeInference<'a>,
    /// For each table.
    pub remarks: Vec<Remarks>,
    /// From the first piece that has a doubt without an answer on, all pieces wait here.
    pub parked: Option<Writer>,
    pub deliver: &'a mut dyn FnMut(usize, P) -> Result<()>,
}

impl<P: Send> Sequencer<'_, P> {
    /// Reads and delivers all that `next` gives.
    pub fn read(&mut self, threads: usize, next: impl FnMut() -> Result<Option<Task>> + Send) -> Result<()> {
        self.publish();
        self.parser.run(threads, next, &mut |attempt| self.judge(attempt))?;
        // No more proof can come, so what is still parked is read by the defaults, or is an error.
        self.inquiry.is_complete = true;
        self.inquiry.require_answers()?;
        self.publish();
        self.release(threads)
    }

    /// Lets the workers know what the inquiry now holds.
    fn publish(&self) {
        *lock(&self.parser.beliefs) = (0..self.remarks.len()).map(|table| self.inquiry.beliefs(table)).collect();
    }

    /// Reads the parked pieces again. All their doubts must have answers.
    fn release(&mut self, threads: usize) -> Result<()> {
        let Some(parked) = self.parked.take() else { return Ok(()) };
        let parser = self.parser;
        let mut reader = Reader::consume(parser.storage, parked.finish()?);
        let next = move || Ok(RawChunk::unpark(&mut reader)?.map(Task::Ready));
        parser.run(threads, next, &mut |attempt| self.judge(attempt).inspect(|()| parser.buffers.clear()))
    }

    fn beliefs(&self, table: usize) -> InferredTypes {
        lock(&self.parser.beliefs)[table]
    }

    fn attempt_again(&self, attempt: Attempt<P>) -> Result<Attempt<P>> {
        self.parser.attempt(attempt.piece, &mut CellBuffers::default())
    }

    /// Adds the evidence of the next piece, and then parks it or passes it on.
    fn judge(&mut self, mut attempt: Attempt<P>) -> Result<()> {
        let table = attempt.piece.table;
        // A worker that did not yet know the class of a column may have taken a stray cell for it.
        if !self.beliefs(table).allow(&attempt.evidence) {
            attempt = self.attempt_again(attempt)?;
        }
        // New evidence may be what the parked pieces wait for, and they come before this one.
        if self.inquiry.add(table, &attempt.evidence)? {
            self.publish();
            if self.parked.is_some() && self.inquiry.is_settled() {
                self.release(1)?;
            }
        }
        if self.parked.is_none() && self.beliefs(table).settle(&attempt.evidence) {
            return self.pass_on(attempt);
        }
        attempt.piece.park(self.parked.get_or_insert_with(|| Writer::new(self.parser.storage)))?;
        self.parser.buffers.give_back(attempt.piece);
        Ok(())
    }

    /// Delivers a piece whose doubts all have answers, and before which none is parked.
    fn pass_on(&mut self, mut attempt: Attempt<P>) -> Result<()> {
        let table = attempt.piece.table;
        let beliefs = self.beliefs(table);
        if !beliefs.agree(&attempt.beliefs, &attempt.evidence) || !beliefs.survey.allows(&attempt.survey) {
            attempt = self.attempt_again(attempt)?;
            if self.inquiry.add(table, &attempt.evidence)? {
                self.publish();
            }
        }
        // This reading is final, so its bad rows and its remarks count.
        if let Some(error) = attempt.remarks.bad_row.take_if(|_| !self.parser.skip_bad) {
            return Err(error.advise(" (--skip-bad leaves bad rows out)").into());
        }
        self.inquiry.confirm(table, attempt.evidence);
        if self.inquiry.survey.add(table, &attempt.survey) {
            self.publish();
        }
        self.remarks[table].extend(attempt.remarks);
        if let Some(prepared) = attempt.prepared {
            (self.deliver)(table, prepared)?;
        }
        self.parser.buffers.give_back(attempt.piece);
        Ok(())
    }
}
