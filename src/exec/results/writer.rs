//! The last steps of every job: encodes lines as text or as batches on any thread, and writes them in their turn.

use std::sync::{Arc, Mutex};

use slabtree_storage::Storage;

use super::bucket::BATCH;
use crate::columns::{LineBatcher, PADDING, PaddedText, PartLines, ResultChunk, ResultSink, RowEncoding, Strings};
use crate::error::Result;
use crate::exec::context::Context;
use crate::pipeline::{DeferredWork, Gate, Turn, lock};

/// Text goes to the sink in pieces that are still in the cache.
const PIECE_BYTES: usize = 256 << 10;
const LEAST_PIECE_BYTES: usize = 4 << 10;
/// A task goes on until this much of its output waits for earlier tasks.
const MOST_WAITING: usize = 64 << 20;

/// What all threads share to write a result.
pub(crate) struct ResultWriter<'a> {
    storage: Storage,
    sink: Mutex<&'a mut dyn ResultSink>,
    pub batcher: Option<Arc<dyn LineBatcher>>,
    deferred_work: Option<Arc<dyn DeferredWork>>,
    delimiter: u8,
    /// The text of a row that a line does not have, and padding.
    absent: Vec<u8>,
    /// The sink is flushed after each task.
    is_streamed: bool,
    spare_buffers: Mutex<Vec<Vec<u8>>>,
}

impl<'a> ResultWriter<'a> {
    /// A row that a line does not have makes `absent_columns` empty cells.
    pub fn new(context: &Context, sink: &'a mut dyn ResultSink, absent_columns: usize, is_streamed: bool) -> Self {
        let delimiter = if let RowEncoding::Text { delimiter, .. } = sink.encoding() { delimiter } else { 0 };
        Self {
            storage: context.storage.clone(),
            batcher: sink.batcher(),
            deferred_work: sink.deferred_work(),
            sink: Mutex::new(sink),
            delimiter,
            absent: [vec![delimiter; absent_columns.saturating_sub(1)], vec![0; PADDING]].concat(),
            is_streamed,
            spare_buffers: Mutex::default(),
        }
    }

    /// For a task that has `memory` bytes for its lines. Without a `turn`, they go between those of other tasks.
    pub fn task<'t>(&'t self, turn: Option<&'t Turn<'t>>, memory: usize) -> TaskWriter<'t, 'a> {
        let most_waiting = memory.min(MOST_WAITING);
        let piece_bytes = most_waiting.clamp(LEAST_PIECE_BYTES, PIECE_BYTES);
        TaskWriter {
            writer: self,
            turn,
            most_waiting,
            piece_bytes,
            text: self.buffer(),
            waiting: Vec::new(),
            waiting_bytes: 0,
        }
    }

    fn buffer(&self) -> Vec<u8> {
        lock(&self.spare_buffers).pop().unwrap_or_default()
    }
}

/// Writes the lines of one task.
pub(crate) struct TaskWriter<'t, 'a> {
    writer: &'t ResultWriter<'a>,
    turn: Option<&'t Turn<'t>>,
    most_waiting: usize,
    piece_bytes: usize,
    /// These lines are not yet a piece.
    text: Vec<u8>,
    /// These chunks are not yet due.
    waiting: Vec<ResultChunk<Vec<u8>>>,
    waiting_bytes: usize,
}

impl TaskWriter<'_, '_> {
    /// Adds the lines that are made of `parts`, of which there is at least one.
    pub fn write(&mut self, parts: &[PartLines<'_>]) -> Result<()> {
        match &self.writer.batcher {
            _ if parts[0].len() == 0 => Ok(()),
            Some(batcher) => {
                batcher.assemble(parts, &mut |batch| self.put(ResultChunk::Batch(batch), batcher.batch_bytes()))
            }
            None => self.write_text(parts),
        }
    }

    /// Writes all that is left, once that is due.
    pub fn finish(mut self) -> Result<()> {
        self.put_text()?;
        if !self.waiting.is_empty() || self.writer.is_streamed {
            self.drain()?;
        }
        if let Some((turn, deferred_work)) = self.turn.zip(self.writer.deferred_work.clone()) {
            turn.defer(deferred_work);
        }
        lock(&self.writer.spare_buffers).push(self.text);
        if self.writer.is_streamed { lock(&self.writer.sink).flush() } else { Ok(()) }
    }

    /// Rows are looked up a few at a time, apart from being copied, so that their cache misses overlap.
    fn write_text(&mut self, parts: &[PartLines<'_>]) -> Result<()> {
        let ResultWriter { delimiter, ref absent, .. } = *self.writer;
        let absent = PaddedText { padded: absent, len: absent.len() - PADDING };
        let mut printed = vec![Strings::default(); parts.len()];
        let count = parts[0].len();
        for lines in (0..count).step_by(BATCH).map(|first| first..count.min(first + BATCH)) {
            let mut columns = vec![[absent; BATCH]; parts.len()];
            for ((part, printed), texts) in parts.iter().zip(&mut printed).zip(&mut columns) {
                match *part {
                    PartLines::Encoded { table, rows } => table.fetch(&rows[lines.clone()], texts),
                    PartLines::Cells(cells) => {
                        printed.clear();
                        for line in lines.clone() {
                            cells.push_text(line, &mut printed.bytes);
                            printed.close();
                        }
                        printed.bytes.extend_from_slice(&[0; PADDING]);
                        let printed: &Strings = printed;
                        texts.iter_mut().zip(0..lines.len()).for_each(|(text, line)| *text = printed.text(line));
                    }
                    PartLines::Rows { .. } => unreachable!("rows are kept as columns only for a typed result"),
                }
            }
            let bytes: usize = columns.iter().flat_map(|texts| &texts[..lines.len()]).map(|text| text.len + 1).sum();
            if bytes > self.piece_bytes {
                (0..lines.len()).try_for_each(|line| self.write_long_line(&columns, line))?;
                continue;
            }
            let start = self.text.len();
            self.text.resize(start + bytes + PADDING, 0);
            let mut room = &mut self.text[start..];
            let Some((last, others)) = columns.split_last() else { continue };
            for line in 0..lines.len() {
                for texts in others {
                    room = texts[line].copy_before(delimiter, room);
                }
                room = last[line].copy_before(b'\n', room);
            }
            self.text.truncate(start + bytes);
            self.put_text_if_full()?;
        }
        Ok(())
    }

    #[cold]
    fn write_long_line(&mut self, columns: &[[PaddedText<'_>; BATCH]], line: usize) -> Result<()> {
        self.text.reserve(columns.iter().map(|texts| texts[line].len + 1).sum());
        for texts in columns {
            self.text.extend_from_slice(texts[line].bytes());
            self.text.push(self.writer.delimiter);
        }
        self.text.pop();
        self.text.push(b'\n');
        self.put_text_if_full()
    }

    fn put_text_if_full(&mut self) -> Result<()> {
        if self.text.len() < self.piece_bytes { Ok(()) } else { self.put_text() }
    }

    fn put_text(&mut self) -> Result<()> {
        if self.text.is_empty() {
            return Ok(());
        }
        let text = std::mem::take(&mut self.text);
        let bytes = text.capacity();
        self.put(ResultChunk::Lines(text), bytes)?;
        self.text = self.writer.buffer();
        Ok(())
    }

    /// Writes `chunk`, which takes `bytes`, if it is due or there is no room for it to wait.
    fn put(&mut self, chunk: ResultChunk<Vec<u8>>, bytes: usize) -> Result<()> {
        self.waiting.push(chunk);
        self.waiting_bytes += bytes;
        let is_due = self.turn.is_none_or(|turn| turn.is_due(Gate::Output));
        if is_due || self.waiting_bytes > self.most_waiting { self.drain() } else { Ok(()) }
    }

    fn drain(&mut self) -> Result<()> {
        let writer = self.writer;
        self.turn.map_or(Ok(()), |turn| turn.wait(Gate::Output))?;
        writer.storage.check()?;
        self.waiting_bytes = 0;
        let mut sink = lock(&writer.sink);
        for chunk in self.waiting.drain(..) {
            match chunk {
                ResultChunk::Batch(batch) => sink.put(ResultChunk::Batch(batch))?,
                ResultChunk::Lines(mut text) => {
                    sink.put(ResultChunk::Lines(&text))?;
                    text.clear();
                    // A buffer that a long line has swollen is given back.
                    lock(&writer.spare_buffers).extend((text.capacity() <= 4 * PIECE_BYTES).then_some(text));
                }
            }
        }
        drop(sink);
        writer.deferred_work.iter().filter(|_| self.turn.is_none()).for_each(|deferred_work| deferred_work.help());
        Ok(())
    }
}
