//! A second step after a join: its lines are not written, but folded into those that are.
//!
//! The join writes to a [`FoldingSink`] as it would to typed output, so each line is two parts that can be
//! told apart. It reads its tables through [`FoldedSource`], so the rows in those parts are already in the
//! form of the real output. Lines reach the fold one thread at a time and in the join's order, whatever its plan.

use std::sync::{Arc, Mutex};

use super::encoder::LINE_BYTES;
use super::lines::LineBuffer;
use crate::columns::{
    Axes, Chunk, LineBatcher, PaddedText, ResultChunk, ResultSink, RowEncoding, RowFile, Scan, ScanCounts, Side, Sides,
    Strings, TableOutline, TableSource, take_part,
};
use crate::error::Result;
use crate::pipeline::lock;

pub(crate) trait LineFold: Send {
    /// Comes before each run of lines.
    fn prepare(&mut self) -> Result<()> {
        Ok(())
    }

    /// Takes a query, and an interval or a count. The `other` is empty if the query has no interval.
    fn line(&mut self, query: PaddedText<'_>, other: PaddedText<'_>, lines: &mut LineBuffer<'_>) -> Result<()>;

    /// Says that the last query has no more lines.
    fn end_query(&mut self, lines: &mut LineBuffer<'_>) -> Result<()>;
}

pub(crate) struct FoldingSink<'a, F> {
    sink: &'a mut dyn ResultSink,
    fold: F,
    buffer: Vec<u8>,
}

impl<'a, F: LineFold> FoldingSink<'a, F> {
    pub fn new(sink: &'a mut dyn ResultSink, fold: F) -> Self {
        Self { sink, fold, buffer: Vec::new() }
    }

    /// Writes the last lines.
    pub fn finish(mut self) -> Result<F> {
        self.write(F::end_query)?;
        Ok(self.fold)
    }

    fn write(&mut self, make: impl FnOnce(&mut F, &mut LineBuffer<'_>) -> Result<()>) -> Result<()> {
        let encoding = self.sink.encoding();
        let mut flush = |buffer: &mut Vec<u8>| self.sink.put(ResultChunk::Lines(buffer)).map(|()| buffer.clear());
        let mut lines = LineBuffer::new(encoding, LINE_BYTES, &mut flush).reusing(std::mem::take(&mut self.buffer));
        make(&mut self.fold, &mut lines)?;
        self.buffer = lines.finish()?;
        Ok(())
    }
}

#[inline(always)]
fn next_part<'a>(bytes: &mut &'a [u8]) -> Option<PaddedText<'a>> {
    let padded = bytes.get(size_of::<u32>()..)?;
    Some(PaddedText { padded, len: take_part(bytes)?.map_or(0, <[u8]>::len) })
}

impl<F: LineFold> ResultSink for FoldingSink<'_, F> {
    fn encoding(&self) -> RowEncoding {
        RowEncoding::Typed
    }

    fn batcher(&self) -> Option<Arc<dyn LineBatcher>> {
        None
    }

    fn put(&mut self, chunk: ResultChunk<&[u8]>) -> Result<()> {
        let ResultChunk::Lines(mut bytes) = chunk else { unreachable!("there are no batches without a batcher") };
        self.write(|fold, lines| {
            fold.prepare()?;
            while let Some((query, other)) = next_part(&mut bytes).zip(next_part(&mut bytes)) {
                fold.line(query, other, lines)?;
            }
            Ok(())
        })
    }

    /// A join asks for this only between two queries.
    fn flush(&mut self) -> Result<()> {
        self.write(F::end_query)?;
        self.sink.flush()
    }
}

/// The axes as of the furthest row that has been read, for a fold that works while rows still pass.
pub(crate) struct LatestAxes(Mutex<(u64, Axes)>);

impl LatestAxes {
    pub fn new(axes: Axes) -> Self {
        Self(Mutex::new((0, axes)))
    }

    pub fn get(&self) -> Axes {
        lock(&self.0).1
    }

    fn note(&self, first_row: u64, axes: Axes) {
        let mut latest = lock(&self.0);
        if first_row >= latest.0 {
            *latest = (first_row, axes);
        }
    }
}

/// Tables whose rows come in the form of the real output, whichever is asked for.
pub(crate) struct FoldedSource<'s> {
    pub source: &'s mut dyn TableSource,
    /// The rows of a table that has none are empty.
    pub encodings: Sides<Option<RowEncoding>>,
    /// No part of a table may be passed over, as the type of a total goes by all weights.
    pub needs_all_rows: bool,
    pub axes: &'s LatestAxes,
}

impl TableSource for FoldedSource<'_> {
    fn outline(&self, side: Side) -> TableOutline {
        self.source.outline(side)
    }

    fn file(&self, side: Side) -> Option<Arc<dyn RowFile>> {
        self.source.file(side)
    }

    fn threads(&self) -> usize {
        self.source.threads()
    }

    fn scan(&mut self, scan: Scan<'_>, work: &(dyn Fn(Chunk<'_>) -> Result<()> + Sync)) -> Result<ScanCounts> {
        let encoding = self.encodings[scan.side];
        let filter = scan.filter.filter(|_| !self.needs_all_rows);
        let axes = self.axes;
        self.source.scan(Scan { encoding, filter, ..scan }, &|chunk| {
            axes.note(chunk.first_row, chunk.axes);
            if encoding.is_some() {
                return work(chunk);
            }
            let rows = Strings { bytes: Vec::new(), ends: vec![0; chunk.columns.len] };
            work(Chunk { rows: &rows, ..chunk })
        })
    }

    fn axes(&self) -> Axes {
        self.source.axes()
    }
}
