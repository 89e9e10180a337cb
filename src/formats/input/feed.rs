//! Hands out the chunks of a table in order, from one part after another.

use std::collections::VecDeque;
use std::sync::Arc;

use super::file;
use super::parts::most_open;
use super::read::TableReader;
use super::setup::PartSetup;
use crate::error::Result;
use crate::formats::text::charset;
use crate::formats::text::chunker::{Chunker, TextChunk};
use crate::formats::text::stream::{ByteStream, Pump};
use crate::formats::typed::{SummaryFilter, TypedBatch, TypedSource};
use crate::pipeline::lock;

/// A file is inflated ahead only if there is this much memory for it.
const LEAST_AHEAD: usize = 1 << 20;

/// The rows of a file that are still to be read.
pub(super) enum RowSource {
    Text(Box<Chunker>),
    /// It comes with the number of its next row.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    Typed(Box<dyn TypedSource>, u64),
}

/// A chunk as it comes from its source.
pub(super) enum RawChunk {
    Text(TextChunk),
    /// It comes with the number of its first row, from 1.
    Typed(TypedBatch, u64),
}

/// A chunk that is perhaps not yet decoded, which is work for any thread.
pub(super) struct Task {
    pub setup: Arc<PartSetup>,
    /// Its length, if it is text.
    pub text_bytes: usize,
    pub decode: Box<dyn FnOnce() -> Result<RawChunk> + Send>,
}

pub(super) struct Feed {
    /// A chunk that was taken as the sample, and comes first.
    pub sample: Option<Task>,
    part: usize,
    pub source: RowSource,
    /// `None` until the source has been told what is wanted of it.
    setup: Option<Arc<PartSetup>>,
    /// The parts after this one that threads of their own are inflating. An error waits for its turn too.
    ahead: VecDeque<Result<ByteStream>>,
}

impl Feed {
    /// `source` is that of the first part.
    pub fn new(source: RowSource) -> Self {
        Self { sample: None, part: 0, source, setup: None, ahead: VecDeque::new() }
    }

    pub fn next(&mut self, reader: &TableReader<'_>, filter: Option<SummaryFilter<'_>>) -> Result<Option<Task>> {
        loop {
            let task = self.next_of_part(reader, filter)?;
            if task.is_some() || self.part + 1 == reader.info.parts.all.len() {
                return Ok(task);
            }
            reader.limits.storage.check()?;
            self.part += 1;
            self.setup = None;
            self.source = self.open(reader)?;
        }
    }

    pub fn next_of_part(
        &mut self,
        reader: &TableReader<'_>,
        filter: Option<SummaryFilter<'_>>,
    ) -> Result<Option<Task>> {
        if self.sample.is_some() {
            return Ok(self.sample.take());
        }
        if self.setup.is_none() {
            reader.prepare(self.part, &mut self.source)?;
            self.inflate_ahead(reader);
        }
        let setup = self.setup.get_or_insert_with(|| reader.setup(self.part)).clone();
        let limits = reader.limits;
        Ok(match &mut self.source {
            RowSource::Text(rows) => {
                // At the end of a file no buffer is spent.
                let spare =
                    if rows.has_ended && rows.arrived().is_empty() { None } else { lock(&reader.spare_text).pop() };
                let chunk = rows.next(reader.chunk_bytes, spare.unwrap_or_default())?;
                limits.meter.read(rows.progress());
                chunk.map(|chunk| Task {
                    setup,
                    text_bytes: chunk.bytes.len(),
                    decode: Box::new(|| Ok(RawChunk::Text(chunk))),
                })
            }
            RowSource::Typed(source, next_row) => source.next(filter)?.map(|chunk| {
                limits.meter.read(chunk.input_bytes);
                let first_row = next_row.saturating_add(chunk.passed_over);
                *next_row = first_row.saturating_add(chunk.len as u64);
                Task {
                    setup,
                    text_bytes: 0,
                    decode: Box::new(move || Ok(RawChunk::Typed((chunk.decode)()?, first_row))),
                }
            }),
        })
    }

    /// Opens the current part, which is not the first.
    fn open(&mut self, reader: &TableReader<'_>) -> Result<RowSource> {
        let parts = &reader.info.parts;
        let stream = self.ahead.pop_front().unwrap_or_else(|| reopened(reader, self.part))?;
        let shape = parts.shape_of(self.part);
        #[cfg(feature = "parquet")]
        if let Some(schema) = &shape.schema {
            let file = super::arrow::open_file(stream, reader.limits)?;
            let is_same = file.schema.fields() == schema.fields();
            return if is_same { Ok(RowSource::Typed(Box::new(file), 1)) } else { Err(parts.changed(self.part)) };
        }
        let dialect = shape.layout.as_ref().map(|layout| layout.dialect).unwrap_or_default();
        let mut rows = Chunker::new(charset::decoded(stream, &reader.table.binding.options)?, dialect);
        rows.skip_to(parts.all[self.part].top)?;
        Ok(RowSource::Text(Box::new(rows)))
    }

    /// One thread inflates a gzip file more slowly than several can parse it, so the next few are started early.
    fn inflate_ahead(&mut self, reader: &TableReader<'_>) {
        let lanes = (reader.limits.threads - 1).min(most_open()).min(reader.spare_memory / (2 * LEAST_AHEAD));
        while self.ahead.len() < lanes
            && let part = self.part + 1 + self.ahead.len()
            && reader.info.parts.all.get(part).and_then(|part| part.stamp).is_some_and(|stamp| stamp.is_plain_gzip)
        {
            self.ahead.push_back(reopened(reader, part).map(|stream| {
                let pump = Pump::start(stream.rest, reader.spare_memory / (lanes + 2), reader.limits.storage.clone());
                ByteStream { rest: Box::new(pump), ..stream }
            }));
        }
    }
}

fn reopened(reader: &TableReader<'_>, part: usize) -> Result<ByteStream> {
    Ok(file::decompressed(reader.info.parts.reopen(part)?, reader.limits)?.0)
}
