//! Takes what was found in each chunk, in row order, and says when a reading of it is final.

use std::sync::Arc;

use slabtree_storage::{Reader, Storage, Writer};

use super::raw_chunk::RawChunk;
use crate::columns::{Axes, Closed, CoordinateType, ScanCounts};
use crate::error::Result;
use crate::formats::infer::assumptions;
use crate::formats::infer::binding::{Axis, TableBinding};
use crate::formats::infer::evidence::{Evidence, InferredTypes, TypeInference};
use crate::formats::infer::summary::Summary;
use crate::formats::infer::survey::ChunkSurvey;
use crate::formats::options::ReadOptions;
use crate::formats::remarks::Remarks;

/// What one reading of a chunk shows.
pub(super) struct ChunkFindings {
    /// The group of its file, and the types of that under which it was read.
    pub group: usize,
    pub inferred: InferredTypes,
    pub evidence: Evidence,
    pub survey: ChunkSurvey,
    pub remarks: Remarks,
}

pub(super) enum Verdict {
    Final {
        first_row: u64,
        axes: Axes,
    },
    /// It depends on an inference that has changed.
    ParseAgain,
    /// It waits in scratch.
    Parked,
    /// It has settled the meaning of these earlier chunks. They are to be read first, and then it again.
    AfterParked(Reader),
}

/// How far one table has come.
#[derive(Default)]
struct TableState {
    /// In the chunks that are final, and in the parts that were passed over before them.
    counts: ScanCounts,
    remarks: Remarks,
    /// From the first chunk that has a doubt without an answer on, all chunks wait here.
    parked: Option<Writer>,
    /// It is read only for its evidence, and all its chunks wait.
    is_early: bool,
    /// It may never end, so each doubt is answered as if the rows so far were all.
    is_live: bool,
}

pub(super) struct Sequencer {
    storage: Storage,
    bindings: Arc<[TableBinding]>,
    inference: TypeInference,
    /// What the inference holds of each group of files, which is too slow to work out for each chunk.
    inferred: Vec<InferredTypes>,
    tables: Vec<TableState>,
    skip_bad: bool,
    /// `None` leaves it to the first range, or else to the type of the positions.
    closed: Option<Closed>,
}

impl Sequencer {
    pub fn new(
        storage: &Storage,
        bindings: Arc<[TableBinding]>,
        options: &ReadOptions,
        closed: Option<Closed>,
    ) -> Self {
        let mut sequencer = Self {
            storage: storage.clone(),
            inference: TypeInference::new(bindings.clone()),
            inferred: Vec::new(),
            tables: bindings.iter().map(|_| TableState::default()).collect(),
            bindings,
            skip_bad: options.skip_bad,
            closed,
        };
        sequencer.update_types();
        sequencer
    }

    /// Makes addresses of the whole numbers on `axis`. It must come before any chunk.
    pub fn expect_addresses(&mut self, axis: Axis) {
        self.inference.expect_addresses(axis);
        self.update_types();
    }

    fn update_types(&mut self) {
        self.inferred = (0..self.inference.group_count()).map(|group| self.inference.inferred(group)).collect();
    }

    /// The group that a `file` of `table` is in, and what is inferred of it.
    pub fn inferred(&mut self, table: usize, file: &TableBinding) -> (usize, InferredTypes) {
        let group = self.inference.group_of(table, file);
        if group == self.inferred.len() {
            self.update_types();
        }
        (group, self.inferred[group])
    }

    /// The rows of `table` whose reading is final.
    pub fn counts(&self, table: usize) -> ScanCounts {
        self.tables[table].counts
    }

    /// Whether the rows of `summary` can be compared with all before them. If not, they are read for their error.
    pub fn admits(&self, table: usize, summary: &Summary) -> bool {
        self.inference.admits(table, &summary.evidence)
    }

    /// Takes note of where rows lie that are not read.
    pub fn pass_over(&mut self, table: usize, summary: &Summary) {
        if self.inference.survey.add(table, &summary.survey) {
            self.update_types();
        }
    }

    pub fn axes(&self) -> Axes {
        let position = self.inference.kind(Axis::Position);
        let usual = if position == CoordinateType::Address { Closed::Both } else { Closed::Left };
        let closed = self.closed.or(self.inference.first_range()).unwrap_or(usual);
        Axes { position, time: self.inference.kind(Axis::Time), closed }
    }

    /// Adds the evidence of the next chunk of `table`, which is of `part` and has `len` rows.
    pub fn judge(
        &mut self,
        table: usize,
        part: usize,
        raw: &RawChunk,
        len: usize,
        findings: ChunkFindings,
    ) -> Result<Verdict> {
        let ChunkFindings { group, inferred: used, evidence, survey, mut remarks } = findings;
        // A thread that did not yet know the class of a column may have taken a stray cell for it.
        if self.inferred[group] != used && !self.inferred[group].allow(&evidence) {
            return Ok(Verdict::ParseAgain);
        }
        // New evidence may be what the parked chunks wait for, and they come before this one.
        let earlier = self.tables[table].is_live.then(|| self.inference.evidence().to_vec());
        if self.inference.add(group, &evidence)? {
            for (group, shown) in earlier.iter().flatten().enumerate() {
                assumptions::check(shown, &self.inferred[group], &self.inference.inferred(group))?;
            }
            self.update_types();
            if !self.tables[table].is_early
                && self.inference.is_settled(table)
                && let Some(parked) = self.take_parked(table)?
            {
                return Ok(Verdict::AfterParked(parked));
            }
        }
        if earlier.is_some() && !self.inferred[group].settle(&evidence) {
            self.require_answers()?;
        }
        let state = &mut self.tables[table];
        let inferred = self.inferred[group];
        if state.is_early || state.parked.is_some() || !inferred.settle(&evidence) {
            raw.park(part, state.parked.get_or_insert_with(|| Writer::new(&self.storage)))?;
            return Ok(Verdict::Parked);
        }
        if inferred != used && !(inferred.agree(&used, &evidence) && inferred.survey.allows(&survey)) {
            return Ok(Verdict::ParseAgain);
        }

        // This reading is final, so its bad rows and its remarks count.
        if let Some(error) = remarks.bad_row.take_if(|_| !self.skip_bad) {
            let advice = match self.bindings[table].may_be_bed {
                true => " (if column 1 has chromosomes, give --input-format bed)",
                false => " (--skip-bad leaves bad rows out)",
            };
            return Err(error.advise(advice).into());
        }
        state.remarks.extend(remarks);
        if let RawChunk::Typed { batch, .. } = raw {
            state.counts.passed_over = state.counts.passed_over.saturating_add(batch.passed_over);
            state.counts.rows = state.counts.rows.saturating_add(batch.passed_over);
        }
        let first_row = state.counts.rows;
        state.counts.rows = first_row.saturating_add(len as u64);
        self.inference.confirm(group, evidence);
        if self.inference.survey.add(table, &survey) {
            self.update_types();
        }
        Ok(Verdict::Final { first_row, axes: self.axes() })
    }

    /// Says that nothing may wait for later rows of `table`.
    pub fn set_live(&mut self, table: usize) {
        self.tables[table].is_live = true;
        self.complete(table);
    }

    pub fn is_live(&self, table: usize) -> bool {
        self.tables[table].is_live
    }

    /// Has all chunks of `table` parked until it is [complete](Self::complete).
    pub fn park_all(&mut self, table: usize) {
        self.tables[table].is_early = true;
    }

    /// Says that no more proof can come from `table`, and tells whether all its doubts have answers.
    pub fn complete(&mut self, table: usize) -> bool {
        self.tables[table].is_early = false;
        self.inference.is_complete[table] = true;
        self.update_types();
        self.inference.is_settled(table)
    }

    /// The error for the first doubt that has no answer.
    pub fn require_answers(&self) -> Result<()> {
        self.inference.require_answers()
    }

    /// The chunks of `table` that wait, if any do.
    pub fn take_parked(&mut self, table: usize) -> Result<Option<Reader>> {
        let list = self.tables[table].parked.take().map(Writer::finish).transpose()?;
        Ok(list.map(|list| Reader::consume(&self.storage, list)))
    }

    /// What only all rows together show.
    pub fn into_warnings(self) -> Vec<String> {
        let mut warnings = self.inference.warnings();
        for (state, binding) in self.tables.into_iter().zip(&*self.bindings) {
            warnings.extend(state.remarks.warnings(&binding.name));
        }
        warnings
    }
}
