//! Finds the schema before a job starts: from types, from samples, and if those leave a doubt, from a survey.

use std::sync::Arc;

use super::feed::{RawChunk, RowSource, Task};
use super::setup::PartSetup;
use super::tables::Tables;
use crate::columns::RowEncoding;
use crate::columns::{Closed, Scan, Side};
use crate::error::{Error, Result};
use crate::formats::cell::Class;
use crate::formats::infer::binding::{Axis, Role};
use crate::formats::infer::evidence::FileId;
use crate::formats::infer::signs::Sign;
#[cfg(feature = "parquet")]
use crate::formats::infer::types;
use crate::formats::infer::written;
use crate::formats::text::dialect::TextFormat;
use crate::formats::text::grid::CellBuffers;
use crate::pipeline::lock;

/// The bytes at the top of a table of text that are its sample.
const SAMPLE_BYTES: usize = 32 << 10;

impl Tables {
    /// Samples the tables, unless that has been done. [`encodings`](Self::encodings) must be final.
    pub fn freeze(&mut self) -> Result<()> {
        if self.checker.frozen.is_some() {
            return Ok(());
        }
        for ((info, table), encoding) in self.info.iter_mut().zip(&self.tables).zip(&self.encodings) {
            if *encoding == Some(RowEncoding::Typed) && !info.outline.is_typed {
                info.typed_cells = written::typed_cells(&table.binding, &info.row());
            }
        }
        let samples = (0..self.info.len()).map(|table| self.take_sample(table)).collect::<Result<Vec<_>>>()?;
        let cells = &mut CellBuffers::default();
        // A table may be indexed before the other is read, so the samples of both tell whether numbers are addresses.
        for (setup, sample) in samples.iter().flatten() {
            setup.with_cells(sample, cells, |chunk| {
                self.checker.evidence().add_meanings(&chunk.view);
                Ok(())
            })?;
        }
        for (table, sample) in samples.into_iter().enumerate() {
            #[cfg(feature = "parquet")]
            if let Some(schema) = &self.info[table].schema {
                let binding = &self.tables[table].binding;
                let mut evidence = self.checker.evidence();
                let findings = types::findings(schema.fields(), binding, evidence.stands_for)?;
                evidence.add(table, binding, findings)?;
            }
            let Some((setup, sample)) = sample else { continue };
            setup.with_cells(&sample, cells, |chunk| self.reader(table, 1).parse(&chunk, None))?;
            if let (RawChunk::Typed(..), Some(feed)) = (&sample, &mut *lock(&self.tables[table].feed)) {
                feed.sample = Some(Task { setup, text_bytes: 0, decode: Box::new(|| Ok(sample)) });
            }
        }
        if self.checker.evidence().needs_survey {
            return self.survey();
        }
        let axes = self.checker.axes();
        for table in 0..self.info.len() {
            // The first rows of a live table are all that it has shown, and it cannot start again.
            let is_live = self.is_live(table);
            for cell in &mut self.info[table].typed_cells {
                cell.needs = self.checker.evidence().needs[table][cell.role as usize];
                if is_live || cell.needs == 0 {
                    cell.needs |= written::expected_needs(cell.role, axes);
                }
            }
        }
        self.checker.frozen = Some(axes);
        Ok(())
    }

    /// The top of a table, unless its types tell what it holds. Text is only peeked at.
    fn take_sample(&self, table: usize) -> Result<Option<(Arc<PartSetup>, RawChunk)>> {
        #[cfg(feature = "parquet")]
        if self.info[table]
            .schema
            .as_ref()
            .is_some_and(|it| !types::need_sample(it.fields(), &self.tables[table].binding))
        {
            return Ok(None);
        }
        let Some(feed) = &mut *lock(&self.tables[table].feed) else { return Ok(None) };
        let reader = self.reader(table, 1);
        if let RowSource::Text(rows) = &mut feed.source {
            return Ok(Some((reader.setup(0), RawChunk::Text(rows.sample(SAMPLE_BYTES)?))));
        }
        let Some(task) = feed.next_of_part(&reader, None)? else { return Ok(None) };
        Ok(Some((task.setup, (task.decode)()?)))
    }

    /// Reads the tables for proof of how they write numbers and dates, and ends the attempt.
    fn survey(&self) -> Result<()> {
        let again = || self.checker.attempts.restart("the tables cannot be read again".into());
        // Only the rows of a later file can show that it has a doubt too.
        let may_end_early = self.info.iter().all(|info| info.parts.all.len() == 1);
        let end_if_settled = || {
            let mut evidence = self.checker.evidence();
            let mut files = self.tables.iter().map(|table| &table.binding).enumerate();
            let is_settled = files.all(|(table, file)| evidence.open_doubt(FileId { table, part: 0 }, file).is_none());
            evidence.needs_survey &= !(may_end_early && is_settled && evidence.inclusive_ends().is_none());
            if evidence.needs_survey { Ok(()) } else { Err(again()) }
        };
        for table in 0..self.info.len() {
            if !self.is_live(table) {
                self.read(table, Scan::of(Side::BOTH[table]), &|_| end_if_settled())?;
            }
        }
        let mut evidence = self.checker.evidence();
        if let Some(message) = evidence.inclusive_ends() {
            return Err(Error::Input(message.clone()));
        }
        evidence.needs_survey = false;
        evidence.is_closed = true;
        Err(again())
    }

    /// Whether the rows of `table` are not expected to change the schema. If one does all the same and the job cannot
    /// start again, it fails.
    pub fn is_certain(&self, table: usize) -> bool {
        let binding = &self.tables[table].binding;
        let info = &self.info[table];
        #[cfg(feature = "parquet")]
        if info.schema.as_ref().is_some_and(|schema| types::tell_all(schema.fields(), binding)) {
            return true;
        }
        let evidence = self.checker.evidence();
        let may_widen = match evidence.class(Axis::Position) {
            Some(Class::Address | Class::Clock) => false,
            Some(Class::Number) => evidence.witness(Axis::Position, Sign::Fraction).is_none(),
            Some(Class::Time) => evidence.witness(Axis::Position, Sign::TimeOfDay).is_none(),
            None => true,
        };
        let relies_on_axes =
            binding.options.needs_final_axes || self.tables.iter().any(|it| it.binding.converted_to.is_some());
        // Between semicolons a first `1.234` has no customary reading, and each further file has its own styles.
        let may_doubt = binding.delimiter == Some(b';') || (info.parts.all.len() > 1 && !info.outline.is_typed);

        let may_close_dates = evidence.class(Axis::Position).is_none_or(|class| class == Class::Time)
            && evidence.axes(self.checker.closed).closed != Closed::Left
            && !matches!(binding.end_role(), Role::Point | Role::Duration)
            && binding.source_column(Role::End).is_some();

        let may_find_members = binding.format == Some(TextFormat::JsonLines)
            && self.encodings[table].is_some()
            && info.selected.is_none()
            && !self.checker.attempts.surveys_json();

        info.typed_cells.is_empty()
            && !((may_widen && relies_on_axes)
                || may_find_members
                || may_close_dates
                || (may_doubt && !evidence.is_closed))
    }

    /// Ends the copying of pipes before `table` is read, unless a restart is still to be expected.
    pub(super) fn commit_if_certain(&self, table: usize) {
        let mut unread = (0..self.info.len()).filter(|&table| lock(&self.tables[table].feed).is_some());
        let is_answered_at_once = self.is_streamed && table + 1 == self.info.len();
        if is_answered_at_once || (self.checker.attempts.are_recorded() && unread.all(|table| self.is_certain(table))) {
            self.checker.attempts.commit();
        }
    }
}
